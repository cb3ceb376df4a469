//! The usual slips in a signal: a wrong unit, a raw counter, a range that is too short.

use crate::config::{Measure, Query, promql};
use crate::input::promql_duration;
use crate::observations::{Observations, Series};
use crate::source::answers::Answer;
use crate::stats::median;
use crate::units;

/// Few services take this many seconds on average, and many take this many milliseconds.
const SLOW: f64 = 4.0;

/// A hint, if a range holds too few scrapes to give a rate at every step.
pub fn short_range(range: f64, scrape_interval: f64) -> Option<String> {
    let consequence = match range / scrape_interval {
        ..1.0 => "is shorter than the scrape interval",
        ..2.0 => "often holds fewer than two samples at the scrape interval",
        _ => return None,
    };
    Some(format!(
        "the rate window of {} {consequence} of {}; use $rate_interval, and keep that at {} or more",
        promql_duration(range),
        promql_duration(scrape_interval),
        promql_duration(4.0 * scrape_interval),
    ))
}

/// What one signal's query and values suggest.
pub fn in_values(query: &Query, answer: &Answer) -> Option<String> {
    let typical = median(answer.matrix.values())?;
    let shown = units::number(typical);
    let text = &answer.text;
    let is_scaled = query.in_milliseconds
        || ["1000", "1e3", "0.001", "1e-3"]
            .iter()
            .any(|x| text.contains(x));
    let names_milliseconds = text.contains("_milliseconds") && !is_scaled;
    Some(match query.measure {
        // What fills up climbs as a counter does.
        Measure::Used | Measure::Limit => return None,
        _ if is_raw_counter(answer) => {
            "this looks like a raw counter; wrap it in rate(…[$rate_interval])".to_owned()
        }
        Measure::Throughput | Measure::Busy
            if text.contains("increase(") && !text.contains('/') =>
        {
            "increase() counts over its whole range; use rate(), which is per second".to_owned()
        }
        Measure::ResponseTime if typical > SLOW || names_milliseconds => format!(
            "a typical value is {shown}, which is read as seconds; if that is milliseconds, divide \
             by 1000"
        ),
        Measure::ResponseTime if text.contains("histogram_quantile(") => {
            "this is a percentile, and the mean is needed: the rate of _sum over that of _count"
                .to_owned()
        }
        Measure::Busy | Measure::InFlight | Measure::Histogram if names_milliseconds => {
            "the metric is in milliseconds, and seconds are needed".to_owned()
        }
        Measure::Utilization if typical > 1.5 || answer.matrix.values().any(|x| x > 5.0) => {
            format!(
                "a typical value is {shown}, where 0 to 1 is needed; if that is percent, divide by \
                 100, and if it counts servers, call it `busy`"
            )
        }
        _ => return None,
    })
}

/// It reads a counter's name with no range, or has no range and climbs without a pause.
fn is_raw_counter(answer: &Answer) -> bool {
    let references = promql::references(&answer.text);
    if references.iter().any(|each| each.range.is_some()) {
        return false;
    }
    let is_counter_name = references.iter().any(|each| {
        let name = each.selector.split('{').next().unwrap_or_default();
        let endings = ["_total", "_count", "_sum", "_bucket"];
        endings.iter().any(|ending| name.ends_with(ending))
    });
    let (mut rises, mut falls, mut steps) = (0, 0, 0);
    for pair in answer
        .matrix
        .series
        .values()
        .flat_map(|each| each.windows(2))
    {
        let change = pair[1] - pair[0];
        rises += usize::from(change > 0.0);
        falls += usize::from(change < 0.0);
        steps += usize::from(!change.is_nan());
    }
    match is_counter_name {
        true => rises > 10 * falls && 2 * rises >= steps,
        false => steps >= 20 && 20 * rises >= 19 * steps,
    }
}

/// What the operational laws say cannot be.
pub fn between_signals(observations: &Observations) -> Vec<String> {
    let mut hints = Vec::new();
    for station in &observations.stations {
        let busy = station.busy.as_ref();
        let share = busy.and_then(|busy| typical(busy, &station.servers, |busy, n| busy / n));
        if let Some(share) = share.filter(|share| *share > 1.1) {
            hints.push(format!(
                "station `{}` has {} busy servers for each that it has; `servers` is missing or \
                 too low, or the signal is in percent or milliseconds, or counts something twice",
                station.name,
                units::number(share)
            ));
        }
    }
    for class in &observations.classes {
        let times = class.response_time.as_ref();
        let under_way = times.and_then(|times| typical(times, &class.throughput, |r, x| r * x));
        let users = class
            .users
            .as_ref()
            .and_then(|users| median(users.values()));
        if let Some((under_way, users)) = under_way.zip(users).filter(|(a, b)| *a > 1.5 * b) {
            hints.push(format!(
                "class `{}` would have {} requests under way for {} users; is `response_time` in \
                 milliseconds?",
                class.name,
                units::number(under_way),
                units::number(users)
            ));
        }
    }
    hints
}

fn typical(left: &Series, right: &Series, combine: fn(f64, f64) -> f64) -> Option<f64> {
    let pairs = left.steps().zip(right.steps());
    let combined = pairs.filter_map(|(left, right)| Some(combine(left?, right?)));
    median(combined.filter(|value| value.is_finite()))
}
