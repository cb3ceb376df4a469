//! One scenario's forecast.

use super::capacity::short_of_replicas;
use super::criterion::Criterion;
use super::dates::Future;
use super::interval::Ranged;
use super::offered::Offered;
use super::percentile::Percentile;
use super::predict::{Prediction, Predictor, Solver};
use super::refusal::Refusal;
use super::report::{ClassOutcome, Outcome, StationOutcome};
use super::scenario::Scenario;
use super::{describe, replicas, sizing};
use crate::model::{Model, Station};
use crate::queueing::Method;
use crate::units;

/// A scenario this far past the heaviest measured load says so.
const FAR: f64 = 1.5;
/// So does a method whose response time differs from `auto`'s by this factor.
const ASTRAY: f64 = 1.25;

pub fn method_name(prediction: &Prediction) -> &'static str {
    let method = prediction.solution().map(|solution| solution.method);
    method.unwrap_or_default().name()
}

pub fn solver_warnings(prediction: &Prediction) -> Vec<String> {
    let Some(solution) = prediction.solution() else {
        return Vec::new();
    };
    let unsettled = format!(
        "method `{}` did not settle, so its figures are rough",
        solution.method
    );
    let warnings = solution.warnings.iter().cloned();
    warnings
        .chain((!solution.converged).then_some(unsettled))
        .collect()
}

/// Forecasts one scenario at a time.
#[derive(Clone, Copy)]
pub struct Forecaster<'a> {
    pub predictor: Predictor<'a>,
    pub draws: &'a [Model],
    pub criterion: &'a Criterion,
    pub p95: &'a Percentile,
    /// The station that loses the objective's spare replicas.
    pub weakest: Option<usize>,
    pub future: Option<Future<'a>>,
}

impl Forecaster<'_> {
    /// Says so when an approximation that was asked for by name strays from `auto`.
    fn method_warning(
        &self,
        offered: &Offered,
        prediction: &Prediction,
    ) -> Result<Option<String>, Refusal> {
        let Some(solution) = prediction.solution().filter(|solution| !solution.exact) else {
            return Ok(None);
        };
        if matches!(
            self.predictor.solver,
            Solver::Quick | Solver::Method(Method::Auto)
        ) {
            return Ok(None);
        }
        let usual = self.predictor.roughly(self.predictor.model).at(offered)?;
        let times = prediction.response_time().zip(usual.response_time());
        let astray = times.filter(|(own, usual)| own.max(*usual) > ASTRAY * own.min(*usual));
        Ok(astray.map(|(own, usual)| {
            format!(
                "method `{}` gives a response time of {}, where `auto` gives {}",
                solution.method,
                units::duration(own),
                units::duration(usual)
            )
        }))
    }

    fn meets_objective(&self, offered: &Offered, prediction: &Prediction) -> Result<bool, Refusal> {
        let model = self.predictor.model;
        if self.weakest.is_none() {
            return Ok(self.criterion.accepts(model, offered, prediction));
        }
        let model =
            &short_of_replicas(model, self.weakest, self.criterion.objective.spare_replicas);
        let prediction = Predictor {
            model,
            ..self.predictor
        }
        .at(offered)?;
        Ok(self.criterion.accepts(model, offered, &prediction))
    }

    /// `None` for a horizon without a trend.
    pub fn outcome(&self, scenario: &Scenario) -> Result<Option<Outcome>, Refusal> {
        let offered = Offered::of(self.predictor.model, scenario)?;
        match (scenario, self.future) {
            (&Scenario::Horizon { seconds, .. }, Some(future)) => {
                let model = &future.model_at(self.predictor.model, seconds);
                let draws = &future.draws_at(self.draws, seconds);
                let (predictor, load) = (
                    Predictor {
                        model,
                        ..self.predictor
                    },
                    future.load(seconds),
                );
                let ranged = Ranged::about(predictor, draws, &offered, load)?;
                let then = Forecaster {
                    predictor,
                    draws,
                    ..*self
                };
                then.describe(scenario, offered.times(load.best), ranged)
                    .map(Some)
            }
            (Scenario::Horizon { .. }, None) => Ok(None),
            _ => {
                let ranged = Ranged::at(self.predictor, self.draws, &offered)?;
                self.describe(scenario, offered, ranged).map(Some)
            }
        }
    }

    fn describe(
        &self,
        scenario: &Scenario,
        offered: Offered,
        ranged: Ranged,
    ) -> Result<Outcome, Refusal> {
        let model = self.predictor.model;
        let Ranged {
            prediction,
            throughput,
            response_time,
        } = ranged;
        let sizing = sizing::size(self.predictor, self.criterion, &offered)?;
        let extrapolation = offered.extrapolation(model);
        let mut warnings = solver_warnings(&prediction);
        warnings.extend(self.method_warning(&offered, &prediction)?);
        warnings.extend(
            sizing
                .iter()
                .flat_map(|sizing| replicas::out_of_reach(model, sizing)),
        );
        if extrapolation > FAR {
            warnings.push(format!(
                "this is {} times the heaviest load seen; limits that the history never reached are not in the model",
                units::number(extrapolation)
            ));
        }
        let percentile = self.criterion.percentile.as_ref();
        let name = |station: usize| model.stations[station].name.clone();
        let class = |class: usize| ClassOutcome {
            users: offered.class_users(model, class),
            throughput: prediction.throughputs[class],
            response_time: prediction.response_times[class],
            response_time_p95: self.p95.of_class(model, &offered, &prediction, class),
            response_time_percentile: percentile
                .and_then(|percentile| percentile.of_class(model, &offered, &prediction, class)),
        };
        let station = |station: usize| {
            let recommended = sizing.as_ref().and_then(|sizing| sizing.settings[station]);
            StationOutcome {
                utilization: prediction.utilization(model, station),
                queue_length: prediction.jobs(station),
                recommended_servers: recommended
                    .map(|setting| (setting.servers - 1e-9).ceil() as u32),
                recommended_replicas: recommended
                    .and_then(|setting| Some(setting.replicas? as u32)),
            }
        };
        let is_exact = prediction.solution().is_some_and(|solution| solution.exact);
        Ok(Outcome {
            scenario: scenario.to_string(),
            users: offered.users(model),
            saturated: prediction.is_saturated(),
            meets_objective: self.meets_objective(&offered, &prediction)?,
            throughput: prediction.throughput(),
            throughput_low: throughput.low,
            throughput_high: throughput.high,
            response_time: prediction.response_time(),
            response_time_low: response_time.low,
            response_time_high: response_time.high,
            response_time_p95: self.p95.overall(model, &offered, &prediction),
            response_time_percentile: percentile
                .and_then(|percentile| percentile.overall(model, &offered, &prediction)),
            extrapolation,
            method: method_name(&prediction),
            exact: is_exact && model.stations.iter().all(Station::is_product_form),
            bottleneck: name(prediction.bottleneck()),
            next_bottleneck: sizing.as_ref().map(|sizing| name(sizing.next_bottleneck)),
            warnings,
            classes: describe::by_class(model, class),
            stations: describe::by_station(model, station),
        })
    }
}
