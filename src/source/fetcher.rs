//! What one system keeps between its reads of a server, so that a refresh asks only for what is new.

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::future::try_join_all;

use super::Error;
use super::cache::Cache;
use super::grid::Grid;
use super::matrix::Matrix;
use super::prometheus::{Question, Server};
use super::share::Exclusion;
use crate::config::{System, promql};

/// Seconds for which what was measured of the server is trusted.
pub const REMEASURE_AFTER: f64 = 3600.0;

#[derive(Default)]
pub struct Fetcher {
    /// What decides which other queries are needed.
    pub survey: Caches,
    pub window: Caches,
    pub trend: Caches,
    /// When it was measured, and what it was.
    scrape_interval: Option<(f64, f64)>,
    /// The Unix milliseconds before which the trend's queries have no answer.
    trend_begins: Option<i64>,
}

impl Fetcher {
    /// The part of a trend's `grid` that the server has data for, give or take a few hours. A
    /// young fleet's rows would otherwise be mostly gaps, which take memory like any point.
    pub async fn held(&mut self, server: &Server, queries: &[String], grid: Grid) -> Grid {
        const STRIDE: usize = 24;
        if self.trend_begins.is_none() {
            let samples = (grid.len - 1) / STRIDE;
            let coarse = Grid {
                first: grid.time((grid.len - 1) % STRIDE),
                step: grid.step * STRIDE as i64,
                len: samples + 1,
            };
            let mut begins = None;
            for query in queries {
                // What is wrong with the query, the trend itself will report.
                let Ok(matrix) = server.range(&format!("count({query}\n)"), coarse).await else {
                    return grid;
                };
                let rows = matrix.series.values();
                let starts = rows.filter_map(|row| row.iter().position(|it| !it.is_nan()));
                begins = starts.chain(begins).min();
            }
            // One sample earlier had no data, and a second allows for a gap there.
            self.trend_begins = begins.map(|index| coarse.time(index) - 2 * coarse.step);
        }
        let skipped = self
            .trend_begins
            .map_or(0, |time| (time - grid.first) / grid.step);
        grid.part((skipped.max(0) as usize).min(grid.len - 1)..grid.len)
    }

    /// What fills `$rate_interval`: by default enough for the slowest scrapes behind `queries`.
    pub async fn rate_interval(
        &mut self,
        server: &Server,
        system: &System,
        queries: &[&str],
        end: f64,
    ) -> Result<f64, Error> {
        if system.rate_interval.is_some() || server.settings.scrape_interval.is_some() {
            return Ok(system.rate_interval(server.settings.scrape_interval));
        }
        let stale = |(when, _): (f64, f64)| (end - when).abs() > REMEASURE_AFTER;
        if self.scrape_interval.is_none_or(stale) {
            let mut measured = HashMap::new();
            for query in queries {
                let [text, other] = ["1m", "2m"].map(|range| promql::fill(query, "1m", range));
                let references = promql::references(&text).into_iter();
                // One selector that has samples speaks for its query.
                for each in references.filter(|each| each.range.is_some() && text != other) {
                    if !measured.contains_key(&each.selector) {
                        let interval = server.scrape_interval(&each.selector, end).await?;
                        measured.insert(each.selector.clone(), interval);
                    }
                    if measured[&each.selector].is_some() {
                        break;
                    }
                }
            }
            let longest = measured.into_values().flatten().reduce(f64::max);
            self.scrape_interval = longest.map(|it| (end, it)).or(self.scrape_interval);
        }
        Ok(system.rate_interval(self.scrape_interval.map(|(_, interval)| interval)))
    }
}

/// The points of some queries on one grid.
#[derive(Default)]
pub struct Caches(HashMap<String, Cache>);

/// Answers by their queries' text. That to a refused query is empty, and holds the refusal.
pub type Fetched = HashMap<String, Arc<Matrix>>;

/// Whether points that were fetched on the same grid are asked for again.
#[derive(Clone, Copy, PartialEq)]
pub enum Tail {
    Refetch,
    Keep,
}

impl Caches {
    /// Asks for each query once, and forgets all others. It fails only if the server is unavailable.
    pub async fn fetch(
        &mut self,
        server: &Server,
        queries: impl IntoIterator<Item = String>,
        grid: Grid,
        tail: Tail,
        exclusion: Option<&Exclusion>,
    ) -> Result<Fetched, Error> {
        let mut old = std::mem::take(&mut self.0);
        for query in queries {
            let cache = old.remove(&query);
            self.0.entry(query).or_insert(cache.unwrap_or_default());
        }
        drop(old);
        let fetches = self.0.iter_mut().map(|(query, cache)| async move {
            if let Some(matrix) = cache.fetched(grid).filter(|_| tail == Tail::Keep) {
                return Ok((query.clone(), matrix));
            }
            let whole = Question::new(query, grid);
            let narrowed = exclusion.and_then(|exclusion| exclusion.applied_to(&whole));
            let mut outcome = cache
                .refresh(server, narrowed.as_ref().unwrap_or(&whole), grid)
                .await;
            // Some servers limit a query's length.
            if let (Some(exclusion), Some(_), Err(Error::Invalid(_))) =
                (exclusion, narrowed, &outcome)
            {
                outcome = cache.refresh(server, &whole, grid).await;
                if outcome.is_ok() {
                    exclusion.give_up();
                }
            }
            match outcome {
                Ok(matrix) => Ok((query.clone(), matrix)),
                Err(Error::Invalid(refusal)) => {
                    Ok((query.clone(), Matrix::refused(refusal).into()))
                }
                Err(unavailable) => Err(unavailable),
            }
        });
        Ok(try_join_all(fetches).await?.into_iter().collect())
    }
}
