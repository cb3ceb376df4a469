//! Many targets behind one sum, and many systems behind one query.

use super::support::{History, Prometheus, Server, assert_near};
use super::{END, prometheus, read, reader};

const SYSTEM: &str = "window: 3h, step: 5m, trend: {enabled: false}, for_each: app,
    classes: [{name: all, throughput: 'sum by (app) (rate(requests_total[$rate_interval]))'}]";

#[test]
fn a_step_at_which_one_of_a_systems_targets_was_down_is_a_gap() {
    let mut history = History::new(END as u64, 14_400, 15);
    for (app, instance, down) in [
        ("flaky", "a", 0.0..0.0),
        ("flaky", "b", 7201.0..8100.0),
        ("steady", "c", 0.0..0.0),
        ("shrunk", "d", 0.0..0.0),
        ("shrunk", "e", 7201.0..f64::INFINITY),
    ] {
        let labels = format!(r#"job="web",instance="{instance}:80""#);
        history.gauge(&format!("up{{{labels}}}"), |at| {
            f64::from(!down.contains(&at))
        });
        let rate = |at| if down.contains(&at) { f64::NAN } else { 50.0 };
        history.counter(&format!(r#"requests_total{{app="{app}",{labels}}}"#), rate);
    }
    let real = Prometheus::with_history(&history.text());
    let readings = read(&mut reader(&prometheus(&real.url), SYSTEM), Some(END));
    let found: Vec<_> = readings
        .into_iter()
        .map(|it| it.observations.unwrap())
        .collect();
    let rates = |system: usize| {
        found[system].classes[0]
            .throughput
            .values()
            .collect::<Vec<_>>()
    };
    assert_eq!([0, 1, 2].map(|system| rates(system).len()), [33, 35, 36]);
    rates(0)
        .into_iter()
        .for_each(|rate| assert_near(rate, 100.0, 0.03));
    assert!(found[1].warnings[0].contains("e:80 has been down for over an hour"));
}

#[test]
fn a_shard_fetches_its_own_systems_and_gets_what_the_whole_fleet_would() {
    let mut history = History::new(END as u64, 10_800, 60);
    for app in 0..40 {
        let series = format!(r#"requests_total{{app="app.{app}"}}"#);
        history.counter(&series, |_| f64::from(app + 1));
    }
    let real = Prometheus::with_history(&history.gauge("cores", |_| 4.0).text());
    let system = format!(
        "{SYSTEM}, stations: [{{name: cpu, servers: cores,
        busy: 'sum by (app) (rate(requests_total[$rate_interval])) / 100'}}]"
    );
    let fetch = |is_own: fn(&str) -> bool, longest_query: usize| {
        let (url, (sender, sizes)) = (real.url.clone(), std::sync::mpsc::channel());
        let proxy = Server::start(move |request| {
            if request.body.len() > longest_query {
                return super::support::Response::new(414, "");
            }
            let answer = request.forward(&url);
            sender.send(answer.body.len()).unwrap();
            answer
        });
        let readings = read(
            &mut reader(&prometheus(&proxy.url), &system).only(is_own),
            Some(END),
        );
        let described = readings.iter().map(|reading| format!("{reading:?}"));
        (
            described.collect::<Vec<_>>(),
            sizes.try_iter().sum::<usize>(),
        )
    };
    let is_own = |name: &str| name.starts_with("app/app.2") && name != "app/app.2";
    let (all, whole) = fetch(|_| true, usize::MAX);
    let (own, part) = fetch(is_own, usize::MAX);
    assert_eq!(own.len(), 10);
    assert!(
        own.iter()
            .all(|reading| all.contains(reading) && reading.contains("Ok("))
    );
    assert!(3 * part < whole, "{part} of {whole}");
    assert_eq!(fetch(is_own, 300).0, own);
}

#[test]
fn a_young_fleets_trend_is_fetched_from_where_it_begins_and_loses_nothing() {
    let mut history = History::new(END as u64, 3 * 86_400, 60);
    let real = Prometheus::with_history(
        &history
            .counter(r#"requests_total{app="a"}"#, |_| 5.0)
            .text(),
    );
    let url = real.url.clone();
    let proxy = Server::start(move |request| request.forward(&url));
    let system = SYSTEM.replace("enabled: false", "window: 28d");
    let [fleet, plain] = [&system, &system.replace("for_each: app,", "")].map(|system| {
        let observations = read(&mut reader(&prometheus(&proxy.url), system), Some(END))
            .remove(0)
            .observations;
        let trend = proxy
            .requests()
            .into_iter()
            .rfind(|it| it.field("step").as_deref() == Some("900"));
        let days = (END
            - trend
                .unwrap()
                .field("start")
                .unwrap()
                .parse::<f64>()
                .unwrap())
            / 86_400.0;
        (observations.unwrap().fingerprint(), days.ceil())
    });
    assert_eq!((fleet.0, fleet.1, plain.1), (plain.0, 4.0, 28.0));
}
