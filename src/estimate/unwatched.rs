//! Finds a queue that no station watches: response time that grows with load, unexplained.

use super::curve::{self, Point};
use super::joint::{Calibration, Timing};
use super::model::{Findings, StationModel, unused_name};
use super::separate_queues::{self, SeparateQueues};
use super::stations::{StationFit, along_curve};
use super::steps::Step;
use super::variety::per_mean_request;
use super::workload::Workload;
use crate::{stats, units};

/// The share of the heavy steps' response time that must be unexplained growth.
const LEAST_GROWTH: f64 = 0.12;
const FEWEST_STEPS: usize = 12;

/// Where the unexplained time is spent.
pub enum Cause {
    Unwatched(Box<StationModel>),
    SeparateQueues(SeparateQueues),
}

/// The cause of the unexplained time, if it grows by more than any likely demands could explain.
pub fn find(
    timings: &[Timing],
    calibration: &Calibration,
    workload: &Workload,
    fits: &[StationFit],
    findings: &mut Findings,
) -> Option<Cause> {
    let mut pessimistic = calibration.clone();
    let measured = fits.iter().filter(|fit| fit.regression.is_some());
    for (costs, fit) in pessimistic.stations.iter_mut().zip(measured) {
        costs
            .demands
            .iter_mut()
            .for_each(|demand| *demand *= 1.0 + 2.0 * fit.model.demand_error);
    }
    let mut usable: Vec<&Timing> = timings
        .iter()
        .filter(|timing| timing.step.in_flight().is_some() && pessimistic.utilization(timing) < 0.9)
        .collect();
    if usable.len() < FEWEST_STEPS {
        return None;
    }
    usable.sort_by(|left, right| {
        workload
            .load(left.step)
            .total_cmp(&workload.load(right.step))
    });
    let growth = growth(&usable, &pessimistic, workload)?;
    if let Some(queues) = separate_queues::find(&usable, calibration) {
        let fit = fits
            .iter()
            .filter(|fit| fit.regression.is_some())
            .nth(queues.station)?;
        findings.warnings.push(format!(
            "requests wait at station `{}` as if its servers had separate queues, as replicas behind a random balancer do, \
             and it is modelled so; if they share one queue, a bottleneck is not being watched",
            fit.model.name
        ));
        return Some(Cause::SeparateQueues(queues));
    }

    let steps: Vec<&Step> = usable.iter().map(|timing| timing.step).collect();
    let typical: Vec<f64> = typical_leftovers(&usable, calibration)
        .into_iter()
        .map(|time| time.max(0.0))
        .collect();
    let split = per_mean_request(&typical, &steps);
    // Where the stations explain everything, a sliver is left, so that the light steps still count.
    let point = |timing: &&Timing| {
        let jobs = unexplained_jobs(timing, calibration, &[]).max(0.02 * timing.step.in_flight()?);
        Some(workload.point(timing.step, &split, jobs))
    };
    let points: Vec<Point> = usable.iter().filter_map(point).collect();
    let mut fit = curve::fit(&curve::levels(&points))?;
    // The growth has been shown above, however small it is beside a long fixed delay.
    fit.curve.bent = true;
    let others: Vec<StationModel> = fits.iter().map(|fit| fit.model.clone()).collect();
    let mut station = along_curve(unused_name("unwatched", &others), fit, &split);
    station.watched = false;
    findings.warnings.push(format!(
        "a bottleneck is not being watched: response time grows faster than the stations explain ({} of it at \
         the heaviest load), so the rest is modelled as station `{}`; look for a pool, a lock or a dependency",
        units::percent(growth.min(1.0)),
        station.name,
    ));
    Some(Cause::Unwatched(Box::new(station)))
}

/// How much of the heavy steps' response time is new and unexplained, if that is clearly a lot.
fn growth(by_load: &[&Timing], calibration: &Calibration, workload: &Workload) -> Option<f64> {
    let (light, heavy) = (
        &by_load[..by_load.len() / 3],
        &by_load[by_load.len() - (by_load.len() * 15 / 100).max(4)..],
    );
    let load =
        |part: &[&Timing]| stats::median(part.iter().map(|timing| workload.load(timing.step)));
    if load(heavy)? < 1.2 * load(light)? {
        return None;
    }
    // Each class is set against its own delay, so that a change of mix is not taken for growth.
    let delays = typical_leftovers(light, calibration);
    let shares = |part: &[&Timing]| -> Vec<f64> {
        let share = |timing: &&Timing| {
            Some(unexplained_jobs(timing, calibration, &delays) / timing.step.in_flight()?)
        };
        part.iter().filter_map(share).collect()
    };
    let (growth, scatter) = stats::centre_and_spread(&shares(heavy))?;
    let (_, light_scatter) = stats::centre_and_spread(&shares(light))?;
    let error = 1.25
        * stats::quadrature([
            scatter / (heavy.len() as f64).sqrt(),
            light_scatter * (1.0 - growth).max(0.0) / (light.len() as f64).sqrt(),
        ]);
    (growth > LEAST_GROWTH.max(4.0 * error)).then_some(growth)
}

fn typical_leftovers(timings: &[&Timing], calibration: &Calibration) -> Vec<f64> {
    let typical = |class: usize| {
        stats::median(
            timings
                .iter()
                .filter_map(|timing| calibration.leftover(timing, class)),
        )
    };
    (0..calibration.delays.len())
        .map(|class| typical(class).unwrap_or(0.0))
        .collect()
}

/// By Little's law, the requests that are at no station and in none of the `delays`.
fn unexplained_jobs(timing: &Timing, calibration: &Calibration, delays: &[f64]) -> f64 {
    let classes = timing.step.throughputs.iter().enumerate();
    let jobs = classes.filter_map(|(class, rate)| {
        Some(rate * (calibration.leftover(timing, class)? - delays.get(class).unwrap_or(&0.0)))
    });
    jobs.sum()
}
