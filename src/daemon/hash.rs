//! A hash that is the same in every release.

use std::hash::Hasher;
use std::io::{self, Write};

/// 64-bit FNV-1a. Shards and stored checksums both rest on it, so it may never change.
pub fn stable_hash(bytes: &[u8]) -> u64 {
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(bytes);
    hasher.finish()
}

/// Works out the [`stable_hash`] of what is written through it.
pub struct Hashing<W> {
    writer: W,
    hasher: fnv::FnvHasher,
}

impl<W> Hashing<W> {
    pub fn new(writer: W) -> Self {
        let hasher = fnv::FnvHasher::default();
        Self { writer, hasher }
    }

    pub fn hash(&self) -> u64 {
        self.hasher.finish()
    }
}

impl<W: Write> Write for Hashing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.writer.write(bytes)?;
        self.hasher.write(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
