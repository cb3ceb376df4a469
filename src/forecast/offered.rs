//! A load put on the system, class by class.

use super::refusal::Refusal;
use super::scenario::Scenario;
use crate::input::users::split;
use crate::model::Model;
use crate::queueing::{Load, limits};

#[derive(Clone, Debug)]
pub struct Offered {
    /// Users for a closed class, and arrivals a second for an open one.
    pub amounts: Vec<f64>,
    /// Whether every class is taken to be open.
    all_open: bool,
}

impl Offered {
    pub fn new(amounts: Vec<f64>) -> Self {
        Self {
            amounts,
            all_open: false,
        }
    }

    /// These throughputs, whether or not the classes have users.
    pub fn arrivals(amounts: Vec<f64>) -> Self {
        Self {
            amounts,
            all_open: true,
        }
    }

    pub fn today(model: &Model) -> Self {
        Self::new(model.amounts())
    }

    /// `factor` times today's load.
    pub fn scaled(model: &Model, factor: f64) -> Self {
        Self::today(model).times(factor)
    }

    pub fn times(&self, factor: f64) -> Self {
        Self {
            amounts: self.amounts.iter().map(|amount| amount * factor).collect(),
            ..*self
        }
    }

    /// So many whole users at today's mix, beside `open_factor` times today's open arrivals.
    pub fn of_users(model: &Model, users: u32, open_factor: f64) -> Self {
        let classes = model.classes.iter();
        let mix: Vec<_> = classes
            .map(|class| class.population.map(|today| today.users))
            .collect();
        let mut offered = Self::scaled(model, open_factor);
        for (amount, users) in offered.amounts.iter_mut().zip(split(users, &mix)) {
            *amount = users.map_or(*amount, f64::from);
        }
        offered
    }

    /// A scenario's load. A horizon's is today's, for the trend to scale.
    pub fn of(model: &Model, scenario: &Scenario) -> Result<Self, Refusal> {
        let offered = match scenario {
            Scenario::Users(_) | Scenario::UsersByClass(_) if model.users().is_none() => {
                return Err(Refusal(format!(
                    "`{scenario}` needs a class with users: add `think_time` or `users` to one, or ask for a `load` or a `rate`"
                )));
            }
            Scenario::Users(users) => Self::of_users(model, *users, 1.0),
            Scenario::UsersByClass(shares) => Self::by_class(model, shares)?,
            Scenario::Load(factor) => Self::scaled(model, *factor),
            Scenario::Rate(rate) => {
                Self::arrivals(model.throughputs()).times(rate / model.throughput())
            }
            Scenario::Horizon { .. } => Self::today(model),
        };
        if offered.users(model) > Some(f64::from(limits::USERS)) {
            return Err(Refusal(format!(
                "`{scenario}` is more than the limit of {} users",
                limits::USERS
            )));
        }
        Ok(offered)
    }

    fn by_class(model: &Model, shares: &[(String, u32)]) -> Result<Self, Refusal> {
        let mut offered = Self::today(model);
        for (name, users) in shares {
            let Some(index) = model.classes.iter().position(|class| class.name == *name) else {
                let known = model.classes.iter().map(|class| class.name.as_str());
                return Err(Refusal(format!(
                    "there is no class `{name}`; {}",
                    crate::input::suggestion(name, known)
                )));
            };
            if model.classes[index].population.is_none() {
                return Err(Refusal(format!(
                    "class `{name}` has no users: add `think_time` or `users` to it"
                )));
            }
            offered.amounts[index] = f64::from(*users);
        }
        Ok(offered)
    }

    pub fn loads(&self, model: &Model) -> Vec<Load> {
        if self.all_open {
            return self
                .amounts
                .iter()
                .map(|&arrival_rate| Load::Open { arrival_rate })
                .collect();
        }
        model.loads(&self.amounts)
    }

    /// One class's users, if it is closed.
    pub fn class_users(&self, model: &Model, class: usize) -> Option<f64> {
        model.classes[class]
            .population
            .filter(|_| !self.all_open)
            .map(|_| self.amounts[class])
    }

    pub fn users_by_class(&self, model: &Model) -> Vec<Option<f64>> {
        let classes = 0..self.amounts.len();
        classes
            .map(|class| self.class_users(model, class))
            .collect()
    }

    /// All users, if any class is closed.
    pub fn users(&self, model: &Model) -> Option<f64> {
        (0..self.amounts.len())
            .filter_map(|class| self.class_users(model, class))
            .reduce(|sum, users| sum + users)
    }

    /// Each class's throughput if nobody ever had to wait: the light-load line.
    pub fn unhindered(&self, model: &Model) -> Vec<f64> {
        let throughput = |(class, &amount): (usize, &f64)| match model.classes[class].population {
            Some(population) if !self.all_open => {
                amount / (population.think_time + model.unloaded_response_time(class)).max(1e-12)
            }
            _ => amount,
        };
        self.amounts.iter().enumerate().map(throughput).collect()
    }

    /// The multiple of this load at which the light-load line meets the ceiling.
    pub fn knee(&self, model: &Model) -> Option<f64> {
        Some(model.room(&self.unhindered(model))?.factor)
    }

    /// This load over the heaviest that was measured.
    pub fn extrapolation(&self, model: &Model) -> f64 {
        let heaviest = model.heaviest();
        let line = |offered: &Self| offered.unhindered(model).iter().sum::<f64>();
        if self.all_open {
            line(self) / heaviest.throughput
        } else {
            let measured = heaviest
                .users
                .zip(model.users())
                .map_or(heaviest.throughput / model.throughput(), |(most, today)| {
                    most / today
                });
            line(self) / line(&Self::scaled(model, measured.max(1e-9)))
        }
    }
}
