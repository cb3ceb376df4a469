//! Where metrics come from.

use std::path::{Path, PathBuf};

use super::checks::period;
use super::file;
use super::http::{Context, Http, Url, keys};
use crate::input::table::Conventions;
use crate::input::{Error, bail};

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    Prometheus(Prometheus),
    Scrape(Scrape),
    Csv(Csv),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Prometheus {
    pub url: Url,
    pub http: Http,
    /// As configured; otherwise it is measured.
    pub scrape_interval: Option<f64>,
    pub max_concurrency: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Scrape {
    pub targets: Vec<Url>,
    pub http: Http,
    pub interval: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Csv {
    pub paths: Vec<PathBuf>,
    pub time_column: Option<String>,
    pub conventions: Conventions,
}

impl Source {
    pub(super) fn resolve(keys: file::Source, base_dir: &Path) -> Result<Self, Error> {
        let context = Context { base_dir };
        match (keys.prometheus, keys.scrape, keys.csv) {
            (Some(keys), None, None) => Prometheus::resolve(keys, context).map(Self::Prometheus),
            (None, Some(keys), None) => Scrape::resolve(keys, context).map(Self::Scrape),
            (None, None, Some(keys)) => Ok(Self::Csv(Csv {
                paths: (keys.path.into_list().iter())
                    .map(|path| context.path(path))
                    .collect::<Result<_, _>>()?,
                time_column: keys.time_column,
                conventions: Conventions {
                    decimal_mark: keys.decimal_mark,
                    date_order: keys.date_order,
                },
            })),
            _ => bail!("give exactly one of `prometheus`, `scrape` and `csv`"),
        }
    }
}

impl Prometheus {
    /// A server with every other key at its default.
    pub fn at(url: &str) -> Result<Self, Error> {
        let keys = keys::Prometheus {
            url: url.to_owned(),
            ..Default::default()
        };
        Self::resolve(
            keys,
            Context {
                base_dir: Path::new(""),
            },
        )
    }

    fn resolve(mut keys: keys::Prometheus, context: Context) -> Result<Self, Error> {
        let max_concurrency = keys.max_concurrency.unwrap_or(4) as usize;
        if !(1..=256).contains(&max_concurrency) {
            bail!("`max_concurrency` must lie between 1 and 256");
        }
        Ok(Self {
            url: context.url("url", &keys.url)?,
            http: Http::resolve(keys.take_http_keys(), 60.0, context)?,
            scrape_interval: period("scrape_interval", keys.scrape_interval)?,
            max_concurrency,
        })
    }
}

impl Scrape {
    fn resolve(mut keys: keys::Scrape, context: Context) -> Result<Self, Error> {
        let mut targets: Vec<Url> = Vec::new();
        for text in &keys.targets {
            let mut url = context.url("targets", text)?.reveal().clone();
            if url.path() == "/" && !text.ends_with('/') {
                url.set_path("/metrics");
            }
            let url = Url::from(url);
            if targets.contains(&url) {
                bail!("{url} is in `targets` twice, which would double its counts");
            }
            targets.push(url);
        }
        if targets.is_empty() {
            bail!("`targets` is empty; list URLs such as http://app:8080/metrics");
        }
        Ok(Self {
            targets,
            http: Http::resolve(keys.take_http_keys(), 10.0, context)?,
            interval: period("interval", keys.interval)?.unwrap_or(15.0),
        })
    }
}
