//! One model solved at one load.

use std::time::Instant;

use super::closed_form::OperatingPoint;
use super::offered::Offered;
use super::refusal::Refusal;
use crate::model::{Equivalent, Model, Response};
use crate::queueing::{Method, Solution, solve, solve_briefly, solve_quickly};

/// A station this busy is saturated.
const SATURATED: f64 = 0.99;

#[derive(Clone, Copy)]
pub struct Predictor<'a> {
    pub model: &'a Model,
    pub solver: Solver,
    pub deadline: Option<Instant>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Solver {
    /// None: the model's response alone, which is good enough to put draws in order.
    ClosedForm,
    /// `auto`, turning to an approximation sooner.
    Quick,
    Method(Method),
}

pub struct Prediction {
    /// By class, and never past the ceiling.
    pub throughputs: Vec<f64>,
    /// By class; `None` where a queue grows without end.
    pub response_times: Vec<Option<f64>>,
    /// The model's response at those throughputs.
    pub response: Response,
    /// The solver's answer, with what to add to it. `None` from the closed form.
    solved: Option<(Solution, Equivalent)>,
    /// Whether a station holds more jobs than it works best with.
    pub thrashing: bool,
}

impl<'a> Predictor<'a> {
    /// For a variation of the model, where a close answer will do.
    ///
    /// Always `auto`: intervals then cover the error of a crude method, and a costly one is not
    /// run hundreds of times.
    pub fn roughly<'b>(&self, model: &'b Model) -> Predictor<'b> {
        Predictor {
            model,
            solver: Solver::Quick,
            deadline: self.deadline,
        }
    }

    pub fn in_closed_form(model: &'a Model) -> Self {
        Self {
            model,
            solver: Solver::ClosedForm,
            deadline: None,
        }
    }

    pub fn at(&self, offered: &Offered) -> Result<Prediction, Refusal> {
        if self
            .deadline
            .is_some_and(|deadline| Instant::now() > deadline)
        {
            return Err(Refusal(
                "this takes too long for one request; ask for fewer scenarios or users, or run \
                 `loadcast forecast`"
                    .to_owned(),
            ));
        }
        let model = self.model;
        let point = OperatingPoint::of(model, offered);
        let is_stable = point.response_times().is_some();
        let mut prediction = Prediction {
            response_times: match point.response_times() {
                Some(times) => times.iter().copied().map(Some).collect(),
                None => vec![None; model.classes.len()],
            },
            throughputs: point.throughputs,
            response: point.response,
            solved: None,
            thrashing: false,
        };
        let equivalent = || model.equivalent(&offered.loads(model), &prediction.response);
        let (solution, equivalent) = match (self.solver, self.deadline) {
            (Solver::ClosedForm, _) => return Ok(prediction),
            (solver, deadline) => {
                let equivalent = equivalent();
                let solution = match (solver, deadline) {
                    (Solver::Method(method), None) if method != Method::Auto => {
                        solve(&equivalent.network, method)
                    }
                    (Solver::Method(method), _) => solve_briefly(&equivalent.network, method),
                    _ => solve_quickly(&equivalent.network),
                };
                (solution?, equivalent)
            }
        };
        if is_stable {
            for (class, solved) in solution.classes.iter().enumerate() {
                let least =
                    0.1 * prediction.response.real[class] * model.unloaded_response_time(class);
                let time = equivalent.response_time(class, solved);
                prediction.response_times[class] = time.map(|time| time.max(least));
                prediction.throughputs[class] = solved.throughput;
            }
            let users = offered.users_by_class(model);
            model.respond(&prediction.throughputs, &users, &mut prediction.response);
        }
        let mut stations = model.stations.iter().zip(&solution.stations);
        prediction.thrashing = stations.any(|(station, solved)| {
            let best = station.curve().and_then(|curve| curve.best_concurrency());
            best.is_some_and(|best| solved.queue_length > Some(best * station.copies() + 1e-6))
        });
        prediction.solved = Some((solution, equivalent));
        Ok(prediction)
    }
}

impl Prediction {
    pub fn throughput(&self) -> f64 {
        self.throughputs.iter().sum()
    }

    /// The mean over all requests, unless some queue grows without end.
    pub fn response_time(&self) -> Option<f64> {
        let classes = self.response_times.iter().zip(&self.throughputs);
        let jobs: Option<f64> = classes
            .map(|(time, throughput)| Some((*time)? * throughput))
            .sum();
        Some(jobs? / self.throughput()).filter(|time| time.is_finite())
    }

    pub fn solution(&self) -> Option<&Solution> {
        self.solved.as_ref().map(|(solution, _)| solution)
    }

    /// A class's service and waiting at a station, unless it has no end or the method gives none.
    pub fn residence_time(&self, station: usize, class: usize) -> Option<f64> {
        let own = &self.response.stations[station];
        match &self.solved {
            Some((solution, equivalent)) => {
                let solved = solution.stations[station].residence_times[class]?;
                Some((solved + equivalent.extra_times[station][class]).max(0.0))
            }
            None if own.pressure >= 1.0 && self.response_times[class].is_none() => None,
            None => Some(self.response.real[class] * own.residence_time(class)),
        }
    }

    /// Mean jobs present. A pool's include those at what it holds.
    pub fn jobs(&self, station: usize) -> Option<f64> {
        let own = &self.response.stations[station];
        let of_class = |(class, throughput): (usize, &f64)| {
            let held = (own.demands[class] - own.services[class]).max(0.0);
            Some(throughput * (self.residence_time(station, class)? + held))
        };
        self.throughputs.iter().enumerate().map(of_class).sum()
    }

    /// The busy share of what a station can do, or of what its replicas are promised if that is
    /// more. The second is for the owner of the replicas to worry about, not for their callers.
    pub fn utilization(&self, model: &Model, station: usize) -> f64 {
        match model.stations[station].pods.called {
            true => self.response.stations[station].utilization.min(1.0),
            false => self.owners_utilization(model, station),
        }
    }

    pub fn owners_utilization(&self, model: &Model, station: usize) -> f64 {
        let (own, response) = (&model.stations[station], &self.response.stations[station]);
        let promised = own
            .pods
            .reserved
            .map(|each| each * own.setting.replicas.unwrap_or(1.0));
        let of_promised = promised
            .filter(|&promised| promised > 0.0)
            .map(|promised| response.busy / promised);
        response
            .utilization
            .min(1.0)
            .max(of_promised.unwrap_or(0.0))
    }

    /// The busiest station.
    pub fn bottleneck(&self) -> usize {
        let stations = self.response.stations.iter().enumerate();
        let busiest = stations.max_by(|left, right| left.1.pressure.total_cmp(&right.1.pressure));
        busiest.map_or(0, |(station, _)| station)
    }

    pub fn is_saturated(&self) -> bool {
        self.thrashing || self.response.pressure() >= SATURATED
    }
}
