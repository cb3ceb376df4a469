//! Would the model have been right? Fit on the lighter load, and predict the heavier.
//!
//! A straight line is given the same test: throughput in step with users, utilization in step
//! with throughput, and response time as it was.

use serde::{Deserialize, Serialize};

use super::interval::Ranged;
use super::offered::Offered;
use super::predict::Predictor;
use crate::estimate::{Estimate, Evidence, Measurement, Model, Step, Table, grouped_by_load};
use crate::queueing::Method;
use crate::{stats, units};

/// The share of the steps that the fit sees.
const LIGHTER: f64 = 0.6;
const FEWEST_STEPS: usize = 16;
/// The heavier steps must be this many times the lighter for the test to mean anything.
const LEAST_REACH: f64 = 1.15;
/// The median errors past which a model fails, on top of the scatter of single steps. A miss in
/// throughput or response time is forgiven if the interval had owned up to it.
const MOST_THROUGHPUT_ERROR: f64 = 0.15;
const MOST_RESPONSE_TIME_ERROR: f64 = 0.5;
const MOST_UTILIZATION_ERROR: f64 = 0.1;

/// Stored in the state folder, and printed as JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Backtest {
    /// The heaviest throughput that the fit saw.
    pub fitted_up_to: f64,
    /// The largest of the model's `errors`.
    pub error: f64,
    /// Median relative errors over the levels.
    pub errors: Figures,
    pub straight_line_errors: Figures,
    pub levels: Vec<Level>,
    /// Why the model failed, if it did.
    pub failure: Option<String>,
}

/// One level of load that the fit did not see.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Level {
    pub users: Option<f64>,
    pub measured: Figures,
    pub predicted: Figures,
    pub straight_line: Figures,
    /// Whether the intervals held the measured throughput and response time.
    pub within_interval: bool,
}

/// What can be compared. A figure that is not measured, or that is the test's input, is `None`.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Figures {
    pub throughput: Option<f64>,
    pub response_time: Option<f64>,
    /// At the busiest station.
    pub utilization: Option<f64>,
}

impl Backtest {
    /// Errs with the reason why the history allows no test.
    pub fn of_history(evidence: &Evidence, estimate: &Estimate) -> Result<Self, String> {
        let load = |step: &&Step| estimate.workload.load(step);
        let active: Vec<&Step> = estimate
            .steps
            .iter()
            .copied()
            .filter(|step| step.throughput() > 0.0)
            .collect();
        if active.len() < FEWEST_STEPS {
            return Err(format!(
                "it needs {FEWEST_STEPS} steps under load, and there are {}",
                active.len()
            ));
        }
        let mut cut = stats::quantile(active.iter().map(load), LIGHTER).unwrap_or(0.0);
        let top = stats::quantile(active.iter().map(load), 0.97).unwrap_or(0.0);
        // Where most steps are at the top, as on a plateau, the cut goes below it.
        cut = cut.min(top / LEAST_REACH);
        let (light, heavy): (Vec<&Step>, Vec<&Step>) =
            estimate.steps.iter().partition(|step| load(step) <= cut);
        if 3 * light.iter().filter(|step| step.throughput() > 0.0).count() < active.len() {
            return Err(
                "the load varies too little to have a lighter and a heavier part".to_owned(),
            );
        }
        let model = evidence
            .estimate_from(&light, &estimate.model)
            .map_err(|error| format!("the lighter steps alone give no model: {error}"))?;
        let rates = estimate.model.throughputs();
        let watched = estimate
            .model
            .stations
            .iter()
            .enumerate()
            .filter(|(place, station)| {
                station.watched
                    && station.curve.is_none()
                    && active
                        .iter()
                        .any(|step| step.stations[*place].busy.is_some())
            });
        let station = watched
            .max_by(|left, right| {
                left.1
                    .utilization(&rates)
                    .total_cmp(&right.1.utilization(&rates))
            })
            .map(|(place, _)| place);
        let points = light
            .iter()
            .filter_map(|step| Some((step.throughput(), step.stations[station?].busy?)));
        let miss = |step: &&Step| {
            let (fitted, busy) = (&model.stations[station?], step.stations[station?].busy?);
            Some(busy / (fitted.utilization(&step.throughputs) * fitted.peak()) - 1.0)
                .filter(|miss| miss.is_finite())
        };
        let test = Test {
            scatter: Figures {
                throughput: jitter(
                    light
                        .iter()
                        .filter_map(|step| Some(step.throughput() / step.users()?)),
                ),
                response_time: jitter(light.iter().filter_map(|step| step.response_time())),
                utilization: stats::spread(light.iter().filter_map(miss)),
            },
            busy_line: Line::through(points.collect()),
            model,
            station,
        };
        let groups = grouped_by_load(&heavy, 5.min(heavy.len() / 3).max(1), load);
        test.conclude(
            groups
                .iter()
                .filter_map(|steps| test.of_steps(steps, estimate))
                .collect(),
        )
    }

    /// Hands the verdict to the model of the whole history, and widens its intervals by the misses.
    pub fn inform(&self, model: &mut Model) {
        model.findings.doubts.extend(self.failure.clone());
        // The whole history has seen the heavier steps, so it misses by about half as much.
        let half = |error: Option<f64>| error.unwrap_or(0.0).min(1.0) / 2.0;
        for station in model
            .stations
            .iter_mut()
            .filter(|station| station.curve.is_none())
        {
            station.demand_error = station.demand_error.hypot(half(self.errors.utilization));
        }
        model.response_time_error = model
            .response_time_error
            .hypot(half(self.errors.response_time));
    }

    pub fn of_table(table: &Table) -> Result<Self, String> {
        let (light, heavy) = table.halves().ok_or("it needs five levels of users")?;
        let test = Test {
            model: light.estimate().map_err(|error| error.to_string())?,
            station: None,
            busy_line: None,
            scatter: Figures::default(),
        };
        let level = |measured: &Measurement| {
            let figures = Figures {
                throughput: Some(measured.throughput),
                response_time: measured.response_time,
                utilization: None,
            };
            test.level(&test.model, &Offered::new(vec![measured.users?]), figures)
        };
        // The whole table is what the model follows, so a poor half says nothing against it.
        test.conclude(heavy.iter().filter_map(level).collect())
            .map(|backtest| Self {
                failure: None,
                ..backtest
            })
    }
}

/// The model of the lighter load.
struct Test {
    model: Model,
    /// The station whose utilization is compared.
    station: Option<usize>,
    busy_line: Option<Line>,
    /// The relative noise of one of the lighter steps.
    scatter: Figures,
}

impl Test {
    fn of_steps(&self, steps: &[&Step], estimate: &Estimate) -> Option<Level> {
        // Steps with other server counts would be another system.
        let typical = steps.get(steps.len() / 2)?;
        let alike = |step: &&Step| {
            step.stations
                .iter()
                .zip(&typical.stations)
                .all(|(own, other)| (own.servers / other.servers - 1.0).abs() < 0.05)
        };
        let steps: Vec<&Step> = steps.iter().copied().filter(alike).collect();
        let mut model = self.model.clone();
        model
            .stations
            .iter_mut()
            .zip(&typical.stations)
            .for_each(|(station, seen)| station.servers = seen.servers);

        let mean = |value: &dyn Fn(&Step) -> Option<f64>| {
            stats::mean(steps.iter().filter_map(|step| value(step)))
        };
        // Bursts are part of the mean. Otherwise an outlier is a stray job.
        let bursty = model
            .stations
            .iter()
            .any(|station| station.variability().is_some());
        let usual = |value: &dyn Fn(&Step) -> Option<f64>| {
            if bursty {
                mean(value)
            } else {
                stats::median(steps.iter().filter_map(|step| value(step)))
            }
        };
        let throughput = mean(&|step| Some(step.throughput()))?;
        let measured = Figures {
            throughput: Some(throughput),
            response_time: usual(&Step::response_time),
            utilization: None,
        };
        let mut level = self.level(
            &model,
            &Offered::new(estimate.workload.mean_amounts(&steps)),
            measured,
        )?;
        if let Some(place) = self.station {
            let station = &model.stations[place];
            let explained = |step: &Step| {
                Some(station.utilization(&step.throughputs)).filter(|&share| share > 0.0)
            };
            let miss = usual(&|step| {
                Some(step.stations[place].busy? / station.servers / explained(step)?)
            });
            level.predicted.utilization = mean(&explained);
            level.measured.utilization = level
                .predicted
                .utilization
                .zip(miss)
                .map(|(predicted, miss)| predicted * miss);
            level.straight_line.utilization = self
                .busy_line
                .map(|line| line.at(throughput) / station.servers);
        }
        Some(level)
    }

    fn level(&self, model: &Model, offered: &Offered, measured: Figures) -> Option<Level> {
        let ranged = Ranged::at(
            Predictor {
                model,
                method: Method::Auto,
                quick: true,
                deadline: None,
            },
            offered,
            0.0,
        )
        .ok()?;
        let (users, heaviest) = (offered.users(model), model.heaviest());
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
                    .zip(heaviest.users.filter(|&seen| seen > 0.0))
                    .map(|(users, seen)| heaviest.throughput * users / seen),
                response_time: heaviest.response_time,
                utilization: None,
            },
            within_interval: measured
                .response_time
                .is_none_or(|time| ranged.response_time.holds(time))
                && measured
                    .throughput
                    .filter(|_| users.is_some())
                    .is_none_or(|throughput| ranged.throughput.holds(throughput)),
        })
    }

    fn conclude(&self, levels: Vec<Level>) -> Result<Backtest, String> {
        let errors = median_errors(&levels, |level| level.predicted);
        let error = [errors.throughput, errors.response_time, errors.utilization]
            .into_iter()
            .flatten()
            .reduce(f64::max);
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
        let rates = self.model.throughputs();
        // A model that said only "at least" claimed nothing about the heavier load.
        let claimed = self
            .model
            .bottleneck(&rates)
            .is_some_and(|place| self.model.stations[place].has_ceiling());
        let surprised = claimed
            && 2 * levels.iter().filter(|level| !level.within_interval).count() > levels.len();
        let station = self
            .station
            .map_or("", |place| &self.model.stations[place].name);
        let misses = [
            (
                format!("utilization of station `{station}`"),
                errors.utilization.filter(|&error| {
                    error > MOST_UTILIZATION_ERROR + self.scatter.utilization.unwrap_or(0.0)
                }),
            ),
            (
                "throughput".to_owned(),
                errors.throughput.filter(|&error| {
                    surprised
                        && error > MOST_THROUGHPUT_ERROR + self.scatter.throughput.unwrap_or(0.0)
                }),
            ),
            (
                "response time".to_owned(),
                errors.response_time.filter(|&error| {
                    surprised
                        && error
                            > MOST_RESPONSE_TIME_ERROR + self.scatter.response_time.unwrap_or(0.0)
                }),
            ),
        ];
        let (figure, error) = misses
            .into_iter()
            .find_map(|(figure, error)| Some((figure, error?)))?;
        Some(format!(
            "the backtest failed: fitted on the lighter steps, the model missed the {figure} at the heavier ones by {}; \
             `loadcast backtest` shows where",
            units::percent(error)
        ))
    }
}

/// The relative noise of a signal from one step to the next.
fn jitter(values: impl Iterator<Item = f64>) -> Option<f64> {
    let logs: Vec<f64> = values.map(f64::ln).filter(|log| log.is_finite()).collect();
    stats::jitter(&logs)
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

/// An ordinary least-squares line.
#[derive(Clone, Copy)]
struct Line {
    centre: (f64, f64),
    slope: f64,
}

impl Line {
    fn through(points: Vec<(f64, f64)>) -> Option<Self> {
        let centre = (
            stats::mean(points.iter().map(|point| point.0))?,
            stats::mean(points.iter().map(|point| point.1))?,
        );
        let slopes = points
            .iter()
            .filter(|point| point.0 != centre.0)
            .map(|&(x, y)| ((y - centre.1) / (x - centre.0), (x - centre.0).powi(2)));
        Some(Self {
            centre,
            slope: stats::weighted_mean(slopes).unwrap_or(centre.1 / centre.0),
        })
    }

    fn at(self, x: f64) -> f64 {
        self.centre.1 + self.slope * (x - self.centre.0)
    }
}
