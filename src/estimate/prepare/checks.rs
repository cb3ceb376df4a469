//! A history that has been checked: the reasons to refuse it, or to doubt what comes from it.

use std::borrow::Cow;

use super::sound::Sound;
use super::steps::{Step, usable_steps};
use super::{incidents, workload};
use crate::estimate::unfit::Unfit;
use crate::model::Finding;
use crate::observations::{ClassSignals, Observations, Series};
use crate::stats;

/// With fewer steps there is no answer, and with fewer than [`ENOUGH_STEPS`] a doubtful one.
const FEWEST_STEPS: usize = 5;
const ENOUGH_STEPS: usize = 8;
/// A signal that has been silent for this long, and for three steps, is stale.
const SILENCE: f64 = 15.0 * 60.0;

pub struct History<'a> {
    /// Without the classes that had no requests.
    pub observations: Cow<'a, Observations>,
    /// In order of time, without incidents.
    pub steps: Vec<Step>,
    pub findings: Vec<Finding>,
}

impl<'a> History<'a> {
    pub fn new(observations: &'a Observations) -> Result<Self, Unfit> {
        let warnings = observations.warnings.iter().cloned().map(Finding::Noted);
        let missing = observations.missing.iter().cloned().map(Finding::Doubted);
        let mut findings = warnings.chain(missing).collect();
        let mut observations = without_idle_classes(observations, &mut findings)?;
        let mut steps = usable_steps(&observations)?;
        findings.extend(missing_throughput(&steps));
        incidents::remove(&mut steps, observations.averaged_over, &mut findings);
        workload::settle_constant_users(&mut observations, &mut steps, &mut findings);
        enough_samples(&observations, &steps, &mut findings)?;
        let stations = 0..observations.stations.len();
        findings.extend(stations.filter_map(|station| impossible(&observations, &steps, station)));
        findings.extend(broken_or_silent(&observations));
        Ok(Self {
            observations,
            steps,
            findings,
        })
    }
}

/// A class with no requests shows no demand, so it cannot be modelled.
fn without_idle_classes<'a>(
    observations: &'a Observations,
    findings: &mut Vec<Finding>,
) -> Result<Cow<'a, Observations>, Unfit> {
    let mut kept = Cow::Borrowed(observations);
    for class in &observations.classes {
        let steps = 0..observations.times.len();
        let mut rates = steps
            .filter_map(|step| class.throughput.sound(step))
            .peekable();
        if rates.peek().is_none() {
            return Err(Unfit::NoThroughput(class.name.clone()));
        }
        if rates.all(|rate| rate == 0.0) {
            findings.push(Finding::IdleClass {
                class: class.name.clone(),
            });
            kept.to_mut()
                .classes
                .retain(|other| other.name != class.name);
        }
    }
    if kept.classes.is_empty() {
        return Err(Unfit::NoRequests);
    }
    Ok(kept)
}

fn missing_throughput(steps: &[Step]) -> Option<Finding> {
    let span = steps.last()?.index - steps.first()?.index + 1;
    (5 * steps.len() < 4 * span).then_some(Finding::MissingThroughput {
        missing: span - steps.len(),
        steps: span,
    })
}

fn enough_samples(
    observations: &Observations,
    steps: &[Step],
    findings: &mut Vec<Finding>,
) -> Result<(), Unfit> {
    let mut enough = |owner: String, is_sample: &dyn Fn(&Step) -> bool| {
        let active = steps.iter().filter(|step| step.throughput() > 0.0);
        let samples = active.filter(|step| is_sample(step)).count();
        let finding = Finding::FewSamples {
            owner,
            samples,
            needed: ENOUGH_STEPS,
        };
        match samples {
            ..FEWEST_STEPS => return Err(Unfit::FewSamples(finding)),
            FEWEST_STEPS..ENOUGH_STEPS => findings.push(finding),
            _ => {}
        }
        Ok(())
    };
    if !steps.is_empty() && steps.iter().all(|step| step.throughput() == 0.0) {
        return Err(Unfit::NoRequests);
    }
    for (index, station) in observations.stations.iter().enumerate() {
        enough(format!("station `{}`", station.name), &|step| {
            let own = step.stations[index];
            own.busy.or(own.in_flight).is_some()
        })?;
    }
    if observations.stations.is_empty() {
        let is_timed =
            |class: &ClassSignals| class.response_time.is_some() || class.users.is_some();
        if !observations.classes.iter().all(is_timed) {
            return Err(Unfit::ThroughputAlone);
        }
        enough("the system".to_owned(), &|step| {
            step.in_flight().or(step.users()).is_some()
        })?;
    }
    Ok(())
}

/// Scrapes read counters at slightly different moments, so a little over 100 % is only noise.
fn impossible(observations: &Observations, steps: &[Step], station: usize) -> Option<Finding> {
    let shares = || {
        let steps = steps.iter().map(|step| step.stations[station]);
        steps.filter_map(|own| Some(own.busy? / own.servers))
    };
    let (high, usual) = (
        stats::quantile(shares(), 0.95)?,
        stats::quantile(shares(), 0.75)?,
    );
    (high > 1.15 || usual > 1.05).then(|| Finding::ImpossibleUtilization {
        station: observations.stations[station].name.clone(),
        utilization: high,
    })
}

/// Looks in each signal that the fit rests on for broken readings and for a silent end.
fn broken_or_silent(observations: &Observations) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut check = |kind: &str, name: &str, key: &str, series: &Series| {
        let signal = || format!("`{key}` of {kind} `{name}`");
        let steps = 0..observations.times.len();
        let is_broken = |&step: &usize| series.get(step).is_some() && series.sound(step).is_none();
        let broken = steps.clone().filter(is_broken).count();
        if broken > 0 {
            findings.push(Finding::BrokenReadings {
                signal: signal(),
                steps: broken,
            });
        }
        let latest = steps.rev().find(|&step| series.get(step).is_some());
        let latest = latest.map(|step| observations.times[step]);
        if let (Some(since), Some(end)) = (latest, observations.times.last())
            && end - since > SILENCE.max(3.0 * observations.step)
        {
            findings.push(Finding::Stale {
                signal: signal(),
                since,
            });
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
    findings
}
