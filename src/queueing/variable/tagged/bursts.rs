//! The bursts that a variable station passes on to the stations after it.
//!
//! Over a short time its departures are as variable as its service. Over a long one they can stray
//! from its arrivals only by the change in its queue. A later station feels the variability over the
//! time that its own queue takes to settle, which is the longer the busier it is (Whitt and You,
//! "Using robust queueing to expose the impact of dependence in single-server queues", 2018). The
//! interpolation between the two is this library's own.

use crate::queueing::{Station, Variability};

/// How much longer a queue's memory is than its time to settle. Fitted to simulations.
const MEMORY: f64 = 3.0;

/// A variable station, as the source of others' arrivals.
pub struct Source<'a> {
    pub station: &'a Station,
    pub shape: Variability,
    /// Of each of the network's classes.
    pub throughputs: &'a [f64],
    /// What its variability adds to the variance of its queue.
    pub added_variance: f64,
}

impl Source<'_> {
    /// The factor on the wait at a `later` station.
    pub fn wait_factor(&self, later: &Station) -> f64 {
        let (own, theirs) = (self.utilization(self.station), self.utilization(later));
        let spare = (1.0 - theirs) / theirs;
        // A station that keeps up with the fast phase has no backlog to take over.
        let behind = 1.0 - spare / (1.0 / (self.shape.phases().means[0] * own) - 1.0);
        let weight = self.weight_at(later);
        let most = weight * behind * (self.shape.dispersion() - 1.0) / 2.0;
        // While the source is full, its queue is taken from the others, and the chains have that.
        let variance = weight * self.added_variance * (1.0 - own).max(0.0);
        if !(spare > 0.0 && most > 0.0 && variance > 0.0) {
            return 1.0;
        }
        // The added share x solves 1 / x = 1 / most + (1 + x) × settling.
        let settling = MEMORY / (spare * spare * variance);
        let linear = 1.0 / most + settling;
        1.0 + 2.0 / (linear + (linear * linear + 4.0 * settling).sqrt())
    }

    /// How far the count of jobs from here accounts for the variance of the work at a `later`
    /// station: fully if all of its jobs come from here, and are alike.
    fn weight_at(&self, later: &Station) -> f64 {
        let (mut jobs, mut work, mut squares) = (0.0, 0.0, 0.0);
        for (class, (throughput, demand)) in self.throughputs.iter().zip(&later.demands).enumerate()
        {
            let from_here = throughput * f64::from(self.station.demands[class] > 0.0);
            jobs += from_here;
            work += from_here * demand;
            squares += throughput * demand * demand;
        }
        work * work / (jobs * squares)
    }

    fn utilization(&self, station: &Station) -> f64 {
        let classes = station.demands.iter().zip(self.throughputs);
        let work: f64 = classes.map(|(demand, rate)| demand * rate).sum();
        (work + station.background) / station.service.largest_speedup().unwrap_or(f64::INFINITY)
    }
}
