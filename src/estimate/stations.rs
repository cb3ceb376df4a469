//! Each station fitted to its own signals: busy time gives demands, and jobs present a curve.

use super::curve::{self, CurveFit, Point};
use super::model::{Findings, StationModel};
use super::regression::Regression;
use super::steps::{Step, is_server_count};
use super::variety::Variety;
use super::workload::Workload;
use super::{Extent, Unfit, busy, dispersion, release, waiting};
use crate::observations::{Observations, StationSignals, VariabilitySource};
use crate::queueing::Variability;
use crate::{stats, units};

/// Demands shift a little with load in every real system, whatever the history says.
const LEAST_ERROR: f64 = 0.03;
/// The added error where background cannot be told from demand, or one class from another.
const CONSTANT_LOAD_ERROR: f64 = 0.1;
const FIXED_MIX_ERROR: f64 = 0.04;

/// One station, and what the later stages need to know of its fit.
pub struct StationFit {
    pub model: StationModel,
    /// The fit of its busy time, unless a curve describes it.
    pub regression: Option<Regression>,
    /// The history before this time describes an older release.
    pub since: f64,
}

pub fn fit(
    observations: &Observations,
    steps: &[&Step],
    workload: &Workload,
    extent: Extent,
    findings: &mut Findings,
) -> Result<Vec<StationFit>, Unfit> {
    let variety = Variety::of(steps);
    if !variety.load_varies {
        findings.warnings.push(
            "the load is nearly constant in the window, so background work cannot be told from demand; \
             all of it counts as demand, and the interval is wider".to_owned(),
        );
    }
    if !variety.mix_varies {
        findings.warnings.push(
            "the class mix never varies in the window, so demand is split between the classes by their \
             response times, or evenly; forecasts at another mix are rough".to_owned(),
        );
    }
    let fitter = Fitter {
        observations,
        steps,
        workload,
        variety,
        extent,
    };
    if observations.stations.is_empty() {
        return Ok(vec![fitter.whole_system()?]);
    }
    (0..observations.stations.len())
        .map(|station| fitter.station(station, findings))
        .collect()
}

/// A station that follows a fitted curve, with requests weighed by `split`.
pub fn along_curve(name: String, fit: CurveFit, split: &[f64]) -> StationModel {
    let mut model = StationModel::new(
        name,
        split.iter().map(|weight| weight * fit.demand).collect(),
    );
    // The curve's own band holds its error; how the classes share it is only a guess.
    model.class_errors = model.demands.iter().map(|demand| 0.3 * demand).collect();
    model.demand_error = (fit.error / 3.0).max(0.01);
    model.curve = Some(fit.curve);
    model
}

/// Residence time over demand at independent servers.
fn stretch_at(level: &Point, utilization: f64, servers: f64) -> f64 {
    let crowding = level
        .users
        .map_or(0.0, |users| utilization / users.max(1.0));
    waiting::stretch(
        waiting::seen_utilization(utilization.min(1.0), crowding),
        servers,
    )
}

/// The demand with which independent servers hold the jobs seen at all the levels together.
///
/// A curve's own demand rests on the lightest levels, where a sampled gauge is mostly noise.
fn demand_on(servers: f64, levels: &[Point]) -> Option<f64> {
    let total = |value: &dyn Fn(&Point) -> f64| levels.iter().map(value).sum::<f64>();
    let jobs = total(&|level| level.jobs);
    let (mut low, mut high) = (0.0, jobs / total(&|level| level.throughput));
    for _ in 0..20 {
        let middle = (low + high) / 2.0;
        let held = total(&|level| {
            let busy = level.throughput * middle;
            busy * stretch_at(level, busy / servers, servers)
        });
        *(if held > jobs { &mut high } else { &mut low }) = middle;
    }
    Some(high).filter(|demand| demand.is_normal())
}

struct Fitter<'a> {
    observations: &'a Observations,
    steps: &'a [&'a Step],
    workload: &'a Workload,
    variety: Variety,
    extent: Extent<'a>,
}

impl Fitter<'_> {
    fn whole_system(&self) -> Result<StationFit, Unfit> {
        let points: Vec<Point> = self
            .steps
            .iter()
            .filter_map(|step| self.workload.system_point(step, &self.variety.split))
            .collect();
        let fit = curve::fit(&curve::levels(&points)).ok_or_else(|| {
            Unfit("no curve fits the response times; check that `response_time` is in seconds, or add a station".to_owned())
        })?;
        let mut model = along_curve("system".to_owned(), fit, &self.variety.split);
        model.watched = false;
        Ok(StationFit {
            model,
            regression: None,
            since: f64::NEG_INFINITY,
        })
    }

    fn station(&self, place: usize, findings: &mut Findings) -> Result<StationFit, Unfit> {
        let signals = &self.observations.stations[place];
        let newest = signals
            .servers
            .values()
            .rfind(is_server_count)
            .unwrap_or(1.0);
        let by_busy_time = self.by_busy_time(place, newest, findings);
        let mut fit = match (by_busy_time, self.levels(place, newest)) {
            (Some(fit), levels) => self.with_curve_if_needed(fit, &levels, findings),
            (None, levels) => self.by_jobs_present(signals, &levels, newest)?,
        };
        let model = &mut fit.model;
        model.servers_now = newest;
        model.servers = signals.max_servers.unwrap_or(newest);
        if let Some(visits) = busy::visits(self.steps, place, &self.variety) {
            model.visits = visits;
        }
        match (signals.variability, &fit.regression) {
            (VariabilitySource::Configured(variability), Some(_)) => {
                model.set_variability(variability)
            }
            (VariabilitySource::Estimate, Some(regression)) => {
                self.estimate_variability(place, model, regression, fit.since, findings)
            }
            (VariabilitySource::Exponential, _) => {}
            (_, None) => findings.warnings.push(format!(
                "station `{}` follows a fitted curve, which already holds its variability",
                model.name
            )),
        }
        Ok(fit)
    }

    fn by_busy_time(
        &self,
        place: usize,
        servers: f64,
        findings: &mut Findings,
    ) -> Option<StationFit> {
        let signals = &self.observations.stations[place];
        let bursty = match signals.variability {
            VariabilitySource::Exponential => false,
            VariabilitySource::Configured(variability) => {
                variability.dispersion() > dispersion::WORTH_MODELLING
            }
            VariabilitySource::Estimate => true,
        };
        let mut regression = busy::fit(self.steps, place, &self.variety, !bursty)?;
        let mut since = f64::NEG_INFINITY;
        let (name, today) = (&signals.name, &self.workload.today);
        let demand = |fit: &Regression| {
            units::duration(stats::dot(today, &fit.costs) / today.iter().sum::<f64>())
        };
        if matches!(self.extent, Extent::Whole)
            && let Some(release) = release::find(self.steps, place, &regression)
            && let Some(after) = busy::fit_since_release(
                &self.steps[self.steps.partition_point(|step| step.time < release.time)..],
                place,
                &release.before,
                !bursty,
            )
        {
            findings.warnings.push(format!(
                "the demand at station `{name}` changed from {} to {} at {}, as after a release; only the history since then is used",
                demand(&release.before),
                demand(&after),
                units::timestamp(release.time),
            ));
            (regression, since) = (after, release.time);
        } else if let Some(shift) =
            release::recent_shift(self.steps, place, &regression).filter(|_| !bursty)
        {
            findings.warnings.push(format!(
                "in the last few steps station `{name}` was {} times as busy as its demand explains; if that lasts, the model will follow",
                units::number(shift),
            ));
        }
        let mut model = StationModel::new(name.clone(), regression.costs.clone());
        model.background = regression.constant;
        model.servers = servers;
        self.set_errors(&mut model, &regression);
        Some(StationFit {
            model,
            regression: Some(regression),
            since,
        })
    }

    fn set_errors(&self, model: &mut StationModel, regression: &Regression) {
        let today = &self.workload.today;
        // What counts is the error where the station fills, since a background makes up for part of it.
        let full = model.room(today).unwrap_or(1.0).max(1.0);
        let rates: Vec<f64> = today.iter().map(|rate| rate * full).collect();
        let work = stats::dot(&rates, &model.demands);
        let sampling = if work > 0.0 {
            regression.prediction_error(&rates) / work
        } else {
            0.0
        };
        let unless = |varies: bool, error: f64| if varies { 0.0 } else { error };
        model.demand_error = stats::quadrature([
            LEAST_ERROR,
            sampling.min(1.0),
            unless(self.variety.load_varies, CONSTANT_LOAD_ERROR),
            unless(self.variety.mix_varies, FIXED_MIX_ERROR),
        ]);
        let class_error = |(class, demand): (usize, &f64)| {
            regression
                .cost_error(class)
                .hypot(unless(self.variety.mix_varies, 0.5 * demand))
        };
        model.class_errors = model.demands.iter().enumerate().map(class_error).collect();
    }

    /// Jobs present against throughput, at the steps with today's server count if there are enough.
    fn levels(&self, place: usize, servers: f64) -> Vec<Point> {
        let point = |step: &Step| {
            Some(
                self.workload
                    .point(step, &self.variety.split, step.stations[place].in_flight?),
            )
        };
        let as_now = self
            .steps
            .iter()
            .filter(|step| (step.stations[place].servers / servers - 1.0).abs() < 0.05);
        let mut points: Vec<Point> = as_now.filter_map(|step| point(step)).collect();
        if points.len() < curve::FEWEST_LEVELS {
            // As if each server took an equal share of the jobs.
            let rescaled = |step: &&Step| {
                point(step).map(|point| point.scaled(servers / step.stations[place].servers))
            };
            points = self.steps.iter().filter_map(rescaled).collect();
        }
        curve::levels(&points)
    }

    fn by_jobs_present(
        &self,
        signals: &StationSignals,
        levels: &[Point],
        servers: f64,
    ) -> Result<StationFit, Unfit> {
        let name = &signals.name;
        let mut fit = curve::fit(levels).ok_or_else(|| Unfit(format!(
            "no curve fits `in_flight` of station `{name}`: it is zero throughout, or above {}; check it, or add `busy`",
            units::count(curve::LONGEST as f64)
        )))?;
        let roomy =
            !fit.curve.bent && servers > 1.0 && levels.iter().all(|level| level.jobs <= servers);
        if roomy {
            fit.demand = demand_on(servers, levels).unwrap_or(fit.demand);
        }
        let mut model = along_curve(name.clone(), fit, &self.variety.split);
        if roomy {
            // Nobody has had to wait yet, so the configured servers are the only limit in sight.
            model.curve = None;
            model.demand_error = model.demand_error.hypot(CONSTANT_LOAD_ERROR);
        }
        Ok(StationFit {
            model,
            regression: None,
            since: f64::NEG_INFINITY,
        })
    }

    /// Independent servers are the simpler story, and stand unless jobs pile up faster than they explain.
    fn with_curve_if_needed(
        &self,
        fit: StationFit,
        levels: &[Point],
        findings: &mut Findings,
    ) -> StationFit {
        let today = &self.workload.today;
        let weight = stats::dot(today, &self.variety.split);
        let demand = stats::dot(today, &fit.model.demands) / weight;
        let excess = |level: &Point| {
            let utilization =
                (level.throughput * demand + fit.model.background) / fit.model.servers;
            level.jobs / level.throughput
                - demand * stretch_at(level, utilization, fit.model.servers)
        };
        let (light, heavy) = (
            &levels[..levels.len() / 3],
            &levels[levels.len() - levels.len() / 4..],
        );
        let typical = |levels: &[Point]| stats::median(levels.iter().map(excess));
        let time = stats::median(heavy.iter().map(|level| level.jobs / level.throughput));
        let piles_up = matches!((typical(light), typical(heavy), time), (Some(light), Some(heavy), Some(time)) if heavy - light > 0.15 * time);
        // A curve would mix the history before a release with that after it.
        let curve = (piles_up && fit.since.is_infinite())
            .then(|| curve::fit(levels))
            .flatten();
        let Some(mut curve) = curve.filter(|curve| curve.curve.bent) else {
            return fit;
        };
        if demand > 0.0 {
            curve.cap(
                (fit.model.servers - fit.model.background).max(0.05 * fit.model.servers) / demand,
            );
        }
        findings.warnings.push(format!(
            "jobs pile up at station `{}` faster than independent servers explain, so it follows a curve fitted to `in_flight`",
            fit.model.name
        ));
        StationFit {
            model: along_curve(fit.model.name, curve, &self.variety.split),
            regression: None,
            ..fit
        }
    }

    fn estimate_variability(
        &self,
        place: usize,
        model: &mut StationModel,
        regression: &Regression,
        since: f64,
        findings: &mut Findings,
    ) {
        if let Extent::PartOf(whole) = self.extent {
            // Bursts show only in an unbroken run of time.
            whole.stations[place]
                .variability()
                .into_iter()
                .for_each(|variability| model.set_variability(variability));
            return;
        }
        let all: Vec<&Step> = self
            .steps
            .iter()
            .copied()
            .filter(|step| step.time >= since)
            .collect();
        let name = &model.name;
        model.dispersion =
            dispersion::estimate(&all, place, regression, self.observations.averaged_over);
        let Some(estimate) = model.dispersion else {
            findings.warnings.push(format!(
                "the variability of station `{name}` needs {} rate intervals of history; its service is taken to be exponential",
                dispersion::FEWEST_WINDOWS
            ));
            return;
        };
        if !estimate.settled {
            findings.warnings.push(format!(
                "the index of dispersion at station `{name}` (about {}) has not settled and is not used: drift or skewed scrapes imitate bursts",
                units::number(estimate.index)
            ));
            return;
        }
        // The model has one visit a request, whose service is the sum of the real visits'.
        let today = &self.workload.today;
        let visits = (stats::dot(today, &model.visits) / today.iter().sum::<f64>()).max(1.0);
        let index = 1.0 + (estimate.index - 1.0) / visits;
        if let (true, Ok(variability)) = (
            index > dispersion::WORTH_MODELLING,
            Variability::from_dispersion(index),
        ) {
            model.set_variability(variability);
        }
    }
}
