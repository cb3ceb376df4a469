//! What each sample should show, given the unknowns, and how far it is from that.

use std::ops::Range;

use super::priors;
use super::unknown::{self, Target, Unknown};
use crate::estimate::prepare::{Sample, Samples, Signal, leading_classes};
use crate::model::{Model, Response};
use crate::stats::{self, Z_90};

/// Added to busy time as a share of its mean, since the idlest samples are relatively the noisiest.
const IDLE_OFFSET: f64 = 0.1;
/// The steps after which more of them no longer make a sample surer, since they wander together.
const INDEPENDENT_STEPS: f64 = 6.0;

pub struct Likelihood<'a> {
    /// The model before any fit.
    pub outline: &'a Model,
    pub samples: &'a Samples,
    /// By signal: the samples that have it, in order of time. Residuals come in this order.
    pub series: Vec<Vec<Reading>>,
    /// Those that are fitted.
    classes: Vec<usize>,
    /// By sample.
    slots: Vec<Vec<Slot>>,
    spells: Vec<Range<usize>>,
}

/// One reading, and the indexes of its signal and its residual.
#[derive(Clone)]
struct Slot {
    signal: usize,
    residual: usize,
    /// With the `offset`, which is also added to what is expected.
    measured: f64,
    offset: f64,
}

pub struct Reading {
    pub sample: usize,
    /// How much its residual counts, about 1.
    pub weight: f64,
}

/// The room in which residuals are worked out.
pub struct Workspace {
    model: Model,
    response: Response,
    views: Vec<View>,
}

impl<'a> Likelihood<'a> {
    pub fn new(outline: &'a Model, samples: &'a Samples) -> Self {
        let mut slots = vec![Vec::new(); samples.samples.len()];
        let (mut series, mut next) = (Vec::new(), 0);
        for (index, &signal) in samples.signals.iter().enumerate() {
            let offset = match signal {
                Signal::Busy(_) | Signal::InFlight(_) => {
                    IDLE_OFFSET
                        * stats::mean(samples.values(signal).map(|(_, value)| value)).unwrap_or(0.0)
                }
                _ => 0.0,
            };
            let mut readings = Vec::new();
            for (position, sample) in samples.samples.iter().enumerate() {
                if let Some(measured) = sample.values[index] {
                    slots[position].push(Slot {
                        signal: index,
                        residual: next,
                        measured: measured + offset,
                        offset,
                    });
                    next += 1;
                    readings.push(Reading {
                        sample: position,
                        weight: weight(outline, samples, sample, signal),
                    });
                }
            }
            series.push(readings);
        }
        Self {
            outline,
            samples,
            series,
            classes: leading_classes(outline),
            slots,
            spells: spells(samples),
        }
    }

    /// How many residuals the samples have. One more for each class follows them.
    pub fn readings(&self) -> usize {
        self.series.iter().map(Vec::len).sum()
    }

    pub fn workspace(&self) -> Workspace {
        Workspace {
            model: self.outline.clone(),
            response: Response::default(),
            views: Vec::new(),
        }
    }

    /// Fills `residuals`: each reading's relative miss, and then each class's surprise at its delay.
    /// A workspace serves one list of unknowns.
    pub fn residuals(
        &self,
        unknowns: &[Unknown],
        deviations: &[f64],
        workspace: &mut Workspace,
        residuals: &mut [f64],
    ) {
        let Workspace {
            model,
            response,
            views,
        } = workspace;
        for (station, outlined) in model.stations.iter_mut().zip(&self.outline.stations) {
            station.setting = outlined.setting;
        }
        unknown::apply(unknowns, deviations, model);
        let (readings, delays) = residuals.split_at_mut(self.readings());
        delays.fill(0.0);
        for &class in &self.classes {
            delays[class] = delay_surprise(model, class);
        }
        let value = |target: Target| {
            let index = unknowns.iter().position(|unknown| unknown.target == target);
            index.map_or(1.0, |index| unknowns[index].value(deviations[index]))
        };
        views.clear();
        views.extend((self.samples.signals.iter()).map(|&signal| View::of(signal, value)));
        // Backwards in time, undoing each release on the way.
        let (mut releases, mut pace) = (self.samples.releases.len(), 1.0);
        for spell in self.spells.iter().rev() {
            let samples = &self.samples.samples[spell.clone()];
            while releases > 0 && samples[0].time < self.samples.releases[releases - 1] {
                releases -= 1;
                let release = releases;
                pace *= value(Target::PaceBefore { release });
                for (station, own) in model.stations.iter_mut().enumerate() {
                    own.cost *= value(Target::CostBefore { release, station });
                }
            }
            for (station, &setting) in model.stations.iter_mut().zip(&samples[0].settings) {
                station.setting = setting;
            }
            let mut responder = model.responder(response);
            for (sample, slots) in samples.iter().zip(&self.slots[spell.clone()]) {
                let response = responder.respond(&sample.throughputs, &sample.users);
                for slot in slots {
                    let expected = views[slot.signal].expected(model, response, sample, pace);
                    readings[slot.residual] = slot.measured / (expected + slot.offset);
                }
            }
        }
        for reading in readings {
            *reading = deviance(*reading);
        }
    }
}

/// A signal, with the unknowns that belong to how it is seen and not to the model.
struct View {
    signal: Signal,
    factor: f64,
    service_variance: f64,
}

impl View {
    fn of(signal: Signal, value: impl Fn(Target) -> f64) -> Self {
        let (factor, service_variance) = match signal {
            Signal::InFlight(station) => (value(Target::Presence(station)), 1.0),
            Signal::Tail(class) | Signal::Percentile(class) => (
                value(Target::Tail(class)),
                value(Target::ServiceVariance(class)),
            ),
            _ => (1.0, 1.0),
        };
        Self {
            signal,
            factor,
            service_variance,
        }
    }

    /// What the `sample` should show, if answers then took `pace` times as long as now.
    fn expected(&self, model: &Model, response: &Response, sample: &Sample, pace: f64) -> f64 {
        let time = |class| pace * response_time(model, response, sample, class);
        let tail = |class| self.factor * tail(model, response, class, self.service_variance);
        match self.signal {
            Signal::Busy(station) => response.stations[station].busy,
            Signal::InFlight(station) => jobs(response, sample, station, self.factor),
            Signal::Imbalance(station) => response.stations[station].imbalance,
            Signal::ResponseTime(class) => time(class),
            Signal::Tail(class) => tail(class),
            Signal::Percentile(class) => time(class) * tail(class),
        }
    }
}

/// The runs of samples with the same settings and no release between them.
fn spells(samples: &Samples) -> Vec<Range<usize>> {
    let epoch = |sample: &Sample| (samples.releases).partition_point(|&time| time <= sample.time);
    let alike = |left: &Sample, right: &Sample| {
        left.settings == right.settings && epoch(left) == epoch(right)
    };
    let mut end = 0;
    let spell = |run: &[Sample]| {
        end += run.len();
        end - run.len()..end
    };
    samples.samples.chunk_by(alike).map(spell).collect()
}

/// Like the logarithm of a ratio, but centred on the mean even where the noise is skewed, as that
/// of a sampled gauge is. It is the residual of a gamma distribution.
fn deviance(ratio: f64) -> f64 {
    let ratio = if ratio.is_nan() {
        1.0
    } else {
        ratio.clamp(1e-12, 1e12)
    };
    match ratio - 1.0 {
        excess if excess.abs() < 0.07 => {
            let terms = [1331.0 / 12960.0, -73.0 / 540.0, 7.0 / 36.0, -1.0 / 3.0, 1.0];
            excess * terms.iter().fold(0.0, |sum, term| sum * excess + term)
        }
        excess => (2.0 * (excess - ratio.ln())).sqrt().copysign(excess),
    }
}

/// A Cauchy prior on how a class's service fits inside its response time, as a normal residual.
fn delay_surprise(model: &Model, class: usize) -> f64 {
    let cost = |excess: f64, scale: f64| 2.0 * (excess.max(0.0) / scale).powi(2).ln_1p();
    let (time, service) = (
        model.unloaded_response_time(class),
        model.service_time(class),
    );
    // An unwatched queue has to fit inside the delay, and earns nothing by filling it.
    let watched = model.watched_service_time(class);
    let delay = cost((time / watched).ln(), priors::DELAY_SCALE);
    let overlap = cost((service / time).ln(), priors::OVERLAP_SCALE);
    let surprise = (delay + overlap).sqrt().copysign(time - watched);
    if surprise.is_finite() { surprise } else { 0.0 }
}

/// A curve was fitted to the jobs at its station, so those stand for it here.
fn response_time(model: &Model, response: &Response, sample: &Sample, class: usize) -> f64 {
    let mut time = response.response_times[class];
    for (station, jobs) in sample.jobs_on_curve.iter().enumerate() {
        let own = &response.stations[station];
        if let Some(jobs) = jobs.filter(|_| own.work > 0.0) {
            let measured = jobs * own.demands[class] / own.work;
            time += model.classes[class].serial * (measured - own.residence_time(class));
        }
    }
    time
}

fn jobs(response: &Response, sample: &Sample, station: usize, presence: f64) -> f64 {
    let own = &response.stations[station];
    let classes = sample.throughputs.iter().zip(&response.real).enumerate();
    let at = |(class, (throughput, real)): (usize, (&f64, &f64))| {
        throughput
            * real
            * (presence * own.demands[class].max(own.services[class]) + own.waits[class])
    };
    classes.map(at).sum()
}

/// The 95th percentile over the mean, for a gamma distribution (Wilson and Hilferty's formula).
fn tail(model: &Model, response: &Response, class: usize, service_variance: f64) -> f64 {
    let mut mean = model.classes[class].delay;
    let mut variance = service_variance * mean * mean / 2.0;
    for own in &response.stations {
        let (service, wait) = (own.services[class], own.waits[class]);
        mean += service + wait;
        variance += service_variance * service * service;
        variance += wait * wait * (2.0 / own.chance_of_waiting.max(1e-6) - 1.0);
    }
    let ninth = (variance / (mean * mean)).min(4.0) / 9.0;
    (1.0 - ninth + Z_90 * ninth.sqrt()).powi(3)
}

/// Few steps or few requests make a noisy sample. Near saturation, so does any noise in the load.
fn weight(outline: &Model, samples: &Samples, sample: &Sample, signal: Signal) -> f64 {
    let steps = samples.samples.iter().map(|sample| sample.steps as f64);
    let variance = |steps: f64| 1.0 / steps + 1.0 / INDEPENDENT_STEPS;
    let of_steps = variance(sample.steps as f64) / variance(stats::mean(steps).unwrap_or(1.0));
    let signals = samples.signals.iter().zip(&sample.values);
    let utilizations = signals.filter_map(|(&signal, &busy)| match signal {
        Signal::Busy(station) => Some(busy? / sample.settings[station].servers),
        _ => None,
    });
    let utilization = utilizations.fold(0.0, f64::max).min(0.99);
    let of_steepness = 1.0 + (utilization.powi(3) / (1.0 - utilization)).powi(2) / 4.0;
    let of_signal = match signal {
        Signal::Busy(_) | Signal::Imbalance(_) => 1.0,
        Signal::InFlight(_) => of_steepness,
        Signal::ResponseTime(class) | Signal::Tail(class) | Signal::Percentile(class) => {
            let share = sample.throughputs[class] / outline.classes[class].throughput;
            of_steepness * (0.75 + 0.15 / share.max(1e-3))
        }
    };
    1.0 / (of_steps * of_signal).sqrt()
}
