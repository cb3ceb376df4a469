//! Would the model have been right? Fit on the lighter load, and predict the heavier.
//!
//! A straight line is given the same test: throughput in step with users, utilization in step
//! with throughput, and response time as it was.

use super::interval::{Ranged, ends};
use super::offered::Offered;
use super::predict::{Predictor, Solver};
use super::report::{Backtest, Figures, Level};
use crate::estimate::{Fitted, History, Loads, Part, Step, Workload, at_step};
use crate::model::{Estimate, Model, Response};
use crate::stats::{self, Line, grouped_by_load};
use crate::units;

/// The share of the steps that the fit sees.
const LIGHTER: f64 = 0.6;
const FEWEST_STEPS: usize = 12;
/// The heavier steps must be this many times the lighter for the test to mean anything.
const LEAST_REACH: f64 = 1.1;
/// A median error past this fails, whatever the intervals said.
const FAR_OFF: f64 = 0.3;
/// So does one past these, beside the noise of a step, that the intervals had not owned up to.
const MOST_THROUGHPUT_ERROR: f64 = 0.1;
const MOST_UTILIZATION_ERROR: f64 = 0.1;
const MOST_RESPONSE_TIME_ERROR: f64 = 0.2;

/// Errs with the reason why the history allows no test.
pub fn of_history(history: &History, whole: &Fitted) -> Result<Backtest, String> {
    // A release between the two parts would be no fault of the model's.
    let epoch = |step: &Step| whole.releases.partition_point(|&time| time <= step.time);
    let epochs = history
        .steps
        .chunk_by(|left, right| epoch(left) == epoch(right));
    let steps: Vec<&Step> = epochs
        .max_by_key(|steps| steps.len())
        .into_iter()
        .flatten()
        .collect();
    let (light, heavy) = split(&steps, &whole.workload)?;
    let part = Part::Some {
        steps: &light,
        whole: &whole.estimate.model,
    };
    let lighter = history
        .fit(part)
        .map_err(|error| format!("the lighter steps alone give no model: {error}"))?;

    let model = whole.estimate.model.as_measured();
    let today = model.response(&model.throughputs(), &[]);
    let station = (0..history.observations.stations.len())
        .filter(|&station| {
            light
                .iter()
                .any(|step| step.stations[station].busy.is_some())
        })
        .max_by(|&left, &right| {
            today.stations[left]
                .pressure
                .total_cmp(&today.stations[right].pressure)
        });
    let points = light
        .iter()
        .filter_map(|step| Some((step.throughput(), step.stations[station?].busy?)));
    let mut test = Test {
        station,
        busy_line: Line::through(&points.collect::<Vec<_>>()),
        scatter: Figures {
            throughput: jitter(&light, |step| Some(step.throughput() / step.users()?)),
            response_time: jitter(&light, Step::response_time),
            utilization: jitter(&light, |step| {
                Some(step.stations[station?].busy? / step.throughput())
            }),
        },
        ..Test::of(lighter.estimate)
    };
    let groups = grouped_by_load(&heavy, 5.min(heavy.len() / 3).max(1), |&(_, load)| load);
    let level = |group: &Vec<(&Step, f64)>| {
        let steps: Vec<&Step> = group.iter().map(|&(step, _)| step).collect();
        test.of_steps(&steps, &whole.workload)
    };
    let levels = groups.iter().filter_map(level).collect();
    test.conclude(levels)
}

type Parts<'a> = (Vec<&'a Step>, Vec<(&'a Step, f64)>);

/// The lighter steps, and the heavier ones with their loads.
fn split<'a>(steps: &[&'a Step], workload: &Workload) -> Result<Parts<'a>, String> {
    // Counted users go on rising where throughput stops at saturation.
    let users: Option<Vec<f64>> = steps.iter().map(|step| step.users()).collect();
    let loads = users.unwrap_or_else(|| Loads::of(steps, &workload.split).values);
    let steps = || steps.iter().copied().zip(loads.iter().copied());
    let active = || {
        steps()
            .filter(|(step, _)| step.throughput() > 0.0)
            .map(|(_, load)| load)
    };
    let count = active().count();
    if count < FEWEST_STEPS {
        return Err(format!(
            "it needs {FEWEST_STEPS} steps under load, and there are {count}"
        ));
    }
    let quantile = |share| stats::quantile(active(), share).unwrap_or(0.0);
    // Where most steps are at the top, as on a plateau, the cut goes below it.
    let cut = quantile(LIGHTER).min(quantile(0.97) / LEAST_REACH);
    if active().filter(|&load| load <= cut).count() < (count / 10).max(FEWEST_STEPS / 2) {
        return Err("the load varies too little to have a lighter and a heavier part".to_owned());
    }
    let light: Vec<f64> = active().filter(|&load| load <= cut).collect();
    // One level of load cannot tell background from demand, so the fit is shown a few heavier steps.
    let (is_one_level, mut heavier) = (!Loads::vary(&light), 0);
    let level = stats::mean(light).unwrap_or(cut);
    let is_fitted = |&(_, load): &(&Step, f64)| {
        heavier += usize::from(load > cut);
        load <= cut || (is_one_level && load > 1.5 * level && heavier % 4 == 0)
    };
    let (light, heavy): (Vec<_>, Vec<_>) = steps().partition(is_fitted);
    Ok((light.into_iter().map(|(step, _)| step).collect(), heavy))
}

/// The model of the lighter load.
pub struct Test {
    model: Model,
    draws: Vec<Model>,
    /// The station whose utilization is compared.
    station: Option<usize>,
    busy_line: Option<Line>,
    /// The relative noise of one of the lighter steps.
    scatter: Figures,
}

impl Test {
    pub fn of(lighter: Estimate) -> Self {
        Self {
            draws: lighter.posterior.draws(&lighter.model),
            model: lighter.model,
            station: None,
            busy_line: None,
            scatter: Figures::default(),
        }
    }

    fn of_steps(&mut self, steps: &[&Step], workload: &Workload) -> Option<Level> {
        // Steps with other server counts would be another system.
        let typical = *steps.get(steps.len() / 2)?;
        let alike = |step: &&Step| {
            let mut stations = step.stations.iter().zip(&typical.stations);
            stations.all(|(own, other)| (own.servers / other.servers - 1.0).abs() < 0.05)
        };
        let steps: Vec<&Step> = steps.iter().copied().filter(alike).collect();
        let mean = |value: &dyn Fn(&Step) -> Option<f64>| {
            stats::mean(steps.iter().filter_map(|step| value(step)))
        };
        // Bursts are part of the mean. Otherwise an outlier is a stray job.
        let bursty = self
            .model
            .stations
            .iter()
            .any(|own| own.variability.is_some());
        let usual = |value: &dyn Fn(&Step) -> Option<f64>| match bursty {
            true => mean(value),
            false => stats::median(steps.iter().filter_map(|step| value(step))),
        };
        let throughput = mean(&|step| Some(step.throughput()))?;
        let measured = Figures {
            throughput: Some(throughput),
            response_time: usual(&Step::response_time),
            utilization: None,
        };
        let offered = Offered::new(workload.mean_amounts(&steps)?);
        for model in self.draws.iter_mut().chain([&mut self.model]) {
            at_step(model, typical);
        }
        let mut level = self.level(&offered, measured)?;

        if let Some(station) = self.station {
            let servers = typical.stations[station].servers;
            let (mut model, mut response) = (self.model.clone(), Response::default());
            let mut modelled = |step: &Step| {
                at_step(&mut model, step);
                model.respond(
                    &step.throughputs,
                    &workload.users_by_class(step),
                    &mut response,
                );
                (response.stations[station].busy / servers).min(1.0)
            };
            let shares: Vec<(&Step, f64)> =
                steps.iter().map(|&step| (step, modelled(step))).collect();
            let misses = shares.iter().filter_map(|(step, share)| {
                Some(step.stations[station].busy? / servers / share).filter(|miss| miss.is_finite())
            });
            let miss = if bursty {
                stats::mean(misses)
            } else {
                stats::median(misses)
            };
            let predicted = stats::mean(shares.iter().map(|&(_, share)| share));
            level.predicted.utilization = predicted;
            level.measured.utilization = predicted
                .zip(miss)
                .map(|(predicted, miss)| predicted * miss);
            let rates: Option<Vec<f64>> = (0..model.classes.len())
                .map(|class| mean(&|step| Some(step.throughputs[class])))
                .collect();
            let (rates, measured) = (rates?, level.measured.utilization);
            let shares = self.draws.iter().map(|draw| {
                draw.respond(&rates, &[], &mut response);
                (response.stations[station].busy / servers).min(1.0)
            });
            let shares: Vec<f64> = shares.collect();
            let [low, high] = ends(shares.iter().copied()).map(|end| shares[end]);
            level.within_interval &=
                measured.is_none_or(|measured| (low..=high).contains(&measured));
            level.straight_line.utilization =
                self.busy_line.map(|line| line.at(throughput) / servers);
        }
        Some(level)
    }

    /// The forecast of `offered` beside what was `measured`.
    pub fn level(&self, offered: &Offered, measured: Figures) -> Option<Level> {
        let model = &self.model;
        let predictor = Predictor {
            model,
            solver: Solver::Quick,
            deadline: None,
        };
        let ranged = Ranged::at(predictor, &self.draws, offered).ok()?;
        let (users, heaviest) = (offered.users(model), model.heaviest());
        let seen = heaviest.users.filter(|&seen| seen > 0.0);
        let throughput = measured.throughput.filter(|_| users.is_some());
        Some(Level {
            users,
            measured,
            predicted: Figures {
                throughput: users.map(|_| ranged.prediction.throughput()),
                response_time: ranged.prediction.response_time(),
                utilization: None,
            },
            straight_line: Figures {
                throughput: users
                    .zip(seen)
                    .map(|(users, seen)| heaviest.throughput * users / seen),
                response_time: heaviest.response_time,
                utilization: None,
            },
            within_interval: measured
                .response_time
                .is_none_or(|time| ranged.response_time.holds(time))
                && throughput.is_none_or(|throughput| ranged.throughput.holds(throughput)),
        })
    }

    pub fn conclude(&self, mut levels: Vec<Level>) -> Result<Backtest, String> {
        // A fleet keeps thousands.
        levels.shrink_to_fit();
        let errors = median_errors(&levels, |level| level.predicted);
        let known = [errors.throughput, errors.response_time, errors.utilization];
        let error = known.into_iter().flatten().reduce(f64::max);
        Ok(Backtest {
            fitted_up_to: self.model.heaviest().throughput,
            error: error
                .ok_or("nothing that the model predicts was measured at the heavier load")?,
            straight_line_errors: median_errors(&levels, |level| level.straight_line),
            failure: self.failure(&errors, &levels),
            errors,
            levels,
        })
    }

    fn failure(&self, errors: &Figures, levels: &[Level]) -> Option<String> {
        let is_surprised =
            2 * levels.iter().filter(|level| !level.within_interval).count() > levels.len();
        let beyond = |figure: fn(&Figures) -> Option<f64>, most: f64| {
            let most = most + figure(&self.scatter).unwrap_or(0.0);
            let fails = |&error: &f64| error > FAR_OFF || (is_surprised && error > most);
            figure(errors).filter(fails).map(units::percent)
        };
        let is_endless = |level: &&Level| {
            level.measured.response_time.is_some() && level.predicted.response_time.is_none()
        };
        let miss = if let Some(error) =
            beyond(|figures| figures.utilization, MOST_UTILIZATION_ERROR)
        {
            let station = &self.model.stations[self.station?].name;
            format!("missed the utilization of station `{station}` at the heavier ones by {error}")
        } else if let Some(error) = beyond(|figures| figures.throughput, MOST_THROUGHPUT_ERROR) {
            format!("missed the throughput at the heavier ones by {error}")
        } else if let Some(error) =
            beyond(|figures| figures.response_time, MOST_RESPONSE_TIME_ERROR)
        {
            format!("missed the response time at the heavier ones by {error}")
        } else if 2 * levels.iter().filter(is_endless).count() > levels.len() {
            "took the heavier ones for more than the system can carry".to_owned()
        } else {
            return None;
        };
        Some(format!(
            "the backtest failed: fitted on the lighter steps, the model {miss}; `loadcast backtest` shows where"
        ))
    }
}

/// The relative noise of a signal from one step to the next.
fn jitter(steps: &[&Step], value: impl Fn(&Step) -> Option<f64>) -> Option<f64> {
    let logs = steps.iter().filter_map(|step| value(step)).map(f64::ln);
    stats::jitter(&logs.filter(|log| log.is_finite()).collect::<Vec<f64>>())
}

fn median_errors(levels: &[Level], forecast: impl Fn(&Level) -> Figures) -> Figures {
    let error = |figure: fn(Figures) -> Option<f64>| {
        stats::median(levels.iter().filter_map(|level| {
            let measured = figure(level.measured).filter(|&measured| measured > 0.0)?;
            Some((figure(forecast(level))? / measured - 1.0).abs())
        }))
    };
    Figures {
        throughput: error(|figures| figures.throughput),
        response_time: error(|figures| figures.response_time),
        utilization: error(|figures| figures.utilization),
    }
}
