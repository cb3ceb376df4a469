//! What the mix of classes does to the wait that variable service adds, for the methods that have no
//! chain for each class. The rules are this library's own.
//!
//! A slow spell ends at a completion, and the small requests that pile up during one end it sooner
//! than requests of the mean size would. It holds up every request present for the same time, small
//! or large, where the backlog that it leaves holds them up by their demands. And it can hold up a
//! user only once, so those who come often lose less on each request.

use super::bursts;
use crate::queueing::closed::{Centre, Closed, Flow};
use crate::queueing::limits::NEGLIGIBLE;
use crate::queueing::reduction::Reduction;
use crate::queueing::{Class, Load, capacity};

/// The slow spells of one centre, among the requests that come to it.
pub struct Stalls<'a> {
    /// Of each class of the network.
    demands: &'a [f64],
    mean_demand: f64,
    /// The time over which a spell among requests of the mean size is felt, in mean demands.
    spell: f64,
    /// What is left of the wait that such spells add, once small requests have cut them short.
    left_by_sizes: f64,
    /// By class: what is left of the wait that open traffic would meet, as the users run out.
    left_by_users: Vec<f64>,
    mean_left_by_users: f64,
}

impl<'a> Stalls<'a> {
    /// `None` if the centre is not variable, or no request comes.
    pub fn new(reduction: &'a Reduction, centre: &Centre, throughputs: &[f64]) -> Option<Self> {
        let station = &reduction.network.stations[centre.station];
        let demands = &station.demands[..];
        let visiting = || (0..demands.len()).filter(|class| demands[*class] >= NEGLIGIBLE);
        let arrivals: f64 = visiting().map(|class| throughputs[class]).sum();
        let mean = |value: &dyn Fn(usize) -> f64| -> f64 {
            let terms = visiting().map(|class| throughputs[class] / arrivals * value(class));
            terms.sum()
        };
        let mean_demand = mean(&|class| demands[class]);
        let spell = (centre.variability?.dispersion() + 1.0) / station.service.largest_speedup()?;
        let pace = match centre.independent_servers {
            // A slow request of its own ends no sooner for the others.
            Some(_) => 1.0,
            None => mean(&|class| mean_demand / demands[class]),
        };
        // The wait goes with the square of the time for which a spell gathers requests.
        let left = |(class, throughput): (&Class, &f64)| match class.load {
            Load::Closed { users, .. } => {
                let visits = spell * mean_demand / pace * throughput / f64::from(users.max(1));
                (1.0 + visits).powi(-2)
            }
            Load::Open { .. } => 1.0,
        };
        let classes = reduction.network.classes.iter();
        let left_by_users: Vec<f64> = classes.zip(throughputs).map(left).collect();
        let mean_left_by_users = mean(&|class| left_by_users[class]);
        (mean_demand > 0.0 && mean_left_by_users > 0.0).then_some(Self {
            demands,
            mean_demand,
            spell,
            left_by_sizes: pace.powi(-2),
            left_by_users,
            mean_left_by_users,
        })
    }

    /// What is left of the wait that variability adds to open traffic of the mean size.
    pub fn left_of_open_wait(&self) -> f64 {
        self.left_by_sizes * self.mean_left_by_users
    }

    /// Each class's part of an `added` stretch. Together they queue as many jobs as it does.
    fn shares(&self, added: f64) -> impl Iterator<Item = f64> {
        // A wait much longer than a spell is spent behind the backlog.
        let stalled = added / (1.0 + added / self.spell);
        let own = move |(demand, left): (&f64, &f64)| match *demand >= NEGLIGIBLE {
            true => {
                let weight = left / self.mean_left_by_users * self.mean_demand / demand;
                added + stalled * (weight - 1.0)
            }
            false => added,
        };
        self.demands.iter().zip(&self.left_by_users).map(own)
    }
}

/// Shares out the wait that variability adds to a `flow` that treats all classes alike.
/// `exponential` holds each centre's stretch without it.
pub fn share(reduction: &Reduction, closed: &Closed, exponential: &[f64], flow: &mut Flow) {
    let (centres, throughputs) = (closed.centres.len(), reduction.throughputs(closed, flow));
    let mut factors = vec![1.0; throughputs.len() * centres];
    for (index, centre) in closed.centres.iter().enumerate() {
        let Some(stalls) = Stalls::new(reduction, centre, &throughputs) else {
            continue;
        };
        let stretch = flow.stretches[index];
        let added = (stretch - exponential[index]).max(0.0);
        for (class, own) in stalls.shares(added).enumerate() {
            factors[class * centres + index] = 1.0 + (own - added) / stretch;
        }
    }
    reduction.scale(flow, factors);
    capacity::enforce(closed, flow);
}

/// The same for the `flow` of one merged class, which also lacks the requests' sizes and the
/// [`bursts`].
pub fn unmerge(reduction: &Reduction, closed: &Closed, exponential: &[f64], flow: &mut Flow) {
    let (centres, throughputs) = (closed.centres.len(), reduction.throughputs(closed, flow));
    let mut factors = vec![1.0; throughputs.len() * centres];
    for (index, centre) in closed.centres.iter().enumerate() {
        let Some(stalls) = Stalls::new(reduction, centre, &throughputs) else {
            continue;
        };
        let stretch = flow.stretches[index];
        let merged = (stretch - exponential[index]).max(0.0);
        let mut lost = Vec::with_capacity(throughputs.len());
        for (class, own) in stalls.shares(merged * stalls.left_by_sizes).enumerate() {
            factors[class * centres + index] *= 1.0 + (own - merged) / stretch;
            lost.push(own * stalls.demands[class]);
        }
        bursts::lengthen(reduction, closed, flow, index, &lost, &mut factors);
    }
    reduction.scale(flow, factors);
    capacity::enforce(closed, flow);
}
