//! Several classes, open or closed, at stations with an `scv` above 1.
//!
//! A slow spell does not treat the classes alike. It holds up a small request as long as a large
//! one, and soon has all the users of a class that comes often. So one user of each class is
//! *tagged*, and followed through a Markov [`chain`] of the others at the station. Who those others
//! are comes from the other classes' chains, and the chains are solved in turn until they agree.
//! Tagging a user is Mitra's idea ("Waiting time distributions from closed queueing network models
//! of shared-processor systems", 1981); this use of it is the library's own.
//!
//! The chains know the rest of the network only roughly. So each station's are solved twice, with
//! its own service and with exponential service, and the ratios of their stretches correct the
//! solution of the exponential network. Errors that both share cancel.
//!
//! Independent servers stand in the chains as the exponential station that holds the same queue,
//! once the [`feedback`] of users who hardly think is allowed for.
//!
//! Jobs at a station share it equally. The [`bursts`] that it passes on are only estimated, and any
//! overlap between two stations' slow spells is ignored. A round costs classes² × the longest
//! likely queue.

mod chain;
mod feedback;
mod group;
mod others;
mod rest;
mod station;

use self::group::Group;
use self::rest::Rest;
use self::station::{Service, Station, round_cost};
use super::bursts;
use crate::queueing::capacity;
use crate::queueing::closed::{Centre, Closed, Cost, Flow};
use crate::queueing::distribution::Phases;
use crate::queueing::numeric::fixed_point::Progress;
use crate::queueing::open;
use crate::queueing::reduction::Reduction;

/// About how many rounds a station's two solutions take together.
const USUAL_ROUNDS: f64 = 10.0;

/// The network with exponential service at the centres that this method corrects for.
pub fn exponential(closed: &Closed) -> Closed {
    let mut exponential = closed.clone();
    for centre in exponential.centres.iter_mut() {
        centre.variability = centre.variability.filter(|shape| shape.scv < 1.0);
    }
    exponential
}

/// Corrects `flow`, the solution of the [`exponential`] network. `None` if that would take more
/// than `seconds`, which depends on the queues and so shows only on the way, or if the numbers
/// leave their range.
pub fn correct(
    reduction: &Reduction,
    closed: &Closed,
    mut flow: Flow,
    mut seconds: f64,
) -> Option<Flow> {
    let (classes, centres) = (reduction.classes.len(), closed.centres.len());
    let mut factors = vec![1.0; classes * centres];
    for index in (0..centres).filter(|index| closed.centres[*index].has_two_phases()) {
        let (ratios, progress) = ratios(reduction, closed, &flow, index, &mut seconds)?;
        factors
            .iter_mut()
            .zip(ratios)
            .for_each(|(factor, ratio)| *factor *= ratio);
        let so_far = flow.progress.unwrap_or(Progress::NONE_NEEDED);
        (flow.progress, flow.exact) = (Some(so_far.and(progress)), false);
    }
    let is_sound = factors.iter().all(|factor| (1e-30..1e30).contains(factor));
    is_sound.then(|| {
        reduction.scale(&mut flow, factors);
        capacity::enforce(closed, &mut flow);
        flow
    })
}

/// Class by class, the factor by which the variability of one centre changes each stretch.
fn ratios(
    reduction: &Reduction,
    closed: &Closed,
    flow: &Flow,
    index: usize,
    seconds: &mut f64,
) -> Option<(Vec<f64>, Progress)> {
    let (centre, centres) = (&closed.centres[index], closed.centres.len());
    let (groups, throughputs) = (
        group::at(reduction, closed, index),
        reduction.throughputs(closed, flow),
    );
    let jobs_of = |(class, group): (usize, &Group)| {
        let own = reduction.classes[class].map(|own| flow.stretches[own * centres + index]);
        throughputs[class] * group.demand * own.unwrap_or(flow.visitor_stretches[index])
    };
    let jobs: Vec<f64> = groups.iter().enumerate().map(jobs_of).collect();
    let users: f64 = groups.iter().map(|group| group.users).sum();
    let rates = own_rates(reduction, centre);
    let levels = users.min(2.0 * jobs.iter().sum::<f64>() + rates.len() as f64 + 64.0);

    let merged = closed.merged(&closed.throughputs(flow)).without(index);
    let rest_cost = Rest::cost(&merged, &groups);
    let least = rest_cost + round_cost(groups.len(), centres, levels).times(USUAL_ROUNDS);
    *seconds = least
        .within(*seconds)
        .then_some(*seconds - rest_cost.seconds)?;

    let shape = centre.variability?;
    let service = match centre.independent_servers {
        Some(count) => Service::Independent(shape.phases(), count),
        None => Service::Together(shape.phases()),
    };
    let station = Station {
        centre: index,
        rates,
        rest: Rest::new(&merged, &groups),
        groups,
    };
    let mut guess = station.first_guess(jobs.into_iter(), levels);
    let before = station.solve(Service::Together(Phases::EXPONENTIAL), &mut guess, seconds)?;
    let after = station.solve(service, &mut guess, seconds)?;

    let lost = |(class, group): (usize, &Group)| {
        let cell = class * centres + index;
        group.demand * (after.stretches[cell] - before.stretches[cell])
    };
    let lost: Vec<f64> = station.groups.iter().enumerate().map(lost).collect();
    let mut ratios = after.stretches;
    ratios
        .iter_mut()
        .zip(before.stretches)
        .for_each(|(ratio, before)| *ratio /= before);
    bursts::lengthen(reduction, closed, flow, index, &lost, &mut ratios);
    Some((ratios, before.progress.and(after.progress)))
}

/// The least that the corrections can cost.
pub fn cost(closed: &Closed) -> Cost {
    let count = closed
        .centres
        .iter()
        .filter(|at| at.has_two_phases())
        .count();
    let levels = f64::from(closed.population().min(64));
    round_cost(closed.classes(), closed.centres.len(), levels).times(USUAL_ROUNDS * count as f64)
}

/// What background work leaves of a station's rates. Open classes are in the chain itself.
fn own_rates(reduction: &Reduction, centre: &Centre) -> Vec<f64> {
    let rates = &reduction.stations[centre.station].rates;
    match reduction.network.stations[centre.station].background {
        0.0 => rates.to_vec(),
        background => open::remaining_rates(rates, background, rates.len()),
    }
}
