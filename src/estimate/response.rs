//! Response times set against the stations: they sharpen the demands, and what is left over is
//! each class's delay, or a bottleneck that nobody watches.

use super::joint::{Calibration, Timing};
use super::model::{Findings, Model, StationModel};
use super::regression::Regression;
use super::stations::StationFit;
use super::steps::{Step, grouped_by_load, thinned};
use super::unwatched::{self, Cause};
use super::workload::Workload;
use crate::queueing::solve_quickly;
use crate::stats;

/// Near saturation a step's response time depends on the steps before it more than on its load.
const SETTLED_UTILIZATION: f64 = 0.85;
/// More steps than this add time but no accuracy, since the formula's own error remains.
const MOST_STEPS: usize = 96;
/// A step shows a stray job when it is busier than explained by this share of the servers, and of the work.
const STRAY_SHARE: f64 = 0.15;
const STRAY_EXCESS: f64 = 0.3;
/// The joint fit is cubic in its unknowns.
const MOST_UNKNOWNS: usize = 200;
/// The relative error of a forecast response time, however well the history fits.
const LEAST_ERROR: f64 = 0.06;
/// A 90 % interval is this many standard errors wide.
const INTERVAL_WIDTH: f64 = 2.0 * stats::Z_90;

pub struct Response {
    /// For each class.
    pub delays: Vec<f64>,
    pub unwatched: Option<StationModel>,
    /// The relative standard error of a response time.
    pub error: f64,
}

/// Explains the response times of the `steps`, and refines the `fits` by them where they agree.
pub fn explain(
    steps: &[&Step],
    workload: &Workload,
    fits: &mut [StationFit],
    findings: &mut Findings,
) -> Response {
    let classes = workload.today.len();
    let mut response = Response {
        delays: vec![0.0; classes],
        unwatched: None,
        error: LEAST_ERROR,
    };
    // A curve for the whole system already holds all of the response time.
    if fits.iter().any(|fit| !fit.model.watched) {
        return response;
    }
    let timings: Vec<Timing> = steps
        .iter()
        .filter_map(|step| timing(step, workload, fits))
        .collect();
    let regressions: Vec<&Regression> = fits
        .iter()
        .filter_map(|fit| fit.regression.as_ref())
        .collect();
    let by_busy_time = Calibration::from_busy_time(&regressions, &[], classes);
    let mut calibration = by_busy_time.clone();

    if timings.is_empty() {
        findings.warnings.push("no `response_time` is watched, so forecast response times hold only the time at the stations".to_owned());
    } else if fits.iter().all(|fit| fit.model.variability().is_none()) {
        match unwatched::find(&timings, &by_busy_time, workload, fits, findings) {
            Some(Cause::Unwatched(station)) => response.unwatched = Some(*station),
            Some(Cause::SeparateQueues(queues)) => {
                if let Some(fit) = fits
                    .iter_mut()
                    .filter(|fit| fit.regression.is_some())
                    .nth(queues.station)
                {
                    fit.model.queues_per_server = Some(queues.share);
                }
                (response.delays, response.error) = (queues.delays, 2.0 * LEAST_ERROR);
            }
            None => {
                let settled = settled(&timings, &by_busy_time);
                calibration = Calibration::from_busy_time(&regressions, &settled, classes);
                if regressions.len() == fits.len() {
                    calibration = refined(calibration, &regressions, &settled, workload);
                    response.error = misfit(&calibration, &settled, findings).hypot(LEAST_ERROR);
                } else if counted_twice(steps, fits) {
                    findings.warnings.push(
                        "the stations hold more jobs than the response times allow, so some are counted twice, as when \
                         `in_flight` includes the time at another station; forecast response times are too long".to_owned(),
                    );
                }
                response.delays.clone_from(&calibration.delays);
            }
        }
    }
    let measured = fits.iter_mut().filter(|fit| fit.regression.is_some());
    for (fit, costs) in measured.zip(calibration.stations) {
        let model = &mut fit.model;
        let disagreement = ratio(
            stats::dot(&workload.today, &costs.demands),
            stats::dot(&workload.today, &model.demands),
        )
        .ln();
        // The interval spans from none of the background staying under load to all of it.
        let background = costs.background / model.servers / INTERVAL_WIDTH;
        model.demand_error =
            stats::quadrature([model.demand_error, disagreement / 2.0, background.min(0.2)]);
        model.demands = costs.demands;
        model.background = costs.staying;
    }
    response
}

/// Whether the jobs at the stations add up to clearly more than Little's law puts in the system.
fn counted_twice(steps: &[&Step], fits: &[StationFit]) -> bool {
    let share = |step: &&Step| {
        let jobs = fits
            .iter()
            .zip(&step.stations)
            .map(|(fit, own)| match fit.regression {
                Some(_) => Some(stats::dot(&step.throughputs, &fit.model.demands)),
                None => own.in_flight,
            });
        Some(jobs.sum::<Option<f64>>()? / step.in_flight().filter(|&jobs| jobs > 0.0)?)
    };
    stats::median(steps.iter().filter_map(share)).is_some_and(|share| share > 1.3)
}

fn ratio(new: f64, old: f64) -> f64 {
    if new > 0.0 && old > 0.0 {
        new / old
    } else {
        1.0
    }
}

/// A step's response times, less the time measured at the stations that follow curves.
fn timing<'a>(step: &'a Step, workload: &Workload, fits: &[StationFit]) -> Option<Timing<'a>> {
    let mut response_times: Vec<Option<f64>> = step
        .classes
        .iter()
        .map(|class| class.response_time)
        .collect();
    response_times.iter().flatten().next()?;
    let mut servers = Vec::new();
    for (fit, own) in fits.iter().zip(&step.stations) {
        if let Some(regression) = &fit.regression {
            // A stray job slows requests too, and would pass for a queue that nobody watches.
            let explained = stats::dot(&step.throughputs, &regression.costs) + regression.constant;
            if own.busy.is_some_and(|busy| {
                busy - explained > (STRAY_SHARE * own.servers).max(STRAY_EXCESS * explained)
            }) {
                return None;
            }
            servers.push(own.servers);
            continue;
        }
        let stretch = ratio(
            own.in_flight?,
            stats::dot(&step.throughputs, &fit.model.demands),
        );
        for (time, demand) in response_times.iter_mut().zip(&fit.model.demands) {
            *time = time.map(|time| time - demand * stretch);
        }
    }
    let per_user = |class: usize| {
        workload
            .users(step, class)
            .map_or(0.0, |users| 1.0 / users.max(1.0))
    };
    Some(Timing {
        step,
        per_user: (0..step.classes.len()).map(per_user).collect(),
        response_times,
        servers,
    })
}

fn settled<'a>(timings: &[Timing<'a>], calibration: &Calibration) -> Vec<Timing<'a>> {
    let below: Vec<&Timing> = timings
        .iter()
        .filter(|timing| calibration.utilization(timing) < SETTLED_UTILIZATION)
        .collect();
    thinned(&below, MOST_STEPS).into_iter().cloned().collect()
}

/// The joint fit, unless it contradicts busy time: then the queueing formula is what is wrong.
fn refined(
    start: Calibration,
    regressions: &[&Regression],
    timings: &[Timing],
    workload: &Workload,
) -> Calibration {
    let classes = workload.today.len();
    if timings.len() < 8 || regressions.len() * (classes + 2) > MOST_UNKNOWNS {
        return start;
    }
    let joint = start.refined(regressions, timings);
    let agrees = joint
        .stations
        .iter()
        .zip(regressions)
        .all(|(costs, regression)| {
            let work = stats::dot(&workload.today, &regression.costs);
            let tolerance = (0.08 * (work + regression.constant))
                .max(3.0 * regression.error_at(&workload.today));
            (stats::dot(&workload.today, &costs.demands) - work).abs() <= tolerance
        });
    if agrees { joint } else { start }
}

/// How far the model's response times lie from the measured ones in the heavier steps.
fn misfit(calibration: &Calibration, timings: &[Timing], findings: &mut Findings) -> f64 {
    let middle =
        stats::median(timings.iter().map(|timing| timing.step.throughput())).unwrap_or(0.0);
    let heavier = timings
        .iter()
        .filter(|timing| timing.step.throughput() >= middle);
    let overall = |timing: &Timing| {
        let classes = timing.step.throughputs.iter().enumerate();
        stats::weighted_mean(
            classes.filter_map(|(class, &rate)| Some((calibration.residual(timing, class)?, rate))),
        )
    };
    let bias = stats::median(heavier.filter_map(overall)).unwrap_or(0.0);
    if bias < -0.3 {
        findings.warnings.push(
            "requests are answered sooner than the stations' demands add up to, so some work runs in parallel \
             or after the reply; capacity holds, but forecast response times are too long".to_owned(),
        );
    }
    bias.abs().min(2.0)
}

/// The closed-form stretch knows only exponential service, so here a solver says what the
/// stations explain, at the lighter loads, where little depends on the variability's shape.
pub fn settle_delays_beside_variable_service(
    model: &mut Model,
    steps: &[&Step],
    workload: &Workload,
) {
    if model
        .stations
        .iter()
        .all(|station| station.variability().is_none())
    {
        return;
    }
    let timed: Vec<&Step> = steps
        .iter()
        .copied()
        .filter(|step| step.response_time().is_some())
        .collect();
    let load = |step: &&Step| workload.load(step);
    let middle = stats::median(timed.iter().map(load)).unwrap_or(0.0);
    let lighter: Vec<&Step> = timed
        .into_iter()
        .filter(|step| load(step) <= middle)
        .collect();
    let mut leftovers = vec![Vec::new(); model.classes.len()];
    for group in grouped_by_load(&lighter, 4, load) {
        let Ok(solution) =
            solve_quickly(&model.network(&model.loads(&workload.mean_amounts(&group))))
        else {
            continue;
        };
        for (class, solved) in solution.classes.iter().enumerate() {
            let times = group.iter().filter_map(|step| {
                Some((step.classes[class].response_time?, step.throughputs[class]))
            });
            if let (Some(measured), Some(explained)) =
                (stats::weighted_mean(times), solved.response_time)
            {
                leftovers[class]
                    .push((measured - explained, group.len() as f64 / measured.powi(2)));
            }
        }
    }
    for (class, leftovers) in model.classes.iter_mut().zip(leftovers) {
        class.delay = stats::weighted_mean(leftovers).unwrap_or(0.0).max(0.0);
    }
    // Counts do not show whether slow requests are rare and long or come in runs.
    model.response_time_error = 2.0 * LEAST_ERROR;
}
