//! Servers other than Prometheus. VictoriaMetrics is the real one. The others are a real
//! Prometheus behind a stand-in that has the statuses and words of their source code.

use serde_json::json;

use super::support::{History, Prometheus, Request, Response, Server, assert_near};
use super::{END, RUNTIME, config, invalid, observe, prometheus, reader, unavailable};
use crate::observations::Observations;
use crate::source::{Error, Sources};

const SYSTEM: &str = "window: 1h, step: 1m, rate_interval: 1m, trend: {enabled: false},
    classes: [{name: all, throughput: 'sum(rate(requests_total[$rate_interval]))'}]";

fn history(rate: impl FnMut(f64) -> f64) -> String {
    let mut history = History::new(END as u64, 7200, 15);
    history.counter("requests_total", rate).text()
}

fn stand_in(
    real: &Prometheus,
    answer: impl Fn(&Request) -> Option<Response> + Send + Sync + 'static,
) -> Server {
    let url = real.url.clone();
    Server::start(move |request| answer(request).unwrap_or_else(|| request.forward(&url)))
}

fn execution(error: &str) -> String {
    json!({"status": "error", "errorType": "execution", "error": error}).to_string()
}

fn ask(url: &str) -> Result<Observations, Error> {
    observe(&mut reader(&prometheus(url), SYSTEM), Some(END))
}

#[track_caller]
fn assert_whole(outcome: Result<Observations, Error>) {
    let rates: Vec<_> = outcome.unwrap().classes[0].throughput.values().collect();
    assert_eq!(rates.len(), 60);
    rates.iter().for_each(|rate| assert_near(*rate, 50.0, 1e-9));
}

fn span(request: &Request) -> Option<f64> {
    let field = |name| request.field(name)?.parse::<f64>().ok();
    Some(field("end")? - field("start")?)
}

#[test]
fn each_wording_for_too_much_gets_a_shorter_range() {
    let real = Prometheus::with_history(&history(|_| 50.0));
    let wordings = [
        "exceeded the maximum allowed (limit: 9 chunks) (err-mimir-max-estimated-chunks-per-query)",
        "the maximum number of chunks (limit: 9 chunks) (err-mimir-max-chunks-per-query)",
        "the maximum number of series (limit: 9 series) (err-mimir-max-series-per-query)",
        "expanding series: the query hit the max number of series limit (limit: 9 series)",
        "rpc error: code = Aborted desc = exceeded series limit: limit 9 violated (got 12)",
        "the number of matching timeseries exceeds 9; either narrow down the search",
        "timeout exceeded during query execution: 30.000 seconds",
    ];
    let frontend = "the query time range exceeds the limit (query length: 1h, limit: 30m)";
    let answers = wordings.map(|words| (422, execution(words)));
    for (status, body) in answers.into_iter().chain([(400, frontend.to_owned())]) {
        let server = stand_in(&real, move |request| {
            (span(request)? > 1800.0).then(|| Response::new(status, &body))
        });
        assert_whole(ask(&server.url));
    }
}

#[test]
fn a_422_is_an_outage_or_a_bad_query_by_its_words() {
    let answering = |words: &str| {
        let body = execution(words);
        let server = Server::start(move |_| Response::new(422, &body));
        ask(&server.url)
    };
    for words in [
        "proxy Series(): rpc error: code = Unavailable desc = connection refused",
        "proxy Series(): rpc error: code = Aborted desc = receive series from a store: EOF",
        "timeout exceeded during query execution: 30.000 seconds",
    ] {
        unavailable(answering(words), words);
    }
    invalid(
        answering("many-to-many matching not allowed"),
        "many-to-many",
    );
}

#[test]
fn a_server_that_refuses_other_servers_fields_gets_none_again() {
    let real = Prometheus::with_history(&history(|_| 50.0));
    let google = stand_in(&real, |request| {
        let message = "Invalid JSON payload received. Unknown name \"partial_response\"";
        let error =
            json!({"error": {"code": 400, "message": message, "status": "INVALID_ARGUMENT"}});
        let extra = ["partial_response", "nocache", "max_source_resolution"];
        let has_extra = extra.iter().any(|name| request.field(name).is_some());
        has_extra.then(|| Response::new(400, error.to_string()))
    });
    let mut reader = reader(&prometheus(&google.url), SYSTEM);
    assert_whole(observe(&mut reader, Some(END - 60.0)));
    assert_whole(observe(&mut reader, Some(END)));
    let refused = |request: &Request| request.field("partial_response").is_some();
    assert_eq!(google.requests().into_iter().filter(refused).count(), 1);
}

#[test]
fn a_post_that_a_gateway_refuses_is_sent_as_a_get() {
    let real = Prometheus::with_history(&history(|_| 50.0));
    for status in [403, 405, 501] {
        let gateway = stand_in(&real, move |request| {
            (request.method == "POST").then(|| Response::new(status, ""))
        });
        let mut reader = reader(&prometheus(&gateway.url), SYSTEM);
        assert_whole(observe(&mut reader, Some(END - 60.0)));
        assert_whole(observe(&mut reader, Some(END)));
        let posts = gateway
            .requests()
            .into_iter()
            .filter(|it| it.method == "POST");
        assert_eq!(posts.count(), 1);
    }
}

#[test]
fn an_info_among_the_warnings_does_not_mean_missing_data() {
    let real = Prometheus::with_history(&history(|_| 50.0));
    let url = real.url.clone();
    let thanos = Server::start(move |request| {
        let info = json!(["PromQL info: metric might not be a counter"]);
        request.forward(&url).edited(|body| body["warnings"] = info)
    });
    let mut reader = reader(&prometheus(&thanos.url), SYSTEM);
    let warnings = observe(&mut reader, Some(END)).unwrap().warnings;
    assert!(!warnings.concat().contains("missing"), "{warnings:?}");
    assert_whole(observe(&mut reader, Some(END)));
    let again = thanos
        .requests()
        .into_iter()
        .rfind(|it| it.body.contains("requests_total"));
    assert!(span(&again.unwrap()).unwrap() < 600.0);
}

#[test]
fn the_trend_reads_downsampled_data_and_says_when_it_is_short() {
    let mut history = History::new(END as u64, 10 * 86_400, 60);
    let real = Prometheus::with_history(&history.counter("requests_total", |_| 50.0).text());
    let url = real.url.clone();
    // Raw blocks last two days.
    let thanos = Server::start(move |request| {
        let is_raw = request
            .field("max_source_resolution")
            .is_none_or(|it| it == "0s");
        request.forward(&url).edited(|body| {
            if let Some(values) = body
                .pointer_mut("/data/result/0/values")
                .and_then(|it| it.as_array_mut())
            {
                values.retain(|point| !is_raw || point[0].as_f64() > Some(END - 2.0 * 86_400.0));
            }
        })
    });
    let read = |window: &str| {
        let system = SYSTEM
            .replace("enabled: false", window)
            .replace("interval: 1m", "interval: 4m");
        observe(&mut reader(&prometheus(&thanos.url), &system), Some(END)).unwrap()
    };
    let week = read("window: 7d");
    assert_eq!(week.warnings, [""; 0]);
    assert!(END - week.trend.unwrap().times[0] > 6.9 * 86_400.0);
    assert_eq!(
        thanos.requests()[0].field("max_source_resolution").unwrap(),
        "0s"
    );
    let warnings = read("window: 28d").warnings.concat();
    assert!(warnings.contains("10 days of the 28 days"), "{warnings}");
}

#[test]
fn victoria_metrics_false_zero_is_a_gap() {
    let in_gap = |elapsed| (5000.0..5900.0).contains(&elapsed);
    let real =
        Prometheus::victoria_metrics(&history(|at| if in_gap(at) { f64::NAN } else { 50.0 }));
    let throughput = &ask(&real.url).unwrap().classes[0].throughput;
    assert!((43..=47).contains(&throughput.values().count()));
    assert!(throughput.values().all(|rate| rate > 0.0));
}

#[test]
fn each_server_is_named() {
    let named = |url: &str| {
        let sources = Sources::new(&config(&prometheus(url), SYSTEM));
        RUNTIME.block_on(sources.identify()).remove("main").unwrap()
    };
    let real = Prometheus::with_history("");
    assert!(named(&real.url).unwrap().starts_with("Prometheus 2."));
    let victoria = Prometheus::victoria_metrics(&history(|_| 1.0));
    assert_eq!(named(&victoria.url).unwrap(), "VictoriaMetrics");

    let build = json!({"version": "1.2.3", "revision": "abc", "goVersion": "go1.24"});
    let mut mimir = build.clone();
    mimir["application"] = json!("Grafana Mimir");
    for (build, other_page, name) in [
        (mimir, "", Some("Mimir 1.2.3")),
        (build.clone(), "/api/v1/stores", Some("Thanos 1.2.3")),
        (build, "", Some("Cortex 1.2.3")),
        (json!({}), "", None),
    ] {
        let page = json!({"status": "success", "data": build}).to_string();
        let server = Server::start(move |request| {
            let has_it = request.path.ends_with("buildinfo") || request.path == other_page;
            Response::new(if has_it { 200 } else { 404 }, &page)
        });
        assert_eq!(named(&server.url).as_deref(), name);
    }
}
