//! Past peaks and their forecast, for a chart.

use super::report::{Chart, ChartPoint, Peak};
use crate::trend::Estimate;

/// How many stretches the forecast is drawn in.
const STRETCHES: u32 = 12;

impl Chart {
    /// The forecast reaches a little past the `date`, but no further than a few times the history.
    pub fn new(
        peaks: &[(f64, f64)],
        now: f64,
        date: Option<f64>,
        ahead: impl Fn(f64) -> Option<ChartPoint>,
    ) -> Self {
        let past = peaks.first().map_or(0.0, |first| (now - first.0).max(0.0));
        let reach = date.map_or(past, |date| (1.25 * date).clamp(past / 4.0, 6.0 * past));
        let moments = (0..=STRETCHES).map(|rank| reach * f64::from(rank) / f64::from(STRETCHES));
        Self {
            history: peaks
                .iter()
                .map(|&(time, value)| Peak { time, value })
                .collect(),
            forecast: moments.filter(|_| reach > 0.0).filter_map(ahead).collect(),
        }
    }
}

impl ChartPoint {
    pub fn of(time: f64, level: Estimate, limit: f64) -> Self {
        Self {
            time,
            value: level.best,
            low: level.low,
            high: level.high,
            limit,
        }
    }
}
