//! The JSON API of a real daemon: what it answers, what it refuses, and how much it will work.

use serde_json::{Value, json};

use crate::page::site::Site;
use crate::support::{get, http, loadcast, repository};

#[track_caller]
fn assert_refused(site: &Site, query: &str, status: u16, part: &str) {
    let (actual, body) = site.get(&format!("/api/v1/forecast?{query}"));
    let error = body["error"].as_str().unwrap_or_default();
    assert!(
        actual == status && error.contains(part) && error.len() < 1200,
        "{query:.200}: {actual} {error}"
    );
}

/// Two classes of users on one core, as the systems `auto` and `exact`, named for their methods.
fn two_classes() -> Site {
    let class = |name: &str| {
        json!({
            "name": name,
            "throughput": format!("{name}_throughput"),
            "response_time": format!("{name}_response_time"),
            "users": format!("{name}_users"),
        })
    };
    let system = |method: &str| {
        json!({
            "name": method,
            "method": method,
            "classes": [class("browse"), class("report")],
            "stations": [{"name": "db", "busy": "db_busy"}],
        })
    };
    Site::with(|config| {
        config["sources"] =
            json!({"lab": {"csv": {"path": repository("tests/data/lab/shop.csv")}}});
        config["systems"] = json!([system("auto"), system("exact")]);
    })
}

#[test]
fn parameters_mean_what_the_flags_mean() {
    let agree = |site: &Site, query: &str| {
        let flags: Vec<String> = query.split('&').map(|pair| format!("--{pair}")).collect();
        let mut arguments = vec!["forecast", "--config", &site.config, "--output", "json"];
        arguments.extend(flags.iter().map(String::as_str));
        let printed = loadcast(&arguments).exits(0).json();
        let (status, mut served) = site.get(&format!("/api/v1/forecast?{query}"));
        assert_eq!(status, 200, "{query}: {served}");
        for system in served["systems"].as_array_mut().unwrap() {
            system.as_object_mut().unwrap().remove("last_success");
        }
        assert_eq!(served, printed, "{query}");
    };
    let site = Site::start();
    for query in [
        "system=shop",
        "system=shop&users=500&users=900&load=2&rate=300",
        "system=shop&set=db.servers=8",
        "system=shop&users=900&set=db.demand=0.7x&set=web.think_time=5s",
        "system=search&system=shop&load=1.5x&set=cpu.background=0.5",
    ] {
        agree(&site, query);
    }
    let site = two_classes();
    agree(&site, "users=browse=120,report=10");
    agree(&site, "users=300&set=db.servers=2");
}

#[test]
fn a_what_if_leaves_no_trace() {
    let site = Site::start();
    let before = site.get("/api/v1/forecast?system=shop").1["systems"][0].take();
    let changed = site.get("/api/v1/forecast?system=shop&set=db.servers=9").1;
    assert_eq!(changed["systems"][0]["stations"]["db"]["servers"], 9);
    let after = site.get("/api/v1/forecast?system=shop").1["systems"][0].take();
    assert_eq!(after["stations"], before["stations"]);
    assert_eq!(after["capacity"], before["capacity"]);
}

#[test]
fn the_list_tells_an_unknown_limit_from_one_that_no_load_meets() {
    let (_, list) = Site::start().get("/api/v1/systems");
    let line = |name: &str| -> Value {
        let mut lines = list["systems"].as_array().unwrap().iter();
        let line = lines.find(|line| line["name"] == name).unwrap();
        json!([line["status"], line["headroom"], line["lower_bound"]])
    };
    assert_eq!(line("cache"), json!(["ok", null, true]));
    assert_eq!(line("strict"), json!(["ok", null, false]));
    assert_eq!(line("broken"), json!(["failed", null, null]));
}

#[test]
fn a_bad_request_gets_a_4xx_and_a_json_error() {
    let site = Site::start();
    let bad: [(&str, &[&str]); 4] = [
        (
            "users",
            &[
                "",
                "0",
                "-1",
                "1.5",
                "many",
                "10000001",
                "1e99",
                "web=",
                "web=1,web=2",
                "%ff",
                "%00",
            ],
        ),
        ("load", &["", "0", "-2", "NaN", "inf", "1e7"]),
        ("rate", &["", "0", "NaN", "1e13"]),
        (
            "set",
            &[
                "",
                "db",
                "db.servers",
                "db.servers=0",
                "db.servers=NaN",
                "db.colour=1",
                "db.demand=-1s",
            ],
        ),
    ];
    for (key, values) in bad {
        for value in values {
            assert_refused(&site, &format!("system=shop&{key}={value}"), 400, key);
        }
    }
    for (query, status, part) in [
        ("user=5", 400, "`users`"),
        ("system=shob", 404, "`shop`"),
        ("system=shop&users=wob=5", 400, "no class `wob`"),
        ("system=shop&set=dc.servers=2", 400, "no station `dc`"),
        ("system=shop&set=db.servers=100001", 400, "100000"),
        ("system=shop&load=1000000", 400, "limit of 10000000 users"),
        ("system=search&users=5", 400, "needs a class with users"),
        (&"load=2&".repeat(51), 400, "at most 50 parameters"),
        (&format!("system={}", "é".repeat(5000)), 404, "no system"),
        (&format!("set=db.{}=1", "x".repeat(50_000)), 400, "`set`"),
    ] {
        assert_refused(&site, query, status, part);
    }
    assert_eq!(site.get("/api/v2/forecast").0, 404);
    let posted = http().post(format!("{}/api/v1/forecast", site.url));
    let posted = posted.send().unwrap();
    assert_eq!(posted.status(), 405);
    assert!(posted.json::<Value>().unwrap()["error"].is_string());
}

#[test]
fn the_largest_questions_are_answered_or_refused() {
    let site = Site::start();
    for query in [
        "system=shop&users=10000000",
        "system=shop&load=19000",
        "system=shop&set=db.servers=100000&set=app.servers=100000",
        "system=shop&set=db.demand=1e-9x&set=web.think_time=0s",
        "system=search&rate=1e12&load=1e6&load=1e-9",
        "system=cache&rate=1e12",
    ] {
        let (status, body) = site.get(&format!("/api/v1/forecast?{query}"));
        let answered = status == 200 && body["systems"][0]["forecasts"][0]["throughput"].is_f64();
        let refused = status == 400 && body["error"].to_string().contains("takes too long");
        assert!(answered || refused, "{query}: {status} {}", body["error"]);
    }
}

#[test]
fn a_what_if_covers_at_most_a_hundred_systems() {
    let site = Site::with(|config| {
        let copy = |rank: u32| {
            let mut system = config["systems"][0].clone();
            system["name"] = json!(format!("search-{rank}"));
            system
        };
        config["systems"] = (0..101).map(copy).collect();
    });
    assert_refused(&site, "load=2", 400, "at most 100 systems");
    assert_eq!(site.get("/api/v1/forecast?load=2&system=search-7").0, 200);
}

#[test]
fn costly_questions_are_cut_short_and_scrapes_do_not_wait_for_them() {
    let site = two_classes();
    assert_refused(
        &site,
        "system=exact&users=10000000",
        400,
        "would not finish",
    );

    // Solutions of many seconds each, which no deadline could interrupt.
    assert_refused(
        &site,
        "system=exact&set=db.servers=100",
        400,
        "would not finish",
    );

    // Half a minute of exact solving, though `auto`, which comes first, has its answer at once.
    let costly: String = (25_000..25_050)
        .map(|users| format!("users={users}&"))
        .collect();
    std::thread::scope(|scope| {
        // More than the daemon works on at once.
        let askers =
            [(); 3].map(|()| scope.spawn(|| assert_refused(&site, &costly, 400, "takes too long")));
        let mut scrapes = 0;
        while askers.iter().all(|asker| !asker.is_finished()) {
            let metrics = get(&format!("{}/metrics", site.url)).unwrap();
            assert!(metrics.contains("system=\"exact\""));
            scrapes += 1;
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        // A scrape that queued behind them would end only after the first of them had.
        assert!(scrapes >= 5, "{scrapes}");
    });
    assert_eq!(site.get("/api/v1/forecast?users=100").0, 200);
}
