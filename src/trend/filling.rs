//! Something that fills, such as a disk: how fast its peaks rise, and when they reach its limit.
//!
//! The peaks are taken over stretches of several lengths, and the length that pins the pace down
//! best is kept, so that a nightly file or a compaction's sawtooth falls inside one stretch. A
//! clean-up or an import is a jump between peaks, and is cut out. When the pace has plainly
//! changed, only the time since counts.

use super::course::{Course, Crest};
use super::date::{Date, Estimate, FURTHEST, TooShort};
use super::samples::{self, DAY, Sample, highest, span, stretches, values};
use super::slope::{Prior, Slope};
use crate::stats;

const FEWEST_SAMPLES: usize = 8;
/// The lengths of stretch that are tried, as multiples of the shortest.
const LENGTHS: [f64; 6] = [1.0, 2.0, 3.0, 4.0, 6.0, 7.0];
/// The shortest makes this many stretches, unless it is a day.
const STRETCHES: f64 = 28.0;
/// However steady the past, the pace is no surer than this share of itself.
const PACE_MARGIN: f64 = 0.15;

/// The use of a resource, and its pace in the same unit a second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Filling {
    /// The peak that it reaches these days.
    pub used: f64,
    /// Zero unless the history leaves little doubt of it. Negative while it empties.
    pub pace: f64,
    /// The 90 % interval of the pace.
    pub pace_low: f64,
    pub pace_high: f64,
    /// How far a peak may lie from `used`, at 90 %.
    pub scatter: f64,
    /// The seconds of history that the pace is taken from.
    pub based_on: f64,
}

impl Filling {
    /// Fits an amount that has a value, or a gap, at each of `times`.
    pub fn fit(
        times: &[f64],
        used: impl IntoIterator<Item = Option<f64>>,
    ) -> Result<Self, TooShort> {
        let samples = samples::usable(times, used);
        let step = samples::step(&samples).unwrap_or(60.0);
        let too_short = TooShort {
            has: span(&samples),
            needs: (FEWEST_SAMPLES - 1) as f64 * step,
        };
        let whole = Pace::fit(&samples).ok_or(too_short)?;
        let pace = since_a_change(&samples, &whole).unwrap_or(whole);
        let rate = pace.rate();
        let margin = pace.slope.margin.hypot(PACE_MARGIN * rate);
        Ok(Self {
            used: pace.peak,
            pace: rate,
            pace_low: (pace.slope.rate - margin).min(rate),
            pace_high: (pace.slope.rate + margin).max(rate),
            scatter: stats::Z_90 * pace.scatter,
            based_on: pace.span,
        })
    }

    /// The peak so many seconds from now: the best guess, and the ends of its 90 % interval.
    pub fn at(&self, seconds: f64) -> Estimate {
        let after = |start: f64, pace: f64| (start + pace * seconds).max(0.0);
        Estimate {
            best: after(self.used, self.pace),
            low: after(self.used - self.scatter, self.pace_low),
            high: after(self.used + self.scatter, self.pace_high),
        }
    }

    /// When a peak reaches the limit, which is today's. `None` if it is not filling.
    pub fn reaches(&self, limit: f64) -> Option<Date> {
        let after = |start: f64, pace: f64| {
            Some(((limit - start) / pace).max(0.0))
                .filter(|&seconds| pace > 0.0 && seconds <= FURTHEST)
        };
        let best = after(self.used, self.pace)?;
        Some(Date {
            best,
            soonest: after(self.used + self.scatter, self.pace_high).unwrap_or(best),
            latest: after(self.used - self.scatter, self.pace_low),
        })
    }
}

/// The pace of the latest part of the history, if it is one that the earlier part never had.
fn since_a_change(samples: &[Sample], whole: &Pace) -> Option<Pace> {
    let counts = std::iter::successors(Some(samples.len() / 2), |count| Some(count * 2 / 3));
    let changed = |count: usize| {
        let (earlier, latest) = samples.split_at(samples.len() - count);
        // This cheap test rules out nearly every length, and so comes first.
        let surplus = unheard_of_rise(samples, count)?;
        let (before, since) = (Pace::fit(earlier)?, Pace::fit(latest)?);
        let change = since.rate() - before.rate();
        let is_plain = change.abs() > since.slope.margin.hypot(before.slope.margin)
            && change.abs() > PACE_MARGIN * before.rate().abs()
            && (since.rate() - whole.rate()).abs() > since.slope.margin
            && change.abs().min(surplus.abs()) * since.span > before.swing
            && change * surplus > 0.0;
        // A pause is easily taken for the end of growth, so that has to last.
        let has_lasted = change > 0.0 || 4 * count > samples.len();
        let goes_on = || {
            let end = &latest[count - (count / 4).max(2)..];
            (end[end.len() - 1].value - end[0].value) / span(end) > before.rate() + change / 4.0
        };
        (is_plain && has_lasted && (change < 0.0 || goes_on())).then_some(since)
    };
    let paces = counts
        .take_while(|&count| count >= FEWEST_SAMPLES)
        .filter_map(changed);
    paces.min_by(|left, right| left.doubt().total_cmp(&right.doubt()))
}

/// By how much the rise over the last `count` samples lies outside the range of earlier ones.
fn unheard_of_rise(samples: &[Sample], count: usize) -> Option<f64> {
    let rise = |part: &[Sample]| (part[count - 1].value - part[0].value) / span(part);
    let (earlier, latest) = samples.split_at(samples.len() - count);
    let rises = || earlier.windows(count).step_by(count.div_ceil(16)).map(rise);
    let (low, high) = (
        stats::quantile(rises(), 0.15)?,
        stats::quantile(rises(), 0.85)?,
    );
    let surplus = rise(latest) - rise(latest).clamp(low, high.max(low));
    (surplus.abs() > high - low).then_some(surplus)
}

/// One steady pace through a stretch of history.
struct Pace {
    slope: Slope,
    /// The height of a peak, now.
    peak: f64,
    /// The standard deviation of the peaks about their line.
    scatter: f64,
    /// How far the samples usually fall between peaks.
    swing: f64,
    span: f64,
}

impl Pace {
    fn fit(samples: &[Sample]) -> Option<Self> {
        let step = samples::step(samples).filter(|_| samples.len() >= FEWEST_SAMPLES)?;
        let shortest = match span(samples) / STRETCHES {
            length if span(samples) >= 4.0 * DAY => (length / DAY / 2.0).ceil() * DAY,
            length => length,
        };
        let shortest = (shortest / step).round().max(1.0) * step;
        let lengths = LENGTHS.iter().map(|factor| factor * shortest);
        let lengths =
            lengths.filter(|&length| length <= shortest || 3.0 * length <= span(samples) + step);
        let paces = lengths.filter_map(|length| Self::by_stretches_of(samples, length, step));
        // A longer stretch has fewer peaks, which may line up by luck. So it has to do far better.
        paces.reduce(
            |best, next| match 2.0 * next.slope.margin < best.slope.margin {
                true => next,
                false => best,
            },
        )
    }

    fn by_stretches_of(samples: &[Sample], length: f64, step: f64) -> Option<Self> {
        let last = *samples.last()?;
        let mut parts: Vec<&[Sample]> = stretches(samples, length, last.time).collect();
        // The oldest may be too short to hold its peak.
        if parts.len() > 3 && span(parts[0]) + step < 0.9 * length {
            parts.remove(0);
        }
        let peaks: Vec<Sample> = parts
            .iter()
            .filter_map(|part| highest(part.iter().copied()))
            .collect();
        let course = Course::through(&peaks, length)?;
        let (least, most) = (
            values(samples).reduce(f64::min)?,
            values(samples).reduce(f64::max)?,
        );
        let range = (most - least).max(1e-6 * most).max(1e-30);
        let prior = Prior {
            slope: range / span(samples),
            step: range,
            noise: (1e-4 * range).max(course.noise),
            weekly: false,
        };
        let slope = Slope::fit(&course.peaks, prior, |time| time - last.time)?;

        let rate = if slope.is_believed() { slope.rate } else { 0.0 };
        let as_of_now = |sample: &Sample| sample.value + rate * (last.time - sample.time);
        let extremes = |part: &[Sample]| {
            let levelled = part.iter().map(as_of_now);
            (
                levelled.clone().fold(f64::MAX, f64::min),
                levelled.fold(f64::MIN, f64::max),
            )
        };
        let swings = parts
            .iter()
            .copied()
            .map(extremes)
            .map(|(trough, top)| top - trough);
        let (swing, swing_spread) = stats::centre_and_spread(&swings.collect::<Vec<f64>>())?;
        let (trough, top) = extremes(parts.last()?);
        // A top that is out of all proportion to its trough is a lone spike, or came before a clean-up.
        let top = if top - trough > 1.5 * swing + 3.0 * swing_spread {
            trough + swing
        } else {
            top
        };
        let top = match course.crest {
            Crest::Latest => top,
            Crest::Spikes(height) => top.min(trough + swing) + height,
            Crest::Teeth(tip) => as_of_now(&tip),
        };
        let levelled: Vec<f64> = course.peaks.iter().map(as_of_now).collect();
        Some(Self {
            slope,
            peak: top.max(last.value),
            scatter: stats::jitter(&levelled)?,
            swing: swing + course.swing,
            span: span(samples),
        })
    }

    fn rate(&self) -> f64 {
        if self.slope.is_believed() {
            self.slope.rate
        } else {
            0.0
        }
    }

    /// The margin of the pace, relatively.
    fn doubt(&self) -> f64 {
        self.slope.margin / self.rate().abs().max(f64::MIN_POSITIVE)
    }
}
