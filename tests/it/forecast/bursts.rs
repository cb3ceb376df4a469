//! Monitoring samples from a simulated server whose slow requests come in runs.

use serde_json::{Value, json};

use super::scene::{Noise, Scene, assert_ok, assert_says, at, daily};
use crate::support::assert_near;

const THINK_TIME: f64 = 1.0;
const WINDOW: f64 = 30.0;
const HISTORY: f64 = 8.0 * 3600.0;

/// Thinking users before one server with two phases, as a Markov chain.
struct Server {
    random: fastrand::Rng,
    /// The mean service time in each phase.
    means: [f64; 2],
    /// The chance that a completion ends the phase.
    leaving: [f64; 2],
    phase: usize,
    jobs: u32,
}

impl Server {
    /// One request in twenty takes 105 ms, in runs of ten, and the rest 5 ms: 10 ms on average.
    fn bursty() -> Self {
        Self {
            random: fastrand::Rng::with_seed(1),
            means: [0.005, 0.105],
            leaving: [0.1 / 19.0, 0.1],
            phase: 0,
            jobs: 0,
        }
    }

    fn exponential() -> Self {
        Self {
            means: [0.01; 2],
            ..Self::bursty()
        }
    }

    /// Throughput, response time and busy share over `length` seconds.
    fn run(&mut self, users: u32, length: f64) -> [f64; 3] {
        let (mut left, mut completions, mut waiting, mut busy) = (length, 0.0, 0.0, 0.0);
        loop {
            let arriving = f64::from(users.saturating_sub(self.jobs)) / THINK_TIME;
            let serving = if self.jobs > 0 {
                1.0 / self.means[self.phase]
            } else {
                0.0
            };
            let pause = (-(1.0 - self.random.f64()).ln() / (arriving + serving)).min(left);
            waiting += pause * f64::from(self.jobs);
            busy += pause * f64::from(self.jobs.min(1));
            left -= pause;
            if left <= 0.0 {
                return [completions / length, waiting / completions, busy / length];
            } else if self.random.f64() * (arriving + serving) < arriving {
                self.jobs += 1;
            } else {
                self.jobs -= 1;
                completions += 1.0;
                self.phase ^= usize::from(self.random.f64() < self.leaving[self.phase]);
            }
        }
    }
}

fn scene(mut server: Server) -> Scene {
    let scene = Scene::new(["x", "r", "busy"], HISTORY, WINDOW, |elapsed| {
        server.run(daily(3.0 * elapsed, 15.0, 45.0) as u32, WINDOW)
    });
    let class = json!({"name": "web", "throughput": "x", "think_time": THINK_TIME});
    scene
        .with("/classes", json!([class]))
        .with("/stations/0/servers", json!(1))
}

fn estimating(scene: Scene) -> Scene {
    scene.with("/stations/0/variability", json!("estimate"))
}

#[test]
fn estimated_bursts_more_than_halve_the_error() {
    let [throughput, response_time, _] = Server::bursty().run(90, 40_000.0);
    let errors = |report: &Value| {
        [("throughput", throughput), ("response_time", response_time)].map(|(figure, measured)| {
            (at(report, &format!("/forecasts/0/{figure}")) / measured - 1.0).abs()
        })
    };
    let means_only = errors(&scene(Server::bursty()).forecast(&["--users", "90"]));
    let timed = |scene: Scene| scene.with("/classes/0/response_time", json!("r"));
    for scene in [scene(Server::bursty()), timed(scene(Server::bursty()))] {
        let report = estimating(scene).forecast(&["--users", "90"]);
        assert_ok(&report);
        assert_eq!(report["method"], "qbd");
        // scv 10.5 and a decay of 17/19 give I = 10.5 + 9.5 × 8.5.
        assert_near(at(&report, "/stations/db/index_of_dispersion"), 91.25, 0.25);
        let ours = errors(&report);
        assert!(
            ours[0] < means_only[0] / 2.0 && ours[1] < means_only[1] / 2.0,
            "{ours:?} against {means_only:?}"
        );
    }
}

#[test]
fn an_exponential_server_is_left_alone() {
    let report = estimating(scene(Server::exponential())).forecast(&[]);
    assert_eq!(
        (&report["method"], at(&report, "/stations/db/scv")),
        (&json!("exact"), 1.0)
    );
    assert_near(at(&report, "/stations/db/index_of_dispersion"), 1.0, 0.2);
}

#[test]
fn drift_and_skewed_scrapes_are_reported_and_not_used() {
    for (drift, skew) in [(0.1, 0.0), (0.0, 0.08)] {
        let (mut server, mut noise, mut late) = (Server::exponential(), Noise::new(2), 0.0);
        let scene = Scene::new(["x", "r", "busy"], HISTORY, WINDOW, |elapsed| {
            let [rate, time, busy] = server.run(40, WINDOW);
            // What a late scrape adds to one window, the next one lacks.
            let owed = std::mem::replace(&mut late, noise.on(busy, skew) - busy);
            [
                rate,
                time,
                busy * (1.0 + drift * (elapsed / 3000.0).sin()) + late - owed,
            ]
        });
        let report = estimating(scene.with("/stations/0/servers", json!(1))).forecast(&[]);
        assert_says(&report["warnings"], "has not settled");
        assert_eq!(at(&report, "/stations/db/scv"), 1.0);
    }
}

#[test]
fn a_configured_scv_gives_the_pollaczek_khinchine_response_time() {
    let truth = |rate: f64| 0.01 + 0.01 * rate * 0.01 * (1.0 + 9.0) / (2.0 * (1.0 - 0.01 * rate));
    let scene = Scene::new(["x", "r", "busy"], HISTORY, 300.0, |elapsed| {
        let rate = daily(3.0 * elapsed, 10.0, 50.0);
        [rate, truth(rate), 0.01 * rate]
    });
    let report = scene
        .with("/stations/0/servers", json!(1))
        .with("/stations/0/scv", json!(9))
        .forecast(&["--rate", "80"]);
    assert_ok(&report);
    assert_near(at(&report, "/forecasts/0/response_time"), truth(80.0), 0.02);
}

#[test]
fn a_slow_request_may_hold_up_only_its_own_server() {
    let scene = || {
        let steps = Scene::new(["x", "r", "busy"], HISTORY, 300.0, |elapsed| {
            let rate = daily(3.0 * elapsed, 20.0, 100.0);
            [rate, 0.0, 0.02 * rate]
        });
        steps
            .with("/classes", json!([{"name": "web", "throughput": "x"}]))
            .with("/stations/0/servers", json!(4))
            .with("/stations/0/scv", json!(8))
    };
    // The Markov chains of four servers with a balanced H2, cut at 600 jobs and solved directly.
    for (independent, truth) in [(true, 0.0463), (false, 0.0669)] {
        let report = scene()
            .with("/stations/0/independent_servers", json!(independent))
            .forecast(&["--rate", "140"]);
        assert_near(at(&report, "/forecasts/0/response_time"), truth, 0.03);
    }
}
