//! What a Kubernetes cluster and a shard cost, on Linux: `cargo bench --bench cluster`.
//! `docs/kubernetes.md` and `docs/operations.md` have the figures.

#[path = "fleet/services.rs"]
mod services;
#[path = "../tests/it/support/mod.rs"]
mod support;
#[path = "fleet/usage.rs"]
mod usage;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use support::{Folder, History, Process, Prometheus, Server, free_address, get, loadcast_command};

const WINDOW: u64 = 6 * 3600;
/// The workloads of each namespace, and which of them calls each.
const CALLERS: [Option<usize>; 5] = [None, Some(0), Some(0), Some(1), Some(3)];
const PODS: usize = 2;

fn main() {
    println!("| workloads | requests | CPU (s) | Prometheus's CPU (s) | ratio | peak (MB) | ok |");
    println!("|--:|--:|--:|--:|--:|--:|--:|");
    for workloads in [50, 500] {
        let server = Prometheus::with_history(&cluster(workloads));
        let pass = first_refresh(&server, "0/1", |url| {
            format!(
                "interval: 1h\nsources: {{main: {{prometheus: {{url: '{url}', timeout: 10m}}}}}}\n\
                 systems: [{{name: cluster, kubernetes: {{}}, window: 6h, step: 1m, forecast: {{load: [2]}}}}]"
            )
        });
        println!(
            "| {workloads} | {} | {:.1} | {:.1} | {:.1} | {:.0} | {} |",
            pass.requests,
            pass.ours,
            pass.theirs,
            pass.ours / pass.theirs,
            pass.megabytes,
            pass.ok
        );
    }

    let server = Prometheus::with_history(&services::services(history(), 1000, false));
    let [whole, part] = ["0/1", "0/4"]
        .map(|shard| first_refresh(&server, shard, |url| services::config(url, 60, "1h")));
    println!(
        "\nOne of four shards of 1,000 systems fetches {:.0} % of the bytes, for {:.0} % of \
         Prometheus's CPU.",
        100.0 * part.bytes as f64 / whole.bytes as f64,
        100.0 * part.theirs / whole.theirs
    );
}

fn history() -> History {
    History::new(jiff::Timestamp::now().as_second() as u64, WINDOW + 600, 60)
}

/// Deployments with Istio's metrics, whose load swings between a fifth and three fifths of their limits.
fn cluster(workloads: usize) -> String {
    let (mut history, mut random) = (history(), fastrand::Rng::with_seed(1));
    for number in 0..workloads {
        let (group, member) = (number / CALLERS.len(), number % CALLERS.len());
        let share = |t: f64| 0.4 + 0.2 * (group as f64 + t / 3000.0).sin();
        let (rate, demand) = (|t| 200.0 * share(t), 0.005);
        let namespace = format!(r#"namespace="n{group}""#);
        let owner = format!(r#"owner_kind="Deployment",owner_name="w{member}""#);
        history.gauge(
            &format!(r#"kube_replicaset_owner{{{namespace},replicaset="w{member}-1",{owner}}}"#),
            |_| 1.0,
        );
        for pod in 0..PODS {
            let pod = format!(r#"{namespace},pod="w{member}-1-{pod}""#);
            for series in [
                format!(
                    r#"kube_pod_owner{{{pod},owner_kind="ReplicaSet",owner_name="w{member}-1"}}"#
                ),
                format!(r#"kube_pod_status_phase{{{pod},phase="Running"}}"#),
                format!(
                    r#"kube_pod_container_resource_limits{{{pod},container="app",resource="cpu"}}"#
                ),
                format!(
                    r#"kube_pod_container_resource_requests{{{pod},container="app",resource="cpu"}}"#
                ),
            ] {
                history.gauge(&series, |_| 1.0);
            }
            let mut noise = || 0.95 + 0.1 * random.f64();
            let cpu = format!(r#"container_cpu_usage_seconds_total{{{pod},container="app"}}"#);
            history.counter(&cpu, |t| (0.02 + rate(t) * demand) * noise());
            let caller =
                CALLERS[member].map_or("unknown".to_owned(), |caller| format!("w{caller}"));
            let hop = format!(
                r#"{{{pod},reporter="destination",source_workload_namespace="n{group}",source_workload="{caller}",destination_workload_namespace="n{group}",destination_workload="w{member}"}}"#
            );
            let time = |t: f64| tiers_from(member) * 1e3 * demand / (1.0 - share(t));
            history.counter(&format!("istio_requests_total{hop}"), rate);
            history.counter(
                &format!("istio_request_duration_milliseconds_count{hop}"),
                rate,
            );
            history.counter(
                &format!("istio_request_duration_milliseconds_sum{hop}"),
                |t| rate(t) * time(t) * noise(),
            );
        }
    }
    history.text()
}

/// A workload and all that it calls.
fn tiers_from(member: usize) -> f64 {
    let callees = (0..CALLERS.len()).filter(|callee| CALLERS[*callee] == Some(member));
    1.0 + callees.map(tiers_from).sum::<f64>()
}

struct Refresh {
    requests: usize,
    bytes: usize,
    /// CPU seconds.
    ours: f64,
    theirs: f64,
    megabytes: f64,
    ok: usize,
}

/// A daemon's first refresh, through a proxy that counts.
fn first_refresh(server: &Prometheus, shard: &str, config: impl Fn(&str) -> String) -> Refresh {
    let (url, bytes) = (server.url.clone(), Arc::new(AtomicUsize::new(0)));
    let counted = bytes.clone();
    let proxy = Server::start(move |request| {
        let answer = request.forward(&url);
        counted.fetch_add(answer.body.len(), Ordering::Relaxed);
        answer
    });
    let cpu = |process: &Process| usage::cpu_seconds(&process.id().to_string(), 11);
    let (folder, address, before) = (Folder::default(), free_address(), cpu(&server.process));
    let config = folder.write("loadcast.yaml", config(&proxy.url));
    let flags = [
        "run", "--config", &config, "--listen", &address, "--shard", shard,
    ];
    let daemon = Process::start(loadcast_command().args(flags));
    while get(&format!("http://{address}/-/ready")).is_none() {
        assert!(
            usage::megabytes(daemon.id(), "VmHWM").is_some(),
            "the daemon has exited"
        );
        std::thread::sleep(std::time::Duration::from_millis(200));
    }
    let gauges = get(&format!("http://{address}/metrics")).unwrap();
    let is_ok = |line: &&str| line.starts_with("loadcast_model_ok") && line.ends_with(" 1");
    Refresh {
        requests: proxy.requests().len(),
        bytes: bytes.load(Ordering::Relaxed),
        ours: cpu(&daemon),
        theirs: cpu(&server.process) - before,
        megabytes: usage::megabytes(daemon.id(), "VmHWM").unwrap(),
        ok: gauges.lines().filter(is_ok).count(),
    }
}
