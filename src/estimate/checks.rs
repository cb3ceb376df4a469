//! Reasons to refuse a history, or to doubt the model that comes from it.

use std::borrow::Cow;

use super::Unfit;
use super::model::{Findings, Model};
use super::steps::{Step, sound};
use crate::observations::{Observations, Series};
use crate::{stats, units};

/// With fewer steps there is no answer, and with fewer than [`ENOUGH_STEPS`] a doubtful one.
const FEWEST_STEPS: usize = 5;
const ENOUGH_STEPS: usize = 8;
/// A signal that has been silent for this long, and for three steps, is stale.
const SILENCE: f64 = 15.0 * 60.0;

/// A class with no requests shows no demand, so it cannot be modelled.
pub fn without_idle_classes<'a>(
    observations: &'a Observations,
    findings: &mut Findings,
) -> Result<Cow<'a, Observations>, Unfit> {
    let mut kept = Cow::Borrowed(observations);
    for class in &observations.classes {
        let rates =
            || (0..observations.times.len()).filter_map(|step| sound(&class.throughput, step));
        if rates().next().is_none() {
            return Err(Unfit(format!(
                "class `{}` has no usable samples of `throughput` in the window",
                class.name
            )));
        }
        if rates().all(|rate| rate == 0.0) {
            findings.warnings.push(format!(
                "class `{}` had no requests in the window, so it is left out",
                class.name
            ));
            kept.to_mut()
                .classes
                .retain(|other| other.name != class.name);
        }
    }
    if kept.classes.is_empty() {
        return Err(Unfit("there were no requests in the window: `throughput` is zero throughout; check it, or lengthen `window`".to_owned()));
    }
    Ok(kept)
}

pub fn history(
    observations: &Observations,
    steps: &[Step],
    findings: &mut Findings,
) -> Result<(), Unfit> {
    let active = || steps.iter().filter(|step| step.throughput() > 0.0);
    for (place, station) in observations.stations.iter().enumerate() {
        let owner = format!("station `{}`", station.name);
        let watched = |step: &&Step| {
            step.stations[place]
                .busy
                .or(step.stations[place].in_flight)
                .is_some()
        };
        enough(&owner, active().filter(watched).count(), findings)?;
        possible(&owner, steps, place, findings);
    }
    if observations.stations.is_empty() {
        let timed = |step: &&Step| step.in_flight().is_some() || step.users().is_some();
        let timing = observations
            .classes
            .iter()
            .all(|class| class.response_time.is_some() || class.users.is_some());
        if !timing {
            return Err(Unfit(
                "throughput alone shows no limit; add a station, or `response_time` to every class"
                    .to_owned(),
            ));
        }
        enough("the system", active().filter(timed).count(), findings)?;
    }
    signals(observations, findings);
    if let (Some(first), Some(last)) = (steps.first(), steps.last()) {
        let span = last.index - first.index + 1;
        if 5 * steps.len() < 4 * span {
            findings.warnings.push(format!(
                "{} of {span} steps are left out because a class's `throughput` is missing there",
                span - steps.len()
            ));
        }
    }
    Ok(())
}

fn enough(owner: &str, samples: usize, findings: &mut Findings) -> Result<(), Unfit> {
    let message = || {
        format!(
            "{owner} has too few samples: {samples} under load, and a fit needs {ENOUGH_STEPS}; \
         wait for more history, lengthen `window` or shorten `step`"
        )
    };
    match samples {
        ..FEWEST_STEPS => return Err(Unfit(message())),
        FEWEST_STEPS..ENOUGH_STEPS => findings.doubts.push(message()),
        _ => {}
    }
    Ok(())
}

/// Scrapes read counters at slightly different moments, so a little over 100 % is only noise.
fn possible(owner: &str, steps: &[Step], station: usize, findings: &mut Findings) {
    let shares = || {
        steps
            .iter()
            .filter_map(|step| Some(step.stations[station].busy? / step.stations[station].servers))
    };
    let (Some(high), Some(usual)) = (
        stats::quantile(shares(), 0.95),
        stats::quantile(shares(), 0.75),
    ) else {
        return;
    };
    if high > 1.15 || usual > 1.05 {
        let cause = if high > 8.0 {
            "a percentage or milliseconds"
        } else {
            "counted twice"
        };
        findings.doubts.push(format!(
            "{owner} has an impossible utilization of {}: its busy time is {} a server; \
             it may be {cause}, or `servers` may be too low",
            units::percent(high),
            units::number(high),
        ));
    }
}

/// Looks in each signal that the fit rests on for broken readings and for a silent end.
fn signals(observations: &Observations, findings: &mut Findings) {
    let mut check = |kind: &str, name: &str, key: &str, series: &Series| {
        let steps = 0..observations.times.len();
        let broken = steps
            .clone()
            .filter(|&step| series.get(step).is_some() && sound(series, step).is_none())
            .count();
        if broken > 0 {
            findings.warnings.push(format!("`{key}` of {kind} `{name}` is negative or absurd at {broken} steps, which are left out"));
        }
        let latest = steps.rev().find(|&step| series.get(step).is_some());
        if let (Some(latest), Some(end)) = (
            latest.map(|step| observations.times[step]),
            observations.times.last(),
        ) && end - latest > SILENCE.max(3.0 * observations.step)
        {
            findings.doubts.push(format!(
                "the data are stale: `{key}` of {kind} `{name}` has had no samples since {}; check that its target is up",
                units::timestamp(latest)
            ));
        }
    };
    for class in &observations.classes {
        check("class", &class.name, "throughput", &class.throughput);
    }
    for station in &observations.stations {
        for (key, series) in [("busy", &station.busy), ("in_flight", &station.in_flight)] {
            if let Some(series) = series {
                check("station", &station.name, key, series);
            }
        }
    }
}

/// A last look at the fitted model: it needs a limit, and one that the data really show.
pub fn model(model: &mut Model) -> Result<(), Unfit> {
    let rates = model.throughputs();
    let Some(bottleneck) = model.bottleneck(&rates) else {
        let names: Vec<String> = model
            .stations
            .iter()
            .map(|station| format!("`{}`", station.name))
            .collect();
        return Err(Unfit(format!(
            "no station's busy time grows with throughput ({}), so nothing shows a limit; \
             check that the signals belong to the same service",
            names.join(", ")
        )));
    };
    foreign_work(model);
    slow_answers(model);
    let station = &model.stations[bottleneck];
    let work = stats::dot(&rates, &station.demands);
    if station.demand_error > 0.4 || work < 0.1 * station.background {
        model.findings.doubts.push(format!(
            "station `{}` hardly follows the throughput, so its demand is a guess; \
             check that the signals belong to the same service",
            station.name
        ));
    }
    model
        .network(&model.loads(&model.amounts()))
        .check()
        .map_err(|error| {
            Unfit(format!(
                "the fitted model is out of range ({error}); check the signals' units"
            ))
        })
}

/// Busy time that does not follow the throughput is somebody else's, and may come and go.
fn foreign_work(model: &mut Model) {
    let rates = model.throughputs();
    for station in &model.stations {
        let share = station.background / station.servers_now;
        let opening = format!(
            "station `{}` is {} busy whatever the throughput",
            station.name,
            units::percent(share)
        );
        let advice = "check that it belongs to this service, and what else runs there";
        match station.room(&rates) {
            None => model
                .findings
                .warnings
                .push(format!("{opening}, and sets no limit; {advice}")),
            Some(_) if share > 0.9 => model
                .findings
                .doubts
                .push(format!("{opening}, so its room is a guess; {advice}")),
            Some(_) if share > 0.5 => model.findings.warnings.push(format!("{opening}; {advice}")),
            Some(_) => {}
        }
    }
}

/// Milliseconds read as seconds would pass for one long delay.
fn slow_answers(model: &mut Model) {
    for (place, class) in model.classes.iter().enumerate() {
        let watched = model.stations.iter().filter(|station| station.watched);
        let service: f64 = watched.map(|station| station.demands[place]).sum();
        if let Some(time) = class
            .response_time
            .filter(|&time| time > 2.0 && service > 0.0 && time > 500.0 * service)
        {
            model.findings.warnings.push(format!(
                "class `{}` takes {} to answer, of which the stations' service is only {}; check that `response_time` is in seconds",
                class.name,
                units::duration(time),
                units::duration(service),
            ));
        }
    }
}
