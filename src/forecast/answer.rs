//! Puts a question to a system, and gathers the forecast.

use super::analysis::Analysis;
use super::capacity::{RangedLimits, short_of_replicas, weakest_station};
use super::criterion::Criterion;
use super::dates::{self, Future};
use super::offered::Offered;
use super::outcome::{Forecaster, method_name, solver_warnings};
use super::percentile::Percentile;
use super::predict::{Predictor, Solver};
use super::question::Question;
use super::refusal::Refusal;
use super::report::Forecast;
use super::scenario::Scenario;
use super::{change, describe, plotted, replicas, sizing, summary};
use crate::model::{Estimate, Model};
use crate::queueing::{Method, limits};

impl Analysis {
    pub fn answer(&self, question: &Question) -> Result<Forecast, Refusal> {
        let is_ceiling = |name: &str| {
            let mut stations = self.model().into_iter().flat_map(|model| &model.stations);
            stations.any(|station| station.is_resource() && station.name == name)
        };
        let resources = self.resources.iter();
        let resources = resources.map(|own| {
            (
                own.name.clone(),
                own.report(self.now, is_ceiling(&own.name)),
            )
        });
        let mut forecast = Forecast {
            doubts: self.all_doubts(),
            warnings: self.all_warnings(),
            objective: question.objective,
            resources: resources.collect(),
            backtest: self.backtest.clone().ok(),
            ..Forecast::default()
        };
        if let Some(estimate) = &self.estimate {
            self.forecast_load(estimate, question, &mut forecast)?;
        }
        let first = dates::first_limit(&forecast.capacity, &forecast.resources);
        if self.estimate.is_none() {
            let fullest = self.resources.iter().max_by(|left, right| {
                (left.used / left.limit).total_cmp(&(right.used / right.limit))
            });
            let name = first
                .as_ref()
                .map(|first| &first.name)
                .or(fullest.map(|own| &own.name));
            forecast.capacity.bottleneck = name.cloned().unwrap_or_default();
        }
        forecast.capacity.first_limit = first;
        forecast.summary = summary::summary(&forecast);
        Ok(forecast)
    }

    /// Fills in all that the model of the requests has to say.
    fn forecast_load(
        &self,
        estimate: &Estimate,
        question: &Question,
        forecast: &mut Forecast,
    ) -> Result<(), Refusal> {
        let (model, draws) = change::applied(&question.changes, estimate)?;
        let (model, draws) = (&model, draws.as_slice());
        let predictor = Predictor {
            model,
            solver: match question.method {
                Method::Auto if question.quick => Solver::Quick,
                method => Solver::Method(method),
            },
            deadline: question.deadline,
        };
        // Histograms were measured on the system as it is, so they calibrate the unchanged model.
        let as_measured = estimate.model.as_measured();
        let as_measured = predictor.roughly(&as_measured);
        let criterion = &Criterion::new(as_measured, question.objective);
        let forecaster = Forecaster {
            predictor,
            draws,
            criterion,
            p95: &Percentile::calibrated(as_measured, 0.95),
            weakest: weakest_station(model, criterion),
            future: self
                .growth
                .as_ref()
                .and_then(|growth| Future::of(model, growth)),
        };
        let today = predictor.at(&Offered::today(model))?;
        forecast.warnings.extend(solver_warnings(&today));
        let limits = self.forecast_capacity(forecaster, !question.changes.is_empty(), forecast)?;

        let scenarios = scenarios(question, model);
        forecast.forecasts.reserve_exact(scenarios.len());
        for scenario in &scenarios {
            let Some(mut outcome) = forecaster.outcome(scenario)? else {
                forecast.warnings.push(format!(
                    "`{scenario}` is left out: it needs a week of `trend` history"
                ));
                continue;
            };
            outcome
                .warnings
                .retain(|warning| !forecast.warnings.contains(warning));
            forecast.forecasts.push(outcome);
        }
        let needed = match model
            .stations
            .iter()
            .any(|own| own.setting.replicas.is_some())
        {
            true => sizing::size(predictor, criterion, &Offered::today(model))?,
            false => None,
        };
        let costs = self.growth.iter().flat_map(|growth| &growth.costs);
        forecast.method = Some(method_name(&today));
        forecast.load_test = model.load_test;
        forecast.today = describe::today(model, &as_measured.at(&Offered::today(model))?);
        forecast.classes = describe::classes(model);
        forecast.stations = describe::stations(model, needed.as_ref(), costs)?;
        forecast.curve = plotted::curve(predictor.roughly(model), draws, &limits)?;
        forecast.to_narrow = estimate.advice.as_ref().map(ToString::to_string);
        forecast.measured = describe::measured(model);
        Ok(())
    }

    /// Capacity and its date, with the objective's spare replicas lost.
    fn forecast_capacity(
        &self,
        forecaster: Forecaster,
        changed: bool,
        forecast: &mut Forecast,
    ) -> Result<RangedLimits, Refusal> {
        let Forecaster {
            predictor,
            draws,
            criterion,
            weakest,
            ..
        } = forecaster;
        let short = |model| short_of_replicas(model, weakest, criterion.objective.spare_replicas);
        let model = &*short(predictor.model);
        let short_draws: Option<Vec<Model>> =
            weakest.map(|_| draws.iter().map(|draw| short(draw).into_owned()).collect());
        let draws = short_draws.as_deref().unwrap_or(draws);
        let limits =
            RangedLimits::find(Predictor { model, ..predictor }, draws, criterion, changed)?;
        forecast.warnings.extend(limits.warnings(model, criterion));
        forecast.warnings.extend(replicas::late_autoscalers(
            predictor.model,
            criterion,
            &limits.best,
        ));
        forecast.capacity = limits.capacity(model);
        if let Some(growth) = &self.growth {
            let (history, capacity) = ((growth.peaks.as_slice(), self.now), &mut forecast.capacity);
            capacity.history_needed_seconds = growth.traffic.err().map(|short| short.needs);
            forecast.peaks = Future::of(model, growth)
                .map(|future| future.date(criterion, &limits, history, capacity));
        }
        Ok(limits)
    }
}

fn scenarios(question: &Question, model: &Model) -> Vec<Scenario> {
    match model.users() {
        _ if !question.scenarios.is_empty() => question.scenarios.clone(),
        Some(users) if model.load_test => [1.0, 1.5, 2.0]
            .map(|factor| Scenario::Users((factor * users).clamp(1.0, limits::USERS.into()) as u32))
            .to_vec(),
        _ => [1.25, 1.5, 2.0].map(Scenario::Load).to_vec(),
    }
}
