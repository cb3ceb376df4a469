//! Weighs the explanations against each other by their evidence.
//!
//! A structure takes one explanation, or none, from each set of rivals. The search changes one
//! choice at a time for as long as that helps. The best structure and its neighbours are then mixed.

use std::collections::BTreeMap;

use super::explanation::{Explanation, Rivals};
use super::standings::Standings;
use crate::estimate::fit::{Leader, Likelihood, Mode, Unknown, usual_unknowns};

const MOST_SWEEPS: usize = 4;
/// A choice that lags by this much has under 1 % of the weight. It is not tried again until the best
/// has gained as much.
const FAR: f64 = 5.0;

/// By set of rivals: the one that holds.
type Structure = Vec<Option<usize>>;

pub struct Contest {
    rivalries: Vec<Rivals>,
    usual: Vec<Unknown>,
    /// `None` for a structure whose fit overflowed.
    fits: BTreeMap<Structure, Option<Mode>>,
    best: Structure,
}

impl Contest {
    /// Starts from the `last` contest's standings, or else from the priors. `None` if not even the
    /// first structure can be fitted.
    pub fn hold(
        likelihood: &Likelihood,
        rivalries: Vec<Rivals>,
        last: Option<&Standings>,
    ) -> Option<Self> {
        let favourite = |rivals: &Rivals| {
            rivals.iter().position(|rival| match last {
                Some(last) => last.has_won(&**rival),
                None => rival.odds() > 1.0,
            })
        };
        let mut contest = Self {
            best: rivalries.iter().map(favourite).collect(),
            rivalries,
            usual: usual_unknowns(likelihood.outline, likelihood.samples),
            fits: BTreeMap::new(),
        };
        contest.fit(likelihood, contest.best.clone(), last);
        contest.score(&contest.best)?;
        // By set and choice: the best's score when that choice lagged far behind it.
        let mut beaten = BTreeMap::new();
        for _ in 0..MOST_SWEEPS {
            let before = contest.best.clone();
            for set in 0..contest.rivalries.len() {
                for neighbour in contest.neighbours(set) {
                    let (choice, best) = ((set, neighbour[set]), contest.score(&contest.best)?);
                    if beaten.get(&choice).is_some_and(|then| best - then < FAR) {
                        continue;
                    }
                    contest.fit(likelihood, neighbour.clone(), last);
                    match contest.score(&neighbour) {
                        Some(score) if score > best => contest.best = neighbour,
                        Some(score) if score < best - FAR => _ = beaten.insert(choice, best),
                        _ => {}
                    }
                }
            }
            if contest.best == before {
                break;
            }
        }
        Some(contest)
    }

    pub fn best(&self) -> Option<&Mode> {
        self.fits.get(&self.best)?.as_ref()
    }

    pub fn standings(&self) -> Standings {
        let modes = self.mixture().into_iter().map(|(mode, _)| mode);
        Standings::new(self.held(&self.best), modes)
    }

    /// The explanations that the best structure holds, each with the chance that it is right.
    pub fn winners(&self) -> impl Iterator<Item = (&dyn Explanation, f64)> {
        self.best.iter().enumerate().filter_map(|(set, choice)| {
            let against: f64 = self.alternatives(set).iter().map(|(_, odds)| odds).sum();
            Some((&*self.rivalries[set][(*choice)?], 1.0 / (1.0 + against)))
        })
    }

    /// The fits with their weights, which sum to 1.
    ///
    /// The sets are taken to be independent. A structure that differs from the best in several was
    /// not fitted, so its weight goes to the neighbour that differs in the first of them.
    pub fn mixture(&self) -> Vec<(&Mode, f64)> {
        let (mut mixture, mut left) = (Vec::new(), 1.0);
        for set in 0..self.rivalries.len() {
            let alternatives = self.alternatives(set);
            left /= 1.0 + alternatives.iter().map(|(_, odds)| odds).sum::<f64>();
            mixture.extend(
                alternatives
                    .into_iter()
                    .map(|(mode, odds)| (mode, odds * left)),
            );
        }
        mixture.extend(self.best().map(|mode| (mode, left)));
        mixture
    }

    /// The fits that differ from the best in one set, with their odds against it.
    fn alternatives(&self, set: usize) -> Vec<(&Mode, f64)> {
        let weighed = |neighbour: Structure| {
            let odds = (self.score(&neighbour)? - self.score(&self.best)?)
                .min(0.0)
                .exp();
            Some((self.fits.get(&neighbour)?.as_ref()?, odds))
        };
        self.neighbours(set)
            .into_iter()
            .filter_map(weighed)
            .collect()
    }

    fn neighbours(&self, set: usize) -> Vec<Structure> {
        let choices = (0..self.rivalries[set].len()).map(Some).chain([None]);
        let with = |choice| {
            let mut structure = self.best.clone();
            structure[set] = choice;
            structure
        };
        choices
            .filter(|&choice| choice != self.best[set])
            .map(with)
            .collect()
    }

    fn held<'a>(&'a self, structure: &'a Structure) -> impl Iterator<Item = &'a dyn Explanation> {
        let choices = self.rivalries.iter().zip(structure);
        choices.filter_map(|(rivals, choice)| Some(&*rivals[(*choice)?]))
    }

    /// The logarithm of a structure's posterior odds, up to a constant.
    fn score(&self, structure: &Structure) -> Option<f64> {
        Some(self.log_odds(structure) + self.fits.get(structure)?.as_ref()?.log_evidence)
    }

    /// The same before the data are seen.
    fn log_odds(&self, structure: &Structure) -> f64 {
        self.held(structure).map(|held| held.odds().ln()).sum()
    }

    fn fit(&mut self, likelihood: &Likelihood, structure: Structure, last: Option<&Standings>) {
        if self.fits.contains_key(&structure) {
            return;
        }
        let mut unknowns = self.usual.clone();
        for added in self.held(&structure).flat_map(Explanation::unknowns) {
            unknowns.retain(|unknown| unknown.target != added.target);
            unknowns.push(added);
        }
        let start = last.and_then(|last| last.deviations(&unknowns));
        let start = start.unwrap_or_else(|| unknowns.iter().map(|own| self.guess(own)).collect());
        let leader = self.best().zip(self.score(&self.best));
        let leader = leader.map(|(mode, score)| Leader {
            mode,
            to_beat: score - self.log_odds(&structure),
        });
        let mode = Mode::find(likelihood, unknowns, start, leader);
        self.fits.insert(structure, mode);
    }

    /// An unknown's deviations in the best structure, or else in the best fit that has it.
    fn guess(&self, unknown: &Unknown) -> f64 {
        let elsewhere = || {
            let modes = self.fits.values().flatten();
            let found =
                modes.filter_map(|mode| Some((mode.log_evidence, mode.deviation(unknown)?)));
            let best = found.max_by(|left, right| left.0.total_cmp(&right.0));
            best.map_or(0.0, |(_, deviations)| deviations)
        };
        (self.best().and_then(|best| best.deviation(unknown))).unwrap_or_else(elsewhere)
    }
}
