//! A model in YAML or JSON.

use std::collections::HashMap;

use serde::Deserialize;

use super::model::{Model, checked};
use super::values::{Amount, PerClass, Signed, given};
use crate::input::{Duration, Error, bail, excerpt, suggestion, yaml};
use crate::queueing::{Class, Network, Service, Station, Variability, limits};

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a model, with `classes` and `stations`"
)]
struct File {
    classes: Vec<ClassEntry>,
    stations: Vec<StationEntry>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a class, such as {name: browse, users: 200}"
)]
struct ClassEntry {
    name: String,
    #[serde(default, deserialize_with = "given")]
    users: Option<Amount>,
    #[serde(default, deserialize_with = "given")]
    think_time: Option<Duration>,
    #[serde(default, deserialize_with = "given")]
    arrival_rate: Option<Amount>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a station, such as {name: db, demand: 15ms}"
)]
struct StationEntry {
    name: String,
    #[serde(default, deserialize_with = "given")]
    demand: Option<PerClass<Duration>>,
    #[serde(default, deserialize_with = "given")]
    service_time: Option<PerClass<Duration>>,
    #[serde(default, deserialize_with = "given")]
    visits: Option<PerClass<Amount>>,
    #[serde(default)]
    kind: Kind,
    #[serde(default, deserialize_with = "given")]
    servers: Option<Amount>,
    #[serde(default, deserialize_with = "given")]
    speedup: Option<Vec<Amount>>,
    #[serde(default, deserialize_with = "given")]
    background: Option<Amount>,
    #[serde(default, deserialize_with = "given")]
    scv: Option<Amount>,
    #[serde(default, deserialize_with = "given")]
    skewness: Option<Signed>,
    #[serde(default, deserialize_with = "given")]
    autocorrelation: Option<Signed>,
    #[serde(default, deserialize_with = "given")]
    dispersion: Option<Amount>,
    #[serde(default)]
    independent_servers: bool,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    #[default]
    Queue,
    Delay,
}

/// Each name's index in its list.
type Indexes<'a> = HashMap<&'a str, usize>;

pub fn parse(text: &str) -> Result<Model, Error> {
    let File { classes, stations } = yaml::parse(text)?;
    let class_indexes = indexes(classes.iter().map(|class| &class.name), limits::CLASSES)
        .map_err(|error| error.at("classes"))?;
    indexes(
        stations.iter().map(|station| &station.name),
        limits::STATIONS,
    )
    .map_err(|error| error.at("stations"))?;
    let class = |entry: &ClassEntry| {
        (entry.class()).map_err(|error| error.at(format!("classes.{}", entry.name)))
    };
    let station = |entry: &StationEntry| {
        (entry.station(&class_indexes))
            .map_err(|error| error.at(format!("stations.{}", entry.name)))
    };
    let network = checked(Network {
        classes: classes.iter().map(class).collect::<Result<_, _>>()?,
        stations: stations.iter().map(station).collect::<Result<_, _>>()?,
    })?;
    Ok(Model {
        id: None,
        network,
        warnings: stations.iter().flat_map(StationEntry::doubts).collect(),
    })
}

fn indexes<'a>(
    names: impl ExactSizeIterator<Item = &'a String>,
    limit: usize,
) -> Result<Indexes<'a>, Error> {
    match names.len() {
        0 => bail!("there must be at least one"),
        count if count > limit => bail!("the limit is {limit}, but there are {count}"),
        _ => {}
    }
    let mut indexes = Indexes::new();
    for (index, name) in names.enumerate() {
        if name.trim().is_empty() || name.contains(char::is_control) {
            bail!(
                "entry {} needs a `name`, without control characters",
                index + 1
            );
        }
        if indexes.insert(name, index).is_some() {
            bail!(
                "two are named `{}`; each needs its own `name`",
                excerpt(name, 80)
            );
        }
    }
    Ok(indexes)
}

impl ClassEntry {
    fn class(&self) -> Result<Class, Error> {
        match (self.users, self.arrival_rate, self.think_time) {
            (Some(Amount(users)), None, think_time) => {
                let think_time = think_time.unwrap_or_default().seconds();
                Ok(Class::closed(&self.name, whole_users(users)?, think_time))
            }
            (None, Some(Amount(rate)), None) => Ok(Class::open(&self.name, rate)),
            (None, Some(_), Some(_)) => bail!("`think_time` goes with `users`, not `arrival_rate`"),
            (Some(_), Some(_), _) => bail!("has both `users` and `arrival_rate`; keep one"),
            (None, None, _) => {
                bail!("needs `users` (a closed class) or `arrival_rate` (an open one)")
            }
        }
    }
}

fn whole_users(users: f64) -> Result<u32, Error> {
    if users > f64::from(limits::USERS) {
        bail!(
            "users: the limit is {}, but there are {users}",
            limits::USERS
        );
    }
    if users.fract() != 0.0 {
        bail!("users: must be a whole number, but is {users}");
    }
    Ok(users as u32)
}

impl StationEntry {
    fn station(&self, classes: &Indexes) -> Result<Station, Error> {
        let mut station = Station::new(&self.name, self.demands(classes)?, self.service()?);
        station.background = self.background.map_or(0.0, |Amount(busy)| busy);
        station.variability = self.variability()?;
        station.independent_servers = self.independent_servers;
        Ok(station)
    }

    fn demands(&self, classes: &Indexes) -> Result<Vec<f64>, Error> {
        let (key, times) = match (&self.demand, &self.service_time, &self.visits) {
            (Some(demand), None, None) => ("demand", demand),
            (None, Some(time), _) => ("service_time", time),
            (Some(_), Some(_), _) => bail!("has both `demand` and `service_time`; keep one"),
            (Some(_), None, Some(_)) => {
                bail!("`demand` covers all visits; for one visit's time write `service_time`")
            }
            (None, None, _) => bail!("needs `demand`, or `service_time` and `visits`"),
        };
        let times = by_class(times, classes).map_err(|error| error.at(key))?;
        let every_class_once = PerClass::All(Amount(1.0));
        let visits = self.visits.as_ref().unwrap_or(&every_class_once);
        if let PerClass::Named(named) = visits {
            let untimed = |name: &str| classes.get(name).is_some_and(|at| times[*at].is_none());
            if let Some((name, _)) = named.iter().find(|(name, n)| n.0 > 0.0 && untimed(name)) {
                bail!("class `{name}` has `visits` but no `service_time`");
            }
        }
        let visits = by_class(visits, classes).map_err(|error| error.at("visits"))?;
        let demand = |pair| match pair {
            (Some(Duration(time)), Some(Amount(visits))) => time * visits,
            _ => 0.0,
        };
        Ok(times.into_iter().zip(visits).map(demand).collect())
    }

    fn service(&self) -> Result<Service, Error> {
        Ok(match (self.kind, self.servers, &self.speedup) {
            (Kind::Delay, None, None) => Service::Delay,
            (Kind::Delay, ..) => {
                bail!("a delay never queues, so it takes no `servers` or `speedup`")
            }
            (Kind::Queue, Some(_), Some(_)) => bail!("has both `servers` and `speedup`; keep one"),
            (Kind::Queue, None, Some(curve)) => {
                Service::Speedup(curve.iter().map(|speedup| speedup.0).collect())
            }
            (Kind::Queue, servers, None) => Service::Servers(servers.map_or(1.0, |count| count.0)),
        })
    }

    fn variability(&self) -> Result<Option<Variability>, Error> {
        let shaped =
            self.skewness.is_some() || self.autocorrelation.is_some_and(|lag| lag.0 != 0.0);
        match (self.scv, self.dispersion) {
            (Some(Amount(scv)), None) => Ok(Some(Variability {
                scv,
                skewness: self.skewness.map(|skewness| skewness.0),
                autocorrelation: self.autocorrelation.map_or(0.0, |lag| lag.0),
            })),
            (None, _) if shaped => bail!("`skewness` and `autocorrelation` need an `scv` above 1"),
            (None, None) => Ok(None),
            (None, Some(Amount(index))) => Variability::from_dispersion(index)
                .map(Some)
                .map_err(|error| Error::new(error.to_string())),
            (Some(_), Some(_)) => bail!("has both `scv` and `dispersion`; keep one"),
        }
    }

    fn doubts(&self) -> impl Iterator<Item = String> {
        let name = &self.name;
        let first = self.speedup.as_ref().and_then(|curve| curve.first());
        let unscaled = first.filter(|first| first.0 != 1.0).map(|Amount(first)| {
            format!(
                "the speedup of station `{name}` starts at {first}, not 1, so a lone request \
                 there takes its demand ÷ {first}"
            )
        });
        let variable = self.scv.or(self.dispersion).is_some_and(|scv| scv.0 != 1.0);
        let revisited = !matches!(self.visits, None | Some(PerClass::All(Amount(1.0))));
        let lumped = (variable && revisited).then(|| {
            format!(
                "the variability of station `{name}` is taken to describe a request's whole \
                 demand there, served in one visit"
            )
        });
        let idle = (self.independent_servers && !variable).then(|| {
            format!("`independent_servers` changes nothing at station `{name}`, whose `scv` is 1")
        });
        unscaled.into_iter().chain(lumped).chain(idle)
    }
}

/// The values in the classes' order, with `None` for a class that is left out.
fn by_class<T: Copy>(values: &PerClass<T>, classes: &Indexes) -> Result<Vec<Option<T>>, Error> {
    let named = match values {
        PerClass::All(value) => return Ok(vec![Some(*value); classes.len()]),
        PerClass::Named(named) => named,
    };
    let mut ordered = vec![None; classes.len()];
    for (name, value) in named {
        let Some(index) = classes.get(name.as_str()) else {
            let mut known: Vec<_> = classes.keys().copied().collect();
            known.sort_unstable();
            bail!(
                "there is no class `{}`; {}",
                excerpt(name, 80),
                suggestion(name, known)
            );
        };
        ordered[*index] = Some(*value);
    }
    Ok(ordered)
}
