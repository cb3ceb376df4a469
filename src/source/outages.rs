//! While one of several targets is down, a sum over them reads low. Such a step is a gap.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Error;
use super::fetcher::{Caches, Tail};
use super::grid::{Grid, seconds};
use super::matrix::{Labels, Matrix};
use super::prometheus::Server;
use crate::config::{Measure, Query, promql};
use crate::input::promql_duration;

/// A target that answered fewer than this share of a window's scrapes was down in it. One lost
/// scrape among many does not change a counter's rate.
pub const UP_SHARE: f64 = 0.9;
/// Seconds after which a target that is still down is taken to have been retired.
const RETIRED_AFTER: f64 = 3600.0;
/// Of the targets that were down, the most that are looked into.
const MAX_TARGETS: usize = 200;

/// Makes gaps of `steps` in each series that `source` is a part of: those with no label at odds.
pub fn blank(matrix: &mut Matrix, source: &Labels, steps: &[usize]) {
    for (labels, values) in &mut matrix.series {
        let agrees = |(name, value)| name == "__name__" || ["", value].contains(&source.get(name));
        if labels.iter().all(agrees) {
            steps.iter().for_each(|step| values[*step] = f64::NAN);
        }
    }
}

/// Finds the outages of a Prometheus server's targets, from `up`.
#[derive(Default)]
pub struct Outages {
    down: Caches,
    feeding: Caches,
}

impl Outages {
    /// Blanks the answers, given with their queries' text, and returns what there is to say.
    pub async fn blank(
        &mut self,
        server: &Server,
        mut answers: Vec<(&Query, &str, &mut Arc<Matrix>)>,
        grid: Grid,
        rate_interval: f64,
    ) -> Result<Vec<String>, Error> {
        answers.retain(|(query, ..)| matches!(query.measure, Measure::Throughput | Measure::Busy));
        let answers = answers.into_iter().filter_map(|(query, text, matrix)| {
            let mut references = promql::references(text).into_iter();
            let counter = references.find(|each| each.range.is_some())?;
            let targets = counter.matching(&["job", "instance", "namespace"]);
            let range = promql_duration(rate_interval);
            let down = format!("avg_over_time(up{{{targets}}}[{range}]) < {UP_SHARE}");
            Some((query, counter, down, matrix))
        });
        let mut answers: Vec<_> = answers.collect();
        let queries: Vec<_> = answers.iter().map(|(_, _, down, _)| down.clone()).collect();
        let down = self
            .down
            .fetch(server, queries, grid, Tail::Refetch, None)
            .await?;

        let feeding = answers.iter().map(|(query, counter, down_query, _)| {
            let targets = down[down_query].series.keys().take(MAX_TARGETS);
            let instances: BTreeSet<_> = targets.map(|it| it.get("instance").to_owned()).collect();
            let mut labels = vec!["job".to_owned(), "instance".to_owned()];
            labels.extend(query.labels.iter().map(|name| promql::label_name(name)));
            let selector = counter.with(&format!("instance=~{}", promql::any_of(&instances)));
            (!instances.is_empty())
                .then(|| format!("count by ({}) ({selector})", labels.join(", ")))
        });
        let feeding: Vec<_> = feeding.collect();
        let queries: Vec<_> = feeding.iter().flatten().cloned().collect();
        let present = self
            .feeding
            .fetch(server, queries, grid, Tail::Refetch, None)
            .await?;

        let mut retired = BTreeSet::new();
        for ((_, _, down_query, matrix), feeding) in answers.iter_mut().zip(&feeding) {
            for (source, present) in feeding.iter().flat_map(|query| &present[query].series) {
                let same = |it: &Labels| {
                    ["job", "instance"]
                        .iter()
                        .all(|n| it.get(n) == source.get(n))
                };
                let targets = down[down_query].series.iter();
                for (_, down) in targets.filter(|(labels, _)| same(labels)) {
                    let outage = Outage::of(down, present, seconds(grid.step));
                    if !outage.steps.is_empty() {
                        blank(Arc::make_mut(matrix), source, &outage.steps);
                    }
                    retired.extend(outage.retired.then(|| source.get("instance")));
                }
            }
        }
        let warning = |target| {
            format!(
                "the target {target} has been down for over an hour, and is taken to be retired; \
                 if it still serves requests, they are not counted"
            )
        };
        Ok(retired.into_iter().take(3).map(warning).collect())
    }
}

struct Outage {
    steps: Vec<usize>,
    retired: bool,
}

impl Outage {
    /// A target is down too while it starts and stops, and then has no requests to lose. So only a
    /// spell between its samples counts, or one that has not ended yet.
    fn of(down: &[f64], present: &[f64], step: f64) -> Self {
        let has = |value: &f64| !value.is_nan();
        let first = present.iter().position(has).unwrap_or(usize::MAX);
        let last = present.iter().rposition(has).unwrap_or(0);
        let is_down_now = down.last().is_some_and(has);
        let retired = is_down_now && (down.len() - 1 - last) as f64 * step > RETIRED_AFTER;
        let counts = |at: usize| at > first && (at <= last || (is_down_now && !retired));
        Self {
            steps: (0..down.len())
                .filter(|&at| has(&down[at]) && counts(at))
                .collect(),
            retired,
        }
    }
}
