//! Turns the answers to a system's queries into observations, one set for each `for_each` value.

mod classes;
mod history;
mod member;

use std::collections::{BTreeSet, HashMap};

use rayon::prelude::*;

use member::{Index, Member};

use super::answers::{Answer, Answers};
use super::{Error, Reading};
use crate::config::{Query, Resource, Station, System};
use crate::observations::{History, Observations, Pods, ResourceSignals, StationSignals};

/// The most systems that one `for_each` may make.
const MAX_MEMBERS: usize = 50_000;

/// A reading for each wanted system. It fails as a whole if `for_each` finds none at all.
pub fn readings(
    system: &System,
    answers: &Answers,
    wanted: &(dyn Fn(&str) -> bool + Sync),
) -> Result<Vec<Reading>, Error> {
    each_reading(system, answers, wanted, |reading| reading)
}

/// What `take` makes of each of the [`readings`], on every core. A fleet's are never all held at once.
pub fn each_reading<T: Send>(
    system: &System,
    answers: &Answers,
    wanted: &(dyn Fn(&str) -> bool + Sync),
    take: impl Fn(Reading) -> T + Sync,
) -> Result<Vec<T>, Error> {
    let index = |matrix| Index::new(matrix, &system.for_each);
    let indexes: HashMap<_, _> = answers
        .by_query
        .iter()
        .map(|(query, answer)| (query, (answer, index(&answer.matrix))))
        .collect();
    let trends = answers.trend.iter().flat_map(|trend| &trend.by_query);
    let trends: HashMap<_, _> = trends
        .map(|(query, matrix)| (query, index(matrix)))
        .collect();
    let warnings = source_warnings(system, answers);

    let mut keys = Vec::from_iter(members(system, answers, &indexes)?);
    keys.retain(|key| wanted(&system.member_name(key)));
    let taken = keys.into_par_iter().map(|key| {
        let name = system.member_name(&key);
        let labels = system.member_labels(&key);
        let trend = answers.trend.as_ref();
        let trend = trend.and_then(|trend| history::of(system, trend, &trends, &key));
        let member = Member::new(system, answers, &indexes, key, warnings.clone());
        take(Reading {
            name,
            labels,
            observations: observations(system, answers, member, trend),
        })
    });
    Ok(taken.collect())
}

fn refusals(system: &System, answers: &Answers) -> Vec<String> {
    let refusal = |query: &Query| {
        let why = answers.by_query.get(query)?.matrix.refusal.as_ref()?;
        Some(format!(
            "the source refused the `{}` of {}: {why}",
            query.measure, query.owner
        ))
    };
    system.queries().filter_map(refusal).collect()
}

fn source_warnings(system: &System, answers: &Answers) -> Vec<String> {
    let mut warnings = answers.warnings.clone();
    let matrices = system
        .queries()
        .filter_map(|query| answers.by_query.get(query));
    let trends = system.trend_queries();
    let trends = trends.filter_map(|query| answers.trend.as_ref()?.by_query.get(query));
    for matrix in matrices.map(|answer| &answer.matrix).chain(trends) {
        for warning in matrix.remarks() {
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
    }
    warnings
}

/// The `for_each` values that have a throughput, or without classes a resource. A plain system has
/// one empty set of them.
fn members<'a>(
    system: &System,
    answers: &Answers,
    indexes: &HashMap<&Query, (&Answer, Index<'a>)>,
) -> Result<BTreeSet<Vec<&'a str>>, Error> {
    if system.for_each.is_empty() {
        return Ok(BTreeSet::from([Vec::new()]));
    }
    let mut members = BTreeSet::new();
    let mut fault = None;
    let resources = system.resources.iter().map(|resource| &resource.used);
    let throughputs = system.classes.iter().map(|class| &class.throughput);
    for query in throughputs.chain(resources.filter(|_| system.classes.is_empty())) {
        let Some((answer, index)) = indexes.get(query) else {
            continue;
        };
        members.extend(index.complete_keys().cloned());
        if members.len() > MAX_MEMBERS {
            let what = format!("gives more systems than the limit of {MAX_MEMBERS}");
            return Err(answer.fault(query, what));
        }
        if members.is_empty() {
            let what = member::absence(&answer.matrix, &system.for_each, &answers.times);
            fault.get_or_insert(answer.fault(query, what));
        }
    }
    match fault {
        Some(fault) if members.is_empty() => Err(fault),
        _ => Ok(members),
    }
}

fn observations(
    system: &System,
    answers: &Answers,
    mut member: Member,
    trend: Option<History>,
) -> Result<Observations, Error> {
    let classes = classes::all(&system.classes, &mut member)?;
    let stations = system.stations.iter();
    let stations = stations.map(|each| station(each, &mut member));
    let stations = stations.collect::<Result<_, _>>()?;
    let resources = system.resources.iter();
    let resources = resources.map(|each| resource(each, &mut member));
    Ok(Observations {
        stations,
        resources: resources.collect::<Result<_, _>>()?,
        times: answers.times[member.first..].to_vec(),
        step: answers.step,
        averaged_over: answers.averaged_over,
        classes,
        trend,
        warnings: member.warnings,
        missing: refusals(system, answers),
    })
}

fn station(station: &Station, member: &mut Member) -> Result<StationSignals, Error> {
    let servers = member.signal(Some(&station.servers))?.unwrap_or_default();
    let max_servers = member.signal(station.max_servers.as_ref())?;
    let threads_per_core = member.signal(station.threads_per_core.as_ref())?;
    let from_share = member.series(station.utilization.as_ref())?.map(|share| {
        let steps = share.steps().zip(servers.steps());
        steps
            .map(|(share, servers)| Some(share? * servers?))
            .collect()
    });
    Ok(StationSignals {
        name: station.name.clone(),
        busy: member.series(station.busy.as_ref())?.or(from_share),
        servers,
        max_servers: max_servers.and_then(|most| most.values().rfind(|&most| most > 0.0)),
        replicas: member.signal(station.replicas.as_ref())?,
        busiest: member.series(station.busiest.as_ref())?,
        quota_period: station.quota_period,
        hyperthreads: threads_per_core.and_then(|it| it.values().last()) > Some(1.5),
        holds: station.holds.clone(),
        other_throughput: None,
        pods: Pods::default(),
        throughput: member.series(station.throughput.as_ref())?,
        in_flight: member.series(station.in_flight.as_ref())?,
        variability: station.variability,
    })
}

fn resource(resource: &Resource, member: &mut Member) -> Result<ResourceSignals, Error> {
    Ok(ResourceSignals {
        name: resource.name.clone(),
        used: member.series(Some(&resource.used))?.unwrap_or_default(),
        limit: member.signal(Some(&resource.limit))?.unwrap_or_default(),
    })
}
