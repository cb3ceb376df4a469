//! Very many users, as open traffic at each station (the fixed-population-mean method of Whitt,
//! "Open and closed models for networks of queues", 1984).
//!
//! Each station has the stretch that Poisson arrivals would meet at its load, variable service
//! included, and the loads are those at which the users add up. The cost does not grow with the
//! users: a round is a few Newton steps and each station's curve once.
//!
//! Poisson arrivals do not slacken when a queue grows, as users do, and so overstate the queue at a
//! station that is just full. In the diffusion limit that queue is a normal distribution cut off at
//! zero, and its mean is close to the open one over `1 + queue² / variance`. That correction is
//! this library's own.
//!
//! The wait that variable service adds is corrected for the classes' sizes and users by [`stalls`],
//! and passed on to later stations as bursts. A curve that falls is taken to collapse as soon as the
//! load passes its last rate.

use nalgebra::DMatrix;

use super::amva::newton::{self, Queues, Rule, Solver};
use super::closed::{Centre, Closed, Cost, Flow};
use super::numeric::fixed_point::settle;
use super::open;
use super::reduction::Reduction;
use super::variable::bursts::Source;
use super::variable::poisson_queue::{FEW_SERVERS, PoissonQueue};
use super::variable::stalls::{self, Stalls};

const ROUNDS: usize = 200;
const TOLERANCE: f64 = 1e-6;
/// Nearer to a full station than this, its stretch is a constant over its idle share.
const LEAST_IDLE: f64 = 1e-7;
/// What is left of an open queue however long it is, which keeps the idle share within precision.
const LEAST_KEPT: f64 = 0.02;

pub fn solve(reduction: &Reduction, closed: &Closed) -> Flow {
    let stations = |is_variable: bool| -> Vec<_> {
        let station = |centre| OpenStation::new(reduction, centre, is_variable);
        closed.centres.iter().map(station).collect()
    };
    let mut flow = balance(reduction, closed, &stations(true));
    if reduction.classes.len() > 1 && !closed.variable_centres().is_empty() {
        let exponential = balance(reduction, closed, &stations(false));
        stalls::share(reduction, closed, &exponential.stretches, &mut flow);
    }
    flow
}

pub fn cost(closed: &Closed) -> Cost {
    let curves: usize = closed.centres.iter().map(|at| at.rates.len()).sum();
    let steps = newton::step_cost(closed.classes(), closed.centres.len()).times(60.0);
    steps + Cost::nanoseconds(200.0 * curves as f64, 0.0)
}

/// Finds the loads. To Newton's method a station is a delay and a single server, whose queue is a
/// multiple of the exponential one. The logarithms of those multiples are iterated.
fn balance(reduction: &Reduction, closed: &Closed, stations: &[OpenStation]) -> Flow {
    let think_time = |class: usize| {
        let delays = closed.centres.iter().zip(stations);
        let delays = delays.map(|(centre, station)| centre.demands[class] * station.delay);
        closed.think_times[class] + delays.sum::<f64>()
    };
    let queues = Queues {
        users: closed.users.iter().copied().map(f64::from).collect(),
        think_times: (0..closed.classes()).map(think_time).collect(),
        demands: DMatrix::from_fn(stations.len(), closed.classes(), |centre, class| {
            closed.centres[centre].demands[class] / stations[centre].capacity
        }),
    };
    let users = f64::from(closed.population());
    let rule = Rule::aggregate(&queues.users);
    let share = rule.share;
    let mut solver = Solver::new(&queues, rule);
    let (mut jobs_seen, mut solved) = (Vec::new(), false);
    let mut progress = settle(vec![0.0; stations.len()], TOLERANCE, ROUNDS, |guess| {
        let corrections = DMatrix::from_fn(stations.len(), closed.classes(), |centre, _| {
            guess[centre].clamp(-30.0, 30.0).exp_m1()
        });
        solved = solver.solve(&corrections).converged;
        jobs_seen = solver
            .jobs_seen(&corrections)
            .column(0)
            .iter()
            .copied()
            .collect();
        let loads = &queues.demands * &solver.throughputs;
        let idle: Vec<f64> = loads
            .iter()
            .map(|load| (1.0 - share * load).max(LEAST_IDLE))
            .collect();
        let throughputs = reduction.with_open_classes(|class| share * solver.throughputs[class]);
        let stretches = open_stretches(reduction, closed, stations, &idle, &throughputs);
        let next = |(centre, station): (usize, &OpenStation)| {
            let idle = idle[centre];
            let open = station.jobs_seen(stretches[centre]) * idle;
            let queue = loads[centre] * (jobs_seen[centre] - 1.0).max(0.0);
            let spread = queue * queue / (open.max(1.0) * (users - queue).max(1.0));
            let kept = (1.0 + LEAST_KEPT * spread) / (1.0 + spread);
            (idle + kept * (open - idle)).ln()
        };
        stations.iter().enumerate().map(next).collect()
    });
    progress.converged &= solved;

    let stretch = |station: &OpenStation, jobs: f64| station.delay + jobs / station.capacity;
    let found = || stations.iter().zip(&jobs_seen);
    let stretches: Vec<_> = found().map(|(at, jobs)| stretch(at, *jobs)).collect();
    // A visitor finds the queue of all the users, and a user that of all but one.
    let visitors = found().map(|(at, jobs)| stretch(at, jobs + (jobs - 1.0).max(0.0) / users));
    let mut flow = Flow::approximate(stretches.repeat(closed.classes()), visitors.collect());
    flow.progress = Some(progress);
    flow
}

/// Each centre's stretch under open traffic at these `throughputs`, which leave it so much `idle`.
fn open_stretches(
    reduction: &Reduction,
    closed: &Closed,
    stations: &[OpenStation],
    idle: &[f64],
    throughputs: &[f64],
) -> Vec<f64> {
    let mut bursts = vec![0.0; stations.len()];
    let stretch = |(centre, station): (usize, &OpenStation)| {
        let load = station.load(idle[centre]);
        let exponential = open::stretch(station.rates, load);
        let mut added = station.added_stretch(load, exponential);
        if added > 0.0 && closed.centres[centre].has_two_phases() {
            let stalls = Stalls::new(reduction, &closed.centres[centre], throughputs);
            added *= stalls.map_or(1.0, |stalls| stalls.left_of_open_wait());
            let source = Source {
                reduction,
                closed,
                centre,
                throughputs,
                backlog: added * load,
            };
            for (later, added) in source.added_waits() {
                bursts[later] += added;
            }
        }
        exponential + added + bursts[centre] * (exponential - 1.0 / station.rates[0]).max(0.0)
    };
    stations.iter().enumerate().map(stretch).collect()
}

struct OpenStation<'a> {
    rates: &'a [f64],
    variable: Option<PoissonQueue<'a>>,
    background: f64,
    /// The last rate, less the open traffic and the background.
    capacity: f64,
    /// The part of every stretch that is no waiting at a single server.
    delay: f64,
}

impl<'a> OpenStation<'a> {
    fn new(reduction: &'a Reduction, centre: &Centre, is_variable: bool) -> Self {
        let rates = &reduction.stations[centre.station].rates[..];
        let stretches = rates
            .iter()
            .zip(1..)
            .map(|(rate, jobs)| f64::from(jobs) / rate);
        let least_stretch = stretches.fold(f64::INFINITY, f64::min);
        Self {
            rates,
            variable: reduction
                .poisson_queue(centre.station)
                .filter(|_| is_variable),
            background: reduction.network.stations[centre.station].background,
            capacity: centre.last_rate(),
            delay: (least_stretch - 1.0 / centre.last_rate()).max(0.0),
        }
    }

    /// The servers that are busy while the single server has this share `idle`.
    fn load(&self, idle: f64) -> f64 {
        let last_rate = self.rates[self.rates.len() - 1];
        (last_rate - idle * self.capacity).clamp(0.0, last_rate * (1.0 - 1e-14))
    }

    /// What variable service adds to the `exponential` stretch, if all requests are alike.
    fn added_stretch(&self, load: f64, exponential: f64) -> f64 {
        let Some(queue) = self.variable.filter(|_| load > self.background) else {
            return 0.0;
        };
        let own = queue.by_chain(load, FEW_SERVERS);
        let own = own.unwrap_or_else(|| queue.by_formula(load));
        (own - exponential) * (1.0 - self.background / load)
    }

    /// The jobs that an arrival sees served at the single server, if it meets this `stretch`.
    fn jobs_seen(&self, stretch: f64) -> f64 {
        ((stretch - self.delay) * self.capacity).max(1e-3)
    }
}
