//! MAP-AMVA (Casale and Smirni, "MAP-AMVA: approximate mean value analysis of bursty systems",
//! 2009): a bracket that is sure to hold the throughput.
//!
//! In the steady state the phases, the queue lengths and their products have no drift. Those
//! balances are linear in a few moments of the chain, so a linear program can find the least and
//! the most throughput that they allow. Think time, the balances of each phase at every station
//! and those of products of two queues go beyond the paper, and narrow the bracket.
//!
//! The program has `2^variable stations × nodes²` unknowns, whatever the users. It needs single
//! servers, and every `scv` at least 1.

use std::collections::BTreeMap;

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOutcome};

use crate::queueing::bounds;
use crate::queueing::closed::{Closed, Cost, Flow};

/// `None` if the program defeats the solver's arithmetic.
pub fn solve(closed: &Closed) -> Option<Flow> {
    let program = Program::new(closed);
    let slowest = program.optimum(OptimizationDirection::Minimize)?;
    let fastest = program.optimum(OptimizationDirection::Maximize)?;
    let first = program.first_queue();
    let demand = closed.centres[0].demands[0] / closed.centres[0].last_rate();
    let throughput =
        |point: &[f64]| program.over_phases(point, |phase| program.busy(first, phase)) / demand;
    let (least, most) = (throughput(&slowest), throughput(&fastest));
    let time = |throughput: f64| program.users / throughput - closed.think_times[0];
    if !(least > 0.0 && least <= most * (1.0 + 1e-6) && time(most) > 0.0) {
        return None;
    }
    let mut flow = bounds::bracket(closed, vec![(time(most), time(least.min(most)))]);
    // Halfway between two solutions lies a third, whose queues go with the middle throughput.
    for (index, centre) in closed.centres.iter().enumerate() {
        let queue =
            |point: &[f64]| program.over_phases(point, |phase| program.queue(first + index, phase));
        let queues = (queue(&slowest) + queue(&fastest)).max(0.0);
        flow.stretches
            .push(queues / ((least + most) * centre.demands[0]));
        flow.visitor_stretches
            .push((1.0 + queues / 2.0) / centre.last_rate());
    }
    Some(flow)
}

pub fn cost(closed: &Closed) -> Cost {
    let nodes = closed.centres.len() as f64 + 2.0;
    let unknowns = (closed.variable_centres().len() as f64).exp2() * nodes * nodes;
    Cost::nanoseconds(10.0 * unknowns.powi(3), 100.0 * unknowns * unknowns)
}

/// A sum of unknowns, each with its coefficient.
#[derive(Default)]
struct Row(BTreeMap<usize, f64>);

impl Row {
    fn add(&mut self, unknown: usize, coefficient: f64) {
        *self.0.entry(unknown).or_default() += coefficient;
    }
}

impl<T: IntoIterator<Item = (usize, f64)>> From<T> for Row {
    fn from(terms: T) -> Self {
        let mut row = Self::default();
        terms
            .into_iter()
            .for_each(|(unknown, coefficient)| row.add(unknown, coefficient));
        row
    }
}

/// A completion at `node` that takes the joint phase `from` one `to` another, or the same.
struct Move {
    node: usize,
    from: usize,
    to: usize,
    rate: f64,
}

/// Nodes are the stations in order, after the thinking users if there is think time. A node's
/// *activity* is 1 while a station is busy, and the number of users for the thinking node.
struct Program {
    users: f64,
    thinks: bool,
    nodes: usize,
    phases: usize,
    moves: Vec<Move>,
}

impl Program {
    fn new(closed: &Closed) -> Self {
        let demands = || {
            closed
                .centres
                .iter()
                .map(|centre| centre.demands[0] / centre.last_rate())
        };
        let unit = demands().fold(0.0, f64::max);
        let think_time = Some(closed.think_times[0]).filter(|time| *time > 0.0);
        let shapes = closed.centres.iter().map(|centre| centre.variability);
        let nodes = think_time
            .map(|time| (time, None))
            .into_iter()
            .chain(demands().zip(shapes));
        let phases = 1 << closed.variable_centres().len();
        let (mut moves, mut bit) = (Vec::new(), 1);
        for (node, (time, shape)) in nodes.enumerate() {
            for from in 0..phases {
                let mut add = |to, rate: f64| {
                    moves.push(Move {
                        node,
                        from,
                        to,
                        rate: rate * unit / time,
                    })
                };
                let Some(shape) = shape else {
                    add(from, 1.0);
                    continue;
                };
                let own = usize::from(from & bit != 0);
                add(from, shape.phases().completion_rate(own, own));
                add(from ^ bit, shape.phases().completion_rate(own, 1 - own));
            }
            bit <<= usize::from(shape.is_some());
        }
        Self {
            users: f64::from(closed.users[0]),
            thinks: think_time.is_some(),
            nodes: closed.centres.len() + usize::from(think_time.is_some()),
            phases,
            moves,
        }
    }

    fn first_queue(&self) -> usize {
        usize::from(self.thinks)
    }

    /// The chance of a joint phase. The other unknowns are means restricted to that phase.
    fn chance(&self, phase: usize) -> usize {
        phase * (self.nodes + 1).pow(2)
    }

    /// A node's activity. For the thinking node it is the same unknown as its jobs.
    fn busy(&self, node: usize, phase: usize) -> usize {
        if node < self.first_queue() {
            self.queue(node, phase)
        } else {
            self.chance(phase) + (node + 1) * (self.nodes + 1)
        }
    }

    /// A node's jobs.
    fn queue(&self, node: usize, phase: usize) -> usize {
        self.chance(phase) + node + 1
    }

    /// The activity of one node times the jobs at another. A station that has jobs is busy, so
    /// with itself that is the same unknown as its jobs.
    fn joint(&self, active: usize, node: usize, phase: usize) -> usize {
        if active == node && node >= self.first_queue() {
            self.queue(node, phase)
        } else {
            self.queue(node, phase) + (active + 1) * (self.nodes + 1)
        }
    }

    fn over_phases(&self, point: &[f64], unknown: impl Fn(usize) -> usize) -> f64 {
        (0..self.phases).map(|phase| point[unknown(phase)]).sum()
    }

    /// How a completion at `source` changes the jobs at `node`.
    fn change(&self, source: usize, node: usize) -> f64 {
        f64::from((source + 1) % self.nodes == node) - f64::from(source == node)
    }

    /// Rows that equal zero: no drift in the phases, the queues in each phase, or their products.
    fn balances(&self) -> Vec<Row> {
        let rows = |count: usize| (0..count).map(|_| Row::default()).collect::<Vec<_>>();
        let nodes = self.nodes;
        let (mut phases, mut queues, mut products) = (
            rows(self.phases),
            rows(self.phases * nodes),
            rows(nodes * nodes),
        );
        for &Move {
            node: source,
            from,
            to,
            rate,
        } in &self.moves
        {
            let busy = self.busy(source, from);
            let joint = |node: usize| self.joint(source, node, from);
            for node in 0..nodes {
                let change = self.change(source, node);
                queues[to * nodes + node].add(busy, rate * change);
                if from != to {
                    queues[to * nodes + node].add(joint(node), rate);
                    queues[from * nodes + node].add(joint(node), -rate);
                }
                for other in node..nodes {
                    let (row, other_change) = (
                        &mut products[node * nodes + other],
                        self.change(source, other),
                    );
                    row.add(joint(other), rate * change);
                    row.add(joint(node), rate * other_change);
                    row.add(busy, rate * change * other_change);
                }
            }
            if from != to {
                phases[to].add(busy, rate);
                phases[from].add(busy, -rate);
            }
        }
        [phases, queues, products].into_iter().flatten().collect()
    }

    /// Rows that equal zero: the users add up, in each phase and while each node is active.
    fn populations(&self, phase: usize) -> Vec<Row> {
        let total = |jobs: &dyn Fn(usize) -> usize, weight: usize| {
            Row::from(
                (0..self.nodes)
                    .map(|node| (jobs(node), 1.0))
                    .chain([(weight, -self.users)]),
            )
        };
        let while_active = |active| {
            total(
                &|node| self.joint(active, node, phase),
                self.busy(active, phase),
            )
        };
        let always = total(&|node| self.queue(node, phase), self.chance(phase));
        (0..self.nodes).map(while_active).chain([always]).collect()
    }

    /// Rows that are at most zero.
    fn limits(&self, phase: usize) -> Vec<Row> {
        let at_most = |small: usize, large: usize| Row::from([(small, 1.0), (large, -1.0)]);
        let mut rows = Vec::new();
        for station in self.first_queue()..self.nodes {
            rows.push(at_most(self.busy(station, phase), self.chance(phase)));
            rows.push(at_most(
                self.busy(station, phase),
                self.queue(station, phase),
            ));
            for node in (0..self.nodes).filter(|node| *node != station) {
                rows.push(at_most(
                    self.joint(station, node, phase),
                    self.queue(node, phase),
                ));
            }
            if self.thinks {
                rows.push(at_most(
                    self.joint(station, 0, phase),
                    self.joint(0, station, phase),
                ));
            }
        }
        if self.thinks {
            // The square of a whole number lies above every chord between two neighbours.
            let mut points: Vec<f64> = (0..16)
                .map(|part| (self.users * f64::from(part) / 16.0).floor())
                .collect();
            points.dedup();
            rows.extend(points.into_iter().map(|at| {
                Row::from([
                    (self.queue(0, phase), 2.0 * at + 1.0),
                    (self.chance(phase), -at * (at + 1.0)),
                    (self.joint(0, 0, phase), -1.0),
                ])
            }));
        }
        rows
    }

    /// Roughly how large each unknown can be. The solver's tolerances are absolute, so it is given
    /// the unknowns in these units.
    fn units(&self) -> Vec<f64> {
        let side = self.nodes + 1;
        let unit = |unknown: usize| {
            let (activity, jobs) = (unknown / side % side, unknown % side);
            self.users
                .powi(i32::from(jobs > 0) + i32::from(self.thinks && activity == 1))
        };
        (0..self.chance(self.phases)).map(unit).collect()
    }

    /// The unknowns where the first station is the least, or the most, busy.
    fn optimum(&self, direction: OptimizationDirection) -> Option<Vec<f64>> {
        let mut problem = Problem::new(direction);
        let units = self.units();
        let counts =
            |unknown| (0..self.phases).any(|phase| self.busy(self.first_queue(), phase) == unknown);
        let unknowns: Vec<_> = (0..units.len())
            .map(|unknown| problem.add_var(f64::from(counts(unknown)), (0.0, f64::INFINITY)))
            .collect();
        let mut require = |rows: Vec<Row>, comparison: ComparisonOp, value: f64| {
            for Row(row) in rows {
                let terms = || {
                    row.iter()
                        .map(|(at, coefficient)| (unknowns[*at], coefficient * units[*at]))
                };
                let largest = terms().fold(0.0, |largest, (_, size)| size.abs().max(largest));
                if largest > 0.0 {
                    let terms = terms()
                        .filter(|(_, size)| *size != 0.0)
                        .map(|(at, size)| (at, size / largest));
                    problem.add_constraint(terms.collect::<Vec<_>>(), comparison, value / largest);
                }
            }
        };
        let chances = Row::from((0..self.phases).map(|phase| (self.chance(phase), 1.0)));
        require(vec![chances], ComparisonOp::Eq, 1.0);
        require(self.balances(), ComparisonOp::Eq, 0.0);
        for phase in 0..self.phases {
            require(self.populations(phase), ComparisonOp::Eq, 0.0);
            require(self.limits(phase), ComparisonOp::Le, 0.0);
        }
        let Ok(SolveOutcome::Solution(solution)) = problem.solve() else {
            return None;
        };
        Some(
            unknowns
                .iter()
                .zip(units)
                .map(|(unknown, unit)| solution[*unknown] * unit)
                .collect(),
        )
    }
}
