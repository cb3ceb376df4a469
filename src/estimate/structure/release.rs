//! The cost of a request stepped at some moment. The older history still tells the background and
//! the shape.

use super::explanation::{Explanation, fitted_stations};
use crate::estimate::fit::{Mode, Target, Unknown, priors};
use crate::estimate::prepare::Samples;
use crate::model::{Finding, Model};

/// A smaller step is allowed for, but is not news.
const NOTABLE: f64 = 0.08;

pub struct Release {
    /// Its index among the samples' releases.
    release: usize,
    time: f64,
    days: f64,
    stations: Vec<usize>,
    is_timed: bool,
}

pub fn propose(model: &Model, samples: &Samples) -> impl Iterator<Item = Release> {
    let releases = samples.releases.iter().enumerate();
    releases.map(|(release, &time)| Release {
        release,
        time,
        days: samples.span / 86_400.0,
        stations: fitted_stations(model).collect(),
        is_timed: (0..model.classes.len()).any(|class| samples.is_timed(class)),
    })
}

impl Explanation for Release {
    fn odds(&self) -> f64 {
        priors::RELEASE_ODDS * self.days.min(1.0)
    }

    fn unknowns(&self) -> Vec<Unknown> {
        let release = self.release;
        let cost = |&station: &usize| {
            Unknown::new(
                Target::CostBefore { release, station },
                priors::RELEASE_COST,
            )
        };
        let pace = Unknown::new(Target::PaceBefore { release }, priors::RELEASE_PACE);
        let costs = self.stations.iter().map(cost);
        costs.chain(self.is_timed.then_some(pace)).collect()
    }

    fn findings(&self, model: &Model, mode: &Mode) -> Vec<Finding> {
        let (release, time) = (self.release, self.time);
        let is_notable = |factor: &f64| factor.ln().abs() > NOTABLE;
        let response = model.response(&model.throughputs(), &[]);
        let of_station = |&station: &usize| {
            let factor = mode
                .value(Target::CostBefore { release, station })
                .filter(is_notable)?;
            let later = mode.value(Target::CostBefore {
                release: release + 1,
                station,
            });
            let after = response.stations[station].work / model.throughput() * later.unwrap_or(1.0);
            Some(Finding::Release {
                station: model.stations[station].name.clone(),
                before: factor * after,
                after,
                time,
            })
        };
        let mut findings: Vec<Finding> = self.stations.iter().filter_map(of_station).collect();
        let pace = mode
            .value(Target::PaceBefore { release })
            .filter(is_notable);
        if let Some(pace) = pace.filter(|_| findings.is_empty()) {
            findings.push(Finding::ReleaseOutsideStations {
                factor: 1.0 / pace,
                time,
            });
        }
        findings
    }

    fn since(&self) -> Option<f64> {
        Some(self.time)
    }
}
