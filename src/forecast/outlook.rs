//! Capacity with its interval, and how long it will last.

use super::capacity::{Judge, Limits};
use super::interval::Extremes;
use super::offered::Offered;
use super::predict::Predictor;
use super::question::Refusal;
use super::report::Capacity;
use super::summary::objective_in_words;
use super::trend::Trend;
use crate::estimate::Model;
use crate::units;

/// How finely the limit is searched for: to the user up to 50,000 of them, and its ends roughly.
const FINE: f64 = 2e-5;
const ROUGH: f64 = 0.005;

pub fn capacity(
    predictor: Predictor,
    judge: &Judge,
    trend: Option<&Trend>,
    changed: bool,
    warnings: &mut Vec<String>,
) -> Result<(Limits, Capacity), Refusal> {
    let model = predictor.model;
    let rough = Limits::find(predictor.roughly(model), judge, None, ROUGH)?;
    let best = Limits::find(predictor, judge, Some(&rough), FINE)?;
    let at_limit = Offered::scaled(model, best.factor.max(1e-6));
    let Extremes { slow, fast } = Extremes::at(model, &at_limit);
    let low = Limits::find(predictor.roughly(&slow), judge, Some(&best), ROUGH)?.at_most(&best);
    let high = Limits::find(predictor.roughly(&fast), judge, Some(&best), ROUGH)?.at_least(&best);

    let station = &model.stations[best.bottleneck];
    // An objective that the measurements themselves broke is a limit, whatever the curve does later.
    let limit_seen = judge.objective.response_time.is_some() && at_limit.extrapolation(model) < 1.0;
    let lower_bound = !station.has_ceiling() && !limit_seen;
    // What was seen proves nothing about a changed model.
    let proven = if changed {
        proven(model, &best).at_most(&low)
    } else {
        proven(model, &best)
    };
    let low = match (lower_bound, station.has_ceiling()) {
        (true, _) => proven,
        (false, false) => Limits {
            ceiling: proven.ceiling,
            ..low
        },
        (false, true) => low,
    };
    if !station.has_ceiling() {
        warnings.push(format!(
            "the curve of station `{}` has not bent yet, so its ceiling is unknown: it takes at least {} requests a second, \
             and forecasts past that are a guess",
            station.name,
            units::number(low.ceiling)
        ));
    }
    if best.factor == 0.0 {
        warnings.push(match objective_in_words(&judge.objective) {
            Some(objective) => {
                format!("even the lightest load misses the objective of {objective}")
            }
            None => format!("background work alone fills station `{}`", station.name),
        });
    }

    let known = |limits: Limits| (!lower_bound).then_some(limits);
    let ceiling = |limits: &Limits| station.has_ceiling().then_some(limits.ceiling);
    // A load test has no today to leave room above.
    let headroom = |limits: Option<Limits>| limits.filter(|_| !model.load_test)?.headroom();
    let seconds = |limits: Option<Limits>, side: f64| {
        trend?
            .extreme(side)
            .seconds_until(limits?.factor * model.throughput())
    };
    let growing = seconds(Some(low), 0.0).is_some();
    let capacity = Capacity {
        max_throughput: ceiling(&best),
        max_throughput_low: Some(low.ceiling),
        max_throughput_high: ceiling(&high),
        safe_throughput: known(best).map(|limits| limits.throughput),
        safe_throughput_low: Some(low.throughput),
        safe_throughput_high: known(high).map(|limits| limits.throughput),
        max_users: known(best).and_then(|limits| limits.users),
        max_users_low: low.users,
        max_users_high: known(high).and_then(|limits| limits.users),
        bottleneck: station.name.clone(),
        headroom: headroom(known(best)),
        headroom_low: headroom(Some(low)),
        headroom_high: headroom(known(high)),
        seconds_to_saturation: seconds(known(best), 0.0),
        seconds_to_saturation_low: seconds(Some(low), 1.0).filter(|_| growing),
        seconds_to_saturation_high: seconds(known(high), -1.0).filter(|_| growing),
        lower_bound,
        weekly_growth: trend.map(Trend::weekly_growth),
    };
    Ok((best, capacity))
}

/// The load that the system has been seen to carry.
fn proven(model: &Model, best: &Limits) -> Limits {
    let carried = |throughput: f64, factor: f64, users: Option<f64>| Limits {
        ceiling: throughput,
        factor,
        throughput,
        users: users.map(|users| users.round() as u32),
        ..*best
    };
    let heaviest = model.heaviest();
    let factor = 1.0 / Offered::today(model).extrapolation(model);
    // The heaviest level is the middle of a group of steps, which may lie below today's.
    carried(heaviest.throughput, factor, heaviest.users).at_least(&carried(
        model.throughput(),
        1.0,
        model.users(),
    ))
}
