//! Classes, and those that `by` makes of a label: the largest few, and the rest as `other`.

use std::collections::BTreeMap;

use super::member::Member;
use crate::config::{Class, Query, Signal};
use crate::observations::{ClassSignals, Series};
use crate::source::Error;
use crate::source::matrix::{self, Row, series};

const REST: &str = "other";
/// Below this share of the requests, a class's demand is lost in the noise.
const MIN_SHARE: f64 = 0.005;
/// Each class adds a demand to be fitted at every station.
const STEPS_PER_CLASS: usize = 4;

/// A query's series by the value of the `by` label.
type ByValue<'a> = BTreeMap<&'a str, &'a [f64]>;

pub fn all(classes: &[Class], member: &mut Member) -> Result<Vec<ClassSignals>, Error> {
    let mut made = Vec::new();
    for class in classes {
        match &class.by {
            None => made.push((class, plain(class, member)?)),
            Some(label) => {
                let parts = split(class, label, member)?;
                made.extend(parts.into_iter().map(|part| (class, part)));
            }
        }
    }
    let names: Vec<_> = made.iter().map(|(_, made)| made.name.clone()).collect();
    for (class, made) in &mut made {
        made.errors =
            (made.errors.take()).map(|errors| matrix::failures(&errors, &made.throughput));
        if class.by.is_some() && names.iter().filter(|name| **name == made.name).count() > 1 {
            made.name = format!("{}/{}", class.name, made.name);
        }
    }
    Ok(made.into_iter().map(|(_, made)| made).collect())
}

fn plain(class: &Class, member: &mut Member) -> Result<ClassSignals, Error> {
    Ok(ClassSignals {
        name: class.name.clone(),
        throughput: member.series(Some(&class.throughput))?.unwrap_or_default(),
        errors: member.series(class.errors.as_ref())?,
        response_time: member.series(class.response_time.as_ref())?,
        users: member.signal(class.users.as_ref())?,
        think_time: class.think_time,
        histogram: match &class.histogram {
            Some(query) => member.histogram(query, &[member.rows(query)?])?,
            None => Vec::new(),
        },
    })
}

fn split(class: &Class, label: &str, member: &mut Member) -> Result<Vec<ClassSignals>, Error> {
    let steps = member.steps();
    let rates = labelled(member, &class.throughput, label)?;
    let total = matrix::sum(rates.values().copied(), steps);
    let response_times = match &class.response_time {
        Some(query) => labelled(member, query, label)?,
        None => ByValue::new(),
    };
    let errors = match &class.errors {
        Some(query) => labelled(member, query, label)?,
        None => ByValue::new(),
    };
    let users = Users::read(class, label, member)?;
    let histograms = match &class.histogram {
        Some(query) => Some((query, grouped(member.rows(query)?, label))),
        None => None,
    };

    let observed = total.iter().filter(|rate| !rate.is_nan()).count();
    let most = class.top.min((observed / STEPS_PER_CLASS).max(2));
    let mut classes = Vec::new();
    for (name, values) in gather(&rates, most) {
        let mut throughput = sum_of(&rates, &values, steps);
        fill_outside_life(&mut throughput, &total);
        let histogram = match &histograms {
            Some((query, rows)) => {
                let parts = values.iter().filter_map(|value| rows.get(value).cloned());
                member.histogram(query, &parts.collect::<Vec<_>>())?
            }
            None => Vec::new(),
        };
        classes.push(ClassSignals {
            name: name.to_owned(),
            errors: (values.iter().any(|value| errors.contains_key(value)))
                .then(|| series(&sum_of(&errors, &values, steps))),
            response_time: mean_response_time(&values, &rates, &response_times, steps),
            users: users.of(&values, &throughput, &total),
            throughput: series(&throughput),
            think_time: class.think_time,
            histogram,
        });
    }
    Ok(classes)
}

fn grouped<'a>(rows: Vec<Row<'a>>, label: &str) -> BTreeMap<&'a str, Vec<Row<'a>>> {
    let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for row in rows {
        groups.entry(row.labels.get(label)).or_default().push(row);
    }
    groups
}

/// One series for each value. A series without the label has the empty value.
fn by_value<'a>(member: &Member<'a>, query: &Query, label: &str) -> Result<ByValue<'a>, Error> {
    let mut values = ByValue::new();
    for (value, rows) in grouped(member.rows(query)?, label) {
        values.extend(
            member
                .at_most_one(query, &rows)?
                .map(|row| (value, row.values)),
        );
    }
    Ok(values)
}

/// As [`by_value`], for a query that must keep the label.
fn labelled<'a>(member: &Member<'a>, query: &Query, label: &str) -> Result<ByValue<'a>, Error> {
    let values = by_value(member, query, label)?;
    if values.len() == 1 && values.contains_key("") {
        let kept = query.labels.join(", ");
        let what = format!("returns no label `{label}`; keep it with sum by ({kept}) (…)");
        return Err(member.fault(query, what));
    }
    Ok(values)
}

/// Each class's name and values, the busiest first. Values that saw no request are left out.
fn gather<'a>(rates: &ByValue<'a>, most: usize) -> Vec<(&'a str, Vec<&'a str>)> {
    let requests = |rates: &[f64]| rates.iter().filter(|rate| **rate > 0.0).sum::<f64>();
    let sizes = rates.iter().map(|(value, rates)| (*value, requests(rates)));
    let mut sizes: Vec<_> = sizes.collect();
    sizes.sort_by(|a, b| b.1.total_cmp(&a.1));
    let total: f64 = sizes.iter().map(|(_, size)| size).sum();
    sizes.retain(|(_, size)| *size > 0.0 || total == 0.0);

    let (mut classes, mut rest) = (Vec::new(), Vec::new());
    for (rank, &(value, size)) in sizes.iter().enumerate() {
        // Alone in `other`, a small value would be no easier to fit.
        let alone = rest.is_empty() && rank + 1 == sizes.len();
        let large = size >= MIN_SHARE * total || alone;
        if classes.len() < most && large && !["", REST].contains(&value) {
            classes.push((value, vec![value]));
        } else {
            rest.push(value);
        }
    }
    classes.extend((!rest.is_empty()).then_some((REST, rest)));
    classes
}

fn sum_of(series: &ByValue, values: &[&str], steps: usize) -> Vec<f64> {
    let parts = values.iter().filter_map(|value| series.get(value).copied());
    matrix::sum(parts, steps)
}

/// A route's counter is born with its first request. Before that and after its end, the route had
/// no requests at any step where its siblings were measured. A gap in between stays a gap.
fn fill_outside_life(values: &mut [f64], siblings: &[f64]) {
    let first = values.iter().position(|value| !value.is_nan());
    let last = values.iter().rposition(|value| !value.is_nan());
    let Some(life) = first.zip(last).map(|(first, last)| first..=last) else {
        return;
    };
    for (step, value) in values.iter_mut().enumerate() {
        if !life.contains(&step) && !siblings[step].is_nan() {
            *value = 0.0;
        }
    }
}

/// Weighted by throughput.
fn mean_response_time(
    values: &[&str],
    rates: &ByValue,
    response_times: &ByValue,
    steps: usize,
) -> Option<Series> {
    let both = |value| rates.get(value).zip(response_times.get(value));
    let parts: Vec<_> = values.iter().filter_map(both).collect();
    let mean = |step: usize| {
        let known = parts
            .iter()
            .map(|(rates, times)| (rates[step], times[step]));
        let known = known.filter(|(rate, time)| *rate > 0.0 && *time >= 0.0);
        let (requests, seconds) = known.fold((0.0, 0.0), |(requests, seconds), (rate, time)| {
            (requests + rate, seconds + rate * time)
        });
        (requests > 0.0).then(|| seconds / requests)
    };
    (!parts.is_empty()).then(|| (0..steps).map(mean).collect())
}

/// How the users of a class with `by` are known.
enum Users<'a> {
    Unknown,
    ByValue(ByValue<'a>),
    /// For all values together.
    Total(Vec<f64>),
}

impl<'a> Users<'a> {
    fn read(class: &Class, label: &str, member: &Member<'a>) -> Result<Self, Error> {
        let users = match &class.users {
            None => return Ok(Self::Unknown),
            Some(Signal::Number(users)) => return Ok(Self::Total(vec![*users; member.steps()])),
            Some(Signal::Query(query)) => by_value(member, query, label)?,
        };
        Ok(match users.get("") {
            Some(total) if users.len() == 1 => Self::Total(total.to_vec()),
            _ if users.is_empty() => Self::Unknown,
            _ => Self::ByValue(users),
        })
    }

    /// A total is shared out by throughput, which holds while think time outweighs response time.
    fn of(&self, values: &[&str], throughput: &[f64], total: &[f64]) -> Option<Series> {
        match self {
            Self::Unknown => None,
            Self::ByValue(users) => Some(series(&sum_of(users, values, total.len()))),
            Self::Total(users) => {
                let share = |step: usize| users[step] * throughput[step] / total[step];
                Some(series(&(0..total.len()).map(share).collect::<Vec<_>>()))
            }
        }
    }
}
