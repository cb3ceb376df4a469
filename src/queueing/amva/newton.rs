//! The equations that all the iterative approximations share, solved by Newton's method.
//!
//! Each of them says that a request of class `c` arriving at station `k` has to see served
//!
//! ```text
//! 1 + share × Q[k] − own[c] × Q[c][k] + correction[c][k]
//! ```
//!
//! jobs, itself included. Substituting that into MVA again and again needs tens of thousands of
//! steps when two stations nearly tie. Given the throughputs and each station's `level`,
//! `1 + share × Q[k]`, the class queues have a closed form, which leaves one equation for each
//! class and each station. They have the shape of an interior-point method's, and are solved the
//! same way: Newton steps that keep every throughput, level and spare capacity positive. A step
//! costs classes × stations × the smaller of the two.

use nalgebra::{DMatrix, DVector};

use crate::queueing::closed::Cost;
use crate::queueing::numeric::fixed_point::Progress;

const STEP_LIMIT: usize = 200;
/// Newton's method squares the error, so after a step this small about 1e-12 is left.
const LAST_STEP: f64 = 1e-6;
/// How much of the way to a boundary one step may go.
const REACH: f64 = 0.95;
/// A correction that is still far from settled must not make a queue negative.
const FEWEST_JOBS: f64 = 1e-3;

/// Classes at single servers. Matrices have a column for each class.
#[derive(Clone)]
pub struct Queues {
    /// May hold zeros.
    pub users: Vec<f64>,
    pub think_times: Vec<f64>,
    pub demands: DMatrix<f64>,
}

/// What an arrival finds, apart from the corrections.
#[derive(Clone)]
pub struct Rule {
    pub share: f64,
    pub own: Vec<f64>,
}

impl Rule {
    /// An arrival finds the whole queue, less `own(users)` of its class's part.
    pub(super) fn discounting(users: &[f64], own: impl Fn(f64) -> f64) -> Self {
        Self {
            share: 1.0,
            own: users.iter().map(|users| own(users.max(1.0))).collect(),
        }
    }

    pub(super) fn proportional(users: &[f64]) -> Self {
        Self::discounting(users, |users| 1.0 / users)
    }

    /// An arrival is one of all the users, whatever its class.
    pub fn aggregate(users: &[f64]) -> Self {
        Self {
            share: 1.0 - 1.0 / users.iter().sum::<f64>().max(1.0),
            own: vec![0.0; users.len()],
        }
    }
}

impl Queues {
    pub fn zeros(&self) -> DMatrix<f64> {
        DMatrix::zeros(self.demands.nrows(), self.demands.ncols())
    }

    /// Where each class's users are, on average, when arrivals see these jobs.
    pub(super) fn lengths(&self, jobs_seen: &DMatrix<f64>) -> DMatrix<f64> {
        let mut lengths = self.demands.component_mul(jobs_seen);
        for (class, mut times) in lengths.column_iter_mut().enumerate() {
            times *= self.users[class] / (self.think_times[class] + times.sum());
        }
        lengths
    }

    /// How closely corrections can settle. They are differences between queues, and where two
    /// stations tie, rounding moves those queues by the square of the population.
    pub fn tolerance(&self) -> f64 {
        (1e-15 * self.users.iter().sum::<f64>().powi(2)).clamp(1e-9, 1e-3)
    }
}

/// One set of equations, and the best solution of them so far.
#[derive(Clone)]
pub struct Solver<'a> {
    queues: &'a Queues,
    pub users: Vec<f64>,
    rule: Rule,
    pub throughputs: DVector<f64>,
    levels: DVector<f64>,
}

pub fn step_cost(classes: usize, centres: usize) -> Cost {
    let (cells, side) = ((classes * centres) as f64, classes.min(centres) as f64);
    Cost::nanoseconds(600.0 + cells * (4.0 + 0.3 * side), 40.0 * cells)
}

impl<'a> Solver<'a> {
    /// Starts with every user queued everywhere, which is sure to leave each station room.
    pub fn new(queues: &'a Queues, rule: Rule) -> Self {
        let level = 1.0 + 2.0 * queues.users.iter().sum::<f64>();
        let throughput = |class: usize, _| {
            let cycle = queues.think_times[class] + level * queues.demands.column(class).sum();
            queues.users[class] / cycle
        };
        Self {
            queues,
            users: queues.users.clone(),
            rule,
            throughputs: DVector::from_fn(queues.users.len(), throughput),
            levels: DVector::from_element(queues.demands.nrows(), level),
        }
    }

    /// The same network with one user of `class` fewer, starting from this solution.
    pub fn without_user(&self, class: usize, rule: impl Fn(&[f64]) -> Rule) -> Self {
        let mut smaller = self.clone();
        smaller.users[class] -= 1.0;
        smaller.rule = rule(&smaller.users);
        if smaller.users[class] == 0.0 {
            smaller.throughputs[class] = 0.0;
        }
        smaller
    }

    pub fn solve(&mut self, corrections: &DMatrix<f64>) -> Progress {
        let mut system = System::new(self.levels.len(), self.users.len());
        for iterations in 1..=STEP_LIMIT {
            self.linearise(corrections, &mut system);
            let Some(size) = self.step(&system) else {
                break;
            };
            if size < LAST_STEP && !system.centring {
                return Progress {
                    converged: true,
                    iterations,
                };
            }
        }
        Progress {
            converged: false,
            iterations: STEP_LIMIT,
        }
    }

    /// The jobs that each class's arrivals see served at each station.
    pub fn jobs_seen(&self, corrections: &DMatrix<f64>) -> DMatrix<f64> {
        corrections.map_with_location(|centre, class, correction| {
            let busy = self.throughputs[class] * self.queues.demands[(centre, class)];
            (self.levels[centre] + correction).max(FEWEST_JOBS)
                / (1.0 + self.rule.own[class] * busy)
        })
    }

    /// Each class's queue at each station.
    pub fn queue_lengths(&self, corrections: &DMatrix<f64>) -> DMatrix<f64> {
        let mut lengths = self.jobs_seen(corrections);
        lengths.component_mul_assign(&self.queues.demands);
        for (mut column, throughput) in lengths.column_iter_mut().zip(&self.throughputs) {
            column *= *throughput;
        }
        lengths
    }

    fn linearise(&self, corrections: &DMatrix<f64>, system: &mut System) {
        system.spare.fill(1.0);
        system.station_gaps.fill(1.0);
        system.station_gaps -= &self.levels;
        for class in 0..self.users.len() {
            self.linearise_class(class, corrections, system);
        }
        // Far from the solution, aim at a point on the way to it, lest a boundary stall the steps.
        let excess = -system.station_gaps.mean();
        system.centring = excess > 1.0;
        if system.centring {
            system.station_gaps.add_scalar_mut(0.1 * excess);
        }
        system.spare.apply(|spare| *spare = spare.max(f64::EPSILON));
        let scales = self
            .levels
            .zip_map(&system.spare, |level, spare| 1.0 / (level * spare));
        system.station_gaps.component_mul_assign(&scales);
        for mut column in system.on_stations.column_iter_mut() {
            column.component_mul_assign(&scales);
        }
    }

    fn linearise_class(&self, class: usize, corrections: &DMatrix<f64>, system: &mut System) {
        let (throughput, share, own) = (
            self.throughputs[class],
            self.rule.share,
            self.rule.own[class],
        );
        let centres = self.levels.len();
        let column = class * centres..(class + 1) * centres;
        let demands = &self.queues.demands.as_slice()[column.clone()];
        let corrections = &corrections.as_slice()[column.clone()];
        let on_classes = &mut system.on_classes.as_mut_slice()[column.clone()];
        let on_stations = &mut system.on_stations.as_mut_slice()[column.clone()];
        let on_spare = &mut system.on_spare.as_mut_slice()[column];
        let levels = &self.levels.as_slice()[..centres];
        let spare = &mut system.spare.as_mut_slice()[..centres];
        let gaps = &mut system.station_gaps.as_mut_slice()[..centres];
        let thinking = throughput * self.queues.think_times[class];
        let (mut present, mut slope) = (thinking, thinking);
        for centre in 0..centres {
            let busy = throughput * demands[centre];
            let discount = 1.0 / (1.0 + own * busy);
            let load = busy * discount;
            let queue = load * (levels[centre] + corrections[centre]).max(FEWEST_JOBS);
            spare[centre] -= share * load;
            gaps[centre] += share * queue;
            on_classes[centre] = load * levels[centre];
            on_stations[centre] = share * queue * discount;
            on_spare[centre] = share * load * discount;
            present += queue;
            slope += queue * discount;
        }
        let scale = if slope > 0.0 { 1.0 / slope } else { 0.0 };
        system.class_gaps[class] = (self.users[class] - present) * scale;
        on_classes.iter_mut().for_each(|entry| *entry *= scale);
    }

    /// Takes as much of the Newton step as is safe, and returns the size of the whole step.
    fn step(&mut self, system: &System) -> Option<f64> {
        let (throughputs, levels) = system.solve()?;
        let changes = || throughputs.iter().chain(&levels);
        if !changes().all(|change| change.is_finite()) {
            return None;
        }
        let spare_used = (&system.on_spare * &throughputs).component_div(&system.spare);
        let steepest = changes().fold(spare_used.max(), |most, change| most.max(-change));
        let length = REACH / steepest.max(REACH);
        self.throughputs.zip_apply(&throughputs, |value, change| {
            *value *= 1.0 + length * change
        });
        self.levels
            .zip_apply(&levels, |value, change| *value *= 1.0 + length * change);
        Some(throughputs.amax().max(levels.amax()))
    }
}

/// The equations for the relative changes `x` of the throughputs and `y` of the levels:
/// `x + on_classesᵀ y = class_gaps` and `y − on_stations x = station_gaps`.
struct System {
    on_classes: DMatrix<f64>,
    on_stations: DMatrix<f64>,
    class_gaps: DVector<f64>,
    station_gaps: DVector<f64>,
    /// Each station's unused capacity, which falls by `on_spare x`.
    spare: DVector<f64>,
    on_spare: DMatrix<f64>,
    centring: bool,
}

impl System {
    fn new(centres: usize, classes: usize) -> Self {
        Self {
            on_classes: DMatrix::zeros(centres, classes),
            on_stations: DMatrix::zeros(centres, classes),
            class_gaps: DVector::zeros(classes),
            station_gaps: DVector::zeros(centres),
            spare: DVector::zeros(centres),
            on_spare: DMatrix::zeros(centres, classes),
            centring: false,
        }
    }

    /// Eliminates whichever of `x` and `y` is longer.
    fn solve(&self) -> Option<(DVector<f64>, DVector<f64>)> {
        let solve = |mut product: DMatrix<f64>, mut right: DVector<f64>| {
            (0..right.len()).for_each(|index| product[(index, index)] += 1.0);
            product.lu().solve_mut(&mut right).then_some(right)
        };
        let on_classes = self.on_classes.transpose();
        if self.class_gaps.len() <= self.station_gaps.len() {
            let right = &self.class_gaps - &on_classes * &self.station_gaps;
            let x = solve(&on_classes * &self.on_stations, right)?;
            let y = &self.station_gaps + &self.on_stations * &x;
            Some((x, y))
        } else {
            let right = &self.station_gaps + &self.on_stations * &self.class_gaps;
            let y = solve(&self.on_stations * &on_classes, right)?;
            Some((&self.class_gaps - &on_classes * &y, y))
        }
    }
}
