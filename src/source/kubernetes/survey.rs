//! Asks the server for all that is known of a cluster.

use std::sync::Arc;

use super::meshes::{MESHES, Mesh};
use super::queries::{Queries, selector};
use super::requests::Requests;
use crate::config::preset::{Placement, Preset};
use crate::config::{Kubernetes, System, promql};
use crate::source::fetcher::{Fetched, Fetcher, Tail};
use crate::source::grid::{Grid, seconds};
use crate::source::matrix::Matrix;
use crate::source::prometheus::Server;
use crate::source::{Error, answers};

/// The answers, which [`Queries`] describes.
pub struct Survey {
    pub grid: Grid,
    pub averaged_over: f64,
    /// The last step at which any pod ran.
    pub present: usize,
    pub replicas: Arc<Matrix>,
    pub usage: Usage,
    pub busiest: Arc<Matrix>,
    pub limits: Arc<Matrix>,
    pub requests: Arc<Matrix>,
    pub max_replicas: Arc<Matrix>,
    pub cpu_targets: Arc<Matrix>,
    pub calls: Vec<(&'static Mesh, Arc<Matrix>)>,
    /// These three have the present step alone.
    pub allocatable: Arc<Matrix>,
    pub requested: Arc<Matrix>,
    pub services: Arc<Matrix>,
    pub trend: Option<(Grid, Usage)>,
    pub warnings: Vec<String>,
    pub missing: Vec<String>,
}

/// What is read over the trend's window too.
pub struct Usage {
    pub cpu: Arc<Matrix>,
    pub memory: Arc<Matrix>,
    pub traffic: Vec<Traffic>,
}

/// The answers to one preset's [`Requests`]. Those that were not asked are empty.
pub struct Traffic {
    pub preset: &'static Preset,
    pub placement: &'static Placement,
    pub throughput: Arc<Matrix>,
    pub errors: Arc<Matrix>,
    pub in_flight: Arc<Matrix>,
    pub histogram: Arc<Matrix>,
}

/// Answers, found by their queries before the variables were filled in.
struct Batch {
    fetched: Fetched,
    step: f64,
    rate_interval: f64,
}

impl Batch {
    fn get(&self, query: &str) -> Arc<Matrix> {
        let text = promql::filled(query, self.step, self.rate_interval);
        self.fetched.get(&text).cloned().unwrap_or_default()
    }

    fn usage(&self, queries: &Queries, found: &[Requests]) -> Usage {
        let optional = |query: &Option<String>| self.get(query.as_deref().unwrap_or_default());
        let traffic = found.iter().map(|requests| Traffic {
            preset: requests.preset,
            placement: requests.placement,
            throughput: self.get(&requests.throughput),
            errors: optional(&requests.errors),
            in_flight: optional(&requests.in_flight),
            histogram: optional(&requests.histogram),
        });
        Usage {
            cpu: self.get(&queries.cpu("sum")),
            memory: self.get(&queries.memory()),
            traffic: traffic.collect(),
        }
    }

    fn refusals(&self, named: &[(String, String)]) -> Vec<String> {
        let refusal = |(what, query): &(String, String)| {
            let why = self.get(query).refusal.clone()?;
            Some(format!("the source refused the query for {what}: {why}"))
        };
        named.iter().filter_map(refusal).collect()
    }
}

fn filled(named: &[(String, String)], step: f64, rate_interval: f64) -> Vec<String> {
    let fill = |(_, query): &(_, String)| promql::filled(query, step, rate_interval);
    named.iter().map(fill).collect()
}

/// The queries of [`Usage`], each after what it is for.
fn usage_queries(queries: &Queries, found: &[Requests], in_full: bool) -> Vec<(String, String)> {
    let mut all = vec![
        ("CPU".to_owned(), queries.cpu("sum")),
        ("memory".to_owned(), queries.memory()),
    ];
    for requests in found {
        let each = [
            ("requests", Some(&requests.throughput)),
            ("failures", requests.errors.as_ref()),
            (
                "response times",
                requests.in_flight.as_ref().filter(|_| in_full),
            ),
            ("histogram", requests.histogram.as_ref().filter(|_| in_full)),
        ];
        all.extend(each.into_iter().filter_map(|(what, query)| {
            Some((
                format!("the {what} of preset `{}`", requests.preset.name),
                query?.clone(),
            ))
        }));
    }
    all
}

impl Survey {
    pub async fn take(
        server: &Server,
        fetcher: &mut Fetcher,
        system: &System,
        settings: &Kubernetes,
        end: f64,
    ) -> Result<Self, Error> {
        let mut queries = Queries::new(settings);
        // The range lets a history that ended a while ago be seen.
        let strays = promql::fill(&queries.strays(), "1h", "1h");
        queries.has_strays = server.had(&strays, &(end..end)).await?;
        let grid = Grid::ending(end, system.window, system.step);
        let (replicas, present) = pods(server, fetcher, &queries, grid).await?;
        let now = grid.part(present..present + 1);
        let at = seconds(now.first);
        check_one_cluster(server, &queries, at).await?;

        let with_histogram = system.objective.percentile.is_some();
        let found = Requests::find(server, &queries, with_histogram, at).await?;
        let mut meshes = Vec::new();
        for mesh in &MESHES {
            let probe = format!("count({})", selector(mesh.metric, "", &queries.cluster));
            if server.has(&probe, at).await? {
                meshes.push((mesh, (mesh.query)(&queries)));
            }
        }
        let cpu = format!(
            "rate({}[$rate_interval])",
            queries.select("container_cpu_usage_seconds_total", "")
        );
        let rated: Vec<_> = found
            .iter()
            .map(|it| it.plain.as_str())
            .chain([cpu.as_str()])
            .collect();
        let rate_interval = fetcher.rate_interval(server, system, &rated, at).await?;

        let [busiest, limits, requests, max_replicas, cpu_targets] = [
            ("the busiest pods", queries.cpu("max")),
            ("limits", queries.allowance("limits")),
            ("resource requests", queries.allowance("requests")),
            ("autoscalers", queries.autoscaler("spec_max_replicas", "")),
            (
                "autoscalers' targets",
                queries.autoscaler("spec_target_metric", "metric_name=\"cpu\""),
            ),
        ]
        .map(|(what, query)| (what.to_owned(), query));
        let mut named = usage_queries(&queries, &found, true);
        named.extend([&busiest, &limits, &requests, &max_replicas, &cpu_targets].map(Clone::clone));
        named.extend(
            meshes
                .iter()
                .map(|(_, query)| ("the call graph".to_owned(), query.clone())),
        );
        let texts = filled(&named, system.step, rate_interval);
        let window = Batch {
            fetched: fetcher
                .window
                .fetch(server, texts, grid, Tail::Refetch, None)
                .await?,
            step: system.step,
            rate_interval,
        };
        let mut missing = window.refusals(&named);
        let mut warnings: Vec<_> = window
            .fetched
            .values()
            .flat_map(|it| it.remarks())
            .collect();
        warnings.sort();
        warnings.dedup();

        let mut at_present = async |what: &str, query: String| {
            let text = promql::filled(&query, system.step, rate_interval);
            match server.range(&text, now).await {
                Err(Error::Invalid(why)) => {
                    missing.push(format!("the source refused the query for {what}: {why}"));
                    Ok(Arc::default())
                }
                outcome => outcome.map(Arc::new),
            }
        };
        let allocatable = at_present("nodes", queries.allocatable()).await?;
        let requested = at_present("the nodes' requests", queries.requested()).await?;
        let services = at_present("Services", queries.services()).await?;

        let mut trend = None;
        if let Some(asked) = system.trend {
            let grid = Grid::ending(end, asked.window, asked.step);
            let rate_interval = rate_interval.max(asked.step);
            let named = usage_queries(&queries, &found, false);
            let texts = filled(&named, asked.step, rate_interval);
            match fetcher
                .trend
                .fetch(server, texts, grid, Tail::Keep, None)
                .await
            {
                Ok(fetched) => {
                    warnings.extend(answers::short_history(
                        fetched.values().map(|it| &**it),
                        grid,
                        grid,
                    ));
                    let batch = Batch {
                        fetched,
                        step: asked.step,
                        rate_interval,
                    };
                    let refusals = batch.refusals(&named).into_iter();
                    warnings.extend(
                        refusals.map(|refusal| format!("over the `trend` window, {refusal}")),
                    );
                    trend = Some((grid, batch.usage(&queries, &found)));
                }
                Err(error) => warnings.push(answers::no_history(&error)),
            }
        }
        Ok(Self {
            grid,
            averaged_over: rate_interval,
            present,
            replicas,
            usage: window.usage(&queries, &found),
            busiest: window.get(&busiest.1),
            limits: window.get(&limits.1),
            requests: window.get(&requests.1),
            max_replicas: window.get(&max_replicas.1),
            cpu_targets: window.get(&cpu_targets.1),
            calls: meshes
                .iter()
                .map(|(mesh, query)| (*mesh, window.get(query)))
                .collect(),
            allocatable,
            requested,
            services,
            trend,
            warnings,
            missing,
        })
    }
}

/// The running pods of each workload, and the last step that has any.
async fn pods(
    server: &Server,
    fetcher: &mut Fetcher,
    queries: &Queries,
    grid: Grid,
) -> Result<(Arc<Matrix>, usize), Error> {
    // Only running pods count here, so a selector's usual five minutes are enough for their owners.
    let text = promql::fill(&queries.replicas(), "5m", "5m");
    let fetched = fetcher
        .survey
        .fetch(server, [text], grid, Tail::Refetch, None);
    let replicas = fetched.await?.into_values().next().unwrap_or_default();
    if let Some(why) = &replicas.refusal {
        return Err(Error::Invalid(format!(
            "`kubernetes`: the query for workloads failed: {why}"
        )));
    }
    let last = |values: &Vec<f64>| values.iter().rposition(|value| !value.is_nan());
    match replicas.series.values().filter_map(last).max() {
        Some(present) => Ok((replicas, present)),
        None => Err(Error::Invalid(format!(
            "`kubernetes`: the window holds no running pod of a workload; check `namespaces`, and \
             that kube-state-metrics gives {} and kube_replicaset_owner",
            ["kube_pod_status_phase", "kube_pod_owner"]
                .map(|it| queries.select(it, ""))
                .join(", ")
        ))),
    }
}

/// Workloads of the same name in two clusters would be added up.
async fn check_one_cluster(server: &Server, queries: &Queries, at: f64) -> Result<(), Error> {
    let found = server.instant(&queries.clusters(), at).await?;
    let names = found.iter().map(|each| each.metric.get("cluster"));
    match names.filter(|name| !name.is_empty()).collect::<Vec<_>>()[..] {
        [first, second, ..] => Err(Error::Invalid(format!(
            "`kubernetes`: the server holds several clusters, such as `{first}` and `{second}`; \
             give each a system, with `selector: {{cluster: {first}}}` under this key"
        ))),
        _ => Ok(()),
    }
}
