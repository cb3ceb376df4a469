//! Seeded systems with known answers: a day of light load, and what they really do at heavy load.
//!
//! A world has the shape of those in the reference data: a CSV history, a system's config over its
//! columns, and the truth. All of it comes from a discrete-event simulation, which shares no code or
//! formula with the estimator.

mod design;
mod engine;

use std::f64::consts::TAU;
use std::fmt::Write;

use serde_json::{Value, json};

pub use self::design::FAMILIES;
use self::design::{Design, Servers};
use self::engine::{Conditions, Measured, normal, simulate};

const STEPS: usize = 288;
const REQUESTS_PER_STEP: f64 = 2500.0;
const REQUESTS_FOR_TRUTH: f64 = 150_000.0;

pub struct World {
    pub name: String,
    pub history: String,
    pub system: Value,
    pub truth: Value,
}

impl World {
    /// One of [`FAMILIES`].
    pub fn new(family: &str, seed: u64) -> Self {
        let salt = family.bytes().fold(seed, |sum, byte| {
            sum.wrapping_mul(31).wrapping_add(byte.into())
        });
        let mut random = fastrand::Rng::with_seed(salt);
        let design = Design::new(family, &mut random);
        let run = |conditions: Conditions, requests| {
            simulate(&design, &conditions, requests, &mut random.clone())
        };
        let at = |rate: f64| run(Conditions::at(&design, rate), REQUESTS_FOR_TRUTH);
        let ceiling = run(Conditions::flooding(&design), REQUESTS_FOR_TRUTH).throughput();
        let objective = 2.0 * at(0.1 * ceiling).response_time();
        let (mut safe, mut broken) = (0.2, 1.4);
        for _ in 0..8 {
            let middle = (safe + broken) / 2.0;
            let holds = at(middle * ceiling).response_time() <= objective;
            *(if holds { &mut safe } else { &mut broken }) = middle;
        }
        let load = |share: &f64| {
            let (rate, measured) = (share * ceiling, at(share * ceiling));
            let mut load = json!({"throughput": measured.throughput(), "response_time": measured.response_time()});
            match design.users(rate) {
                Some(users) => load["users"] = json!(users),
                None => load["rate"] = json!(rate),
            }
            load
        };
        let shares: &[f64] = match design.think_time {
            Some(_) => &[0.6, 0.75, 0.9, 1.2],
            None => &[0.6, 0.75, 0.9],
        };
        let truth = json!({
            "max_throughput": ceiling,
            "safe_throughput": at(safe * ceiling).throughput(),
            "loads": shares.iter().map(load).collect::<Vec<Value>>(),
        });
        Self {
            name: format!("{family}-{seed}"),
            history: history(&design, ceiling, &mut random),
            system: system(&design, objective),
            truth,
        }
    }
}

/// A day that peaks at a quarter to a half of the ceiling, with a drifting cost and noisy readings.
fn history(design: &Design, ceiling: f64, random: &mut fastrand::Rng) -> String {
    let peak = ceiling * (0.25 + 0.25 * random.f64());
    let (trough, phase) = (0.15 + 0.45 * random.f64(), TAU * random.f64());
    let mut drifts = vec![0.0; design.tiers.len()];
    let mut text = String::new();
    for step in 0..STEPS {
        let wave = (1.0 - (phase + TAU * step as f64 / STEPS as f64).cos()) / 2.0;
        let rate = peak * (trough + (1.0 - trough) * wave) * (1.0 + 0.03 * normal(random));
        drifts
            .iter_mut()
            .for_each(|drift| *drift = 0.95 * *drift + 0.007 * normal(random));
        let conditions = Conditions {
            costs: drifts.iter().map(|drift| drift.exp()).collect(),
            ..Conditions::scaled_to(design, rate)
        };
        let measured = simulate(design, &conditions, REQUESTS_PER_STEP, random);
        let row = columns(design, &conditions, &measured, random);
        if step == 0 {
            let names: Vec<&str> = row.iter().map(|(name, _)| name.as_str()).collect();
            writeln!(text, "time,{}", names.join(",")).unwrap();
        }
        let cells: Vec<String> = row.iter().map(|(_, value)| format!("{value:.6}")).collect();
        writeln!(text, "{},{}", 1_790_000_000 + 300 * step, cells.join(",")).unwrap();
    }
    text
}

fn columns(
    design: &Design,
    conditions: &Conditions,
    measured: &Measured,
    random: &mut fastrand::Rng,
) -> Vec<(String, f64)> {
    let mut row = Vec::new();
    for (class, &(rate, time)) in measured.classes.iter().enumerate() {
        row.push((format!("x{class}"), rate * (1.0 + 0.01 * normal(random))));
        row.push((format!("r{class}"), time));
    }
    for (tier, busy) in measured.busy.iter().enumerate() {
        let (noise, replicas) = (
            1.0 + 0.015 * normal(random),
            conditions.replicas[tier] as f64,
        );
        row.push((format!("busy{tier}"), noise * busy.iter().sum::<f64>()));
        row.push((
            format!("busiest{tier}"),
            noise * busy.iter().copied().fold(0.0, f64::max),
        ));
        row.push((format!("replicas{tier}"), replicas));
        row.push((
            format!("servers{tier}"),
            replicas * design.tiers[tier].servers.count(),
        ));
    }
    row.push(("slots".to_owned(), measured.slots));
    row
}

fn system(design: &Design, objective: f64) -> Value {
    let class = |class: usize| {
        let mut keys = json!({"name": format!("class{class}"), "throughput": format!("x{class}"), "response_time": format!("r{class}")});
        if let Some(think_time) = design.think_time {
            keys["think_time"] = json!(think_time);
        }
        keys
    };
    let mut stations = Vec::new();
    for (index, tier) in design
        .tiers
        .iter()
        .enumerate()
        .filter(|(_, tier)| tier.watched)
    {
        let mut keys = json!({"name": format!("tier{index}"), "busy": format!("busy{index}"), "servers": format!("servers{index}")});
        if tier.replicas > 1 {
            keys["replicas"] = json!(format!("replicas{index}"));
            keys["busiest"] = json!(format!("busiest{index}"));
        }
        if tier.autoscaled {
            keys["max_servers"] = json!(tier.replicas as f64 * tier.servers.count());
        }
        match tier.servers {
            Servers::Cores(_) => {}
            Servers::Quota(_) => keys["quota_period"] = json!("100ms"),
            Servers::Threads { .. } => keys["threads_per_core"] = json!(2),
        }
        stations.push(keys);
    }
    if let Some(slots) = design.slots {
        let held: Vec<Value> = stations
            .iter()
            .map(|station| station["name"].clone())
            .collect();
        stations.push(json!({"name": "pool", "busy": "slots", "servers": slots, "holds": held}));
    }
    json!({
        "name": "world",
        "objective": {"response_time": objective},
        "classes": (0..design.mix.len()).map(class).collect::<Vec<Value>>(),
        "stations": stations,
    })
}
