//! Where the daily peaks are heading: a weekly pattern on a robust line or a compound growth.
//!
//! Systems saturate at their peaks, so the peaks are what is forecast. The slope is Theil and
//! Sen's, between like weekdays, and is believed only when the seasonal Mann-Kendall test finds it
//! (Hirsch, Slack and Smith, Techniques of Trend Analysis for Monthly Water Quality Data, 1982).

use serde::{Deserialize, Serialize};

use crate::observations::History;
use crate::stats::{self, Z_90};

const DAY: f64 = 86_400.0;
const WEEK: usize = 7;
/// A day's peak is this quantile of its samples, which one spike does not move.
const PEAK: f64 = 0.95;
/// Whole weeks run high or low together, so the usual two standard deviations are too few.
const SIGNIFICANT: f64 = 3.0;
/// However steady the past, the slope and the level are no surer than this, relatively.
const LEAST_SLOPE_ERROR: f64 = 0.1;
const LEAST_LEVEL_ERROR: f64 = 0.02;

/// The daily peak of throughput, from now on. Stored in the state folder.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trend {
    /// An ordinary day's peak, now.
    level: f64,
    /// Per day, relative to `level`; zero unless it is significant.
    growth: f64,
    growth_error: f64,
    compound: bool,
    /// Each day of the coming week over an ordinary day.
    weekdays: [f64; WEEK],
    /// The relative standard error of one day's peak.
    scatter: f64,
}

/// One day's peak. Day 0 starts now, so history is negative.
#[derive(Clone, Copy)]
struct Peak {
    day: i64,
    value: f64,
}

impl Peak {
    fn middle(self) -> f64 {
        self.day as f64 + 0.5
    }

    fn weekday(self) -> usize {
        self.day.rem_euclid(WEEK as i64) as usize
    }
}

impl Trend {
    /// `None` with under a week of history.
    pub fn fit(history: &History) -> Option<Self> {
        let peaks = daily_peaks(history);
        if peaks.len() < WEEK {
            return None;
        }
        let straight = Self::through(&peaks, false)?;
        let compound = (straight.growth > 0.0)
            .then(|| Self::through(&peaks, true))
            .flatten();
        Some(
            compound
                .filter(|compound| compound.scatter < 0.7 * straight.scatter)
                .unwrap_or(straight),
        )
    }

    fn through(peaks: &[Peak], compound: bool) -> Option<Self> {
        let mut trend = Self {
            level: 1.0,
            growth: 0.0,
            growth_error: 0.0,
            compound,
            weekdays: [1.0; WEEK],
            scatter: 0.0,
        };
        let significant = is_significant(peaks);
        // The second round has the weekly pattern to take out.
        for _ in 0..2 {
            let straightened = |peak: &Peak| {
                let value = peak.value / trend.weekdays[peak.weekday()];
                Peak {
                    value: if compound { value.ln() } else { value },
                    ..*peak
                }
            };
            let even: Vec<Peak> = peaks
                .iter()
                .map(straightened)
                .filter(|peak| peak.value.is_finite())
                .collect();
            let slopes = slopes(&even, peaks.len() >= 2 * WEEK);
            let (slope, spread) = stats::centre_and_spread(&slopes)?;
            // A mean that discounts outliers is steadier than the median when the pairs are few.
            let trust =
                |other: f64| stats::cauchy_weight((other - slope) / spread.max(f64::MIN_POSITIVE));
            let fitted = stats::weighted_mean(slopes.iter().map(|&other| (other, trust(other))))
                .unwrap_or(0.0);
            let slope = if significant { fitted } else { 0.0 };
            let level = stats::median(even.iter().map(|peak| peak.value - slope * peak.middle()))?;
            let (level, unit) = if compound {
                (level.exp(), 1.0)
            } else {
                (level, level)
            };
            trend.level = Some(level).filter(|level| level.is_normal() && *level > 0.0)?;
            trend.growth = slope / unit;
            // A slope that is not believed may still be real, so it counts as error.
            trend.growth_error = stats::quadrature([
                spread / (peaks.len() as f64).sqrt(),
                LEAST_SLOPE_ERROR * slope,
                fitted - slope,
            ]) / unit;
            for weekday in 0..WEEK {
                let alike = peaks.iter().filter(|peak| peak.weekday() == weekday);
                trend.weekdays[weekday] =
                    stats::median(alike.map(|peak| peak.value / trend.ordinary(peak.middle())))
                        .unwrap_or(1.0);
            }
        }
        let ratios = |trend: &Self, peaks: &[Peak]| -> Vec<f64> {
            let ratio = |peak: &Peak| {
                peak.value / (trend.ordinary(peak.middle()) * trend.weekdays[peak.weekday()])
            };
            peaks
                .iter()
                .map(ratio)
                .filter(|ratio| ratio.is_normal())
                .collect()
        };
        trend.scatter = stats::spread(ratios(&trend, peaks).into_iter().map(f64::ln))?;
        // Next week is more like last week than like the month's average.
        trend.level *= stats::median(ratios(&trend, &peaks[peaks.len() - WEEK..])).unwrap_or(1.0);
        Some(trend)
    }

    /// An ordinary day's peak, `days` from now. A falling line stops short of nothing.
    fn ordinary(&self, days: f64) -> f64 {
        let factor = if self.compound {
            (self.growth * days).min(20.0).exp()
        } else {
            1.0 + self.growth * days
        };
        self.level * factor.max(0.05)
    }

    /// The relative growth over the coming week.
    pub fn weekly_growth(&self) -> f64 {
        self.ordinary(WEEK as f64) / self.level - 1.0
    }

    /// The highest daily peak in the week that ends `seconds` from now, and its relative error.
    pub fn busiest_day(&self, seconds: f64) -> (f64, f64) {
        let end = (seconds / DAY).ceil().clamp(1.0, 1e6) as usize;
        let peak = |day: usize| self.ordinary(day as f64 + 0.5) * self.weekdays[day % WEEK];
        let busiest = (end.saturating_sub(WEEK)..end)
            .map(peak)
            .fold(0.0, f64::max);
        let diluted = if self.compound {
            1.0
        } else {
            self.level / self.ordinary(end as f64)
        };
        let error = stats::quadrature([
            self.scatter,
            LEAST_LEVEL_ERROR,
            self.growth_error * end as f64 * diluted,
        ]);
        (busiest, error.min(1.0))
    }

    /// The seconds until a daily peak reaches `throughput`, if the peaks are growing.
    pub fn seconds_until(&self, throughput: f64) -> Option<f64> {
        if self.growth <= 0.0 {
            return None;
        }
        let first_day = |(weekday, factor): (usize, &f64)| {
            let needed = throughput / (self.level * factor);
            let days = if self.compound {
                needed.ln()
            } else {
                needed - 1.0
            } / self.growth;
            let first = weekday as f64 + 0.5;
            first + ((days - first) / WEEK as f64).ceil().max(0.0) * WEEK as f64
        };
        let reached = self
            .weekdays
            .iter()
            .any(|factor| self.ordinary(-0.5) * factor >= throughput);
        let days = if reached {
            0.0
        } else {
            self.weekdays
                .iter()
                .enumerate()
                .map(first_day)
                .fold(f64::INFINITY, f64::min)
        };
        Some(days * DAY).filter(|seconds| seconds.is_finite())
    }

    /// The trend at one end of its 90 % interval: `side` is 1 for the steeper, or −1.
    pub fn extreme(&self, side: f64) -> Self {
        let level_error = (self.scatter / 2.0).hypot(LEAST_LEVEL_ERROR);
        Self {
            level: self.level * (side * Z_90 * level_error).exp(),
            growth: self.growth + side * Z_90 * self.growth_error,
            ..*self
        }
    }
}

/// The peaks of the days that are mostly there, oldest first.
fn daily_peaks(history: &History) -> Vec<Peak> {
    let step = stats::median(history.times.windows(2).map(|pair| pair[1] - pair[0]))
        .filter(|&step| step > 0.0);
    let (Some(step), Some(&now)) = (step, history.times.last()) else {
        return Vec::new();
    };
    let samples: Vec<Peak> = (history.times.iter().zip(history.throughput.steps()))
        .filter_map(|(time, value)| {
            Some(Peak {
                day: -1 - ((now - time) / DAY) as i64,
                value: value.filter(|value| (0.0..1e12).contains(value))?,
            })
        })
        .collect();
    let days = samples
        .chunk_by(|left, right| left.day == right.day)
        .filter(|day| day.len() as f64 >= 0.75 * DAY / step);
    let peak = |day: &[Peak]| {
        Some(Peak {
            value: stats::quantile(day.iter().map(|sample| sample.value), PEAK)?,
            ..day[0]
        })
    };
    let mut peaks: Vec<Peak> = days.filter_map(peak).collect();
    // Pairs of days grow as the square, and older years say nothing of next month.
    peaks.drain(..peaks.len().saturating_sub(730));
    peaks
}

/// The slope between each two days, or each two like weekdays.
fn slopes(peaks: &[Peak], seasonal: bool) -> Vec<f64> {
    let later = |(place, &earlier): (usize, &Peak)| {
        let alike = peaks[place + 1..]
            .iter()
            .filter(move |later| !seasonal || later.weekday() == earlier.weekday());
        alike.map(move |later| (later.value - earlier.value) / (later.day - earlier.day) as f64)
    };
    peaks.iter().enumerate().flat_map(later).collect()
}

fn is_significant(peaks: &[Peak]) -> bool {
    let variance = |count: usize| (count * count.saturating_sub(1) * (2 * count + 5)) as f64 / 18.0;
    let finds = |seasonal: bool, variance: f64| {
        let slopes = slopes(peaks, seasonal);
        let score = slopes
            .iter()
            .filter(|slope| slope.abs() > 1e-9 * peaks[0].value)
            .map(|slope| slope.signum())
            .sum::<f64>()
            .abs();
        // Two weeks cannot reach the mark, so there every weekday has to agree.
        score - 1.0 >= SIGNIFICANT * variance.sqrt()
            || (slopes.len() >= WEEK && score == slopes.len() as f64)
    };
    let by_weekday = (0..WEEK).map(|weekday| {
        variance(
            peaks
                .iter()
                .filter(|peak| peak.weekday() == weekday)
                .count(),
        )
    });
    finds(true, by_weekday.sum()) || (peaks.len() < 3 * WEEK && finds(false, variance(peaks.len())))
}
