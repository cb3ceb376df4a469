//! One robust fit to busy time and response time together.
//!
//! Busy time alone confuses demand with background, and one class with another. Response time
//! grows with the demand and with the background that really stays, so it tells them apart, and
//! what it has left over is the delay. Gauss-Newton steps, each a non-negative least squares.

use super::least_squares::NormalEquations;
use super::regression::Regression;
use super::steps::Step;
use super::waiting::{seen_utilization, stretch};
use crate::stats;

const MOST_ROUNDS: usize = 12;
/// The closed-form stretch is no better than this, however clean the data.
const LEAST_NOISE: f64 = 0.02;
/// The pull of the delay toward zero, as a share of the class's response time.
const DELAY_PRIOR: f64 = 0.3;
/// The pull of the background that stays toward all of it, as a share of the background.
const STAYING_PRIOR: f64 = 0.5;

/// What one step says about response times.
#[derive(Clone)]
pub struct Timing<'a> {
    pub step: &'a Step,
    /// For each class, the share of its requests that one user makes; zero for an open class.
    pub per_user: Vec<f64>,
    /// For each class, the time to be explained.
    pub response_times: Vec<Option<f64>>,
    /// For each station.
    pub servers: Vec<f64>,
}

/// The unknowns of the fit.
#[derive(Clone, Debug)]
pub struct Calibration {
    pub stations: Vec<Costs>,
    /// For each class.
    pub delays: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Costs {
    pub demands: Vec<f64>,
    /// As seen at light load.
    pub background: f64,
    /// The part of the background that competes with requests.
    pub staying: f64,
}

impl Costs {
    pub fn utilization(&self, timing: &Timing, servers: f64) -> f64 {
        (stats::dot(&timing.step.throughputs, &self.demands) + self.staying) / servers
    }

    /// The utilisation that an arrival of `class` sees.
    pub fn seen(&self, timing: &Timing, servers: f64, class: usize) -> f64 {
        let busy = |class: usize| timing.step.throughputs[class] * self.demands[class] / servers;
        let own = |class: usize| busy(class) * timing.per_user[class];
        let utilization = self.utilization(timing, servers);
        let crowded: f64 = (0..self.demands.len())
            .map(|class| busy(class) * own(class))
            .sum();
        let crowding = if utilization > 0.0 {
            crowded / utilization
        } else {
            0.0
        };
        seen_utilization(utilization, crowding) + crowding - own(class)
    }

    pub fn residence_time(&self, timing: &Timing, servers: f64, class: usize) -> f64 {
        self.demands[class] * stretch(self.seen(timing, servers, class), servers)
    }
}

impl Calibration {
    /// Demands and background as busy time shows them, and the typical leftover as the delay.
    pub fn from_busy_time(fits: &[&Regression], timings: &[Timing], classes: usize) -> Self {
        let costs = |fit: &&Regression| Costs {
            demands: fit.costs.clone(),
            background: fit.constant,
            staying: fit.constant,
        };
        let mut calibration = Self {
            stations: fits.iter().map(costs).collect(),
            delays: Vec::new(),
        };
        calibration.delays = (0..classes)
            .map(|class| {
                stats::median(
                    timings
                        .iter()
                        .filter_map(|timing| calibration.leftover(timing, class)),
                )
            })
            .map(|delay| delay.unwrap_or(0.0).max(0.0))
            .collect();
        calibration
    }

    /// That of the busiest station.
    pub fn utilization(&self, timing: &Timing) -> f64 {
        let stations = self.stations.iter().zip(&timing.servers);
        stations
            .map(|(costs, &servers)| costs.utilization(timing, servers))
            .fold(0.0, f64::max)
    }

    /// The time that a class spends at the stations.
    pub fn explained(&self, timing: &Timing, class: usize) -> f64 {
        let stations = self.stations.iter().zip(&timing.servers);
        stations
            .map(|(costs, &servers)| costs.residence_time(timing, servers, class))
            .sum()
    }

    /// The measured response time less what the stations explain.
    pub fn leftover(&self, timing: &Timing, class: usize) -> Option<f64> {
        timing.response_times[class].map(|time| time - self.explained(timing, class))
    }

    /// The logarithm of measured over predicted response time.
    pub fn residual(&self, timing: &Timing, class: usize) -> Option<f64> {
        let measured = timing.response_times[class]?;
        Some(
            (measured / (self.delays[class] + self.explained(timing, class)).max(1e-3 * measured))
                .ln(),
        )
    }

    /// Refines a calibration that came from `fits` alone.
    pub fn refined(&self, fits: &[&Regression], timings: &[Timing]) -> Self {
        let problem = Problem::new(fits, timings, self.delays.len());
        let mut unknowns = problem.pack(self);
        for _ in 0..MOST_ROUNDS {
            let Some((next, gain)) = problem.improve(&unknowns) else {
                break;
            };
            unknowns = next;
            if gain < 0.01 {
                break;
            }
        }
        problem.unpack(&unknowns)
    }
}

/// The unknowns in one vector: each station's demands, background and staying part, then the delays.
struct Problem<'a> {
    fits: &'a [&'a Regression],
    timings: &'a [Timing<'a>],
    classes: usize,
    /// Busy time and the priors, which are linear.
    linear: NormalEquations,
}

impl<'a> Problem<'a> {
    fn new(fits: &'a [&'a Regression], timings: &'a [Timing<'a>], classes: usize) -> Self {
        let size = fits.len() * (classes + 2) + classes;
        let mut linear = NormalEquations::new(size);
        for (station, fit) in fits.iter().enumerate() {
            let background = station * (classes + 2) + classes;
            linear.merge(&fit.evidence, background - classes, 1.0);
            if fit.constant > 0.0 {
                // A background that the regression took as known has no evidence of its own.
                let firmness = if fit.constant_error() > 0.0 { 1.0 } else { 1e3 };
                linear.pull(background, fit.constant, (firmness / fit.constant).powi(2));
                let mut vanishing = vec![0.0; size];
                (vanishing[background], vanishing[background + 1]) = (1.0, -1.0);
                linear.add(&vanishing, 0.0, (STAYING_PRIOR * fit.constant).powi(-2));
            }
        }
        for class in 0..classes {
            if let Some(typical) = stats::median(
                timings
                    .iter()
                    .filter_map(|timing| timing.response_times[class]),
            ) {
                linear.pull(
                    size - classes + class,
                    0.0,
                    (DELAY_PRIOR * typical).powi(-2),
                );
            }
        }
        Self {
            fits,
            timings,
            classes,
            linear,
        }
    }

    fn pack(&self, calibration: &Calibration) -> Vec<f64> {
        let stations = calibration.stations.iter();
        let costs = stations.flat_map(|costs| {
            costs
                .demands
                .iter()
                .copied()
                .chain([costs.background, costs.staying])
        });
        costs.chain(calibration.delays.iter().copied()).collect()
    }

    fn unpack(&self, unknowns: &[f64]) -> Calibration {
        let (stations, delays) = unknowns.split_at(unknowns.len() - self.classes);
        let costs = |own: &[f64]| Costs {
            demands: own[..self.classes].to_vec(),
            background: own[self.classes],
            staying: own[self.classes + 1].min(own[self.classes]),
        };
        Calibration {
            stations: stations.chunks(self.classes + 2).map(costs).collect(),
            delays: delays.to_vec(),
        }
    }

    /// One Gauss-Newton step, shortened until it helps, and how much it lowered the cost.
    fn improve(&self, unknowns: &[f64]) -> Option<(Vec<f64>, f64)> {
        let current = self.unpack(unknowns);
        let mut equations = self.linear.clone();
        let mut cost = self.linear.cost(unknowns);
        let mut noises = Vec::new();
        let mut row = vec![0.0; unknowns.len()];
        for class in 0..self.classes {
            let residuals: Vec<(&Timing, f64)> = self
                .timings
                .iter()
                .filter_map(|timing| Some((timing, current.residual(timing, class)?)))
                .collect();
            let noise = stats::spread(residuals.iter().map(|pair| pair.1))
                .unwrap_or(0.0)
                .max(LEAST_NOISE);
            for (timing, residual) in residuals {
                self.slopes(&current, timing, class, &mut row);
                let weight = stats::cauchy_weight(residual / noise) / (noise * noise);
                equations.add(&row, residual + stats::dot(&row, unknowns), weight);
                cost += stats::cauchy_loss(residual / noise);
            }
            noises.push(noise);
        }
        let goal = equations.solve();
        [1.0, 0.5, 0.25, 0.1].into_iter().find_map(|share| {
            let moved = unknowns
                .iter()
                .zip(&goal)
                .map(|(from, to)| from + share * (to - from));
            let trial = self.unpack(&moved.collect::<Vec<f64>>());
            let next = self.pack(&trial);
            let gain = cost - self.linear.cost(&next) - self.timing_cost(&trial, &noises);
            (gain > 0.0).then_some((next, gain))
        })
    }

    fn timing_cost(&self, calibration: &Calibration, noises: &[f64]) -> f64 {
        let class_cost = |(class, noise): (usize, &f64)| {
            let residuals = self
                .timings
                .iter()
                .filter_map(|timing| calibration.residual(timing, class));
            residuals
                .map(|residual| stats::cauchy_loss(residual / noise))
                .sum::<f64>()
        };
        noises.iter().enumerate().map(class_cost).sum()
    }

    /// How the logarithm of a class's predicted response time moves with each unknown.
    fn slopes(&self, calibration: &Calibration, timing: &Timing, class: usize, row: &mut [f64]) {
        const NUDGE: f64 = 1e-4;
        row.fill(0.0);
        let mut predicted = calibration.delays[class];
        for (station, (costs, &servers)) in
            calibration.stations.iter().zip(&timing.servers).enumerate()
        {
            let seen = costs.seen(timing, servers, class);
            let stretched = stretch(seen, servers);
            let per_busy_server = costs.demands[class]
                * (stretch(seen + NUDGE, servers) - stretched)
                / (NUDGE * servers);
            let own = &mut row[station * (self.classes + 2)..][..self.classes + 2];
            for (slope, throughput) in own.iter_mut().zip(&timing.step.throughputs) {
                *slope = per_busy_server * throughput;
            }
            own[class] += stretched;
            if self.fits[station].constant > 0.0 {
                own[self.classes + 1] = per_busy_server;
            }
            predicted += costs.demands[class] * stretched;
        }
        row[row.len() - self.classes + class] = 1.0;
        row.iter_mut()
            .for_each(|slope| *slope /= predicted.max(1e-12));
    }
}
