//! The bursts that a variable station passes on to the stations after it.
//!
//! A slow spell builds a backlog, and the fast phase hands it on to any station that cannot keep
//! up. Where the source is seldom idle, that station meets arrivals as variable as the source's
//! service. Otherwise they can stray from the source's own arrivals only by its backlog, so the jobs
//! added are a multiple of that (compare Whitt and You, "Using robust queueing to expose the impact
//! of dependence in single-server queues", 2018). The interpolation is this library's own.

use crate::queueing::closed::{Closed, Flow};
use crate::queueing::reduction::Reduction;
use crate::queueing::{Station, open};

/// The jobs that a full station takes over, for each of the source's mean backlog. It is above 1
/// because they stay after the source has caught up. Fitted to simulations.
const TAKEN_OVER: f64 = 3.0;
/// A smaller share of a single server's wait is lost in the rounding of the stretch.
const LEAST_WAIT: f64 = 1e-9;

/// Adds one centre's bursts to `factors`, which hold for each class of the network one factor on
/// each stretch of `flow`. `lost` is the time that each class loses to variability at that centre.
pub fn lengthen(
    reduction: &Reduction,
    closed: &Closed,
    flow: &Flow,
    centre: usize,
    lost: &[f64],
    factors: &mut [f64],
) {
    let throughputs = reduction.throughputs(closed, flow);
    // Users who would otherwise have queued elsewhere bring the later stations nothing new.
    let backlog = |class: usize| {
        let lost = lost[class].max(0.0);
        let thinking = reduction.classes[class].map_or(1.0, |own| {
            let think_time = closed.think_times[own];
            think_time / (think_time + closed.queueing_time(flow, own) + lost)
        });
        throughputs[class] * lost * thinking
    };
    let source = Source {
        reduction,
        closed,
        centre,
        throughputs: &throughputs,
        backlog: (0..lost.len()).map(backlog).sum(),
    };
    // Users who come often make most of their requests between the slow spells, and lose less.
    let most = lost.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let exposure = |class: usize| match source.station(centre).demands[class] {
        0.0 => 1.0,
        _ => lost[class].max(0.0) / most,
    };
    for (later, added) in source.added_waits() {
        let service = 1.0 / reduction.stations[closed.centres[later].station].rates[0];
        let added = added * (1.0 - service / flow.visitor_stretches[later]).max(0.0);
        let factors = factors[later..].iter_mut().step_by(closed.centres.len());
        for (class, factor) in factors.enumerate() {
            *factor *= 1.0 + added * exposure(class);
        }
    }
}

/// A centre with two phases, as the source of others' arrivals.
pub struct Source<'a> {
    pub reduction: &'a Reduction<'a>,
    pub closed: &'a Closed,
    pub centre: usize,
    /// Of each of the network's classes.
    pub throughputs: &'a [f64],
    /// The jobs that its variability adds to its own queue.
    pub backlog: f64,
}

impl Source<'_> {
    /// Later centres, each with the multiple of its exponential wait that the bursts add. The next
    /// centre with two phases is the last, since it makes bursts of its own.
    pub fn added_waits(&self) -> Vec<(usize, f64)> {
        let (centres, mut added) = (&self.closed.centres, Vec::new());
        let Some(shape) = centres[self.centre].variability.filter(|it| it.scv > 1.0) else {
            return added;
        };
        // The share by which the fastest departures exceed the mean throughput.
        let mut surge = 1.0 / (shape.phases().means[0] * self.utilization(self.centre)) - 1.0;
        for (later, centre) in centres.iter().enumerate().skip(self.centre + 1) {
            let busy = self.utilization(later);
            let spare = 1.0 / busy - 1.0;
            if 0.0 < spare && spare < surge {
                let behind = self.weight_at(later) * (1.0 - spare / surge);
                let backlog = TAKEN_OVER * self.backlog * (1.0 - busy);
                let share = behind / (2.0 / (shape.dispersion() - 1.0) + 1.0 / backlog);
                if share > 0.0 {
                    added.push((later, share * self.pooling_lost(later, busy, 1.0 + share)));
                    // It hands the backlog on no faster than it can work.
                    surge = spare;
                }
            }
            if centre.has_two_phases() {
                break;
            }
        }
        added
    }

    /// Several servers wait less than one fast one, but jobs that come in batches find them as
    /// many times fewer. This is Hayward's rule for peaked traffic.
    fn pooling_lost(&self, centre: usize, busy: f64, batch: f64) -> f64 {
        let rates = &self.reduction.stations[self.closed.centres[centre].station].rates;
        let last = rates[rates.len() - 1];
        // Rounding must not fill the station.
        let busy = busy.min(1.0 - 1e-12);
        let wait = (open::stretch(rates, busy * last) - 1.0 / rates[0]) * last;
        let pooled = (wait * (1.0 - busy) / busy).clamp(LEAST_WAIT, 1.0);
        pooled.powf(1.0 / batch - 1.0)
    }

    /// How far the count of jobs from here accounts for the variance of the work at a `later`
    /// centre: fully if all of its jobs come from here, and are alike.
    fn weight_at(&self, later: usize) -> f64 {
        let (own, theirs) = (self.station(self.centre), self.station(later));
        let (mut jobs, mut work, mut squares) = (0.0, 0.0, 0.0);
        for (class, (throughput, demand)) in
            self.throughputs.iter().zip(&theirs.demands).enumerate()
        {
            let from_here = throughput * f64::from(own.demands[class] > 0.0);
            jobs += from_here;
            work += from_here * demand;
            squares += throughput * demand * demand;
        }
        work * work / (jobs * squares)
    }

    fn utilization(&self, centre: usize) -> f64 {
        let station = self.station(centre);
        let classes = station.demands.iter().zip(self.throughputs);
        let work: f64 = classes.map(|(demand, rate)| demand * rate).sum();
        (work + station.background) / station.service.largest_speedup().unwrap_or(f64::INFINITY)
    }

    fn station(&self, centre: usize) -> &Station {
        &self.reduction.network.stations[self.closed.centres[centre].station]
    }
}
