//! Joins the runs of a test's files into series, and never averages two series together.

use super::labels::{self, Labels, Series};
use super::runs::{Format, Run, Runs, Setting};
use crate::input::{Error, bail};
use crate::observations::{Level, Load, LoadTest};
use crate::units;

/// The most series that a test may hold.
const MAX_SERIES: usize = 10_000;
/// Users worked out from a run are off by up to this factor, since they do not all end at once.
const SAME_USERS: f64 = 1.1;

pub struct File {
    pub name: String,
    pub format: &'static Format,
    pub runs: Runs,
}

pub fn join(mut files: Vec<File>) -> Result<Vec<LoadTest>, Error> {
    let mut warnings = Vec::new();
    for file in &files {
        for warning in &file.runs.warnings {
            warnings.push(match files.len() {
                1 => warning.clone(),
                _ => format!("{}: {warning}", file.name),
            });
        }
    }
    warnings.extend(work_out_users(&mut files));
    warnings.extend(leave_out_files_without_load(&mut files)?);
    let Some(first) = files.first() else {
        bail!("no file was given");
    };
    let (name, format) = (first.name.clone(), first.format);

    let runs = files.into_iter().flat_map(|file| file.runs.runs);
    let (levels, void): (Vec<_>, Vec<_>) = runs.filter_map(level).partition(|(_, level)| {
        level.failed != Some(1.0) && level.throughput.or(level.response_time).is_some()
    });
    if let Some((_, level)) = void.first() {
        if levels.is_empty() {
            bail!(
                "{name}: no request succeeded in {}; see to the errors and run it again",
                format.name
            );
        }
        warnings.push(format!(
            "levels at which no request succeeded are left out: {}, the first at {}",
            void.len(),
            level.load
        ));
    }
    if levels.is_empty() {
        bail!("{name}: no run in {} has a load above zero", format.name);
    }
    let is_closed = |(_, level): &&(Labels, Level)| level.load.users().is_some();
    if (1..levels.len()).contains(&levels.iter().filter(is_closed).count()) {
        bail!("{name}: some runs set users and others an arrival rate; give each kind on its own");
    }

    let series = labels::split(levels);
    if series.len() > MAX_SERIES {
        bail!("{name}: there are more series than the limit of {MAX_SERIES}");
    }
    let test = |series: Series| {
        let (labels, mut levels) = (series.labels, series.levels);
        // Repeats are ordered too, so that the order of the rows never shows in a result.
        levels.sort_by_key(|level| {
            [
                Some(level.load.amount()),
                level.throughput,
                level.response_time,
            ]
            .map(|figure| figure.map(f64::to_bits))
        });
        LoadTest {
            labels,
            origin: format.name,
            advice: format.advice,
            levels,
            warnings: warnings.iter().cloned().chain(series.warning).collect(),
        }
    };
    Ok(series.into_iter().map(test).collect())
}

fn level(run: Run) -> Option<(Labels, Level)> {
    let Setting::Known(load) = run.setting else {
        return None;
    };
    let positive = |figure: Option<f64>| figure.filter(|figure| (1e-9..1e12).contains(figure));
    positive(Some(load.amount()))?;
    let level = Level {
        load,
        throughput: positive(run.throughput),
        response_time: positive(run.response_time).filter(|_| run.throughput != Some(0.0)),
        think_time: run.think_time,
        failed: run.failed,
    };
    Some((run.labels, level))
}

/// Gives users to the runs whose tool prints none but never pauses, and says that it did.
fn work_out_users(files: &mut [File]) -> Option<String> {
    let runs = files.iter_mut().flat_map(|file| &mut file.runs.runs);
    let under_way = |run: &Run| {
        let rate = run.throughput? / (1.0 - run.failed.unwrap_or(0.0));
        Some(rate * run.response_time?).filter(|jobs| jobs.is_finite())
    };
    let mut runs: Vec<(f64, &mut Run)> = runs
        .filter(|run| run.setting == Setting::NeverPausing)
        .filter_map(|run| Some((under_way(run)?, run)))
        .collect();
    runs.sort_by(|left, right| right.0.total_cmp(&left.0));
    let mut users = f64::INFINITY;
    for (under_way, run) in &mut runs {
        if *under_way * SAME_USERS < users {
            users = under_way.round().max(1.0);
        }
        run.setting = Setting::Known(Load::Users(users));
    }
    (!runs.is_empty()).then(|| {
        "the tool does not print its users, so they are taken to be throughput × response time; \
         to state them, write each file as USERS=FILE"
            .to_owned()
    })
}

/// Tools write side files, which a pattern such as `run_*.csv` brings along. They are left out if
/// another kind of file has the levels, and are the fault if not.
fn leave_out_files_without_load(files: &mut Vec<File>) -> Result<Vec<String>, Error> {
    let has_load = |file: &File| {
        let mut runs = file.runs.runs.iter();
        runs.any(|run| matches!(run.setting, Setting::Known(_)))
    };
    let (with, without): (Vec<File>, Vec<File>) = files.drain(..).partition(has_load);
    *files = with;
    let is_at_fault = |file: &&File| {
        let has_twin = files
            .iter()
            .any(|other| other.format.name == file.format.name);
        files.is_empty() || (has_twin && !file.runs.runs.is_empty())
    };
    let at_fault = without.iter().filter(is_at_fault);
    if let Some(File { name, format, runs }) = at_fault.min_by_key(|file| file.runs.runs.is_empty())
    {
        let found = match runs.runs.first() {
            Some(Run {
                throughput: Some(rate),
                ..
            }) if *rate > 0.0 => format!(
                "a run at {} requests a second, but not its users",
                units::number(*rate)
            ),
            _ => match runs.warnings.first() {
                Some(why) => format!("no level of load: {why}"),
                None => "no level of load".to_owned(),
            },
        };
        bail!(
            "{name}: this is {}, which has {found}; {}",
            format.name,
            format.advice
        );
    }
    let warning = |file: &File| {
        format!(
            "{} is left out: {} has no level of load",
            file.name, file.format.name
        )
    };
    Ok(without.iter().map(warning).collect())
}
