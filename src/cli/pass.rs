//! One pass over a config or a load test, as `forecast` and `backtest` make it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use rayon::prelude::*;

use super::failure::Failure;
use super::load_test::{self, Series};
use super::startup::{block_on, load_config};
use super::{init, output};
use crate::config::{self, Config, System};
use crate::forecast::{Analysis, Question};
use crate::observations::LoadTest;
use crate::source::{LeftOut, Reading, Sources};
use crate::{input, pipeline, units};

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("input").required(true).args(["config", "prometheus", "load_test"])))]
pub struct Input {
    /// The config file
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A server, in place of a config: forecast whatever `loadcast init` finds there
    #[arg(long, value_name = "URL")]
    prometheus: Option<String>,
    #[command(flatten)]
    credentials: init::Credentials,
    /// A load test, in place of a config: a table, or what Locust, JMeter, k6, Gatling, wrk, ab, hey,
    /// oha, vegeta, sysbench or pgbench wrote; USERS=FILE for a run that does not record its users
    #[arg(long, visible_alias = "csv", value_name = "FILE", num_args = 1..)]
    load_test: Vec<PathBuf>,
    /// End the window at this RFC 3339 or Unix time, not now
    #[arg(long, value_name = "TIME", value_parser = input::parse_time, conflicts_with = "load_test")]
    at: Option<f64>,
    /// Only this system, or this series of a load test; may repeat
    #[arg(long, value_name = "NAME")]
    system: Vec<String>,
    /// The users' pause between requests in the load test, such as 5s
    #[arg(long, value_name = "DURATION", value_parser = input::parse_duration, conflicts_with_all = ["config", "prometheus"])]
    think_time: Option<f64>,
}

/// One system, fitted.
pub struct Fitted {
    pub name: String,
    pub labels: BTreeMap<String, String>,
    pub question: Arc<Question>,
    /// Or why there is none. It is boxed since a fleet's list of these is copied as it is sorted out.
    pub analysis: Result<Box<Analysis>, String>,
    /// The levels, if it comes from a load test.
    pub test: Option<LoadTest>,
}

impl Input {
    pub fn fit(&self) -> Result<Vec<Fitted>, Failure> {
        match (&self.config, &self.prometheus) {
            (Some(path), _) => self.fit_config(&load_config(path)?),
            (None, Some(url)) => self.fit_config(&init::config(url, &self.credentials, self.at)?),
            (None, None) => self.fit_load_test(&self.load_test),
        }
    }

    /// Fits the series of a load test: this one, or an earlier run of it.
    pub fn fit_load_test(&self, files: &[PathBuf]) -> Result<Vec<Fitted>, Failure> {
        let fit = |series: Series| Fitted {
            analysis: Analysis::from_load_test(&series.test, self.think_time)
                .map(Box::new)
                .map_err(|unfit| format!("{}: {unfit}", series.file)),
            labels: series.test.labels.iter().cloned().collect(),
            question: Arc::default(),
            name: series.name,
            test: Some(series.test),
        };
        let series = load_test::read(files, &self.system)?;
        Ok(series.into_par_iter().map(fit).collect())
    }

    fn fit_config(&self, config: &Config) -> Result<Vec<Fitted>, Failure> {
        let unknown = |name: &str, known: Vec<&str>| {
            Failure::Usage(format!(
                "there is no system `{name}`; {}",
                input::suggestion(name, known)
            ))
        };
        if let Some(name) = self
            .system
            .iter()
            .find(|name| !config.systems.iter().any(|system| may_yield(system, name)))
        {
            let known: Vec<String> = config.systems.iter().map(name_pattern).collect();
            return Err(unknown(name, known.iter().map(String::as_str).collect()));
        }
        let wanted = |system: &&System| {
            self.system.is_empty() || self.system.iter().any(|name| may_yield(system, name))
        };
        let systems: Vec<&System> = config.systems.iter().filter(wanted).collect();
        let fitted = block_on(fit_each(config, &systems, &self.system, self.at))?;
        let mut fitted: Vec<(&System, Fitted)> = systems
            .into_iter()
            .zip(fitted)
            .flat_map(|(system, all)| all.into_iter().map(move |each| (system, each)))
            .collect();

        // A fleet that could not be read has one entry, under its own name, which stands for all.
        let answers_to = |(system, each): &(&System, Fitted), name: &str| {
            each.name == name
                || system.name == name
                || (each.name == system.name && may_yield(system, name))
        };
        let is_unknown = |name: &&String| !fitted.iter().any(|each| answers_to(each, name));
        if let Some(name) = self.system.iter().find(is_unknown) {
            let known = fitted.iter().map(|(_, each)| each.name.as_str());
            return Err(unknown(name, known.collect()));
        }
        fitted.retain(|each| {
            self.system.is_empty() || self.system.iter().any(|name| answers_to(each, name))
        });
        Ok(fitted.into_iter().map(|(_, each)| each).collect())
    }
}

/// Fits each system as it is read: of a fleet, those in `names` if there are any. One that is scraped
/// directly has no history, so it is watched first.
async fn fit_each(
    config: &Config,
    systems: &[&System],
    names: &[String],
    at: Option<f64>,
) -> Result<Vec<Vec<Fitted>>, Failure> {
    const LONGEST_WATCH: f64 = 600.0;
    let sources = Sources::new(config);
    let scraped = systems.iter().filter(|system| {
        matches!(
            config.sources.get(&system.source),
            Some(config::Source::Scrape(_))
        )
    });
    if let Some(system) = scraped.max_by(|left, right| left.window.total_cmp(&right.window)) {
        if system.window > LONGEST_WATCH || at.is_some() {
            return Err(Failure::Usage(format!(
                "system `{}` is scraped directly, so only a running daemon has its history: start `loadcast run` and ask \
                 its /api/v1/forecast, or set a `window` of at most 10m to watch it now",
                system.name
            )));
        }
        output::note(&format!(
            "Scraping for {}, the `window` of system `{}`.",
            units::duration(system.window),
            system.name
        ));
        sources.start_scraping();
        tokio::time::sleep(Duration::from_secs_f64(system.window)).await;
    }
    let read = async |system: &&System| {
        let mut reader = sources.reader(system);
        let question = Arc::new(pipeline::question(system));
        let (own, names) = (system.name.clone(), names.to_vec());
        let fit = move |reading: Reading| {
            let is_asked =
                |name: &String| [name, &reading.name].contains(&&own) || *name == reading.name;
            Fitted {
                analysis: match names.is_empty() || names.iter().any(is_asked) {
                    true => pipeline::fit(reading.observations, None).map(Box::new),
                    false => Err("it was not asked for".to_owned()),
                },
                name: reading.name,
                labels: reading.labels,
                question: Arc::clone(&question),
                test: None,
            }
        };
        let fitted = reader.read_each(at, fit).await;
        for sentence in LeftOut::describe(reader.left_out()) {
            output::note(output::paragraph(&sentence, "").trim_end());
        }
        fitted
    };
    Ok(join_all(systems.iter().map(read)).await)
}

/// Such as `cluster/NAMESPACE/WORKLOAD`.
fn name_pattern(system: &System) -> String {
    let labels = system.for_each.iter();
    labels.fold(system.name.clone(), |name, label| {
        format!("{name}/{}", label.to_uppercase())
    })
}

fn may_yield(system: &System, name: &str) -> bool {
    name.strip_prefix(&system.name).is_some_and(|rest| {
        rest.is_empty() || (rest.starts_with('/') && !system.for_each.is_empty())
    })
}

/// The failure that ends a command when some systems had no answer, each given with its reason.
pub fn unless_any_failed<'a>(
    failed: impl Iterator<Item = (&'a str, &'a str)>,
) -> Result<(), Failure> {
    let failed: Vec<(&str, &str)> = failed.collect();
    match failed[..] {
        [] => Ok(()),
        [(name, reason)] => Err(Failure::Runtime(format!(
            "system `{name}` failed: {reason}"
        ))),
        [(name, reason), ..] => Err(Failure::Runtime(format!(
            "{} systems failed, the first being `{name}`: {reason}",
            failed.len()
        ))),
    }
}
