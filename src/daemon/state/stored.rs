//! One system's model on its way to and from the newest format.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::format_2 as file;
use crate::forecast::{self, Analysis, report};
use crate::model::{self, Advice, Estimate, Finding, Kind, Model, Parameter, Posterior};
use crate::{observations, queueing, trend};

pub struct Stored {
    /// The name in the config, which under `for_each` many share.
    pub system: String,
    pub name: String,
    pub labels: BTreeMap<String, String>,
    pub last_success: f64,
    pub analysis: Arc<Analysis>,
}

/// Converts both ways between a type and its stored twin, field by field.
macro_rules! twins {
    ($own:path, $stored:path, $($field:ident),+) => {
        twins!(@from $own, $stored, $($field),+);
        twins!(@from $stored, $own, $($field),+);
    };
    (@from $from:path, $to:path, $($field:ident),+) => {
        impl From<$from> for $to {
            fn from(from: $from) -> Self {
                Self { $($field: from.$field.into()),+ }
            }
        }
    };
}

twins!(model::Population, file::Population, users, think_time);
twins!(model::Histogram, file::Histogram, buckets, mean, load);
twins!(model::Curve, file::Curve, speedup, slow, fast, bent);
twins!(model::Setting, file::Setting, servers, replicas, others);
twins!(model::Dispersion, file::Dispersion, index, settled);
twins!(
    model::Measurement,
    file::Measurement,
    users,
    throughput,
    response_time
);
twins!(
    queueing::Variability,
    file::Variability,
    scv,
    skewness,
    autocorrelation
);
twins!(
    observations::Pods,
    file::Pods,
    reserved,
    called,
    sidecar_of,
    scaling_target,
    schedulable_replicas
);
twins!(
    report::Figures,
    file::Figures,
    throughput,
    response_time,
    utilization
);
twins!(
    report::Level,
    file::Level,
    users,
    measured,
    predicted,
    straight_line,
    within_interval
);
twins!(
    trend::Trend,
    file::Trend,
    level,
    growth,
    growth_low,
    growth_high,
    compounding,
    scatter,
    wander
);
twins!(trend::TooShort, file::TooShort, has, needs);
twins!(
    trend::Filling,
    file::Filling,
    used,
    pace,
    pace_low,
    pace_high,
    scatter,
    based_on
);

fn each<From: Into<To>, To>(items: impl IntoIterator<Item = From>) -> Vec<To> {
    items.into_iter().map(Into::into).collect()
}

fn either<A: Into<C>, B: Into<D>, C, D>(result: Result<A, B>) -> Result<C, D> {
    result.map(Into::into).map_err(Into::into)
}

impl From<&Stored> for file::System {
    fn from(stored: &Stored) -> Self {
        let analysis = &*stored.analysis;
        let resource = |own: &forecast::Resource| file::Resource {
            name: own.name.clone(),
            used: own.used,
            limit: own.limit,
            filling: either(own.filling),
            peaks: own.peaks.clone(),
        };
        Self {
            system: stored.system.clone(),
            name: stored.name.clone(),
            labels: stored.labels.clone(),
            last_success: stored.last_success,
            now: analysis.now,
            model: analysis.estimate.as_ref().map(stored_model),
            backtest: analysis.backtest.clone().map(|test| file::Backtest {
                fitted_up_to: test.fitted_up_to,
                error: test.error,
                errors: test.errors.into(),
                straight_line_errors: test.straight_line_errors.into(),
                levels: each(test.levels),
                failure: test.failure,
            }),
            growth: analysis.growth.as_ref().map(|growth| file::Growth {
                traffic: either(growth.traffic),
                costs: growth
                    .costs
                    .iter()
                    .map(|&(station, cost)| (station, cost.into()))
                    .collect(),
                peaks: growth.peaks.clone(),
            }),
            resources: analysis.resources.iter().map(resource).collect(),
            warnings: analysis.warnings.clone(),
            doubts: analysis.doubts.clone(),
        }
    }
}

impl From<file::System> for Stored {
    fn from(file: file::System) -> Self {
        let resource = |own: file::Resource| forecast::Resource {
            name: own.name,
            used: own.used,
            limit: own.limit,
            filling: either(own.filling),
            peaks: own.peaks,
        };
        let analysis = Analysis {
            tested: None,
            standings: None,
            estimate: file.model.map(restored_model),
            backtest: file.backtest.map(|test| report::Backtest {
                fitted_up_to: test.fitted_up_to,
                error: test.error,
                errors: test.errors.into(),
                straight_line_errors: test.straight_line_errors.into(),
                levels: each(test.levels),
                failure: test.failure,
            }),
            growth: file.growth.map(|growth| forecast::Growth {
                traffic: either(growth.traffic),
                costs: growth
                    .costs
                    .into_iter()
                    .map(|(station, cost)| (station, cost.into()))
                    .collect(),
                peaks: growth.peaks,
            }),
            resources: file.resources.into_iter().map(resource).collect(),
            now: file.now,
            warnings: file.warnings,
            doubts: file.doubts,
        };
        Self {
            system: file.system,
            name: file.name,
            labels: file.labels,
            last_success: file.last_success,
            analysis: Arc::new(analysis),
        }
    }
}

fn stored_model(estimate: &Estimate) -> file::Model {
    let model = &estimate.model;
    let class = |class: &model::Class| file::Class {
        name: class.name.clone(),
        throughput: class.throughput,
        response_time: class.response_time,
        population: class.population.map(Into::into),
        histogram: class.histogram.clone().map(Into::into),
    };
    let station = |station: &model::Station| file::Station {
        name: station.name.clone(),
        kind: match station.kind.clone() {
            Kind::Servers {
                quota_period,
                hyperthreads,
            } => file::Kind::Servers {
                quota_period,
                hyperthreads,
            },
            Kind::Pool { holds } => file::Kind::Pool { holds },
            Kind::Curve { curve, watched, .. } => file::Kind::Curve {
                curve: Arc::unwrap_or_clone(curve).into(),
                watched,
            },
            Kind::Unwatched => file::Kind::Unwatched,
            Kind::Resource => file::Kind::Resource,
        },
        visits: station.visits.clone(),
        setting: station.setting.into(),
        now: station.now.into(),
        variability: station.variability.map(Into::into),
        independent_servers: station.independent_servers,
        dispersion: station.dispersion.map(Into::into),
        pods: station.pods.clone().into(),
    };
    let findings = |doubts: bool| {
        let findings = estimate.findings.iter();
        findings
            .filter(|finding| finding.is_doubt() == doubts)
            .map(ToString::to_string)
            .collect()
    };
    let values = Parameter::all(model).into_iter();
    let draws = estimate.posterior.values.iter();
    file::Model {
        classes: model.classes.iter().map(class).collect(),
        stations: model.stations.iter().map(station).collect(),
        reach: Some(model.reach),
        measured: each(model.measured.iter().copied()),
        values: values
            .filter_map(|parameter| Some((name(parameter), model.get(parameter)?)))
            .collect(),
        draws: draws
            .map(|(parameter, values)| (name(*parameter), values.clone()))
            .collect(),
        errors: BTreeMap::new(),
        advice: estimate.advice.as_ref().map(ToString::to_string),
        warnings: findings(false),
        doubts: findings(true),
    }
}

fn restored_model(mut file: file::Model) -> Estimate {
    let count = file.classes.len();
    let class = |class: file::Class| model::Class {
        response_time: class.response_time,
        population: class.population.map(Into::into),
        histogram: class.histogram.map(Into::into),
        ..model::Class::new(class.name, class.throughput)
    };
    let station = |station: file::Station| {
        let kind = match station.kind {
            file::Kind::Servers {
                quota_period,
                hyperthreads,
            } => Kind::Servers {
                quota_period,
                hyperthreads,
            },
            file::Kind::Pool { holds } => Kind::Pool { holds },
            file::Kind::Curve { curve, watched } => Kind::along(curve.into(), watched),
            file::Kind::Unwatched => Kind::Unwatched,
            file::Kind::Resource => Kind::Resource,
        };
        model::Station {
            visits: station.visits,
            setting: station.setting.into(),
            now: station.now.into(),
            variability: station.variability.map(Into::into),
            independent_servers: station.independent_servers,
            dispersion: station.dispersion.map(Into::into),
            pods: station.pods.into(),
            ..model::Station::new(station.name, kind, 0.0, vec![1.0; count])
        }
    };
    let mut model = Model::new(
        file.classes.into_iter().map(class).collect(),
        file.stations.into_iter().map(station).collect(),
        each(file.measured),
    );
    model.reach = file.reach.unwrap_or(model.reach);
    let (mut posterior, mut errors) = (Posterior::default(), Vec::new());
    for parameter in Parameter::all(&model) {
        let name = name(parameter);
        if let Some(&value) = file.values.get(&name) {
            model.set(parameter, value);
        }
        posterior
            .values
            .extend(file.draws.remove(&name).map(|values| (parameter, values)));
        errors.extend(file.errors.get(&name).map(|&error| (parameter, error)));
    }
    if !errors.is_empty() {
        posterior = Posterior::independent(&model, &errors);
    }
    let warnings = file.warnings.into_iter().map(Finding::Noted);
    Estimate {
        model,
        posterior,
        findings: warnings
            .chain(file.doubts.into_iter().map(Finding::Doubted))
            .collect(),
        advice: file.advice.map(Advice::Noted),
    }
}

/// A parameter's name in the file, which outlives its name in the code.
fn name(parameter: Parameter) -> String {
    let (owner, index, name) = match parameter {
        Parameter::Bursts => return "bursts".to_owned(),
        Parameter::Warming => return "warming".to_owned(),
        Parameter::InTurn => return "in_turn".to_owned(),
        Parameter::Weight { station, class } => return format!("station/{station}/weight/{class}"),
        Parameter::Cost(index) => ("station", index, "cost"),
        Parameter::Servers(index) => ("station", index, "servers"),
        Parameter::Background(index) => ("station", index, "background"),
        Parameter::Lasting(index) => ("station", index, "lasting"),
        Parameter::Contention(index) => ("station", index, "contention"),
        Parameter::Unseen(index) => ("station", index, "unseen"),
        Parameter::Waiting(index) => ("station", index, "waiting"),
        Parameter::Separation(index) => ("station", index, "separation"),
        Parameter::Skew(index) => ("station", index, "skew"),
        Parameter::Locked(index) => ("station", index, "locked"),
        Parameter::LockSpread(index) => ("station", index, "lock_spread"),
        Parameter::QuotaReach(index) => ("station", index, "quota_reach"),
        Parameter::SiblingLoss(index) => ("station", index, "sibling_loss"),
        Parameter::Scattering(index) => ("station", index, "scattering"),
        Parameter::CurveDeviations(index) => ("station", index, "curve"),
        Parameter::Delay(index) => ("class", index, "delay"),
        Parameter::Serial(index) => ("class", index, "serial"),
        Parameter::Probes(index) => ("class", index, "probes"),
        Parameter::ThinkTime(index) => ("class", index, "think_time"),
    };
    format!("{owner}/{index}/{name}")
}
