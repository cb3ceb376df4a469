//! From observations to a calibrated [`Model`]: demands, visits, curves, think times and delays.
//!
//! `steps` lines the signals up. `stations` fits each station to its own signals, `response` then
//! brings in the response times, and `workload` describes the classes. `checks` says when the data
//! cannot be trusted. A load test's table takes the shorter road through `load_test`.

mod busy;
mod checks;
mod curve;
mod dispersion;
mod joint;
mod least_squares;
mod load_test;
mod model;
mod network;
mod regression;
mod release;
mod response;
mod separate_queues;
mod stations;
mod steps;
mod unwatched;
mod variety;
mod waiting;
mod workload;

use std::borrow::Cow;

pub use self::load_test::Table;
use self::model::Findings;
pub use self::model::{Histogram, Measurement, Model, StationModel};
pub use self::steps::{Step, grouped_by_load};
pub use self::waiting::chance_of_waiting;
pub use self::workload::Workload;
use crate::observations::Observations;

/// Why the data give no model, and what to do about it.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Unfit(pub String);

/// A system's history, checked and ready to be fitted.
pub struct Evidence<'a> {
    observations: Cow<'a, Observations>,
    steps: Vec<Step>,
    findings: Findings,
}

/// A model, and the steps that it describes: those since the latest release.
pub struct Estimate<'a> {
    pub model: Model,
    pub steps: Vec<&'a Step>,
    pub workload: Workload,
}

impl<'a> Evidence<'a> {
    pub fn new(observations: &'a Observations) -> Result<Self, Unfit> {
        let mut findings = Findings {
            warnings: observations.warnings.clone(),
            doubts: Vec::new(),
        };
        let mut observations = checks::without_idle_classes(observations, &mut findings)?;
        let mut steps = steps::usable_steps(&observations)?;
        workload::settle_constant_users(&mut observations, &mut steps, &mut findings);
        checks::history(&observations, &steps, &mut findings)?;
        Ok(Self {
            observations,
            steps,
            findings,
        })
    }

    /// Fits the whole history.
    pub fn estimate(&self) -> Result<Estimate<'_>, Unfit> {
        let steps: Vec<&Step> = self.steps.iter().collect();
        self.fit(&steps, Extent::Whole, self.findings.clone())
    }

    /// Fits some of the steps of the `whole` estimate, as a backtest does.
    pub fn estimate_from(&self, steps: &[&Step], whole: &Model) -> Result<Model, Unfit> {
        Ok(self
            .fit(steps, Extent::PartOf(whole), Findings::default())?
            .model)
    }

    fn fit<'s>(
        &self,
        steps: &[&'s Step],
        extent: Extent,
        mut findings: Findings,
    ) -> Result<Estimate<'s>, Unfit> {
        let observations = &*self.observations;
        let mut workload = Workload::new(observations, steps, &mut findings)?;
        let mut fits = stations::fit(observations, steps, &workload, extent, &mut findings)?;
        let since = fits
            .iter()
            .map(|fit| fit.since)
            .fold(f64::NEG_INFINITY, f64::max);
        let current = &steps[steps.partition_point(|step| step.time < since)..];

        workload.infer_think_times(steps, &fits, &mut findings);
        let response = response::explain(current, &workload, &mut fits, &mut findings);
        let mut stations: Vec<StationModel> = fits.into_iter().map(|fit| fit.model).collect();
        stations.extend(response.unwatched);
        let mut model = Model {
            classes: workload.classes(observations, current, &stations, &response.delays),
            measured: workload.measured(current),
            response_time_error: response.error,
            think_time_error: workload.think_time_error,
            load_test: false,
            stations,
            findings,
        };
        response::settle_delays_beside_variable_service(&mut model, current, &workload);
        checks::model(&mut model)?;
        Ok(Estimate {
            model,
            steps: current.to_vec(),
            workload,
        })
    }
}

/// Whether the steps are an unbroken history, in which releases and bursts can be looked for.
#[derive(Clone, Copy)]
enum Extent<'a> {
    Whole,
    PartOf(&'a Model),
}
