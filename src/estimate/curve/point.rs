//! What was measured of a station, and a curve's rate there.

/// A station at one level of load.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub throughput: f64,
    /// Mean jobs present.
    pub jobs: f64,
    /// `None` when arrivals do not depend on the answers.
    pub users: Option<f64>,
    /// Given only where `jobs` was not measured but inferred from it, and is too noisy to fit to.
    pub think_time: Option<f64>,
}

impl Point {
    /// With every user always at the station, a point lies on the curve itself.
    pub(super) fn is_direct(&self) -> bool {
        self.think_time.is_none() && self.users.is_some_and(|users| self.jobs >= 0.995 * users)
    }

    /// The same point for a station `factor` times the size.
    pub fn scaled(self, factor: f64) -> Self {
        Self {
            throughput: self.throughput * factor,
            jobs: self.jobs * factor,
            users: self.users.map(|users| users * factor),
            ..self
        }
    }

    pub(super) fn load(&self) -> f64 {
        self.users.unwrap_or(self.throughput)
    }
}

/// The rate with a fractional number of jobs, from the rates with 1, 2, … The last holds on.
pub fn rate_at(rates: &[f64], jobs: f64) -> f64 {
    let rate = |jobs: usize| {
        jobs.checked_sub(1)
            .map_or(0.0, |index| rates[index.min(rates.len() - 1)])
    };
    let below = jobs.min(rates.len() as f64) as usize;
    rate(below) + jobs.fract() * (rate(below + 1) - rate(below))
}
