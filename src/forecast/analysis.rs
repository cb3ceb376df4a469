//! All that is kept of one system's history.

use std::mem::discriminant;

use super::backtest;
use super::growth::{self, Growth};
use super::report::Backtest;
use super::resources::{self, Resource};
use crate::estimate::{History, Part, Standings, Unfit, with_ceilings};
use crate::model::{Estimate, Model};
use crate::observations::Observations;

/// Once this share of the window is new, a fit starts from the priors again, so that it cannot
/// stick in a rut. A backtest is run again then, or once the heaviest load has changed as much.
const NEW_SHARE: f64 = 0.05;

#[derive(Clone, Debug)]
pub struct Analysis {
    /// `None` for a system that has resources alone, or whose requests give no model.
    pub estimate: Option<Estimate>,
    /// The test, or why the history allows none.
    pub backtest: Result<Backtest, String>,
    /// The last moment of the history that the backtest ran on, while it may be used again.
    pub tested: Option<f64>,
    /// Where its fit ended, and the last moment of the history whose fit started from the priors.
    pub standings: Option<(Standings, f64)>,
    /// `None` without a `trend` history.
    pub growth: Option<Growth>,
    pub resources: Vec<Resource>,
    /// The history's last moment, in Unix seconds.
    pub now: f64,
    /// What is worth knowing, and the reasons for distrust, beside the estimate's own findings.
    pub warnings: Vec<String>,
    pub doubts: Vec<String>,
}

impl Analysis {
    pub fn new(estimate: Option<Estimate>, backtest: Result<Backtest, String>) -> Self {
        Self {
            estimate,
            backtest,
            tested: None,
            standings: None,
            growth: None,
            resources: Vec::new(),
            now: 0.0,
            warnings: Vec::new(),
            doubts: Vec::new(),
        }
    }

    /// `previous` is that of the same system a refresh ago.
    pub fn from_history(
        observations: &Observations,
        previous: Option<&Self>,
    ) -> Result<Self, Unfit> {
        let mut doubts = Vec::new();
        let of_requests = Self::of_requests(observations, previous);
        let model = of_requests.as_ref().ok().and_then(Self::model);
        let resources = resources::fit(observations, model, &mut doubts);
        let mut analysis = match of_requests {
            Ok(analysis) => analysis,
            Err(_) if resources.is_empty() && observations.classes.is_empty() => {
                return Err(Unfit::NoResources(doubts.join(". Also, ")));
            }
            Err(unfit) if resources.is_empty() => return Err(unfit),
            // A disk fills whether or not there are requests to model.
            Err(unfit) => {
                doubts.extend(observations.missing.iter().cloned());
                doubts.extend(
                    (!observations.classes.is_empty())
                        .then(|| format!("only its resources are forecast: {unfit}")),
                );
                Self {
                    warnings: observations.warnings.clone(),
                    ..Self::new(
                        None,
                        Err("the system has no model of its requests".to_owned()),
                    )
                }
            }
        };
        analysis.now = observations.times.last().copied().unwrap_or_default();
        (analysis.resources, analysis.doubts) = (resources, doubts);
        Ok(analysis)
    }

    fn of_requests(observations: &Observations, previous: Option<&Self>) -> Result<Self, Unfit> {
        let history = History::new(observations)?;
        let peaks = observations.trend.as_ref().map(growth::long_peaks);
        let steps = history
            .steps
            .iter()
            .map(|step| (step.time, step.throughput()));
        let busy_level = growth::busy_level(observations, peaks.as_ref(), steps);
        let last = previous.and_then(|previous| previous.standings.as_ref());
        let last = last.filter(|&&(_, since)| is_recent(since, observations));
        let fitted = history.fit(Part::Whole {
            busy_level,
            last: last.map(|(standings, _)| standings),
        })?;
        let now = observations.times.last().copied();
        let (backtest, tested) =
            match previous.filter(|own| own.still_vouches(observations, &fitted.estimate)) {
                Some(previous) => (previous.backtest.clone(), previous.tested),
                None => (backtest::of_history(&history, &fitted), now),
            };
        let long = observations.trend.as_ref().zip(peaks);
        let growth = long.map(|(long, peaks)| Growth::of(long, &peaks, &fitted.estimate.model));
        let estimate = with_ceilings(fitted.estimate, &observations.resources, &history.steps);
        Ok(Self {
            growth,
            tested,
            standings: Some(fitted.standings).zip(last.map(|&(_, since)| since).or(now)),
            ..Self::new(Some(estimate), backtest)
        })
    }

    /// Whether its backtest, a third of a fit's work, passed on nearly these `observations`, and
    /// they led to nearly this `estimate`.
    fn still_vouches(&self, observations: &Observations, estimate: &Estimate) -> bool {
        let (Some(tested), Some(own)) = (self.tested, &self.estimate) else {
            return false;
        };
        let kinds =
            |estimate: &Estimate| Vec::from_iter(estimate.findings.iter().map(discriminant));
        self.backtest
            .as_ref()
            .is_ok_and(|test| test.failure.is_none())
            && is_recent(tested, observations)
            && (estimate.model.reach / own.model.reach - 1.0).abs() < NEW_SHARE
            && kinds(own) == kinds(estimate)
    }

    pub fn model(&self) -> Option<&Model> {
        self.estimate.as_ref().map(|estimate| &estimate.model)
    }

    /// The reasons to distrust the answer. A test that could not run has not passed.
    pub fn all_doubts(&self) -> Vec<String> {
        let untested = match (&self.backtest, self.model()) {
            (_, Some(model)) if model.load_test => None,
            (Ok(backtest), _) => backtest.failure.clone(),
            (Err(reason), Some(_)) => Some(format!(
                "the model has not been tested, since there is no backtest: {reason}; wait for \
                 more history, or lengthen `window`"
            )),
            (Err(_), None) => None,
        };
        self.findings(true)
            .chain(untested)
            .chain(self.doubts.clone())
            .collect()
    }

    pub fn all_warnings(&self) -> Vec<String> {
        self.findings(false).chain(self.warnings.clone()).collect()
    }

    fn findings(&self, doubts: bool) -> impl Iterator<Item = String> {
        let findings = self.estimate.iter().flat_map(|estimate| &estimate.findings);
        findings
            .filter(move |finding| finding.is_doubt() == doubts)
            .map(ToString::to_string)
    }
}

/// Whether little of the window has come after `time`.
fn is_recent(time: f64, observations: &Observations) -> bool {
    let [first, .., last] = observations.times[..] else {
        return false;
    };
    (0.0..NEW_SHARE * (last - first)).contains(&(last - time))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::observations::{ClassSignals, StationSignals};

    /// Six hours of four servers at 10 ms a request, that begin so many minutes into a wave.
    fn window(start: u32) -> Observations {
        let minutes = || (start..start + 360).map(f64::from);
        let rates = || minutes().map(|minute| 150.0 + 80.0 * (minute / 40.0).sin());
        Observations {
            times: minutes().map(|minute| 60.0 * minute).collect(),
            step: 60.0,
            averaged_over: 60.0,
            classes: vec![ClassSignals {
                throughput: rates().map(Some).collect(),
                ..ClassSignals::default()
            }],
            stations: vec![StationSignals {
                busy: Some(rates().map(|rate| Some(0.01 * rate)).collect()),
                servers: rates().map(|_| Some(4.0)).collect(),
                ..StationSignals::default()
            }],
            ..Observations::default()
        }
    }

    fn ceiling(analysis: &Analysis) -> f64 {
        let model = analysis.model().unwrap();
        model.throughput() * model.room(&model.throughputs()).unwrap().factor
    }

    #[test]
    fn a_refresh_starts_from_the_last_fit_until_a_twentieth_of_the_window_is_new() {
        let mut last = Analysis::from_history(&window(0), None).unwrap();
        for (start, since) in [(1, 359.0), (17, 359.0), (18, 377.0), (19, 377.0)] {
            last = Analysis::from_history(&window(start), Some(&last)).unwrap();
            assert_eq!(last.standings.as_ref().unwrap().1, 60.0 * since);
            assert!((ceiling(&last) / 400.0 - 1.0).abs() < 0.01, "{start}");
        }
    }

    #[test]
    fn a_refresh_is_not_held_back_by_a_last_fit_that_no_longer_holds() {
        let last = Analysis::from_history(&window(0), None).unwrap();
        // One server is now busy with other work, and requests cost 12 ms.
        let mut changed = window(1);
        let rates = changed.classes[0].throughput.values();
        changed.stations[0].busy = Some(rates.map(|rate| Some(1.0 + 0.012 * rate)).collect());
        let next = Analysis::from_history(&changed, Some(&last)).unwrap();
        assert_eq!(next.standings.as_ref().unwrap().1, 359.0 * 60.0);
        assert!(
            (ceiling(&next) / 250.0 - 1.0).abs() < 0.03,
            "{}",
            ceiling(&next)
        );
    }

    #[test]
    fn a_backtest_that_passed_stands_until_a_twentieth_of_the_window_is_new() {
        let next = |start, previous| Analysis::from_history(&window(start), previous).unwrap();
        let first = next(0, None);
        let second = next(10, Some(&first));
        assert_eq!(second.tested, Some(359.0 * 60.0));
        assert_eq!(next(20, Some(&second)).tested, Some(379.0 * 60.0));

        let mut failed = first.clone();
        failed.backtest.as_mut().unwrap().failure = Some("it missed".to_owned());
        assert_eq!(next(1, Some(&failed)).tested, Some(360.0 * 60.0));
    }
}
