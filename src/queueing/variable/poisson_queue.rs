//! One variable station by itself, under Poisson arrivals.
//!
//! With an `scv` above 1 its chain gives the exact answer, in [`geometric`]. Otherwise there is the
//! Allen-Cunneen formula (Allen, *Probability, Statistics, and Queueing Theory*, 1990): the wait of
//! the exponential station times `(1 + scv) / 2`. For one server and independent service times that
//! is Pollaczek and Khinchine's exact result. The index of dispersion stands in for `scv`, which is
//! right in heavy traffic and pessimistic in light.
//!
//! Too many independent servers for a chain are scaled down. Stations whose spare servers are the
//! same multiple of the square root of their number queue alike (Halfin and Whitt, "Heavy-traffic
//! limits for queues with many exponential servers", 1981).

use super::geometric;
use super::independent::Servers;
use crate::queueing::{Variability, open};

/// The most independent servers in a chain that is solved again and again.
pub const FEW_SERVERS: usize = 16;

#[derive(Clone, Copy)]
pub struct PoissonQueue<'a> {
    /// The work done a second with 1, 2, … jobs. Every load must be below the last.
    pub rates: &'a [f64],
    pub shape: Variability,
    /// Whether each entry of `rates` is a server with service times of its own.
    pub independent_servers: bool,
}

impl PoissonQueue<'_> {
    /// The stretch by Allen and Cunneen.
    pub fn by_formula(&self, load: f64) -> f64 {
        let exponential = open::stretch(self.rates, load);
        let wait = (exponential - 1.0 / self.rates[0]).max(0.0);
        exponential + wait * (self.shape.dispersion() - 1.0) / 2.0
    }

    /// The stretch by a chain of at most `most_servers` independent servers, if there is one.
    pub fn by_chain(&self, load: f64, most_servers: usize) -> Option<f64> {
        let phases = (self.shape.scv > 1.0).then(|| self.shape.phases())?;
        let (count, load) = (self.rates.len(), load.max(1e-30));
        if !self.independent_servers {
            return geometric::together(self.rates, phases, load);
        }
        if count > most_servers {
            return self.scaled_down(load, most_servers);
        }
        let servers = Servers {
            count,
            phases,
            rates: self.rates,
        };
        geometric::independent(&servers, load)
    }

    /// The exponential wait, times the factor by which it grows at a station of `count` servers.
    fn scaled_down(&self, load: f64, count: usize) -> Option<f64> {
        let (servers, fewer) = (self.rates[self.rates.len() - 1], count as f64);
        let spare = (servers - load) * (fewer / servers).sqrt();
        // With half the servers spare next to nobody waits, so any factor will do.
        let smaller_load = fewer - spare.min(fewer / 2.0);
        let rates: Vec<f64> = (1..=count).map(|jobs| jobs as f64).collect();
        let smaller = PoissonQueue {
            rates: &rates,
            ..*self
        };
        let wait = smaller.by_chain(smaller_load, count)? - 1.0;
        let usual_wait = open::stretch(&rates, smaller_load) - 1.0;
        let factor = (wait / usual_wait.max(1e-9)).max(1.0);
        Some(1.0 + (open::stretch(self.rates, load) - 1.0).max(0.0) * factor)
    }
}
