//! A system's model before any fit: its stations' kinds and sizes, today's load, and first guesses.

use nalgebra::{DMatrix, DVector};

use super::curve::{self, CurveFit, Point};
use super::prepare::{Step, Workload, busiest, leading_classes, trailing};
use super::unfit::Unfit;
use crate::model::{Class, Finding, Kind, Model, Setting, Station};
use crate::observations::{Observations, StationSignals, VariabilitySource};
use crate::stats;

/// Without a busy level from the days before, today's load is this quantile of the window's.
const BUSY_QUANTILE: f64 = 0.95;

pub struct Outline {
    pub model: Model,
    /// By station: the relative error of a curve's demand.
    pub curve_errors: Vec<f64>,
}

pub struct Outliner<'a> {
    pub observations: &'a Observations,
    pub steps: &'a [&'a Step],
    pub workload: &'a Workload,
}

impl Outliner<'_> {
    /// `latest` is the newest step of the whole history, which has the present server counts.
    pub fn outline(
        &self,
        busy_level: Option<f64>,
        latest: &Step,
        findings: &mut Vec<Finding>,
    ) -> Result<Outline, Unfit> {
        let busy = busiest(self.steps);
        let mut model = Model::new(
            self.classes(&busy, busy_level)?,
            Vec::new(),
            self.workload.measured(self.steps),
        );
        let mut curve_errors = Vec::new();
        for (index, signals) in self.observations.stations.iter().enumerate() {
            let now = Setting {
                replicas: latest.stations[index].replicas,
                ..Setting::of_servers(latest.stations[index].servers)
            };
            let (mut station, error) = self.station(index, now.servers)?;
            station.now = now;
            station.pods = signals.pods.clone();
            station.visits = visits(self.steps, index).unwrap_or(station.visits);
            match (signals.variability, station.curve()) {
                (VariabilitySource::Exponential, _) | (VariabilitySource::Estimate, None) => {}
                (
                    VariabilitySource::Configured {
                        shape,
                        independent_servers,
                    },
                    None,
                ) => {
                    station.variability = Some(shape);
                    station.independent_servers = independent_servers;
                }
                (_, Some(_)) => findings.push(Finding::CurveHoldsVariability {
                    station: station.name.clone(),
                }),
            }
            model.stations.push(station);
            let others = busy
                .iter()
                .filter_map(|step| step.stations[index].other_throughput);
            let others = model.others(index, stats::mean(others));
            let station = &mut model.stations[index];
            station.now.others = others;
            station.setting = at_most_servers(station.now, signals);
            if station.curve().is_none() {
                model.stations[index].cost = self.plain_cost(&model, index);
            }
            curve_errors.push(error);
        }
        leave_pools_their_own_part(&mut model);
        let split = self.workload.split.clone();
        if model.stations.is_empty() {
            let (station, error) = self.whole_system()?;
            model.stations.push(station);
            curve_errors.push(error);
        } else {
            self.time_trailing_classes(&mut model);
            findings.extend(trailing(&model));
            let name = model.unused_name("unwatched");
            model
                .stations
                .push(Station::new(name, Kind::Unwatched, 0.0, split));
        }
        Ok(Outline {
            model,
            curve_errors,
        })
    }

    /// The classes that are not fitted take as long, when idle, as at their quicker steps.
    fn time_trailing_classes(&self, model: &mut Model) {
        let leading = leading_classes(model);
        for class in (0..model.classes.len()).filter(|class| !leading.contains(class)) {
            let times = self
                .steps
                .iter()
                .filter_map(|step| step.classes[class].response_time);
            if let Some(time) = stats::quantile(times, 0.25) {
                model.set_unloaded_response_time(class, time);
            }
        }
    }

    /// The busy level, at the mix of the `busy` steps.
    fn classes(&self, busy: &[&Step], busy_level: Option<f64>) -> Result<Vec<Class>, Unfit> {
        // A service that is idle nearly all day is judged by the hours in which it works.
        let level = |steps: &[&Step]| {
            let level = stats::quantile(steps.iter().map(|step| step.throughput()), BUSY_QUANTILE);
            level.filter(|&level| level > 0.0)
        };
        let level = busy_level
            .filter(|&level| level > 0.0)
            .or_else(|| level(self.steps))
            .or_else(|| level(busy));
        let total: f64 = busy.iter().map(|step| step.throughput()).sum();
        let level = level.filter(|_| total > 0.0).ok_or(Unfit::NoRequests)?;
        let classes = self.observations.classes.iter().enumerate();
        let classes = classes.map(|(class, signals)| {
            let own: f64 = busy.iter().map(|step| step.throughputs[class]).sum();
            Class::new(signals.name.clone(), level * own / total)
        });
        Ok(classes.collect())
    }

    /// A station with `busy` has servers. So has one with only `in_flight`, as long as they have
    /// been enough for every job; otherwise its jobs give a curve.
    fn station(&self, index: usize, servers: f64) -> Result<(Station, f64), Unfit> {
        let signals = &self.observations.stations[index];
        let name = signals.name.clone();
        if self
            .steps
            .iter()
            .all(|step| step.stations[index].busy.is_none())
        {
            let levels = self.levels(index, servers);
            let fit = curve::fit(&levels).ok_or_else(|| Unfit::NoStationCurve(name.clone()))?;
            if fit.curve.bent || servers <= 1.0 || levels.iter().any(|level| level.jobs > servers) {
                return Ok(along_curve(name, fit, &self.workload.split, true));
            }
        }
        let kind = match signals.holds.is_empty() {
            true => Kind::Servers {
                quota_period: signals.quota_period,
                hyperthreads: signals.hyperthreads,
            },
            false => Kind::Pool {
                holds: held_by(&self.observations.stations, signals),
            },
        };
        Ok((
            Station::new(name, kind, 0.0, self.workload.split.clone()),
            0.0,
        ))
    }

    /// Busy time for each request, as if nothing else kept the station busy.
    fn plain_cost(&self, model: &Model, index: usize) -> f64 {
        let station = &model.stations[index];
        let others = model.others(index, Some(1.0));
        let has_busy = self
            .steps
            .iter()
            .any(|step| step.stations[index].busy.is_some());
        let cost = |step: &&Step| {
            let own = step.stations[index];
            let busy = if has_busy { own.busy } else { own.in_flight };
            let load = stats::dot(&step.throughputs, &station.weights)
                + others * own.other_throughput.unwrap_or(0.0);
            Some((busy? / load, load)).filter(|_| load > 0.0)
        };
        stats::weighted_mean(self.steps.iter().filter_map(cost)).unwrap_or(0.0)
    }

    fn whole_system(&self) -> Result<(Station, f64), Unfit> {
        let points: Vec<Point> = self
            .steps
            .iter()
            .filter_map(|step| self.system_point(step))
            .collect();
        let fit = curve::fit(&curve::levels(&points)).ok_or(Unfit::NoSystemCurve)?;
        Ok(along_curve(
            "system".to_owned(),
            fit,
            &self.workload.split,
            false,
        ))
    }

    /// Jobs present against throughput, at the steps with today's server count if there are enough.
    fn levels(&self, index: usize, servers: f64) -> Vec<Point> {
        let point = |step: &Step| Some(self.point(step, step.stations[index].in_flight?));
        let size = |step: &Step| servers / step.stations[index].servers;
        let as_now = self
            .steps
            .iter()
            .filter(|step| (size(step) - 1.0).abs() < 0.05);
        let mut points: Vec<Point> = as_now.filter_map(|step| point(step)).collect();
        if points.len() < curve::FEWEST_LEVELS {
            // As if each server took an equal share of the jobs.
            let rescaled = |step: &&Step| Some(point(step)?.scaled(size(step)));
            points = self.steps.iter().filter_map(rescaled).collect();
        }
        curve::levels(&points)
    }

    /// A step as seen from a station that holds `jobs`.
    fn point(&self, step: &Step, jobs: f64) -> Point {
        Point {
            throughput: stats::dot(&step.throughputs, &self.workload.split),
            jobs,
            users: self.workload.all_users(step).map(|users| users.max(jobs)),
            think_time: None,
        }
    }

    /// A step as seen from the whole system, taken as one station.
    fn system_point(&self, step: &Step) -> Option<Point> {
        if let Some(jobs) = step.in_flight() {
            return Some(self.point(step, jobs));
        }
        let thinkers =
            |class: usize| Some(step.throughputs[class] * self.workload.think_time(class)?);
        let thinking: f64 = (0..step.classes.len()).map(thinkers).sum::<Option<f64>>()?;
        let users = step.users()?;
        let mut point = self.point(step, (users - thinking).max(0.01 * users));
        point.think_time = (thinking > 0.0).then(|| thinking / point.throughput);
        Some(point)
    }
}

/// A station that follows a fitted curve, and the relative error of its demand. The curve's own band
/// holds the rest.
pub fn along_curve(name: String, fit: CurveFit, split: &[f64], watched: bool) -> (Station, f64) {
    let station = Station::new(
        name,
        Kind::along(fit.curve, watched),
        fit.demand,
        split.to_vec(),
    );
    (station, fit.error / 3.0)
}

/// An autoscaler adds replicas of the size that there is.
fn at_most_servers(now: Setting, signals: &StationSignals) -> Setting {
    let servers = signals.max_servers.unwrap_or(now.servers);
    Setting {
        servers,
        replicas: now
            .replicas
            .map(|replicas| (replicas * servers / now.servers).round().max(1.0)),
        ..now
    }
}

/// The indexes of what a pool holds, and of what those hold.
fn held_by(stations: &[StationSignals], pool: &StationSignals) -> Vec<usize> {
    let mut names: Vec<&String> = pool.holds.iter().collect();
    let mut held = Vec::new();
    while let Some(name) = names.pop() {
        let index = stations.iter().position(|station| station.name == *name);
        if let Some(index) = index.filter(|index| *name != pool.name && !held.contains(index)) {
            held.push(index);
            names.extend(&stations[index].holds);
        }
    }
    held
}

/// A pool's busy time includes what it holds, and its cost does not.
fn leave_pools_their_own_part(model: &mut Model) {
    let whole: Vec<f64> = model.stations.iter().map(|station| station.cost).collect();
    for station in &mut model.stations {
        if let Kind::Pool { holds } = &station.kind {
            let held: f64 = holds.iter().map(|&held| whole[held]).sum();
            station.cost = (station.cost - held).max(0.15 * station.cost);
        }
    }
}

/// Each class's visits by the forced-flow law. Where the mix cannot tell them apart, they are alike.
fn visits(steps: &[&Step], station: usize) -> Option<Vec<f64>> {
    const RIDGE: f64 = 1e-4;
    let rows = steps
        .iter()
        .filter_map(|step| Some((step, step.stations[station].throughput?)));
    let rows: Vec<(&&Step, f64)> = rows.collect();
    let ratios = rows
        .iter()
        .map(|(step, completions)| (completions / step.throughput(), step.throughput()));
    let alike = stats::weighted_mean(ratios.filter(|ratio| ratio.0.is_finite()))?;
    let classes = rows[0].0.throughputs.len();
    let rates = DMatrix::from_fn(rows.len(), classes, |row, class| {
        rows[row].0.throughputs[class]
    });
    let excess = DVector::from_fn(rows.len(), |row, _| {
        rows[row].1 - alike * rows[row].0.throughput()
    });
    let squares = rates.tr_mul(&rates);
    let ridge = DMatrix::identity(classes, classes) * RIDGE * squares.trace();
    let departures = (squares + ridge).cholesky()?.solve(&rates.tr_mul(&excess));
    Some(
        departures
            .iter()
            .map(|departure| (alike + departure).max(0.0))
            .collect(),
    )
}
