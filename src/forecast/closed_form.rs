//! Where a model settles under a load, from its response alone.
//!
//! Open classes have their arrivals as throughput. Closed ones obey N = X·(Z + R), which is solved
//! for X. That takes microseconds, and near the knee it is some percent off the exact solution.

use super::offered::Offered;
use crate::model::{Model, Response, where_it_falls_to_zero};

/// Several classes' shares of the waiting are settled in rounds, until none moves by more than this.
const SETTLED: f64 = 0.01;
const MOST_ROUNDS: usize = 20;
const TOLERANCE: f64 = 1e-3;
/// How closely a load is cut back to the ceiling.
const ROOM: f64 = 1e-9;

/// It can be moved again and again without allocating.
#[derive(Default)]
pub struct OperatingPoint {
    /// By class, and never past the ceiling.
    pub throughputs: Vec<f64>,
    /// At those throughputs.
    pub response: Response,
    /// By class.
    users: Vec<Option<f64>>,
    times: Vec<f64>,
    is_stable: bool,
}

impl OperatingPoint {
    pub fn of(model: &Model, offered: &Offered) -> Self {
        let mut point = Self::default();
        point.move_to(model, offered);
        point
    }

    pub fn move_to(&mut self, model: &Model, offered: &Offered) {
        self.users.clear();
        self.throughputs.clear();
        for (class, &amount) in offered.amounts.iter().enumerate() {
            let users = offered.class_users(model, class);
            self.users.push(users);
            self.throughputs.push(users.map_or(amount, |_| 0.0));
        }
        self.is_stable = true;
        if self.saturate(model) {
            return;
        }
        if self.users.iter().any(Option::is_none) {
            model.respond(&self.throughputs, &[], &mut self.response);
            self.is_stable = self.response.pressure() < 1.0;
            self.times.clone_from(&self.response.response_times);
        }
        if self.is_stable && self.users.iter().any(Option::is_some) {
            self.settle(model);
        }
        if self.response.pressure() > 1.0 {
            let room = model.room_within(ROOM, &self.throughputs, &mut self.response);
            let room = room.map_or(1.0, |room| room.factor);
            self.is_stable &= room > 0.0;
            self.throughputs.iter_mut().for_each(|rate| *rate *= room);
            model.respond(&self.throughputs, &self.users, &mut self.response);
        }
    }

    /// By class; `None` when the arrivals are more than a station can do.
    pub fn response_times(&self) -> Option<&[f64]> {
        self.is_stable.then_some(&self.times)
    }

    /// Settles a lone class whose users keep a station full, and says whether they do. The ceiling
    /// then gives the response time, which a search would take long to find on so steep a rise.
    fn saturate(&mut self, model: &Model) -> bool {
        let (&[Some(users)], Some(population)) = (&self.users[..], model.classes[0].population)
        else {
            return false;
        };
        let unhindered = users / (population.think_time + model.unloaded_response_time(0));
        let mut responder = model.responder(&mut self.response);
        let mut ceiling = unhindered;
        let spare = |log_factor: f64| {
            ceiling = unhindered * log_factor.exp();
            let spare = -responder.respond(&[ceiling], &self.users).pressure().ln();
            if log_factor == 0.0 {
                spare.min(0.0)
            } else {
                spare
            }
        };
        where_it_falls_to_zero(spare, ROOM);
        let (response, time) = (responder.latest(), users / ceiling - population.think_time);
        self.throughputs[0] = ceiling;
        self.times.clear();
        self.times.push(time);
        (response.pressure() - 1.0).abs() < 2.0 * ROOM && response.response_times[0] <= time
    }

    /// Fills in the closed classes' throughputs, and every class's response time.
    fn settle(&mut self, model: &Model) {
        let (users, times, throughputs) = (&self.users, &mut self.times, &mut self.throughputs);
        times.clear();
        times.extend((0..users.len()).map(|class| model.unloaded_response_time(class).max(1e-12)));
        let for_all = |times: &[f64]| -> f64 {
            let counts = users.iter().map(|users| users.unwrap_or(0.0) + 1e-9);
            counts.zip(times).map(|(count, time)| count * time).sum()
        };
        let mut responder = model.responder(&mut self.response);
        for round in 1.. {
            let assumed = for_all(times);
            let miss = |log_factor: f64| {
                let factor = log_factor.exp();
                for (class, own) in model.classes.iter().enumerate() {
                    if let Some((users, population)) = users[class].zip(own.population) {
                        throughputs[class] =
                            users / (population.think_time + factor * times[class]);
                    }
                }
                let response = responder.respond(throughputs, users);
                (for_all(&response.response_times) / assumed).ln() - log_factor
            };
            let factor = where_it_falls_to_zero(miss, TOLERANCE).exp();
            times.iter_mut().for_each(|time| *time *= factor);
            let found = &responder.latest().response_times;
            let scale = for_all(times) / for_all(found);
            let change = |time: f64, found: &f64| scale * found / time;
            let mut changes = (times.iter().zip(found)).map(|(&time, found)| change(time, found));
            if !changes.any(|change| (change - 1.0).abs() > SETTLED) || round == MOST_ROUNDS {
                break;
            }
            // Half a step, since a class that is made to wait longer then asks less.
            for (time, found) in times.iter_mut().zip(found) {
                let change = change(*time, found);
                *time *= if round == 1 { change } else { change.sqrt() }.max(1e-6);
            }
        }
    }
}
