//! Mean value analysis of several classes at fixed-rate stations (Reiser and Lavenberg, 1980;
//! algorithm 1 of Cherreddi's report). It costs classes × stations × the lattice of populations.
//!
//! The lattice is walked by total population. All the points of one such level depend on the
//! level before and not on each other, so they are computed four at a time, and on several threads
//! when there are many; and only two levels are kept. The largest class is implicit in the level,
//! the second largest runs along the vector lanes, and the others number the rows.
//!
//! Every centre is taken at its last rate, and think times may depend on the total population, so
//! the same loop serves SMVA.

use rayon::prelude::*;

use super::lattice::{self, Axis};
use crate::queueing::closed::{Closed, Cost, Flow};
use crate::queueing::numeric::lanes::{Lanes, WIDTH, keep_lanes, vectorised};

/// A thread is given about this many vectors of a level; handing over fewer does not pay.
const TASK: usize = 1 << 15;

/// `think_time` is given a class and a total population. Needs two classes or more.
pub fn solve(closed: &Closed, think_time: impl Fn(usize, u32) -> f64) -> Flow {
    let layout = Layout::new(closed);
    // Each entry is one plus a queue length: the jobs that an arrival has to see served.
    let mut before = vec![Lanes::splat(1.0); layout.row_users.len() * layout.row_length];
    let mut after = before.clone();
    let mut think_times = vec![0.0; closed.classes()];
    for population in 1..=closed.population() {
        std::mem::swap(&mut before, &mut after);
        for (class, time) in think_times.iter_mut().enumerate() {
            *time = think_time(class, population);
        }
        let level = Level {
            layout: &layout,
            population: population as usize,
            think_times: &think_times,
            before: &before,
        };
        level.fill(&mut after);
    }
    let stretches =
        (0..closed.classes()).flat_map(|class| layout.read(closed, &before, Some(class)));
    Flow::exact(stretches.collect(), layout.read(closed, &after, None))
}

pub fn cost(closed: &Closed) -> Cost {
    let (classes, centres) = (closed.classes() as f64, closed.centres.len() as f64);
    // Short rows leave lanes empty.
    let second = lattice::largest_first(closed)
        .get(1)
        .map_or(0, |class| closed.users[*class]);
    let padding = 1.0 + 2.0 * WIDTH as f64 / (f64::from(second) + 1.0);
    let steps = lattice::points(closed) * padding * classes * (0.8 + 0.2 * centres);
    Cost::nanoseconds(
        steps,
        16.0 * lattice::slice_points(closed) * padding * centres,
    )
}

struct Layout {
    centres: usize,
    /// Class by class.
    demands: Vec<f64>,
    /// The class that is implicit in the level, and its users.
    implicit: (usize, usize),
    /// The class that runs along the lanes, and its users.
    across: (usize, usize),
    axes: Vec<Axis>,
    /// For each row, the users of the classes in `axes`.
    row_users: Vec<usize>,
    row_length: usize,
}

impl Layout {
    fn new(closed: &Closed) -> Self {
        let order = lattice::largest_first(closed);
        let with_users = |class: usize| (class, closed.users[class] as usize);
        let (axes, rows) = lattice::axes(closed, order[2..].iter().copied());
        let demands = (0..closed.classes()).flat_map(|class| {
            closed
                .centres
                .iter()
                .map(move |centre| centre.demands[class] / centre.last_rate())
        });
        let across = with_users(order[1]);
        Self {
            centres: closed.centres.len(),
            demands: demands.collect(),
            implicit: with_users(order[0]),
            across,
            row_users: (0..rows)
                .map(|row| axes.iter().map(|axis| axis.users_at(row)).sum())
                .collect(),
            axes,
            row_length: (across.1 / WIDTH + 1) * closed.centres.len(),
        }
    }

    /// The stretches at the full population, less one user of the class `without`.
    fn read(&self, closed: &Closed, level: &[Lanes], without: Option<usize>) -> Vec<f64> {
        let axis = self.axes.iter().find(|axis| Some(axis.class) == without);
        let row = self.row_users.len() - 1 - axis.map_or(0, |axis| axis.stride);
        let column = self.across.1 - usize::from(Some(self.across.0) == without);
        let jobs = &level[row * self.row_length + column / WIDTH * self.centres..];
        let centres = closed.centres.iter().zip(jobs);
        centres
            .map(|(centre, jobs)| jobs.0[column % WIDTH] / centre.last_rate())
            .collect()
    }
}

/// All populations of one total.
struct Level<'a> {
    layout: &'a Layout,
    population: usize,
    think_times: &'a [f64],
    before: &'a [Lanes],
}

impl Level<'_> {
    fn fill(&self, level: &mut [Lanes]) {
        let rows_per_task = TASK.div_ceil(self.layout.row_length);
        if self.layout.row_users.len() < 4 * rows_per_task {
            return self.fill_rows(0, level);
        }
        let tasks = level.par_chunks_mut(rows_per_task * self.layout.row_length);
        tasks
            .enumerate()
            .for_each(|(task, rows)| self.fill_rows(task * rows_per_task, rows));
    }

    fn fill_rows(&self, first: usize, rows: &mut [Lanes]) {
        let layout = self.layout;
        let mut shifted = vec![Lanes::splat(1.0); layout.centres];
        let mut neighbours = Vec::with_capacity(layout.axes.len());
        vectorised(
            #[inline(always)]
            || {
                for (row, out) in (first..).zip(rows.chunks_exact_mut(layout.row_length)) {
                    // The users that are left for the two largest classes.
                    let left = self.population.wrapping_sub(layout.row_users[row]);
                    if left > layout.implicit.1 + layout.across.1 {
                        continue;
                    }
                    neighbours.clear();
                    for axis in &layout.axes {
                        let users = axis.users_at(row);
                        if users > 0 {
                            let users = Lanes::splat(users as f64);
                            neighbours.push(self.arrivals(
                                axis.class,
                                users,
                                self.row(row - axis.stride),
                            ));
                        }
                    }
                    self.fill_row(self.row(row), left, &neighbours, &mut shifted, out);
                }
            },
        );
    }

    /// Lanes outside the lattice are computed too. They stay finite, and a point inside reads one
    /// only to multiply it by a class's zero users.
    #[inline(always)]
    fn fill_row(
        &self,
        before: &[Lanes],
        left: usize,
        neighbours: &[Arrivals],
        shifted: &mut [Lanes],
        out: &mut [Lanes],
    ) {
        let Layout {
            centres,
            implicit,
            across,
            ..
        } = *self.layout;
        for block in left.saturating_sub(implicit.1) / WIDTH..left.min(across.1) / WIDTH + 1 {
            let start = block * centres;
            let out = &mut out[start..][..centres];
            let columns = Lanes::splat((block * WIDTH) as f64) + Lanes([0.0, 1.0, 2.0, 3.0]);
            let others = Lanes::splat(left as f64).zip(columns, |left, column| left - column);
            let (here, earlier) = (&before[start..], &before[start.saturating_sub(centres)..]);
            for (centre, out) in out.iter_mut().enumerate() {
                let (here, earlier) = (here[centre].0, earlier[centre].0);
                shifted[centre] = Lanes([earlier[3], here[0], here[1], here[2]]);
                *out = Lanes::splat(1.0);
                keep_lanes();
            }
            let largest = [
                self.arrivals(implicit.0, others.max(Lanes::splat(0.0)), here),
                self.arrivals(across.0, columns, shifted),
            ];
            add_queues(&largest, 0, out);
            let (pairs, odd) = neighbours.as_chunks::<2>();
            for pair in pairs {
                add_queues(pair, start, out);
            }
            if let [last] = odd {
                add_queues(std::array::from_ref(last), start, out);
            }
        }
    }

    #[inline(always)]
    fn row(&self, row: usize) -> &[Lanes] {
        &self.before[row * self.layout.row_length..]
    }

    #[inline(always)]
    fn arrivals<'a>(&'a self, class: usize, users: Lanes, seen: &'a [Lanes]) -> Arrivals<'a> {
        Arrivals {
            users,
            think_time: self.think_times[class],
            demands: &self.layout.demands[class * self.layout.centres..],
            seen,
        }
    }
}

/// One class at a vector of populations.
struct Arrivals<'a> {
    users: Lanes,
    think_time: f64,
    demands: &'a [f64],
    /// The jobs that it finds at each centre.
    seen: &'a [Lanes],
}

/// Adds some classes' queues to `out`, reading what they see from `start` on. Taking two at once
/// lets their sums and divisions overlap.
#[inline(always)]
fn add_queues<const N: usize>(classes: &[Arrivals; N], start: usize, out: &mut [Lanes]) {
    let centres = out.len();
    let mut inputs: [(&[f64], &[Lanes]); N] = [(&[], &[]); N];
    let mut cycles = [Lanes::splat(0.0); N];
    for (at, class) in classes.iter().enumerate() {
        inputs[at] = (&class.demands[..centres], &class.seen[start..][..centres]);
        cycles[at] = Lanes::splat(class.think_time);
    }
    for centre in 0..centres {
        for (cycle, (demands, seen)) in cycles.iter_mut().zip(inputs) {
            *cycle = *cycle + Lanes::splat(demands[centre]) * seen[centre];
        }
    }
    let mut throughputs = cycles;
    for (throughput, class) in throughputs.iter_mut().zip(classes) {
        *throughput = class.users / *throughput;
    }
    for centre in 0..centres {
        let mut jobs = out[centre];
        for (throughput, (demands, seen)) in throughputs.iter().zip(inputs) {
            jobs = jobs + *throughput * (Lanes::splat(demands[centre]) * seen[centre]);
        }
        out[centre] = jobs;
        keep_lanes();
    }
}
