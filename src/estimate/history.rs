//! The road from a checked history to an estimate.

use super::fit::{Doubts, Draws, Likelihood, SURPLUS};
use super::outline::{Outline, Outliner};
use super::prepare::{History, Loads, Samples, Step, Workload, likely_releases};
use super::structure::{Contest, Standings, rivalries};
use super::unfit::Unfit;
use super::{advice, dispersion, review, today};
use crate::model::{Estimate, Finding, Model, Posterior};
use crate::observations::VariabilitySource;

/// An explanation is reported from this chance on. One that is in the model as a station always is.
const LIKELY: f64 = 0.8;

/// An estimate, with what a backtest needs to know of it.
pub struct Fitted {
    pub estimate: Estimate,
    pub workload: Workload,
    /// The times of the releases that it found, in order.
    pub releases: Vec<f64>,
    pub standings: Standings,
}

/// Which steps are fitted.
#[derive(Clone, Copy)]
pub enum Part<'a> {
    /// All of them.
    Whole {
        /// That of the days before, if it is known.
        busy_level: Option<f64>,
        /// Where a fit of nearly the same steps ended, if there was one.
        last: Option<&'a Standings>,
    },
    /// Some from between two releases. Bursts show only in an unbroken run of time, so their
    /// variability is that of the `whole` model.
    Some {
        steps: &'a [&'a Step],
        whole: &'a Model,
    },
}

impl History<'_> {
    pub fn fit(&self, part: Part) -> Result<Fitted, Unfit> {
        let observations = &*self.observations;
        let all: Vec<&Step> = self.steps.iter().collect();
        let (steps, busy_level, last) = match part {
            Part::Whole { busy_level, last } => (all.as_slice(), busy_level, last),
            Part::Some { steps, .. } => (steps, None, None),
        };
        let mut findings = self.findings.clone();
        let workload = Workload::new(observations, steps, &mut findings)?;
        let loads = Loads::of(steps, &workload.split);
        findings.extend((!Loads::vary(&loads.values)).then_some(Finding::ConstantLoad));
        findings.extend((!Loads::mix_varies(steps)).then_some(Finding::FixedMix));
        let outliner = Outliner {
            observations,
            steps,
            workload: &workload,
        };
        let latest = all.last().ok_or(Unfit::NoRequests)?;
        let Outline {
            model: mut outline,
            curve_errors,
        } = outliner.outline(busy_level, latest, &mut findings)?;
        let candidates = match part {
            Part::Whole { .. } => likely_releases(steps, &loads.values),
            Part::Some { .. } => Vec::new(),
        };
        let pooled = |outline: &Model| {
            Samples::new(
                observations,
                outline,
                (steps, &loads),
                &workload,
                &candidates,
            )
        };

        if let Part::Some { whole, .. } = part {
            for (station, whole) in outline.stations.iter_mut().zip(&whole.stations) {
                station.variability = whole.variability.filter(|_| station.curve().is_none());
            }
        } else {
            self.estimate_variability(&mut outline, pooled, &mut findings)?;
        }
        let samples = pooled(&outline);
        let likelihood = Likelihood::new(&outline, &samples);
        let contest = hold_contest(&likelihood, last)?;
        let best = contest.best().ok_or_else(overflow)?;
        let releases = releases(&contest);
        let current = since_latest(steps, &releases);

        let fitted = best.model(&outline);
        let workload = workload.timed_by(&fitted.as_measured(), current, &mut findings);
        let model = today::with_measurements(fitted, observations, current, &workload);
        for (explanation, chance) in contest.winners() {
            let found = explanation.findings(&model, best).into_iter();
            findings.extend(found.filter(|finding| {
                chance >= LIKELY
                    || finding.is_doubt()
                    || matches!(finding, Finding::Unwatched { .. } | Finding::Lock { .. })
            }));
        }
        findings.extend(review::review(&model, current, &workload)?);
        let doubts = Doubts {
            think_time: workload.think_time_error,
            curves: curve_errors,
        };
        let count = match part {
            Part::Whole { .. } => SURPLUS * Posterior::DRAWS,
            Part::Some { .. } => Posterior::DRAWS,
        };
        let draws = Draws::new(&likelihood, &contest.mixture(), &model, &doubts, count);
        let model = draws.centred(model);
        Ok(Fitted {
            estimate: Estimate {
                posterior: draws.thinned(&model),
                advice: advice::advice(&model, &samples, &draws),
                model,
                findings,
            },
            workload,
            releases,
            standings: contest.standings(),
        })
    }

    /// For the stations that ask for it, from a first fit without it.
    fn estimate_variability(
        &self,
        outline: &mut Model,
        pooled: impl Fn(&Model) -> Samples,
        findings: &mut Vec<Finding>,
    ) -> Result<(), Unfit> {
        let stations = self
            .observations
            .stations
            .iter()
            .zip(&outline.stations)
            .enumerate();
        let asking = stations.filter(|(_, (signals, station))| {
            signals.variability == VariabilitySource::Estimate && station.curve().is_none()
        });
        let asking: Vec<usize> = asking.map(|(index, _)| index).collect();
        if asking.is_empty() {
            return Ok(());
        }
        let samples = pooled(outline);
        let contest = hold_contest(&Likelihood::new(outline, &samples), None)?;
        let fitted = contest.best().ok_or_else(overflow)?.model(outline);
        let steps: Vec<&Step> = self.steps.iter().collect();
        let steps = since_latest(&steps, &releases(&contest));
        let window = self.observations.averaged_over;
        for index in asking {
            let station = &mut outline.stations[index];
            findings.extend(dispersion::estimate(steps, index, &fitted, window, station));
        }
        Ok(())
    }
}

fn hold_contest(likelihood: &Likelihood, last: Option<&Standings>) -> Result<Contest, Unfit> {
    Contest::hold(likelihood, rivalries(likelihood), last).ok_or_else(overflow)
}

fn overflow() -> Unfit {
    Unfit::OutOfRange("its numbers overflow".to_owned())
}

fn releases(contest: &Contest) -> Vec<f64> {
    let winners = contest.winners();
    winners
        .filter_map(|(explanation, _)| explanation.since())
        .collect()
}

fn since_latest<'a, 'b>(steps: &'a [&'b Step], releases: &[f64]) -> &'a [&'b Step] {
    let latest = releases.last().copied().unwrap_or(f64::NEG_INFINITY);
    &steps[steps.partition_point(|step| step.time < latest)..]
}
