//! The answer in words: how many users, what gives out first, how much room is left, and until when.

use super::question::Objective;
use super::report::{Capacity, Forecast};
use crate::units::{count, duration, number, percent};

/// Such as `a mean response time within 200 ms and utilization within 80 %`.
pub fn objective_in_words(objective: &Objective) -> Option<String> {
    let response_time = objective
        .response_time
        .map(|limit| match objective.percentile {
            Some(share) => format!(
                "{} % of responses within {}",
                (share * 1e6).round() / 1e4,
                duration(limit)
            ),
            None => format!("a mean response time within {}", duration(limit)),
        });
    let utilization = objective
        .utilization
        .map(|limit| format!("utilization within {}", percent(limit)));
    response_time
        .into_iter()
        .chain(utilization)
        .reduce(|first, second| format!("{first} and {second}"))
}

pub fn summary(forecast: &Forecast) -> String {
    [
        Some(limit(forecast)),
        room(forecast),
        date(&forecast.capacity),
    ]
    .into_iter()
    .flatten()
    .collect::<Vec<_>>()
    .join(" ")
}

fn limit(forecast: &Forecast) -> String {
    let capacity = &forecast.capacity;
    let users = |users: Option<u32>| users.map(f64::from);
    let (unit, write, [best, low, high]): (_, fn(f64) -> String, _) = match forecast.today.users {
        Some(_) => (
            "users",
            count,
            [
                capacity.max_users,
                capacity.max_users_low,
                capacity.max_users_high,
            ]
            .map(users),
        ),
        None => (
            "requests a second",
            number,
            [
                capacity.safe_throughput,
                capacity.safe_throughput_low,
                capacity.safe_throughput_high,
            ],
        ),
    };
    let objective = objective_in_words(&forecast.objective);
    let (Some(best), Some(low), Some(high)) = (best, low, high) else {
        return format!(
            "It can take at least {} {unit}; no limit has shown itself yet.",
            write(low.unwrap_or(0.0))
        );
    };
    let opening = match objective {
        Some(objective) if best == 0.0 => format!("No load meets the objective of {objective}"),
        objective => {
            let condition = objective.map_or_else(
                || "before it saturates".to_owned(),
                |objective| format!("with {objective}"),
            );
            format!(
                "It can take about {} {} ({} to {}) {condition}",
                write(best),
                if write(best) == "1" && unit == "users" {
                    "user"
                } else {
                    unit
                },
                write(low),
                write(high)
            )
        }
    };
    let at = capacity.max_throughput.map_or_else(String::new, |ceiling| {
        format!(" at {} requests a second", number(ceiling))
    });
    let station = forecast
        .stations
        .get(&capacity.bottleneck)
        .map(|station| (&capacity.bottleneck, station));
    match station {
        Some((name, station)) if station.watched => format!(
            "{opening}; {name} gives out first{}{at}.",
            if at.is_empty() { "" } else { "," }
        ),
        _ if at.is_empty() => format!("{opening}."),
        _ if forecast.stations.iter().count() > 1 => {
            format!("{opening}; something that no station watches gives out first,{at}.")
        }
        _ => format!("{opening}; throughput peaks{at}."),
    }
}

fn room(forecast: &Forecast) -> Option<String> {
    let today = match forecast.today.users {
        Some(users) if users >= 9.5 => format!("{} users", count(users)),
        Some(users) => format!("{} users", number(users)),
        None => format!("{} requests a second", number(forecast.today.throughput)),
    };
    let verdict = match (forecast.capacity.headroom, forecast.load_test) {
        (_, true) => return None,
        (Some(headroom), _) if headroom >= 0.0 => {
            format!(", which leaves {} headroom", percent(headroom))
        }
        (Some(headroom), _) => format!(
            ", which leaves no headroom: it is {} over",
            percent(-headroom)
        ),
        (None, _) => String::new(),
    };
    Some(format!("Today's busy level is {today}{verdict}."))
}

fn date(capacity: &Capacity) -> Option<String> {
    let growth = capacity.weekly_growth?;
    if growth <= 0.0 {
        return Some("The daily peaks show no clear growth.".to_owned());
    }
    let growing = format!("The daily peaks grow {} % a week", number(100.0 * growth));
    Some(
        match (
            capacity.seconds_to_saturation,
            capacity.seconds_to_saturation_low,
            capacity.seconds_to_saturation_high,
        ) {
            (Some(0.0), ..) => format!("{growing}, and have reached that limit."),
            (Some(best), Some(low), high) => {
                let high = high.map_or_else(|| "never".to_owned(), duration);
                format!(
                    "{growing}, and reach that limit in about {} ({} to {high}).",
                    duration(best),
                    duration(low)
                )
            }
            _ => format!("{growing}."),
        },
    )
}
