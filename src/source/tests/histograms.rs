//! Histograms of each kind, and names with dots.

use serde_json::json;

use super::support::{History, Prometheus, Request, Response, Server, assert_near, remote_write};
use super::{END, invalid, observe, prometheus, read, reader};
use crate::observations::{ClassSignals, Observations};

fn system(class: &str) -> String {
    format!("window: 10m, step: 1m, trend: {{enabled: false}}, classes: [{{name: all, {class}}}]")
}

fn observed(url: &str, class: &str) -> Observations {
    observe(&mut reader(&prometheus(url), &system(class)), Some(END)).unwrap()
}

#[track_caller]
fn assert_buckets(class: &ClassSignals, expected: &[(f64, f64)]) {
    assert_eq!(class.histogram.len(), expected.len());
    for (bucket, (bound, rate)) in class.histogram.iter().zip(expected) {
        assert_eq!(bucket.upper_bound, *bound);
        assert_near(bucket.rate.get(9).unwrap(), *rate, 1e-9);
    }
}

#[test]
fn a_preset_reads_a_native_histogram_that_has_no_count_series() {
    let flags = [
        "--enable-feature=native-histograms",
        "--web.enable-remote-write-receiver",
    ];
    let real = Prometheus::start("", "{}", &flags);
    for name in [
        "http_request_duration_seconds",
        "http.server.request.duration",
    ] {
        // Six requests a second in (1/8, 1/4] and four in (1/4, 1/2], of 0.25 s on average.
        let points = (1..=80).map(|scrape| remote_write::Histogram {
            time: END - 1200.0 + 15.0 * scrape as f64,
            sum: 37.5 * scrape as f64,
            first_power: -2,
            counts: vec![90 * scrape, 60 * scrape],
        });
        remote_write::histograms(&real.url, name, points);
    }
    for preset in ["preset: http", "preset: otel_http"] {
        let class = &observed(&real.url, preset).classes[0];
        assert_near(class.throughput.get(9).unwrap(), 10.0, 1e-9);
        let hour = system(preset).replace("10m", "1h");
        let after_its_end = observe(
            &mut reader(&prometheus(&real.url), &hour),
            Some(END + 1800.0),
        );
        assert!(
            after_its_end.unwrap().classes[0]
                .throughput
                .values()
                .count()
                > 10
        );
        assert_near(
            class.response_time.as_ref().unwrap().get(9).unwrap(),
            0.25,
            1e-9,
        );
        assert_buckets(
            class,
            &[
                (0.125, 0.0),
                (0.25, 6.0),
                (0.5, 10.0),
                (f64::INFINITY, 10.0),
            ],
        );
    }
}

#[test]
fn a_native_histogram_keeps_its_own_bounds() {
    // Only Prometheus 3 stores custom bounds, so the API's documented form is served.
    let server = Server::start(|request| {
        let buckets = json!([
            [0, "-Inf", "0.1", "90"],
            [0, "0.1", "0.3", "9"],
            [0, "10", "+Inf", "1"]
        ]);
        let series = match request.field("query").as_deref() {
            Some("native") => json!({"histograms": [[END, {"count": "100", "buckets": buckets}]]}),
            _ => json!({"values": [[END - 540.0, "100"], [END, "100"]]}),
        };
        Response::new(
            200,
            json!({"status": "success", "data": {"result": [series]}}).to_string(),
        )
    });
    let class = &observed(&server.url, "throughput: all, histogram: native").classes[0];
    assert_buckets(
        class,
        &[
            (0.1, 90.0),
            (0.3, 99.0),
            (10.0, 99.0),
            (f64::INFINITY, 100.0),
        ],
    );
    let mut misread = reader(&prometheus(&server.url), &system("throughput: native"));
    invalid(observe(&mut misread, Some(END)), "histogram_count");
}

fn with_buckets(buckets: &[(&str, f64)]) -> String {
    let mut history = History::new(END as u64, 1800, 15);
    for (suffix, rate) in [("count", 10.0), ("sum", 2.5)].iter().chain(buckets) {
        history.counter(&format!("http_request_duration_seconds_{suffix}"), |_| {
            *rate
        });
    }
    history.text()
}

#[test]
fn victoria_metrics_ranges_become_cumulative() {
    let real = Prometheus::victoria_metrics(&with_buckets(&[
        (r#"bucket{vmrange="1.000e-01...1.136e-01"}"#, 6.0),
        (r#"bucket{vmrange="4.084e-01...4.642e-01"}"#, 4.0),
    ]));
    let expected = [
        (0.1, 0.0),
        (0.1136, 6.0),
        (0.4084, 6.0),
        (0.4642, 10.0),
        (f64::INFINITY, 10.0),
    ];
    let observations = observed(&real.url, "preset: http");
    assert_buckets(&observations.classes[0], &expected);
    assert_eq!(observations.missing, [""; 0]);
}

#[test]
fn an_optional_query_that_is_refused_is_reported() {
    let real = Prometheus::with_history(&with_buckets(&[(r#"bucket{le="+Inf"}"#, 10.0)]));
    let url = real.url.clone();
    let mimir = Server::start(move |request| match request.body.contains("_bucket") {
        true => Response::new(
            422,
            json!({"error": "(err-mimir-max-series-per-query)"}).to_string(),
        ),
        false => request.forward(&url),
    });
    let missing = observed(&mimir.url, "preset: http").missing.concat();
    assert!(missing.contains("`histogram` of class `all`") && missing.contains("max-series"));
}

#[test]
fn names_with_dots_work_in_presets_for_each_and_by() {
    let mut history = History::new(END as u64, 1800, 15);
    for (route, status, rate) in [("/a", 200, 8.0), ("/a", 503, 2.0), ("/b", 200, 5.0)] {
        let labels = format!(
            r#"{{service_DOT_name="shop",http_DOT_route="{route}",http_DOT_response_DOT_status_code="{status}"}}"#
        );
        for part in ["count", "sum"] {
            let name = format!("http_DOT_server_DOT_request_DOT_duration_{part}{labels}");
            history.counter(&name, |_| rate);
        }
    }
    // Prometheus 3's grammar in front of Prometheus 2, which holds `_DOT_` for each dot.
    let real = Prometheus::with_history(&history.text());
    let url = real.url.clone();
    let third = Server::start(move |request| {
        let query = request.field("query").unwrap();
        if promql_parser::parser::parse(&query).is_err() {
            return Response::new(400, json!({"error": "parse error"}).to_string());
        }
        let quoted = regex::Regex::new("(__name__%3D)?%22([a-z_]+(?:\\.[a-z_]+)+)%22").unwrap();
        let body = quoted.replace_all(&request.body, |found: &regex::Captures| {
            let name = found[2].replace('.', "_DOT_");
            found
                .get(1)
                .map_or(name.clone(), |_| format!("__name__%3D%22{name}%22"))
        });
        let answer = Request {
            body: body.into(),
            ..request.clone()
        }
        .forward(&url);
        Response::new(
            answer.status,
            String::from_utf8_lossy(&answer.body).replace("_DOT_", "."),
        )
    });
    let class = "preset: otel_http, selector: {service.name: shop}, by: http.route";
    let system = format!("for_each: service.name, {}", system(class));
    let reading = read(&mut reader(&prometheus(&third.url), &system), Some(END)).remove(0);
    assert_eq!(
        (&*reading.name, &*reading.labels["service_name"]),
        ("app/shop", "shop")
    );
    let busiest = &reading.observations.unwrap().classes[0];
    assert_eq!(busiest.name, "/a");
    assert_near(busiest.throughput.get(9).unwrap(), 10.0, 1e-9);
    assert_near(busiest.errors.as_ref().unwrap().get(9).unwrap(), 2.0, 1e-9);
}
