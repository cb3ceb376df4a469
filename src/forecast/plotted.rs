//! The model from light load to past its limit, for a chart.

use super::capacity::RangedLimits;
use super::interval::{Ranged, outermost};
use super::offered::Offered;
use super::predict::Predictor;
use super::refusal::Refusal;
use super::report::CurvePoint;
use crate::model::Model;
use crate::queueing::limits;

/// About how many points the curve has.
const CURVE_POINTS: f64 = 20.0;
/// The shares of its width at which the draws for its band are chosen.
const ORDERED_AT: [f64; 3] = [0.25, 0.6, 1.0];

/// The model at round loads, so that a gauge's labels stay put while the estimates wobble.
pub fn curve(
    predictor: Predictor,
    draws: &[Model],
    limits: &RangedLimits,
) -> Result<Vec<CurvePoint>, Refusal> {
    let model = predictor.model;
    let today = Offered::today(model);
    let unit = model.users().unwrap_or(model.throughput());
    let knee = today.knee(model).unwrap_or(1.0);
    let seen = 1.0 / today.extrapolation(model);
    let reach = match model.users() {
        _ if limits.lower_bound => 2.0 * seen,
        Some(_) => (1.6 * knee).max(1.2 * limits.best.factor.min(4.0 * knee)),
        None => 1.05 * knee,
    };
    let (least, most) = match model.users() {
        Some(_) => (1.0, f64::from(limits::USERS)),
        None => (1e-9, 1e13),
    };
    let top = (unit
        * reach.max(
            if model.load_test && model.users().is_some() {
                1.5
            } else {
                1.1
            } * seen,
        ))
    .min(most);
    let (digit, exponent) = round_step((top / CURVE_POINTS).max(least));
    let load = |rank: u32| {
        let whole = f64::from(rank * digit);
        if exponent < 0 {
            whole / 10f64.powi(-exponent)
        } else {
            whole * 10f64.powi(exponent)
        }
    };
    // Putting all the draws in order at every point would be most of a forecast's work.
    let draws = &outermost(
        draws,
        &ORDERED_AT.map(|share| today.times(share * top / unit)),
    );
    let point = |load: f64| {
        let Ranged {
            prediction,
            throughput,
            response_time,
        } = Ranged::sketched(predictor, draws, &today.times(load / unit))?;
        let stations = model.present_stations();
        let utilizations = stations.map(|(station, _)| prediction.utilization(model, station));
        Ok::<_, Refusal>(CurvePoint {
            load,
            throughput: prediction.throughput(),
            throughput_low: throughput.low,
            throughput_high: throughput.high,
            response_time: prediction.response_time(),
            response_time_low: response_time.low,
            response_time_high: response_time.high,
            utilizations: utilizations.collect(),
        })
    };
    let ranks = 1..=(top / load(1)).ceil().clamp(4.0, 2.0 * CURVE_POINTS) as u32;
    let mut loads: Vec<f64> = ranks.map(load).collect();
    // A load test's levels often double, and then its knee lies among the first few round loads.
    let levels = model.measured.iter().filter_map(|level| level.users);
    let light = levels.filter(|&users| model.load_test && users < load(3));
    let mut light: Vec<f64> = light.map(f64::ceil).collect();
    light.dedup();
    loads.extend(
        light
            .iter()
            .step_by(1 + light.len() / CURVE_POINTS as usize),
    );
    loads.sort_by(f64::total_cmp);
    loads.dedup();
    let mut curve = Vec::with_capacity(loads.len());
    for load in loads {
        curve.push(point(load)?);
    }
    Ok(curve)
}

/// The 1, 2 or 5 times a power of ten that lies nearest to `step`.
fn round_step(step: f64) -> (u32, i32) {
    let exponent = step.log10().floor() as i32;
    match step / 10f64.powi(exponent) {
        ..1.4 => (1, exponent),
        ..3.2 => (2, exponent),
        ..7.0 => (5, exponent),
        _ => (1, exponent + 1),
    }
}
