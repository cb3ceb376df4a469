//! What a station's variable service does to open traffic, and to the closed classes that meet it.
//!
//! The open traffic is solved as if it had the station to itself. What that adds to the exponential
//! wait is a further delay for everyone there. Background work is taken to be exponential.

use crate::queueing::Method;
use crate::queueing::closed::{Centre, Closed, Flow};
use crate::queueing::reduction::Reduction;

/// What the open classes' variability adds to the stretch at a station; negative for `scv` < 1.
pub fn excess_stretch(reduction: &Reduction, index: usize, method: Method) -> f64 {
    let reduced = &reduction.stations[index];
    let queue = reduction.poisson_queue(index);
    let Some(queue) = queue.filter(|_| reduced.open_load > 0.0) else {
        return 0.0;
    };
    let load = reduced.open_load + reduction.network.stations[index].background;
    let stretch = by_chain(reduction, index, method).unwrap_or_else(|| queue.by_formula(load));
    (stretch - reduced.idle_stretch) * reduced.open_load / load
}

/// The stretch of open traffic that has the station to itself, if the method finds it from a chain.
pub fn by_chain(reduction: &Reduction, index: usize, method: Method) -> Option<f64> {
    let reduced = &reduction.stations[index];
    let queue = reduction.poisson_queue(index)?;
    if reduced.open_load == 0.0 || !method.solves_chains() {
        return None;
    }
    let load = reduced.open_load + reduction.network.stations[index].background;
    *(reduced.chain_stretch).get_or_init(|| queue.by_chain(load, most_servers(reduction)))
}

/// The most independent servers whose chain is solved in full. Many such stations share the time.
pub fn most_servers(reduction: &Reduction) -> usize {
    let stations = reduction.network.stations.iter();
    let count = stations.filter(|at| at.independent_servers).count();
    (100.0 / (count.max(1) as f64).cbrt()) as usize
}

/// Solves the closed classes with the open traffic's excess at their variable centres as a delay.
pub fn around<E>(
    reduction: &Reduction,
    closed: &Closed,
    method: Method,
    solve: impl FnOnce(&Closed) -> Result<Flow, E>,
) -> Result<Flow, E> {
    let excess = |centre: &Centre| match centre.variability {
        Some(_) => excess_stretch(reduction, centre.station, method),
        None => 0.0,
    };
    let excesses: Vec<f64> = closed.centres.iter().map(excess).collect();
    if excesses.iter().all(|excess| *excess == 0.0) {
        return solve(closed);
    }
    let mut adjusted = closed.clone();
    let mut added = Vec::new();
    for (class, think_time) in adjusted.think_times.iter_mut().enumerate() {
        for (centre, excess) in closed.centres.iter().zip(&excesses) {
            // A shorter wait can only be taken out of time that the class spends away.
            let demand = centre.demands[class].max(f64::MIN_POSITIVE);
            let stretch = excess.max(-*think_time / demand);
            *think_time = (*think_time + stretch * centre.demands[class]).max(0.0);
            added.push(stretch);
        }
    }
    let mut flow = solve(&adjusted)?;
    let stretches = flow.stretches.iter_mut().zip(added);
    for (stretch, excess) in stretches.chain(flow.visitor_stretches.iter_mut().zip(excesses)) {
        // The steadiest service halves a wait and no more. The excess was found with no closed job
        // present, and at a curve that rises steeply it can outweigh the stretch that they leave.
        *stretch = (*stretch + excess).max(*stretch / 2.0);
    }
    Ok(flow)
}
