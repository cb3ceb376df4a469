//! Cumulative buckets, from series labelled `le` or from buckets that carry their own bounds.

use std::collections::BTreeMap;

use super::matrix::{self, BUCKET_RANGE, Row, series};
use crate::observations::Bucket;

/// Rates by ascending upper bound.
type Buckets = Vec<(f64, Vec<f64>)>;

/// The sum of several histograms, each given by its rows. An error ends a sentence about the query.
pub fn buckets(histograms: &[Vec<Row>], in_milliseconds: bool) -> Result<Vec<Bucket>, String> {
    let is_ranged = |row: &Row| !row.labels.get(BUCKET_RANGE).is_empty();
    let (ranged, classic): (Vec<Row>, Vec<Row>) =
        histograms.iter().flatten().copied().partition(is_ranged);
    // Across a change from one kind to the other, the present one is read.
    let newest = |rows: &[Row]| {
        let last = |row: &Row| row.values.iter().rposition(|value| !value.is_nan());
        rows.iter().filter_map(last).max()
    };
    let total = if newest(&ranged) > newest(&classic) {
        from_ranges(&ranged)?
    } else {
        let mut total: Option<Buckets> = None;
        for rows in histograms {
            let rows: Vec<_> = rows.iter().copied().filter(|row| !is_ranged(row)).collect();
            match &mut total {
                _ if rows.is_empty() => {}
                None => total = Some(from_le(&rows)?),
                Some(total) => add_at_shared_bounds(total, &from_le(&rows)?),
            }
        }
        total.unwrap_or_default()
    };
    let bucket = |(bound, rates): (f64, Vec<f64>)| Bucket {
        upper_bound: if in_milliseconds { bound / 1e3 } else { bound },
        rate: series(&rates),
    };
    Ok(total.into_iter().map(bucket).collect())
}

fn add_at_shared_bounds(total: &mut Buckets, part: &Buckets) {
    total.retain_mut(|(bound, rates)| {
        let same = part.iter().find(|(other, _)| other == bound);
        same.map(|(_, more)| matrix::add(rates, more)).is_some()
    });
}

fn from_le(rows: &[Row]) -> Result<Buckets, String> {
    let mut by_text = BTreeMap::new();
    for row in rows {
        if let Some(twin) = by_text.insert(row.labels.get("le"), row) {
            return Err(format!(
                "returns several series where one is needed: {}, {}; narrow it, or add them up \
                 with sum by (le) (…)",
                twin.labels, row.labels
            ));
        }
    }
    let mut buckets = Buckets::new();
    for (text, row) in by_text {
        let Some(bound) = number(text) else {
            return Err(format!(
                "returns {}, without a number in `le`; keep that label with sum by (le) (…), or \
                 `{BUCKET_RANGE}` on VictoriaMetrics",
                row.labels
            ));
        };
        buckets.push((bound, row.values.to_vec()));
    }
    buckets.sort_by(|a, b| a.0.total_cmp(&b.0));
    // Prometheus 3 respells le="1" as le="1.0", so history may hold one bucket as two series.
    buckets.dedup_by(|later, kept| {
        let same = later.0 == kept.0;
        if same {
            matrix::add(&mut kept.1, &later.1);
        }
        same
    });
    if buckets.last().is_none_or(|(bound, _)| bound.is_finite()) {
        return Err("has no bucket with le=\"+Inf\"".to_owned());
    }
    Ok(buckets)
}

/// At every bound that a bucket has. Only buckets with requests are stored, so at a step that has
/// any, the others are empty.
fn from_ranges(rows: &[Row]) -> Result<Buckets, String> {
    let mut ranges = Vec::new();
    for row in rows {
        let ends = row.labels.get(BUCKET_RANGE).split_once("...");
        match ends.and_then(|(lower, upper)| number(lower).zip(number(upper))) {
            Some((lower, upper)) => ranges.push((lower.max(0.0), upper, row.values)),
            None => {
                return Err(format!(
                    "returns {}, which is not LOWER...UPPER",
                    row.labels
                ));
            }
        }
    }
    let bounds = ranges.iter().flat_map(|(lower, upper, _)| [*lower, *upper]);
    let mut bounds: Vec<_> = bounds
        .chain([f64::INFINITY])
        .filter(|it| *it > 0.0)
        .collect();
    bounds.sort_by(f64::total_cmp);
    bounds.dedup();
    let steps = rows.first().map_or(0, |row| row.values.len());
    let all = matrix::sum(rows.iter().map(|row| row.values), steps);
    let up_to = |bound: f64| {
        let mut rates: Vec<_> = all.iter().map(|rate| rate * 0.0).collect();
        for &(lower, upper, values) in &ranges {
            // Buckets overlap only where their resolution has changed.
            let share = match upper <= bound {
                true => 1.0,
                false => (bound - lower) / (upper - lower),
            };
            let known = rates
                .iter_mut()
                .zip(values)
                .filter(|(_, rate)| !rate.is_nan());
            if share > 0.0 {
                known.for_each(|(sum, rate)| *sum += share * rate);
            }
        }
        (bound, rates)
    };
    Ok(bounds.into_iter().map(up_to).collect())
}

fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| !number.is_nan())
}
