//! Draws from a mixture of fits, with the doubts added that no history can settle.

use nalgebra::DVector;

use super::likelihood::Likelihood;
use super::mode::Mode;
use super::priors;
use super::unknown;
use crate::estimate::prepare::Signal;
use crate::model::{Kind, Model, Normal, Parameter, Posterior, Response};

/// For a forecast, so many times the posterior's draws are made, and thinned evenly by their ceilings.
pub const SURPLUS: usize = 5;
/// The quantiles between which the best estimate's ceiling lies, and how far it may lean to get there.
const MIDDLE: (f64, f64) = (0.35, 0.65);
const MOST_LEAN: f64 = 0.3;

/// How closely a ceiling is found in order to rank its draw.
const ROUGH: f64 = 3e-3;

const MOST_ERRATIC: f64 = 0.2;

/// Relative standard errors that come from outside the fit.
pub struct Doubts {
    pub think_time: f64,
    /// By station.
    pub curves: Vec<f64>,
}

/// Many variations of a model, by ascending ceiling.
pub struct Draws {
    pub parameters: Vec<Parameter>,
    /// The logarithm of each one's ceiling, and its value of each parameter.
    pub draws: Vec<(f64, Vec<f64>)>,
}

impl Draws {
    /// From `modes` with weights that sum to 1. `today` gives the load and the think times.
    pub fn new(
        likelihood: &Likelihood,
        modes: &[(&Mode, f64)],
        today: &Model,
        doubts: &Doubts,
        count: usize,
    ) -> Self {
        let parameters = Parameter::all(today);
        let throughputs = today.throughputs();
        let mut numbers = Numbers {
            shuffler: Normal::default(),
            strata: Normal::default().strata(count),
            columns: Vec::new(),
            draw: 0,
            column: 0,
        };
        let unfitted = |&parameter| likelihood.outline.get(parameter).or(today.get(parameter));
        let unfitted: Vec<f64> = parameters.iter().filter_map(unfitted).collect();
        let mut model = today.clone();
        let mut response = Response::default();
        let (mut draws, mut share) = (Vec::with_capacity(count), 0.0);
        for (mode, weight) in modes {
            share += weight;
            while draws.len() < count && (draws.len() as f64 + 0.5) < share * count as f64 {
                for (&parameter, &value) in parameters.iter().zip(&unfitted) {
                    model.set(parameter, value);
                }
                (numbers.draw, numbers.column) = (draws.len(), 0);
                let ahead = Ahead::draw(&model, &mut numbers);
                let normal = DVector::from_fn(mode.unknowns().len(), |_, _| numbers.next());
                unknown::apply(mode.unknowns(), mode.draw(normal).as_slice(), &mut model);
                ahead.apply(likelihood, mode, doubts, &mut model);
                let room = model
                    .room_within(ROUGH, &throughputs, &mut response)
                    .map_or(f64::MAX, |room| room.factor);
                let values = parameters
                    .iter()
                    .map(|&own| model.get(own).unwrap_or_default());
                draws.push((room.max(1e-9).ln(), values.collect()));
            }
        }
        draws.sort_by(|left: &(f64, Vec<f64>), right| left.0.total_cmp(&right.0));
        Self { parameters, draws }
    }

    /// The likeliest `model`, unless the other explanations together put the ceiling elsewhere. Its
    /// costs beyond the loads seen then lean towards the middle of the draws.
    pub fn centred(&self, mut model: Model) -> Model {
        let ceiling = |share: f64| {
            Some(
                self.draws
                    .get((share * self.draws.len() as f64) as usize)?
                    .0,
            )
        };
        let room = model
            .room(&model.throughputs())
            .filter(|room| room.factor > 0.0);
        if let (Some(room), Some(low), Some(high)) = (room, ceiling(MIDDLE.0), ceiling(MIDDLE.1)) {
            let (own, wanted) = (room.factor.ln(), room.factor.ln().clamp(low, high));
            let beyond = wanted + (model.throughput() / model.reach).ln();
            let station = &mut model.stations[room.bottleneck];
            if station.curve().is_none() && beyond > 0.0 {
                station.unseen = ((own - wanted) / beyond.min(3.0)).clamp(-MOST_LEAN, MOST_LEAN);
            }
        }
        model
    }

    pub fn thinned(&self, model: &Model) -> Posterior {
        let stride = (self.draws.len() / Posterior::DRAWS).max(1);
        let kept = self.draws.iter().skip(stride / 2).step_by(stride);
        let kept: Vec<&[f64]> = kept.map(|(_, values)| values.as_slice()).collect();
        Posterior::of(model, &self.parameters, &kept)
    }
}

/// A Latin hypercube: each column holds the same standard normal numbers in another order.
struct Numbers {
    shuffler: Normal,
    strata: Vec<f64>,
    columns: Vec<Vec<f64>>,
    draw: usize,
    column: usize,
}

impl Numbers {
    fn next(&mut self) -> f64 {
        if self.column == self.columns.len() {
            let mut column = self.strata.clone();
            self.shuffler.shuffle(&mut column);
            self.columns.push(column);
        }
        self.column += 1;
        self.columns[self.column - 1][self.draw]
    }
}

/// One draw of what lies ahead, in standard deviations.
struct Ahead {
    think_time: f64,
    delay: f64,
    /// By station: its cost on another day, its cost or curve at unseen loads, and its balance.
    stations: Vec<[f64; 3]>,
}

impl Ahead {
    fn draw(model: &Model, numbers: &mut Numbers) -> Self {
        Self {
            think_time: numbers.next(),
            delay: numbers.next(),
            stations: (model.stations.iter())
                .map(|_| [(); 3].map(|()| numbers.next()))
                .collect(),
        }
    }

    fn apply(&self, likelihood: &Likelihood, mode: &Mode, doubts: &Doubts, model: &mut Model) {
        let samples = likelihood.samples;
        let another_day = |signal: Signal| {
            let index = samples.signals.iter().position(|&own| own == signal);
            let wander = index.map_or(0.0, |index| mode.noise().wander(index));
            priors::ANOTHER_DAY.hypot(wander)
        };
        let scale = |signal: Signal| {
            let index = samples.signals.iter().position(|&own| own == signal);
            index.map_or(f64::INFINITY, |index| mode.noise().scale(index))
        };
        let times = (0..model.classes.len()).map(|class| scale(Signal::ResponseTime(class)));
        let of_times = times.fold(MOST_ERRATIC, f64::min);
        for (index, &[day, unseen, balance]) in self.stations.iter().enumerate() {
            let station = &mut model.stations[index];
            if station.curve().is_some() {
                station.cost *= (day * doubts.curves[index]).exp();
                model.set(Parameter::CurveDeviations(index), unseen);
            } else if station.is_watched() {
                station.cost *= (day * another_day(Signal::Busy(index))).exp();
                // A sampled gauge is noisy whatever the cost does, so response times have to agree.
                let erratic = scale(Signal::Busy(index)).min(of_times);
                let wider = 1f64.hypot(priors::ERRATIC * erratic / priors::UNSEEN.deviation);
                station.unseen = priors::UNSEEN.at(unseen * wider);
                if station.setting.replicas.is_some() && !samples.has(Signal::Imbalance(index)) {
                    station.skew = priors::UNSEEN_SKEW.at(balance);
                }
            } else if matches!(station.kind, Kind::Unwatched) {
                station.cost *= (day * another_day(Signal::ResponseTime(0))).exp();
                station.unseen = priors::UNSEEN.at(unseen);
            }
        }
        let pace = (self.think_time * doubts.think_time.hypot(priors::THINK_TIME)).exp();
        for class in 0..model.classes.len() {
            if let Some(population) = &mut model.classes[class].population {
                population.think_time *= pace;
            }
            if samples.is_timed(class) {
                let error = another_day(Signal::ResponseTime(class));
                let time = model.unloaded_response_time(class) * (self.delay * error).exp();
                model.set_unloaded_response_time(class, time);
            }
        }
    }
}
