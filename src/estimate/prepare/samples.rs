//! Steps pooled into a few samples, each of neighbouring steps at a like load.
//!
//! Pooling averages the noise in throughput away, sheds stray readings, and makes a fit cost the
//! same whatever the length of the window.

use super::histogram;
use super::leading::{leading_classes, leading_stations};
use super::load::Loads;
use super::steps::{StationStep, Step};
use super::workload::Workload;
use crate::model::{Model, Setting};
use crate::observations::Observations;
use crate::stats;

/// The window is cut into so many stretches, and those with the most varied load are split further.
const STRETCHES: usize = 12;
const MOST_SAMPLES: usize = 24;
/// A reading this many standard deviations from its neighbours is a stray.
const STRAY: f64 = 4.0;
/// The percentile of a histogram that is fitted.
const TAIL_SHARE: f64 = 0.95;

/// Something measured that the model predicts, with the index of its station or class.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    Busy(usize),
    InFlight(usize),
    /// The busiest replica's busy time over the mean replica's.
    Imbalance(usize),
    ResponseTime(usize),
    /// A high percentile of response time over the mean.
    Tail(usize),
    /// The same percentile itself, for a class whose mean is not watched.
    Percentile(usize),
}

pub struct Samples {
    pub signals: Vec<Signal>,
    /// In order of time.
    pub samples: Vec<Sample>,
    /// The times at which a release may have come, in order.
    pub releases: Vec<f64>,
    /// Seconds from the first step to the last.
    pub span: f64,
}

pub struct Sample {
    pub time: f64,
    pub steps: usize,
    pub throughputs: Vec<f64>,
    pub users: Vec<Option<f64>>,
    /// By watched station.
    pub settings: Vec<Setting>,
    /// By watched station: jobs present where it follows a curve, which was fitted to them.
    pub jobs_on_curve: Vec<Option<f64>>,
    /// By signal.
    pub values: Vec<Option<f64>>,
}

impl Samples {
    /// Pools the steps for a fit of `model`. No sample straddles one of the `releases`.
    pub fn new(
        observations: &Observations,
        model: &Model,
        (steps, loads): (&[&Step], &Loads),
        workload: &Workload,
        releases: &[f64],
    ) -> Self {
        let signals = signals(observations, model);
        let pooler = Pooler {
            observations,
            model,
            workload,
            // Bursts are part of the mean. Otherwise an outlier is a stray job.
            sheds_strays: model.stations.iter().all(|own| own.variability.is_none()),
        };
        let mut samples: Vec<Sample> = groups(steps, &loads.values, releases)
            .iter()
            .map(|group| {
                let group: Vec<&Step> = group.iter().map(|&index| steps[index]).collect();
                pooler.sample(&group, &signals)
            })
            .collect();
        samples.sort_by(|left, right| left.time.total_cmp(&right.time));
        calibrate(&mut samples, loads.noise);
        let ends = steps.first().zip(steps.last());
        let mut pooled = Self {
            signals,
            samples,
            releases: releases.to_vec(),
            span: ends.map_or(0.0, |(first, last)| last.time - first.time),
        };
        pooled.drop_silent_signals();
        pooled
    }

    pub fn has(&self, signal: Signal) -> bool {
        self.signals.contains(&signal)
    }

    /// Whether anything shows how long the class takes.
    pub fn is_timed(&self, class: usize) -> bool {
        self.has(Signal::ResponseTime(class)) || self.has(Signal::Percentile(class))
    }

    /// Each sample that has the signal, with its value.
    pub fn values(&self, signal: Signal) -> impl Iterator<Item = (&Sample, f64)> {
        let index = self.signals.iter().position(|&own| own == signal);
        let samples = self.samples.iter();
        samples.filter_map(move |sample| Some((sample, sample.values[index?]?)))
    }

    fn drop_silent_signals(&mut self) {
        for index in (0..self.signals.len()).rev() {
            let mut values = self
                .samples
                .iter()
                .filter_map(|sample| sample.values[index]);
            if !values.any(|value| value > 0.0) {
                self.signals.remove(index);
                for sample in &mut self.samples {
                    sample.values.remove(index);
                }
            }
        }
    }
}

fn signals(observations: &Observations, model: &Model) -> Vec<Signal> {
    let mut signals = Vec::new();
    for station in leading_stations(model) {
        let own = observations.stations.get(station);
        if let Some(own) = own.filter(|_| model.stations[station].curve().is_none()) {
            signals.extend(own.busy.as_ref().map(|_| Signal::Busy(station)));
            signals.extend(own.in_flight.as_ref().map(|_| Signal::InFlight(station)));
            signals.extend(own.busiest.as_ref().map(|_| Signal::Imbalance(station)));
        }
    }
    // Without stations, the response times are what the system's curve was fitted to.
    let timed = leading_classes(model).into_iter();
    for class in timed.filter(|_| !observations.stations.is_empty()) {
        let own = &observations.classes[class];
        signals.extend(
            own.response_time
                .as_ref()
                .map(|_| Signal::ResponseTime(class)),
        );
        signals.extend(own.histogram.first().map(|_| match own.response_time {
            Some(_) => Signal::Tail(class),
            None => Signal::Percentile(class),
        }));
    }
    signals
}

/// The indexes of the steps in each sample.
fn groups(steps: &[&Step], loads: &[f64], releases: &[f64]) -> Vec<Vec<usize>> {
    let indexes: Vec<usize> = (0..steps.len()).collect();
    let epoch = |index: &usize| releases.partition_point(|&time| time <= steps[*index].time);
    let length = steps.len().div_ceil(STRETCHES);
    let mut groups = Vec::new();
    let with_best_cut = |group: Vec<usize>| {
        let cut = best_cut(&group, loads);
        (group, cut)
    };
    for epoch in indexes.chunk_by(|left, right| epoch(left) == epoch(right)) {
        // One that is short still has a few samples, so that it is not taken for an outlier.
        let stretches = epoch.len().div_ceil(length).max(3).min(epoch.len());
        for stretch in 0..stretches {
            let ends = [stretch, stretch + 1].map(|end| end * epoch.len() / stretches);
            let mut group = epoch[ends[0]..ends[1]].to_vec();
            group.sort_by(|&left, &right| loads[left].total_cmp(&loads[right]));
            groups.push(with_best_cut(group));
        }
    }
    while groups.len() < MOST_SAMPLES {
        let cuts = groups.iter().enumerate();
        let cuts = cuts.filter_map(|(index, (_, cut))| Some((index, (*cut)?)));
        let Some((index, (cut, _))) = cuts.max_by(|left, right| left.1.1.total_cmp(&right.1.1))
        else {
            break;
        };
        let (mut lighter, _) = groups.swap_remove(index);
        let heavier = lighter.split_off(cut);
        groups.extend([lighter, heavier].map(with_best_cut));
    }
    groups.into_iter().map(|(group, _)| group).collect()
}

/// Where to split steps of ascending load in two, and how much of their variance that removes.
fn best_cut(group: &[usize], loads: &[f64]) -> Option<(usize, f64)> {
    let total: f64 = group.iter().map(|&index| loads[index]).sum();
    let mut below = 0.0;
    let gain = |cut: usize| {
        below += loads[group[cut - 1]];
        let (lighter, heavier) = (cut as f64, (group.len() - cut) as f64);
        let distance = (total - below) / heavier - below / lighter;
        (
            cut,
            distance * distance * lighter * heavier / group.len() as f64,
        )
    };
    let gains = (1..group.len()).map(gain);
    gains.max_by(|left, right| left.1.total_cmp(&right.1))
}

/// Draws each sample's throughput towards the mean by the share of its spread that is noise, so
/// that a slope fitted to it is not flattened (regression calibration).
fn calibrate(samples: &mut [Sample], noise: f64) {
    let total = |sample: &Sample| sample.throughputs.iter().sum::<f64>();
    let Some(mean) = stats::mean(samples.iter().map(total)) else {
        return;
    };
    let squares: f64 = samples
        .iter()
        .map(|sample| (total(sample) - mean).powi(2))
        .sum();
    let variance = |sample: &Sample| (noise * total(sample)).powi(2) / sample.steps as f64;
    let real =
        (squares - samples.iter().map(variance).sum::<f64>()).max(0.0) / samples.len() as f64;
    for sample in samples {
        let (load, noise) = (total(sample), variance(sample));
        if noise > 0.0 {
            let factor = (load + noise / (noise + real) * (mean - load)) / load;
            sample
                .throughputs
                .iter_mut()
                .for_each(|throughput| *throughput *= factor);
        }
    }
}

struct Pooler<'a> {
    observations: &'a Observations,
    model: &'a Model,
    workload: &'a Workload,
    sheds_strays: bool,
}

impl Pooler<'_> {
    fn sample(&self, steps: &[&Step], signals: &[Signal]) -> Sample {
        let mean = |value: &dyn Fn(&Step) -> Option<f64>| {
            stats::mean(steps.iter().filter_map(|step| value(step)))
        };
        let all = |value: &dyn Fn(&Step) -> f64| {
            steps.iter().map(|step| value(step)).sum::<f64>() / steps.len() as f64
        };
        let (classes, stations) = (
            0..self.model.classes.len(),
            0..self.observations.stations.len(),
        );
        let setting = |station: usize| Setting {
            servers: all(&|step| step.stations[station].servers),
            replicas: mean(&|step| step.stations[station].replicas),
            others: self.model.others(
                station,
                mean(&|step| step.stations[station].other_throughput),
            ),
        };
        let jobs = |station: usize| {
            self.model.stations[station].curve()?;
            self.occupancy(steps, station, |own| own.in_flight)
        };
        let jobs_on_curve: Vec<Option<f64>> = stations.clone().map(jobs).collect();
        let mut curves = stations
            .clone()
            .filter(|&station| self.model.stations[station].curve().is_some());
        let is_whole = curves.all(|station| jobs_on_curve[station].is_some());
        let value = |&signal: &Signal| match signal {
            Signal::Busy(station) => self.occupancy(steps, station, |own| own.busy),
            Signal::InFlight(station) => self.occupancy(steps, station, |own| own.in_flight),
            Signal::Imbalance(station) => imbalance(steps, station),
            _ if !is_whole => None,
            Signal::ResponseTime(class) => self.response_time(steps, class, self.sheds_strays),
            Signal::Tail(class) => {
                Some(self.percentile(steps, class)? / self.response_time(steps, class, false)?)
            }
            Signal::Percentile(class) => self.percentile(steps, class),
        };
        Sample {
            time: all(&|step| step.time),
            steps: steps.len(),
            throughputs: classes
                .clone()
                .map(|class| all(&|step| step.throughputs[class]))
                .collect(),
            users: classes
                .map(|class| mean(&|step| self.workload.users(step, class)))
                .collect(),
            settings: stations.map(setting).collect(),
            values: signals.iter().map(value).collect(),
            jobs_on_curve,
        }
    }

    /// A mean that grows with the load, made up for the steps at which it is missing or a stray.
    fn occupancy(
        &self,
        steps: &[&Step],
        station: usize,
        signal: fn(StationStep) -> Option<f64>,
    ) -> Option<f64> {
        let load = |step: &Step| stats::dot(&step.throughputs, &self.workload.split);
        let readings = steps
            .iter()
            .filter_map(|step| Some((signal(step.stations[station])?, load(step))));
        let kept = without_strays(readings.collect(), self.sheds_strays);
        let mean = stats::mean(kept.iter().map(|reading| reading.0))?;
        let missed = stats::mean(steps.iter().map(|step| load(step)))?
            / stats::mean(kept.iter().map(|reading| reading.1))?;
        Some(if missed.is_normal() {
            mean * missed.clamp(0.5, 2.0)
        } else {
            mean
        })
    }

    fn response_time(&self, steps: &[&Step], class: usize, sheds_strays: bool) -> Option<f64> {
        let readings = steps
            .iter()
            .filter_map(|step| Some((step.classes[class].response_time?, step.throughputs[class])));
        stats::weighted_mean(without_strays(readings.collect(), sheds_strays))
    }

    fn percentile(&self, steps: &[&Step], class: usize) -> Option<f64> {
        let buckets = histogram::summed(&self.observations.classes[class].histogram, steps)?;
        histogram::quantile(&buckets, TAIL_SHARE)
    }
}

/// The `(value, load)` readings that agree with the others. Only several can outvote one.
fn without_strays(mut readings: Vec<(f64, f64)>, sheds: bool) -> Vec<(f64, f64)> {
    let values: Vec<f64> = readings.iter().map(|reading| reading.0).collect();
    if let Some((centre, spread)) = stats::centre_and_spread(&values)
        && sheds
        && values.len() >= 5
        && centre > 0.0
    {
        // A spread from so few readings is often too small by chance.
        let reach = STRAY * spread.max(0.1 * centre);
        readings.retain(|reading| (reading.0 - centre).abs() <= reach);
    }
    readings
}

/// Even a fair balancer has a busiest replica at each step, by about as much as that figure jitters.
fn imbalance(steps: &[&Step], station: usize) -> Option<f64> {
    let excess = |step: &&Step| {
        let own = step.stations[station];
        let replicas = own.replicas.filter(|&replicas| replicas > 1.0)?;
        let excess = own.busiest? * replicas / own.busy? - 1.0;
        excess.is_finite().then_some((excess, replicas))
    };
    let (excesses, replicas): (Vec<f64>, Vec<f64>) = steps.iter().filter_map(excess).unzip();
    let (excess, spread) = stats::centre_and_spread(&excesses)?;
    let chance = spread * (0.6 + 1.1 * stats::mean(replicas)?.ln());
    Some(1.0 + (excess.max(0.0).powi(2) - chance.powi(2)).max(0.0).sqrt())
}
