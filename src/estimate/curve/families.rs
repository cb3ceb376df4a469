//! The shapes that a throughput curve may take, and the fit of one of them.

use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use nalgebra::storage::Owned;
use nalgebra::{DMatrix, DVector, Dyn};

use super::chain::Candidate;
use super::point::Point;
use crate::stats;

/// Relative errors well beyond this count as outliers.
const TYPICAL_MISS: f64 = 0.04;
/// A faint pull toward the start settles a parameter that the data leave free.
const PULL: f64 = 1e-3;

/// Each has the rate λ of one job and a knee n₀, the jobs at which λn meets the ceiling.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// λn / (1 + (n − 1)/n₀): a serial fraction.
    Amdahl,
    /// Amdahl's law with a term κn(n − 1) for crosstalk, so that it can fall (Gunther).
    Universal,
    /// λn / (1 + (n/n₀)ᵖ)^(1/p).
    SoftKnee,
    /// The same with p = 2.
    RoundKnee,
    /// λ·min(n, n₀): independent servers.
    Servers,
    /// One queue behind a delay.
    QueueAndDelay,
}

impl Family {
    pub const ALL: [Self; 6] = [
        Self::Amdahl,
        Self::Universal,
        Self::SoftKnee,
        Self::RoundKnee,
        Self::Servers,
        Self::QueueAndDelay,
    ];

    /// Whether it is one exact mechanism, and so to be believed only where it fits best.
    pub fn is_mechanism(self) -> bool {
        matches!(self, Self::Servers | Self::QueueAndDelay)
    }

    /// The rates with 1..=length jobs. Parameters are logarithms, which keeps them positive.
    fn rates(self, parameters: &[f64], length: usize) -> Vec<f64> {
        let rate = parameters[0].clamp(-60.0, 60.0).exp();
        let knee = 1.0 + parameters[1].clamp(-30.0, 30.0).exp();
        let third = parameters
            .get(2)
            .map_or(0.0, |log| log.clamp(-40.0, 5.0).exp());
        let jobs = (1..=length).map(|jobs| jobs as f64);
        match self {
            Self::Amdahl | Self::Universal => jobs
                .map(|n| rate * n / (1.0 + (n - 1.0) * (1.0 / knee + third.min(1.0) * n)))
                .collect(),
            Self::SoftKnee => {
                let power = third.clamp(0.7, 12.0);
                let slowing = |n: f64| (1.0 + (n / (knee - 1.0)).powf(power)).powf(1.0 / power);
                tabulated(length, |n| rate * n / slowing(n))
            }
            Self::RoundKnee => jobs
                .map(|n| rate * n / (1.0 + (n / (knee - 1.0)).powi(2)).sqrt())
                .collect(),
            Self::Servers => jobs.map(|n| rate * n.min(knee)).collect(),
            Self::QueueAndDelay => {
                let step = |queue: &mut f64, n: f64| {
                    let busy = n / (knee + *queue);
                    *queue = busy * (1.0 + *queue);
                    Some(rate * knee * busy)
                };
                jobs.scan(0.0, step).collect()
            }
        }
    }

    /// Where the search may start, given the rate of one job and the knee as the data suggest them.
    fn starts(self, rate: f64, knee: f64) -> Vec<Vec<f64>> {
        let start = |(faster, later): (f64, f64)| {
            let knee = (knee * later / faster).max(1.1);
            let mut parameters = vec![(rate * faster).ln(), (knee - 1.0).ln()];
            match self {
                Self::Universal => parameters.push((0.1 / (knee * knee)).ln()),
                Self::SoftKnee => parameters.push(2f64.ln()),
                _ => {}
            }
            parameters
        };
        [
            (1.0, 1.0),
            (1.0, 1.3),
            (1.0, 2.0),
            (1.0, 4.0),
            (1.0, 16.0),
            (2.0, 1.0),
            (2.0, 2.0),
        ]
        .map(start)
        .to_vec()
    }

    /// The member of this family that best matches the points, seen through `length` rates.
    pub fn fit(self, points: &[Point], length: usize) -> Option<Fit> {
        let rate = points
            .iter()
            .map(|point| point.throughput / point.jobs)
            .reduce(f64::max)?;
        let knee = points
            .iter()
            .map(|point| point.throughput / rate)
            .reduce(f64::max)?;
        let problem = |start: Vec<f64>| Problem {
            family: self,
            points,
            length,
            parameters: DVector::from_column_slice(&start),
            start,
        };
        let (_, nearest) = self
            .starts(rate, knee)
            .into_iter()
            .map(problem)
            .filter_map(|problem| Some((problem.residuals()?.norm(), problem)))
            .min_by(|left, right| left.0.total_cmp(&right.0))?;
        let (solved, _) = LevenbergMarquardt::new()
            .with_tol(1e-5)
            .with_patience(20)
            .minimize(nearest);
        let misses = solved.residuals()?.rows(0, points.len()).norm();
        let freedom = points.len().saturating_sub(solved.start.len()).max(1);
        Some(Fit {
            family: self,
            error: misses / (freedom as f64).sqrt(),
            parameters: solved.parameters.as_slice().to_vec(),
        })
    }
}

/// A smooth and costly function at 1..=length. Points within a five-hundredth of each other are
/// joined by a line, which is right to about five digits.
fn tabulated(length: usize, smooth: impl Fn(f64) -> f64) -> Vec<f64> {
    let (mut values, mut before) = (Vec::with_capacity(length), 0.0);
    while values.len() < length {
        let stride = (values.len() / 500).clamp(1, length - values.len());
        let value = smooth((values.len() + stride) as f64);
        let slope = (value - before) / stride as f64;
        values.extend((0..stride).rev().map(|back| value - slope * back as f64));
        before = value;
    }
    values
}

/// One family's best member.
pub struct Fit {
    pub family: Family,
    /// The relative standard error of a point about it.
    pub error: f64,
    parameters: Vec<f64>,
}

impl Fit {
    pub fn rates(&self, length: usize) -> Vec<f64> {
        self.family.rates(&self.parameters, length)
    }
}

struct Problem<'a> {
    family: Family,
    points: &'a [Point],
    length: usize,
    start: Vec<f64>,
    parameters: DVector<f64>,
}

impl Problem<'_> {
    fn misses(&self, parameters: &[f64]) -> Option<DVector<f64>> {
        let rates = self.family.rates(parameters, self.length);
        let candidate = Candidate::new(&rates);
        let misses = self.points.iter().map(|point| {
            let miss = (candidate.at(point).0 / point.throughput).ln();
            (TYPICAL_MISS * stats::cauchy_loss(miss / TYPICAL_MISS).sqrt()).copysign(miss)
        });
        let pulls = parameters
            .iter()
            .zip(&self.start)
            .map(|(value, start)| PULL * (value - start));
        let all: Vec<f64> = misses.chain(pulls).collect();
        all.iter()
            .all(|miss| miss.is_finite())
            .then(|| DVector::from_vec(all))
    }
}

impl LeastSquaresProblem<f64, Dyn, Dyn> for Problem<'_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn set_params(&mut self, parameters: &DVector<f64>) {
        self.parameters.copy_from(parameters);
    }

    fn params(&self) -> DVector<f64> {
        self.parameters.clone()
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        self.misses(self.parameters.as_slice())
    }

    fn jacobian(&self) -> Option<DMatrix<f64>> {
        const NUDGE: f64 = 1e-4;
        let here = self.residuals()?;
        let slope = |parameter: usize| {
            let mut nudged = self.parameters.clone();
            nudged[parameter] += NUDGE;
            Some((self.misses(nudged.as_slice())? - &here) / NUDGE)
        };
        let columns: Vec<DVector<f64>> = (0..self.parameters.len())
            .map(slope)
            .collect::<Option<_>>()?;
        Some(DMatrix::from_columns(&columns))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_soft_knee_keeps_to_its_formula() {
        let parameters = [2f64.ln(), 20_000f64.ln(), 12f64.ln()];
        let rates = Family::SoftKnee.rates(&parameters, 100_000);
        assert_eq!(rates.len(), 100_000);
        for (rate, jobs) in rates.into_iter().zip(1..) {
            let jobs = f64::from(jobs);
            let exact = 2.0 * jobs / (1.0 + (jobs / 20_000.0).powi(12)).powf(1.0 / 12.0);
            assert!((rate / exact - 1.0).abs() < 1e-5, "{jobs}");
        }
    }
}
