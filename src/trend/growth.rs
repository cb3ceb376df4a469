//! Where a daily series is heading: from its latest level, at a growth that has earned belief.

use super::date::{Estimate, TooShort};
use super::peaks::{Peak, Peaks};
use super::samples::{self, DAY, Sample, WEEK, stretches, values};
use super::slope::{Prior, Slope};
use crate::stats;

/// With fewer days, growth cannot be told from the pattern of the week.
const FEWEST_DAYS: usize = 7;
/// Older days say little of next month's growth.
const MOST_DAYS: usize = 56;
/// In logarithms: growth of 8 % a week is common, and so is a step of a half.
const PRIOR: Prior = Prior {
    slope: 0.08 / WEEK,
    step: 0.5,
    noise: 0.005,
    weekly: true,
};
/// The odds that growth compounds, before the series is seen.
const COMPOUND_ODDS: f64 = 0.35;
/// A fall fades with this time constant: traffic that has halved seldom halves again.
const FALL_FADES: f64 = 2.0 * DAY;
/// However steady the past, growth is no surer than this share of itself.
const GROWTH_MARGIN: f64 = 0.2;
/// Nor does a level change by less than this standard deviation from week to week.
const LEAST_CHANGE: f64 = 0.015;
/// The 90 % margin in standard deviations, when those come from a month's few weeks.
const STUDENT_90: f64 = 2.13;
/// The most that a week counts toward the level, beside the week after it.
const MEMORY: f64 = 0.35;

/// A level and its growth. Rates are a second and relative to the level; margins are logarithms,
/// and reach from the best guess to each end of its 90 % interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trend {
    /// Now. For traffic it is the highest peak of a week.
    pub level: f64,
    /// Zero unless the history leaves little doubt of it.
    pub growth: f64,
    /// The 90 % interval of the growth, whether that is believed or not.
    pub growth_low: f64,
    pub growth_high: f64,
    /// From 0 for a straight line to 1 for compound growth.
    pub compounding: f64,
    /// How far a week strays from the level.
    pub scatter: f64,
    /// How far the level itself strays in a week. That grows with the root of time.
    pub wander: f64,
}

impl Trend {
    /// The trend of the highest ordinary peak of a week.
    pub fn of_peaks(peaks: &Peaks) -> Result<Self, TooShort> {
        let sample = |day: &Peak| Sample {
            time: -f64::from(day.days_ago) * DAY,
            value: day.ordinary,
        };
        let days: Vec<Sample> = peaks
            .days
            .iter()
            .filter(|day| day.whole)
            .map(sample)
            .collect();
        Self::of_days(&days, |week| week.iter().copied().reduce(f64::max))
    }

    /// The trend of something that has no peaks, such as the cost of a request, by daily medians.
    pub fn of_medians(
        times: &[f64],
        series: impl IntoIterator<Item = Option<f64>>,
    ) -> Result<Self, TooShort> {
        let samples = samples::usable(times, series);
        let now = samples.last().map_or(0.0, |last| last.time);
        let median = |day: &[Sample]| {
            Some(Sample {
                time: -((now - day[0].time) / DAY + 1e-6).floor() * DAY,
                value: stats::median(values(day))?,
            })
        };
        let mut days: Vec<&[Sample]> = stretches(&samples, DAY, now).collect();
        let usual = stats::median(days.iter().map(|day| day.len() as f64)).unwrap_or(0.0);
        days.retain(|day| day.len() as f64 >= 0.75 * usual);
        let days: Vec<Sample> = days.into_iter().filter_map(median).collect();
        let mut trend = Self::of_days(&days, |week| stats::median(week.iter().copied()))?;
        // A week's median is that of its middle.
        trend.level = trend.at(WEEK / 2.0).best;
        trend.rebase(WEEK / 2.0);
        Ok(trend)
    }

    /// From whole days, at the seconds before now. `of_week` sums up the values of a week.
    fn of_days(days: &[Sample], of_week: impl Fn(&[f64]) -> Option<f64>) -> Result<Self, TooShort> {
        let logarithm = |day: &Sample| {
            let value = Some(day.value.ln()).filter(|value| value.is_finite())?;
            Some(Sample { value, ..*day })
        };
        let days: Vec<Sample> = days.iter().filter_map(logarithm).collect();
        let too_short = TooShort {
            has: days.len() as f64 * DAY,
            needs: FEWEST_DAYS as f64 * DAY,
        };
        if days.len() < FEWEST_DAYS {
            return Err(too_short);
        }
        let recent = without_odd_days(&days[days.len().saturating_sub(MOST_DAYS)..]);
        let shape = Shape::fit(&recent).ok_or(too_short)?;
        shape.trend(&days, of_week).ok_or(too_short)
    }

    /// The level so many seconds from now.
    pub fn at(&self, seconds: f64) -> Estimate {
        let seconds = seconds.max(0.0);
        let best = rise(self.growth, self.compounding, seconds);
        // Whether growth compounds is seldom plain, so each end takes the shape that suits it.
        let [straighter, rounder] = [-0.5, 0.5].map(|by| (self.compounding + by).clamp(0.0, 1.0));
        let least = rise(self.growth_low, straighter, seconds);
        let most = rise(self.growth_high, rounder, seconds);
        let strays = self.scatter.hypot(self.wander * (seconds / WEEK).sqrt());
        let level = |logarithm: f64| self.level * logarithm.clamp(-50.0, 50.0).exp();
        Estimate {
            best: level(best),
            low: level(best - strays.hypot(best - least)),
            high: level(best + strays.hypot(most - best)),
        }
    }

    /// The relative growth over the coming week.
    pub fn weekly_growth(&self) -> f64 {
        rise(self.growth, self.compounding, WEEK).exp_m1()
    }

    /// Makes the rates relative to the level of so many seconds on.
    fn rebase(&mut self, seconds: f64) {
        let slowing = 1.0 + (1.0 - self.compounding) * self.growth.max(0.0) * seconds;
        for rate in [
            &mut self.growth,
            &mut self.growth_low,
            &mut self.growth_high,
        ] {
            *rate /= slowing;
        }
    }
}

/// The logarithm of the factor by which a level changes in so many seconds ahead.
fn rise(growth: f64, compounding: f64, seconds: f64) -> f64 {
    if growth < 0.0 {
        return -growth * FALL_FADES * (-seconds / FALL_FADES).exp_m1();
    }
    let straightness = (1.0 - compounding).max(1e-9);
    (straightness * growth * seconds).ln_1p() / straightness
}

/// Leaves out holidays and outages: single days far from both their weekday and their neighbours.
fn without_odd_days(days: &[Sample]) -> Vec<Sample> {
    let around = |series: &[Sample], day: &Sample, reach: f64| {
        let near = series
            .iter()
            .filter(|other| (other.time - day.time).abs() <= reach);
        day.value - stats::median(near.map(|other| other.value)).unwrap_or(day.value)
    };
    let in_week: Vec<f64> = days
        .iter()
        .map(|day| around(days, day, 3.5 * DAY))
        .collect();
    let evened = |day: &Sample| {
        let alike = days.iter().zip(&in_week);
        let alike = alike.filter(|(other, _)| ((other.time - day.time) / DAY).round() % 7.0 == 0.0);
        Sample {
            value: day.value - stats::median(alike.map(|(_, own)| *own)).unwrap_or(0.0),
            ..*day
        }
    };
    let even: Vec<Sample> = days.iter().map(evened).collect();
    let noise = stats::jitter(&values(&even).collect::<Vec<f64>>()).unwrap_or(0.0);
    let is_usual =
        |even_day: &Sample| around(&even, even_day, 2.5 * DAY).abs() <= 5.0 * noise + 0.05;
    let days = days.iter().zip(&even).filter(|(_, even)| is_usual(even));
    days.map(|(day, _)| *day).collect()
}

/// How the logarithms of a series have moved.
struct Shape {
    /// As of now.
    slope: Slope,
    compounding: f64,
}

impl Shape {
    fn fit(days: &[Sample]) -> Option<Self> {
        let past = -days.first()?.time;
        // Growth far beyond the common is not thereby unlikely, nor any more likely to be straight.
        let steepest = (days.last()?.value - days.first()?.value).abs() / past;
        let prior = Prior {
            slope: PRIOR.slope.max(steepest),
            ..PRIOR
        };
        let compound = Slope::fit(days, prior, |time| time)?;
        if compound.rate <= 0.0 || compound.probability < 0.1 {
            return Some(Self {
                slope: compound,
                compounding: 0.0,
            });
        }
        // The straight line that has risen as much, as a share of today's level a second.
        let line = -(-compound.rate * past).exp_m1() / past;
        let straight = Slope::fit(days, prior, |time| (line * time).ln_1p() / line)?;
        let compounding =
            1.0 / (1.0 + (straight.evidence - compound.evidence).exp() / COMPOUND_ODDS);
        let between =
            |of: fn(&Slope) -> f64| of(&straight) + compounding * (of(&compound) - of(&straight));
        let slope = Slope {
            rate: between(|slope| slope.rate),
            margin: between(|slope| slope.margin),
            ..if compounding > 0.5 {
                compound
            } else {
                straight
            }
        };
        Some(Self { slope, compounding })
    }

    fn trend(&self, days: &[Sample], of_week: impl Fn(&[f64]) -> Option<f64>) -> Option<Trend> {
        let slope = &self.slope;
        let growth = if slope.is_believed() { slope.rate } else { 0.0 };
        let end = days.last()?.time;
        // Each week as it would be if it were the last: the growth since is added, and the step.
        let since = |time: f64| match growth > 0.0 {
            true => -rise(growth, self.compounding, time).max(-20.0),
            false => -growth * time,
        };
        let week = |(week, with_step): (&[Sample], bool)| {
            let shift = ((end - week[0].time) / WEEK + 1e-6).floor() * WEEK;
            let as_last = |day: &Sample| {
                let step = slope.step.filter(|step| with_step && day.time < step.time);
                day.value + since(day.time) - since(day.time + shift)
                    + step.map_or(0.0, |step| step.value)
            };
            of_week(&week.iter().map(as_last).collect::<Vec<f64>>())
        };
        let recent = &days[days.len().saturating_sub(MOST_DAYS)..];
        let weeks = |with_step: bool| -> Vec<f64> {
            let all = stretches(recent, WEEK, end).rev().enumerate();
            let full = all.filter(|(age, week)| *age == 0 || week.len() >= 5);
            full.filter_map(|(_, days)| week((days, with_step)))
                .collect()
        };
        let (levelled, raw) = (weeks(true), weeks(false));

        // The more that changes last, the less the earlier weeks have to add.
        let memory = (1.0 - slope.persistence).powi(7).min(MEMORY);
        let weights = std::iter::successors(Some(1.0), |weight| Some(weight * memory));
        let level = stats::weighted_mean(levelled.iter().copied().zip(weights))?;
        // Without growth, a quiet week is more often a holiday than the new rule.
        let better = levelled.iter().take(2).copied().fold(level, f64::max);
        let level = if growth > 0.0 {
            level
        } else {
            level + (better - level) / 3.0
        };

        let daily = stats::jitter(&values(recent).collect::<Vec<f64>>())?;
        let change = |weeks: &[f64]| {
            let changes = weeks.windows(2).map(|pair| (pair[0] - pair[1]).powi(2));
            // The days' own noise counts as one more change, since weeks are so few.
            stats::mean(changes.chain([daily * daily])).map(f64::sqrt)
        };
        // A step that has been explained may still be the kind of thing that happens again.
        let (steady, whole) = (change(&levelled)?, change(&raw)?);
        let change = steady.midpoint(whole.max(steady)).max(LEAST_CHANGE);
        let margin = STUDENT_90 * change;
        let doubt = slope.margin.hypot(GROWTH_MARGIN * slope.rate);
        let (growth_low, growth_high) = match slope.is_believed() {
            true => (growth - doubt, growth + doubt),
            false => {
                let likely = slope.probability.sqrt();
                (
                    likely * (slope.rate - doubt).min(0.0),
                    likely * (slope.rate + doubt).max(0.0),
                )
            }
        };
        Some(Trend {
            level: level.exp(),
            growth,
            growth_low,
            growth_high,
            compounding: self.compounding,
            scatter: margin,
            wander: margin / 2.0,
        })
        .filter(|trend| {
            [trend.level, trend.scatter]
                .iter()
                .all(|each| each.is_normal())
        })
    }
}
