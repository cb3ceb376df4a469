//! A made-up fleet, and the config that watches it.

use crate::support::History;

const BOUNDS: [f64; 11] = [
    0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0,
];

/// One class and one station for each service, over 360 steps of `step` seconds.
pub fn config(url: &str, step: u64, interval: &str) -> String {
    format!(
        "interval: {interval}
sources: {{main: {{prometheus: {{url: '{url}', timeout: 10m}}}}}}
systems:
  - name: fleet
    for_each: [service]
    window: {}s
    step: {step}s
    classes: [{{name: all, preset: http, think_time: 1s}}]
    stations: [{{name: cpu, servers: 4, busy: 'sum by (service) (rate(cpu_total[$rate_interval]))'}}]
    forecast: {{load: [1.5, 2]}}",
        360 * step
    )
}

/// Services of four cores, whose load swings between a fifth and three fifths of capacity.
pub fn services(mut history: History, systems: usize, histogram: bool) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    for service in 0..systems {
        let (demand, phase) = (0.005 + 0.03 * random.f64(), 6.0 * random.f64());
        let share = |t: f64| 0.4 + 0.2 * (phase + t / 3000.0).sin();
        let rate = |t: f64| 4.0 * share(t) / demand;
        // Sakasegawa's approximation of the M/M/4 queue.
        let time = |t: f64| demand * (1.0 + share(t).powf(2.16) / (4.0 * (1.0 - share(t))));
        let mut noise = || 0.95 + 0.1 * random.f64();
        let labels = format!("service=\"s{service}\"");
        let series = |part: &str| format!("http_request_duration_seconds_{part}{{{labels}");
        history.counter(&format!("cpu_total{{{labels}}}"), |t| {
            4.0 * share(t) * noise()
        });
        history.counter(&(series("count") + "}"), rate);
        history.counter(&(series("sum") + "}"), |t| rate(t) * time(t) * noise());
        for bound in BOUNDS
            .into_iter()
            .chain([f64::INFINITY])
            .filter(|_| histogram)
        {
            let le = bound.to_string().replace("inf", "+Inf");
            let bucket = format!("{},le=\"{le}\"}}", series("bucket"));
            history.counter(&bucket, |t| rate(t) * (1.0 - (-bound / time(t)).exp()));
        }
    }
    history.text()
}
