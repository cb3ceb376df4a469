//! Several classes at load-dependent stations, by convolution over the lattice of populations
//! (Reiser and Kobayashi, "Queuing networks with multiple closed chains", 1975).
//!
//! Let `L g(n) = Σ_c demand_c × g(n − one user of c)`. Folding a station into the constants `g` of
//! the rest gives `Σ_j L^j g / (rate(1) ⋯ rate(j))`, which Horner's rule turns into one running
//! sum for each entry of the station's curve. Nothing is subtracted, and a population needs only
//! its neighbours below, so one slice of the lattice is kept. The cost is the lattice × classes ×
//! the curves' total length × log(stations).

use super::halving::{self, Folding};
use super::lattice;
use crate::queueing::closed::{Centre, Closed, Cost, Flow};
use crate::queueing::numeric::wide::Wide;

pub fn solve(closed: &Closed) -> Flow {
    let plan = Plan::new(closed);
    let (axes, points) = lattice::axes(closed, lattice::largest_first(closed).into_iter().rev());
    let slice = axes[axes.len() - 1].stride;
    let mut ring = vec![Wide::ZERO; slice * plan.width];
    let mut sums = vec![Wide::ZERO; plan.width];
    let mut below = Vec::with_capacity(axes.len());
    let centres = closed.centres.len();
    let mut stretches = vec![0.0; closed.classes() * centres];
    for point in 0..points {
        below.clear();
        let mut population = 0;
        for axis in axes.iter().filter(|axis| axis.users_at(point) > 0) {
            population += axis.users_at(point);
            below.push((axis.class, (point - axis.stride) % slice * plan.width));
        }
        plan.compute(
            population,
            &Below {
                ring: &ring,
                starts: &below,
            },
            &mut sums,
        );
        ring[point % slice * plan.width..][..plan.width].copy_from_slice(&sums);
        if let Some(axis) = axes.iter().find(|axis| point + axis.stride == points - 1) {
            stretches[axis.class * centres..][..centres].copy_from_slice(&plan.stretches(&sums));
        }
    }
    Flow::exact(stretches, plan.stretches(&sums))
}

pub fn cost(closed: &Closed) -> Cost {
    let dependent = closed
        .centres
        .iter()
        .filter(|centre| !centre.is_fixed_rate());
    let passes = halving::passes(dependent.count());
    let sums = |centre: &Centre| match curve_length(closed, centre) {
        1 => 2.0,
        length => (passes + 0.5) * length as f64,
    };
    let width = 4.0 + closed.centres.iter().map(sums).sum::<f64>();
    let steps = lattice::points(closed) * width * 2.0 * (closed.classes() + 1) as f64;
    Cost::nanoseconds(steps, 16.0 * lattice::slice_points(closed) * width)
}

/// No station ever holds more than all the users and one visitor.
fn curve_length(closed: &Closed, centre: &Centre) -> usize {
    centre.rates.len().min(closed.population() as usize + 1)
}

/// The sums of the populations with one user fewer.
struct Below<'a> {
    ring: &'a [Wide],
    /// The class of the missing user, and where that population's sums start.
    starts: &'a [(usize, usize)],
}

impl Below<'_> {
    /// The operator `L`, for these demands, on the sum at `index`.
    #[inline(always)]
    fn weigh(&self, demands: &[f64], index: usize) -> Wide {
        let mut total = None;
        for (class, start) in self.starts {
            if demands[*class] > 0.0 {
                let term = self.ring[start + index] * demands[*class];
                total = Some(total.map_or(term, |total| total + term));
            }
        }
        total.unwrap_or(Wide::ZERO)
    }
}

/// One fold of one centre.
struct Stage {
    centre: usize,
    /// Where the constants of the rest are among a population's sums.
    input: usize,
    /// Where its own sums start; the first is its result.
    start: usize,
    /// Whether each term is multiplied by the stretch that one more job would meet.
    stretched: bool,
}

/// Which running sums each population has. The first is the weight of the thinking users.
struct Plan<'a> {
    closed: &'a Closed,
    /// For each centre, one over each rate.
    slowness: Vec<Vec<f64>>,
    stages: Vec<Stage>,
    width: usize,
    /// Where the whole network's constant is.
    constant: Option<usize>,
    /// For each centre, where its stretch times that constant is.
    results: Vec<usize>,
}

impl Folding for Plan<'_> {
    type Part = usize;

    fn fold(&mut self, part: &usize, centre: usize) -> usize {
        self.add_stage(*part, centre, false)
    }

    fn complete(&mut self, rest: &usize, centre: usize) {
        if self.constant.is_none() {
            self.constant = Some(self.fold(rest, centre));
        }
        self.results[centre] = self.add_stage(*rest, centre, true);
    }
}

impl<'a> Plan<'a> {
    fn new(closed: &'a Closed) -> Self {
        let slowness = |centre: &Centre| {
            centre.rates[..curve_length(closed, centre)]
                .iter()
                .map(|rate| 1.0 / rate)
                .collect()
        };
        let mut plan = Self {
            closed,
            slowness: closed.centres.iter().map(slowness).collect(),
            stages: Vec::new(),
            width: 1,
            constant: None,
            results: vec![0; closed.centres.len()],
        };
        let (fixed, dependent): (Vec<usize>, Vec<usize>) =
            (0..closed.centres.len()).partition(|centre| closed.centres[*centre].is_fixed_rate());
        let rest = fixed
            .iter()
            .fold(0, |part, centre| plan.fold(&part, *centre));
        plan.leave_each_out(&rest, &dependent);
        // Folding a fixed-rate centre in a second time gives one plus its queue.
        let constant = *plan.constant.get_or_insert(rest);
        for centre in fixed {
            plan.results[centre] = plan.fold(&constant, centre);
        }
        plan
    }

    fn add_stage(&mut self, input: usize, centre: usize, stretched: bool) -> usize {
        let start = self.width;
        self.width += self.slowness[centre].len() + usize::from(stretched);
        self.stages.push(Stage {
            centre,
            input,
            start,
            stretched,
        });
        start
    }

    fn compute(&self, population: usize, below: &Below, sums: &mut [Wide]) {
        sums[0] = match population {
            0 => Wide::ONE,
            _ => below.weigh(&self.closed.think_times, 0) * (1.0 / population as f64),
        };
        for stage in &self.stages {
            let demands = &self.closed.centres[stage.centre].demands;
            let slowness = &self.slowness[stage.centre];
            let (rest, knee) = (sums[stage.input], slowness.len() - 1);
            let (start, end) = (stage.start, stage.start + knee);
            let next = |jobs: usize| below.weigh(demands, end.min(start + jobs + 1));
            if stage.stretched {
                for jobs in 0..knee {
                    sums[start + jobs] = (rest * (jobs + 1) as f64 + next(jobs)) * slowness[jobs];
                }
                // Past the knee the stretch grows with each job, which takes a second tail.
                sums[end + 1] = rest + below.weigh(demands, end + 1) * slowness[knee];
                sums[end] = (rest * knee as f64 + sums[end + 1] + next(knee)) * slowness[knee];
            } else {
                for jobs in 0..=knee {
                    sums[start + jobs] = rest + next(jobs) * slowness[jobs];
                }
            }
        }
    }

    fn stretches(&self, sums: &[Wide]) -> Vec<f64> {
        let constant = sums[self.constant.unwrap_or_default()];
        let stretch = |(centre, result): (&Centre, &usize)| match centre.rates[..] {
            [rate] => sums[*result].over(constant) / rate,
            _ => sums[*result].over(constant),
        };
        self.closed
            .centres
            .iter()
            .zip(&self.results)
            .map(stretch)
            .collect()
    }
}
