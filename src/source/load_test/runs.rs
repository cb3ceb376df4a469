//! What a tool's reader is, and what it gives.

use crate::input::{Error, Stream, bail};
use crate::observations::Load;

/// One kind of file.
pub struct Format {
    /// What such a file is, as a sentence would have it: `wrk's output`.
    pub name: &'static str,
    /// How to run the tool so that its files hold several levels.
    pub advice: &'static str,
    /// Whether a file that starts so is one.
    pub recognises: fn(&str) -> bool,
    pub read: fn(Stream) -> Result<Runs, Error>,
}

/// What one file holds.
#[derive(Default)]
pub struct Runs {
    pub runs: Vec<Run>,
    pub warnings: Vec<String>,
}

/// One measurement under steady load: a run of a tool, a stretch of time, or a row of a table.
#[derive(Clone, Debug, Default)]
pub struct Run {
    /// What may tell it from other runs at the same load, such as its URL.
    pub labels: Vec<(String, String)>,
    pub setting: Setting,
    /// Of the requests that succeeded.
    pub throughput: Option<f64>,
    /// The mean.
    pub response_time: Option<f64>,
    pub think_time: Option<f64>,
    /// The share of the requests that failed.
    pub failed: Option<f64>,
}

/// What a file says of the load.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Setting {
    Known(Load),
    /// The tool's users never pause, so by Little's law there are X·R of them.
    NeverPausing,
    #[default]
    Unknown,
}

impl Runs {
    pub fn of(runs: Vec<Run>) -> Self {
        Self {
            runs,
            warnings: Vec::new(),
        }
    }

    pub fn with_warnings(mut self, warnings: impl IntoIterator<Item = String>) -> Self {
        self.warnings.extend(warnings);
        self
    }

    /// Gives every run the load that the caller knows it to have had.
    pub fn set_all(&mut self, setting: Setting) -> Result<(), Error> {
        let mut known = self.runs.iter().filter_map(|run| match run.setting {
            Setting::Known(load) => Some(load),
            _ => None,
        });
        if let Some(first) = known.next()
            && let Some(other) = known.find(|load| *load != first)
        {
            bail!(
                "it holds levels of its own, such as {first} and {other}; give it without `USERS=`"
            );
        }
        self.runs.iter_mut().for_each(|run| run.setting = setting);
        Ok(())
    }
}

impl Run {
    /// From a `rate` that counts the failed requests too, as most tools' does.
    pub fn new(
        setting: Setting,
        rate: f64,
        response_time: Option<f64>,
        failed: Option<f64>,
    ) -> Self {
        let failed = failed
            .filter(|share| share.is_finite())
            .map(|share| share.clamp(0.0, 1.0));
        Self {
            setting,
            throughput: Some(rate * (1.0 - failed.unwrap_or(0.0))),
            response_time,
            failed,
            ..Self::default()
        }
    }

    pub fn labelled(mut self, name: &str, value: Option<&str>) -> Self {
        self.labels
            .extend(value.map(|value| (name.to_owned(), value.trim().to_owned())));
        self
    }
}

impl Setting {
    pub fn users(users: Option<f64>) -> Self {
        users.map_or(Self::Unknown, |users| Self::Known(Load::Users(users)))
    }
}
