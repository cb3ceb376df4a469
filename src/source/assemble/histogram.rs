//! Cumulative buckets from series labelled `le`.

use std::collections::BTreeMap;

use super::member::Member;
use super::{Row, series};
use crate::config::Query;
use crate::observations::Bucket;
use crate::source::{Error, matrix};

/// Rates by ascending upper bound.
type Buckets = Vec<(f64, Vec<f64>)>;

/// The sum of several histograms, each given by its rows, at the bounds that they share.
pub(super) fn buckets<'a>(
    member: &Member<'a>,
    query: &Query,
    histograms: &[Vec<Row<'a>>],
) -> Result<Vec<Bucket>, Error> {
    let mut total: Option<Buckets> = None;
    for rows in histograms.iter().filter(|rows| !rows.is_empty()) {
        let part = one(member, query, rows)?;
        match &mut total {
            None => total = Some(part),
            Some(total) => total.retain_mut(|(bound, rates)| {
                let same = part.iter().find(|(other, _)| other == bound);
                same.map(|(_, more)| matrix::add(rates, more)).is_some()
            }),
        }
    }
    let bucket = |(upper_bound, rates): (f64, Vec<f64>)| Bucket {
        upper_bound,
        rate: series(&rates),
    };
    Ok(total.into_iter().flatten().map(bucket).collect())
}

fn one<'a>(member: &Member<'a>, query: &Query, rows: &[Row<'a>]) -> Result<Buckets, Error> {
    let mut by_text: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for row in rows {
        by_text.entry(row.labels.get("le")).or_default().push(*row);
    }
    let mut buckets = Buckets::new();
    for (text, rows) in by_text {
        let Some(bound) = text.parse::<f64>().ok().filter(|bound| !bound.is_nan()) else {
            let what = format!(
                "returns {}, without a number in `le`; keep that label with sum by (le) (…)",
                rows[0].labels
            );
            return Err(member.fault(query, what));
        };
        let row = member.at_most_one(query, &rows)?;
        buckets.extend(row.map(|row| (bound, row.values.to_vec())));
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
        return Err(member.fault(query, "has no bucket with le=\"+Inf\""));
    }
    Ok(buckets)
}
