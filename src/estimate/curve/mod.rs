//! Load-dependent curves: a station's rate with n jobs present, fitted through the queueing model.
//!
//! No family of curves extrapolates best, so several are fitted. Each is then bent to follow the
//! data inside the measured range. Their median is the curve, and their spread starts its interval.

pub mod beyond;
mod chain;
mod families;
mod point;

use self::chain::{Candidate, held_at_peak};
use self::families::{Family, Fit};
pub use self::point::{Point, rate_at};
use crate::model::Curve;
use crate::queueing::limits;
use crate::stats::{self, grouped_by_load};

/// The most jobs that a curve covers.
pub const LONGEST: usize = 100_000;
/// The fewest levels of load that can show a shape.
pub const FEWEST_LEVELS: usize = 4;
/// A curve has bent once a request takes this many times as long as at the lightest load.
const BENT: f64 = 1.3;
/// Jobs inferred as the users who are not thinking are only noise below this share of the users.
const VISIBLE: f64 = 0.05;
/// The relative standard error that builds up for each factor of e beyond the measured jobs.
const DRIFT: f64 = 0.1;

/// A fitted curve.
pub struct CurveFit {
    /// The time that a job takes when alone.
    pub demand: f64,
    pub curve: Curve,
    /// How far the measured levels typically lie from the curve, relatively.
    pub error: f64,
}

/// Measurements gathered into levels of load, lightest first.
pub fn levels(points: &[Point]) -> Vec<Point> {
    let usable = |point: &&Point| point.throughput > 0.0 && point.jobs > 0.0 && point.load() > 0.0;
    let points: Vec<Point> = points.iter().filter(usable).copied().collect();
    // Direct points cost next to nothing to fit, so many more are kept apart.
    let most = if points.iter().all(Point::is_direct) {
        64
    } else {
        20
    };
    let typical = |group: Vec<Point>| {
        let median =
            |value: fn(&Point) -> Option<f64>| stats::median(group.iter().filter_map(value));
        let (throughput, users) = (
            median(|point| Some(point.throughput))?,
            median(|point| point.users),
        );
        let jobs = match users {
            Some(users) if group.iter().all(Point::is_direct) => users,
            _ => throughput * median(|point| Some(point.jobs / point.throughput))?,
        };
        Some(Point {
            throughput,
            jobs: jobs.min(users.unwrap_or(f64::INFINITY)),
            users,
            think_time: median(|point| point.think_time),
        })
    };
    grouped_by_load(&points, most, Point::load)
        .into_iter()
        .filter_map(typical)
        .collect()
}

/// Fits a curve to [`levels`]. `None` if there are none, or they hold too many jobs.
pub fn fit(levels: &[Point]) -> Option<CurveFit> {
    let most_jobs = levels.iter().map(|level| level.jobs).reduce(f64::max)?;
    if most_jobs > LONGEST as f64
        || levels
            .iter()
            .any(|level| level.users > Some(limits::USERS.into()))
    {
        return None;
    }
    let length = length_for(most_jobs);
    let seen = if levels.iter().all(Point::is_direct) {
        most_jobs.ceil() as usize
    } else {
        length
    };
    let fits = plausible(
        Family::ALL
            .iter()
            .filter_map(|family| family.fit(levels, seen))
            .collect(),
        levels.len(),
    );
    // Arrivals have no steady state past a peak, so they cannot show a fall.
    let open = levels.iter().all(|level| level.users.is_none());
    let shown = |rates: Vec<f64>| if open { held_at_peak(&rates) } else { rates };
    let members: Vec<Vec<f64>> = fits
        .iter()
        .map(|fit| still_falling(following(fit.rates(length), levels), levels))
        .map(shown)
        .collect();
    let across = |share: f64| -> Option<Vec<f64>> {
        (0..length)
            .map(|index| stats::quantile(members.iter().map(|rates| rates[index]), share))
            .collect()
    };
    let rates = across(0.5).filter(|rates| rates.iter().all(|rate| rate.is_normal()))?;

    let candidate = Candidate::new(&rates);
    let fitted: Vec<(f64, f64)> = levels.iter().map(|level| candidate.at(level)).collect();
    let time = |&(throughput, jobs): &(f64, f64)| jobs / throughput;
    let (last, last_fitted) = (levels.last()?, fitted.last()?);
    let visible = last.think_time.is_none()
        || last
            .users
            .is_none_or(|users| last_fitted.1 > VISIBLE * users);
    // In production the lightest level may be quick by chance, so its neighbours have to agree.
    let light = levels[..levels.len() / 3]
        .iter()
        .filter(|level| !level.is_direct() && level.think_time.is_none());
    let agreed = stats::median(light.map(|level| level.jobs / level.throughput))
        .is_none_or(|light| time(last_fitted) > BENT.sqrt() * light);
    let bent =
        levels.len() > 1 && visible && agreed && time(last_fitted) > BENT * time(fitted.first()?);
    let error = stats::spread(
        fitted
            .iter()
            .zip(levels)
            .map(|(fitted, level)| (fitted.0 / level.throughput).ln()),
    )?;
    let scatter = fits
        .iter()
        .map(|fit| fit.error)
        .fold(0.2, f64::min)
        .max(0.01);
    let margin = |index: usize| {
        let beyond = ((index + 1) as f64 / most_jobs.max(1.0))
            .ln()
            .clamp(0.0, 2.0);
        (stats::Z_90 * scatter.hypot(DRIFT * beyond)).exp()
    };
    // A curve that has not bent may do so just past the last measurement.
    let heaviest = levels
        .iter()
        .map(|level| level.throughput)
        .fold(0.0, f64::max);
    let soonest = if bent {
        f64::INFINITY
    } else {
        (1.5 * heaviest).max(rates[0])
    };
    let slow = across(0.0)?
        .into_iter()
        .enumerate()
        .map(|(index, rate)| (rate / margin(index)).min(soonest));
    let fast = across(1.0)?
        .into_iter()
        .enumerate()
        .map(|(index, rate)| rate * margin(index));
    error.is_finite().then(|| CurveFit {
        demand: 1.0 / rates[0],
        curve: Curve {
            speedup: speedups(rates.iter().copied(), rates[0]),
            slow: speedups(slow, rates[0]),
            fast: speedups(fast, rates[0]),
            bent,
        },
        error,
    })
}

/// How many rates a curve has: enough for any scenario worth asking about, yet quick to solve.
fn length_for(most_jobs: f64) -> usize {
    (16.0 * most_jobs)
        .clamp(32.0, 4096.0)
        .max(2.0 * most_jobs)
        .min(LONGEST as f64) as usize
}

/// The families that the data do not rule out. Few levels rule out little.
fn plausible(mut fits: Vec<Fit>, levels: usize) -> Vec<Fit> {
    let best = fits
        .iter()
        .map(|fit| fit.error)
        .fold(f64::INFINITY, f64::min);
    let tolerance = 1.5 + 8.0 / levels.saturating_sub(3).max(1) as f64;
    fits.retain(|fit| {
        let tolerance = if fit.family.is_mechanism() {
            1.1
        } else {
            tolerance
        };
        fit.error <= tolerance * best + 1e-3
    });
    fits
}

/// Bends a family's rates by its misses at the levels. Beyond them the last correction holds, so
/// that the extrapolation starts from what was measured.
fn following(mut rates: Vec<f64>, levels: &[Point]) -> Vec<f64> {
    // A level that queues is a blur over many job counts, and cannot resolve fine detail.
    let (rounds, blur) = if levels.iter().all(Point::is_direct) {
        (1, 0.05)
    } else {
        (3, 0.3)
    };
    for _ in 0..rounds {
        let candidate = Candidate::new(&rates);
        let mut misses: Vec<(f64, f64)> = levels
            .iter()
            .map(|level| {
                let (throughput, jobs) = candidate.at(level);
                (jobs.max(1.0).ln(), (level.throughput / throughput).ln())
            })
            .collect();
        misses.sort_by(|left, right| left.0.total_cmp(&right.0));
        let noise = stats::spread(misses.iter().map(|miss| miss.1))
            .unwrap_or(0.0)
            .max(0.01);
        let smoothed = |&(here, own): &(f64, f64)| {
            let weighted = misses.iter().map(|&(there, miss)| {
                (
                    miss,
                    (-0.5 * ((there - here) / blur).powi(2)).exp()
                        * stats::cauchy_weight(miss / noise),
                )
            });
            (here, stats::weighted_mean(weighted).unwrap_or(own))
        };
        let corrections: Vec<(f64, f64)> = misses.iter().map(smoothed).collect();
        for (index, rate) in rates.iter_mut().enumerate() {
            *rate *= stats::interpolate(&corrections, ((index + 1) as f64).ln()).exp();
        }
    }
    rates
}

/// A curve that has been measured to fall goes on falling at least as fast, whatever its family.
fn still_falling(mut rates: Vec<f64>, levels: &[Point]) -> Vec<f64> {
    let peak = levels
        .iter()
        .max_by(|left, right| left.throughput.total_cmp(&right.throughput));
    let (Some(peak), [.., before, last]) = (peak, levels) else {
        return rates;
    };
    // One low level may be noise, so the one before it has to be down too.
    let falls =
        last.throughput < 0.95 * peak.throughput && before.throughput < 0.98 * peak.throughput;
    if falls && last.jobs > 1.2 * peak.jobs {
        let power = (last.throughput / peak.throughput).ln() / (last.jobs / peak.jobs).ln();
        let reached = rate_at(&rates, last.jobs.max(1.0));
        for (index, rate) in rates.iter_mut().enumerate().skip(last.jobs as usize) {
            *rate = rate.min(reached * ((index + 1) as f64 / last.jobs).powf(power.max(-1.0)));
        }
    }
    rates
}

/// Rates over `unit`, without the level tail that the last value stands for.
fn speedups(rates: impl Iterator<Item = f64>, unit: f64) -> Vec<f64> {
    let mut speedups: Vec<f64> = rates.map(|rate| rate / unit).collect();
    let last = speedups[speedups.len() - 1];
    let differs = speedups
        .iter()
        .rposition(|speedup| (speedup / last - 1.0).abs() > 1e-3);
    speedups.truncate(differs.map_or(1, |index| index + 2));
    speedups.shrink_to_fit();
    speedups
}
