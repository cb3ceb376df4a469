//! Public traffic: from 28 days, the busiest day of the week that ends 14 and 30 days ahead.

use std::path::Path;

use crate::histories::DAY;
use crate::trend::{Estimate, Peaks, Trend};
use crate::{percent, share, stats};

const TUNED_ON: [&str; 4] = [
    "appserver_hourly",
    "cran_tidyverse_daily",
    "nasa_http_hourly",
    "nyc_taxi_30min",
];
const SET_ASIDE: [&str; 3] = ["bank_calls_hourly", "bikeshare_hourly", "worldcup98_hourly"];
/// Forecasts start this far apart, and so at every hour and weekday in turn.
const STRIDE: f64 = DAY + 5.0 * 3600.0;

#[derive(Clone, Copy)]
struct Trial {
    forecast: Estimate,
    last_week: f64,
    measured: f64,
}

pub fn print(folder: &Path) {
    println!(
        "| series | days ahead | forecasts | median error | last week again | inside the interval | high ÷ low |"
    );
    println!("|---|---|---|---|---|---|---|");
    for (group, names) in [("tuned on", &TUNED_ON[..]), ("set aside", &SET_ASIDE)] {
        let mut all = Vec::new();
        for name in names {
            let series = read(&folder.join(name).with_extension("csv"));
            for days in [14.0, 30.0] {
                let trials = trials(&series, days * DAY);
                print_row(name, &days.to_string(), &trials);
                all.extend(trials);
            }
        }
        print_row(&format!("**all {group}**"), "both", &all);
    }
    println!();
}

fn read(path: &Path) -> Vec<(f64, f64)> {
    let rows = csv::Reader::from_path(path).unwrap().into_deserialize();
    rows.map(Result::unwrap).collect()
}

fn trials(series: &[(f64, f64)], ahead: f64) -> Vec<Trial> {
    let until = |end: f64, days: f64| {
        let place = |time: f64| series.partition_point(|sample| sample.0 <= time);
        &series[place(end - days * DAY)..place(end)]
    };
    let busiest = |end: f64| {
        until(end, 7.0)
            .iter()
            .map(|sample| sample.1)
            .reduce(f64::max)
    };
    let trial = |now: f64| {
        let (times, loads): (Vec<f64>, Vec<f64>) = until(now, 28.0).iter().copied().unzip();
        let trend = Trend::of_peaks(&Peaks::of(&times, loads.into_iter().map(Some))).ok()?;
        Some(Trial {
            forecast: trend.at(ahead),
            last_week: busiest(now)?,
            measured: busiest(now + ahead).filter(|load| *load > 0.0)?,
        })
    };
    let origins = std::iter::successors(Some(series[0].0 + 28.0 * DAY), |now| Some(now + STRIDE));
    origins
        .take_while(|now| now + ahead <= series[series.len() - 1].0)
        .filter_map(trial)
        .collect()
}

fn print_row(name: &str, ahead: &str, trials: &[Trial]) {
    let error = |of: fn(&Trial) -> f64| {
        percent(stats::median(
            trials
                .iter()
                .map(|trial| (of(trial) / trial.measured - 1.0).abs()),
        ))
    };
    let holds =
        |trial: &Trial| (trial.forecast.low..=trial.forecast.high).contains(&trial.measured);
    let width = stats::median(
        trials
            .iter()
            .map(|trial| trial.forecast.high / trial.forecast.low),
    );
    println!(
        "| {name} | {ahead} | {} | {} | {} | {} | {:.2} |",
        trials.len(),
        error(|trial| trial.forecast.best),
        error(|trial| trial.last_week),
        share(trials.iter().map(holds)),
        width.unwrap_or(0.0),
    );
}
