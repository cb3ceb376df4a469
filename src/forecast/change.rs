//! Changes to try on a model before it is solved: `--set`.

use std::collections::HashSet;
use std::str::FromStr;

use super::offered::Offered;
use super::predict::Predictor;
use super::refusal::Refusal;
use crate::model::{Estimate, Model};
use crate::queueing::limits;
use crate::stats;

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
    Replicas,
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
            "replicas" => Property::Replicas,
            "demand" => Property::Demand,
            "background" => Property::Background,
            "think_time" => Property::ThinkTime,
            other => {
                return Err(bad(&format!(
                    "changes `servers`, `replicas`, `demand`, `background` or `think_time`, not `{other}`"
                )));
            }
        };
        let number = |text: &str| text.trim().parse::<f64>().ok();
        let value = match (value.strip_suffix('x'), property) {
            (Some(factor), _) => number(factor).map(Value::Times),
            (None, Property::Servers | Property::Replicas | Property::Background) => {
                number(value).map(Value::To)
            }
            (None, Property::Demand | Property::ThinkTime) => {
                crate::input::parse_duration(value).ok().map(Value::To)
            }
        };
        let least = if matches!(
            property,
            Property::Servers | Property::Replicas | Property::Demand
        ) {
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
            _ => Box::new(
                model
                    .present_stations()
                    .map(|(_, station)| station.name.as_str()),
            ),
        }
    }

    /// Refuses a change whose station or class all the `models` lack.
    pub fn check(&self, models: &[&Model]) -> Result<(), Refusal> {
        let kind = match self.property {
            _ if models.iter().any(|model| self.concerns(model)) => return Ok(()),
            Property::ThinkTime => "class with users",
            _ => "station",
        };
        let mut seen = HashSet::new();
        let names = models.iter().flat_map(|model| self.names(model));
        let known = crate::input::suggestion(&self.owner, names.filter(|&name| seen.insert(name)));
        Err(Refusal(format!(
            "there is no {kind} `{}`; {known}",
            self.owner
        )))
    }

    /// Changes the best of the `models`, which comes first, and each of its variations alike.
    fn apply(&self, models: &mut [Model]) -> Result<(), Refusal> {
        let (owner, value, best) = (&self.owner, self.value, models[0].clone());
        self.check(&[&best])?;
        let class = best
            .classes
            .iter()
            .position(|class| class.name == *owner)
            .unwrap_or(0);
        let index = best
            .stations
            .iter()
            .position(|station| station.name == *owner)
            .unwrap_or(0);
        let station = &best.stations[index];
        let replicas = station
            .setting
            .replicas
            .map(|replicas| value.of(replicas).round().max(1.0));
        let today = best.throughputs();
        let work = Predictor::in_closed_form(&best).at(&Offered::arrivals(today.clone()))?;
        let own_work =
            stats::dot(&today, &work.response.stations[index].services) * station.lone_rate();
        for model in models.iter_mut() {
            let own = &mut model.stations[index];
            match self.property {
                Property::Servers => own.setting.servers = value.of(own.setting.servers),
                Property::Replicas => {
                    let replicas = replicas.ok_or_else(|| {
                        Refusal(format!("station `{owner}` has no `replicas`; give it that key, or set its `servers`"))
                    })?;
                    for index in best.sharing_replicas(index) {
                        let setting = &mut model.stations[index].setting;
                        *setting = setting.with_replicas(replicas);
                    }
                }
                Property::Background => match value {
                    Value::Times(factor) => own.background *= factor,
                    Value::To(servers) => {
                        (own.background, own.lasting) = (1.0, 1.0);
                        own.background = servers / own.idle_work();
                    }
                },
                // A plain value is the mean request's, and the classes keep their proportions.
                Property::Demand => match own_work / best.throughput() {
                    0.0 => own.cost = value.of(0.0),
                    mean => own.cost *= value.of(mean) / mean,
                },
                Property::ThinkTime => {
                    if let Some(population) = &mut model.classes[class].population {
                        population.think_time = value.of(population.think_time);
                    }
                }
            }
        }
        let servers = models[0].stations[index].setting.servers;
        if matches!(self.property, Property::Servers | Property::Replicas)
            && !(0.001..=limits::SERVERS as f64).contains(&servers)
        {
            return Err(Refusal(format!(
                "`{owner}.servers` must lie between 0.001 and {}",
                limits::SERVERS
            )));
        }
        Ok(())
    }
}

/// An estimate's model and its draws, with `changes` made to all of them.
pub fn applied(changes: &[Change], estimate: &Estimate) -> Result<(Model, Vec<Model>), Refusal> {
    let mut models = vec![estimate.model.clone()];
    models.extend(estimate.posterior.draws(&estimate.model));
    for change in changes {
        change.apply(&mut models)?;
    }
    Ok((models.remove(0), models))
}
