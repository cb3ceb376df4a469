//! Servers and credentials other than a plain Prometheus, through the binary.

mod clouds;

use serde_json::{Value, json};

use crate::support::{
    Folder, History, Prometheus, Response, Run, Server, loadcast, loadcast_command,
};

/// `check --online` of one query against `source`. The environment holds `variables` alone, and
/// Amazon's chain is told to ask no metadata service.
fn check(source: Value, variables: &[(&str, &str)]) -> Run {
    let folder = Folder::default();
    let class = json!({"name": "all", "throughput": "vector(7) + vector(0)"});
    let config = json!({
        "sources": {"main": {"prometheus": source}},
        "systems": [{"name": "app", "classes": [class]}],
    });
    let path = folder.write("loadcast.yaml", config.to_string());
    Run::of(
        loadcast_command()
            .args([
                "--log-level",
                "trace",
                "check",
                "--online",
                "--config",
                &path,
            ])
            .env_clear()
            .envs([
                ("HOME", folder.path("")),
                ("AWS_EC2_METADATA_DISABLED", "true".into()),
            ])
            .envs(variables.iter().copied()),
    )
}

#[test]
fn a_forecast_without_the_histogram_that_its_source_refused_is_degraded() {
    const END: u64 = 1_700_002_800;
    let rate = |at: f64| 100.0 + 50.0 * (at / 3000.0).sin();
    let mut history = History::new(END, 21_600, 60);
    history
        .counter("http_request_duration_seconds_count", rate)
        .counter("http_request_duration_seconds_sum", |at| {
            rate(at) * 0.002 / (1.0 - 0.002 * rate(at))
        })
        .counter("cpu_total", |at| 0.002 * rate(at));
    let real = Prometheus::with_history(&history.text());
    let url = real.url.clone();
    let limit = json!({"error": "the query hit the max number of series limit"}).to_string();
    let cortex = Server::start(move |request| match request.body.contains("_bucket") {
        true => Response::new(422, &limit),
        false => request.forward(&url),
    });
    for (url, status) in [(&real.url, "ok"), (&cortex.url, "degraded")] {
        let config = format!(
            "sources: {{main: {{prometheus: {{url: '{url}'}}}}}}
systems:
  - name: app
    classes: [{{name: all, preset: http}}]
    stations: [{{name: cpu, busy: 'rate(cpu_total[$rate_interval])'}}]
    objective: {{response_time: 50ms, percentile: 0.99}}"
        );
        let (folder, at) = (Folder::default(), END.to_string());
        let config = folder.write("loadcast.yaml", config);
        let system =
            &loadcast(&["forecast", "-c", &config, "--at", &at, "-o", "json"]).json()["systems"][0];
        assert_eq!(system["status"], status, "{}", system["reason"]);
        assert_eq!(
            system["reason"].to_string().contains("series limit"),
            status != "ok"
        );
    }
}
