//! `--baseline`: each series of a load test beside the same series of an earlier one.

use std::collections::BTreeMap;

use crate::cli::failure::Failure;
use crate::export::Report;
use crate::forecast::Forecast;
use crate::forecast::report::{Comparison, Difference};
use crate::units::{count, duration, number, percent};

/// A share such as `10%` or `0.1`.
pub fn share(text: &str) -> Result<f64, String> {
    let share = match text.trim().strip_suffix('%') {
        Some(percent) => percent.trim().parse().map(|percent: f64| percent / 100.0),
        None => text.trim().parse(),
    };
    let is_plain = |share: &f64| {
        (0.0..1.0).contains(share) || (text.contains('%') && (0.0..1e3).contains(share))
    };
    share
        .ok()
        .filter(is_plain)
        .ok_or_else(|| "write a share such as 10% or 0.1".to_owned())
}

/// The earlier series that goes with one of so many `series`: that with its labels, or the only one.
pub fn twin<'a>(
    earlier: &'a [Report],
    labels: &BTreeMap<String, String>,
    series: usize,
) -> Option<&'a Report> {
    match earlier {
        [only] if series == 1 => Some(only),
        _ => earlier.iter().find(|other| other.labels == *labels),
    }
}

/// The forecast with its comparison. A series that the baseline lacks gets a warning instead.
pub fn compared(mut forecast: Forecast, twin: Option<&Report>) -> Result<Forecast, String> {
    let Some(twin) = twin else {
        forecast
            .warnings
            .push("the baseline has no such series, so nothing is compared".to_owned());
        return Ok(forecast);
    };
    let baseline = twin
        .forecast
        .as_ref()
        .map_err(|reason| format!("the baseline gives no forecast: {reason}"))?;
    let comparison = Comparison::new(baseline, &forecast);
    forecast.baseline = Some(
        comparison
            .map_err(|reason| format!("it cannot be compared with the baseline: {reason}"))?,
    );
    Ok(forecast)
}

pub fn in_words(forecast: &Forecast) -> Option<String> {
    let comparison = forecast.baseline.as_ref()?;
    let signed = |change: f64| {
        format!(
            "{}{}",
            if change >= 0.005 { "+" } else { "" },
            percent(change)
        )
    };
    let change = |own: &Difference| match (own.change_low, own.change_high) {
        (Some(low), Some(high)) => format!(
            "{} ({} to {})",
            signed(own.change),
            signed(low),
            signed(high)
        ),
        (Some(low), None) => format!(
            "{} or better, since this run did not reach its limit",
            signed(low)
        ),
        (None, Some(high)) => format!(
            "{} or worse, since the baseline did not reach its limit",
            signed(high)
        ),
        (None, None) => "not known, since neither run reached its limit".to_owned(),
    };
    let (from, to) = (comparison.from_load, comparison.to_load);
    let loads = match forecast.today.users {
        Some(_) => format!("{} to {} users", count(from), count(to)),
        None => format!("{} to {} arrivals a second", number(from), number(to)),
    };
    let capacity = &comparison.capacity;
    let mut text = format!(
        "Against the baseline, at {loads}: the highest throughput went from {} to {} requests a \
         second, and the change in capacity is {}.",
        number(capacity.baseline),
        number(capacity.now),
        change(capacity),
    );
    if let Some(time) = &comparison.response_time {
        let (before, after) = (duration(time.baseline), duration(time.now));
        text += &format!(
            " The response time went from {before} to {after}, a change of {}.",
            change(time)
        );
    }
    Some(text)
}

/// The failure that ends the command when a series is surely worse by more than `share`.
pub fn unless_worse(reports: &[Report], share: f64) -> Result<(), Failure> {
    let comparisons = reports
        .iter()
        .filter_map(|report| Some((&report.name, report.forecast.as_ref().ok()?.baseline?)));
    let comparisons: Vec<(&String, Comparison)> = comparisons.collect();
    if comparisons.is_empty() {
        return Err(Failure::Usage(
            "the baseline has none of the test's series, so nothing was compared".to_owned(),
        ));
    }
    let worse = comparisons.iter().flat_map(|(name, comparison)| {
        comparison
            .surely_worse(share)
            .into_iter()
            .map(move |what| format!("the {what} of {name}"))
    });
    match worse.reduce(|all, next| format!("{all}, {next}")) {
        None => Ok(()),
        Some(worse) => Err(Failure::Breach(format!(
            "surely worse than the baseline by more than {}: {}",
            percent(share),
            crate::input::excerpt(&worse, 500)
        ))),
    }
}
