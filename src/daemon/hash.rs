//! A hash that is the same in every release.

use std::hash::Hasher;

/// 64-bit FNV-1a. Shards and stored checksums both rest on it, so it may never change.
pub fn stable_hash(bytes: &[u8]) -> u64 {
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(bytes);
    hasher.finish()
}
