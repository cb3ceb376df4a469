//! Finds one system's series in the answers, and says what is wrong when there are none or many.

use std::collections::HashMap;

use crate::config::{Measure, Query, Signal, System};
use crate::observations::{Bucket, Series};
use crate::source::answers::{Answer, Answers};
use crate::source::matrix::{self, Matrix, Row, first_whole_step, series};
use crate::source::{Error, histogram};
use crate::units;

/// `1 - idle` dips this far below zero from jitter in the scrapes alone.
const JITTER: f64 = 0.05;

/// An answer's series by their `for_each` values.
pub struct Index<'a>(HashMap<Vec<&'a str>, Vec<Row<'a>>>);

impl<'a> Index<'a> {
    pub fn new(matrix: &'a Matrix, for_each: &[String]) -> Self {
        let mut rows: HashMap<_, Vec<_>> = HashMap::new();
        for (labels, values) in &matrix.series {
            if values.iter().any(|value| !value.is_nan()) {
                let key = for_each.iter().map(|name| labels.get(name)).collect();
                // Most systems have one series, and a fleet has thousands of systems.
                let own = rows.entry(key).or_insert_with(|| Vec::with_capacity(1));
                own.push(Row { labels, values });
            }
        }
        Self(rows)
    }

    pub fn complete_keys(&self) -> impl Iterator<Item = &Vec<&'a str>> {
        self.0.keys().filter(|key| !key.contains(&""))
    }

    pub(super) fn rows<'b>(&'b self, key: &[&'b str]) -> &'b [Row<'b>] {
        let rows: &HashMap<Vec<&'b str>, Vec<Row<'b>>> = &self.0;
        rows.get(key).map_or(&[], Vec::as_slice)
    }
}

/// One system's view of the answers.
pub struct Member<'a> {
    for_each: &'a [String],
    key: Vec<&'a str>,
    times: &'a [f64],
    indexes: &'a HashMap<&'a Query, (&'a Answer, Index<'a>)>,
    /// The steps before this one hold no throughput, and are left out.
    pub first: usize,
    pub warnings: Vec<String>,
}

impl<'a> Member<'a> {
    pub fn new(
        system: &'a System,
        answers: &'a Answers,
        indexes: &'a HashMap<&'a Query, (&'a Answer, Index<'a>)>,
        key: Vec<&'a str>,
        warnings: Vec<String>,
    ) -> Self {
        let classes = system.classes.iter();
        let classes = classes.filter_map(|class| indexes.get(&class.throughput));
        let rows = classes.flat_map(|(_, index)| index.rows(&key));
        let total = matrix::sum(rows.map(|row| row.values), answers.times.len());
        Self {
            for_each: &system.for_each,
            first: first_whole_step(&total, answers.warm_up).unwrap_or(0),
            key,
            times: &answers.times,
            indexes,
            warnings,
        }
    }

    pub fn steps(&self) -> usize {
        self.times.len() - self.first
    }

    pub fn fault(&self, query: &Query, what: impl std::fmt::Display) -> Error {
        match self.indexes.get(query) {
            Some((answer, _)) => answer.fault(query, what),
            None => Error::Invalid(format!("{}: {} {what}", query.owner, query.measure)),
        }
    }

    /// This system's series of a query. Only an optional query may have none.
    pub(super) fn rows(&self, query: &Query) -> Result<Vec<Row<'a>>, Error> {
        let Some((answer, index)) = self.indexes.get(query) else {
            return Err(self.fault(query, "was not read"));
        };
        if answer.matrix.native && query.measure != Measure::Histogram {
            return Err(self.fault(
                query,
                "returns a native histogram; wrap it in histogram_count(…) or histogram_sum(…)",
            ));
        }
        let mut rows = index.rows(&self.key);
        // Any other signal that a fleet shares is a missing `by`.
        if rows.is_empty() && query.measure.is_setting() {
            rows = index.rows(&vec![""; self.key.len()]);
        }
        if rows.is_empty() && !query.may_be_empty() {
            let what = match index.complete_keys().next() {
                Some(_) => format!("has no series with {}", self.identity()),
                None => absence(&answer.matrix, self.for_each, self.times),
            };
            return Err(self.fault(query, what));
        }
        let shortened = rows.iter().map(|row| Row {
            values: &row.values[self.first..],
            ..*row
        });
        Ok(shortened.collect())
    }

    fn identity(&self) -> String {
        let labels = self.for_each.iter().zip(&self.key);
        let labels = labels.fold(matrix::Labels::default(), |labels, (name, value)| {
            labels.with(name, value)
        });
        labels.to_string()
    }

    /// The one series of a query, if there is a query and it is not an optional one with none.
    pub fn series(&mut self, query: Option<&Query>) -> Result<Option<Series>, Error> {
        let Some(query) = query else {
            return Ok(None);
        };
        let rows = self.rows(query)?;
        let Some(row) = self.at_most_one(query, &rows)? else {
            return Ok(None);
        };
        let mut values = row.values.to_vec();
        if matches!(query.measure, Measure::Busy | Measure::Utilization) {
            let dips = values.iter_mut().filter(|x| (-JITTER..0.0).contains(*x));
            dips.for_each(|value| *value = 0.0);
        }
        let negative = values.iter().filter(|value| **value < 0.0).count();
        let series = series(&values);
        if negative > series.values().count() {
            return Err(self.fault(query, "is mostly negative, which it cannot be"));
        } else if negative > 0 {
            let what = format!("is negative at {negative} of its steps, which are left out");
            self.warnings.push(self.fault(query, what).to_string());
        }
        Ok(Some(series))
    }

    /// A query's series, or a number at every step.
    pub fn signal(&mut self, signal: Option<&Signal>) -> Result<Option<Series>, Error> {
        match signal {
            Some(Signal::Number(number)) => Ok(Some(Series::constant(*number, self.steps()))),
            signal => self.series(signal.and_then(Signal::query)),
        }
    }

    /// The sum of several histograms of a query, each given by its rows.
    pub fn histogram(&self, query: &Query, parts: &[Vec<Row>]) -> Result<Vec<Bucket>, Error> {
        histogram::buckets(parts, query.in_milliseconds).map_err(|what| self.fault(query, what))
    }

    pub(super) fn at_most_one(
        &self,
        query: &Query,
        rows: &[Row<'a>],
    ) -> Result<Option<Row<'a>>, Error> {
        if rows.len() <= 1 {
            return Ok(rows.first().copied());
        }
        let mut shown: Vec<_> = rows
            .iter()
            .take(4)
            .map(|row| row.labels.to_string())
            .collect();
        if rows.len() > shown.len() {
            shown.push("…".to_owned());
        }
        let kept = &query.labels;
        let sum = match kept.is_empty() {
            true => "sum(…)".to_owned(),
            false => format!("sum by ({}) (…)", kept.join(", ")),
        };
        let what = format!(
            "returns {} series where one is needed: {}; narrow it, or add them up with {sum}",
            rows.len(),
            shown.join(", ")
        );
        Err(self.fault(query, what))
    }
}

/// Why an answer has no series with all of `needed`, as the end of a sentence about its query.
pub fn absence(matrix: &Matrix, needed: &[String], times: &[f64]) -> String {
    let mut series = matrix.series.iter();
    match series.find(|(_, values)| values.iter().any(|value| !value.is_nan())) {
        Some((labels, _)) => format!(
            "returns {labels}, without the label `{0}`; keep it with sum by ({0}) (…)",
            needed.join(", ")
        ),
        None => {
            let [from, to] = [times.first(), times.last()]
                .map(|time| units::timestamp(time.copied().unwrap_or_default()));
            format!(
                "returned no data between {from} and {to}; `loadcast check --online` looks for \
                 the cause"
            )
        }
    }
}
