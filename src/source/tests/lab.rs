//! The lab recordings, whose CSV files hold what Prometheus answered when they were made.

use super::support::{Prometheus, assert_near, recording, repository};
use super::{observe, prometheus, reader};
use crate::input::parse_time;
use crate::observations::Series;

const PRESETS: &str = "window: 1h, step: 10s,
    classes: [{name: all, preset: http, by: route, users: 'sum by (route) (active_users)'}],
    stations: [{name: db, preset: node_cpu}]";

fn mean(series: &Series) -> f64 {
    series.values().sum::<f64>() / series.values().count() as f64
}

fn agrees_with_the_csv(start: fn(&str) -> Prometheus) {
    let shop = recording("shop");
    let server = start(&shop.history);
    let end = parse_time(&shop.ends).ok();
    let served = observe(&mut reader(&prometheus(&server.url), PRESETS), end).unwrap();
    let file = format!("csv: {{path: {:?}}}", repository("tests/data/lab/shop.csv"));
    let columns = "classes: [
        {name: browse, throughput: browse_throughput, response_time: browse_response_time},
        {name: report, throughput: report_throughput, response_time: report_response_time}]";
    let saved = observe(&mut reader(&file, columns), None).unwrap();

    assert_eq!((served.step, saved.step), (10.0, 10.0));
    assert_eq!(served.averaged_over, 10.0);
    assert!(served.times.len().abs_diff(saved.times.len()) <= 1);
    assert_eq!(served.classes.len(), 2);
    for (served, saved) in served.classes.iter().zip(&saved.classes) {
        assert_eq!(served.name, saved.name);
        assert_near(mean(&served.throughput), mean(&saved.throughput), 0.03);
        let times = [served, saved].map(|class| mean(class.response_time.as_ref().unwrap()));
        assert_near(times[0], times[1], 0.03);
        assert_eq!(served.histogram.len(), 13);
        assert_near(
            mean(&served.histogram[12].rate),
            mean(&served.throughput),
            1e-9,
        );
    }
    assert_eq!(mean(&served.stations[0].servers), 1.0);
}

#[test]
fn prometheus_agrees_with_the_csv() {
    agrees_with_the_csv(Prometheus::with_history);
}

#[test]
fn victoria_metrics_agrees_with_the_csv() {
    agrees_with_the_csv(Prometheus::victoria_metrics);
}
