//! Refuses a network that makes no sense, naming the field.

use super::error::within;
use super::{Class, Error, Load, Network, Service, Station, limits};

impl Network {
    /// Checks every number, as [`solve`](super::solve) does first.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] names the first field that is negative, not a number or past one of the
    /// [`limits`].
    pub fn check(&self) -> Result<(), Error> {
        if self.classes.is_empty() {
            return Err(Error::invalid("classes", "there must be at least one"));
        }
        at_most("classes", self.classes.len(), limits::CLASSES)?;
        at_most("stations", self.stations.len(), limits::STATIONS)?;
        for station in &self.stations {
            check_station(station, &self.classes)
                .map_err(|error| error.within(&format!("stations.{}", station.name)))?;
        }
        for (index, class) in self.classes.iter().enumerate() {
            let works = |station: &Station| station.demands[index] >= limits::NEGLIGIBLE;
            check_load(class.load, self.stations.iter().any(works))
                .map_err(|error| error.within(&format!("classes.{}", class.name)))?;
        }
        let users = self.classes.iter().map(|class| match class.load {
            Load::Closed { users, .. } => users as usize,
            Load::Open { .. } => 0,
        });
        let users = users.fold(0, usize::saturating_add);
        at_most("users (all classes)", users, limits::TOTAL_USERS as usize)
    }
}

fn check_load(load: Load, has_demand: bool) -> Result<(), Error> {
    match load {
        Load::Open { arrival_rate } => amount("arrival_rate", arrival_rate),
        Load::Closed { users, think_time } => {
            at_most("users", users as usize, limits::USERS as usize)?;
            amount("think_time", think_time)?;
            if users > 0 && think_time < limits::NEGLIGIBLE && !has_demand {
                let reason = "is 0 and the class has no demand at any station, so its throughput \
                              would be infinite; give it one or the other";
                return Err(Error::invalid("think_time", reason));
            }
            Ok(())
        }
    }
}

fn check_station(station: &Station, classes: &[Class]) -> Result<(), Error> {
    if station.demands.len() != classes.len() {
        let (given, needed) = (station.demands.len(), classes.len());
        let reason = format!("has {given} values for {needed} classes");
        return Err(Error::invalid("demand", reason));
    }
    for (demand, class) in station.demands.iter().zip(classes) {
        amount(&class.name, *demand).map_err(|error| error.within("demand"))?;
    }
    amount("background", station.background)?;
    let (slowest, fastest) = limits::SPEEDUP;
    match &station.service {
        Service::Delay => {}
        Service::Servers(servers) => within("servers", *servers, slowest, limits::SERVERS as f64)?,
        Service::Speedup(curve) if curve.is_empty() => {
            return Err(Error::invalid("speedup", "needs at least one value"));
        }
        Service::Speedup(curve) => {
            at_most("speedup", curve.len(), limits::SERVERS)?;
            for speedup in curve {
                within("speedup", *speedup, slowest, fastest)?;
            }
        }
    }
    station.variability.map_or(Ok(()), |shape| shape.check())?;
    check_independence(station)
}

fn check_independence(station: &Station) -> Result<(), Error> {
    match station.service {
        _ if !station.independent_servers => Ok(()),
        Service::Delay | Service::Speedup(_) => {
            let reason = "needs `servers`, not a delay or a `speedup`";
            Err(Error::invalid("independent_servers", reason))
        }
        Service::Servers(_) => (station.variability).map_or(Ok(()), |it| it.check_independent()),
    }
}

fn amount(field: &str, value: f64) -> Result<(), Error> {
    within(field, value, 0.0, limits::MAGNITUDE)
}

fn at_most(field: &str, count: usize, limit: usize) -> Result<(), Error> {
    if count > limit {
        let reason = format!("the limit is {limit}, but there are {count}");
        return Err(Error::invalid(field, reason));
    }
    Ok(())
}
