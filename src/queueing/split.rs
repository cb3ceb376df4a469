//! A load-dependent station as a single server followed by a delay.
//!
//! The server works at the station's last rate, so saturation comes out right, and the delay
//! makes up the time that a lone request would take.

use super::closed::{Centre, Closed, Flow};

#[derive(Clone, Copy)]
pub enum Split {
    /// Zhang and Down's: the delay follows the curve, by the population of the whole network.
    Smva,
    /// Seidmann's: the delay is constant.
    Seidmann,
}

impl Split {
    /// The delay, as a stretch.
    pub fn delay(self, centre: &Centre, population: u32) -> f64 {
        let jobs = match self {
            Self::Smva => centre.rates.len().min(population as usize),
            Self::Seidmann => 1,
        };
        (jobs as f64 / centre.rate(jobs) - 1.0 / centre.last_rate()).max(0.0)
    }

    /// A class's time away from the single servers.
    pub fn think_time(self, closed: &Closed, class: usize, population: u32) -> f64 {
        let split = closed
            .centres
            .iter()
            .filter(|centre| !centre.is_fixed_rate());
        let delays = split.map(|centre| centre.demands[class] * self.delay(centre, population));
        closed.think_times[class] + delays.sum::<f64>()
    }

    /// Turns findings about the single servers into findings about the stations.
    pub fn add_delays(self, closed: &Closed, population: u32, mut flow: Flow) -> Flow {
        for (stretch, centre) in flow.stretches.iter_mut().zip(closed.centres.iter().cycle()) {
            *stretch += self.delay(centre, population);
        }
        for (stretch, centre) in flow.visitor_stretches.iter_mut().zip(&closed.centres) {
            *stretch += self.delay(centre, population + 1);
        }
        flow.exact &= closed.is_fixed_rate();
        flow
    }
}

/// The first number of jobs, if any, that breaks SMVA's condition `n D(n) ≥ D(N̄)` and would need a
/// negative delay.
pub fn violation(centre: &Centre) -> Option<usize> {
    let last = centre.last_rate() * (1.0 + 1e-12);
    (1..centre.rates.len()).find(|jobs| centre.rate(*jobs) > *jobs as f64 * last)
}
