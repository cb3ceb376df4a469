//! A load test's levels as a model: one class, closed or open, before one load-dependent station.

mod checks;

use super::curve::{self, FEWEST_LEVELS, Point, beyond};
use super::outline::along_curve;
use super::unfit::Unfit;
use crate::model::{
    Class, Estimate, Finding, Measurement, Model, Parameter, Population, Posterior,
};
use crate::observations::{Level, Load, LoadTest};
use crate::{stats, units};

/// Levels by ascending load, and the one think time that goes with them.
pub struct Table {
    levels: Vec<Measurement>,
    think_time: f64,
    findings: Vec<Finding>,
}

impl Table {
    /// Takes `think_time` if given, else the table's column, else what N/X − R shows.
    pub fn new(test: &LoadTest, think_time: Option<f64>) -> Result<Self, Unfit> {
        has_enough_levels(test)?;
        let stated = think_time
            .or_else(|| stats::median(test.levels.iter().filter_map(|level| level.think_time)));
        let think_time = stated.unwrap_or_else(|| implied_think_time(&test.levels));
        let measurement = |level: &Level| {
            let implied = match level.load {
                Load::Users(users) => level.response_time.map(|time| users / (time + think_time)),
                Load::Rate(rate) => Some(rate * (1.0 - level.failed.unwrap_or(0.0))),
            };
            // Without users, only the response time shows a queue.
            level.load.users().or(level.response_time)?;
            Some(Measurement {
                users: level.load.users(),
                throughput: level.throughput.or(implied)?,
                response_time: level.response_time,
            })
        };
        let Some(levels) = test.levels.iter().map(measurement).collect() else {
            let what =
                "a test that sets an arrival rate needs the mean response time at each level";
            return Err(Unfit::LoadTest(what.to_owned()));
        };
        let noted = test.warnings.iter().cloned().map(Finding::Noted);
        Ok(Self {
            levels,
            think_time,
            findings: noted
                .chain(checks::findings(&test.levels, think_time))
                .collect(),
        })
    }

    /// The lighter half of the levels as a table, and the heavier half, if the first can be fitted.
    pub fn halves(&self) -> Option<(Self, &[Measurement])> {
        let load = |level: &Measurement| level.users.unwrap_or(level.throughput);
        let alike: Vec<&[Measurement]> = self
            .levels
            .chunk_by(|left, right| load(left) == load(right))
            .collect();
        let lighter = alike.len().div_ceil(2).max(FEWEST_LEVELS);
        alike.get(lighter)?;
        let (light, heavy) = self
            .levels
            .split_at(alike[..lighter].iter().map(|repeats| repeats.len()).sum());
        let light = Self {
            levels: light.to_vec(),
            think_time: self.think_time,
            findings: Vec::new(),
        };
        Some((light, heavy))
    }

    /// The model, with the heaviest level in the place of today's load.
    pub fn estimate(&self) -> Result<Estimate, Unfit> {
        let points: Vec<Point> = self
            .levels
            .iter()
            .filter_map(|level| self.point(level))
            .collect();
        let points = curve::levels(&points);
        let (Some(fit), Some(heaviest)) = (beyond::fit(&points), self.levels.last()) else {
            return Err(Unfit::LoadTest(format!(
                "no curve fits the table; it may hold more than {} requests in progress, or the wrong columns",
                units::count(curve::LONGEST as f64)
            )));
        };
        let mut findings = self.findings.clone();
        if fit.error > 0.25 {
            findings.push(Finding::Doubted(format!(
                "the levels lie {} from any smooth curve; repeat the test with longer steps",
                units::percent(fit.error)
            )));
        }
        if beyond::starts_saturated(&points) {
            findings.push(Finding::Noted(format!(
                "throughput is near its peak already at the lightest level, so the system may saturate \
                 with far fewer than {}; test fewer to find out",
                Load::Users(points[0].jobs.round())
            )));
        }
        let (station, error) = along_curve("system".to_owned(), fit, &[1.0], false);
        let timed = |level: &Measurement| Measurement {
            response_time: level.response_time.or(level
                .users
                .map(|users| users / level.throughput - self.think_time)
                .filter(|&time| time > 0.0)),
            ..*level
        };
        let class = Class {
            response_time: timed(heaviest).response_time,
            population: heaviest.users.map(|users| Population {
                users,
                think_time: self.think_time,
            }),
            ..Class::new("all".to_owned(), heaviest.throughput)
        };
        let model = Model {
            load_test: true,
            ..Model::new(
                vec![class],
                vec![station],
                self.levels.iter().map(timed).collect(),
            )
        };
        let errors = [(Parameter::Cost(0), error), (Parameter::ThinkTime(0), 0.01)];
        Ok(Estimate {
            posterior: Posterior::independent(&model, &errors),
            model,
            findings,
            advice: None,
        })
    }

    fn point(&self, level: &Measurement) -> Option<Point> {
        let throughput = level.throughput;
        let under_way = level.response_time.map(|time| throughput * time);
        let Some(users) = level.users else {
            return Some(Point {
                throughput,
                // A backlog may be of any length, and says no more than that the system is full.
                jobs: under_way?.min(curve::LONGEST as f64 / 4.0),
                users: None,
                think_time: None,
            });
        };
        let not_thinking = users - throughput * self.think_time;
        // While most users think, their number says little about the few who do not.
        let measured = under_way.filter(|&jobs| not_thinking < 0.5 * users && jobs < users);
        Some(Point {
            throughput,
            jobs: measured.unwrap_or(not_thinking.max(0.01 * users)),
            users: Some(users),
            think_time: (measured.is_none() && not_thinking < 0.5 * users)
                .then_some(self.think_time),
        })
    }
}

fn has_enough_levels(test: &LoadTest) -> Result<(), Unfit> {
    // A rate that was measured, and not set, differs a little from run to run.
    let is_same = |left: &Level, right: &Level| match (left.load, right.load) {
        (Load::Rate(left), Load::Rate(right)) => right <= 1.02 * left,
        (left, right) => left == right,
    };
    let distinct: Vec<&[Level]> = test.levels.chunk_by(is_same).collect();
    if distinct.len() >= FEWEST_LEVELS {
        return Ok(());
    }
    let described = |repeats: &&[Level]| {
        let usual =
            |figure: fn(&Level) -> Option<f64>| stats::median(repeats.iter().filter_map(figure));
        let rate = usual(|level| level.throughput)
            .map(|rate| format!("{} requests a second", units::number(rate)));
        let figures = rate
            .into_iter()
            .chain(usual(|level| level.response_time).map(units::duration));
        format!(
            "{}: {}",
            repeats[0].load,
            figures.collect::<Vec<String>>().join(", ")
        )
    };
    Err(Unfit::LoadTest(format!(
        "too few samples: in {} there {} of load ({}), and a curve needs {FEWEST_LEVELS}; {}",
        test.origin,
        match distinct.len() {
            1 => "is only one level".to_owned(),
            count => format!("are only {count} levels"),
        },
        distinct
            .iter()
            .map(described)
            .collect::<Vec<String>>()
            .join("; "),
        test.advice,
    )))
}

/// The typical N/X − R. A few percent of a cycle is only the load generator's own overhead.
fn implied_think_time(levels: &[Level]) -> f64 {
    let cycles = || {
        levels.iter().filter_map(|level| {
            let cycle = checks::cycle(level)?;
            Some((cycle, cycle - level.response_time?))
        })
    };
    let share = stats::quantile(cycles().map(|(cycle, pause)| pause / cycle), 0.8);
    // In a long cycle the pause is the small difference of two large numbers.
    let shortest = stats::median(cycles().map(|(cycle, _)| cycle)).unwrap_or(0.0);
    let pauses = cycles()
        .filter(|&(cycle, _)| cycle <= shortest)
        .map(|(_, pause)| pause);
    match (share, stats::median(pauses)) {
        (Some(share), Some(pause)) if share > 0.05 && pause < 1e12 => pause.max(0.0),
        _ => 0.0,
    }
}
