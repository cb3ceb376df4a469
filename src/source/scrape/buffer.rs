//! The scraped samples that some query reads, bounded in age and in number.

use std::collections::BTreeMap;

use promql_parser::label::{METRIC_NAME, MatchOp, Matcher};
use serde::{Deserialize, Serialize};

use crate::config::System;
use crate::config::promql::{self, Selector};
use crate::source::grid::millis;
use crate::source::matrix::Labels;

/// The metric that records each scrape's outcome.
pub const UP: &str = "up";
const MAX_SERIES: usize = 50_000;
/// 16 bytes each. Past this the oldest go.
const MAX_SAMPLES: usize = 8_000_000;
/// Milliseconds for which a selector repeats a series' last sample, as in Prometheus.
pub const LOOKBACK: i64 = 300_000;
/// The samples kept in each step of a trend, once they have left the window.
const SAMPLES_PER_TREND_STEP: i64 = 6;

/// Unix milliseconds and a value. NaN marks the end of a series.
pub type Sample = (i64, f64);

/// What a source's systems read, and how far back. Spans are in milliseconds.
#[derive(Default)]
pub struct Needs {
    selectors: Vec<Selector>,
    window: i64,
    /// The selectors that are also read over the trend's window.
    trend_selectors: Vec<Selector>,
    trend_window: i64,
    trend_spacing: Option<i64>,
}

impl Needs {
    pub fn of<'a>(systems: impl Iterator<Item = &'a System>, scrape_interval: f64) -> Self {
        let mut needs = Self::default();
        for system in systems {
            let rate_interval = system.rate_interval(Some(scrape_interval));
            for query in system.queries() {
                // The config was checked, so this compiles.
                let expression = promql::compile(&query.filled(system.step, rate_interval));
                for (selector, range) in expression.iter().flat_map(|each| each.selectors()) {
                    let reach = system.window + system.step + range.max(2.0 * scrape_interval);
                    needs.window = needs.window.max(millis(reach));
                    needs.selectors.push(selector.clone());
                    let is_trended = system.trend_queries().any(|trended| trended == query);
                    if let Some(trend) = system.trend.filter(|_| is_trended) {
                        let spacing = millis(trend.step) / SAMPLES_PER_TREND_STEP;
                        let reach = millis(trend.window + 2.0 * trend.step);
                        needs.trend_selectors.push(selector.clone());
                        needs.trend_window = needs.trend_window.max(reach);
                        needs.trend_spacing =
                            Some(needs.trend_spacing.map_or(spacing, |s| s.min(spacing)));
                    }
                }
            }
        }
        let up = Selector(vec![Matcher::new(MatchOp::Equal, METRIC_NAME, UP)]);
        needs.trend_selectors.push(up.clone());
        needs.selectors.push(up);
        needs
    }

    pub fn reads_metric(&self, name: &str) -> bool {
        self.selectors.iter().any(|selector| {
            let mut of_name = selector.0.iter().filter(|each| each.name == METRIC_NAME);
            of_name.all(|matcher| holds(matcher, name))
        })
    }

    pub fn reads(&self, labels: &Labels) -> bool {
        self.selectors.iter().any(|each| matches(each, labels))
    }
}

pub fn matches(selector: &Selector, labels: &Labels) -> bool {
    let mut matchers = selector.0.iter();
    matchers.all(|matcher| holds(matcher, labels.get(&matcher.name)))
}

fn holds(matcher: &Matcher, value: &str) -> bool {
    match &matcher.op {
        MatchOp::Equal => matcher.value == value,
        MatchOp::NotEqual => matcher.value != value,
        MatchOp::Re(pattern) => pattern.is_match(value),
        MatchOp::NotRe(pattern) => !pattern.is_match(value),
    }
}

#[derive(Default)]
pub struct Buffer {
    /// Each by ascending time.
    series: BTreeMap<Labels, Vec<Sample>>,
    samples: usize,
    /// When old samples were last dropped.
    tidied: i64,
    /// When samples that were still needed last had to go.
    overflowed: Option<i64>,
}

/// A buffer as it is stored.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Saved(Vec<SavedSeries>);

#[derive(Debug, Serialize, Deserialize)]
struct SavedSeries {
    labels: Labels,
    /// Unix milliseconds and a value, or null where the series ended.
    samples: Vec<(i64, Option<f64>)>,
}

impl Buffer {
    /// Adds one scrape of `instance`. Its series that the scrape lacks end here.
    pub fn append(
        &mut self,
        instance: &str,
        time: i64,
        mut scraped: BTreeMap<Labels, f64>,
        needs: &Needs,
    ) -> Result<(), String> {
        let new = scraped.keys().filter(|key| !self.series.contains_key(key));
        let too_many = self.series.len() + new.count() > MAX_SERIES;
        // Part of a scrape would add up to a wrong sum, so none of it is kept.
        if too_many {
            scraped.clear();
        }
        for (labels, samples) in &mut self.series {
            let live = samples.last().is_some_and(|(_, value)| !value.is_nan());
            let in_order = samples.last().is_none_or(|(last, _)| *last < time);
            let ended = (live && labels.get("instance") == instance).then_some(f64::NAN);
            if let Some(value) = scraped.remove(labels).or(ended).filter(|_| in_order) {
                samples.push((time, value));
                self.samples += 1;
            }
        }
        self.samples += scraped.len();
        let born = scraped.into_iter();
        self.series
            .extend(born.map(|(labels, value)| (labels, vec![(time, value)])));
        if self.samples > MAX_SAMPLES || (time - self.tidied).abs() > needs.window / 16 {
            self.tidy(time, needs);
        }
        match too_many {
            true => Err(format!(
                "the queries read more series than the limit of {MAX_SERIES}; narrow them"
            )),
            false => Ok(()),
        }
    }

    /// Ends the series of targets that are no longer scraped, which would otherwise linger.
    pub fn end_all_but(&mut self, time: i64, is_scraped: impl Fn(&str) -> bool) {
        for (labels, samples) in &mut self.series {
            let live = samples.last().is_some_and(|(_, value)| !value.is_nan());
            if live && !is_scraped(labels.get("instance")) {
                samples.push((time + 1, f64::NAN));
                self.samples += 1;
            }
        }
    }

    fn tidy(&mut self, now: i64, needs: &Needs) {
        self.tidied = now;
        self.overflowed = self.overflowed.filter(|when| now - when < needs.window);
        let recent = now - needs.window;
        self.series.retain(|labels, samples| {
            let in_trend = needs
                .trend_selectors
                .iter()
                .any(|each| matches(each, labels));
            match needs.trend_spacing.filter(|_| in_trend) {
                Some(spacing) => thin(samples, now - needs.trend_window..recent, spacing),
                None => samples.retain(|(time, _)| *time >= recent),
            }
            needs.reads(labels) && !samples.is_empty()
        });
        self.samples = self.series.values().map(Vec::len).sum();
        while self.samples > MAX_SAMPLES / 16 * 15 {
            let oldest = self.oldest().unwrap_or(now);
            let cut = oldest + (now - oldest).max(0) / 16;
            self.series.retain(|_, samples| {
                samples.retain(|(time, _)| *time > cut);
                samples.shrink_to_fit();
                !samples.is_empty()
            });
            self.samples = self.series.values().map(Vec::len).sum();
            self.overflowed = Some(now);
        }
    }

    pub fn warning(&self) -> Option<String> {
        self.overflowed.map(|_| {
            format!(
                "the oldest samples were dropped at the limit of {MAX_SAMPLES}; scrape less \
                 often, narrow the queries or shorten `window`"
            )
        })
    }

    /// The time of the oldest sample.
    pub fn oldest(&self) -> Option<i64> {
        let firsts = self.series.values().filter_map(|samples| samples.first());
        firsts.map(|(time, _)| *time).min()
    }

    pub fn select(&self, selector: &Selector) -> Vec<(&Labels, &[Sample])> {
        let all = self.series.iter().map(|(labels, each)| (labels, &each[..]));
        all.filter(|(labels, _)| matches(selector, labels))
            .collect()
    }

    pub fn save(&self) -> Saved {
        let stored = |&(time, value): &Sample| (time, Some(value).filter(|x| x.is_finite()));
        let series = self.series.iter().map(|(labels, samples)| SavedSeries {
            labels: labels.clone(),
            samples: samples.iter().map(stored).collect(),
        });
        Saved(series.collect())
    }

    /// Samples from the future are dropped: they would block every new one.
    pub fn restored(saved: Saved, needs: &Needs, now: i64) -> Self {
        let mut buffer = Self::default();
        for SavedSeries { labels, samples } in saved.0.into_iter().take(MAX_SERIES) {
            let past = samples
                .into_iter()
                .filter(|(time, _)| (0..=now).contains(time));
            let mut samples: Vec<_> = past.map(|(at, x)| (at, x.unwrap_or(f64::NAN))).collect();
            samples.sort_by_key(|(time, _)| *time);
            samples.dedup_by_key(|(time, _)| *time);
            buffer.series.insert(labels, samples);
        }
        buffer.tidy(now, needs);
        buffer
    }
}

/// Drops the samples before `span`, and keeps one in each `spacing` of it. Those on either side
/// of a counter's reset stay, so that its increase is still exact.
fn thin(samples: &mut Vec<Sample>, span: std::ops::Range<i64>, spacing: i64) {
    let slot = |at: usize| samples[at].0 / spacing.max(1);
    let rises = |at: usize| {
        samples
            .get(at + 1)
            .is_some_and(|next| next.1 >= samples[at].1)
    };
    let needed = |at: usize| at == 0 || slot(at) != slot(at - 1) || !rises(at - 1) || !rises(at);
    let kept = (0..samples.len()).filter(|&at| {
        let time = samples[at].0;
        time >= span.end || (time >= span.start && needed(at))
    });
    *samples = kept.map(|at| samples[at]).collect();
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: i64 = 3_600_000;

    /// It reads every series over a window of an hour.
    fn needs() -> Needs {
        Needs {
            selectors: vec![Selector(Vec::new())],
            window: HOUR,
            ..Needs::default()
        }
    }

    fn scrape(series: usize, value: f64) -> BTreeMap<Labels, f64> {
        let labels = |n: usize| {
            Labels::default()
                .with("instance", "a")
                .with("n", &n.to_string())
        };
        (0..series).map(|n| (labels(n), value)).collect()
    }

    fn only_series(buffer: &Buffer) -> &[Sample] {
        buffer.series.values().next().unwrap()
    }

    #[test]
    fn a_long_run_holds_little_more_than_its_window() {
        let (mut buffer, needs) = (Buffer::default(), needs());
        for second in 0..36_000 {
            buffer
                .append("a", second * 1000, scrape(1, 1.0), &needs)
                .unwrap();
        }
        assert!((3600..3900).contains(&only_series(&buffer).len()));
    }

    #[test]
    fn a_series_ends_when_its_own_target_stops_showing_it() {
        let (mut buffer, needs) = (Buffer::default(), needs());
        for (time, instance, series) in [(1, "a", 1), (2, "b", 0), (3, "a", 0), (4, "a", 0)] {
            buffer
                .append(instance, time, scrape(series, 1.0), &needs)
                .unwrap();
        }
        assert!(matches!(only_series(&buffer), [(1, 1.0), (3, end)] if end.is_nan()));
    }

    #[test]
    fn a_scrape_with_too_many_series_is_refused_whole() {
        let mut buffer = Buffer::default();
        let outcome = buffer.append("a", 1, scrape(MAX_SERIES + 1, 1.0), &needs());
        assert!(outcome.unwrap_err().contains("limit of 50000"));
        assert_eq!(buffer.oldest(), None);
    }

    #[test]
    fn past_the_limit_the_oldest_samples_go() {
        let mut buffer = Buffer::default();
        let samples: Vec<_> = (0..MAX_SAMPLES as i64 / 4)
            .map(|time| (time, 1.0))
            .collect();
        let series = scrape(5, 1.0).into_keys();
        buffer.series = series.map(|labels| (labels, samples.clone())).collect();
        buffer.tidy(samples.len() as i64, &needs());
        assert!((MAX_SAMPLES / 2..MAX_SAMPLES).contains(&buffer.samples));
        assert_eq!(only_series(&buffer).last(), samples.last());
        assert!(buffer.warning().is_some());
    }

    #[test]
    fn thinning_keeps_both_sides_of_a_reset() {
        let mut samples: Vec<_> = (0..40).map(|time| (time, (time % 25) as f64)).collect();
        thin(&mut samples, 5..38, 10);
        let times: Vec<_> = samples.iter().map(|(time, _)| *time).collect();
        assert_eq!(times, [10, 20, 24, 25, 30, 38, 39]);
    }
}
