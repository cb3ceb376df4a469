//! What else a model might have been: a few dozen equally likely variations of it.

use statrs::function::erf::erf_inv;

use super::parameter::Parameter;
use super::system::Model;

/// For each parameter that is in doubt, its value in every draw.
#[derive(Clone, Debug, Default)]
pub struct Posterior {
    pub values: Vec<(Parameter, Vec<f32>)>,
}

impl Posterior {
    /// With so many, the third from each end is an end of the 90 % interval.
    pub const DRAWS: usize = 50;

    /// Keeps what differs between `model` and its `draws`, each a value for every one of `parameters`.
    pub fn of(model: &Model, parameters: &[Parameter], draws: &[&[f64]]) -> Self {
        let varied = |(index, &parameter): (usize, &Parameter)| {
            let values = || draws.iter().map(|draw| draw[index]);
            let varies = values().any(|value| Some(value) != model.get(parameter));
            varies.then(|| (parameter, values().map(|value| value as f32).collect()))
        };
        let mut values: Vec<_> = parameters.iter().enumerate().filter_map(varied).collect();
        values.shrink_to_fit();
        Self { values }
    }

    /// For a model whose doubts are independent: a curve's band, and a relative standard error for
    /// each of some parameters.
    pub fn independent(model: &Model, errors: &[(Parameter, f64)]) -> Self {
        let mut normal = Normal::default();
        let mut values = Vec::new();
        for (station, own) in model.stations.iter().enumerate() {
            if own.curve().is_some() {
                let deviations = normal.strata(Self::DRAWS).into_iter();
                let deviations = deviations.map(|deviations| deviations as f32).collect();
                values.push((Parameter::CurveDeviations(station), deviations));
            }
        }
        for &(parameter, error) in errors {
            let Some(value) = model.get(parameter) else {
                continue;
            };
            let drawn = |deviations: f64| (value * (error * deviations).exp()) as f32;
            let strata = normal.strata(Self::DRAWS).into_iter();
            values.push((parameter, strata.map(drawn).collect()));
        }
        Self { values }
    }

    /// The variations of `model`.
    pub fn draws(&self, model: &Model) -> Vec<Model> {
        let lengths = self.values.iter().map(|(_, values)| values.len());
        let draw = |index: usize| {
            let mut draw = model.clone();
            for (parameter, values) in &self.values {
                draw.set(*parameter, values[index].into());
            }
            draw
        };
        (0..lengths.min().unwrap_or(1)).map(draw).collect()
    }
}

/// Standard normal numbers, the same on every run.
pub struct Normal(fastrand::Rng);

impl Default for Normal {
    fn default() -> Self {
        Self(fastrand::Rng::with_seed(0))
    }
}

impl Normal {
    /// The middles of so many equally likely slices, shuffled. They cover the tails more evenly
    /// than independent numbers would.
    pub fn strata(&mut self, count: usize) -> Vec<f64> {
        let middle = |slice: usize| (2 * slice + 1) as f64 / count as f64 - 1.0;
        let mut strata: Vec<f64> = (0..count)
            .map(|slice| std::f64::consts::SQRT_2 * erf_inv(middle(slice)))
            .collect();
        self.shuffle(&mut strata);
        strata
    }

    pub fn shuffle(&mut self, strata: &mut [f64]) {
        self.0.shuffle(strata);
    }
}
