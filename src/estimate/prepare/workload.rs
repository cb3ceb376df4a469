//! What drives the classes: arrivals, or users with a think time from the response-time law.

use std::borrow::Cow;

use super::steps::Step;
use crate::estimate::unfit::Unfit;
use crate::model::{Finding, Measurement, Model};
use crate::observations::Observations;
use crate::stats::{self, grouped_by_load};

/// The mix and the response times of today come from the steps above this quantile.
const BUSY_STEPS: f64 = 0.9;
/// Past this utilization the throughput no longer tells how long requests wait.
const CROWDED: f64 = 0.9;

#[derive(Clone, Copy, PartialEq)]
enum Driver {
    Arrivals,
    Users {
        think_time: f64,
    },
    /// Users are counted, but without response times their think time needs a model.
    CountedUsers,
}

#[derive(Clone)]
pub struct Workload {
    drivers: Vec<Driver>,
    /// By class: what stands in for a response time that was not measured.
    usual_times: Vec<f64>,
    /// Each class's weight relative to the mean request, going by response times; else all 1.
    pub split: Vec<f64>,
    /// The relative standard error of the think times.
    pub think_time_error: f64,
}

impl Workload {
    pub fn new(
        observations: &Observations,
        steps: &[&Step],
        findings: &mut Vec<Finding>,
    ) -> Result<Self, Unfit> {
        let classes = 0..observations.classes.len();
        let times: Vec<Option<f64>> = classes.map(|class| typical_time(steps, class)).collect();
        let service = service_time(steps);
        let mut workload = Self {
            drivers: Vec::new(),
            usual_times: times.iter().map(|time| time.unwrap_or(service)).collect(),
            split: split(&times, steps),
            think_time_error: 0.0,
        };
        for (index, signals) in observations.classes.iter().enumerate() {
            let class = signals.name.clone();
            let measured = think_time(steps, index, |step| step.classes[index].response_time);
            let driver = match (signals.think_time, measured) {
                (Some(configured), measured) => {
                    let other =
                        measured.filter(|own| (own.mean - configured).abs() > 0.25 * own.cycle);
                    findings.extend(other.map(|other| Finding::OtherThinkTime {
                        class,
                        configured,
                        measured: other.mean.max(0.0),
                    }));
                    Driver::Users {
                        think_time: configured,
                    }
                }
                (None, Some(measured)) => {
                    if measured.mean < -0.25 * measured.cycle {
                        findings.push(Finding::MoreRequestsThanUsers { class });
                    }
                    workload.measured_driver(measured)
                }
                (None, None) if signals.users.is_none() => Driver::Arrivals,
                (None, None) if think_time(steps, index, |_| Some(service)).is_some() => {
                    Driver::CountedUsers
                }
                (None, None) => return Err(Unfit::NoUsers(class)),
            };
            workload.drivers.push(driver);
        }
        Ok(workload)
    }

    fn measured_driver(&mut self, measured: ThinkTime) -> Driver {
        self.think_time_error = self.think_time_error.max(measured.error);
        // What is left of a cycle with no thinking in it is noise.
        let thinks = measured.mean >= 0.02 * measured.cycle;
        Driver::Users {
            think_time: if thinks { measured.mean } else { 0.0 },
        }
    }

    /// Where response times are not watched, takes the fitted `model`'s word for them.
    pub fn timed_by(mut self, model: &Model, steps: &[&Step], findings: &mut Vec<Finding>) -> Self {
        for class in 0..self.drivers.len() {
            if self.drivers[class] != Driver::CountedUsers {
                continue;
            }
            let modelled = |step: &Step| {
                let response = model.response(&step.throughputs, &self.users_by_class(step));
                let is_calm = response.stations.iter().all(|own| own.pressure < CROWDED);
                is_calm.then_some(response.response_times[class])
            };
            let unloaded = |_: &Step| Some(model.unloaded_response_time(class));
            let measured =
                think_time(steps, class, modelled).or_else(|| think_time(steps, class, unloaded));
            self.drivers[class] = match measured {
                Some(measured) if model.stations.iter().any(|own| own.is_watched()) => {
                    self.measured_driver(measured)
                }
                _ => {
                    findings.push(Finding::NoThinkTime {
                        class: model.classes[class].name.clone(),
                    });
                    Driver::Users { think_time: 0.0 }
                }
            };
        }
        self
    }

    /// `None` for an open class.
    pub fn think_time(&self, class: usize) -> Option<f64> {
        match self.drivers[class] {
            Driver::Arrivals => None,
            Driver::Users { think_time } => Some(think_time),
            Driver::CountedUsers => Some(0.0),
        }
    }

    /// A closed class's users at a step: as counted, or by the response-time law.
    pub fn users(&self, step: &Step, class: usize) -> Option<f64> {
        let (think_time, own) = (self.think_time(class)?, step.classes[class]);
        let time = own.response_time.unwrap_or(self.usual_times[class]);
        let by_law = step.throughputs[class] * (think_time + time);
        own.users
            .or((self.drivers[class] != Driver::CountedUsers).then_some(by_law))
    }

    pub fn users_by_class(&self, step: &Step) -> Vec<Option<f64>> {
        let classes = 0..self.drivers.len();
        classes.map(|class| self.users(step, class)).collect()
    }

    /// Everybody's users at a step, unless some class is open.
    pub fn all_users(&self, step: &Step) -> Option<f64> {
        let classes = 0..self.drivers.len();
        classes.map(|class| self.users(step, class)).sum()
    }

    /// Each class's users, or else its throughput, averaged over some steps.
    pub fn mean_amounts(&self, steps: &[&Step]) -> Option<Vec<f64>> {
        let amount = |class: usize| {
            stats::mean(steps.iter().filter_map(|step| match self.drivers[class] {
                Driver::Arrivals => Some(step.throughputs[class]),
                _ => self.users(step, class),
            }))
        };
        (0..self.drivers.len()).map(amount).collect()
    }

    /// The history as a few levels of load, lightest first.
    pub fn measured(&self, steps: &[&Step]) -> Vec<Measurement> {
        let is_closed = |&class: &usize| self.drivers[class] != Driver::Arrivals;
        let closed: Vec<usize> = (0..self.drivers.len()).filter(is_closed).collect();
        let users = |step: &Step| -> Option<f64> {
            let users = closed.iter().map(|&class| self.users(step, class));
            users.sum::<Option<f64>>().filter(|_| !closed.is_empty())
        };
        let is_placed =
            |step: &&Step| step.throughput() > 0.0 && (closed.is_empty() || users(step).is_some());
        let active: Vec<&Step> = steps.iter().copied().filter(is_placed).collect();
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

fn typical_time(steps: &[&Step], class: usize) -> Option<f64> {
    let times = steps.iter().map(|step| step.classes[class].response_time);
    stats::median(times.flatten())
}

/// The stations' busy time for each request: the least that an answer can take.
fn service_time(steps: &[&Step]) -> f64 {
    let stations = steps.first().map_or(0, |step| step.stations.len());
    let at = |station: usize| {
        stats::median(steps.iter().filter_map(|step| {
            let own = step.stations[station];
            Some(own.busy.or(own.in_flight)? / step.throughput()).filter(|time| time.is_finite())
        }))
    };
    (0..stations).filter_map(at).sum()
}

fn split(times: &[Option<f64>], steps: &[&Step]) -> Vec<f64> {
    let even = vec![1.0; times.len()];
    let Some(times) = times.iter().copied().collect::<Option<Vec<f64>>>() else {
        return even;
    };
    let total = |value: &dyn Fn(&Step) -> f64| steps.iter().map(|step| value(step)).sum::<f64>();
    let mean = total(&|step| stats::dot(&step.throughputs, &times)) / total(&Step::throughput);
    match mean.is_normal() && times.len() > 1 {
        true => times.iter().map(|time| (time / mean).max(1e-3)).collect(),
        false => even,
    }
}

/// A count of users that stays put while their requests come and go, as a number in the config
/// does, is taken to be that of the busy level. It gives way to the think time that it implies there.
pub fn settle_constant_users(
    observations: &mut Cow<Observations>,
    steps: &mut [Step],
    findings: &mut Vec<Finding>,
) {
    for class in 0..observations.classes.len() {
        let all: Vec<&Step> = steps.iter().collect();
        let Some((users, think_time)) = constant_users(&all, class)
            .filter(|_| observations.classes[class].think_time.is_none())
        else {
            continue;
        };
        let signals = &mut observations.to_mut().classes[class];
        findings.push(Finding::ConstantUsers {
            class: signals.name.clone(),
            users,
        });
        (signals.users, signals.think_time) = (None, Some(think_time));
        for step in steps.iter_mut() {
            step.classes[class].users = None;
        }
    }
}

/// The constant users of a class and their think time when busy, if they pause longer otherwise.
fn constant_users(steps: &[&Step], class: usize) -> Option<(f64, f64)> {
    let mut counts = steps.iter().filter_map(|step| step.classes[class].users);
    let users = counts
        .next()
        .filter(|&first| counts.all(|users| users == first))?;
    let untimed = typical_time(steps, class)
        .is_none()
        .then(|| service_time(steps));
    let pause = |steps: &[&Step]| {
        think_time(steps, class, |step| {
            step.classes[class].response_time.or(untimed)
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

/// The busiest tenth of the steps.
pub fn busiest<'a>(steps: &[&'a Step]) -> Vec<&'a Step> {
    let least = stats::quantile(steps.iter().map(|step| step.throughput()), BUSY_STEPS);
    let is_busy = |step: &&Step| Some(step.throughput()) >= least && step.throughput() > 0.0;
    steps.iter().copied().filter(is_busy).collect()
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
