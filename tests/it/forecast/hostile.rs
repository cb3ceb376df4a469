//! Histories that no real system would give. Each must end in an answer or a reason, never a crash.

use serde_json::{Value, json};

use super::scene::Scene;
use crate::support::{Folder, Run, loadcast};

/// A signal of some shape and size, with gaps and wild readings in it.
fn signal(random: &mut fastrand::Rng) -> impl FnMut(f64) -> f64 + use<> {
    let size = [1e-9, 1e-3, 0.02, 1.0, 3.0, 200.0, 1e5, 1e11][random.usize(..8)];
    let (shape, wild, mut random) = (
        random.u8(..5),
        [0.0, 0.0, 0.05, 0.6][random.usize(..4)],
        random.fork(),
    );
    move |rank| match shape {
        _ if random.f64() < wild => [f64::NAN, 0.0, -1.0, 1e300, 1e-300][random.usize(..5)],
        0 => size,
        1 => size * rank,
        2 => size / (1.0 + rank),
        3 => size * (1.2 + (rank / 5.0).sin()),
        _ => size * random.f64(),
    }
}

#[track_caller]
fn assert_sound(run: Run, seed: u64) {
    assert!(
        matches!(run.code, Some(0..=2)) && !run.stderr.contains("panicked"),
        "seed {seed}: {}",
        run.stderr
    );
    assert!(
        !run.text().contains("NaN") && !run.text().contains(" inf "),
        "seed {seed}: {}",
        run.text()
    );
}

#[test]
fn any_history_gives_an_answer_or_a_reason() {
    for seed in 0..120 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut signals: [_; 6] = std::array::from_fn(|_| signal(&mut random));
        let steps = [6.0, 20.0, 70.0, 200.0][random.usize(..4)];
        let scene = Scene::new(
            ["x", "y", "r", "n", "busy", "jobs"],
            steps * 3600.0,
            3600.0,
            |elapsed| signals.each_mut().map(|signal| signal(elapsed / 3600.0)),
        );
        let mut some = |keys: Value| -> Value {
            keys.as_object()
                .unwrap()
                .clone()
                .into_iter()
                .filter(|(key, _)| ["name", "throughput"].contains(&key.as_str()) || random.bool())
                .collect()
        };
        let classes = [
            some(json!({"name": "a", "throughput": "x", "response_time": "r", "users": "n"})),
            some(json!({"name": "b", "throughput": "y", "response_time": "r", "think_time": 2})),
        ];
        let stations = [
            some(json!({"name": "cpu", "servers": 2.5, "variability": "estimate"})),
            some(json!({"name": "pool", "busy": "busy", "servers": 8})),
        ];
        let objective = some(json!({"response_time": 0.5, "utilization": 0.7}));
        let scene = scene
            .with("/classes", json!(classes[..1 + seed as usize % 2]))
            .with("/stations", json!(stations));
        let mut scene = scene
            .with("/stations/0/busy", json!("busy"))
            .with("/stations/1/in_flight", json!("jobs"))
            .with("/objective", objective);
        scene.system["stations"]
            .as_array_mut()
            .unwrap()
            .truncate(seed as usize % 3);
        assert_sound(scene.run("forecast", &[]), seed);
    }
}

#[test]
fn any_load_test_gives_an_answer_or_a_reason() {
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut throughput, mut latency, stride) = (
            signal(&mut random),
            signal(&mut random),
            [1, 7, 500][random.usize(..3)],
        );
        let rows: String = (1..random.u32(5..14))
            .map(|rank| {
                format!(
                    "{},{},{}\n",
                    rank * stride,
                    throughput(rank.into()),
                    latency(rank.into())
                )
            })
            .collect();
        let folder = Folder::default();
        let file = folder.write(
            "test.csv",
            format!(
                "users,throughput,{}\n{rows}",
                ["latency", "note"][seed as usize % 2]
            )
            .replace("NaN", ""),
        );
        assert_sound(loadcast(&["forecast", "--csv", &file]), seed);
    }
}
