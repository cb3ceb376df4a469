//! Turns a method's findings about the closed network into a [`Solution`] of the whole one.

use super::closed::{Closed, Flow};
use super::reduction::{Reduction, Role};
use super::variable::open_traffic;
use super::{Bounds, ClassSolution, Load, Method, Solution, StationSolution, caveats};

/// `closed` is the reduction's own, perhaps with other numbers of users.
pub fn assemble(reduction: &Reduction, closed: &Closed, method: Method, flow: &Flow) -> Solution {
    let assembly = Assembly {
        reduction,
        closed,
        method,
        flow,
    };
    let classes: Vec<_> = (0..reduction.classes.len())
        .map(|class| assembly.class(class))
        .collect();
    let stations = (0..reduction.stations.len())
        .map(|station| assembly.station(station, &classes))
        .collect();
    let mut solution = Solution {
        method,
        exact: flow.exact && caveats::keeps_exactness(reduction, method),
        converged: flow.progress.is_none_or(|progress| progress.converged),
        iterations: flow.progress.map_or(0, |progress| progress.iterations),
        classes,
        stations,
        warnings: reduction.warnings.clone(),
    };
    caveats::add(reduction, &mut solution);
    solution
}

struct Assembly<'a> {
    reduction: &'a Reduction<'a>,
    closed: &'a Closed,
    method: Method,
    flow: &'a Flow,
}

impl Assembly<'_> {
    fn class(&self, class: usize) -> ClassSolution {
        if let Some(bounds) = self.bounds(class) {
            return self.middle(class, bounds);
        }
        let throughput = match self.reduction.classes[class] {
            Some(closed_class) => self.closed.throughput(self.flow, closed_class),
            None => self.arrival_rate(class),
        };
        ClassSolution {
            throughput,
            response_time: self.total(|station| self.residence_time(station, class)),
            bounds: None,
        }
    }

    fn arrival_rate(&self, class: usize) -> f64 {
        match self.reduction.network.classes[class].load {
            Load::Open { arrival_rate } => arrival_rate,
            Load::Closed { .. } => 0.0,
        }
    }

    fn total(&self, time_at: impl Fn(usize) -> Option<f64>) -> Option<f64> {
        (0..self.reduction.stations.len())
            .try_fold(0.0, |sum, station| Some(sum + time_at(station)?))
    }

    fn residence_time(&self, station: usize, class: usize) -> Option<f64> {
        self.time_at(station, class, |centre| {
            match self.reduction.classes[class] {
                Some(closed_class) => self
                    .flow
                    .stretches
                    .get(closed_class * self.closed.centres.len() + centre)
                    .copied(),
                None => {
                    let factor = self
                        .flow
                        .visitor_factors
                        .get(class * self.closed.centres.len() + centre);
                    Some(self.flow.visitor_stretches.get(centre)? * factor.unwrap_or(&1.0))
                }
            }
        })
    }

    /// The time at a station, given the stretch at each centre.
    fn time_at(
        &self,
        station: usize,
        class: usize,
        stretch_at: impl Fn(usize) -> Option<f64>,
    ) -> Option<f64> {
        let demand = self.reduction.network.stations[station].demands[class];
        let reduced = &self.reduction.stations[station];
        match reduced.role {
            _ if demand == 0.0 => Some(0.0),
            Role::Overloaded => None,
            Role::Passive => Some(demand * (reduced.idle_stretch + self.excess(station))),
            Role::Centre(centre) => Some(demand * stretch_at(centre)?),
        }
    }

    fn excess(&self, station: usize) -> f64 {
        if self.method.models_variability() {
            open_traffic::excess_stretch(self.reduction, station, self.method)
        } else {
            0.0
        }
    }

    fn bounds(&self, class: usize) -> Option<Bounds> {
        let bracket = self.flow.bracket.as_ref()?;
        let time = |stretch_at: &dyn Fn(usize) -> f64| {
            self.total(|station| self.time_at(station, class, |centre| Some(stretch_at(centre))))
        };
        let Some(closed_class) = self.reduction.classes[class] else {
            return Some(Bounds {
                throughput_low: self.arrival_rate(class),
                throughput_high: self.arrival_rate(class),
                response_time_low: time(&|centre| bracket.visitor_stretches[centre].0)?,
                response_time_high: time(&|centre| bracket.visitor_stretches[centre].1)?,
            });
        };
        let (least, most) = bracket.queueing_times[closed_class];
        let users = f64::from(self.closed.users[closed_class]);
        let delays = time(&|_| 0.0)?;
        Some(Bounds {
            throughput_low: users / (self.closed.think_times[closed_class] + most),
            throughput_high: users / (self.closed.think_times[closed_class] + least),
            response_time_low: delays + least,
            response_time_high: delays + most,
        })
    }

    /// The middle of the throughput's bracket, and the response time that Little's law gives it.
    fn middle(&self, class: usize, bounds: Bounds) -> ClassSolution {
        let sum = bounds.throughput_low + bounds.throughput_high;
        let slow_share = match self.reduction.classes[class] {
            Some(_) => bounds.throughput_low / sum,
            None => 0.5,
        };
        let width = bounds.response_time_high - bounds.response_time_low;
        ClassSolution {
            throughput: sum / 2.0,
            response_time: Some(bounds.response_time_low + slow_share * width),
            bounds: Some(bounds),
        }
    }

    fn station(&self, index: usize, classes: &[ClassSolution]) -> StationSolution {
        let station = &self.reduction.network.stations[index];
        let overloaded = self.reduction.stations[index].role == Role::Overloaded;
        let residence_times: Vec<_> = (0..classes.len())
            .map(|class| self.residence_time(index, class))
            .collect();
        let work = classes.iter().zip(&station.demands);
        let busy = work.fold(station.background, |sum, (class, demand)| {
            sum + class.throughput * demand
        });
        let utilization = station
            .service
            .largest_speedup()
            .map(|most| match busy / most {
                ratio if overloaded => ratio.max(1.0),
                // Rounding must not make a saturated station look impossible.
                ratio if ratio < 1.0 + 1e-9 => ratio.min(1.0),
                ratio => ratio,
            });
        let mut jobs = classes.iter().zip(&residence_times);
        let queue = jobs.try_fold(0.0, |sum, (class, time)| {
            Some(sum + class.throughput * (*time)?)
        });
        StationSolution {
            utilization,
            overloaded,
            queue_length: queue.filter(|_| !overloaded),
            residence_times,
        }
    }
}
