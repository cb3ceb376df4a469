//! A load test's table as a model: one closed class before one load-dependent station.

use super::curve::{self, FEWEST_LEVELS, Point};
use super::outline::along_curve;
use super::unfit::Unfit;
use crate::model::{
    Class, Estimate, Finding, Measurement, Model, Parameter, Population, Posterior,
};
use crate::observations::{Level, LoadTest};
use crate::{stats, units};

/// A table whose levels all have a throughput, and one think time.
pub struct Table {
    levels: Vec<Measurement>,
    think_time: f64,
    findings: Vec<Finding>,
}

impl Table {
    /// Takes `think_time` if given, else the table's column, else what N/X − R shows.
    pub fn new(test: &LoadTest, think_time: Option<f64>) -> Result<Self, Unfit> {
        let mut findings = test
            .warnings
            .iter()
            .cloned()
            .map(Finding::Noted)
            .collect::<Vec<_>>();
        let stated = think_time
            .or_else(|| stats::median(test.levels.iter().filter_map(|level| level.think_time)));
        let think_time = stated.unwrap_or_else(|| implied_think_time(&test.levels));
        let sound = |value: &f64| (1e-9..1e12).contains(value);
        let measurement = |level: &Level| {
            let response_time = level.response_time.filter(sound);
            let throughput = level
                .throughput
                .or(response_time.map(|time| level.load.amount() / (time + think_time)));
            Some(Measurement {
                users: Some(level.load.users().filter(sound)?),
                throughput: throughput.filter(sound)?,
                response_time,
            })
        };
        let levels: Vec<Measurement> = test.levels.iter().filter_map(measurement).collect();
        if levels.len() < test.levels.len() {
            findings.push(Finding::Noted(format!(
                "{} rows have no users or no throughput, and are left out",
                test.levels.len() - levels.len()
            )));
        }
        let mut table = Self {
            levels,
            think_time,
            findings,
        };
        table.check()?;
        Ok(table)
    }

    fn check(&mut self) -> Result<(), Unfit> {
        let distinct = self.distinct_users().len();
        if distinct < FEWEST_LEVELS {
            return Err(Unfit::LoadTest(format!(
                "too few samples: the table has {distinct} levels of users, and a curve needs {FEWEST_LEVELS}"
            )));
        }
        let needed = |level: &Measurement| {
            Some(
                level.throughput * (level.response_time.unwrap_or(0.0) + self.think_time)
                    / level.users?,
            )
        };
        if let Some(share) =
            stats::median(self.levels.iter().filter_map(needed)).filter(|&share| share > 1.3)
        {
            self.findings.push(Finding::Doubted(format!(
                "throughput × (response time + think time) is {} times the users, which cannot be; \
                 put the unit in the header, as in `latency (ms)`, and check the think time",
                units::number(share)
            )));
        }
        Ok(())
    }

    fn distinct_users(&self) -> Vec<f64> {
        let mut users: Vec<f64> = self.levels.iter().filter_map(|level| level.users).collect();
        users.dedup();
        users
    }

    /// The lighter half of the levels as a table, and the heavier half, if the first can be fitted.
    pub fn halves(&self) -> Option<(Self, &[Measurement])> {
        let users = self.distinct_users();
        let first_heavy = *users.get(users.len().div_ceil(2).max(FEWEST_LEVELS))?;
        let (light, heavy) = self.levels.split_at(
            self.levels
                .partition_point(|level| level.users < Some(first_heavy)),
        );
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
        let (Some(fit), Some(heaviest)) = (curve::fit(&curve::levels(&points)), self.levels.last())
        else {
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
        let (users, throughput) = (level.users?, level.throughput);
        let not_thinking = users - throughput * self.think_time;
        // While most users think, their number says little about the few who do not.
        let measured = level
            .response_time
            .map(|time| throughput * time)
            .filter(|&jobs| not_thinking < 0.5 * users && jobs < users);
        Some(Point {
            throughput,
            jobs: measured.unwrap_or(not_thinking.max(0.01 * users)),
            users: Some(users),
            think_time: (measured.is_none() && not_thinking < 0.5 * users)
                .then_some(self.think_time),
        })
    }
}

/// The typical N/X − R. A few percent of a cycle is only the load generator's own overhead.
fn implied_think_time(levels: &[Level]) -> f64 {
    let cycles = || {
        levels.iter().filter_map(|level| {
            let cycle =
                level.load.users()? / level.throughput.filter(|&throughput| throughput > 0.0)?;
            Some((cycle, cycle - level.response_time?))
        })
    };
    let share = stats::quantile(
        cycles()
            .map(|(cycle, pause)| pause / cycle)
            .filter(|share| share.is_finite()),
        0.8,
    );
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
