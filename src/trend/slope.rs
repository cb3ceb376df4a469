//! Is there a slope? It competes with a step, and with a level that merely wanders.
//!
//! Each account of the series is a regression whose errors follow the local level model: a random
//! walk seen through white noise (Durbin and Koopman, Time Series Analysis by State Space Methods,
//! chapter 2). The Kalman filter turns it into ordinary least squares. Accounts are weighed by
//! their evidence and mixed, not chosen.

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::samples::{self, Sample, values};
use crate::stats::{self, dot};

/// The odds of each way to wander, and of a step somewhere, before the series is seen. Those of a
/// slope are even.
const WANDER_ODDS: f64 = 0.1;
const STEP_ODDS: f64 = 0.5;
/// A slope is believed once it is this likely.
const BELIEVED: f64 = 0.78;

/// What is expected before the series is seen: standard deviations, in its units.
#[derive(Clone, Copy)]
pub struct Prior {
    /// A second.
    pub slope: f64,
    pub step: f64,
    /// The least noise. It counts as one sample would.
    pub noise: f64,
    /// Whether samples are days, and weekdays may differ.
    pub weekly: bool,
}

/// What a series shows.
#[derive(Clone, Copy, Debug)]
pub struct Slope {
    /// A second, given that there is one.
    pub rate: f64,
    /// From `rate` to the ends of its 90 % interval.
    pub margin: f64,
    /// That there is one.
    pub probability: f64,
    /// A jump that is more likely than not: its size, and the time of the first sample after it.
    pub step: Option<Sample>,
    /// The share of a change from one sample to the next that lasts.
    pub persistence: f64,
    /// The logarithm of the evidence for a slope, to compare with that on another time scale.
    pub evidence: f64,
}

/// How the level moves by chance. Variances are over that of the noise.
#[derive(Clone, Copy)]
enum Wander {
    /// By this much in each step.
    Always(f64),
    /// By this much on one day of the week, counted from the first sample: whole weeks run high or
    /// low together, and four of them in order look much like growth.
    Weekly(f64, u8),
}

impl Wander {
    /// Each with its odds against a level that stays put.
    fn candidates(weekly: bool) -> impl Iterator<Item = (Self, f64)> {
        let always = [0.1, 0.6, 3.0, 30.0].map(|size| (Self::Always(size), WANDER_ODDS));
        let on = |day| [3.0, 30.0].map(|size| (Self::Weekly(size, day), WANDER_ODDS));
        let by_week = (0..7).filter(move |_| weekly).flat_map(on);
        [(Self::Always(0.0), 1.0)]
            .into_iter()
            .chain(always)
            .chain(by_week)
    }

    /// The variance of the move between two times, in steps since the first sample.
    fn between(self, from: f64, to: f64) -> f64 {
        match self {
            Self::Always(size) => size * (to - from),
            Self::Weekly(size, day) => {
                let week = |time: f64| ((time.round() + f64::from(day)) / 7.0).floor();
                size * (week(to) - week(from))
            }
        }
    }

    /// The Kalman gain at which the local level model settles.
    fn gain(self) -> f64 {
        let size = self.between(0.0, 7.0) / 7.0;
        ((size * size + 4.0 * size).sqrt() - size) / 2.0
    }
}

/// How the days of the week differ: each group by an effect of its own.
struct Pattern {
    groups: Vec<Vec<u8>>,
    /// Of those effects, over that of the noise.
    variance: f64,
}

impl Pattern {
    /// None; a weekend, which leaves the five days between to show a slope; and each day by itself.
    fn candidates(samples: &[Sample], weekly: bool) -> Vec<Self> {
        let pattern = |groups, variance| Self { groups, variance };
        let mut patterns = vec![pattern(Vec::new(), 0.0)];
        if weekly {
            let usual = stats::median(values(samples)).unwrap_or(0.0);
            let departure = |days: &Vec<u8>| {
                let own = samples.iter().filter(|each| days.contains(&weekday(each)));
                stats::mean(own.map(|each| each.value - usual)).map_or(0.0, f64::abs)
            };
            let pairs = (0..7).map(|day| vec![day, (day + 1) % 7]);
            let weekend = pairs.max_by(|left, right| departure(left).total_cmp(&departure(right)));
            patterns.push(pattern(Vec::from_iter(weekend), 400.0));
            patterns.extend(
                [4.0, 200.0]
                    .map(|variance| pattern((0..7).map(|day| vec![day]).collect(), variance)),
            );
        }
        patterns
    }
}

fn weekday(day: &Sample) -> u8 {
    (day.time / samples::DAY).round().rem_euclid(7.0) as u8
}

/// One explanation of the series.
struct Account {
    /// The logarithm of its prior probability times its evidence.
    weight: f64,
    /// The estimate and its variance.
    slope: Option<(f64, f64)>,
    step: Option<Sample>,
    wander: Wander,
}

impl Slope {
    /// `clock` gives the time, in seconds, by which the series would be a straight line.
    pub fn fit(samples: &[Sample], prior: Prior, clock: impl Fn(f64) -> f64) -> Option<Self> {
        let step = if prior.weekly {
            samples::DAY
        } else {
            samples::step(samples)?
        };
        let patterns = Pattern::candidates(samples, prior.weekly);
        let mut accounts = Vec::new();
        for (wander, odds) in Wander::candidates(prior.weekly) {
            for pattern in &patterns {
                let noise = Noise::new(samples, step, wander, pattern);
                accounts.extend(noise.accounts(samples, prior, &clock, odds));
            }
        }
        accounts.retain(|account| account.weight.is_finite());
        let weights = accounts.iter().map(|account| account.weight);
        let best = weights.reduce(f64::max)?;
        let weight = |account: &Account| (account.weight - best).exp();
        let total: f64 = accounts.iter().map(weight).sum();

        let sloping = || {
            let accounts = accounts.iter();
            accounts.filter_map(|account| Some((account.slope?, weight(account))))
        };
        let for_slope: f64 = sloping().map(|(_, weight)| weight).sum();
        let rate = stats::weighted_mean(sloping().map(|((rate, _), weight)| (rate, weight)))?;
        let variance = stats::weighted_mean(
            sloping().map(|((own, variance), weight)| (variance + (own - rate).powi(2), weight)),
        )?;
        let student = StudentsT::new(0.0, 1.0, samples.len() as f64).ok()?;

        let stepping = accounts.iter().filter(|account| account.step.is_some());
        let for_step: f64 = stepping.clone().map(weight).sum();
        let likeliest = stepping.max_by(|left, right| left.weight.total_cmp(&right.weight));
        let gains = accounts
            .iter()
            .map(|each| (each.wander.gain(), weight(each)));
        Some(Self {
            rate,
            margin: student.inverse_cdf(0.95) * variance.sqrt(),
            probability: for_slope / total,
            step: likeliest
                .filter(|_| for_step > 0.5 * total)
                .and_then(|each| each.step),
            persistence: stats::weighted_mean(gains)?,
            evidence: best + for_slope.ln(),
        })
    }

    pub fn is_believed(&self) -> bool {
        self.probability >= BELIEVED && self.rate.abs() > self.margin
    }
}

/// One structure of the errors, and the map that makes such errors independent.
struct Noise {
    wander: Wander,
    /// For each sample after the first: the filter's gain, and the scale of its innovation.
    filter: Vec<(f64, f64)>,
    /// An orthonormal basis of what weekdays explain. Seven more coordinates hold their prior.
    weekdays: Vec<Vec<f64>>,
    log_determinant: f64,
}

impl Noise {
    fn new(samples: &[Sample], step: f64, wander: Wander, pattern: &Pattern) -> Self {
        let mut doubt = 1.0;
        let update = |pair: &[Sample]| {
            let [from, to] = [pair[0], pair[1]].map(|each| (each.time - samples[0].time) / step);
            let predicted = doubt + wander.between(from, to);
            doubt = predicted / (predicted + 1.0);
            (doubt, (predicted + 1.0).sqrt())
        };
        let filter: Vec<(f64, f64)> = samples.windows(2).map(update).collect();
        let mut noise = Self {
            wander,
            log_determinant: filter.iter().map(|(_, scale)| 2.0 * scale.ln()).sum(),
            filter,
            weekdays: Vec::new(),
        };
        for (group, days) in pattern.groups.iter().enumerate() {
            let is_it = samples
                .iter()
                .map(|each| f64::from(days.contains(&weekday(each))));
            let mut column = noise.innovations(is_it);
            column[noise.filter.len() + group] = pattern.variance.powf(-0.5);
            let mut column = noise.without_weekdays(column);
            let square = dot(&column, &column);
            column.iter_mut().for_each(|each| *each /= square.sqrt());
            noise.log_determinant += (square * pattern.variance).ln();
            noise.weekdays.push(column);
        }
        noise
    }

    fn innovations(&self, mut column: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut level = column.next().unwrap_or(0.0);
        let innovation = |(value, (gain, scale)): (f64, &(f64, f64))| {
            let surprise = value - level;
            level += gain * surprise;
            surprise / scale
        };
        column
            .zip(&self.filter)
            .map(innovation)
            .chain([0.0; 7])
            .collect()
    }

    fn without_weekdays(&self, mut column: Vec<f64>) -> Vec<f64> {
        for weekday in &self.weekdays {
            let share = dot(weekday, &column);
            (column.iter_mut().zip(weekday)).for_each(|(each, part)| *each -= share * part);
        }
        column
    }

    fn whitened(&self, column: impl Iterator<Item = f64>) -> Vec<f64> {
        self.without_weekdays(self.innovations(column))
    }

    /// The accounts with and without a slope, and with no step or one before each sample.
    fn accounts(
        &self,
        samples: &[Sample],
        prior: Prior,
        clock: impl Fn(f64) -> f64,
        odds: f64,
    ) -> Vec<Account> {
        let observed = self.whitened(values(samples));
        let time = self.whitened(samples.iter().map(|sample| clock(sample.time)));
        let freedom = samples.len() as f64;
        let unexplained = dot(&observed, &observed) + prior.noise.powi(2);
        let moments = samples.len() - 1;
        // A level that jumps each week has no need of a step.
        let latest = if matches!(self.wander, Wander::Always(_)) {
            moments
        } else {
            0
        };
        let mut accounts = Vec::new();
        for moment in 0..=latest {
            // A step before the first sample is no step: its column is all zeros.
            let jump = self.whitened((0..samples.len()).map(|index| f64::from(index >= moment)));
            for sloping in [false, true] {
                let slope = Term::new(&time, &observed, sloping.then_some(prior.slope));
                let step = Term::new(&jump, &observed, (moment > 0).then_some(prior.step));
                let fit = Pair::fit([slope, step], dot(&time, &jump), unexplained, freedom);
                let odds = odds
                    * if moment > 0 {
                        STEP_ODDS / moments as f64
                    } else {
                        1.0
                    };
                accounts.push(Account {
                    weight: odds.ln() + fit.evidence - 0.5 * self.log_determinant,
                    slope: sloping.then_some((fit.sizes[0], fit.first_variance)),
                    step: (moment > 0).then(|| Sample {
                        time: samples[moment].time,
                        value: fit.sizes[1],
                    }),
                    wander: self.wander,
                });
            }
        }
        accounts
    }
}

/// A regressor, scaled so that its coefficient has a prior variance of one.
#[derive(Clone, Copy)]
struct Term {
    /// The prior standard deviation; zero for a term that is left out.
    scale: f64,
    square: f64,
    with_observed: f64,
}

impl Term {
    fn new(column: &[f64], observed: &[f64], prior: Option<f64>) -> Self {
        let scale = prior.unwrap_or(0.0);
        Self {
            scale,
            square: scale * scale * dot(column, column),
            with_observed: scale * dot(column, observed),
        }
    }
}

/// A Bayesian regression on two terms.
struct Pair {
    sizes: [f64; 2],
    first_variance: f64,
    /// A logarithm.
    evidence: f64,
}

impl Pair {
    /// The noise's variance is not known, so it is estimated in turn with the coefficients.
    fn fit([first, second]: [Term; 2], product: f64, total: f64, freedom: f64) -> Self {
        let product = product * first.scale * second.scale;
        let solve = |variance: f64| {
            let diagonal = [first.square + variance, second.square + variance];
            let determinant = diagonal[0] * diagonal[1] - product * product;
            let sizes = [
                (diagonal[1] * first.with_observed - product * second.with_observed) / determinant,
                (diagonal[0] * second.with_observed - product * first.with_observed) / determinant,
            ];
            let left = total - dot(&sizes, &[first.with_observed, second.with_observed]);
            (
                sizes,
                diagonal[1] / determinant,
                determinant,
                left.max(1e-14 * total),
            )
        };
        let mut variance = 1e-6 * total / freedom;
        for _ in 0..2 {
            variance = solve(variance).3 / freedom;
        }
        let (sizes, doubt, determinant, left) = solve(variance);
        Self {
            sizes: [sizes[0] * first.scale, sizes[1] * second.scale],
            first_variance: variance * doubt * first.scale * first.scale,
            evidence: -0.5
                * (freedom * variance.ln()
                    + left / variance
                    + (determinant / variance.powi(2)).ln()),
        }
    }
}
