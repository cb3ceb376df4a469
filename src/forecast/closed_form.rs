//! Where a model settles under a load, from its response alone.
//!
//! Open classes have their arrivals as throughput. Closed ones obey N = X·(Z + R), which is solved
//! for X. That takes microseconds, and near the knee it is some percent off the exact solution.

use super::offered::Offered;
use crate::model::{Model, Response, where_it_falls_to_zero};
use crate::stats;

/// Several classes' shares of the waiting are settled in rounds, until none moves by more than this.
const SETTLED: f64 = 0.01;
const MOST_ROUNDS: usize = 20;
const TOLERANCE: f64 = 1e-3;

pub struct OperatingPoint {
    /// By class, and never past the ceiling.
    pub throughputs: Vec<f64>,
    /// By class; `None` when the arrivals are more than a station can do.
    pub response_times: Option<Vec<f64>>,
    /// At those throughputs.
    pub response: Response,
}

impl OperatingPoint {
    pub fn of(model: &Model, offered: &Offered) -> Self {
        let users = offered.users_by_class(model);
        let arrivals = offered.amounts.iter().zip(&users);
        let arrivals = arrivals.map(|(&amount, users)| if users.is_some() { 0.0 } else { amount });
        let mut throughputs: Vec<f64> = arrivals.collect();
        let mut response = Response::default();
        if users.iter().any(Option::is_none) {
            model.respond(&throughputs, &[], &mut response);
        }
        let mut response_times = None;
        if response.pressure() < 1.0 {
            response_times = Some(match users.iter().any(Option::is_some) {
                true => settle(model, &users, &mut throughputs, &mut response),
                false => response.response_times.clone(),
            });
        }
        if response.pressure() > 1.0 {
            let room = model.room(&throughputs).map_or(1.0, |room| room.factor);
            response_times = response_times.filter(|_| room > 0.0);
            throughputs.iter_mut().for_each(|rate| *rate *= room);
            model.respond(&throughputs, &users, &mut response);
        }
        Self {
            throughputs,
            response_times,
            response,
        }
    }
}

/// Fills in the closed classes' throughputs, and returns every class's response time.
fn settle(
    model: &Model,
    users: &[Option<f64>],
    throughputs: &mut [f64],
    response: &mut Response,
) -> Vec<f64> {
    let unloaded = |class| model.unloaded_response_time(class).max(1e-12);
    let mut times: Vec<f64> = (0..users.len()).map(unloaded).collect();
    let counts: Vec<f64> = users
        .iter()
        .map(|users| users.unwrap_or(0.0) + 1e-9)
        .collect();
    let mut responder = model.responder(response);
    for round in 1.. {
        let mut miss = |log_factor: f64| {
            let factor = log_factor.exp();
            for (class, own) in model.classes.iter().enumerate() {
                if let Some((users, population)) = users[class].zip(own.population) {
                    throughputs[class] = users / (population.think_time + factor * times[class]);
                }
            }
            let response = responder.respond(throughputs, users);
            (stats::dot(&counts, &response.response_times) / stats::dot(&counts, &times)).ln()
                - log_factor
        };
        let factor = where_it_falls_to_zero(&mut miss, TOLERANCE).exp();
        times.iter_mut().for_each(|time| *time *= factor);
        let response = responder.latest();
        let scale = stats::dot(&counts, &times) / stats::dot(&counts, &response.response_times);
        let change = |time: f64, found: &f64| scale * found / time;
        let mut pairs = times.iter().zip(&response.response_times);
        let is_unsettled = pairs.any(|(&time, found)| (change(time, found) - 1.0).abs() > SETTLED);
        if !is_unsettled || round == MOST_ROUNDS {
            break;
        }
        // Half a step, since a class that is made to wait longer then asks less.
        for (time, found) in times.iter_mut().zip(&response.response_times) {
            let change = change(*time, found);
            *time *= if round == 1 { change } else { change.sqrt() }.max(1e-6);
        }
    }
    times
}
