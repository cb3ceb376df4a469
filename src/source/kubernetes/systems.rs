//! One system for each workload that takes requests, with the stations of all that it calls.

use rayon::prelude::*;

use super::cluster::{self, Workloads};
use super::followers;
use super::graph::Graph;
use super::nodes::Nodes;
use super::stations::Tier;
use super::survey::Survey;
use super::workload::{Id, Served, Workload, peak, setting, total};
use crate::config::System;
use crate::input::excerpt;
use crate::observations::{Bucket, ClassSignals, History, Observations, Series};
use crate::source::grid::seconds;
use crate::source::matrix::{self, first_whole_step, series};
use crate::source::{LeftOut, Reading};

/// The most workloads that a system has beside its own. Those nearest to their limits are kept.
const MAX_CALLED: usize = 16;
/// Below this share of a workload's requests, a caller is too small to load it.
const MIN_SHARE: f64 = 0.001;
/// Below this share of a workload's requests, its other callers are taken for noise.
const MIN_OTHERS: f64 = 0.02;

struct Cluster<'a> {
    survey: &'a Survey,
    workloads: Workloads<'a>,
    graph: Graph,
    /// The calls that no metric records.
    inferred: Vec<(Id, Id)>,
    nodes: Nodes,
}

/// What `take` makes of each wanted workload's reading, on every core, and those that have none.
pub fn each_reading<T: Send>(
    system: &System,
    survey: &Survey,
    wanted: &dyn Fn(&str) -> bool,
    take: impl Fn(Reading) -> T + Sync,
) -> (Vec<T>, Vec<LeftOut>) {
    let (mut workloads, names) = cluster::workloads(survey);
    let calls = survey.calls.iter().map(|(mesh, matrix)| (*mesh, &**matrix));
    let mut graph = Graph::from_meshes(calls, &names, &mut workloads);
    let cluster = Cluster {
        inferred: followers::infer(&mut graph, &workloads),
        nodes: Nodes::new(&survey.allocatable, &survey.requested),
        survey,
        workloads,
        graph,
    };
    let (mut serving, mut left_out) = (Vec::new(), Vec::new());
    for (id, workload) in &cluster.workloads {
        let name = system.member_name(&[&id.namespace, &id.name]);
        match cluster.served(workload) {
            Ok(_) if !wanted(&name) => {}
            Ok(served) => serving.push((name, id, served)),
            Err(lacks) => left_out.push(LeftOut { name, lacks }),
        }
    }
    let taken = serving.into_par_iter().map(|(name, id, served)| {
        take(Reading {
            name,
            labels: system.member_labels(&[&id.namespace, &id.name]),
            observations: Ok(cluster.observations(id, served)),
        })
    });
    (taken.collect(), left_out)
}

/// A tier of a system, and the share of its requests that the system causes.
struct Visited<'a> {
    tier: Tier<'a>,
    served: &'a Served<'a>,
    share: Vec<f64>,
    is_called: bool,
}

impl Visited<'_> {
    fn own(&self) -> Vec<f64> {
        scaled(&self.served.throughput, self.share.iter().copied())
    }

    fn others(&self) -> Option<Vec<f64>> {
        let others = scaled(
            &self.served.throughput,
            self.share.iter().map(|own| (1.0 - own).max(0.0)),
        );
        (total(&others) > MIN_OTHERS * total(&self.served.throughput)).then_some(others)
    }
}

impl<'a> Cluster<'a> {
    /// What a workload serves, or what it lacks to be forecast.
    fn served(&self, workload: &'a Workload<'a>) -> Result<&'a Served<'a>, &'static str> {
        let Some(served) = &workload.served else {
            return Err("no request metric that a preset knows");
        };
        if workload.containers.is_empty() {
            return Err("no container_cpu_usage_seconds_total from cAdvisor");
        }
        let replicas = setting(&workload.replicas, self.survey.present).unwrap_or(1.0);
        let steps = served
            .throughput
            .iter()
            .filter(|rate| !rate.is_nan())
            .count();
        let (most, mean) = (
            peak(&served.throughput),
            total(&served.throughput) / steps as f64,
        );
        match most < replicas && most < 1.25 * mean {
            true => Err("only a steady trickle of requests, as from probes"),
            false => Ok(served),
        }
    }

    fn visited(&'a self, id: &Id, root: &Id, first: usize, share: Vec<f64>) -> Option<Visited<'a>> {
        let workload = self.workloads.get(id)?;
        let is_namesake = |other: &Id| other.name == id.name && other != id;
        let is_ambiguous = id.namespace != root.namespace && self.workloads.keys().any(is_namesake);
        Some(Visited {
            tier: Tier {
                name: match is_ambiguous {
                    true => format!("{}/{}", id.namespace, id.name),
                    false => id.name.clone(),
                },
                main: workload.main_container(&id.name)?,
                workload,
                nodes: &self.nodes,
                present: self.survey.present,
                first,
            },
            served: workload.served.as_ref()?,
            share,
            is_called: id != root,
        })
    }

    fn observations(&'a self, id: &'a Id, served: &Served) -> Observations {
        let (survey, steps) = (self.survey, self.survey.grid.len);
        let warm_up = (survey.averaged_over / seconds(survey.grid.step)).ceil() as usize;
        let first = first_whole_step(&served.throughput, warm_up).unwrap_or(0);
        let mut warnings = survey.warnings.clone();
        warnings.extend(served.caveat.clone());

        let flow = self.graph.flow(id, steps);
        let loaded = flow
            .shares
            .into_iter()
            .filter(|(_, it)| total(it) >= MIN_SHARE * steps as f64);
        let mut called = Vec::new();
        for (callee, share) in loaded {
            match self.visited(callee, id, first, share) {
                Some(visited) => called.push(visited),
                None => warnings.push(format!(
                    "it calls `{}`, whose CPU is not known",
                    callee.name
                )),
            }
        }
        called.sort_by(|a, b| b.tier.pressure().total_cmp(&a.tier.pressure()));
        if called.len() > MAX_CALLED {
            warnings.push(format!(
                "it calls {} workloads, of which the {MAX_CALLED} nearest to their limits are stations",
                called.len()
            ));
            called.truncate(MAX_CALLED);
        }
        called.sort_by(|a, b| a.tier.name.cmp(&b.tier.name));
        let own = self.visited(id, id, first, vec![1.0; steps]);
        let tiers: Vec<_> = own.into_iter().chain(called).collect();
        warnings.extend(self.caveats(id, &tiers));

        // Requests that come back through a cycle are visits, not arrivals.
        let returning = flow
            .returning
            .filter(|it| total(it) < (1.0 - MIN_OTHERS) * steps as f64);
        let arriving: Vec<_> = (0..steps)
            .map(|at| returning.as_ref().map_or(1.0, |it| 1.0 - it[at]))
            .collect();
        let mut observations = Observations {
            times: survey.grid.times()[first..].to_vec(),
            step: seconds(survey.grid.step),
            averaged_over: survey.averaged_over,
            classes: vec![class(served, &arriving, first)],
            warnings,
            missing: survey.missing.clone(),
            ..Observations::default()
        };
        let (mut busy, mut used) = (Vec::new(), Vec::new());
        for visited in &tiers {
            let (tier, others) = (&visited.tier, visited.others());
            let own = match others {
                Some(_) => tier.cut(&visited.own()),
                None => tier.cut(&visited.served.throughput),
            };
            for (name, container) in tier.containers() {
                let mut station = tier.station(name, container, visited.is_called);
                station.throughput = Some(own.clone());
                station.other_throughput = others.as_ref().map(|others| tier.cut(others));
                observations.stations.push(station);
                // What other callers add over the weeks would pass for a cost that creeps.
                busy.push(others.is_none().then_some(container.cpu_history));
                if let Some(memory) = tier.memory(name, container).filter(|_| !visited.is_called) {
                    observations.resources.push(memory);
                    used.push(container.memory_history);
                }
            }
        }
        observations.trend = self.history(served, total(&arriving) / steps as f64, &busy, &used);
        observations
    }

    fn caveats(&self, id: &Id, tiers: &[Visited]) -> Vec<String> {
        let mut caveats: Vec<_> = tiers.iter().filter_map(|it| it.tier.caveat()).collect();
        let followers = self.inferred.iter().filter(|(door, _)| door == id);
        let followers: Vec<_> = followers
            .map(|(_, follower)| follower.name.as_str())
            .collect();
        if !followers.is_empty() {
            caveats.push(format!(
                "no mesh or trace shows its calls; it is taken to call the workloads whose requests \
                 rise and fall with its own from step to step: {}",
                excerpt(&followers.join(", "), 200)
            ));
        }
        if self.workloads.get(id).is_some_and(|it| it.is_daemon_set) {
            caveats.push("it is a DaemonSet, so more replicas mean more nodes".to_owned());
        }
        caveats
    }

    fn history(
        &self,
        served: &Served,
        arriving: f64,
        busy: &[Option<&[f64]>],
        used: &[&[f64]],
    ) -> Option<History> {
        let (grid, _) = self.survey.trend.as_ref()?;
        let throughput = served.throughput_history.as_ref()?;
        let first = first_whole_step(throughput, 1)?;
        let cut = |values: &[f64], share: f64| -> Series {
            (first..grid.len)
                .map(|step| Some(values.get(step)? * share))
                .collect()
        };
        let throughput = cut(throughput, arriving);
        Some(History {
            times: grid.times()[first..].to_vec(),
            errors: (served.errors_history.as_ref())
                .map(|it| matrix::failures(&cut(it, arriving), &throughput)),
            throughput,
            busy: busy
                .iter()
                .map(|it| it.filter(|it| !it.is_empty()).map(|it| cut(it, 1.0)))
                .collect(),
            used: used.iter().map(|it| cut(it, 1.0)).collect(),
        })
    }
}

fn class(served: &Served, arriving: &[f64], first: usize) -> ClassSignals {
    let arrivals = |values: &[f64]| series(&scaled(values, arriving.iter().copied())[first..]);
    let throughput = arrivals(&served.throughput);
    let mean = |in_flight: &Vec<f64>| {
        series(&scaled(in_flight, served.throughput.iter().map(|rate| rate.recip()))[first..])
    };
    let bucket = |bucket: &Bucket| Bucket {
        upper_bound: bucket.upper_bound,
        rate: bucket.rate.steps().skip(first).collect(),
    };
    ClassSignals {
        name: "requests".to_owned(),
        errors: served
            .errors
            .as_ref()
            .map(|it| matrix::failures(&arrivals(it), &throughput)),
        response_time: served.in_flight.as_ref().map(mean),
        histogram: served.histogram.iter().map(bucket).collect(),
        throughput,
        ..ClassSignals::default()
    }
}

fn scaled(values: &[f64], factors: impl Iterator<Item = f64>) -> Vec<f64> {
    values
        .iter()
        .zip(factors)
        .map(|(value, factor)| value * factor)
        .collect()
}
