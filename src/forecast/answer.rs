//! Puts a question to a model, and gathers the forecast.

use super::capacity::{Judge, Limits};
use super::interval::Ranged;
use super::offered::Offered;
use super::percentile::Percentile;
use super::predict::{Prediction, Predictor};
use super::question::{Question, Refusal, Scenario};
use super::report::{ClassOutcome, CurvePoint, Forecast, Outcome, StationOutcome};
use super::trend::Trend;
use super::{Basis, describe, outlook, sizing, summary};
use crate::estimate::Model;
use crate::queueing::{Method, limits};
use crate::units;

/// A scenario this far past the heaviest measured load says so.
const FAR: f64 = 1.5;
/// So does a method whose response time differs from `auto`'s by this factor.
const ASTRAY: f64 = 1.25;
/// About how many points the curve has.
const CURVE_POINTS: f64 = 20.0;
const MOST_USERS: f64 = limits::USERS as f64;

impl Basis {
    pub fn answer(&self, question: &Question) -> Result<Forecast, Refusal> {
        let mut model = self.model.clone();
        question
            .changes
            .iter()
            .try_for_each(|change| change.apply(&mut model))?;
        let model = &model;
        let predictor = Predictor {
            model,
            method: question.method,
            quick: question.quick,
            deadline: question.deadline,
        };
        // Histograms were measured on the system as it is, so they calibrate the unchanged model.
        let as_measured = self.model.as_measured();
        let as_measured = predictor.roughly(&as_measured);
        let forecaster = Forecaster {
            predictor,
            judge: Judge::new(as_measured, question.objective),
            p95: Percentile::calibrated(as_measured, 0.95),
            trend: self.trend.as_ref(),
        };

        let today = predictor.at(&Offered::today(model))?;
        let mut warnings = model.findings.warnings.clone();
        warnings.extend(solver_warnings(&today));
        let (limits, capacity) = outlook::capacity(
            predictor,
            &forecaster.judge,
            forecaster.trend,
            !question.changes.is_empty(),
            &mut warnings,
        )?;
        let mut forecasts = Vec::new();
        for scenario in &scenarios(question, model) {
            match forecaster.outcome(scenario)? {
                Some(outcome) => forecasts.push(outcome),
                None => warnings.push(format!(
                    "`{scenario}` is left out: it needs a week of `trend` history"
                )),
            }
        }
        for outcome in &mut forecasts {
            outcome
                .warnings
                .retain(|warning| !warnings.contains(warning));
        }
        let mut forecast = Forecast {
            summary: String::new(),
            doubts: model.findings.doubts.clone(),
            warnings,
            method: today.solution.method.name(),
            load_test: model.load_test,
            objective: question.objective,
            today: describe::today(model, &as_measured.at(&Offered::today(model))?),
            classes: describe::classes(model),
            stations: describe::stations(model),
            curve: curve(predictor.roughly(model), &limits, capacity.lower_bound)?,
            capacity,
            forecasts,
            backtest: self.backtest.clone().ok(),
            measured: model.measured.clone(),
        };
        forecast.summary = summary::summary(&forecast);
        Ok(forecast)
    }
}

fn scenarios(question: &Question, model: &Model) -> Vec<Scenario> {
    match model.users() {
        _ if !question.scenarios.is_empty() => question.scenarios.clone(),
        Some(users) if model.load_test => [1.0, 1.5, 2.0]
            .map(|factor| Scenario::Users((factor * users).clamp(1.0, MOST_USERS) as u32))
            .to_vec(),
        _ => [1.25, 1.5, 2.0].map(Scenario::Load).to_vec(),
    }
}

fn solver_warnings(prediction: &Prediction) -> Vec<String> {
    let mut warnings = prediction.solution.warnings.clone();
    if !prediction.solution.converged {
        warnings.push(format!(
            "method `{}` did not settle, so its figures are rough",
            prediction.solution.method
        ));
    }
    warnings
}

struct Forecaster<'a> {
    predictor: Predictor<'a>,
    judge: Judge,
    p95: Percentile,
    trend: Option<&'a Trend>,
}

impl Forecaster<'_> {
    /// Says so when an approximation that was asked for by name strays from `auto`.
    fn method_warning(
        &self,
        offered: &Offered,
        prediction: &Prediction,
    ) -> Result<Option<String>, Refusal> {
        let Predictor { model, method, .. } = self.predictor;
        if method == Method::Auto || prediction.solution.exact {
            return Ok(None);
        }
        let usual = self.predictor.roughly(model).at(offered)?;
        let times = prediction.response_time().zip(usual.response_time());
        let astray = times.filter(|(own, usual)| own.max(*usual) > ASTRAY * own.min(*usual));
        Ok(astray.map(|(own, usual)| {
            format!(
                "method `{method}` gives a response time of {}, where `auto` gives {}",
                units::duration(own),
                units::duration(usual)
            )
        }))
    }

    /// `None` for a horizon without a trend.
    fn outcome(&self, scenario: &Scenario) -> Result<Option<Outcome>, Refusal> {
        let model = self.predictor.model;
        let offered = Offered::of(model, scenario)?;
        let (offered, load_error) = match (scenario, self.trend) {
            (Scenario::Horizon { seconds, .. }, Some(trend)) => {
                let (peak, error) = trend.busiest_day(*seconds);
                (offered.times(peak / model.throughput()), error)
            }
            (Scenario::Horizon { .. }, None) => return Ok(None),
            _ => (offered, 0.0),
        };
        let Ranged {
            prediction,
            throughput,
            response_time,
        } = Ranged::at(self.predictor, &offered, load_error)?;
        let sizing = sizing::size(self.predictor, &self.judge, &offered)?;
        let extrapolation = offered.extrapolation(model);
        let mut warnings = solver_warnings(&prediction);
        warnings.extend(self.method_warning(&offered, &prediction)?);
        if extrapolation > FAR {
            warnings.push(format!(
                "this is {} times the heaviest load seen; limits that the history never reached are not in the model",
                units::number(extrapolation)
            ));
        }
        let percentile = self.judge.percentile.as_ref();
        let name = |station: usize| model.stations[station].name.clone();
        let class = |class: usize| ClassOutcome {
            users: offered.class_users(model, class),
            throughput: prediction.throughputs[class],
            response_time: prediction.solution.classes[class].response_time,
            response_time_p95: self.p95.of_class(model, &offered, &prediction, class),
            response_time_percentile: percentile
                .and_then(|percentile| percentile.of_class(model, &offered, &prediction, class)),
        };
        let station = |station: usize| StationOutcome {
            utilization: prediction.utilizations[station],
            queue_length: prediction.solution.stations[station].queue_length,
            recommended_servers: sizing.as_ref().and_then(|sizing| sizing.servers[station]),
        };
        Ok(Some(Outcome {
            scenario: scenario.to_string(),
            users: offered.users(model),
            saturated: prediction.is_saturated(),
            meets_objective: self.judge.accepts(model, &offered, &prediction),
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
            method: prediction.solution.method.name(),
            exact: prediction.solution.exact,
            bottleneck: name(prediction.bottleneck()),
            next_bottleneck: sizing.as_ref().map(|sizing| name(sizing.next_bottleneck)),
            warnings,
            classes: describe::by_class(model, class),
            stations: describe::by_station(model, station),
        }))
    }
}

/// The model at round loads, so that a gauge's labels stay put while the estimates wobble.
fn curve(
    predictor: Predictor,
    limits: &Limits,
    lower_bound: bool,
) -> Result<Vec<CurvePoint>, Refusal> {
    let model = predictor.model;
    let today = Offered::today(model);
    let unit = model.users().unwrap_or(model.throughput());
    let knee = today.knee(model).unwrap_or(1.0);
    let seen = 1.0 / today.extrapolation(model);
    let reach = match model.users() {
        _ if lower_bound => 2.0 * seen,
        Some(_) => (1.6 * knee).max(1.2 * limits.factor.min(4.0 * knee)),
        None => 1.05 * knee,
    };
    let (least, most) = match model.users() {
        Some(_) => (1.0, MOST_USERS),
        None => (1e-9, 1e13),
    };
    let top = (unit * reach.max(1.1 * seen)).min(most);
    let (digit, exponent) = round_step((top / CURVE_POINTS).max(least));
    let load = |rank: u32| {
        let whole = f64::from(rank * digit);
        if exponent < 0 {
            whole / 10f64.powi(-exponent)
        } else {
            whole * 10f64.powi(exponent)
        }
    };
    let point = |load: f64| {
        let Ranged {
            prediction,
            throughput,
            response_time,
        } = Ranged::at(predictor, &today.times(load / unit), 0.0)?;
        Ok(CurvePoint {
            load,
            throughput: prediction.throughput(),
            throughput_low: throughput.low,
            throughput_high: throughput.high,
            response_time: prediction.response_time(),
            response_time_low: response_time.low,
            response_time_high: response_time.high,
            utilizations: prediction.utilizations,
        })
    };
    (1..=(top / load(1)).ceil().clamp(4.0, 2.0 * CURVE_POINTS) as u32)
        .map(load)
        .map(point)
        .collect()
}

/// The 1, 2 or 5 times a power of ten that lies nearest to `step`.
fn round_step(step: f64) -> (u32, i32) {
    let exponent = step.log10().floor() as i32;
    match step / 10f64.powi(exponent) {
        ..1.4 => (1, exponent),
        ..3.2 => (2, exponent),
        ..7.0 => (5, exponent),
        _ => (1, exponent + 1),
    }
}
