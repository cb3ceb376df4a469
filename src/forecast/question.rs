//! What is asked of a model: scenarios, an objective, and changes to try.

use std::fmt;
use std::str::FromStr;

use crate::estimate::Model;
use crate::queueing::{Method, limits};

/// Everything that a forecast depends on, besides the history.
#[derive(Clone, Debug)]
pub struct Question {
    pub method: Method,
    pub objective: Objective,
    /// With none, a few multiples of today's load are forecast.
    pub scenarios: Vec<Scenario>,
    pub changes: Vec<Change>,
    /// Lets `auto` approximate sooner, for fleets and for callers that must not wait.
    pub quick: bool,
}

/// What counts as too much load. With neither limit there is no objective.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
pub struct Objective {
    pub response_time: Option<f64>,
    /// The share of requests that `response_time` applies to; without it, their mean.
    pub percentile: Option<f64>,
    pub utilization: Option<f64>,
}

impl Objective {
    pub fn is_set(&self) -> bool {
        self.response_time.is_some() || self.utilization.is_some()
    }
}

/// Why a question has no answer, and how to put it instead.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(pub String);

impl From<crate::queueing::Error> for Refusal {
    fn from(error: crate::queueing::Error) -> Self {
        Self(error.to_string())
    }
}

/// One load to forecast.
#[derive(Clone, Debug, PartialEq)]
pub enum Scenario {
    /// Split between the closed classes by today's mix.
    Users(u32),
    /// Closed classes that are not named keep today's users.
    UsersByClass(Vec<(String, u32)>),
    /// A multiple of today's load.
    Load(f64),
    /// Arrivals a second at today's mix, which makes every class open.
    Rate(f64),
    /// The busiest day of the week that ends this far ahead.
    Horizon { text: String, seconds: f64 },
}

impl Scenario {
    /// Reads `500`, or `browse=400,report=25`.
    pub fn users(text: &str) -> Result<Self, Refusal> {
        let most = limits::USERS;
        let bad = || {
            Refusal(format!(
                "`users` must be a whole number from 1 to {most}, or a list such as browse=400,report=25"
            ))
        };
        let count = |text: &str| {
            text.trim()
                .parse()
                .ok()
                .filter(|&users| users <= most)
                .ok_or_else(bad)
        };
        if !text.contains('=') {
            return count(text).and_then(|users| {
                if users > 0 {
                    Ok(Self::Users(users))
                } else {
                    Err(bad())
                }
            });
        }
        let mut shares: Vec<(String, u32)> = Vec::new();
        for share in text.split(',') {
            let (class, users) = share.rsplit_once('=').ok_or_else(bad)?;
            if shares.iter().any(|(other, _)| other == class.trim()) {
                return Err(Refusal(format!("`users` names class `{class}` twice")));
            }
            shares.push((class.trim().to_owned(), count(users)?));
        }
        if shares.iter().all(|&(_, users)| users == 0) {
            return Err(bad());
        }
        Ok(Self::UsersByClass(shares))
    }

    /// Reads `1.5` or `1.5x`.
    pub fn load(text: &str) -> Result<Self, Refusal> {
        positive("load", text.strip_suffix('x').unwrap_or(text), 1e6).map(Self::Load)
    }

    pub fn rate(text: &str) -> Result<Self, Refusal> {
        positive("rate", text, 1e12).map(Self::Rate)
    }
}

fn positive(key: &str, text: &str, most: f64) -> Result<f64, Refusal> {
    let number = text
        .trim()
        .parse()
        .ok()
        .filter(|number| (1e-9..=most).contains(number));
    number.ok_or_else(|| {
        Refusal(format!(
            "`{key}` must be a number above 0 and at most {most}"
        ))
    })
}

/// As configured, so that a gauge's label stays put as the load moves.
impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Users(users) => write!(f, "users={users}"),
            Self::UsersByClass(shares) => {
                let shares: Vec<String> = shares
                    .iter()
                    .map(|(class, users)| format!("{class}={users}"))
                    .collect();
                write!(f, "users={}", shares.join(","))
            }
            Self::Load(factor) => write!(f, "load={factor}"),
            Self::Rate(rate) => write!(f, "rate={rate}"),
            Self::Horizon { text, .. } => write!(f, "in={text}"),
        }
    }
}

/// A change to try on the model, such as `db.servers=8` or `db.demand=0.7x`.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    /// A station's name, or a class's for its think time.
    owner: String,
    property: Property,
    value: Value,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Property {
    Servers,
    Demand,
    Background,
    ThinkTime,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Value {
    To(f64),
    Times(f64),
}

impl Value {
    fn of(self, old: f64) -> f64 {
        match self {
            Self::To(value) => value,
            Self::Times(factor) => old * factor,
        }
    }
}

impl FromStr for Change {
    type Err = Refusal;

    fn from_str(text: &str) -> Result<Self, Refusal> {
        let bad = |what: &str| {
            Refusal(format!(
                "`set` {what}, as in db.servers=8, db.demand=0.7x or browse.think_time=5s"
            ))
        };
        let (key, value) = text.rsplit_once('=').ok_or_else(|| bad("needs a value"))?;
        let (owner, property) = key
            .trim()
            .rsplit_once('.')
            .ok_or_else(|| bad("needs a station and a property"))?;
        let property = match property {
            "servers" => Property::Servers,
            "demand" => Property::Demand,
            "background" => Property::Background,
            "think_time" => Property::ThinkTime,
            other => {
                return Err(bad(&format!(
                    "changes `servers`, `demand`, `background` or `think_time`, not `{other}`"
                )));
            }
        };
        let number = |text: &str| text.trim().parse::<f64>().ok();
        let value = match (value.strip_suffix('x'), property) {
            (Some(factor), _) => number(factor).map(Value::Times),
            (None, Property::Servers | Property::Background) => number(value).map(Value::To),
            (None, Property::Demand | Property::ThinkTime) => {
                crate::input::parse_duration(value).ok().map(Value::To)
            }
        };
        let least = if matches!(property, Property::Servers | Property::Demand) {
            1e-9
        } else {
            0.0
        };
        let value = value.filter(|value| (least..=1e9).contains(&value.of(1.0)));
        Ok(Self {
            owner: owner.to_owned(),
            property,
            value: value.ok_or_else(|| bad("needs a positive number"))?,
        })
    }
}

impl Change {
    /// Whether the model has the station or class that it is about.
    pub fn concerns(&self, model: &Model) -> bool {
        self.names(model).any(|name| name == self.owner)
    }

    fn names<'a>(&self, model: &'a Model) -> Box<dyn Iterator<Item = &'a str> + 'a> {
        match self.property {
            Property::ThinkTime => Box::new(
                model
                    .classes
                    .iter()
                    .filter(|class| class.population.is_some())
                    .map(|class| class.name.as_str()),
            ),
            _ => Box::new(model.stations.iter().map(|station| station.name.as_str())),
        }
    }

    pub fn apply(&self, model: &mut Model) -> Result<(), Refusal> {
        let Self {
            owner,
            property,
            value,
        } = self;
        if !self.concerns(model) {
            let kind = if *property == Property::ThinkTime {
                "class with users"
            } else {
                "station"
            };
            return Err(Refusal(format!(
                "there is no {kind} `{owner}`; {}",
                crate::input::suggestion(owner, self.names(model))
            )));
        }
        let (rates, total) = (model.throughputs(), model.throughput());
        let class = model.classes.iter_mut().find(|class| class.name == *owner);
        let station = model
            .stations
            .iter_mut()
            .find(|station| station.name == *owner);
        match (
            property,
            station,
            class.and_then(|class| class.population.as_mut()),
        ) {
            (Property::Servers, Some(station), _) => {
                station.servers = value.of(station.servers);
                if !(0.001..=limits::SERVERS as f64).contains(&station.servers) {
                    return Err(Refusal(format!(
                        "`{owner}.servers` must lie between 0.001 and {}",
                        limits::SERVERS
                    )));
                }
            }
            (Property::Background, Some(station), _) => {
                station.background = value.of(station.background)
            }
            (Property::Demand, Some(station), _) => {
                // A plain value is the mean request's, and the classes keep their proportions.
                let mean = crate::stats::dot(&rates, &station.demands) / total;
                let scaled = |demand: &mut f64| {
                    *demand = if mean > 0.0 {
                        *demand * value.of(mean) / mean
                    } else {
                        value.of(0.0)
                    }
                };
                station.demands.iter_mut().for_each(scaled);
                station
                    .class_errors
                    .iter_mut()
                    .filter(|_| mean > 0.0)
                    .for_each(scaled);
            }
            (Property::ThinkTime, _, Some(population)) => {
                population.think_time = value.of(population.think_time)
            }
            _ => {}
        }
        Ok(())
    }
}
