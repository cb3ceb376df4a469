//! Each day's peak, and which of them are ordinary.
//!
//! A day runs from one quietest hour to the next. So no peak is cut in two, whatever the time
//! zone, the hour at which one asks, or a change of the clocks.

use super::denoise::denoise;
use super::samples::{self, DAY, HOUR, Sample, WEEK, highest, stretches, values};
use crate::stats;

/// A load is a peak once it has lasted this long.
const LASTING: f64 = 900.0;
/// A peak within this factor of the days like it is never a spike.
const ALIKE: f64 = 1.15;

/// A history's daily peaks.
#[derive(Clone, Debug, Default)]
pub struct Peaks {
    /// Oldest first. A day without samples is missing.
    pub days: Vec<Peak>,
    /// The time of the last sample.
    pub now: f64,
}

/// The highest load of one day that lasted 15 minutes, or one step if that is longer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Peak {
    /// The time of a sample within it.
    pub time: f64,
    pub measured: f64,
    /// The same, but for a spike or an incident: then it is what such a day usually has.
    pub ordinary: f64,
    /// Whether the history holds the day's busy hours. If not, the true peak may be higher.
    pub whole: bool,
    /// Counted back from the day under way, which is 0.
    pub days_ago: u32,
    /// The day's median load.
    typical: f64,
}

impl Peaks {
    /// Finds the peaks of a load that has a value, or a gap, at each of `times`.
    pub fn of(times: &[f64], loads: impl IntoIterator<Item = Option<f64>>) -> Self {
        let samples = samples::usable(times, loads);
        let Some(last) = samples.last() else {
            return Self::default();
        };
        let step = samples::step(&samples).unwrap_or(LASTING);
        let lasting = lasting(&samples, step);
        let rhythm = Rhythm::of(&lasting, last.time);
        let end = last.time + rhythm.until_quietest;
        let peak = |day: &[Sample]| {
            let top = highest(day.iter().copied())?;
            Some(Peak {
                time: top.time,
                measured: top.value,
                ordinary: top.value,
                whole: rhythm.is_covered_by(day, step),
                days_ago: ((end - top.time) / DAY + 1e-6) as u32,
                typical: stats::median(values(day))?,
            })
        };
        let mut peaks = Self {
            days: stretches(&lasting, DAY, end).filter_map(peak).collect(),
            now: last.time,
        };
        peaks.level_spikes();
        peaks
    }

    /// The day with the highest ordinary peak of the last seven, if there is any history.
    pub fn busiest(&self) -> Option<&Peak> {
        // Until today's peak has come, that of a week ago stands for it.
        let today_is_in = self.days.last().is_some_and(|today| today.whole);
        let week = self
            .days
            .iter()
            .filter(|day| day.days_ago < 7 + u32::from(!today_is_in) || day.time > self.now - WEEK);
        let week: Vec<&Peak> = week.collect();
        // A day whose peak is its own is preferred, so that the time leads to that load.
        week.into_iter().max_by(|left, right| {
            let own = |day: &Peak| day.ordinary == day.measured;
            let by_load = left.ordinary.total_cmp(&right.ordinary);
            by_load.then(own(left).cmp(&own(right)))
        })
    }

    /// Today's busy level: the highest ordinary peak of the last seven days.
    pub fn busy_level(&self) -> Option<f64> {
        self.busiest().map(|day| day.ordinary)
    }

    fn level_spikes(&mut self) {
        let usual: Vec<Option<Usual>> = (0..self.days.len())
            .map(|index| self.usual(index))
            .collect();
        let days = self.days.iter().zip(&usual).filter(|(day, _)| day.whole);
        let misses =
            days.filter_map(|(day, usual)| Some((day.measured / usual.as_ref()?.peak).ln()));
        let noise = stats::spread(misses.filter(|miss| miss.is_finite())).unwrap_or(0.0);
        let alike = ALIKE.max((3.0 * noise).exp());
        // Two high days that end the history are the start of something.
        let whole = self.days.iter().rev().filter(|day| day.whole);
        let ongoing: Vec<Peak> = whole.take(2).copied().collect();
        for (day, usual) in self.days.iter_mut().zip(usual) {
            let Some(usual) = usual else { continue };
            let is_busy_all_day = |day: &Peak| day.typical > ALIKE * usual.typical;
            let goes_on = ongoing.len() == 2
                && day.days_ago <= ongoing[1].days_ago
                && (ongoing.iter()).all(|other| alike * other.measured >= day.measured);
            let may_be_weekly = !usual.weekday_is_known && day.whole && is_busy_all_day(day);
            if day.measured > alike * usual.most && !goes_on && !may_be_weekly {
                day.ordinary = usual.peak.min(day.measured);
            }
        }
    }

    /// What the days around one say of it, if there are enough to say anything.
    fn usual(&self, index: usize) -> Option<Usual> {
        let day = &self.days[index];
        let apart = |other: &Peak| other.days_ago.abs_diff(day.days_ago);
        let near = &self.days[index.saturating_sub(35)..self.days.len().min(index + 36)];
        // Part of a day shows what it reached, but not what is usual.
        let others = near.iter().filter(|other| {
            apart(other) > 0 && (other.whole || ALIKE * other.measured >= day.measured)
        });
        let mut neighbours: Vec<&Peak> = others.clone().filter(|other| apart(other) < 7).collect();
        neighbours.sort_by_key(|other| apart(other));
        neighbours.truncate(6);
        let mut daily: Vec<f64> = neighbours.iter().map(|other| other.measured).collect();
        daily.sort_by(|left, right| right.total_cmp(left));
        // Among a few days one echo will do; among more, an incident may have taken two.
        let daily_echo = *daily
            .get(usize::from(daily.len() > 3))
            .filter(|_| daily.len() > 1)?;

        let level = |around: &Peak| {
            let week = near
                .iter()
                .filter(|other| other.whole && other.days_ago.abs_diff(around.days_ago) <= 3);
            stats::median(week.map(|other| other.measured))
        };
        let here = level(day);
        let weekdays = others.filter(|other| apart(other) % 7 == 0 && apart(other) <= 28);
        let as_of_today = |other: &Peak| {
            let change = here.zip(level(other)).map(|(here, there)| here / there);
            other.measured * change.filter(|change| change.is_normal()).unwrap_or(1.0)
        };
        let weekly = stats::median(weekdays.clone().map(as_of_today));
        let weekly_echo = weekdays.filter(|other| apart(other) == 7);
        let echoes = weekly_echo.map(|other| other.measured).chain(weekly);
        Some(Usual {
            peak: weekly.or(stats::median(daily))?,
            most: echoes.fold(daily_echo, f64::max),
            typical: stats::median(neighbours.iter().map(|other| other.typical))?,
            weekday_is_known: weekly.is_some(),
        })
    }
}

/// What other days lead one to expect of a day.
struct Usual {
    peak: f64,
    /// The highest peak that returns, day after day or week after week.
    most: f64,
    typical: f64,
    weekday_is_known: bool,
}

/// At each time, the load that has held for [`LASTING`], or for less in a very short history.
fn lasting(samples: &[Sample], step: f64) -> Vec<Sample> {
    let lasting = LASTING.min(samples::span(samples) / 8.0).max(step);
    // The lowest of many noisy samples lies far under their level, so thirds are summed up first.
    let part = (lasting / 3.0 / step).round().max(1.0) * step;
    let end = samples.last().map_or(0.0, |last| last.time);
    let middle = |part: &[Sample]| {
        Some(Sample {
            time: part[part.len() / 2].time,
            value: stats::median(values(part))?,
        })
    };
    let mut parts: Vec<Sample> = match part > step {
        true => stretches(samples, part, end).filter_map(middle).collect(),
        false => samples.to_vec(),
    };
    denoise(&mut parts, part);
    let count = ((lasting / part - 0.1).ceil() as usize).clamp(1, parts.len().max(1));
    let lowest = |parts: &[Sample]| Sample {
        time: parts[parts.len() / 2].time,
        value: values(parts).fold(f64::INFINITY, f64::min),
    };
    parts.windows(count).map(lowest).collect()
}

/// The usual course of a day.
struct Rhythm {
    now: f64,
    /// The median load by the hour, counted on from the time of day that it is now.
    loads: [Option<f64>; 24],
    until_quietest: f64,
}

impl Rhythm {
    fn of(samples: &[Sample], now: f64) -> Self {
        let mut hours = [const { Vec::new() }; 24];
        for sample in samples {
            hours[Self::hour(sample.time, now)].push(sample.value);
        }
        let loads = hours.map(stats::median);
        // The quietest hour has quiet neighbours too, and so is not merely the one before a rush.
        let around = |hour: usize| {
            let hours = (22..27).map(|offset| loads[(hour + offset) % 24].unwrap_or(0.0));
            hours.fold(0.0, f64::max)
        };
        let quietest = (0..24).min_by(|&left, &right| around(left).total_cmp(&around(right)));
        Self {
            now,
            loads,
            until_quietest: quietest.unwrap_or(0) as f64 * HOUR,
        }
    }

    /// Hour 0 ends now.
    fn hour(time: f64, now: f64) -> usize {
        (((time - now) / HOUR - 1e-6).ceil()).rem_euclid(24.0) as usize % 24
    }

    /// Whether a day's samples hold most of the hours in which a peak is likely.
    fn is_covered_by(&self, day: &[Sample], step: f64) -> bool {
        if step > 1.5 * HOUR {
            return day.len() as f64 >= (0.75 * DAY / step).floor();
        }
        let mut seen = [false; 24];
        for sample in day {
            seen[Self::hour(sample.time, self.now)] = true;
        }
        let top = self.loads.iter().flatten().copied().fold(0.0, f64::max);
        let busy = (0..24).filter(|&hour| self.loads[hour].is_some_and(|load| load >= 0.9 * top));
        4 * busy.clone().filter(|&hour| seen[hour]).count() >= 3 * busy.count()
    }
}
