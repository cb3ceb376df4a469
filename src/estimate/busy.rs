//! One station's demands from its busy time alone, by the utilisation law.

use super::regression::{Assumptions, Constant, Regression, Sample};
use super::steps::Step;
use super::variety::{Variety, per_mean_request};
use super::waiting::stretch;
use crate::stats;

/// A background is kept when it stands this many standard errors above zero.
const CLEAR_BACKGROUND: f64 = 3.0;

/// How far demands may stray from the split by response times: freely, or hardly at all.
const LOOSE: f64 = 2.0;
const TIGHT: f64 = 0.002;

fn samples<'a>(steps: &[&'a Step], station: usize) -> Vec<Sample<'a>> {
    let sample = |step: &&'a Step| {
        step.stations[station].busy.map(|value| Sample {
            throughputs: &step.throughputs,
            value,
        })
    };
    steps.iter().filter_map(sample).collect()
}

/// Demands, and a background if the data clearly show one.
pub fn fit(steps: &[&Step], station: usize, variety: &Variety, robust: bool) -> Option<Regression> {
    let raw = samples(steps, station);
    let runs = if robust { Vec::new() } else { averaged(&raw) };
    let samples = if robust {
        raw
    } else {
        runs.iter()
            .map(|(throughputs, value)| Sample {
                throughputs,
                value: *value,
            })
            .collect()
    };
    let plain_ratio = Assumptions {
        split: &variety.split,
        split_error: if variety.mix_varies { LOOSE } else { TIGHT },
        constant: Constant::Known(0.0),
        robust,
    };
    let plain = Regression::fit(&samples, plain_ratio)?;
    if !variety.load_varies {
        return Some(plain);
    }
    let fit = Regression::fit(
        &samples,
        Assumptions {
            constant: Constant::Fitted,
            ..plain_ratio
        },
    )?;
    let error = fit.evidence.standard_error(fit.costs.len());
    // Where the plain ratio would make requests slower than they are, a hint of background is enough.
    let needed = if outlasts_response_time(steps, station, &plain) {
        1.0
    } else {
        CLEAR_BACKGROUND
    };
    let mean = stats::mean(samples.iter().map(|sample| sample.value))?;
    Some(if fit.constant > (needed * error).max(0.005 * mean) {
        fit
    } else {
        plain
    })
}

/// Means over runs of samples. A burst holds users up, so it lowers throughput as it raises busy
/// time, and step by step that would pass for less demand and more background.
fn averaged(samples: &[Sample]) -> Vec<(Vec<f64>, f64)> {
    let run = |run: &[Sample]| {
        let mean =
            |value: &dyn Fn(&Sample) -> f64| run.iter().map(value).sum::<f64>() / run.len() as f64;
        let throughputs =
            (0..run[0].throughputs.len()).map(|class| mean(&|sample| sample.throughputs[class]));
        (throughputs.collect(), mean(&|sample| sample.value))
    };
    samples
        .chunks((samples.len() / 32).max(1))
        .map(run)
        .collect()
}

/// The mean time that a step's requests would spend at the station, by the fit.
pub fn residence_time(step: &Step, station: usize, fit: &Regression) -> f64 {
    let (work, servers) = (
        stats::dot(&step.throughputs, &fit.costs),
        step.stations[station].servers,
    );
    work / step.throughput() * stretch((work + fit.constant) / servers, servers)
}

fn outlasts_response_time(steps: &[&Step], station: usize, fit: &Regression) -> bool {
    let share = |step: &&Step| {
        step.response_time()
            .map(|time| residence_time(step, station, fit) / time)
    };
    // The lighter steps, since the open queue's formula overstates the waiting of a few users.
    stats::quantile(steps.iter().filter_map(share), 0.25).is_some_and(|share| share > 1.1)
}

/// Demands from the short history since a release, which borrows what it cannot show, the
/// background and the split between classes, from the fit of the history before.
pub fn fit_since_release(
    steps: &[&Step],
    station: usize,
    before: &Regression,
    robust: bool,
) -> Option<Regression> {
    let variety = Variety::of(steps);
    let samples = samples(steps, station);
    let split = per_mean_request(&before.costs, steps);
    let borrowed = Assumptions {
        split: &split,
        split_error: if variety.mix_varies { 0.5 } else { TIGHT },
        constant: Constant::Known(before.constant),
        robust,
    };
    if variety.load_varies {
        let own = Regression::fit(
            &samples,
            Assumptions {
                constant: Constant::Fitted,
                ..borrowed
            },
        )?;
        // Few steps give a shaky standard error, so the evidence has to be twice as clear.
        if (own.constant - before.constant).abs()
            > 2.0
                * CLEAR_BACKGROUND
                * own
                    .constant_error()
                    .max(own.evidence.standard_error(own.costs.len()))
        {
            return Some(own);
        }
    }
    Regression::fit(&samples, borrowed)
}

/// Visits per request by the forced-flow law, where the station's completions are watched.
pub fn visits(steps: &[&Step], station: usize, variety: &Variety) -> Option<Vec<f64>> {
    let samples: Vec<Sample> = steps
        .iter()
        .filter_map(|step| {
            let value = step.stations[station].throughput?;
            Some(Sample {
                throughputs: &step.throughputs,
                value,
            })
        })
        .collect();
    let assumptions = Assumptions {
        split: &vec![1.0; variety.split.len()],
        split_error: if variety.mix_varies {
            5.0 * LOOSE
        } else {
            TIGHT
        },
        constant: Constant::Known(0.0),
        robust: true,
    };
    Regression::fit(&samples, assumptions).map(|fit| fit.costs)
}
