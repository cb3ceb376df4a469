//! A load-dependent station's rate with 1, 2, … jobs present.

use crate::queueing::limits;
use crate::stats::Z_90;

/// The rates over the best estimate of the rate with one job. The last value holds on.
#[derive(Clone, Debug)]
pub struct Curve {
    pub speedup: Vec<f64>,
    /// The ends of the 90 % interval.
    pub slow: Vec<f64>,
    pub fast: Vec<f64>,
    /// Whether the measurements show it levelling off. If not, its ceiling is unknown.
    pub bent: bool,
}

impl Curve {
    /// The rates that lie so many standard `deviations` above the best estimate, on `copies` of the
    /// station that share the jobs. No job runs faster than it does alone.
    pub fn rates(&self, deviations: f64, copies: f64) -> Vec<f64> {
        let (end, reach) = self.end(deviations);
        if reach == 0.0 && copies == 1.0 {
            return self.speedup.clone();
        }
        let length = (self.speedup.len().max(end.len()) as f64 * copies).ceil();
        let rate = |jobs: f64| {
            let (best, end) = (between(&self.speedup, jobs), between(end, jobs));
            best * (end / best).powf(reach)
        };
        (1..=(length as usize).min(limits::SERVERS))
            .map(|jobs| copies * rate(jobs as f64 / copies))
            .collect()
    }

    /// About the highest of such rates, on one copy.
    pub fn peak(&self, deviations: f64) -> f64 {
        let (end, reach) = self.end(deviations);
        let [best, end] =
            [&self.speedup, end].map(|rates| rates.iter().copied().fold(0.0, f64::max));
        best * (end / best).powf(reach)
    }

    /// The jobs with which it works fastest, if it slows down with more.
    pub fn best_concurrency(&self) -> Option<f64> {
        let rates = self.speedup.iter().enumerate();
        let (index, peak) = rates.max_by(|left, right| left.1.total_cmp(right.1))?;
        (*self.speedup.last()? < 0.95 * peak).then_some((index + 1) as f64)
    }

    /// The end of the interval on that side, and how far towards it the deviations reach.
    fn end(&self, deviations: f64) -> (&[f64], f64) {
        let end = if deviations < 0.0 {
            &self.slow
        } else {
            &self.fast
        };
        (end, deviations.abs() / Z_90)
    }
}

/// The rate with a fractional number of jobs.
fn between(rates: &[f64], jobs: f64) -> f64 {
    let rate = |jobs: usize| {
        let index = jobs.checked_sub(1);
        index.map_or(0.0, |index| rates[index.min(rates.len() - 1)])
    };
    let below = jobs.min(rates.len() as f64) as usize;
    rate(below) + jobs.fract() * (rate(below + 1) - rate(below))
}
