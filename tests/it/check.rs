//! `loadcast check` and `loadcast schema`.

use crate::support::{Folder, History, Prometheus, Response, Run, Server, free_address, loadcast};

const END: u64 = 1_700_002_800;

fn check(config: &str, flags: &[&str]) -> Run {
    let folder = Folder::default();
    let path = folder.write("loadcast.yaml", config);
    loadcast(&[&["check", "--config", &path], flags].concat())
}

fn config(source: &str, class: &str, station: &str) -> String {
    format!(
        "sources:
  main: {source}
systems:
  - name: shop
    window: 1h
    step: 1m
    classes:
      - {{name: all, {class}}}
    stations:
      - {{name: db, {station}}}
"
    )
}

const RATE: &str = "throughput: 'sum(rate(requests_total[$rate_interval]))'";
const BUSY: &str = "busy: 'cpu_percent / 100'";

#[test]
fn a_bad_config_exits_2_and_names_its_fault() {
    let server = "{prometheus: {url: localhost:9090}}";
    let scrape = "{scrape: {targets: [localhost:8080]}}";
    check(&config(server, RATE, BUSY), &[])
        .exits(0)
        .says("is valid: 1 source, 1 system");
    for (source, class, cause) in [
        (
            server,
            "througput: x",
            "line 8: systems[0].classes[0]: unknown key `througput`; did you mean `throughput`?",
        ),
        (server, "preset: htpp", "did you mean `http`?"),
        (
            server,
            "throughput: 'rate(x[$interval])'",
            "unknown variable `$interval`",
        ),
        (
            server,
            "throughput: x, think_time: soon",
            "`soon` is not a duration",
        ),
        (scrape, "throughput: 'topk(3, x)'", "cannot evaluate `topk`"),
        (
            scrape,
            "throughput: 'x offset 1d'",
            "cannot evaluate `offset`",
        ),
        (
            "{prometheus: {url: '${LOADCAST_UNSET}'}}",
            RATE,
            "LOADCAST_UNSET is not set",
        ),
    ] {
        check(&config(source, class, BUSY), &[])
            .exits(2)
            .says("loadcast.yaml")
            .says(cause);
    }
    for (keys, cause) in [
        ("busy: x, busiest: y", "add `replicas`"),
        ("busy: x, replicas: 0.5", "at least 1"),
        ("busy: x, threads_per_core: 4", "must be 1 or 2"),
        ("busy: x, independent_servers: true", "needs an `scv`"),
        (
            "busy: x, scv: 9, autocorrelation: 0.2, independent_servers: true",
            "not both",
        ),
        ("busy: x, quota_period: 1ms", "at least 10ms"),
        ("busy: x, holds: db", "`holds` itself"),
        ("busy: x, holds: [dp]", "did you mean `db`?"),
    ] {
        check(&config(server, RATE, keys), &[]).exits(2).says(cause);
    }
    for (source, keys, cause) in [
        (
            server,
            "resources: [{name: a, used: x}]",
            "`used` and `limit`",
        ),
        (
            server,
            "resources: [{name: a, preset: postgres_size}]",
            "give a `limit`",
        ),
        (
            server,
            "kubernetes: {}, for_each: job",
            "finds its own `for_each`",
        ),
        (
            server,
            "kubernetes: {namespaces: ['shop-.*']}",
            "list whole names",
        ),
        (scrape, "kubernetes: {}", "needs a `prometheus` source"),
        (
            "{prometheus: {url: a, sigv4: {access_key: b}}}",
            "kubernetes: {}",
            "`secret_key`",
        ),
        (
            "{prometheus: {url: a, azuread: {}}}",
            "kubernetes: {}",
            "exactly one of",
        ),
        (
            "{prometheus: {url: a, sigv4: {}, google_iam: {}}}",
            "kubernetes: {}",
            "only one of",
        ),
    ] {
        let config = format!("sources: {{main: {source}}}\nsystems: [{{name: a, {keys}}}]");
        check(&config, &[]).exits(2).says(cause);
    }
    // Another server's dialect may allow it.
    check(&config(server, "throughput: 'sum(x'", BUSY), &[])
        .exits(0)
        .says("not PromQL");
}

#[test]
fn online_it_shows_what_came_back_and_names_the_likely_mistake() {
    let mut history = History::new(END, 7200, 30);
    history.counter("requests_total{job=\"shop\"}", |_| 50.0);
    history
        .gauge("cpu_percent", |_| 35.0)
        .gauge("latency", |_| 120.0);
    history
        .gauge("queue{pod=\"a\"}", |_| 1.0)
        .gauge("queue{pod=\"b\"}", |_| 1.0);
    let real = Prometheus::with_history(&history.text());
    let source = format!("{{prometheus: {{url: '{}'}}}}", real.url);
    let online = |class: &str, station: &str, output: &str| {
        let flags = ["--online", "--at", &END.to_string(), "--output", output];
        check(&config(&source, class, station), &flags)
    };

    online(RATE, BUSY, "table")
        .exits(0)
        .says("class `all`, throughput: 60 points in 1 series, from 50.0 to 50.0")
        .says("sum(rate(requests_total[2m]))")
        .never_says("hint")
        .never_says("warning");
    let report = online(RATE, BUSY, "json").json();
    assert_eq!(report["systems"][0]["signals"][1]["max"], 0.35);
    online(RATE, BUSY, "csv").says("shop,station `db`,busy,cpu_percent / 100,1,60,0.35,0.35,");

    let with_latency = format!("{RATE}, response_time: latency");
    for (class, station, code, hint) in [
        (
            &*with_latency,
            BUSY,
            0,
            "if that is milliseconds, divide by 1000",
        ),
        (
            RATE,
            "utilization: cpu_percent",
            0,
            "if that is percent, divide by 100",
        ),
        (
            RATE,
            "busy: cpu_percent",
            0,
            "35.0 busy servers for each that it has",
        ),
        ("throughput: 'sum(requests_total)'", BUSY, 0, "raw counter"),
        (
            "throughput: 'increase(requests_total[5m])'",
            BUSY,
            0,
            "use rate()",
        ),
        (
            "throughput: 'rate(requests_total[10s])'",
            BUSY,
            1,
            "10s is shorter than the scrape interval of 30s",
        ),
        (
            "throughput: 'rate(requests_totl[5m])'",
            BUSY,
            1,
            "did you mean `requests_total`?",
        ),
        (
            "throughput: 'rate(requests_total{job=\"x\"}[5m])'",
            BUSY,
            1,
            "labels such as {job=\"shop\"}",
        ),
        ("throughput: 'sum(x'", BUSY, 1, "parse error"),
        (
            RATE,
            "busy: queue",
            1,
            "returns 2 series where one is needed",
        ),
    ] {
        online(class, station, "table").exits(code).says(hint);
    }
}

#[test]
fn online_it_tries_scrape_targets_and_files() {
    let target = Server::start(|request| {
        Response::metrics(format!(
            "requests_total {}\ncpu_percent 35\n",
            request.number
        ))
    });
    let source = format!(
        "{{scrape: {{targets: ['{}'], interval: 200ms}}}}",
        target.url
    );
    check(&config(&source, RATE, BUSY), &["--online"])
        .exits(0)
        .says("from 0.350 to 0.350");
    check(&config(&source, RATE, "busy: absent"), &["--online"])
        .exits(1)
        .says("no data");

    let folder = Folder::default();
    let path = folder.write("history.csv", "time,x,u\n0,10,20\n60,30,60");
    let source = format!("{{csv: {{path: '{path}'}}}}");
    check(
        &config(&source, "throughput: x", "utilization: u"),
        &["--online"],
    )
    .exits(0)
    .says("2 points in 1 series, from 10.0 to 30.0")
    .says("percent");
}

#[test]
fn an_unreachable_source_exits_1_and_keeps_its_password() {
    let source = format!(
        "{{prometheus: {{url: 'http://me:hunter2@{}'}}}}",
        free_address()
    );
    check(
        &config(&source, RATE, BUSY),
        &["--online", "--log-level", "debug"],
    )
    .exits(1)
    .says("cannot reach")
    .never_says("hunter2");
}

#[test]
fn the_schema_describes_the_keys_and_allows_no_others() {
    let schema = loadcast(&["schema"]).exits(0).json();
    assert_eq!(
        schema["required"],
        serde_json::json!(["sources", "systems"])
    );
    let class = &schema["definitions"]["Class"];
    assert_eq!(class["additionalProperties"], false);
    assert_eq!(
        class["properties"]["throughput"]["description"],
        "Requests a second."
    );
}

#[test]
fn a_system_of_a_fleet_that_is_misnamed_gets_the_form_of_its_name() {
    let folder = Folder::default();
    let config = "sources: {main: {prometheus: {url: 'http://127.0.0.1:1'}}}
systems: [{name: cluster, kubernetes: {}}]";
    let config = folder.write("loadcast.yaml", config);
    loadcast(&["forecast", "--config", &config, "--system", "frontend"])
        .exits(2)
        .says("cluster/NAMESPACE/WORKLOAD");
}
