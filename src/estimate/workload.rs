//! The classes: today's load, think times by the response-time law, and what was measured.

use std::borrow::Cow;

use super::Unfit;
use super::curve::Point;
use super::model::{ClassModel, Findings, Histogram, Measurement, Population, StationModel};
use super::stations::StationFit;
use super::steps::{Step, grouped_by_load, sound};
use crate::observations::{ClassSignals, Observations};
use crate::{stats, units};

/// Today's load is this quantile of the window's total throughput.
const BUSY_LEVEL: f64 = 0.95;
/// The mix and the response times of today come from the steps above this quantile.
const BUSY_STEPS: f64 = 0.9;
/// Past this utilization the throughput no longer tells how long requests wait.
const CROWDED: f64 = 0.9;

/// What drives one class.
#[derive(Clone, Copy, PartialEq)]
enum Driver {
    Arrivals,
    Users {
        think_time: f64,
    },
    /// Users are counted, but without response times their think time is not known yet.
    CountedUsers,
}

pub struct Workload {
    names: Vec<String>,
    drivers: Vec<Driver>,
    /// Each class's throughput at the window's busy level.
    pub today: Vec<f64>,
    /// The relative standard error of the think times.
    pub think_time_error: f64,
}

impl Workload {
    pub fn new(
        observations: &Observations,
        steps: &[&Step],
        findings: &mut Findings,
    ) -> Result<Self, Unfit> {
        let busy = busiest(steps);
        let sums: Vec<f64> = (0..observations.classes.len())
            .map(|class| busy.iter().map(|step| step.throughputs[class]).sum())
            .collect();
        let total: f64 = sums.iter().sum();
        // A service that is idle nearly all day is judged by the hours in which it works.
        let level = |steps: &[&Step]| {
            stats::quantile(steps.iter().map(|step| step.throughput()), BUSY_LEVEL)
                .filter(|&level| level > 0.0)
        };
        let level = level(steps).or_else(|| level(&busy)).ok_or_else(|| {
            Unfit("there were no requests in the window; lengthen `window`".to_owned())
        })?;
        let mut workload = Self {
            names: observations
                .classes
                .iter()
                .map(|class| class.name.clone())
                .collect(),
            drivers: Vec::new(),
            today: sums.iter().map(|sum| level * sum / total).collect(),
            think_time_error: 0.0,
        };
        for (class, signals) in observations.classes.iter().enumerate() {
            let driver = workload.driver(signals, steps, class, findings)?;
            workload.drivers.push(driver);
        }
        Ok(workload)
    }

    fn driver(
        &mut self,
        signals: &ClassSignals,
        steps: &[&Step],
        class: usize,
        findings: &mut Findings,
    ) -> Result<Driver, Unfit> {
        let name = &signals.name;
        let measured = think_time(steps, class, |step| step.classes[class].response_time);
        match (signals.think_time, measured) {
            (Some(think_time), measured) => {
                if let Some(measured) = measured
                    .filter(|measured| (measured.mean - think_time).abs() > 0.25 * measured.cycle)
                {
                    findings.warnings.push(format!(
                        "class `{name}` has a `think_time` of {}, but its `users` suggest {}",
                        units::duration(think_time),
                        units::duration(measured.mean.max(0.0)),
                    ));
                }
                Ok(Driver::Users { think_time })
            }
            (None, Some(measured)) => {
                if measured.mean < -0.25 * measured.cycle {
                    findings.doubts.push(format!(
                        "class `{name}` has more requests in progress than `users`; check that `response_time` is in seconds"
                    ));
                }
                Ok(self.measured_driver(measured))
            }
            (None, None) if signals.users.is_none() => Ok(Driver::Arrivals),
            (None, None) if think_time(steps, class, |_| Some(0.0)).is_some() => {
                Ok(Driver::CountedUsers)
            }
            (None, None) => Err(Unfit(format!(
                "class `{name}` never has `users` while it has requests; check that signal"
            ))),
        }
    }

    fn measured_driver(&mut self, measured: ThinkTime) -> Driver {
        self.think_time_error = self.think_time_error.max(measured.error);
        // What is left of a cycle with no thinking in it is noise.
        let think_time = if measured.mean < 0.02 * measured.cycle {
            0.0
        } else {
            measured.mean
        };
        Driver::Users { think_time }
    }

    /// Where response times are not watched, takes the stations' word for them.
    pub fn infer_think_times(
        &mut self,
        steps: &[&Step],
        fits: &[StationFit],
        findings: &mut Findings,
    ) {
        for class in 0..self.drivers.len() {
            if self.drivers[class] != Driver::CountedUsers {
                continue;
            }
            let explained = |step: &Step| {
                Some(
                    fits.iter()
                        .map(|fit| fit.model.rough_residence_time(&step.throughputs, class))
                        .sum(),
                )
            };
            let calm: Vec<&Step> = steps
                .iter()
                .copied()
                .filter(|step| {
                    fits.iter()
                        .all(|fit| fit.model.utilization(&step.throughputs) < CROWDED)
                })
                .collect();
            let measured =
                think_time(&calm, class, explained).or_else(|| think_time(steps, class, explained));
            self.drivers[class] = match measured {
                Some(measured) if fits.iter().any(|fit| fit.model.watched) => {
                    self.measured_driver(measured)
                }
                _ => {
                    findings.warnings.push(format!(
                        "class `{}` has neither `response_time` nor `think_time`, so its users are taken never to pause",
                        self.names[class]
                    ));
                    Driver::Users { think_time: 0.0 }
                }
            };
        }
    }

    pub fn think_time(&self, class: usize) -> Option<f64> {
        match self.drivers[class] {
            Driver::Arrivals => None,
            Driver::Users { think_time } => Some(think_time),
            Driver::CountedUsers => Some(0.0),
        }
    }

    /// A closed class's users at a step: as counted, or by the response-time law.
    pub fn users(&self, step: &Step, class: usize) -> Option<f64> {
        let think_time = self.think_time(class)?;
        let own = step.classes[class];
        own.users.or(Some(
            step.throughputs[class] * (think_time + own.response_time.unwrap_or(0.0)),
        ))
    }

    /// Everybody's users at a step, unless some class is open.
    fn all_users(&self, step: &Step) -> Option<f64> {
        (0..self.drivers.len())
            .map(|class| self.users(step, class))
            .sum()
    }

    /// How heavy a step is: its users if every class has them, since throughput stops at saturation.
    pub fn load(&self, step: &Step) -> f64 {
        self.all_users(step).unwrap_or(step.throughput())
    }

    /// Each class's users, or else its throughput, averaged over some steps.
    pub fn mean_amounts(&self, steps: &[&Step]) -> Vec<f64> {
        let amount = |class: usize| {
            stats::mean(
                steps
                    .iter()
                    .map(|step| self.users(step, class).unwrap_or(step.throughputs[class])),
            )
        };
        (0..self.drivers.len())
            .map(|class| amount(class).unwrap_or(0.0))
            .collect()
    }

    /// A step as seen from a station that holds `jobs`, with requests weighed by `split`.
    pub fn point(&self, step: &Step, split: &[f64], jobs: f64) -> Point {
        Point {
            throughput: stats::dot(&step.throughputs, split),
            jobs,
            users: self.all_users(step).map(|users| users.max(jobs)),
            think_time: None,
        }
    }

    /// A step as seen from the whole system, taken as one station.
    pub fn system_point(&self, step: &Step, split: &[f64]) -> Option<Point> {
        if let Some(jobs) = step.in_flight() {
            return Some(self.point(step, split, jobs));
        }
        let thinkers = |class: usize| Some(step.throughputs[class] * self.think_time(class)?);
        let thinking: f64 = (0..self.drivers.len()).map(thinkers).sum::<Option<f64>>()?;
        let users = step.users()?;
        let mut point = self.point(step, split, (users - thinking).max(0.01 * users));
        point.think_time = (thinking > 0.0).then(|| thinking / point.throughput);
        Some(point)
    }

    /// Today's classes, given the `current` steps and what explains their response times.
    pub fn classes(
        &self,
        observations: &Observations,
        current: &[&Step],
        stations: &[StationModel],
        delays: &[f64],
    ) -> Vec<ClassModel> {
        let busy = busiest(current);
        let busy_level = stats::mean(busy.iter().map(|step| step.throughput())).unwrap_or(0.0)
            / self.today.iter().sum::<f64>();
        let crowded = stations
            .iter()
            .any(|station| station.utilization(&self.today) >= CROWDED);
        let class = |(class, signals): (usize, &ClassSignals)| {
            let typical = |value: &dyn Fn(&Step) -> Option<f64>| {
                stats::median(busy.iter().filter_map(|step| value(step)))
            };
            let explained = || {
                delays[class]
                    + stations
                        .iter()
                        .map(|station| station.rough_residence_time(&self.today, class))
                        .sum::<f64>()
            };
            // After a release the steps since may all be quieter than today's level.
            let representative = busy_level > 0.9;
            let response_time =
                typical(&|step| step.classes[class].response_time).filter(|_| representative);
            let counted_cycle = typical(&|step| {
                Some(
                    step.classes[class].users?
                        / Some(step.throughputs[class]).filter(|&rate| rate > 0.0)?,
                )
            })
            .filter(|_| {
                representative
                    && (signals.think_time.is_none() || (crowded && response_time.is_none()))
            });
            let population = |think_time: f64| Population {
                users: self.today[class]
                    * counted_cycle
                        .unwrap_or_else(|| think_time + response_time.unwrap_or_else(explained)),
                think_time,
            };
            ClassModel {
                name: signals.name.clone(),
                throughput: self.today[class],
                response_time,
                population: self.think_time(class).map(population),
                delay: delays[class],
                histogram: histogram(signals, &busy, class, busy_level),
            }
        };
        observations.classes.iter().enumerate().map(class).collect()
    }

    /// The history as a few levels of load, lightest first.
    pub fn measured(&self, steps: &[&Step]) -> Vec<Measurement> {
        let active: Vec<&Step> = steps
            .iter()
            .copied()
            .filter(|step| step.throughput() > 0.0)
            .collect();
        let users = |step: &Step| {
            (0..self.drivers.len())
                .filter_map(|class| self.users(step, class))
                .reduce(|sum, users| sum + users)
        };
        let level = |group: Vec<&Step>| {
            Some(Measurement {
                users: stats::median(group.iter().filter_map(|step| users(step))),
                throughput: stats::median(group.iter().map(|step| step.throughput()))?,
                response_time: stats::median(group.iter().filter_map(|step| step.response_time())),
            })
        };
        let groups = grouped_by_load(&active, 16, |step| users(step).unwrap_or(step.throughput()));
        groups.into_iter().filter_map(level).collect()
    }
}

/// A count of users that stays put while their requests come and go, as a number in the config
/// does, is taken to be that of the busy level. It gives way to the think time that it implies there.
pub fn settle_constant_users(
    observations: &mut Cow<Observations>,
    steps: &mut [Step],
    findings: &mut Findings,
) {
    for class in 0..observations.classes.len() {
        let all: Vec<&Step> = steps.iter().collect();
        let Some((users, think_time)) = constant_users(&all, class)
            .filter(|_| observations.classes[class].think_time.is_none())
        else {
            continue;
        };
        let signals = &mut observations.to_mut().classes[class];
        findings.warnings.push(format!(
            "class `{}` always has {} `users` while its throughput varies, so they are taken to be the users at the busy level",
            signals.name,
            units::count(users),
        ));
        (signals.users, signals.think_time) = (None, Some(think_time));
        steps
            .iter_mut()
            .for_each(|step| step.classes[class].users = None);
    }
}

/// The constant users of a class and their think time when busy, if they pause longer otherwise.
fn constant_users(steps: &[&Step], class: usize) -> Option<(f64, f64)> {
    let mut counts = steps.iter().filter_map(|step| step.classes[class].users);
    let users = counts
        .next()
        .filter(|&first| counts.all(|users| users == first))?;
    let pause = |steps: &[&Step]| {
        think_time(steps, class, |step| {
            Some(step.classes[class].response_time.unwrap_or(0.0))
        })
    };
    // Steps that are busy by chance are not followed by busy ones.
    let busy = busiest(steps);
    let follows_busy = |step: &&Step| {
        busy.binary_search_by_key(&step.index, |busy| busy.index + 1)
            .is_ok()
    };
    let next: Vec<&Step> = steps.iter().copied().filter(follows_busy).collect();
    let (usual, next) = (pause(steps)?, pause(&next)?);
    let lasting = usual.mean - next.mean > usual.cycle * (2.0 * usual.error).max(0.05);
    let busy = pause(&busy)?.mean;
    (lasting && busy > 0.0).then_some((users, busy))
}

fn busiest<'a>(steps: &[&'a Step]) -> Vec<&'a Step> {
    let least =
        stats::quantile(steps.iter().map(|step| step.throughput()), BUSY_STEPS).unwrap_or(0.0);
    steps
        .iter()
        .copied()
        .filter(|step| step.throughput() >= least && step.throughput() > 0.0)
        .collect()
}

#[derive(Clone, Copy)]
struct ThinkTime {
    mean: f64,
    /// The mean time from one request to a user's next.
    cycle: f64,
    /// The standard error over `cycle`.
    error: f64,
}

/// Z = N/X − R, as a mean over requests that discounts the steps at which the users jumped.
fn think_time(
    steps: &[&Step],
    class: usize,
    response_time: impl Fn(&Step) -> Option<f64>,
) -> Option<ThinkTime> {
    let sample = |step: &&Step| {
        let throughput = Some(step.throughputs[class]).filter(|&rate| rate > 0.0)?;
        let cycle = step.classes[class].users.filter(|&users| users > 0.0)? / throughput;
        Some((cycle - response_time(step)?, cycle, throughput))
    };
    let samples: Vec<(f64, f64, f64)> = steps.iter().filter_map(sample).collect();
    let (centre, spread) =
        stats::centre_and_spread(&samples.iter().map(|sample| sample.0).collect::<Vec<f64>>())?;
    let cycle = stats::median(samples.iter().map(|sample| sample.1))?;
    let noise = spread.max(1e-3 * cycle);
    let weighted = samples.iter().map(|&(think_time, _, throughput)| {
        (
            think_time,
            throughput * stats::cauchy_weight((think_time - centre) / (2.0 * noise)),
        )
    });
    Some(ThinkTime {
        mean: stats::weighted_mean(weighted)?,
        cycle,
        // Neighbouring steps are correlated, so four count as one.
        error: (noise / cycle * (4.0 / samples.len() as f64).sqrt()).min(0.5),
    })
}

fn histogram(signals: &ClassSignals, busy: &[&Step], class: usize, load: f64) -> Option<Histogram> {
    let mut sums = vec![0.0; signals.histogram.len()];
    let mut times = Vec::new();
    for step in busy {
        let rates: Option<Vec<f64>> = signals
            .histogram
            .iter()
            .map(|bucket| sound(&bucket.rate, step.index))
            .collect();
        if let Some(rates) = rates {
            sums.iter_mut()
                .zip(rates)
                .for_each(|(sum, rate)| *sum += rate);
            times.extend(
                step.classes[class]
                    .response_time
                    .map(|time| (time, step.throughputs[class])),
            );
        }
    }
    let total = sums.pop().filter(|&total| total > 0.0)?;
    let buckets = signals
        .histogram
        .iter()
        .zip(sums)
        .map(|(bucket, sum)| (bucket.upper_bound, (sum / total).min(1.0)));
    Some(Histogram {
        buckets: buckets
            .filter(|&(bound, _)| bound > 0.0 && bound.is_finite())
            .collect(),
        mean: stats::weighted_mean(times),
        load,
    })
}
