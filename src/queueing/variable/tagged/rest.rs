//! The rest of the network, from which users come back to a variable station.
//!
//! It is solved once, with the closed classes merged, for every number of merged users. Any mix of
//! real users counts as the *crowd* of merged ones that would keep as many jobs at its centres. With
//! one closed class that is exact.

use super::group::Group;
use crate::queueing::closed::{Closed, Cost};
use crate::queueing::exact::Sweep;

pub struct Rest {
    pub centres: usize,
    /// `None` without centres.
    sweep: Option<Sweep>,
    /// The largest crowd.
    top: usize,
    /// By group, and by the crowd that a user finds: how often one who is away comes back.
    return_rates: Vec<Vec<f64>>,
    /// The same for the share of that time that is spent at the centres. Empty for an open group.
    queued_shares: Vec<Vec<f64>>,
    merged_shares: Vec<f64>,
}

impl Rest {
    /// `merged` lacks the station.
    pub fn new(merged: &Closed, groups: &[Group]) -> Self {
        let (top, centres) = (largest_crowd(merged, groups), merged.centres.len());
        let sweep = (centres > 0).then(|| Sweep::new(merged, 0..=top));
        let times = |demands: &[f64]| -> Vec<f64> {
            let time = |crowd: u32| {
                let stretches = sweep
                    .iter()
                    .flat_map(|it| (0..centres).map(move |at| it.stretch(crowd, at)));
                stretches
                    .zip(demands)
                    .map(|(stretch, demand)| stretch * demand)
                    .sum()
            };
            (0..=top).map(time).collect()
        };
        let shares = |times: &[f64], think_time: f64| {
            let share = |time: &f64| time / (think_time + time).max(f64::MIN_POSITIVE);
            times.iter().map(share).collect()
        };
        let (mut return_rates, mut queued_shares) = (Vec::new(), Vec::new());
        for group in groups {
            let times = times(&group.demands_elsewhere);
            // A user with nowhere else to be is back as good as at once.
            let rate = |time: &f64| 1.0 / (group.think_time + time).max(1e-12 * group.demand);
            return_rates.push(times.iter().map(rate).collect());
            queued_shares.push(match group.is_closed {
                true => shares(&times, group.think_time),
                false => Vec::new(),
            });
        }
        let demands: Vec<f64> = merged.centres.iter().map(|at| at.demands[0]).collect();
        Self {
            centres,
            top: top as usize,
            return_rates,
            queued_shares,
            merged_shares: shares(&times(&demands), merged.think_times[0]),
            sweep,
        }
    }

    pub fn cost(merged: &Closed, groups: &[Group]) -> Cost {
        let top = largest_crowd(merged, groups);
        let cells = f64::from(top) * (groups.len() + 1) as f64;
        let tables = Cost::nanoseconds(
            cells * (8.0 + 3.0 * merged.centres.len() as f64),
            16.0 * cells,
        );
        Sweep::cost(merged, 0..=top) + tables
    }

    /// The crowd that so many users of each group make.
    pub fn crowd(&self, users: &[f64]) -> f64 {
        let surplus = |crowd: usize| {
            let found = crowd.saturating_sub(1);
            let shares = self
                .queued_shares
                .iter()
                .map(|shares| shares.get(found).unwrap_or(&0.0));
            let queued: f64 = shares.zip(users).map(|(share, users)| share * users).sum();
            queued / self.merged_shares[found] - crowd as f64
        };
        if self.top == 0 {
            return 0.0;
        }
        let (mut low, mut high) = (0, self.top);
        while high - low > 1 {
            let middle = low.midpoint(high);
            *(if surplus(middle) > 0.0 {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        let (before, after) = (surplus(low), surplus(high));
        low as f64
            + if after < 0.0 {
                before / (before - after)
            } else {
                1.0
            }
    }

    /// How often a user of this group, who finds this crowd, comes back.
    pub fn return_rate(&self, group: usize, crowd: f64) -> f64 {
        self.between(crowd, |crowd| self.return_rates[group][crowd])
    }

    pub fn stretch(&self, centre: usize, crowd: f64) -> f64 {
        let stretch =
            |sweep: &Sweep| self.between(crowd, |crowd| sweep.stretch(crowd as u32, centre));
        self.sweep.as_ref().map_or(1.0, stretch)
    }

    fn between(&self, crowd: f64, value: impl Fn(usize) -> f64) -> f64 {
        let below = (crowd as usize).min(self.top);
        let part = (crowd - below as f64).clamp(0.0, 1.0);
        value(below) * (1.0 - part) + value(self.top.min(below + 1)) * part
    }
}

/// Users who seldom think count for more than one merged user.
fn largest_crowd(merged: &Closed, groups: &[Group]) -> u32 {
    match groups.iter().filter(|group| group.is_closed).count() {
        _ if merged.centres.is_empty() => 0,
        1 => merged.users[0],
        _ => 2 * merged.users[0],
    }
}
