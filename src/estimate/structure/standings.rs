//! Where a contest ended, so that one over nearly the same history can start there.

use std::hash::{Hash, Hasher};

use fnv::FnvHasher;

use super::explanation::Explanation;
use crate::estimate::fit::{Mode, Unknown};

/// A fleet keeps thousands, so unknowns are known by a hash.
#[derive(Clone, Debug)]
pub struct Standings {
    winners: Box<[u64]>,
    /// Each fit's deviations.
    modes: Box<[(u64, Box<[f32]>)]>,
}

impl Standings {
    pub(super) fn new<'a>(
        winners: impl Iterator<Item = &'a dyn Explanation>,
        modes: impl Iterator<Item = &'a Mode>,
    ) -> Self {
        let brief = |mode: &Mode| {
            let deviations = mode.deviations().iter().map(|&value| value as f32);
            (key(mode.unknowns()), deviations.collect())
        };
        Self {
            winners: winners.map(|winner| key(&winner.unknowns())).collect(),
            modes: modes.map(brief).collect(),
        }
    }

    pub(super) fn has_won(&self, explanation: &dyn Explanation) -> bool {
        self.winners.contains(&key(&explanation.unknowns()))
    }

    /// Where the fit of just these `unknowns` ended.
    pub(super) fn deviations(&self, unknowns: &[Unknown]) -> Option<Vec<f64>> {
        let wanted = (key(unknowns), unknowns.len());
        let mut modes = self.modes.iter();
        let (_, deviations) = modes.find(|(key, values)| (*key, values.len()) == wanted)?;
        Some(deviations.iter().copied().map(f64::from).collect())
    }
}

/// Leaves out their units, which follow the history.
fn key(unknowns: &[Unknown]) -> u64 {
    let mut hasher = FnvHasher::default();
    for Unknown { target, prior, .. } in unknowns {
        (target, prior.mean.to_bits()).hash(&mut hasher);
    }
    hasher.finish()
}
