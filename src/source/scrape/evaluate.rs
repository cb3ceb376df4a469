//! Evaluates the PromQL subset over scraped samples, with the results that Prometheus gives.
//!
//! A point that is absent and one that is NaN are the same here: both are gaps to loadcast.

use std::collections::BTreeMap;

use promql_parser::label::METRIC_NAME;

use super::buffer::{Buffer, LOOKBACK, Sample};
use crate::config::promql::{Aggregation, Expression, Grouping, Operator, RangeFunction, Selector};
use crate::source::Error;
use crate::source::grid::{Grid, millis, seconds};
use crate::source::matrix::{Labels, MAX_POINTS, Matrix};

type Vector = BTreeMap<Labels, Vec<f64>>;

enum Value {
    Scalar(Vec<f64>),
    Vector(Vector),
}

impl Value {
    fn into_vector(self) -> Vector {
        match self {
            Self::Scalar(values) => Vector::from([(Labels::default(), values)]),
            Self::Vector(vector) => vector,
        }
    }
}

pub fn matrix(expression: &Expression, buffer: &Buffer, grid: Grid) -> Result<Matrix, Error> {
    let mut series = Evaluator { buffer, grid }.value(expression)?.into_vector();
    let infinite = series.values_mut().flatten().filter(|x| x.is_infinite());
    infinite.for_each(|value| *value = f64::NAN);
    Ok(Matrix {
        series,
        ..Matrix::default()
    })
}

struct Evaluator<'a> {
    buffer: &'a Buffer,
    grid: Grid,
}

impl Evaluator<'_> {
    fn value(&self, expression: &Expression) -> Result<Value, Error> {
        let vector = |inner| self.value(inner).map(Value::into_vector);
        Ok(match expression {
            Expression::Number(number) => Value::Scalar(vec![*number; self.grid.len]),
            Expression::Vector(inner) => Value::Vector(vector(inner)?),
            Expression::Scalar(inner) => {
                let series: Vec<_> = vector(inner)?.into_values().collect();
                Value::Scalar(self.across(&series, |values| match values {
                    [only] => *only,
                    _ => f64::NAN,
                }))
            }
            Expression::Instant(selector) => {
                let newest = |samples: &[Sample], _| samples.last().map(|(_, value)| *value);
                Value::Vector(self.windows(selector, LOOKBACK, newest)?)
            }
            Expression::Range(function, selector, range) => {
                let apply = |samples: &[Sample], end| over_range(*function, samples, end, *range);
                Value::Vector(nameless(self.windows(selector, millis(*range), apply)?)?)
            }
            Expression::Aggregate(aggregation, grouping, inner) => {
                let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
                for (labels, values) in vector(inner)? {
                    groups
                        .entry(key(grouping, &labels))
                        .or_default()
                        .push(values);
                }
                let combined = groups.into_iter().map(|(labels, series)| {
                    (
                        labels,
                        self.across(&series, |each| aggregate(*aggregation, each)),
                    )
                });
                Value::Vector(combined.collect())
            }
            Expression::Binary(operator, matching, sides) => binary(
                *operator,
                matching,
                self.value(&sides[0])?,
                self.value(&sides[1])?,
            )?,
        })
    }

    /// Applies `function` to each series' samples in the `range` up to each step. Both ends
    /// belong to a range, as in Prometheus 2.
    fn windows(
        &self,
        selector: &Selector,
        range: i64,
        function: impl Fn(&[Sample], i64) -> Option<f64>,
    ) -> Result<Vector, Error> {
        let selected = self.buffer.select(selector);
        if selected.len().saturating_mul(self.grid.len) > MAX_POINTS {
            return Err(Error::Invalid(format!(
                "it reads more points than the limit of {MAX_POINTS}; raise `step`"
            )));
        }
        let series = selected.into_iter().map(|(labels, samples)| {
            let at_step = |step: usize| {
                let end = self.grid.time(step);
                let first = samples.partition_point(|(time, _)| *time < end - range);
                let past = samples.partition_point(|(time, _)| *time <= end);
                function(&samples[first..past], end).unwrap_or(f64::NAN)
            };
            (labels.clone(), (0..self.grid.len).map(at_step).collect())
        });
        Ok(series.collect())
    }

    /// Applies `function` to the values that the series have at each step.
    fn across(&self, series: &[Vec<f64>], function: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        let mut present = Vec::new();
        let at_step = |step: usize| {
            present.clear();
            present.extend(series.iter().map(|each| each[step]).filter(|x| !x.is_nan()));
            function(&present)
        };
        (0..self.grid.len).map(at_step).collect()
    }
}

fn aggregate(aggregation: Aggregation, values: &[f64]) -> f64 {
    let each = values.iter().copied();
    match aggregation {
        _ if values.is_empty() => f64::NAN,
        Aggregation::Sum => each.sum(),
        Aggregation::Avg => each.sum::<f64>() / values.len() as f64,
        Aggregation::Max => each.fold(f64::NEG_INFINITY, f64::max),
        Aggregation::Min => each.fold(f64::INFINITY, f64::min),
        Aggregation::Count => values.len() as f64,
    }
}

fn over_range(function: RangeFunction, samples: &[Sample], end: i64, range: f64) -> Option<f64> {
    let samples: Vec<_> = samples
        .iter()
        .copied()
        .filter(|(_, x)| !x.is_nan())
        .collect();
    match function {
        RangeFunction::Rate => Some(increase(&samples, end, range)? / range),
        RangeFunction::Increase => increase(&samples, end, range),
        RangeFunction::Irate => {
            let [before, last] = *samples.last_chunk()?;
            Some(growth(before, last) / seconds(last.0 - before.0))
        }
        RangeFunction::OverTime(aggregation) => {
            let values: Vec<_> = samples.iter().map(|(_, value)| *value).collect();
            Some(aggregate(aggregation, &values))
        }
    }
}

/// A counter that fell has restarted from zero.
fn growth((_, before): Sample, (_, after): Sample) -> f64 {
    if after < before {
        after
    } else {
        after - before
    }
}

/// A counter's growth, stretched from its first and last samples to the ends of the range. A
/// series that starts or stops inside the range gains half an interval there, and never starts
/// below zero.
fn increase(samples: &[Sample], end: i64, range: f64) -> Option<f64> {
    let [first, .., last] = *samples else {
        return None;
    };
    let grown: f64 = samples
        .windows(2)
        .map(|pair| growth(pair[0], pair[1]))
        .sum();
    let sampled = seconds(last.0 - first.0);
    let interval = sampled / (samples.len() - 1) as f64;
    let stretch = |gap: f64| {
        if gap < 1.1 * interval {
            gap
        } else {
            interval / 2.0
        }
    };
    let mut before = range - seconds(end - first.0);
    if grown > 0.0 && first.1 >= 0.0 {
        before = before.min(sampled * first.1 / grown);
    }
    Some(grown * (stretch(before) + sampled + stretch(seconds(end - last.0))) / sampled)
}

fn key(grouping: &Grouping, labels: &Labels) -> Labels {
    let listed = |names: &[String], name: &str| names.iter().any(|each| each == name);
    labels.filtered(|name| match grouping {
        Grouping::Only(names) => listed(names, name),
        Grouping::Except(names) => name != METRIC_NAME && !listed(names, name),
    })
}

/// Series by new labels. Those that then share labels may follow one another, but not overlap.
fn relabelled(
    series: impl IntoIterator<Item = (Labels, Vec<f64>)>,
    relabel: impl Fn(&Labels) -> Labels,
) -> Result<Vector, Error> {
    let mut vector = Vector::new();
    for (labels, values) in series {
        let labels = relabel(&labels);
        let Some(known) = vector.get_mut(&labels) else {
            vector.insert(labels, values);
            continue;
        };
        for (known, value) in known.iter_mut().zip(values).filter(|(_, x)| !x.is_nan()) {
            if !std::mem::replace(known, value).is_nan() {
                return Err(Error::Invalid(format!(
                    "several series match as {labels}; add them up with sum by (…) first"
                )));
            }
        }
    }
    Ok(vector)
}

fn nameless(vector: Vector) -> Result<Vector, Error> {
    relabelled(vector, |labels| labels.filtered(|name| name != METRIC_NAME))
}

fn binary(
    operator: Operator,
    matching: &Grouping,
    left: Value,
    right: Value,
) -> Result<Value, Error> {
    // A comparison keeps the value of its vector, on whichever side that is.
    let keeps_right = matches!(left, Value::Scalar(_));
    let apply = |left: &[f64], right: &[f64]| -> Vec<f64> {
        let point = |(a, b): (&f64, &f64)| match operator {
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Operator::Arithmetic(function) => function(*a, *b),
            Operator::Comparison(holds) if holds(a, b) => *if keeps_right { b } else { a },
            _ => f64::NAN,
        };
        left.iter().zip(right).map(point).collect()
    };
    let vector: Vector = match (left, right) {
        (left, right) if matches!(operator, Operator::Or) => {
            return either(matching, left.into_vector(), right.into_vector()).map(Value::Vector);
        }
        (left, right) if matches!(operator, Operator::And | Operator::Unless) => {
            let wanted = matches!(operator, Operator::And);
            masked(matching, left.into_vector(), &right.into_vector(), wanted)
        }
        (Value::Scalar(left), Value::Scalar(right)) => {
            return Ok(Value::Scalar(apply(&left, &right)));
        }
        (Value::Vector(left), Value::Scalar(right)) => {
            let series = left.into_iter();
            series
                .map(|(labels, left)| (labels, apply(&left, &right)))
                .collect()
        }
        (Value::Scalar(left), Value::Vector(right)) => {
            let series = right.into_iter();
            series
                .map(|(labels, right)| (labels, apply(&left, &right)))
                .collect()
        }
        (Value::Vector(left), Value::Vector(right)) => {
            let right = relabelled(right, |labels| key(matching, labels))?;
            let paired = left.into_iter().filter_map(|(labels, left)| {
                let labels = key(matching, &labels);
                let values = apply(&left, right.get(&labels)?);
                Some((labels, values))
            });
            relabelled(paired, Labels::clone)?
        }
    };
    Ok(Value::Vector(match operator {
        Operator::Arithmetic(_) => nameless(vector)?,
        _ => vector,
    }))
}

/// The steps at which some series has a value, for each set of matching labels.
fn presence(matching: &Grouping, vector: &Vector) -> BTreeMap<Labels, Vec<bool>> {
    let mut presence = BTreeMap::new();
    for (labels, values) in vector {
        let steps = presence.entry(key(matching, labels));
        let steps = steps.or_insert_with(|| vec![false; values.len()]);
        for (present, value) in steps.iter_mut().zip(values) {
            *present |= !value.is_nan();
        }
    }
    presence
}

/// Keeps the points of `vector` at which having a match in `other` is as `wanted`.
fn masked(matching: &Grouping, mut vector: Vector, other: &Vector, wanted: bool) -> Vector {
    let presence = presence(matching, other);
    for (labels, values) in &mut vector {
        let steps = presence.get(&key(matching, labels));
        for (step, value) in values.iter_mut().enumerate() {
            if steps.is_some_and(|steps| steps[step]) != wanted {
                *value = f64::NAN;
            }
        }
    }
    vector
}

/// `or`: the left series, and the right ones at the steps where no left one matches them.
fn either(matching: &Grouping, left: Vector, right: Vector) -> Result<Vector, Error> {
    let right = masked(matching, right, &left, false);
    relabelled(left.into_iter().chain(right), Labels::clone)
}
