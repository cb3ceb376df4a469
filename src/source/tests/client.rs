//! The Prometheus client, with faults injected by a proxy before a real server.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use serde_json::json;

use super::support::{History, Prometheus, Request, Response, Server, assert_near, free_address};
use super::{END, invalid, observe, prometheus, reader, unavailable};
use crate::observations::Observations;
use crate::source::Error;

const SYSTEM: &str = "window: 1h, step: 1m, rate_interval: 1m, trend: {enabled: false},
    classes: [{name: all, throughput: 'sum(load)'}]";

/// Four hours of `load`, whose value is its own Unix time, and a counter at 50 a second.
fn history() -> String {
    let mut history = History::new(END as u64, 14_400, 15);
    history.gauge("load", |elapsed| END - 14_400.0 + elapsed);
    history.counter("requests_total", |_| 50.0);
    history.text()
}

/// A proxy that answers as `fault` says, given a request and the real server's answer to it.
fn proxy(
    fault: impl Fn(&Request, Response) -> Response + Send + Sync + 'static,
) -> (Server, Prometheus) {
    let real = Prometheus::with_history(&history());
    let url = real.url.clone();
    (
        Server::start(move |request| fault(request, request.forward(&url))),
        real,
    )
}

fn ask(url: &str) -> Result<Observations, Error> {
    observe(&mut reader(&prometheus(url), SYSTEM), Some(END))
}

#[track_caller]
fn assert_whole(observations: &Observations, steps: usize) {
    assert_eq!(observations.times.len(), steps);
    let values: Vec<_> = observations.classes[0].throughput.values().collect();
    assert_eq!(values, observations.times);
}

fn steps_asked(request: &Request) -> f64 {
    let field = |name| request.field(name).unwrap().parse::<f64>().unwrap();
    (field("end") - field("start")) / field("step") + 1.0
}

#[test]
fn a_long_range_is_split_under_the_point_limit() {
    let (proxy, _real) = proxy(|_, answer| answer);
    let system = SYSTEM
        .replace("1h, step: 1m", "4h, step: 1s")
        .replace("sum(load)", "time()");
    let observations = observe(&mut reader(&prometheus(&proxy.url), &system), Some(END));
    assert_whole(&observations.unwrap(), 14_400);
    let asked: Vec<_> = proxy.requests().iter().map(steps_asked).collect();
    assert_eq!(asked, [10_000.0, 4400.0]);
}

#[test]
fn a_range_with_too_many_samples_is_halved() {
    let real = Prometheus::start(&history(), "{}", &["--query.max-samples=40"]);
    assert_whole(&ask(&real.url).unwrap(), 60);
    let never_fits = SYSTEM.replace("sum(load)", "avg_over_time(load[1h])");
    let outcome = observe(&mut reader(&prometheus(&real.url), &never_fits), Some(END));
    invalid(outcome, "too many samples");
}

#[test]
fn a_refresh_asks_only_for_new_points_and_the_tail() {
    let (proxy, _real) = proxy(|_, answer| answer);
    let mut reader = reader(&prometheus(&proxy.url), SYSTEM);
    for end in [END - 600.0, END - 300.0, END - 300.0] {
        assert_whole(&observe(&mut reader, Some(end)).unwrap(), 60);
    }
    // Going back in time, or further ahead than the window, leaves nothing to keep.
    for end in [END - 7200.0, END] {
        assert_whole(&observe(&mut reader, Some(end)).unwrap(), 60);
    }
    let asked: Vec<_> = proxy.requests().iter().map(steps_asked).collect();
    assert_eq!(asked, [60.0, 8.0, 3.0, 60.0, 60.0]);
}

#[test]
fn points_that_arrive_late_are_picked_up() {
    let (proxy, _real) = proxy(|request, answer| match request.number {
        0 => answer.edited(|body| {
            let values = body["data"]["result"][0]["values"].as_array_mut();
            values.unwrap().truncate(40);
        }),
        _ => answer,
    });
    let mut reader = reader(&prometheus(&proxy.url), SYSTEM);
    let lagging = observe(&mut reader, Some(END)).unwrap();
    assert_eq!(lagging.classes[0].throughput.values().count(), 40);
    assert_whole(&observe(&mut reader, Some(END)).unwrap(), 60);
}

#[test]
fn passing_faults_are_retried_and_retry_after_is_obeyed() {
    let (proxy, _real) = proxy(|request, mut answer| match request.number {
        0 => Response::new(429, "slow down").with("retry-after", 2),
        1 => Response::new(502, "<html>Bad Gateway</html>"),
        2 => {
            let length = answer.body.len();
            answer.body.truncate(length / 2);
            answer.with("content-length", length)
        }
        _ => answer,
    });
    assert_whole(&ask(&proxy.url).unwrap(), 60);
    let requests = proxy.requests();
    assert_eq!(requests.len(), 4);
    assert!(requests[1].received - requests[0].received >= Duration::from_secs(2));
}

#[test]
fn a_long_pause_is_kept_without_holding_up_the_read() {
    let date = "Fri, 01 Jan 2100 00:00:00 GMT";
    let server = Server::start(move |_| Response::new(429, "").with("retry-after", date));
    let mut reader = reader(&prometheus(&server.url), SYSTEM);
    for _ in 0..2 {
        unavailable(observe(&mut reader, Some(END)), "Retry-After");
    }
    assert_eq!(server.requests().len(), 1);
}

#[test]
fn an_outage_ends_without_a_new_reader() {
    let down = Arc::new(AtomicBool::new(false));
    let is_down = down.clone();
    let (proxy, _real) = proxy(move |_, answer| match is_down.load(Ordering::SeqCst) {
        true => Response::new(503, "no healthy upstream"),
        false => answer,
    });
    let mut reader = reader(&prometheus(&proxy.url), SYSTEM);
    observe(&mut reader, Some(END - 600.0)).unwrap();
    down.store(true, Ordering::SeqCst);
    unavailable(
        observe(&mut reader, Some(END - 300.0)),
        "503 Service Unavailable",
    );
    down.store(false, Ordering::SeqCst);
    assert_whole(&observe(&mut reader, Some(END)).unwrap(), 60);
    let asked: Vec<_> = proxy.requests().iter().map(steps_asked).collect();
    assert_eq!(asked, [60.0, 8.0, 8.0, 8.0, 8.0, 13.0]);
}

#[test]
fn a_server_that_times_out_gets_shorter_ranges() {
    let (proxy, _real) = proxy(|request, answer| {
        let error = json!({"status": "error", "errorType": "timeout", "error": "query timed out"});
        match steps_asked(request) > 30.0 {
            true => Response::new(503, error.to_string()),
            false => answer,
        }
    });
    assert_whole(&ask(&proxy.url).unwrap(), 60);
}

#[test]
fn a_range_that_never_arrives_is_fetched_in_parts_over_the_next_refreshes() {
    let (proxy, _real) = proxy(|request, answer| match request.number {
        0 | 2 => Response::new(400, "the gateway gave up"),
        _ => answer,
    });
    let mut reader = reader(&prometheus(&proxy.url), SYSTEM);
    for _ in 0..2 {
        unavailable(observe(&mut reader, Some(END)), "gave up");
    }
    assert_whole(&observe(&mut reader, Some(END)).unwrap(), 60);
    let asked: Vec<_> = proxy.requests().iter().map(steps_asked).collect();
    assert_eq!(asked, [60.0, 30.0, 30.0, 30.0]);
}

#[test]
fn silence_and_a_closed_port_are_outages() {
    let silent = Server::start(|_| {
        std::thread::sleep(Duration::from_secs(30));
        Response::new(200, "")
    });
    let source = format!("prometheus: {{url: '{}', timeout: 300ms}}", silent.url);
    unavailable(
        observe(&mut reader(&source, SYSTEM), Some(END)),
        "timed out after 300ms",
    );
    assert!(silent.requests().len() <= 1);
    unavailable(ask(&free_address()), "cannot reach");
}

#[test]
fn a_login_page_is_named() {
    let server = Server::start(|_| Response::new(200, "\n<!DOCTYPE html><form>Sign in</form>"));
    unavailable(ask(&server.url), "HTML page; if that is a login page");
}

#[test]
fn doubtful_answers_are_reported_and_not_kept() {
    let (proxy, _real) = proxy(|request, answer| match request.number {
        0 => answer.edited(|body| body["warnings"] = json!(["store 2 is down"])),
        1 => answer,
        _ => answer.edited(|body| body["isPartial"] = json!(true)),
    });
    let mut reader = reader(&prometheus(&proxy.url), SYSTEM);
    let warnings = observe(&mut reader, Some(END)).unwrap().warnings;
    assert!(warnings[0].contains("store 2 is down"), "{warnings:?}");
    assert_eq!(observe(&mut reader, Some(END)).unwrap().warnings, [""; 0]);
    assert_eq!(steps_asked(&proxy.requests()[1]), 60.0);
    unavailable(observe(&mut reader, Some(END)), "partial response");
}

#[test]
fn queries_in_flight_are_capped() {
    let counts = Arc::new([AtomicUsize::new(0), AtomicUsize::new(0)]);
    let seen = counts.clone();
    let (proxy, _real) = proxy(move |_, answer| {
        let [now, most] = &*seen;
        most.fetch_max(now.fetch_add(1, Ordering::SeqCst) + 1, Ordering::SeqCst);
        std::thread::sleep(Duration::from_millis(100));
        now.fetch_sub(1, Ordering::SeqCst);
        answer
    });
    let stations: Vec<_> = (1..9)
        .map(|n| format!("{{name: s{n}, busy: 'vector({n})'}}"))
        .collect();
    let system = format!("{SYSTEM}, stations: [{}]", stations.join(", "));
    let source = format!("prometheus: {{url: '{}', max_concurrency: 2}}", proxy.url);
    observe(&mut reader(&source, &system), Some(END)).unwrap();
    assert!(counts[1].load(Ordering::SeqCst) <= 2);
}

#[test]
fn a_path_prefix_and_a_trailing_slash_work() {
    let real = Prometheus::start(&history(), "{}", &["--web.route-prefix=/metrics/prom"]);
    assert_whole(&ask(&format!("{}/metrics/prom//", real.url)).unwrap(), 60);
    unavailable(ask(&real.url), "check the URL's path");
}

#[test]
fn a_failing_trend_costs_only_the_trend() {
    let (proxy, _real) = proxy(|request, answer| match request.field("step").as_deref() {
        Some("3600") if request.number < 2 => Response::new(400, "range too long"),
        _ => answer,
    });
    let system = SYSTEM.replace("enabled: false", "step: 1h");
    let mut reader = reader(&prometheus(&proxy.url), &system);
    let first = observe(&mut reader, Some(END)).unwrap();
    assert!(first.trend.is_none() && first.warnings[0].contains("range too long"));
    let trend = observe(&mut reader, Some(END)).unwrap().trend.unwrap();
    assert_eq!(trend.throughput.values().collect::<Vec<_>>(), trend.times);
    assert_eq!(trend.times.last(), Some(&END));
}

#[test]
fn the_rate_interval_follows_the_scrape_interval() {
    let real = Prometheus::with_history(&history());
    let system = "window: 10m, step: 10s,
        classes: [{name: all, throughput: 'rate(requests_total[$rate_interval])'}]";
    let observations = observe(&mut reader(&prometheus(&real.url), system), Some(END)).unwrap();
    assert_eq!(observations.averaged_over, 60.0);
    let rates: Vec<_> = observations.classes[0].throughput.values().collect();
    assert_eq!(rates.len(), 60);
    rates
        .into_iter()
        .for_each(|rate| assert_near(rate, 50.0, 1e-9));
}
