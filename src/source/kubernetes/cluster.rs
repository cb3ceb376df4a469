//! Sorts a survey's series by workload.

use std::collections::BTreeMap;

use super::names::Names;
use super::queries::WORKLOAD;
use super::survey::{Survey, Traffic};
use super::workload::{Container, CpuTarget, Id, Served, Workload, setting, total};
use crate::config::preset::Placement;
use crate::source::histogram;
use crate::source::matrix::{self, Labels, Matrix, Row};

pub type Workloads<'a> = BTreeMap<Id, Workload<'a>>;

/// A later preset is read in place of an earlier one if it counts this many times the requests.
const CLEARLY_MORE: f64 = 1.1;

fn id(labels: &Labels) -> Id {
    Id::new(labels.get("namespace"), labels.get(WORKLOAD))
}

/// The workloads that have running pods now, and how other metrics' names lead to them.
pub fn workloads(survey: &Survey) -> (Workloads<'_>, Names) {
    let mut all = Workloads::new();
    for (labels, replicas) in &survey.replicas.series {
        let workload = all.entry(id(labels)).or_default();
        workload.is_daemon_set |= labels.get("owner_kind") == "DaemonSet";
        workload.replicas.resize(replicas.len(), f64::NAN);
        matrix::add(&mut workload.replicas, replicas);
    }
    all.retain(|_, workload| setting(&workload.replicas, survey.present).is_some());
    add_containers(&mut all, survey);
    add_autoscalers(&mut all, survey);
    let services = survey.services.series.keys();
    let services = services.map(|it| (Id::new(it.get("namespace"), it.get("endpoint")), id(it)));
    let cores = |workload: &Workload| workload.containers.values().map(|it| total(it.cpu)).sum();
    let names = Names::new(all.iter().map(|(id, it)| (id.clone(), cores(it))), services);
    for index in 0..survey.usage.traffic.len() {
        add_traffic(&mut all, survey, index, &names);
    }
    (all, names)
}

fn add_containers<'a>(all: &mut Workloads<'a>, survey: &'a Survey) {
    // An init container that has done its work has no place here.
    for (labels, cpu) in &survey.usage.cpu.series {
        let lately = &cpu[survey.present.saturating_sub(2)..=survey.present];
        if let Some(workload) = all.get_mut(&id(labels))
            && 2 * lately.iter().filter(|cores| !cores.is_nan()).count() > lately.len()
        {
            let container = Container {
                cpu,
                ..Container::default()
            };
            workload
                .containers
                .insert(labels.get("container"), container);
        }
    }
    let mut add = |matrix: &'a Matrix, resource: &str, put: fn(&mut Container<'a>, &'a [f64])| {
        for (labels, values) in matrix
            .series
            .iter()
            .filter(|(it, _)| it.get("resource") == resource)
        {
            let workload = all.get_mut(&id(labels));
            if let Some(container) =
                workload.and_then(|it| it.containers.get_mut(labels.get("container")))
            {
                put(container, values);
            }
        }
    };
    add(&survey.busiest, "", |it, values| it.busiest = values);
    add(&survey.usage.memory, "", |it, values| it.memory = values);
    add(&survey.limits, "cpu", |it, values| it.cpu_limit = values);
    add(&survey.limits, "memory", |it, values| {
        it.memory_limit = values
    });
    add(&survey.requests, "cpu", |it, values| {
        it.cpu_request = values
    });
    add(&survey.requests, "memory", |it, values| {
        it.memory_request = values
    });
    if let Some((_, history)) = &survey.trend {
        add(&history.cpu, "", |it, values| it.cpu_history = values);
        add(&history.memory, "", |it, values| it.memory_history = values);
    }
}

fn add_autoscalers(all: &mut Workloads, survey: &Survey) {
    for (labels, values) in &survey.max_replicas.series {
        if let Some(workload) = all.get_mut(&id(labels)) {
            workload.max_replicas = setting(values, survey.present);
        }
    }
    for (labels, values) in &survey.cpu_targets.series {
        let target = setting(values, survey.present);
        if let Some((workload, target)) = all.get_mut(&id(labels)).zip(target) {
            workload.cpu_target = Some(match labels.get("metric_target_type") {
                "utilization" => CpuTarget::ShareOfRequests(target / 100.0),
                _ => CpuTarget::Cores(target),
            });
        }
    }
}

/// Gives each workload the requests that one preset counts, unless an earlier one counts as many.
fn add_traffic<'a>(all: &mut Workloads<'a>, survey: &'a Survey, index: usize, names: &Names) {
    let traffic = &survey.usage.traffic[index];
    let history = survey
        .trend
        .as_ref()
        .map(|(_, usage)| &usage.traffic[index]);
    let sorted = |matrix| by_workload(matrix, traffic, names);
    let [errors, in_flight, buckets] =
        [&traffic.errors, &traffic.in_flight, &traffic.histogram].map(|it| sorted(it));
    let throughput_history = history.map(|it| sorted(&it.throughput)).unwrap_or_default();
    let errors_history = history.map(|it| sorted(&it.errors)).unwrap_or_default();
    for (id, rows) in sorted(&traffic.throughput) {
        let (Some(workload), Some(throughput)) = (all.get_mut(&id), sum(Some(&rows))) else {
            continue;
        };
        let is_ingress = matches!(traffic.placement, Placement::Service { .. });
        workload.is_entry |= is_ingress && total(&throughput) > 0.0;
        let known = workload
            .served
            .as_ref()
            .map_or(0.0, |it| total(&it.throughput));
        if total(&throughput) <= CLEARLY_MORE * known {
            continue;
        }
        let busiest = rows.iter().max_by_key(|row| total(row.values) as u64);
        let histogram = buckets.get(&id).map(|rows| {
            // Each Service of the workload has a histogram of its own.
            let mut parts: BTreeMap<_, Vec<_>> = BTreeMap::new();
            for row in rows {
                parts
                    .entry(row.labels.filtered(|name| name != "le"))
                    .or_default()
                    .push(*row);
            }
            histogram::buckets(
                &Vec::from_iter(parts.into_values()),
                traffic.preset.in_milliseconds,
            )
        });
        workload.served = Some(Served {
            throughput,
            errors: sum(errors.get(&id)),
            in_flight: sum(in_flight.get(&id)),
            histogram: histogram.and_then(Result::ok).unwrap_or_default(),
            throughput_history: sum(throughput_history.get(&id)),
            errors_history: sum(errors_history.get(&id)),
            container: busiest.map_or("", |row| row.labels.get("container")),
            caveat: is_ingress.then(|| ingress_caveat(traffic, names, &id)),
        });
    }
}

fn ingress_caveat(traffic: &Traffic, names: &Names, id: &Id) -> String {
    let assumed = match names.has_service(id) {
        true => "",
        false => ", and are taken to be its own since their Service has its name",
    };
    format!(
        "its requests are only those that {} counts at the ingress{assumed}",
        traffic.preset.metric
    )
}

fn by_workload<'a>(
    matrix: &'a Matrix,
    traffic: &Traffic,
    names: &Names,
) -> BTreeMap<Id, Vec<Row<'a>>> {
    let mut rows: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (labels, values) in &matrix.series {
        let id = match traffic.placement {
            Placement::Pod => Some(id(labels)),
            Placement::Workload {
                labels: [namespace, name],
            } => names
                .workload(labels.get(namespace), labels.get(name))
                .cloned(),
            Placement::Service { labels: parts } => {
                let parts: Vec<_> = parts.iter().map(|name| labels.get(name)).collect();
                names.behind(&parts).cloned()
            }
        };
        if let Some(id) = id {
            rows.entry(id).or_default().push(Row { labels, values });
        }
    }
    rows
}

fn sum(rows: Option<&Vec<Row>>) -> Option<Vec<f64>> {
    let rows = rows?;
    Some(matrix::sum(
        rows.iter().map(|row| row.values),
        rows.first()?.values.len(),
    ))
}
