//! Presets and `init`: against the real programs where they can run here, and otherwise against
//! series with the names that their exporters document.

use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use serde_json::Value;

use crate::support::{
    EVERY_FAULT, Folder, History, Process, Prometheus, Response, Run, SHOP_END, Server, Shop,
    assert_near, conda_program, eventually, free_address, http, loadcast, program, recording,
    succeed,
};

const END: u64 = 1_700_002_800;

fn check_online(config: &str, flags: &[&str]) -> Run {
    let folder = Folder::default();
    let path = folder.write("loadcast.yaml", config);
    loadcast(
        &[
            &["check", "--online", "--output", "json", "--config", &path],
            flags,
        ]
        .concat(),
    )
}

fn config(real: &Prometheus, system: &str) -> String {
    let url = &real.url;
    format!("sources: {{main: {{prometheus: {{url: '{url}'}}}}}}\nsystems: [{{name: a, {system}}}]")
}

/// The report on the first system, once each of its signals has a few points.
fn once_measured(config: &str) -> Value {
    eventually("every signal to have points", || {
        let report = check_online(config, &[]).json();
        let signals = report["systems"][0]["signals"].as_array()?;
        let measured = signals
            .iter()
            .filter(|signal| {
                !["errors", "threads_per_core"]
                    .iter()
                    .any(|it| signal["signal"] == *it)
            })
            .all(|signal| signal["points"].as_u64() >= Some(4));
        (report["ok"] == true && measured).then(|| report["systems"][0].clone())
    })
}

/// The least and the most that a signal was, given as `class throughput` or `station busy`.
#[track_caller]
fn range(system: &Value, signal: &str) -> (f64, f64) {
    let (role, name) = signal.split_once(' ').unwrap();
    let mut signals = system["signals"].as_array().unwrap().iter();
    let found = signals
        .find(|each| each["signal"] == name && each["owner"].as_str().unwrap().starts_with(role));
    let found = found.unwrap_or_else(|| panic!("no {signal} in {system}"));
    (
        found["min"].as_f64().unwrap(),
        found["max"].as_f64().unwrap(),
    )
}

#[test]
fn haproxy_and_node_exporter() {
    const SERVICE_TIME: f64 = 0.05;
    let backend = Server::start(|_| {
        std::thread::sleep(Duration::from_secs_f64(SERVICE_TIME));
        Response::new(200, "ok")
    });
    let ([front, stats, node], folder) = ([(); 3].map(|()| free_address()), Folder::default());
    let settings = format!(
        "global\n maxconn 100\ndefaults\n mode http\n timeout client 1m\n timeout server 1m\n \
         timeout connect 1m\nfrontend front\n bind {front}\n default_backend shop\n\
         backend shop\n server one {} maxconn 8\n\
         frontend stats\n bind {stats}\n http-request use-service prometheus-exporter\n",
        backend.address
    );
    let mut haproxy = program("haproxy");
    haproxy.args(["-db", "-f", &folder.write("haproxy.cfg", settings)]);
    let _haproxy = Process::start(&mut haproxy).serving(&format!("http://{stats}/metrics"));
    let mut exporter = program("prometheus-node-exporter");
    exporter.args([
        "--collector.disable-defaults",
        "--collector.cpu",
        "--web.listen-address",
        &node,
    ]);
    let _exporter = Process::start(&mut exporter).serving(&format!("http://{node}/metrics"));
    let real = Prometheus::scraping(&[("proxy", &stats), ("node", &node)], "500ms");

    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::SeqCst);
        }
    }
    let stopped = AtomicBool::new(false);
    std::thread::scope(|threads| {
        let _stop = Stop(&stopped);
        for _ in 0..6 {
            threads.spawn(|| {
                let client = http();
                while !stopped.load(Ordering::SeqCst) {
                    client
                        .get(format!("http://{front}"))
                        .send()
                        .unwrap()
                        .text()
                        .unwrap();
                }
            });
        }
        let system = |station: &str| {
            let class = "{name: all, preset: haproxy, selector: {proxy: shop}}";
            let system = format!("window: 1m, step: 1s, classes: [{class}], stations: [{station}]");
            once_measured(&config(&real, &system))
        };
        // Six users who never pause bound everything from above, however busy the machine.
        let proxy = system("{name: slots, preset: haproxy, selector: {proxy: shop}}");
        assert!((5.0..2.0 * 6.0 / SERVICE_TIME).contains(&range(&proxy, "class throughput").1));
        assert!((0.9 * SERVICE_TIME..1.0).contains(&range(&proxy, "class response_time").0));
        assert!((1.0..=6.0).contains(&range(&proxy, "station busy").1));
        assert_eq!(range(&proxy, "station servers"), (8.0, 8.0));

        let host = system("{name: cpu, preset: node_cpu, selector: {job: node}}");
        let stat = std::fs::read_to_string("/proc/stat").unwrap();
        let cores = stat.lines().filter(|line| line.starts_with("cpu")).count() as f64 - 1.0;
        assert_eq!(range(&host, "station servers"), (cores, cores));
        assert!(range(&host, "station busy").0 <= 1.5 * cores);

        let written = loadcast(&["init", "--prometheus", &real.url]).exits(0);
        let written = written
            .says("- name: shop")
            .says("\n        preset: node_cpu");
        assert_eq!(
            written.stdout.matches("\n        preset: haproxy").count(),
            2
        );
        once_measured(&written.stdout);
    });
}

#[test]
fn postgres_exporter() {
    let (folder, [address, exporter_address]) =
        (Folder::default(), [(); 2].map(|()| free_address()));
    let (data, port) = (folder.path("data"), address.rsplit(':').next().unwrap());
    // PostgreSQL refuses to run as root.
    let is_root = std::fs::metadata(folder.path("")).unwrap().uid() == 0;
    let unprivileged = |name: &str| {
        let mut command = program(name);
        if is_root {
            chown(folder.path(""), Some(65_534), Some(65_534)).unwrap();
            command.uid(65_534).gid(65_534);
        }
        command.current_dir(folder.path(""));
        command
    };
    succeed(unprivileged("initdb").args([
        "--no-sync",
        "--no-locale",
        "-A",
        "trust",
        "-U",
        "test",
        &data,
    ]));
    let flags = ["-D", &data, "-h", "127.0.0.1", "-p", port, "-k", ""];
    let mut postgres = Process::start(unprivileged("postgres").args(flags));
    postgres.wait_for_log("ready to accept connections");
    let connection = format!("postgresql://test@{address}/postgres?sslmode=disable");
    // A session reports its statistics only if it has touched a table.
    let script = folder.write("work.sql", "select pg_sleep(0.05) from pg_am limit 1;");
    let flags = ["-n", "-c", "3", "-T", "150", "-f", &script, &connection];
    let load = Process::start(program("pgbench").args(flags));
    let mut exporter = program("prometheus-postgres-exporter");
    exporter.env("DATA_SOURCE_NAME", &connection);
    exporter.args(["--web.listen-address", &exporter_address]);
    let _exporter =
        Process::start(&mut exporter).serving(&format!("http://{exporter_address}/metrics"));
    let real = Prometheus::scraping(&[("db", &exporter_address)], "1s");

    let entry = "{name: db, preset: postgres, selector: {datname: postgres}}";
    let system = format!(
        "window: 1m, step: 2s, classes: [{entry}], stations: [{entry}],
        resources: [{{name: sessions, preset: postgres_connections}}]"
    );
    let system = once_measured(&config(&real, &system));
    // Three sessions that sleep 50 ms at a time, and the exporter's own quick queries.
    assert!(
        (20.0..200.0).contains(&range(&system, "class throughput").1),
        "{system}"
    );
    assert!(
        (0.015..0.5).contains(&range(&system, "class response_time").1),
        "{system}"
    );
    assert!(
        (1.0..8.0).contains(&range(&system, "station in_flight").1),
        "{system}"
    );
    assert_eq!(range(&system, "resource limit"), (100.0, 100.0));
    assert!(
        (3.0..8.0).contains(&range(&system, "resource used").1),
        "{system}"
    );
    let written = loadcast(&["init", "--prometheus", &real.url])
        .exits(0)
        .says("preset: postgres_connections");
    once_measured(&written.stdout);
    drop(load);
    postgres.signal("INT");
    postgres.wait();
}

#[test]
fn node_exporters_resources() {
    let address = free_address();
    let mut exporter = program("prometheus-node-exporter");
    exporter.args([
        "--collector.disable-defaults",
        "--collector.meminfo",
        "--collector.filesystem",
    ]);
    exporter.args([
        "--collector.filesystem.fs-types-exclude=^$",
        "--web.listen-address",
        &address,
    ]);
    let _exporter = Process::start(&mut exporter).serving(&format!("http://{address}/metrics"));
    let real = Prometheus::scraping(&[("node", &address)], "500ms");
    let stat = |format: &str| {
        let figures = succeed(std::process::Command::new("stat").args(["-f", "-c", format, "/"]));
        figures
            .split_whitespace()
            .map(|it| it.parse::<f64>().unwrap())
            .product::<f64>()
    };
    let meminfo = std::fs::read_to_string("/proc/meminfo").unwrap();
    let memory = 1024.0
        * meminfo
            .split_whitespace()
            .nth(1)
            .unwrap()
            .parse::<f64>()
            .unwrap();
    for (keys, limit) in [
        ("node_filesystem, selector: {mountpoint: /}", stat("%b %S")),
        ("node_inodes, selector: {mountpoint: /}", stat("%c")),
        ("node_memory", memory),
    ] {
        // Some filesystems have no fixed number of inodes.
        if limit > 0.0 {
            let system = format!("window: 1m, step: 1s, resources: [{{name: a, preset: {keys}}}]");
            let system = once_measured(&config(&real, &system));
            assert_near(range(&system, "resource limit").1, limit, 0.05);
            assert!((1.0..limit).contains(&range(&system, "resource used").1));
        }
    }
    let written = loadcast(&["init", "--prometheus", &real.url]).exits(0);
    once_measured(
        &written
            .says("preset: node_filesystem")
            .says("preset: node_memory")
            .stdout,
    );
}

#[test]
fn traefik() {
    let Some(mut traefik) = conda_program("traefik") else {
        return;
    };
    let backend = Server::start(|request| {
        std::thread::sleep(Duration::from_millis(50));
        Response::new([200, 503][request.number % 2], "")
    });
    let ([front, stats], folder) = ([(); 2].map(|()| free_address()), Folder::default());
    let routes = serde_json::json!({"http": {
        "routers": {"all": {"rule": "PathPrefix(`/`)", "service": "shop"}},
        "services": {"shop": {"loadBalancer": {"servers": [{"url": backend.url}]}}},
    }});
    traefik.args([
        &format!("--entrypoints.web.address={front}"),
        &format!("--entrypoints.traefik.address={stats}"),
        &format!(
            "--providers.file.filename={}",
            folder.write("routes.yaml", routes.to_string())
        ),
        "--metrics.prometheus=true",
        "--global.checknewversion=false",
    ]);
    let _traefik = Process::start(&mut traefik).serving(&format!("http://{stats}/metrics"));
    let real = Prometheus::scraping(&[("proxy", &stats)], "500ms");
    let class = "{name: all, preset: traefik, selector: {service: shop@file}}";
    let config = config(&real, &format!("window: 1m, step: 1s, classes: [{class}]"));
    let system = eventually("failures to be counted", || {
        (0..20).for_each(|_| drop(http().get(format!("http://{front}")).send()));
        let system = check_online(&config, &[]).json()["systems"][0].take();
        let has_points = |signal: &Value| signal["points"].as_u64() >= Some(4);
        system["signals"]
            .as_array()?
            .iter()
            .all(has_points)
            .then_some(system)
    });
    let (all, failed) = (
        range(&system, "class throughput").1,
        range(&system, "class errors").1,
    );
    assert!(
        all < 30.0 && (0.3..0.7).contains(&(failed / all)),
        "{system}"
    );
    assert!((0.045..1.0).contains(&range(&system, "class response_time").0));
}

#[test]
fn kubernetes_cpu_and_ingress_nginx_read_a_cluster_with_every_fault() {
    let real = Prometheus::with_history(&Shop::new(&format!("hours=1, {EVERY_FAULT}"), "").history);
    let read = |container: &str| {
        let system = format!(
            "window: 30m, classes: [{{name: a, preset: ingress_nginx, selector: {{namespace: shop}}}}],
            stations: [{{name: b, preset: kubernetes_cpu, selector: {{namespace: shop, container: {container}}}}}]"
        );
        let run = check_online(&config(&real, &system), &["--at", &SHOP_END.to_string()]);
        run.exits(0).json()["systems"][0].take()
    };
    // At night there are 80 requests a second, and each makes two of 2.5 ms at four pods.
    let catalog = read("catalog");
    assert_near(range(&catalog, "class throughput").0, 80.0, 0.1);
    assert_near(range(&catalog, "station busy").0, 0.4 + 4.0 * 0.02, 0.1);
    for signal in ["station servers", "station replicas", "station max_servers"] {
        assert_eq!(range(&catalog, signal), (4.0, 4.0));
    }
    assert_near(
        range(&read("frontend"), "station max_servers").0,
        12.0,
        1e-9,
    );
}

/// Each class gets 40 requests a second of 25 ms from 10 users, and each station has 2 of its
/// 4 servers busy. Every 999 is a series that its preset must leave out.
fn documented_series() -> String {
    let mut history = History::new(END, 1800, 15);
    let counters = r#"
        k6_http_reqs_total{testid="t"} 40
        locust_requests_num_requests{job="l",name="/"} 40
        locust_requests_num_requests{job="l",name="Aggregated"} 999
        http_request_duration_seconds_count{job="h"} 40
        http_request_duration_seconds_sum{job="h"} 1
        http_server_request_duration_seconds_count{job="o"} 40
        http_server_request_duration_seconds_sum{job="o"} 1
        http_server_requests_seconds_count{job="s",uri="/{id}"} 40
        http_server_requests_seconds_sum{job="s",uri="/{id}"} 1
        http_server_requests_seconds_count{job="s",uri="/actuator/health"} 999
        istio_requests_total{reporter="destination"} 30
        istio_requests_total{reporter="waypoint"} 10
        istio_requests_total{reporter="source"} 999
        istio_request_duration_milliseconds_count{reporter="destination"} 40
        istio_request_duration_milliseconds_sum{reporter="destination"} 1000
        nginx_ingress_controller_requests{ingress="i"} 40
        nginx_ingress_controller_request_duration_seconds_count{ingress="i"} 40
        nginx_ingress_controller_request_duration_seconds_sum{ingress="i"} 1
        grpc_server_handled_total{grpc_type="unary",grpc_code="OK"} 36
        grpc_server_handled_total{grpc_type="unary",grpc_code="Internal"} 4
        grpc_server_handled_total{grpc_type="bidi_stream"} 999
        grpc_server_handled_total{grpc_type="unary",grpc_service="grpc.health.v1.Health"} 999
        grpc_server_handling_seconds_count{grpc_type="unary"} 40
        grpc_server_handling_seconds_sum{grpc_type="unary"} 1
        response_total{direction="inbound",classification="success"} 36
        response_total{direction="inbound",classification="failure"} 4
        response_total{direction="inbound",target_port="4191"} 999
        response_total{direction="outbound"} 999
        response_latency_ms_count{direction="inbound"} 40
        response_latency_ms_sum{direction="inbound"} 1000
        envoy_cluster_upstream_rq_completed{envoy_cluster_name="e"} 40
        envoy_cluster_upstream_rq_xx{envoy_cluster_name="e",envoy_response_code_class="5"} 4
        envoy_cluster_upstream_rq_xx{envoy_cluster_name="e",envoy_response_code_class="2"} 36
        envoy_cluster_upstream_rq_time_count{envoy_cluster_name="e"} 40
        envoy_cluster_upstream_rq_time_sum{envoy_cluster_name="e"} 1000
        container_cpu_usage_seconds_total{container="app"} 2
        container_cpu_usage_seconds_total{container="POD"} 999
        container_cpu_usage_seconds_total{pod="whole"} 999
        hikaricp_connections_usage_seconds_sum{job="s",pool="p"} 2
        hikaricp_connections_usage_seconds_count{job="s",pool="p"} 80
        node_disk_io_time_seconds_total{device="sda"} 0.5
        node_disk_io_time_seconds_total{device="loop0"} 999"#;
    let gauges = r#"
        k6_vus{testid="t"} 10
        locust_users{job="l"} 10
        kube_pod_container_resource_limits{container="app",resource="cpu"} 4
        kube_pod_container_resource_limits{container="app",resource="memory"} 999
        container_memory_working_set_bytes{container="app"} 333
        container_memory_working_set_bytes{container="POD"} 999
        kubelet_volume_stats_capacity_bytes{persistentvolumeclaim="large"} 1000
        kubelet_volume_stats_available_bytes{persistentvolumeclaim="large"} 800
        kubelet_volume_stats_capacity_bytes{persistentvolumeclaim="full"} 10
        kubelet_volume_stats_available_bytes{persistentvolumeclaim="full"} 1
        jvm_gc_live_data_size_bytes{job="s"} 30
        jvm_gc_max_data_size_bytes{job="s"} 100
        pg_database_size_bytes{datname="a"} 30
        pg_database_size_bytes{datname="b"} 20
        hikaricp_connections_max{job="s",pool="p"} 4
        tomcat_threads_busy_threads{job="s"} 2
        tomcat_threads_config_max_threads{job="s"} 4"#;
    for (lines, is_counter) in [(counters, true), (gauges, false)] {
        for (series, value) in lines.lines().filter_map(|line| line.trim().split_once(' ')) {
            let value = |_| value.parse().unwrap();
            match is_counter {
                true => history.counter(series, value),
                false => history.gauge(series, value),
            };
        }
    }
    history.text()
}

#[test]
fn the_other_presets_avoid_their_exporters_traps() {
    let real = Prometheus::with_history(&documented_series());
    let timed = &[("class throughput", 40.0), ("class response_time", 0.025)][..];
    let failing = &[("class errors", 4.0)][..];
    let closed = &[("class throughput", 40.0), ("class users", 10.0)][..];
    let pool = &[("station busy", 2.0), ("station servers", 4.0)][..];
    for (class, station, expected) in [
        ("k6", "tomcat", [closed, pool]),
        ("locust", "hikari", [closed, pool]),
        ("http", "kubernetes_cpu", [timed, pool]),
        ("otel_http", "node_disk", [timed, &[("station busy", 0.5)]]),
        (
            "spring_http",
            "hikari",
            [timed, &[("station throughput", 80.0)]],
        ),
        ("istio", "tomcat", [timed, &[("station replicas", 1.0)]]),
        ("grpc", "tomcat", [timed, failing]),
        ("linkerd", "tomcat", [timed, failing]),
        ("envoy", "tomcat", [timed, failing]),
        ("ingress_nginx", "tomcat", [timed, pool]),
    ] {
        let system = format!(
            "window: 10m, step: 1m, classes: [{{name: a, preset: {class}}}],
            stations: [{{name: b, preset: {station}}}]"
        );
        let run = check_online(&config(&real, &system), &["--at", &END.to_string()]).exits(0);
        for (signal, value) in expected.concat() {
            assert_near(range(&run.json()["systems"][0], signal).1, value, 1e-6);
        }
    }
    for (keys, used) in [
        ("kubernetes_memory", 333.0),
        ("kubernetes_volume", 900.0),
        ("jvm_heap", 30.0),
        ("postgres_size, limit: 100", 50.0),
    ] {
        let system = format!("window: 10m, step: 1m, resources: [{{name: a, preset: {keys}}}]");
        let run = check_online(&config(&real, &system), &["--at", &END.to_string()]).exits(0);
        assert_near(
            range(&run.json()["systems"][0], "resource used").1,
            used,
            1e-9,
        );
    }
    loadcast(&["init", "--prometheus", &real.url, "--at", &END.to_string()])
        .exits(0)
        .says("preset: kubernetes_volume")
        .says("`limit` of the resource preset `postgres_size`")
        .says("preset: k6")
        .says("# Also found istio_requests_total (class preset `istio`)");
}

#[test]
fn init_writes_a_working_config_for_a_history_that_has_ended() {
    let shop = recording("shop");
    let real = Prometheus::with_history(&shop.history);
    let later = shop.ends.parse::<jiff::Timestamp>().unwrap().as_second() + 7200;
    let written = loadcast(&[
        "init",
        "--prometheus",
        &real.url,
        "--at",
        &later.to_string(),
    ])
    .exits(0)
    .says("# Found http_request_duration_seconds_count")
    .says("selector: {job: db}")
    .says("step: 10s");
    let with_users = written.stdout.replace("# think_time", "think_time");
    assert_ne!(with_users, written.stdout);
    let report = check_online(&with_users, &["--at", &shop.ends])
        .exits(0)
        .json();
    assert_eq!(range(&report["systems"][0], "station servers"), (1.0, 1.0));
}

#[test]
fn init_keeps_label_values_as_text_and_passwords_to_itself() {
    let mut history = History::new(END, 1800, 15);
    for job in [r#"a\"} #\n- b: ${HOME} $step\\"#, "true", "1"] {
        for part in ["count", "sum"] {
            history.counter(
                &format!("http_request_duration_seconds_{part}{{job=\"{job}\"}}"),
                |_| 1.0,
            );
        }
    }
    let (real, at) = (Prometheus::with_history(&history.text()), END.to_string());
    let written = loadcast(&["init", "--prometheus", &real.url, "--at", &at]).exits(0);
    let report = check_online(&written.stdout, &["--at", &at])
        .exits(0)
        .json();
    assert_eq!(report["systems"].as_array().unwrap().len(), 3);

    let url = real.url.replace("//", "//me%40home:hunter2@");
    loadcast(&["init", "--prometheus", &url, "--at", &at])
        .exits(0)
        .says("username: \"me@home\"")
        .never_says("hunter2");
    let empty = loadcast(&["init", "--prometheus", &real.url, "--at", "1000000"]).exits(1);
    assert_eq!(empty.says("http_request_duration_seconds_count").stdout, "");
}

#[test]
fn a_forecast_without_a_config_says_what_it_left_out_and_what_it_assumed() {
    let forecast = |services: u32| {
        let mut history = History::new(END, 1800, 15);
        for (service, part) in (1..=services).flat_map(|it| [(it, "count"), (it, "sum")]) {
            let series = format!("http_request_duration_seconds_{part}{{job=\"s{service}\"}}");
            history.counter(&series, |_| f64::from(service));
        }
        for mode in ["idle", "user"] {
            let series = format!("node_cpu_seconds_total{{job=\"hosts\",mode=\"{mode}\"}}");
            history.counter(&series, |_| 0.5);
        }
        let real = Prometheus::with_history(&history.text());
        loadcast(&[
            "forecast",
            "--prometheus",
            &real.url,
            "--at",
            &END.to_string(),
        ])
    };
    forecast(7).says("left out: s2, s1.").never_says("assumed");
    forecast(1)
        .says("`s1` is assumed to run on the hosts of `hosts`")
        .never_says("Also found");
}
