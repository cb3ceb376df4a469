//! Changes to try on a model before it is solved: `--set`.

use std::str::FromStr;

use super::question::Refusal;
use crate::estimate::Model;
use crate::queueing::limits;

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
