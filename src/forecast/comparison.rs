//! A load test beside an earlier one, over the loads that both have measured.

use super::report::{Comparison, Difference, Forecast, Measurement};
use crate::stats::{self, Z_90};

/// Two runs of the same system differ by this standard deviation, however smooth each looks.
const RUN_TO_RUN: f64 = 0.025;

/// One figure by ascending load, both as logarithms, with repeats taken together.
struct Course(Vec<(f64, f64)>);

impl Comparison {
    /// Errs with the reason why the two cannot be compared.
    pub fn new(baseline: &Forecast, now: &Forecast) -> Result<Self, String> {
        if baseline.today.users.is_some() != now.today.users.is_some() {
            return Err("one test sets users, and the other an arrival rate".to_owned());
        }
        let throughputs =
            [baseline, now].map(|run| Course::of(run, |level| Some(level.throughput)));
        let loads = shared_loads(&throughputs);
        let [first, .., last] = loads[..] else {
            return Err(
                "the two tests have no range of load in common; run the same levels in both"
                    .to_owned(),
            );
        };
        let [before, after] = throughputs.map(|course| course.at_each(&loads));
        let peak = |values: &[f64]| values.iter().copied().fold(f64::MIN, f64::max);
        // Where the load sets the throughput, or could still raise it, the peak is only a lower bound.
        let has_peaked = |run: &Forecast, values: &[f64]| {
            let limit = run.capacity.max_throughput;
            limit.is_some_and(|limit| peak(values) >= (0.8 * limit).ln())
        };
        let capacity = Difference::new(peak(&before), peak(&after), noise(&before, &after));
        let capacity = Difference {
            change_low: capacity
                .change_low
                .filter(|_| has_peaked(baseline, &before)),
            change_high: capacity.change_high.filter(|_| has_peaked(now, &after)),
            ..capacity
        };

        let times = [baseline, now].map(|run| Course::of(run, |level| level.response_time));
        let loads = shared_loads(&times);
        let [before, after] = times.map(|course| course.at_each(&loads));
        let means = stats::mean(before.iter().copied()).zip(stats::mean(after.iter().copied()));
        let doubt = noise(&before, &after) / (loads.len() as f64).sqrt();
        Ok(Self {
            from_load: rounded(first.exp()),
            to_load: rounded(last.exp()),
            capacity,
            response_time: means.map(|(before, after)| Difference::new(before, after, doubt)),
        })
    }

    /// What is worse by more than `share`, even at the kind end of its interval.
    pub fn surely_worse(&self, share: f64) -> Vec<&'static str> {
        let smaller = self
            .capacity
            .change_high
            .is_some_and(|change| change < -share);
        let slower = self.response_time.and_then(|time| time.change_low) > Some(share);
        let verdicts = [(smaller, "capacity"), (slower, "response time")];
        verdicts
            .into_iter()
            .filter_map(|(is_worse, what)| is_worse.then_some(what))
            .collect()
    }
}

impl Difference {
    /// From logarithms, and the standard error of their difference.
    fn new(baseline: f64, now: f64, error: f64) -> Self {
        let margin = Z_90 * error.hypot(RUN_TO_RUN);
        Self {
            baseline: baseline.exp(),
            now: now.exp(),
            change: (now - baseline).exp_m1(),
            change_low: Some((now - baseline - margin).exp_m1()),
            change_high: Some((now - baseline + margin).exp_m1()),
        }
    }
}

impl Course {
    fn of(run: &Forecast, figure: fn(&Measurement) -> Option<f64>) -> Self {
        let point = |repeats: &[Measurement]| {
            Some((
                repeats[0].load().ln(),
                stats::median(repeats.iter().filter_map(figure))?.ln(),
            ))
        };
        let levels = run
            .measured
            .chunk_by(|left, right| left.load() == right.load());
        Self(levels.filter_map(point).collect())
    }

    fn at_each(&self, loads: &[f64]) -> Vec<f64> {
        loads
            .iter()
            .map(|&load| stats::interpolate(&self.0, load))
            .collect()
    }
}

/// The loads of the later run that lie within the earlier one's, give or take a measured rate's noise.
fn shared_loads([baseline, now]: &[Course; 2]) -> Vec<f64> {
    let (Some(first), Some(last)) = (baseline.0.first(), baseline.0.last()) else {
        return Vec::new();
    };
    let loads = now.0.iter().map(|point| point.0);
    loads
        .filter(|load| (first.0 - 0.05..last.0 + 0.05).contains(load))
        .collect()
}

/// The standard deviation of one level's difference. A true change may grow with the load, but
/// smoothly, so the noise is in how each level departs from its two neighbours.
fn noise(before: &[f64], after: &[f64]) -> f64 {
    let changes: Vec<f64> = after
        .iter()
        .zip(before)
        .map(|(after, before)| after - before)
        .collect();
    let departures = changes
        .windows(3)
        .map(|three| three[1] - three[0].midpoint(three[2]));
    stats::spread(departures).map_or(2.0 * RUN_TO_RUN, |spread| spread / 1.5f64.sqrt())
}

/// Without the last digits that a logarithm has disturbed.
fn rounded(load: f64) -> f64 {
    (load * 1e6).round() / 1e6
}
