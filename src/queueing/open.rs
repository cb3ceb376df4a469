//! Open traffic at one station, exactly.
//!
//! Summing the product form over the open jobs leaves a station of the same kind with lower rates
//! (Bruell, Balbo and Afshari, "Mean value analysis of mixed, multiple class BCMP networks with
//! load dependent service stations", 1984). With `k` closed jobs its weight is
//! `F(k) = Σ_j load^j / j! × h(k + j)`, where `h(n) = n! / (rate(1) ⋯ rate(n))`, and its rate is
//! `k F(k − 1) / F(k)`. The terms past the end of the curve obey a recurrence of their own, so
//! no queue is cut short and nothing is subtracted but the load from the last rate.
//!
//! The cost is linear in the servers, and at most closed users × length for any other curve.

use super::numeric::wide::{self, Wide};

/// The rates that are left to 1, 2, … closed jobs when open traffic keeps `load` servers busy: the
/// first `count`, and then the last. The load must be below the last rate.
pub fn remaining_rates(rates: &[f64], load: f64, count: usize) -> Vec<f64> {
    let knee = rates.len() - 1;
    let spare = rates[knee] - load;
    if knee == 0 {
        return vec![spare];
    }
    let arrivals = wide::products((1..=knee).map(|jobs| load / jobs as f64));
    let slowdowns = wide::products((1..=knee).map(|jobs| jobs as f64 / rates[jobs - 1]));
    let count_below = count.min(knee);
    let mut heads = heads(rates, load, &arrivals, &slowdowns, (count + 1).min(knee));
    let mut head = || heads.pop().unwrap_or(Wide::ZERO);

    let entry = slowdowns[knee] * (rates[knee] / spare);
    let mut tail = arrivals[knee] * entry;
    let mut weight = head() + tail;
    let mut remaining = Vec::with_capacity(count_below + 1);
    for jobs in 1..=count_below {
        tail = arrivals[knee - jobs] * entry + tail * (jobs as f64 / spare);
        let next = head() + tail;
        remaining.push(jobs as f64 * weight.over(next));
        weight = next;
    }
    remaining.push(spare);
    remaining
}

/// The stretch of open traffic that has an exponential station to itself.
pub fn stretch(rates: &[f64], load: f64) -> f64 {
    1.0 / remaining_rates(rates, load, 1)[0]
}

/// The terms of `F(k)` that lie before the curve's end, for `k` from `count − 1` down to 0.
fn heads(
    rates: &[f64],
    load: f64,
    arrivals: &[Wide],
    slowdowns: &[Wide],
    count: usize,
) -> Vec<Wide> {
    let knee = rates.len() - 1;
    if rates[..knee]
        .iter()
        .zip(1..)
        .all(|(rate, jobs)| *rate == f64::from(jobs))
    {
        // Whole servers slow nobody down, so the convolution is a running sum.
        let sums = arrivals[..knee].iter().scan(Wide::ZERO, |sum, term| {
            *sum = *sum + *term;
            Some(*sum)
        });
        return sums.skip(knee - count).collect();
    }
    let reversed: Vec<_> = slowdowns[..knee].iter().rev().copied().collect();
    // Past twice the most open jobs to be expected, each term is under half the one before.
    let stretches = rates
        .iter()
        .zip(1..)
        .map(|(rate, jobs)| f64::from(jobs) / rate);
    let terms = (2.0 * load * stretches.fold(0.0, f64::max) + 64.0).min(knee as f64);
    wide::convolve(&arrivals[..terms as usize], &reversed, knee - count..knee)
}
