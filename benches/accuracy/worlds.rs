//! Systems with a light history and a known truth at heavy load: simulated ones, and recordings.

use std::path::Path;

use serde_json::Value;

use crate::support::{FAMILIES, World};
use crate::{Coverage, Row, Target, detail, error, forecast_from, is_final, mean, median, number};

/// Of the reference worlds' five in each family.
const TUNED: [u64; 3] = [1, 2, 3];
const SET_ASIDE: [u64; 2] = [4, 5];
/// Of our own simulator.
const TUNED_SEEDS: [u64; 8] = [1, 2, 3, 101, 102, 103, 104, 105];
const FRESH_SEEDS: [u64; 5] = [201, 202, 203, 204, 205];

pub fn reference(folder: &Path) -> Vec<Row> {
    let read = |family: &str, number: u64| read(&folder.join(format!("{family}-{number}.json")));
    let tuned = score(&TUNED, &read);
    let mut rows = of_worlds("worlds, tuned on", &tuned);
    if is_final() {
        let set_aside = score(&SET_ASIDE, &read);
        rows.extend(of_worlds("worlds, set aside", &set_aside));
        rows.extend(of_worlds("worlds, all", &tuned.with(set_aside)));
    }
    rows
}

pub fn simulated() -> Vec<Row> {
    let mut rows = of_worlds("our simulator, tuned on", &score(&TUNED_SEEDS, &World::new));
    if is_final() {
        let fresh = score(&FRESH_SEEDS, &World::new);
        rows.extend(of_worlds("our simulator, fresh seeds", &fresh));
    }
    rows
}

pub fn recordings(folder: &Path) -> Vec<Row> {
    let paths = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut score = Score::default();
    for path in paths.filter(|path| path.extension().is_some_and(|end| end == "json")) {
        score.add(&read(&path));
    }
    let row = |measure, value, target| row("recordings", measure, value, target);
    vec![
        row(
            "mean throughput error",
            mean(&score.throughput),
            Target::AtMost(0.06),
        ),
        row(
            "median response-time error",
            median(&score.response_time),
            Target::AtMost(0.2),
        ),
        row(
            "response time inside the interval",
            mean(&score.times.held),
            Target::AtLeast(0.75),
        ),
    ]
}

fn read(path: &Path) -> World {
    let mut document: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    // The name gives the family away.
    document["system"]["name"] = "world".into();
    World {
        name: path.file_stem().unwrap().to_string_lossy().into_owned(),
        history: std::fs::read_to_string(path.with_extension("csv")).unwrap(),
        system: document["system"].take(),
        truth: document["truth"].take(),
    }
}

fn row(data: &str, measure: &'static str, value: f64, target: Target) -> Row {
    Row {
        data: data.to_owned(),
        measure,
        value,
        target,
        baselines: Vec::new(),
    }
}

fn score(numbers: &[u64], world: &dyn Fn(&str, u64) -> World) -> Score {
    let mut score = Score::default();
    for family in FAMILIES {
        numbers
            .iter()
            .for_each(|&number| score.add(&world(family, number)));
    }
    score
}

fn of_worlds(data: &str, score: &Score) -> Vec<Row> {
    let data = format!("{data} ({})", score.safe.len());
    let row = |measure, value, target| row(&data, measure, value, target);
    vec![
        row(
            "safe load: mean error",
            mean(&score.safe),
            Target::AtMost(0.09),
        ),
        row(
            "safe load: inside the interval",
            mean(&score.loads.held),
            Target::AtLeast(0.8),
        ),
        row(
            "safe load: median high ÷ low",
            median(&score.loads.widths),
            Target::Ratio(1.4),
        ),
        row("status `ok`", mean(&score.ok), Target::AtLeast(0.8)),
        row(
            "sure and wrong",
            mean(&score.sure_and_wrong),
            Target::AtMost(2.0 / 60.0),
        ),
        row(
            "response time: median error",
            median(&score.response_time),
            Target::AtMost(0.08),
        ),
        row(
            "response time: inside the interval",
            mean(&score.times.held),
            Target::AtLeast(0.83),
        ),
    ]
}

#[derive(Default)]
struct Score {
    safe: Vec<f64>,
    loads: Coverage,
    ok: Vec<f64>,
    /// `ok`, and yet even the interval's low end is over a tenth too high.
    sure_and_wrong: Vec<f64>,
    throughput: Vec<f64>,
    response_time: Vec<f64>,
    times: Coverage,
}

impl Score {
    fn with(mut self, other: Self) -> Self {
        self.safe.extend(other.safe);
        self.loads.extend(other.loads);
        self.ok.extend(other.ok);
        self.sure_and_wrong.extend(other.sure_and_wrong);
        self.throughput.extend(other.throughput);
        self.response_time.extend(other.response_time);
        self.times.extend(other.times);
        self
    }

    fn add(&mut self, world: &World) {
        let loads = world.truth["loads"].as_array().unwrap();
        let flag = |load: &Value| match load.get("users") {
            Some(users) => format!("--users={users}"),
            None => format!("--rate={}", load["rate"]),
        };
        let report = forecast_from(
            &world.history,
            &world.system,
            &loads.iter().map(flag).collect::<Vec<_>>(),
        );
        let (capacity, is_ok) = (&report["capacity"], report["status"] == "ok");
        let over = |figures: &Value, key: &str, truth: f64| {
            let [best, low, high] =
                ["", "_low", "_high"].map(|end| number(&figures[format!("{key}{end}")]) / truth);
            format!("{best:.2} ({low:.2} to {high:.2})")
        };
        let mut line = format!("{:15}", world.name);
        if let Some(safe) = world.truth["safe_throughput"].as_f64() {
            self.safe
                .push(error(number(&capacity["safe_throughput"]), safe));
            self.loads.add(capacity, "safe_throughput", safe);
            self.ok.push(is_ok.into());
            self.sure_and_wrong
                .push((is_ok && number(&capacity["safe_throughput_low"]) > 1.1 * safe).into());
            line += &format!(" safe load {};", over(capacity, "safe_throughput", safe));
        }
        for (index, load) in loads.iter().enumerate() {
            let (forecast, time) = (&report["forecasts"][index], number(&load["response_time"]));
            self.throughput.push(error(
                number(&forecast["throughput"]),
                number(&load["throughput"]),
            ));
            self.response_time
                .push(error(number(&forecast["response_time"]), time));
            self.times.add(forecast, "response_time", time);
            line += &format!(" {}", over(forecast, "response_time", time));
        }
        detail(format_args!(
            "{line} {} {}",
            report["reason"], report["warnings"]
        ));
    }
}
