//! Brings the tagged users' chains at one station to agree.
//!
//! A round solves each group's chain among the [`Others`] that the last round left.

use super::chain::{self, Chances, Level, PRESENT};
use super::feedback::{self, Stream};
use super::group::Group;
use super::others::{Odds, Others};
use super::rest::Rest;
use crate::queueing::closed::Cost;
use crate::queueing::distribution::Phases;
use crate::queueing::numeric::fixed_point::Progress;
use crate::queueing::variable::independent::{self, Servers};

const ROUNDS: usize = 100;
const MOST_LEVELS: f64 = 1e9;
/// The change in every stretch below which the rounds end.
const TOLERANCE: f64 = 5e-4;
/// The share of the mean queue that may be lost by cutting a chain short.
const CUT_OFF: f64 = 1e-3;

#[derive(Clone, Copy)]
pub enum Service {
    Together(Phases),
    /// At so many servers.
    Independent(Phases, usize),
}

pub struct Station {
    /// Its index among the centres.
    pub centre: usize,
    pub rates: Vec<f64>,
    pub groups: Vec<Group>,
    pub rest: Rest,
}

/// What one round hands to the next.
pub struct Guess {
    /// The most other jobs that a chain follows.
    top: usize,
    /// By group.
    odds: Vec<Odds>,
}

/// What one chain says of its user.
struct Findings {
    odds: Odds,
    /// At each centre.
    stretches: Vec<f64>,
    /// How many times as long the chain should be, if it is too short.
    shortfall: Option<f64>,
}

/// What the chains agree on.
pub struct Agreement {
    /// Group by group, at each centre.
    pub stretches: Vec<f64>,
    pub progress: Progress,
}

pub fn round_cost(classes: usize, centres: usize, levels: f64) -> Cost {
    let classes = classes as f64;
    let level = 200.0 + 60.0 * classes + 10.0 * centres as f64;
    Cost::nanoseconds(classes * levels * level, levels * (300.0 + 32.0 * classes))
}

impl Station {
    /// Chains start with so many `levels`, and grow as they need to. `jobs` holds how many of each
    /// group's users are thought to be present.
    pub fn first_guess(&self, jobs: impl Iterator<Item = f64>, levels: f64) -> Guess {
        let odds =
            |(group, jobs): (&Group, f64)| vec![[bounded(jobs / (group.users - jobs).abs()); 2]];
        Guess {
            top: levels.min(MOST_LEVELS) as usize,
            odds: self.groups.iter().zip(jobs).map(odds).collect(),
        }
    }

    /// Group by group, the stretch at each centre. The time is taken out of `seconds`. `None` if it
    /// runs out, or the numbers leave their range.
    pub fn solve(
        &self,
        service: Service,
        guess: &mut Guess,
        seconds: &mut f64,
    ) -> Option<Agreement> {
        let users = self.visitors(self.groups.iter().map(|group| group.users));
        let (mut stretches, mut progress) = (Vec::new(), Progress::NONE_NEEDED);
        for iterations in 1..=ROUNDS {
            let levels = users.min(guess.top as f64);
            let mut cost = round_cost(self.groups.len(), self.rest.centres, levels);
            if let Service::Independent(_, servers) = service {
                let level = independent::level_cost(servers.min(levels as usize));
                cost = cost
                    + Cost {
                        seconds: level.seconds * levels,
                        bytes: level.bytes * levels,
                    };
            }
            *seconds = cost.within(*seconds).then_some(*seconds - cost.seconds)?;
            let (phases, rates) = match service {
                Service::Together(phases) => (phases, self.rates.clone()),
                Service::Independent(phases, count) => {
                    let servers = Servers {
                        count,
                        phases,
                        rates: &self.rates,
                    };
                    (Phases::EXPONENTIAL, self.equivalent_rates(&servers, guess))
                }
            };
            let found: Vec<_> = (0..self.groups.len())
                .map(|tagged| self.follow(tagged, phases, &rates, guess))
                .collect();
            let next: Vec<f64> = found.iter().flat_map(|it| &it.stretches).copied().collect();
            if !next.iter().all(|stretch| stretch.is_normal()) {
                return None;
            }
            let shortfall = found.iter().filter_map(|it| it.shortfall).reduce(f64::max);
            let mut pairs = next.iter().zip(&stretches);
            let is_still =
                pairs.all(|(new, old): (&f64, &f64)| (new / old - 1.0).abs() < TOLERANCE);
            progress = Progress {
                converged: iterations > 1 && is_still && shortfall.is_none(),
                iterations,
            };
            *guess = Guess {
                top: (guess.top as f64 * shortfall.unwrap_or(1.0)).min(MOST_LEVELS) as usize,
                odds: found.into_iter().map(|it| it.odds).collect(),
            };
            stretches = next;
            if progress.converged {
                break;
            }
        }
        Some(Agreement {
            stretches,
            progress,
        })
    }

    /// Of so many `users` in each group, those who ever come here.
    fn visitors(&self, users: impl Iterator<Item = f64>) -> f64 {
        let groups = self.groups.iter().zip(users);
        groups
            .filter(|(group, _)| group.demand > 0.0)
            .map(|(_, users)| users)
            .sum()
    }

    /// The rates of the exponential station that holds the same queue as these servers.
    fn equivalent_rates(&self, servers: &Servers, guess: &Guess) -> Vec<f64> {
        let mut everyone = Others::new(self.groups.iter().map(|group| group.users).collect());
        let top = self
            .visitors(everyone.users.iter().copied())
            .min(guess.top as f64) as usize
            + 1;
        let mut streams = Vec::with_capacity(self.groups.len());
        let arrivals = |jobs: usize| {
            let factor = everyone.spread(jobs, 0, &guess.odds, &self.groups);
            let crowd = self.rest.crowd(&everyone.away) - 1.0;
            let speed = servers.rates[jobs.min(servers.rates.len() - 1)];
            let groups = self.groups.iter().enumerate();
            streams.clear();
            streams.extend(
                groups
                    .filter(|(_, it)| it.demand > 0.0)
                    .map(|(index, group)| {
                        let (away, odds) = (everyone.away[index], everyone.odds[index]);
                        let return_rate = self.rest.return_rate(index, crowd);
                        let changes = speed / (jobs + 1) as f64
                            + servers.phases.switch_rate() * speed
                                / servers.count.min(jobs + 1) as f64;
                        Stream {
                            load: away * group.demand * return_rate,
                            growth: away * odds / (1.0 + factor * odds),
                            return_rate,
                            settling_rate: return_rate + changes / group.demand,
                        }
                    }),
            );
            let load: f64 = streams.iter().map(|stream| stream.load).sum();
            (load.clamp(1e-60, 1e60), feedback::prompt_share(&streams))
        };
        let (loads, prompt): (Vec<_>, Vec<_>) = (0..top).map(arrivals).unzip();
        servers
            .equivalent_rates(top, |jobs| loads[jobs], &prompt, None)
            .0
    }

    /// Solves the chain of one user of a group.
    fn follow(&self, tagged: usize, phases: Phases, rates: &[f64], guess: &Guess) -> Findings {
        let users: Vec<f64> = (self.groups.iter().enumerate())
            .map(|(index, group)| (group.users - f64::from(index == tagged)).max(0.0))
            .collect();
        let visitors = self.visitors(users.iter().copied());
        let top = visitors.min(guess.top as f64) as usize;
        let mut others = Others::new(users);
        let (levels, crowds): (Vec<_>, Vec<_>) = (0..=top)
            .map(|jobs| self.level(tagged, jobs, rates, guess, &mut others))
            .unzip();
        let chances = chain::steady_state(&levels, phases);
        let odds = |level: &Chances| {
            [0, 1].map(|phase| bounded(level.of_states[PRESENT + phase] / level.of_states[phase]))
        };
        Findings {
            odds: chances.iter().map(odds).collect(),
            stretches: self.stretches(tagged, &chances, &crowds),
            shortfall: shortfall(&chances).filter(|_| (top as f64) < visitors),
        }
    }

    /// The level with so many other `jobs`, and in each phase the crowd that the others leave in
    /// the rest of the network.
    fn level(
        &self,
        tagged: usize,
        jobs: usize,
        rates: &[f64],
        guess: &Guess,
        others: &mut Others,
    ) -> (Level, [f64; 2]) {
        let own = &self.groups[tagged];
        let share = |jobs: usize| rates[jobs.clamp(1, rates.len()) - 1] / jobs.max(1) as f64;
        let mut level = Level {
            own_completions: share(jobs + 1) / if own.demand > 0.0 { own.demand } else { 1.0 },
            ..Level::default()
        };
        let crowds = [0, 1].map(|phase| {
            let factor = others.spread(jobs, phase, &guess.odds, &self.groups);
            let crowd = self.rest.crowd(&others.away);
            others.away[tagged] += 1.0;
            let with_own = if own.is_closed {
                self.rest.crowd(&others.away)
            } else {
                crowd
            };
            others.away[tagged] = others.users[tagged] / (1.0 + factor * others.odds[tagged]);
            for (index, group) in self
                .groups
                .iter()
                .enumerate()
                .filter(|(_, it)| it.demand > 0.0)
            {
                let away = others.away[index];
                let pace = away * factor * others.odds[index] / group.demand;
                level.arrivals[phase] += away * self.rest.return_rate(index, with_own - 1.0);
                level.arrivals[PRESENT + phase] += away * self.rest.return_rate(index, crowd - 1.0);
                level.completions[phase] += pace * share(jobs);
                level.completions[PRESENT + phase] += pace * share(jobs + 1);
            }
            if own.demand > 0.0 {
                level.own_arrivals[phase] = self.rest.return_rate(tagged, crowd);
            }
            crowd
        });
        (level, crowds)
    }

    /// A user's stretch at each centre: here by Little's law, and elsewhere as a mean over returns.
    fn stretches(&self, tagged: usize, chances: &[Chances], crowds: &[[f64; 2]]) -> Vec<f64> {
        let (mut present, mut throughput) = (0.0, 0.0);
        let mut stretches = vec![0.0; self.rest.centres];
        for (level, crowds) in chances.iter().zip(crowds) {
            for (phase, crowd) in crowds.iter().enumerate() {
                let away = level.of_level * level.of_states[phase];
                let flow = away * self.rest.return_rate(tagged, *crowd);
                present += level.of_level * level.of_states[PRESENT + phase];
                throughput += flow;
                for (centre, stretch) in stretches.iter_mut().enumerate() {
                    *stretch += flow * self.rest.stretch(centre, *crowd);
                }
            }
        }
        stretches
            .iter_mut()
            .for_each(|stretch| *stretch /= throughput);
        let here = match self.groups[tagged].demand {
            0.0 => 1.0,
            demand => present / (throughput * demand),
        };
        stretches.insert(self.centre, here);
        stretches
    }
}

/// Odds that no product takes out of range. Those that are not a number count as the least.
fn bounded(odds: f64) -> f64 {
    if odds > 1e-100 {
        odds.min(1e100)
    } else {
        1e-100
    }
}

/// How many times as many levels would hold all that matters, going by how the last ones fall off.
fn shortfall(chances: &[Chances]) -> Option<f64> {
    let top = chances.len() - 1;
    let levels = chances.iter().zip(1..);
    let mean: f64 = levels
        .map(|(level, jobs)| level.of_level * f64::from(jobs))
        .sum();
    let last = chances[top].of_level;
    let lost = last * (top as f64).powi(2) / mean;
    // The chain's end piles up slow spells, so the fall is measured before it.
    let fall = (chances[top / 2].of_level / chances[3 * top / 4].of_level).ln();
    let needed = 1.2 + (lost / CUT_OFF).ln() / (4.0 * fall.max(1e-9));
    (lost > CUT_OFF).then(|| needed.min(4.0))
}
