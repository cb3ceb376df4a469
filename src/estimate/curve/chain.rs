//! One load-dependent station as a birth-death chain, solved backwards from what was measured.
//!
//! Mean jobs against mean throughput is not the station's curve: it already contains queueing.
//! So a candidate curve is judged by the throughput that it needs in order to hold the measured
//! jobs. That exists even past saturation, where the forward question has no finite answer.

use super::point::{Point, rate_at};

/// The station's rates with 1, 2, … jobs, and who sends it work.
struct Chain<'a> {
    rates: &'a [f64],
    /// `None` for Poisson arrivals.
    users: Option<f64>,
    /// Whether the rates fall anywhere, so that a long queue may feed itself.
    falls: bool,
}

struct Moments {
    jobs: f64,
    variance: f64,
    throughput: f64,
}

/// A curve, ready to be set against measurements.
pub struct Candidate<'a> {
    rates: &'a [f64],
    /// The rates held at their peak, if they fall: open arrivals have no steady state otherwise.
    held: Option<Vec<f64>>,
}

/// The rates with every fall levelled out.
pub fn held_at_peak(rates: &[f64]) -> Vec<f64> {
    let hold = |peak: &mut f64, &rate: &f64| {
        *peak = peak.max(rate);
        Some(*peak)
    };
    rates.iter().scan(0.0, hold).collect()
}

impl<'a> Candidate<'a> {
    pub fn new(rates: &'a [f64]) -> Self {
        let falls = rates
            .windows(2)
            .any(|pair| pair[1] < pair[0] * (1.0 - 1e-9));
        Self {
            rates,
            held: falls.then(|| held_at_peak(rates)),
        }
    }

    /// The throughput and mean jobs that this curve gives at a measured point.
    pub fn at(&self, point: &Point) -> (f64, f64) {
        if point.is_direct() {
            return (rate_at(self.rates, point.jobs), point.jobs);
        }
        let (rates, falls) = match (&self.held, point.users) {
            (Some(held), None) => (held.as_slice(), false),
            (held, _) => (self.rates, held.is_some()),
        };
        let chain = Chain {
            rates,
            users: point.users,
            falls,
        };
        let moments = match point.think_time {
            Some(think_time) => chain.moments(1.0 / think_time),
            None => chain.holding(point),
        };
        (moments.throughput, moments.jobs)
    }
}

impl Chain<'_> {
    /// Finds the arrival rate at which the mean jobs are the point's, by a safeguarded Newton's
    /// method on logarithms: the slope of the mean is the variance.
    fn holding(&self, point: &Point) -> Moments {
        let (guess, mut above) = match self.users {
            Some(users) => (point.throughput / (users - point.jobs), f64::INFINITY),
            None => {
                let ceiling = self.rates[self.rates.len() - 1];
                let at_most = ceiling * point.jobs / (1.0 + point.jobs);
                (point.throughput.min(at_most), ceiling.ln())
            }
        };
        let (mut log_rate, mut below) = (guess.ln(), f64::NEG_INFINITY);
        for _ in 0..60 {
            let moments = self.moments(log_rate.exp());
            let miss = (point.jobs / moments.jobs).ln();
            if miss.abs() < 1e-9 {
                return moments;
            }
            *(if miss > 0.0 { &mut below } else { &mut above }) = log_rate;
            let newton =
                log_rate + (miss * moments.jobs / moments.variance.max(1e-300)).clamp(-2.0, 2.0);
            log_rate = if below < newton && newton < above {
                newton
            } else {
                (below + above) / 2.0
            };
        }
        self.moments(log_rate.exp())
    }

    /// With `rate` arrivals a second, from each thinking user if there are users.
    fn moments(&self, rate: f64) -> Moments {
        let last = self.rates[self.rates.len() - 1];
        let negligible = if self.falls { 1e-250 } else { 1e-15 };
        // Σ p, Σ n·p, Σ n²·p and Σ rate·p, with p not normalised.
        let mut sums = [1.0, 0.0, 0.0, 0.0];
        let (mut weight, mut jobs) = (1.0, 0.0);
        for index in 0.. {
            let service = self.rates.get(index).copied().unwrap_or(last);
            if self.users.is_none() && index == self.rates.len() {
                let ratio = (rate / last).min(1.0 - 1e-12);
                let count = ratio / (1.0 - ratio);
                let (first, second) = (
                    count * (1.0 + count),
                    count * (1.0 + count) * (1.0 + 2.0 * count),
                );
                sums[0] += weight * count;
                sums[1] += weight * (jobs * count + first);
                sums[2] += weight * (jobs * jobs * count + 2.0 * jobs * first + second);
                sums[3] += weight * count * last;
                break;
            }
            weight *= rate * self.users.map_or(1.0, |users| (users - jobs).max(0.0)) / service;
            jobs += 1.0;
            for (sum, factor) in sums.iter_mut().zip([1.0, jobs, jobs * jobs, service]) {
                *sum += weight * factor;
            }
            if weight <= negligible * sums[1] || weight.is_nan() {
                break;
            }
            if weight > 1e100 {
                sums = sums.map(|sum| sum / weight);
                weight = 1.0;
            }
        }
        let [_, jobs, squares, throughput] = sums.map(|sum| sum / sums[0]);
        Moments {
            jobs,
            variance: squares - jobs * jobs,
            throughput,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn point(jobs: f64, users: Option<f64>) -> Point {
        Point {
            jobs,
            users,
            throughput: 1.0,
            think_time: None,
        }
    }

    #[test]
    fn one_open_server_holds_four_jobs_at_eighty_percent() {
        let (throughput, _) = Candidate::new(&[10.0]).at(&point(4.0, None));
        assert!((throughput - 8.0).abs() < 1e-7, "{throughput}");
    }

    #[test]
    fn two_users_who_think_as_long_as_they_are_served() {
        // States 0, 1 and 2 weigh 1, 2 and 2: 1.2 jobs, and busy four fifths of the time.
        let (throughput, _) = Candidate::new(&[10.0]).at(&point(1.2, Some(2.0)));
        assert!((throughput - 8.0).abs() < 1e-7, "{throughput}");
    }
}
