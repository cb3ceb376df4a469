//! One model solved at one load.

use std::time::Instant;

use super::offered::Offered;
use super::question::Refusal;
use crate::estimate::Model;
use crate::queueing::{Method, Solution, solve, solve_briefly, solve_quickly};
use crate::stats;

/// A station this busy is saturated.
const SATURATED: f64 = 0.99;

#[derive(Clone, Copy)]
pub struct Predictor<'a> {
    pub model: &'a Model,
    pub method: Method,
    pub quick: bool,
    pub deadline: Option<Instant>,
}

pub struct Prediction {
    /// By class, and never past the ceiling.
    pub throughputs: Vec<f64>,
    /// By station.
    pub utilizations: Vec<f64>,
    /// Whether a station holds more jobs than it works best with.
    pub thrashing: bool,
    pub solution: Solution,
}

impl<'a> Predictor<'a> {
    /// For a variation of the model, where a close answer will do.
    ///
    /// Always `auto`: intervals then cover the error of a crude method, and a costly one is not
    /// run hundreds of times.
    pub fn roughly<'b>(&self, model: &'b Model) -> Predictor<'b> {
        Predictor {
            model,
            method: Method::Auto,
            quick: true,
            deadline: self.deadline,
        }
    }

    pub fn at(&self, offered: &Offered) -> Result<Prediction, Refusal> {
        if self
            .deadline
            .is_some_and(|deadline| Instant::now() > deadline)
        {
            return Err(Refusal("this takes too long for one request; ask for fewer scenarios or users, or run `loadcast forecast`".to_owned()));
        }
        let network = self.model.network(&offered.loads(self.model));
        let mut solution = match self.method {
            Method::Auto if self.quick => solve_quickly(&network),
            method if self.deadline.is_some() => solve_briefly(&network, method),
            method => solve(&network, method),
        }?;
        self.model.gather(&mut solution);
        let throughputs = self.carried(offered, &solution);
        let stations = || self.model.stations.iter().zip(&solution.stations);
        Ok(Prediction {
            utilizations: stations()
                .map(|(station, _)| station.utilization(&throughputs).min(1.0))
                .collect(),
            thrashing: stations().any(|(station, solved)| {
                station
                    .best_concurrency()
                    .is_some_and(|best| solved.queue_length > Some(best))
            }),
            throughputs,
            solution,
        })
    }

    /// Open traffic that overloads a station gets through only as fast as that station works.
    fn carried(&self, offered: &Offered, solution: &Solution) -> Vec<f64> {
        let mut throughputs: Vec<f64> = solution
            .classes
            .iter()
            .map(|class| class.throughput)
            .collect();
        if !solution.stations.iter().any(|station| station.overloaded) {
            return throughputs;
        }
        let open: Vec<usize> = (0..throughputs.len())
            .filter(|&class| offered.class_users(self.model, class).is_none())
            .collect();
        open.iter()
            .for_each(|&class| throughputs[class] = offered.amounts[class]);
        for _ in &self.model.stations {
            let Some(station) = self
                .model
                .bottleneck(&throughputs)
                .map(|place| &self.model.stations[place])
            else {
                break;
            };
            let room = station.room(&throughputs).unwrap_or(1.0).min(1.0);
            open.iter()
                .filter(|&&class| station.demands[class] > 0.0)
                .for_each(|&class| throughputs[class] *= room);
        }
        throughputs
    }
}

impl Prediction {
    pub fn throughput(&self) -> f64 {
        self.throughputs.iter().sum()
    }

    /// The mean over all requests, unless some queue grows without end.
    pub fn response_time(&self) -> Option<f64> {
        let classes = self.solution.classes.iter().zip(&self.throughputs);
        let times: Option<Vec<(f64, f64)>> = classes
            .map(|(class, &throughput)| Some((class.response_time?, throughput)))
            .collect();
        stats::weighted_mean(times?)
    }

    /// The busiest station.
    pub fn bottleneck(&self) -> usize {
        let stations = self.utilizations.iter().enumerate();
        stations
            .max_by(|left, right| left.1.total_cmp(right.1))
            .map_or(0, |(place, _)| place)
    }

    pub fn utilization(&self) -> f64 {
        self.utilizations.iter().copied().fold(0.0, f64::max)
    }

    pub fn is_saturated(&self) -> bool {
        self.thrashing || self.utilization() >= SATURATED
    }
}
