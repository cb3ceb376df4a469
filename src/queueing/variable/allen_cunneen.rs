//! Open traffic at a variable station, by the Allen-Cunneen formula (Allen, *Probability,
//! Statistics, and Queueing Theory*, 1990): the wait of the exponential station times
//! `(1 + scv) / 2`.
//!
//! For one server and independent service times that is Pollaczek and Khinchine's exact result.
//! The index of dispersion stands in for `scv`, which is right in heavy traffic and pessimistic
//! in light. Background work is taken to be exponential.

use crate::queueing::Service;
use crate::queueing::closed::{Closed, Flow};
use crate::queueing::reduction::Reduction;

/// What the open classes' variability adds to the stretch at a station; negative for `scv` < 1.
pub fn excess_stretch(reduction: &Reduction, index: usize) -> f64 {
    let (station, place) = (
        &reduction.network.stations[index],
        &reduction.stations[index],
    );
    let Some(shape) = station.variability.filter(|_| place.open_load > 0.0) else {
        return 0.0;
    };
    let service = match &station.service {
        Service::Delay => return 0.0,
        Service::Servers(servers) => 1.0 / servers.min(1.0),
        Service::Speedup(curve) => 1.0 / curve[0],
    };
    let wait = (place.idle_stretch - service).max(0.0);
    let share = place.open_load / (place.open_load + station.background);
    wait * share * (shape.dispersion() - 1.0) / 2.0
}

/// The steadiest service halves a wait and no more. The excess was found with no closed job
/// present, and at a curve that rises steeply it can outweigh the stretch that they leave.
pub fn with_excess(stretch: f64, excess: f64) -> f64 {
    (stretch + excess).max(stretch / 2.0)
}

/// Solves the closed classes with that excess as a further delay, since they wait behind the open
/// ones too.
pub fn around<E>(
    reduction: &Reduction,
    closed: &Closed,
    solve: impl FnOnce(&Closed) -> Result<Flow, E>,
) -> Result<Flow, E> {
    let excess = |station: usize| excess_stretch(reduction, station);
    if closed
        .centres
        .iter()
        .all(|centre| excess(centre.station) == 0.0)
    {
        return solve(closed);
    }
    let mut delayed = closed.clone();
    let mut added = Vec::new();
    for (class, think_time) in delayed.think_times.iter_mut().enumerate() {
        for centre in &closed.centres {
            // A shorter wait can only be taken out of time that the class spends away.
            let demand = centre.demands[class].max(f64::MIN_POSITIVE);
            let stretch = excess(centre.station).max(-*think_time / demand);
            *think_time = (*think_time + stretch * centre.demands[class]).max(0.0);
            added.push(stretch);
        }
    }
    let mut flow = solve(&delayed)?;
    for (stretch, added) in flow.stretches.iter_mut().zip(added) {
        *stretch = with_excess(*stretch, added);
    }
    Ok(flow)
}
