//! Which populations of one class can be left out without changing a digit.
//!
//! Fed at a constant rate, a station holds no more than the length of its curve plus a geometric
//! number of jobs, and the thinking users are a Poisson number. Chernoff's bound on such sums says
//! beforehand where the terms of a normalising constant become too small to matter.

use crate::queueing::closed::{Centre, Closed};

/// Terms are left out when together they weigh less than `e^-MARGIN`, or 3e-20.
const MARGIN: f64 = 45.0;
/// Below this many users the bounds cost more than they save.
const FEW: u32 = 64;

/// From here on every further user only lengthens the queue at the bottleneck.
#[derive(Clone, Copy)]
pub struct Saturation {
    pub users: u32,
    pub bottleneck: usize,
    /// The bottleneck's last rate.
    pub rate: f64,
}

/// Where saturation is complete, if that is before `users`. Two equal bottlenecks never settle.
pub fn saturation(closed: &Closed, users: u32) -> Option<Saturation> {
    if users < FEW {
        return None;
    }
    let (bottleneck, most) = bottleneck(closed)?;
    let others = closed
        .centres
        .iter()
        .enumerate()
        .filter(|(index, _)| *index != bottleneck);
    let loads = others.map(|(_, centre)| most / ceiling(centre));
    // A curve that falls makes short queues likelier than the tail alone would, by this much.
    let centre = &closed.centres[bottleneck];
    let rate = centre.last_rate();
    let faster = centre.rates.iter().filter(|earlier| **earlier > rate);
    let margin = MARGIN + faster.map(|earlier| (earlier / rate).ln()).sum::<f64>();
    let from = curve_lengths(closed) + quantile(loads, most * closed.think_times[0], margin);
    (from < f64::from(users)).then(|| Saturation {
        users: from as u32 + 1,
        bottleneck,
        rate,
    })
}

/// The most jobs that are ever away from thinking, at this population or a smaller one.
pub fn most_queued(closed: &Closed, users: u32) -> u32 {
    let think_time = closed.think_times[0];
    let Some((_, most)) = bottleneck(closed).filter(|_| users >= FEW && think_time > 0.0) else {
        return users;
    };
    // Any rate below the ceiling gives a bound; this one balances its two parts.
    let gap = (MARGIN / (most * think_time)).sqrt().min(0.5);
    let rate = (f64::from(users) / think_time).min(most * (1.0 - gap));
    let surplus = f64::from(users) - rate * think_time;
    let loads = closed.centres.iter().map(|centre| rate / ceiling(centre));
    let queued = surplus + 1.0 + curve_lengths(closed) + quantile(loads, 0.0, MARGIN);
    users.min(queued as u32)
}

/// The throughput of a centre with a long queue.
fn ceiling(centre: &Centre) -> f64 {
    centre.last_rate() / centre.demands[0]
}

fn bottleneck(closed: &Closed) -> Option<(usize, f64)> {
    let ceilings = closed.centres.iter().map(ceiling).enumerate();
    ceilings.min_by(|a, b| a.1.total_cmp(&b.1))
}

fn curve_lengths(closed: &Closed) -> f64 {
    closed
        .centres
        .iter()
        .map(|centre| centre.rates.len() as f64)
        .sum()
}

/// What a Poisson number and a geometric one for each load exceed with chance `e^-margin` at most.
fn quantile(loads: impl Iterator<Item = f64> + Clone, poisson_mean: f64, margin: f64) -> f64 {
    let heaviest = loads.clone().fold(0.0, f64::max);
    if heaviest > 1.0 - 1e-9 {
        return f64::INFINITY;
    }
    // The generating function is taken at 1 + tilt.
    let tilt = (0.8 * (1.0 / heaviest - 1.0))
        .min((2.0 * margin / poisson_mean.abs()).sqrt())
        .min(8.0);
    let queues: f64 = loads
        .map(|load| -(-load * tilt / (1.0 - load)).ln_1p())
        .sum();
    (margin + poisson_mean * tilt + queues) / tilt.ln_1p()
}
