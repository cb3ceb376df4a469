//! Classes, stations and resources, and the queries that measure them.

use super::checks::period;
use super::measure::Measure;
use super::preset::{self, Preset, Respelling, Role};
use super::source::Source;
use super::values::{Names, NumberOrQuery, Selector};
use super::{file, promql};
use crate::input::{Duration, Error, bail, excerpt};
use crate::observations::VariabilitySource;
use crate::queueing::{self, Variability};

#[derive(Clone, Debug, PartialEq)]
pub struct Class {
    pub name: String,
    /// The label whose values each make a class.
    pub by: Option<String>,
    /// How many values of `by` keep their own class.
    pub top: usize,
    pub throughput: Query,
    pub errors: Option<Query>,
    pub response_time: Option<Query>,
    pub users: Option<Signal>,
    pub think_time: Option<f64>,
    pub histogram: Option<Query>,
}

/// It has `busy` or `utilization`, or `in_flight`, or one of the two and `in_flight`.
#[derive(Clone, Debug, PartialEq)]
pub struct Station {
    pub name: String,
    pub busy: Option<Query>,
    pub utilization: Option<Query>,
    pub servers: Signal,
    pub max_servers: Option<Signal>,
    pub replicas: Option<Signal>,
    pub busiest: Option<Query>,
    pub quota_period: Option<f64>,
    pub threads_per_core: Option<Signal>,
    /// The names of other stations of the system.
    pub holds: Vec<String>,
    pub throughput: Option<Query>,
    pub in_flight: Option<Query>,
    pub variability: VariabilitySource,
}

/// Something that fills up.
#[derive(Clone, Debug, PartialEq)]
pub struct Resource {
    pub name: String,
    pub used: Query,
    pub limit: Signal,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Signal {
    Number(f64),
    Query(Query),
}

impl Signal {
    pub fn query(&self) -> Option<&Query> {
        match self {
            Self::Number(_) => None,
            Self::Query(query) => Some(query),
        }
    }
}

/// PromQL or a column's name, and what it stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Query {
    /// May hold `$step` and `$rate_interval`.
    pub text: String,
    /// The class or station, as messages name it: ``class `browse` ``.
    pub owner: String,
    pub measure: Measure,
    /// The labels that tell its series apart: those of `for_each`, then that of `by`.
    pub labels: Vec<String>,
    /// It is a preset's, for a metric that not every installation has.
    pub optional: bool,
    /// A preset's other ways to write it.
    pub respellings: Vec<Respelling>,
    /// A histogram's bounds are in milliseconds.
    pub in_milliseconds: bool,
}

impl Query {
    /// A counter of failures is born with the first of them.
    pub fn may_be_empty(&self) -> bool {
        self.optional || self.measure == Measure::Errors
    }

    /// The PromQL to run, with its variables filled in.
    pub fn filled(&self, step: f64, rate_interval: f64) -> String {
        promql::filled(&self.text, step, rate_interval)
    }
}

/// What a class or a station needs to know of its system.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub source: &'a Source,
    pub for_each: &'a [String],
}

/// Makes one class's or station's queries, from its keys or else from its preset.
struct Queries<'a> {
    source: &'a Source,
    owner: String,
    labels: Vec<String>,
    preset: Option<&'static Preset>,
    /// The preset's queries that are not wanted.
    left_out: &'static [Measure],
    matchers: String,
}

impl<'a> Queries<'a> {
    fn new(
        (role, name): (Role, &str),
        preset: Option<&str>,
        selector: Option<Selector>,
        scope: Scope<'a>,
    ) -> Result<Self, Error> {
        if preset.is_some() && matches!(scope.source, Source::Csv(_)) {
            bail!("a `preset` is made of queries; with a CSV source, name the columns");
        }
        if preset.is_none() && selector.is_some() {
            bail!("`selector` applies to a `preset`; without one, put the matchers in the queries");
        }
        Ok(Self {
            source: scope.source,
            owner: format!("{role} `{name}`"),
            labels: scope.for_each.to_vec(),
            preset: preset.map(|name| preset::find(role, name)).transpose()?,
            left_out: &[],
            matchers: selector
                .map(Selector::matchers)
                .transpose()?
                .unwrap_or_default(),
        })
    }

    fn query(&self, measure: Measure, given: Option<String>) -> Result<Option<Query>, Error> {
        let preset = self
            .preset
            .filter(|_| given.is_none() && !self.left_out.contains(&measure));
        let optional = preset.is_some_and(|preset| preset.optional.contains(&measure));
        let from_preset = || preset?.expand(measure, &self.matchers, &self.labels);
        let Some(text) = given.or_else(from_preset) else {
            return Ok(None);
        };
        let query = Query {
            text: text.trim().to_owned(),
            owner: self.owner.clone(),
            measure,
            labels: self.labels.clone(),
            optional,
            respellings: preset.map_or(Vec::new(), |it| {
                it.respellings(measure, &self.matchers, &self.labels)
            }),
            in_milliseconds: preset.is_some_and(|preset| preset.in_milliseconds),
        };
        match self.check(&query) {
            Ok(()) => Ok(Some(query)),
            Err(_) if optional => Ok(None),
            Err(error) => Err(error.at(format_args!("`{measure}`"))),
        }
    }

    /// A server's queries are not parsed here, since its dialect may go beyond PromQL.
    fn check(&self, query: &Query) -> Result<(), Error> {
        if query.text.is_empty() {
            bail!("the value is empty");
        }
        let text = query.filled(60.0, 60.0);
        match self.source {
            Source::Csv(_) if query.measure == Measure::Histogram => {
                bail!("a CSV source has no histograms")
            }
            Source::Csv(_) => Ok(()),
            Source::Prometheus(_) => promql::check_text(&text),
            Source::Scrape(_) => promql::compile(&text)
                .map(drop)
                .map_err(|error| error.at(format_args!("in `{}`", excerpt(&query.text, 300)))),
        }
    }

    fn signal(
        &self,
        measure: Measure,
        given: Option<NumberOrQuery>,
    ) -> Result<Option<Signal>, Error> {
        let text = match given {
            Some(NumberOrQuery::Number(number)) => {
                return count(measure, number).map(|number| Some(Signal::Number(number)));
            }
            Some(NumberOrQuery::Query(text)) => Some(text),
            None => None,
        };
        Ok(self.query(measure, text)?.map(Signal::Query))
    }
}

fn count(key: Measure, number: f64) -> Result<f64, Error> {
    match key {
        Measure::Limit if number > 0.0 && number.is_finite() => Ok(number),
        Measure::Limit => bail!("`limit` must be a number above zero"),
        Measure::Replicas if number < 1.0 => bail!("`replicas` must be at least 1"),
        _ if number > 0.0 && number <= 1e9 => Ok(number),
        _ => bail!("`{key}` must be a number above zero, and at most a billion"),
    }
}

impl Class {
    /// Whether users drive it, rather than arrivals.
    pub fn is_closed(&self) -> bool {
        self.users.is_some() || self.think_time.is_some()
    }

    pub(super) fn resolve(keys: file::Class, scope: Scope) -> Result<Self, Error> {
        let owner = (Role::Class, keys.name.as_str());
        let mut queries = Queries::new(owner, keys.preset.as_deref(), keys.selector, scope)?;
        match &keys.by {
            Some(label) if label.is_empty() || label == "le" || scope.for_each.contains(label) => {
                bail!("`by` must name a label other than `le` and those of `for_each`")
            }
            Some(label) => queries.labels.push(label.clone()),
            None if keys.top.is_some() => bail!("`top` applies to a class with `by`"),
            None => {}
        }
        let top = keys.top.unwrap_or(5) as usize;
        if !(1..=50).contains(&top) {
            bail!("`top` must lie between 1 and 50");
        }
        // A preset's failures are no part of a throughput that replaces its own.
        if keys.throughput.is_some() {
            queries.left_out = &[Measure::Errors];
        }
        let Some(throughput) = queries.query(Measure::Throughput, keys.throughput)? else {
            bail!("it needs a `throughput` or a `preset`");
        };
        Ok(Self {
            name: keys.name,
            by: keys.by,
            top,
            throughput,
            errors: queries.query(Measure::Errors, keys.errors)?,
            response_time: queries.query(Measure::ResponseTime, keys.response_time)?,
            users: queries.signal(Measure::Users, keys.users)?,
            think_time: keys.think_time.map(Duration::seconds),
            histogram: queries.query(Measure::Histogram, keys.histogram)?,
        })
    }
}

impl Station {
    pub(super) fn resolve(keys: file::Station, scope: Scope) -> Result<Self, Error> {
        let variability = variability(&keys)?;
        let owner = (Role::Station, keys.name.as_str());
        let mut queries = Queries::new(owner, keys.preset.as_deref(), keys.selector, scope)?;
        let utilization = queries.query(Measure::Utilization, keys.utilization)?;
        let busy = match (&utilization, keys.busy) {
            (Some(_), Some(_)) => bail!("give `busy` or `utilization`, not both"),
            (Some(_), None) => None,
            (None, busy) => queries.query(Measure::Busy, busy)?,
        };
        let in_flight = queries.query(Measure::InFlight, keys.in_flight)?;
        if busy.is_none() && utilization.is_none() && in_flight.is_none() {
            bail!("it needs `busy`, `utilization`, `in_flight` or a `preset`");
        }
        // What a preset knows of its own servers does not hold for a number that replaces them.
        if keys.servers.is_some() {
            queries.left_out = &[
                Measure::MaxServers,
                Measure::Replicas,
                Measure::Busiest,
                Measure::ThreadsPerCore,
            ];
        }
        let preset = queries.preset.filter(|_| keys.servers.is_none());
        let usual_period = preset.and_then(|preset| preset.quota_period);
        let servers = queries.signal(Measure::Servers, keys.servers)?;
        let servers = servers.unwrap_or(Signal::Number(1.0));
        let max_servers = queries.signal(Measure::MaxServers, keys.max_servers)?;
        if let (Signal::Number(servers), Some(Signal::Number(most))) = (&servers, &max_servers)
            && most < servers
        {
            bail!("`max_servers` ({most}) is below `servers` ({servers})");
        }
        let replicas = queries.signal(Measure::Replicas, keys.replicas)?;
        if keys.busiest.is_some() && replicas.is_none() {
            bail!("`busiest` is one of several replicas; add `replicas`");
        }
        if !matches!(keys.threads_per_core, None | Some(1 | 2)) {
            bail!("`threads_per_core` must be 1 or 2");
        }
        let threads_per_core = keys
            .threads_per_core
            .map(|it| NumberOrQuery::Number(it.into()));
        Ok(Self {
            replicas,
            busiest: queries.query(Measure::Busiest, keys.busiest)?,
            quota_period: period("quota_period", keys.quota_period.or(usual_period))?,
            threads_per_core: queries.signal(Measure::ThreadsPerCore, threads_per_core)?,
            holds: keys.holds.map(Names::into_list).unwrap_or_default(),
            name: keys.name,
            busy,
            utilization,
            servers,
            max_servers,
            throughput: queries.query(Measure::Throughput, keys.throughput)?,
            in_flight,
            variability,
        })
    }
}

impl Resource {
    pub(super) fn resolve(keys: file::Resource, scope: Scope) -> Result<Self, Error> {
        let owner = (Role::Resource, keys.name.as_str());
        let queries = Queries::new(owner, keys.preset.as_deref(), keys.selector, scope)?;
        let preset = queries.preset.filter(|_| keys.limit.is_some());
        let alone = || preset?.expand_used_alone(&queries.matchers, &queries.labels);
        let used = queries.query(Measure::Used, keys.used.or_else(alone))?;
        let limit = queries.signal(Measure::Limit, keys.limit)?;
        let (Some(used), Some(limit)) = (used, limit) else {
            match keys.preset {
                Some(name) => {
                    bail!("the preset `{name}` cannot tell how much there is; give a `limit`")
                }
                None => bail!("it needs `used` and `limit`, or a `preset`"),
            }
        };
        Ok(Self {
            name: keys.name,
            used,
            limit,
        })
    }
}

fn variability(keys: &file::Station) -> Result<VariabilitySource, Error> {
    let shaped = keys.skewness.is_some() || keys.autocorrelation.is_some();
    match (keys.scv, &keys.variability) {
        (Some(_), Some(_)) => bail!("give `scv` or `variability: estimate`, not both"),
        (None, _) if shaped => bail!("`skewness` and `autocorrelation` need an `scv`"),
        (None, _) if keys.independent_servers => bail!("`independent_servers` needs an `scv`"),
        (None, None) => Ok(VariabilitySource::Exponential),
        (None, Some(file::Variability::Estimate)) => Ok(VariabilitySource::Estimate),
        (Some(scv), None) => {
            let shape = Variability {
                scv,
                skewness: keys.skewness,
                autocorrelation: keys.autocorrelation.unwrap_or(0.0),
            };
            let refusal = |error: queueing::Error| Error::new(error.to_string());
            if keys.independent_servers {
                shape.check_independent().map_err(refusal)?;
            }
            shape.check().map_err(refusal)?;
            Ok(VariabilitySource::Configured {
                shape,
                independent_servers: keys.independent_servers,
            })
        }
    }
}
