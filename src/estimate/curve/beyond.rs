//! A load test's curve past its last level.
//!
//! Fitted families overshoot there. So the curve goes on from the end of the data, with a growth
//! that fades, and a family has a say only as far as it beats that on levels that were left out.

use super::chain::{Candidate, held_at_peak};
use super::families::Family;
use super::{CurveFit, Point, following, length_for, rate_at, speedups};
use crate::model::Curve;
use crate::stats;

/// A family's say beside that of the fading growth, when both predict equally well.
const SAY: f64 = 0.015;
/// No level is measured better than this, relatively.
const NOISE: f64 = 0.01;
/// For each doubling of the jobs, the ends of the interval move by these logarithms: down as a
/// system that collapses past its peak, and up as one that finds a second wind by batching.
const COLLAPSE: f64 = 0.18;
const SECOND_WIND: f64 = 0.06;
/// More jobs get in each other's way, which takes this much from any slope. So a curve that is all
/// but level stays level.
const CONTENTION: f64 = 0.04;
/// Throughput that still grows as this power of the jobs has not shown where it will end.
const STILL_GROWING: f64 = 0.6;

/// Fits a curve to a load test's [`levels`](super::levels).
pub fn fit(levels: &[Point]) -> Option<CurveFit> {
    let within = super::fit(levels)?;
    let [best, slow, fast] = [
        &within.curve.speedup,
        &within.curve.slow,
        &within.curve.fast,
    ]
    .map(|speedups| unfolded(speedups, within.demand, levels));
    let end = End::of(&best, levels);
    let families = families_with_a_say(levels);
    let best = end.continued(&best, |doublings| {
        let jobs = end.jobs * doublings.exp2();
        let own = families
            .iter()
            .map(|(rates, say)| ((rate_at(rates, jobs) / rate_at(rates, end.jobs)).ln(), *say));
        stats::weighted_mean(own.chain([(end.fading(doublings), 1.0)])).unwrap_or(0.0)
    });
    let gain = |doublings: f64| {
        (rate_at(&best, end.jobs * doublings.exp2()) / rate_at(&best, end.jobs)).ln()
    };
    let slow = end.continued(&slow, |doublings| {
        let gain = gain(doublings);
        (0.4 * gain).min(1.5 * gain) - COLLAPSE * doublings
    });
    let fast = end.continued(&fast, |doublings| {
        let unfaded = grown(end.slope.max(0.0), 4.0, doublings);
        unfaded.max(gain(doublings)) + SECOND_WIND * doublings
    });

    // Arrivals have no steady state past a peak, so they cannot show a fall.
    let is_open = levels.iter().all(|level| level.users.is_none());
    let [mut best, mut slow, fast] =
        [best, slow, fast].map(|rates| if is_open { held_at_peak(&rates) } else { rates });
    let knee = best.iter().copied().fold(0.0, f64::max) / best[0];
    if levels[0].is_direct() && levels[0].jobs >= 2.0 && knee < levels[0].jobs {
        // A knee under the lightest level rests on nothing that was measured, so is left to the fast end.
        for rates in [&mut best, &mut slow] {
            let each = rate_at(rates, levels[0].jobs) / levels[0].jobs;
            (1..)
                .zip(rates)
                .for_each(|(jobs, rate)| *rate = rate.min(each * f64::from(jobs)));
        }
    }
    let unit = best[0];
    let is_direct = levels.iter().all(Point::is_direct);
    [&best, &slow, &fast]
        .into_iter()
        .flatten()
        .all(|rate| rate.is_normal())
        .then_some(())?;
    let [speedup, slow, fast] = [best, slow, fast].map(|rates| speedups(rates.into_iter(), unit));
    Some(CurveFit {
        demand: 1.0 / unit,
        curve: Curve {
            speedup,
            slow,
            fast,
            bent: within.curve.bent && !(is_direct && end.onward > STILL_GROWING),
        },
        error: within.error,
    })
}

/// Whether even the lightest level, of several users, has about the highest throughput.
pub fn starts_saturated(levels: &[Point]) -> bool {
    let peak = levels
        .iter()
        .map(|level| level.throughput)
        .fold(0.0, f64::max);
    let is_first_high =
        |first: &Point| first.is_direct() && first.jobs >= 2.0 && first.throughput >= 0.9 * peak;
    matches!(levels, [first, .., last] if is_first_high(first) && last.jobs >= 2.0 * first.jobs)
}

/// The rates with 1, 2, … jobs, as far as a curve through these levels reaches.
fn unfolded(speedups: &[f64], demand: f64, levels: &[Point]) -> Vec<f64> {
    let jobs = 1..=length_for(most_jobs(levels));
    jobs.map(|jobs| rate_at(speedups, jobs as f64) / demand)
        .collect()
}

fn most_jobs(levels: &[Point]) -> f64 {
    levels.iter().map(|level| level.jobs).fold(1.0, f64::max)
}

/// Where the measurements end. Slopes are of the logarithm of the rate by that of the jobs.
struct End {
    jobs: f64,
    /// Over the last doubling.
    slope: f64,
    /// From here on: less again by as much as it had lessened since the doubling before.
    onward: f64,
}

impl End {
    fn of(rates: &[f64], levels: &[Point]) -> Self {
        let most = most_jobs(levels);
        // A queue's length wanders about its mean, so it has tried somewhat more jobs than that.
        let jobs = match levels.iter().all(Point::is_direct) {
            true => most,
            false => most + 2.0 * most.sqrt(),
        };
        let fewest = levels
            .iter()
            .map(|level| level.jobs)
            .fold(most, f64::min)
            .max(1.0);
        let slope = |from: f64, to: f64| {
            let from = from.max(fewest);
            (to > 1.05 * from).then(|| {
                ((rate_at(rates, to) / rate_at(rates, from)).ln() / (to / from).ln()).min(1.0)
            })
        };
        let last = slope(jobs / 2.0, jobs).unwrap_or(0.0);
        let before = slope(jobs / 4.0, jobs / 2.0)
            .filter(|before| *before > last)
            .unwrap_or(last);
        // Where levels lie close together, the last three may show that growth is over already.
        let third_last = levels
            .iter()
            .rev()
            .nth(2)
            .filter(|level| level.jobs > jobs / 2.0);
        let lately = third_last.and_then(|level| slope(level.jobs, jobs));
        Self {
            jobs,
            slope: last,
            onward: match last > 0.0 {
                true => (last * last / before).min(lately.unwrap_or(1.0).max(0.0)),
                false => last,
            },
        }
    }

    /// The logarithm of the gain over so many doublings. The steeper a curve, the longer it lasts.
    fn fading(&self, doublings: f64) -> f64 {
        match self.onward >= 0.0 {
            true => grown(
                (self.onward - CONTENTION).max(0.0),
                0.5 + self.slope,
                doublings,
            ),
            false => grown(self.onward.max(-1.0), 2.0, doublings),
        }
    }

    /// The rates up to the end, and from there on by the logarithm of their `gain` in so many doublings.
    fn continued(&self, rates: &[f64], gain: impl Fn(f64) -> f64) -> Vec<f64> {
        let last = rate_at(rates, self.jobs);
        let rate = |(jobs, &rate): (u32, &f64)| match (f64::from(jobs) / self.jobs).log2() {
            ..=0.0 => rate,
            doublings => last * gain(doublings).exp(),
        };
        (1..).zip(rates).map(rate).collect()
    }
}

/// The logarithm of the gain from a slope that falls by a factor of e in each `lasting` doublings.
fn grown(slope: f64, lasting: f64, doublings: f64) -> f64 {
    -std::f64::consts::LN_2 * slope * lasting * (-doublings / lasting).exp_m1()
}

/// The rates of each family that predicts the heaviest third of the levels from the rest better
/// than fading growth does, with its say.
fn families_with_a_say(levels: &[Point]) -> Vec<(Vec<f64>, f64)> {
    let (light, heavy) = levels.split_at(levels.len() - levels.len() / 3);
    let miss = |rates: &[f64]| {
        let candidate = Candidate::new(rates);
        let misses = heavy
            .iter()
            .map(|level| (candidate.at(level).0 / level.throughput).ln().powi(2));
        stats::mean(misses).map(|square| square.sqrt().hypot(NOISE))
    };
    let by_fading = super::fit(light).and_then(|fit| {
        let rates = unfolded(&fit.curve.speedup, fit.demand, levels);
        let end = End::of(&rates, light);
        miss(&end.continued(&rates, |doublings| end.fading(doublings)))
    });
    let length = length_for(most_jobs(levels));
    let fitted = |family: Family, levels: &[Point]| {
        let is_direct = levels.iter().all(Point::is_direct);
        family.fit(
            levels,
            if is_direct {
                most_jobs(levels).ceil() as usize
            } else {
                length
            },
        )
    };
    let say = |family: Family| {
        let left_out = miss(&following(fitted(family, light)?.rates(length), light))?;
        let whole = fitted(family, levels)?;
        // To hit a level or two may be luck, so the family has to fit the rest as well.
        let skill = by_fading? / left_out.hypot(whole.error);
        (skill > 1.0).then(|| (whole.rates(length), SAY * skill.powi(4)))
    };
    Family::ALL.into_iter().filter_map(say).collect()
}
