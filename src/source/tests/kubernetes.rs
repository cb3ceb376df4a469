//! Clusters that the shop of the end-to-end tests does not cover, each through a real server.

use super::support::{History, Prometheus, Server, assert_near};
use super::{END, invalid, observe, prometheus, read, reader};
use crate::observations::{Observations, Series, StationSignals};

const SYSTEM: &str = "window: 1h, step: 1m, trend: {enabled: false}, kubernetes: {}";
const GIB: f64 = 1_073_741_824.0;

/// One namespace, whose containers each use a millisecond of CPU for a request.
struct Cluster(History);

impl Cluster {
    fn new() -> Self {
        Self(History::new(END as u64, 4200, 15))
    }

    fn fact(&mut self, series: &str, value: f64) -> &mut Self {
        self.0
            .gauge(&series.replacen('{', r#"{namespace="n","#, 1), |_| value);
        self
    }

    fn rate(&mut self, series: &str, rate: f64) -> &mut Self {
        self.0
            .counter(&series.replacen('{', r#"{namespace="n","#, 1), |_| rate);
        self
    }

    /// With one pod, named NAME-0, that has a limit of two cores.
    fn workload(&mut self, kind: &str, name: &str, rate: f64) -> &mut Self {
        let pod = format!(r#"pod="{name}-0""#);
        let owner = format!(r#"owner_kind="{kind}",owner_name="{name}""#);
        if ["Deployment", "Rollout"].contains(&kind) {
            self.fact(
                &format!(
                    r#"kube_pod_owner{{{pod},owner_kind="ReplicaSet",owner_name="{name}-1"}}"#
                ),
                1.0,
            )
            .fact(
                &format!(r#"kube_replicaset_owner{{replicaset="{name}-1",{owner}}}"#),
                1.0,
            );
        } else {
            self.fact(&format!("kube_pod_owner{{{pod},{owner}}}"), 1.0);
        }
        let container = format!(r#"{pod},container="server""#);
        self.fact(
            &format!(r#"kube_pod_status_phase{{{pod},phase="Running"}}"#),
            1.0,
        )
        .fact(
            &format!(r#"kube_pod_container_resource_limits{{{container},resource="cpu"}}"#),
            2.0,
        )
        .rate(
            &format!("container_cpu_usage_seconds_total{{{container}}}"),
            rate / 1e3,
        )
    }

    fn serving(&mut self, kind: &str, name: &str, rate: f64) -> &mut Self {
        let counter = format!(r#"http_request_duration_seconds_count{{pod="{name}-0"}}"#);
        self.workload(kind, name, rate).rate(&counter, rate)
    }

    fn systems(&self) -> Vec<(String, Observations)> {
        systems(&Prometheus::with_history(&self.0.text()))
    }
}

fn systems(real: &Prometheus) -> Vec<(String, Observations)> {
    let readings = read(&mut reader(&prometheus(&real.url), SYSTEM), Some(END));
    readings
        .into_iter()
        .map(|it| (it.name, it.observations.unwrap()))
        .collect()
}

fn last(series: &Series) -> f64 {
    series.values().last().unwrap()
}

/// Asserts each station's name, its requests for this system, and those for others.
#[track_caller]
fn assert_flows(system: &Observations, expected: &[(&str, f64, f64)]) {
    let names: Vec<_> = system.stations.iter().map(|it| it.name.as_str()).collect();
    assert_eq!(names, expected.iter().map(|it| it.0).collect::<Vec<_>>());
    for (station, (_, own, others)) in system.stations.iter().zip(expected) {
        assert_near(last(station.throughput.as_ref().unwrap()), *own, 1e-3);
        assert_near(
            station.other_throughput.as_ref().map_or(0.0, last),
            *others,
            1e-3,
        );
    }
}

#[test]
fn each_kind_of_workload_is_found_and_a_pod_scraped_twice_counts_once() {
    let mut cluster = Cluster::new();
    for kind in ["DaemonSet", "Deployment", "Job", "Rollout", "StatefulSet"] {
        let name = kind.to_lowercase();
        let again =
            format!(r#"http_request_duration_seconds_count{{pod="{name}-0",job="headless"}}"#);
        cluster.serving(kind, &name, 40.0).rate(&again, 40.0);
    }
    cluster
        .workload("Deployment", "worker", 1.0)
        .serving("Deployment", "probed", 0.2);
    let history = cluster.0.text();
    for real in [
        Prometheus::with_history(&history),
        Prometheus::victoria_metrics(&history),
    ] {
        let systems = systems(&real);
        let names: Vec<_> = systems
            .iter()
            .map(|(name, _)| &name["app/n/".len()..])
            .collect();
        assert_eq!(names, ["daemonset", "deployment", "rollout", "statefulset"]);
        for (_, system) in &systems {
            assert_near(last(&system.classes[0].throughput), 40.0, 1e-9);
            assert_eq!(
                (last(&system.stations[0].servers), system.missing.len()),
                (2.0, 0)
            );
        }
        let mut reader = reader(&prometheus(&real.url), SYSTEM);
        read(&mut reader, Some(END));
        let left_out: Vec<_> = reader
            .left_out()
            .iter()
            .map(|it| (&*it.name, &it.lacks[..10]))
            .collect();
        assert_eq!(
            left_out,
            [
                ("app/n/probed", "only a ste"),
                ("app/n/worker", "no request")
            ]
        );
    }
}

#[test]
fn a_pod_whose_replica_set_has_no_known_owner_is_not_lost() {
    let mut cluster = Cluster::new();
    let rule = r#"namespace_workload_pod:kube_pod_owner:relabel{pod="b-1-0",workload="b",workload_type="deployment"}"#;
    cluster
        .serving("ReplicaSet", "a-1", 40.0)
        .serving("ReplicaSet", "b-1", 40.0)
        .fact(rule, 1.0);
    let systems = cluster.serving("Deployment", "c", 40.0).systems();
    assert_eq!(
        systems.iter().map(|it| &*it.0).collect::<Vec<_>>(),
        ["app/n/a-1", "app/n/b", "app/n/c"]
    );
}

/// `a` calls `b` and `c`, which both call `d`. So does `e`. `b` calls `a` back.
const CALLS: [(&str, &str, f64); 8] = [
    ("outside", "a", 100.0),
    ("outside", "e", 30.0),
    ("a", "b", 50.0),
    ("a", "c", 200.0),
    ("b", "a", 25.0),
    ("b", "d", 50.0),
    ("c", "d", 20.0),
    ("e", "d", 30.0),
];

#[test]
fn each_mesh_gives_the_forced_flows_through_a_diamond_and_a_cycle() {
    type Edge = fn(&str, &str) -> String;
    let istio: Edge = |from, to| {
        format!(
            r#"istio_requests_total{{reporter="destination",source_workload_namespace="n",source_workload="{from}",destination_workload_namespace="n",destination_workload="{to}"}}"#
        )
    };
    let linkerd: Edge = |from, to| {
        format!(
            r#"response_total{{direction="outbound",pod="{from}-0",dst_namespace="n",dst_deployment="{to}"}}"#
        )
    };
    let traces: Edge = |from, to| {
        format!(r#"traces_service_graph_request_total{{client="{from}",server="{to}"}}"#)
    };
    for (edge, sampled) in [(istio, 1.0), (linkerd, 1.0), (traces, 0.1)] {
        let mut cluster = Cluster::new();
        cluster.rate(r#"response_latency_ms_count{direction="outbound"}"#, 1.0);
        for name in ["a", "b", "c", "d", "e"] {
            let inbound = CALLS.iter().filter(|(_, to, _)| *to == name);
            cluster.serving("Deployment", name, inbound.map(|call| call.2).sum());
        }
        for (from, to, rate) in CALLS {
            cluster.rate(&edge(from, to), sampled * rate);
        }
        let systems = cluster.systems();
        let (a, e) = (&systems[0].1, &systems[4].1);
        assert_near(last(&a.classes[0].throughput), 100.0, 1e-3);
        assert_flows(
            a,
            &[
                ("a", 125.0, 0.0),
                ("b", 50.0, 0.0),
                ("c", 200.0, 0.0),
                ("d", 70.0, 30.0),
            ],
        );
        assert_flows(e, &[("e", 30.0, 0.0), ("d", 30.0, 70.0)]);
    }
}

#[test]
fn an_ingress_is_followed_through_its_service_to_the_pods() {
    let mut cluster = Cluster::new();
    for (name, ip, requests) in [
        (
            "a",
            "10.0.0.1",
            r#"nginx_ingress_controller_requests{exported_namespace="n",exported_service="to-a"}"#,
        ),
        (
            "b",
            "10.0.0.2",
            r#"traefik_service_requests_total{exported_service="n-to-b-80@kubernetes"}"#,
        ),
    ] {
        cluster
            .workload("Deployment", name, 40.0)
            .rate(requests, 40.0)
            .fact(
                &format!(r#"kube_pod_info{{pod="{name}-0",pod_ip="{ip}"}}"#),
                1.0,
            )
            .fact(
                &format!(r#"kube_endpoint_address{{endpoint="to-{name}",ip="{ip}"}}"#),
                1.0,
            );
    }
    // It has the Service's name, and is not behind it.
    let systems = cluster.workload("Deployment", "to-a", 1.0).systems();
    assert_eq!(
        systems.iter().map(|it| &*it.0).collect::<Vec<_>>(),
        ["app/n/a", "app/n/b"]
    );
    assert_near(last(&systems[1].1.classes[0].throughput), 40.0, 1e-9);
}

#[test]
fn memory_a_native_sidecar_and_the_nodes_room_are_read() {
    let mut cluster = Cluster::new();
    let (main, sidecar) = (
        r#"pod="a-0",container="server""#,
        r#"pod="a-0",container="mesh-proxy""#,
    );
    cluster
        .serving("Deployment", "a", 40.0)
        .fact(
            &format!("container_memory_working_set_bytes{{{main}}}"),
            GIB,
        )
        .fact(
            &format!(r#"kube_pod_container_resource_limits{{{main},resource="memory"}}"#),
            4.0 * GIB,
        )
        .rate(
            &format!("container_cpu_usage_seconds_total{{{sidecar}}}"),
            0.5,
        )
        .fact(
            &format!(r#"kube_pod_init_container_resource_limits{{{sidecar},resource="cpu"}}"#),
            0.75,
        );
    for (resource, request, sizes) in [
        ("cpu", 1.0, [8.0, 2.5]),
        ("memory", GIB, [4.0 * GIB, 64.0 * GIB]),
    ] {
        let labels = format!(r#"resource="{resource}",node"#);
        cluster.fact(
            &format!(r#"kube_pod_container_resource_requests{{{main},{labels}="0"}}"#),
            request,
        );
        for (node, size) in sizes.into_iter().enumerate() {
            cluster.fact(
                &format!(r#"kube_node_status_allocatable{{{labels}="{node}"}}"#),
                size,
            );
        }
    }
    let system = cluster.systems().remove(0).1;
    let [main, sidecar]: &[StationSignals; 2] = system.stations[..].try_into().unwrap();
    // The first node has memory for four, and the second has cores for two.
    assert_eq!(main.pods.schedulable_replicas, Some(6.0));
    assert_eq!(
        (&*sidecar.name, last(&sidecar.servers)),
        ("a/mesh-proxy", 0.75)
    );
    let memory = &system.resources[0];
    assert_eq!(
        (&*memory.name, last(&memory.used) / last(&memory.limit)),
        ("memory", 0.25)
    );
}

#[test]
fn workloads_that_only_share_the_days_rise_are_not_taken_to_call_each_other() {
    let mut cluster = Cluster::new();
    for (name, seed, scale) in [
        ("door", 1, 100.0),
        ("follower", 1, 30.0),
        ("stranger", 2, 50.0),
    ] {
        let (mut swings, mut own) = (
            fastrand::Rng::with_seed(seed),
            fastrand::Rng::with_seed(scale as u64),
        );
        let rate =
            |at: f64| scale * (1.0 + at / 1000.0) * (1.0 + 0.2 * swings.f64() + 0.03 * own.f64());
        let series = |part| {
            format!(r#"http_request_duration_seconds_{part}{{namespace="n",pod="{name}-0"}}"#)
        };
        cluster.workload("Deployment", name, scale);
        cluster
            .0
            .counter(&series("count"), rate)
            .counter(&series("sum"), |_| scale / 100.0);
    }
    let systems = cluster.systems();
    let stations = |at: usize| {
        systems[at]
            .1
            .stations
            .iter()
            .map(|it| &*it.name)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        [0, 1, 2].map(stations),
        [&["door", "follower"][..], &["follower"], &["stranger"]]
    );
    assert!(systems[0].1.warnings.concat().contains("taken to call"));
}

#[test]
fn the_number_of_queries_does_not_grow_with_the_cluster() {
    let counts = [2, 40].map(|workloads| {
        let mut cluster = Cluster::new();
        for number in 0..workloads {
            cluster.serving("Deployment", &format!("w{number}"), 40.0);
        }
        let real = Prometheus::with_history(&cluster.0.text());
        let url = real.url.clone();
        let proxy = Server::start(move |request| request.forward(&url));
        assert_eq!(
            read(&mut reader(&prometheus(&proxy.url), SYSTEM), Some(END)).len(),
            workloads
        );
        proxy.requests().len()
    });
    assert_eq!(counts[0], counts[1]);
}

#[test]
fn one_reader_follows_workloads_as_they_come_and_go() {
    let mut cluster = Cluster::new();
    let history = cluster
        .serving("Deployment", "old", 40.0)
        .serving("Deployment", "new", 40.0)
        .0
        .text();
    let is_alive = |line: &&str| match line.rsplit(' ').next().unwrap().parse::<f64>() {
        Ok(time) => line.contains("old") == (time < END - 1800.0),
        Err(_) => true,
    };
    let history: Vec<_> = history.lines().filter(is_alive).collect();
    let real = Prometheus::with_history(&(history.join("\n") + "\n"));
    let mut reader = reader(&prometheus(&real.url), SYSTEM);
    for (at, name) in [(END - 1900.0, "app/n/old"), (END, "app/n/new")] {
        let names: Vec<_> = read(&mut reader, Some(at))
            .into_iter()
            .map(|it| it.name)
            .collect();
        assert_eq!(names, [name]);
    }
}

#[test]
fn two_clusters_are_not_added_up_and_an_empty_one_says_what_it_needs() {
    let one = Cluster::new().serving("StatefulSet", "a", 40.0).0.text();
    let named = |name: &str| one.replace('{', &format!(r#"{{cluster="{name}","#));
    let real = Prometheus::with_history(&(named("east").replace("# EOF\n", "") + &named("west")));
    let ask = |keys: &str| {
        let system = SYSTEM.replace("kubernetes: {}", &format!("kubernetes: {keys}"));
        observe(&mut reader(&prometheus(&real.url), &system), Some(END))
    };
    invalid(ask("{}"), "several clusters");
    invalid(ask("{namespaces: [other]}"), "kube-state-metrics");
    let east = ask("{namespaces: n, selector: {cluster: east}}").unwrap();
    assert_near(last(&east.classes[0].throughput), 40.0, 1e-9);
}
