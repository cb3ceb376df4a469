//! The answer in words: how many users, what gives out first, how much room is left, and until when.

use super::report::{Cause, Forecast, LimitKind, Objective, Resource};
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
    let has_load = forecast.today.throughput.is_some();
    let of_load = [
        has_load.then(|| limit(forecast)),
        room(forecast),
        date(forecast),
    ];
    let sentences = of_load
        .into_iter()
        .flatten()
        .chain(resources(forecast))
        .chain(first_limit(forecast));
    sentences.collect::<Vec<_>>().join(" ")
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
        let heaviest = forecast.measured.last().filter(|_| forecast.load_test);
        let next =
            heaviest.map(|level| format!(" Test {} {unit} next.", write(2.0 * level.load())));
        return format!(
            "It can take at least {} {unit}; no limit has shown itself yet.{}",
            write(low.unwrap_or(0.0)),
            next.unwrap_or_default()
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
        None => format!("{opening}; {} runs out first,{at}.", capacity.bottleneck),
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
        None => format!("{} requests a second", number(forecast.today.throughput?)),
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

/// Such as `in about 12 days (9 days to 17 days)`.
fn in_about(best: f64, low: Option<f64>, high: Option<f64>) -> String {
    let high = high.map_or_else(|| "never".to_owned(), duration);
    format!(
        "in about {} ({} to {high})",
        duration(best),
        duration(low.unwrap_or(best))
    )
}

fn date(forecast: &Forecast) -> Option<String> {
    let capacity = &forecast.capacity;
    if let Some(needed) = capacity.history_needed_seconds {
        return Some(format!("A date needs {} of history.", duration(needed)));
    }
    let weekly = |growth: f64| format!("{} % a week", number(100.0 * growth));
    let traffic = match capacity.weekly_growth? {
        growth if growth > 0.0 => format!("The daily peaks grow {}", weekly(growth)),
        _ => "The daily peaks show no clear growth".to_owned(),
    };
    let costs = forecast.stations.iter();
    let costs = costs.filter_map(|(name, station)| {
        Some((name, station.weekly_demand_growth?, station.utilization))
    });
    let cost = costs.max_by(|left, right| left.2.total_cmp(&right.2));
    let trends = match cost {
        Some((name, growth, _)) => format!(
            "{traffic}, and a request's cost at {name} grows {}",
            weekly(growth)
        ),
        None => traffic,
    };
    let when = match capacity.seconds_to_saturation {
        None => return Some(format!("{trends}.")),
        Some(0.0) => return Some(format!("{trends}; that limit has been reached.")),
        Some(best) => in_about(
            best,
            capacity.seconds_to_saturation_low,
            capacity.seconds_to_saturation_high,
        ),
    };
    Some(match (cost, capacity.saturation_cause) {
        (None, _) => format!("{trends}, and reach that limit {when}."),
        (_, Some(Cause::Cost)) => format!("{trends}; the rising cost brings that limit {when}."),
        (_, Some(Cause::Both)) => format!("{trends}; together they bring that limit {when}."),
        _ => format!("{trends}; the traffic brings that limit {when}."),
    })
}

/// The resource that fills first, or with none filling the fullest.
fn resources(forecast: &Forecast) -> Option<String> {
    let urgency = |own: &Resource| {
        own.seconds_to_full
            .map_or(own.ratio.min(1.0) - 1.0, |seconds| 1.0 / (1.0 + seconds))
    };
    let resources = forecast.resources.iter();
    let (name, own) =
        resources.max_by(|left, right| urgency(left.1).total_cmp(&urgency(right.1)))?;
    let level = format!("Resource {name} is at {} of its limit", percent(own.ratio));
    Some(match (own.seconds_to_full, own.history_needed_seconds) {
        _ if own.ratio >= 1.0 => format!("{level}: it is full."),
        (Some(best), _) => format!(
            "{level}, and is full {}.",
            in_about(best, own.seconds_to_full_low, own.seconds_to_full_high)
        ),
        (None, Some(needed)) => format!("{level}; a date needs {} of history.", duration(needed)),
        (None, None) if forecast.resources.iter().count() > 1 => {
            format!("{level}, and no resource is filling.")
        }
        (None, None) => format!("{level}, and is not filling."),
    })
}

/// Settles it where both the load and a resource have a date.
fn first_limit(forecast: &Forecast) -> Option<String> {
    let first = forecast.capacity.first_limit.as_ref()?;
    let is_close_run = match first.kind {
        LimitKind::Load => forecast
            .resources
            .iter()
            .any(|(_, own)| own.seconds_to_full.is_some()),
        LimitKind::Resource => forecast.today.throughput.is_some(),
    };
    is_close_run.then(|| format!("Of all these, {} reaches its limit first.", first.name))
}
