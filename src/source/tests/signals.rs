//! From answers to observations: `by`, `for_each`, histograms, and answers of the wrong shape.

use super::support::{History, Prometheus, assert_near};
use super::{END, invalid, observe, prometheus, read, reader};
use crate::observations::Series;

const HOUR: &str = "window: 1h, step: 1m";

fn server(fill: impl FnOnce(&mut History)) -> Prometheus {
    let mut history = History::new(END as u64, 7200, 15);
    fill(&mut history);
    Prometheus::with_history(&history.text())
}

/// `value` from `start` seconds into the history, and no sample before.
fn from(start: f64, value: f64) -> impl Fn(f64) -> f64 {
    move |elapsed| if elapsed < start { f64::NAN } else { value }
}

fn last(series: &Series) -> f64 {
    series.values().next_back().unwrap()
}

#[test]
fn by_keeps_the_largest_and_gathers_the_rest() {
    let routes = [
        ("/a", 100.0, 0.01),
        ("/b", 50.0, 0.02),
        ("/c", 30.0, 0.1),
        ("other", 10.0, 0.5),
        ("/idle", 0.0, 0.0),
    ];
    let real = server(|history| {
        for (route, rate, time) in routes {
            let name = |part| format!("http_request_duration_seconds_{part}{{route=\"{route}\"");
            let born = if route == "/b" { 4500.0 } else { 0.0 };
            history.counter(&(name("count") + "}"), from(born, rate));
            history.counter(&(name("sum") + "}"), from(born, rate * time));
            history.counter(&(name("bucket") + ",le=\"0.1\"}"), from(born, rate / 2.0));
            history.counter(&(name("bucket") + ",le=\"+Inf\"}"), from(born, rate));
        }
    });
    let system =
        format!("{HOUR}, classes: [{{name: all, preset: http, by: route, top: 2, users: 95}}]");
    let observations = observe(&mut reader(&prometheus(&real.url), &system), Some(END)).unwrap();
    let [a, b, other] = &observations.classes[..] else {
        panic!("{:?}", observations.classes);
    };
    assert_eq!([&a.name, &b.name, &other.name], ["/a", "/b", "other"]);
    assert_eq!(b.throughput.get(0), Some(0.0));
    assert_near(last(&b.throughput), 50.0, 1e-6);
    assert_near(last(&other.throughput), 40.0, 1e-6);
    assert_near(
        last(other.response_time.as_ref().unwrap()),
        (3.0 + 5.0) / 40.0,
        1e-6,
    );
    assert_near(last(&other.histogram[0].rate), 20.0, 1e-6);
    assert_near(last(other.users.as_ref().unwrap()), 20.0, 1e-6);
}

#[test]
fn for_each_makes_systems_that_come_go_and_fail_alone() {
    let real = server(|history| {
        history.gauge("x{service=\"old\"}", |t| {
            if t < 1800.0 { 1.0 } else { f64::NAN }
        });
        history.gauge("x{service=\"a\\\"}\"}", |_| 2.0);
        history.gauge("x{service=\"new\"}", from(5400.0, 3.0));
        history.gauge("u{service=\"old\"}", |_| 0.1);
        history.gauge("u{service=\"a\\\"}\"}", |_| 0.25);
    });
    let system = format!(
        "{HOUR}, for_each: service, labels: {{team: t}}, classes: [{{name: all, throughput: x}}],
        stations: [{{name: cpu, utilization: u, servers: 'vector(4)'}}]"
    );
    let new_reader = || reader(&prometheus(&real.url), &system);
    let names = |reader: &mut _, at| -> Vec<_> {
        read(reader, Some(at))
            .into_iter()
            .map(|each| each.name)
            .collect()
    };
    let mut shard = new_reader().only(|name| name == "app/old");
    assert_eq!(names(&mut shard, END - 3600.0), ["app/old"]);
    let mut reader = new_reader();
    assert_eq!(names(&mut reader, END - 3600.0), ["app/a\"}", "app/old"]);

    let [a, new] = <[_; 2]>::try_from(read(&mut reader, Some(END))).unwrap();
    assert_eq!([&a.labels["service"], &a.labels["team"]], ["a\"}", "t"]);
    let station = &a.observations.unwrap().stations[0];
    assert_eq!(last(station.busy.as_ref().unwrap()), 1.0);
    invalid(new.observations, "`u` has no series with {service=\"new\"}");

    drop(real);
    assert_eq!(names(&mut reader, END), ["app/a\"}", "app/new"]);
}

#[test]
fn answers_of_the_wrong_shape_are_refused_with_their_query() {
    let real = server(|history| {
        history
            .gauge("x{pod=\"a\"}", |_| 1.0)
            .gauge("x{pod=\"b\"}", |_| 2.0);
    });
    for (keys, class, cause) in [
        (
            "",
            "throughput: x",
            "`x` returns 2 series where one is needed: {__name__=\"x\", pod=\"a\"}",
        ),
        ("", "throughput: 'sum(y)'", "`sum(y)` returned no data"),
        ("", "throughput: 'sum(x) / 0'", "returned no data"),
        ("", "throughput: '-sum(x)'", "is mostly negative"),
        ("", "throughput: 'sum(x'", "`sum(x` failed"),
        (
            "",
            "throughput: 'sum(x)', by: pod",
            "keep it with sum by (pod)",
        ),
        (
            "",
            "throughput: 'sum(x)', histogram: 'sum(x)'",
            "keep that label with sum by (le)",
        ),
        (
            "for_each: pod,",
            "throughput: 'sum(x)'",
            "keep it with sum by (pod)",
        ),
    ] {
        let system = format!("{HOUR}, {keys} classes: [{{name: all, {class}}}]");
        invalid(
            observe(&mut reader(&prometheus(&real.url), &system), Some(END)),
            cause,
        );
    }
}

#[test]
fn gaps_stay_gaps_and_a_young_series_loses_its_first_low_readings() {
    let real = server(|history| {
        let outage = 6000.0..6600.0;
        let rate = |t| {
            if t < 5410.0 || outage.contains(&t) {
                f64::NAN
            } else {
                100.0
            }
        };
        history.counter("requests_total", rate);
    });
    let system = format!(
        "{HOUR}, rate_interval: 2m,
        classes: [{{name: all, throughput: 'rate(requests_total[$rate_interval])', users: '2 * 3'}}]"
    );
    let observations = observe(&mut reader(&prometheus(&real.url), &system), Some(END)).unwrap();
    let class = &observations.classes[0];
    assert_eq!(observations.times[0], END - 7200.0 + 5580.0);
    assert_near(class.throughput.get(0).unwrap(), 100.0, 1e-9);
    assert_eq!(class.throughput.get(12), None);
    assert_eq!(last(class.users.as_ref().unwrap()), 6.0);
}

#[test]
fn a_bucket_that_was_respelled_is_one_bucket() {
    let real = server(|history| {
        history.counter("h{le=\"1\"}", |t| if t < 5400.0 { 8.0 } else { f64::NAN });
        history.counter("h{le=\"1.0\"}", from(5400.0, 8.0));
        history
            .counter("h{le=\"10\"}", |_| 9.0)
            .counter("h{le=\"2\"}", |_| 8.5);
        history.counter("h{le=\"+Inf\"}", |_| 10.0);
    });
    let system =
        format!("{HOUR}, classes: [{{name: all, throughput: '10', histogram: 'rate(h[1m])'}}]");
    let observations = observe(&mut reader(&prometheus(&real.url), &system), Some(END)).unwrap();
    let buckets = &observations.classes[0].histogram;
    let bounds: Vec<_> = buckets.iter().map(|each| each.upper_bound).collect();
    assert_eq!(bounds, [1.0, 2.0, 10.0, f64::INFINITY]);
    assert_eq!(
        [0, 59].map(|step| buckets[0].rate.get(step)),
        [Some(8.0); 2]
    );
}
