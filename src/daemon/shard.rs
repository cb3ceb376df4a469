//! Divides the systems between replicas by name, with no talk between them.

use std::str::FromStr;

use super::hash::stable_hash;

/// Replica `index` of `count`.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

impl Default for Shard {
    fn default() -> Self {
        Self { index: 0, count: 1 }
    }
}

impl Shard {
    /// Lamping and Veach's jump hash (A Fast, Minimal Memory, Consistent Hash Algorithm, 2014), so
    /// that one more replica takes systems from the others and moves no further ones. Replicas of
    /// different releases must agree, so this may never change.
    pub fn owns(self, system: &str) -> bool {
        let (mut key, mut owner, mut next) = (stable_hash(system.as_bytes()), 0, 0);
        while next < u64::from(self.count) {
            owner = next;
            key = key.wrapping_mul(2_862_933_555_777_941_757).wrapping_add(1);
            next = ((owner + 1) << 31) / ((key >> 33) + 1);
        }
        owner == u64::from(self.index)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        match numbers {
            Some((index, count)) if index < count => Ok(Self { index, count }),
            _ => Err("write I/N, such as 0/3, where I counts from 0 and is less than N"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Shard;

    #[test]
    fn each_system_has_one_owner_and_moves_only_to_a_new_replica() {
        let mut owned = [0; 4];
        for name in (0..4000).map(|number| format!("fleet/service-{number}")) {
            let owners = |count| {
                (0..count)
                    .filter(|&index| Shard { index, count }.owns(&name))
                    .collect::<Vec<_>>()
            };
            assert_eq!(owners(4).len(), 1);
            assert!(owners(5) == owners(4) || owners(5) == [4]);
            owned[owners(4)[0] as usize] += 1;
        }
        assert!(
            owned.iter().all(|count| (900..1100).contains(count)),
            "{owned:?}"
        );
    }
}
