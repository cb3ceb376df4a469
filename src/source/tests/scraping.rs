//! Direct scraping, beside a real Prometheus.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::support::{Prometheus, Response, Server, assert_near, eventually, wait_until};
use super::{RUNTIME, config, observe, prometheus, reader, unavailable};
use crate::config::Config;
use crate::source::{Error, Sources, now};

/// Counters at 100 and 20 a second that take 10 and 50 ms each, and 3 users.
fn target(up: Arc<AtomicBool>) -> Server {
    let start = Instant::now();
    Server::start(move |_| {
        let t = start.elapsed().as_secs_f64();
        let (a, b) = (100.0 * t, 20.0 * t);
        let page = format!(
            "n{{route=\"a\"}} {a}\nn{{route=\"b\"}} {b}\ns{{route=\"a\"}} {}\ns{{route=\"b\"}} {}\n\
             users 3\nunread 1\n",
            a * 0.01,
            b * 0.05
        );
        match up.load(Ordering::SeqCst) {
            true => Response::metrics(page),
            false => Response::new(500, "broken"),
        }
    })
}

const SYSTEM: &str = "window: 1m, step: 1s, rate_interval: 4s, classes: [{name: all, by: route,
    throughput: 'sum by (route) (rate(n[$rate_interval]))',
    response_time: 'rate(s[$rate_interval]) / rate(n[$rate_interval])',
    users: 'avg_over_time(users[$rate_interval])'}]";

fn scraping(target: &Server, interval: &str) -> Config {
    let source = format!(
        "scrape: {{targets: ['{}'], interval: {interval}}}",
        target.url
    );
    config(&source, SYSTEM)
}

fn started(sources: Sources) -> Sources {
    let _entered = RUNTIME.enter();
    sources.start_scraping();
    sources
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    crate::stats::median(values).unwrap()
}

#[test]
fn one_target_looks_the_same_to_us_and_to_prometheus() {
    let target = target(Arc::new(true.into()));
    let real = Prometheus::scraping(&[("main", &target.address)], "250ms");
    let config = scraping(&target, "250ms");
    let sources = started(Sources::new(&config));
    let mut readers = [
        sources.reader(&config.systems[0]),
        reader(&prometheus(&real.url), SYSTEM),
    ];
    let [ours, theirs] = eventually("both to have history", || {
        let at = Some(now() - 1.0);
        let both = readers.each_mut().map(|reader| observe(reader, at).ok());
        let [ours, theirs] = both.map(|each| each.filter(|each| each.times.len() > 6));
        Some([ours?, theirs?])
    });
    assert_eq!(ours.times.last(), theirs.times.last());
    assert_eq!(ours.classes.len(), 2);
    for ((ours, theirs), rate) in ours.classes.iter().zip(&theirs.classes).zip([100.0, 20.0]) {
        assert_eq!(ours.name, theirs.name);
        // The two scrape at different moments, and a busy machine delays some scrapes.
        for class in [ours, theirs] {
            assert_near(median(class.throughput.values()), rate, 0.1);
        }
        let times =
            [ours, theirs].map(|each| median(each.response_time.as_ref().unwrap().values()));
        assert_near(times[0], times[1], 1e-6);
        let users = [ours, theirs].map(|each| median(each.users.as_ref().unwrap().values()));
        assert_near(users[0], users[1], 1e-6);
    }
}

#[test]
fn samples_survive_a_reload_and_a_restart_and_an_outage_is_told() {
    let up = Arc::new(AtomicBool::new(true));
    let target = target(up.clone());
    let config = scraping(&target, "100ms");
    let system = &config.systems[0];
    let sources = Sources::new(&config);
    let mut reader = sources.reader(system);
    unavailable(
        observe(&mut reader, None),
        "no history until `loadcast run`",
    );
    let sources = started(sources);
    let before = eventually("a first step", || observe(&mut reader, None).ok());
    let at = before.times.last().copied();
    let first_rate = |sources: &Sources| {
        let observations = observe(&mut sources.reader(system), at).unwrap();
        observations.classes[0].throughput.get(0).unwrap()
    };
    // By now every scrape from before `at` has landed.
    let seen = target.requests().len();
    wait_until("two more scrapes", || target.requests().len() > seen + 1);
    let expected = first_rate(&sources);

    assert!(sources.reloaded(&config).can_keep(&reader, system));
    let slower = sources.reloaded(&scraping(&target, "200ms"));
    assert!(!slower.can_keep(&reader, system));
    assert!(observe(&mut slower.reader(system), at).is_ok());
    let saved = serde_json::to_string(&sources.export_history()).unwrap();
    assert!(!saved.contains("unread"));
    let restarted = Sources::new(&config);
    restarted.import_history(serde_json::from_str(&saved).unwrap());
    assert_eq!(first_rate(&restarted), expected);

    up.store(false, Ordering::SeqCst);
    let error = eventually("the outage", || observe(&mut reader, None).err());
    assert!(
        matches!(&error, Error::Unavailable(text) if text.contains("500")),
        "{error}"
    );
    up.store(true, Ordering::SeqCst);
    wait_until("the recovery", || observe(&mut reader, None).is_ok());
}

/// With the very same samples on both sides, the answers must agree to rounding.
#[test]
fn queries_give_what_prometheus_gives_on_the_same_samples() {
    use serde_json::json;

    use crate::source::grid::Grid;
    use crate::source::{prometheus::Server, reader::Source};

    let end = now().floor() - 10.0;
    let mut random = fastrand::Rng::with_seed(7);
    let (mut text, mut saved) = (String::new(), Vec::new());
    for (name, pod, mode, born) in [
        ("c", "a", "x", 0),
        ("c", "a", "y", 0),
        ("c", "b", "x", 25),
        ("g", "a", "x", 0),
        ("g", "b", "x", 10),
    ] {
        let (mut value, mut samples) = (0.0, Vec::new());
        for scrape in (born..60).filter(|scrape| !(40..43).contains(scrape)) {
            // Off the whole second, where Prometheus 2 and 3 differ on a range's edge.
            let time = (end as i64 - 600 + scrape * 10) * 1000 + 125 * random.i64(1..8);
            let restarts = name == "g" || scrape == 33;
            value = if restarts { 0.0 } else { value } + f64::from(random.u8(1..50));
            text += &format!(
                "{name}{{pod=\"{pod}\",mode=\"{mode}\"}} {value} {}\n",
                time as f64 / 1e3
            );
            samples.push((time, value));
        }
        let labels = json!({"__name__": name, "pod": pod, "mode": mode});
        saved.push(json!({"labels": labels, "samples": samples}));
    }
    let real = Prometheus::with_history(&(text + "# EOF\n"));
    let server = Server::new(crate::config::Prometheus::at(&real.url).unwrap());
    let system = "window: 1h, classes: [{name: all, throughput: 'c + g'}]";
    let sources = Sources::new(&config("scrape: {targets: ['127.0.0.1:1']}", system));
    sources.import_history(serde_json::from_value(json!({"main": saved})).unwrap());
    let Source::Scrape(scraper) = &sources.0["main"] else {
        panic!("it scrapes");
    };

    let grid = Grid::ending(end, 660.0, 7.0);
    for query in [
        "g",
        "rate(c[45s])",
        "increase(c{mode!='y'}[2m])",
        "irate(c{pod=~'a|b'}[1m])",
        "sum by (pod) (rate(c[1m])) / on (pod) avg_over_time(g[1m])",
        "avg without (mode) (c) - ignoring (mode) g",
        "max(min_over_time(g[30s])) * 2 + min(max_over_time(g[30s])) % 7",
        "count(c{pod!~'b'}) / scalar(sum(g))",
        "sum(sum_over_time(g[1m])) / sum(count_over_time(g[1m]))",
        "g > 25 or -g ^ 2",
        "20 < g",
        "rate(c[1m]) and on (pod) g > 25",
        "sum(rate(c{pod='b'}[1m])) or vector(0)",
        "1 + 2",
    ] {
        let theirs = RUNTIME.block_on(server.range(query, grid)).unwrap();
        let mut ours = scraper.evaluate(query, grid).unwrap().series;
        ours.retain(|_, values| values.iter().any(|value| !value.is_nan()));
        assert!(
            !ours.is_empty() && ours.keys().eq(theirs.series.keys()),
            "{query}"
        );
        for (ours, theirs) in ours
            .values()
            .flatten()
            .zip(theirs.series.values().flatten())
        {
            let agree = (ours - theirs).abs() <= 1e-9 * theirs.abs();
            assert!(
                agree || (ours.is_nan() && theirs.is_nan()),
                "{query}: {ours}, {theirs}"
            );
        }
    }
}

#[test]
fn a_sum_is_a_gap_while_one_of_its_targets_is_down() {
    let up = Arc::new(AtomicBool::new(true));
    let targets = [target(up.clone()), target(Arc::new(true.into()))];
    let urls = targets.each_ref().map(|target| &target.url);
    let config = config(
        &format!("scrape: {{targets: {urls:?}, interval: 100ms}}"),
        "window: 1m, step: 500ms, rate_interval: 2s,
        classes: [{name: all, throughput: 'sum(rate(n[$rate_interval]))'}]",
    );
    let mut reader = started(Sources::new(&config)).reader(&config.systems[0]);
    let mut rates = || {
        Some(
            observe(&mut reader, None)
                .ok()?
                .classes
                .remove(0)
                .throughput,
        )
    };
    wait_until("some steps", || {
        rates().is_some_and(|rates| rates.values().count() > 2)
    });
    up.store(false, Ordering::SeqCst);
    let rates = eventually("three seconds of gaps", || {
        rates().filter(|rates| rates.steps().rev().take_while(Option::is_none).count() > 6)
    });
    // Each target has 120 a second.
    assert!(rates.values().all(|rate| rate > 150.0), "{rates:?}");
}
