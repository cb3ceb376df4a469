//! Uncertain levels, and the date on which one reaches another.

use super::samples::{DAY, HOUR};
use crate::stats;

/// No history says anything of what lies further ahead.
pub const FURTHEST: f64 = 3653.0 * DAY;

/// A best guess and its 90 % interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub best: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    pub fn exactly(value: f64) -> Self {
        Self {
            best: value,
            low: value,
            high: value,
        }
    }

    /// The value that lies so many standard deviations from the best guess of a positive estimate.
    pub fn drawn(self, deviations: f64) -> f64 {
        let end = if deviations < 0.0 {
            self.low
        } else {
            self.high
        };
        self.best * (end / self.best).powf(deviations.abs() / stats::Z_90)
    }

    /// The product of two positive estimates whose errors are independent.
    pub fn times(self, other: Self) -> Self {
        let best = self.best * other.best;
        let reach = |end: fn(Self) -> f64| {
            stats::quadrature([self, other].map(|each| (end(each) / each.best).ln())).exp()
        };
        Self {
            best,
            low: best / reach(|each| each.low),
            high: best * reach(|each| each.high),
        }
    }
}

/// The seconds until a limit is reached, with their 90 % interval. Zero if it has been.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Date {
    pub best: f64,
    pub soonest: f64,
    /// `None` if it may never be reached.
    pub latest: Option<f64>,
}

impl Date {
    /// When a `path`, given the seconds from now, rises to `limit`. `None` if its best guess does
    /// not within ten years.
    pub fn of(path: impl Fn(f64) -> Estimate, limit: Estimate) -> Option<Self> {
        if limit.best <= 0.0 {
            return Self::of(path, Estimate::exactly(f64::MIN_POSITIVE));
        }
        let inverse = Estimate {
            best: 1.0 / limit.best,
            low: 1.0 / limit.high,
            high: 1.0 / limit.low,
        };
        let first = |end: fn(Estimate) -> f64| {
            first_moment(|seconds| end(path(seconds).times(inverse)) >= 1.0)
        };
        let best = first(|share| share.best)?;
        Some(Self {
            best,
            soonest: first(|share| share.high).map_or(best, |soonest| soonest.min(best)),
            latest: first(|share| share.low).map(|latest| latest.max(best)),
        })
    }
}

/// The first moment at which something holds. It may cease to again, as when an interval widens
/// faster than its middle rises, so the search strides forward before it narrows.
fn first_moment(holds: impl Fn(f64) -> bool) -> Option<f64> {
    if holds(0.0) {
        return Some(0.0);
    }
    let (mut before, mut after) = (0.0, HOUR);
    while !holds(after) {
        if after >= FURTHEST {
            return None;
        }
        (before, after) = (after, (1.5 * after).min(FURTHEST));
    }
    for _ in 0..24 {
        let middle = (before + after) / 2.0;
        *(if holds(middle) {
            &mut after
        } else {
            &mut before
        }) = middle;
    }
    Some(after)
}

/// The history is too short for a date.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TooShort {
    /// The seconds of usable history that there are.
    pub has: f64,
    pub needs: f64,
}
