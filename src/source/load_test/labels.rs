//! Which of a test's labels, such as a scenario or a URL, tell one series from another.

use std::collections::{BTreeMap, BTreeSet};

use crate::input::excerpt;
use crate::observations::Level;

/// A value that was run at so many loads is a sweep of its own, and no remark on a few rows.
const SWEEP: usize = 3;

pub type Labels = Vec<(String, String)>;
type Labelled = (Labels, Level);

pub struct Series {
    pub labels: Labels,
    pub levels: Vec<Level>,
    /// That its runs differ in a label which may have meant another series.
    pub warning: Option<String>,
}

/// The series in order of appearance.
pub fn split(levels: Vec<Labelled>) -> Vec<Series> {
    let mut names: Vec<&str> = Vec::new();
    for (name, _) in levels.iter().flat_map(|(labels, _)| labels) {
        if !names.contains(&name.as_str()) {
            names.push(name);
        }
    }
    let mut telling = Vec::new();
    for name in &names {
        let groups = grouped(&levels, &telling);
        if groups.iter().any(|runs| tells_apart(name, runs)) {
            telling.push(*name);
        }
    }
    let series = |runs: Vec<&Labelled>| Series {
        labels: (telling.iter())
            .map(|name| (name.to_string(), value(runs[0], name).to_owned()))
            .collect(),
        levels: runs.iter().map(|(_, level)| *level).collect(),
        warning: names.iter().find_map(|name| mixture(name, &runs)),
    };
    grouped(&levels, &telling).into_iter().map(series).collect()
}

fn value<'a>((labels, _): &'a Labelled, name: &str) -> &'a str {
    let label = labels.iter().find(|(own, _)| own == name);
    label.map_or("", |(_, value)| value)
}

/// The runs that agree in these labels, in order of appearance.
fn grouped<'a>(levels: &'a [Labelled], names: &[&str]) -> Vec<Vec<&'a Labelled>> {
    let (mut groups, mut indexes) = (Vec::new(), BTreeMap::new());
    for run in levels {
        let key: Vec<&str> = names.iter().map(|name| value(run, name)).collect();
        let index = *indexes.entry(key).or_insert(groups.len());
        groups.resize(groups.len().max(index + 1), Vec::new());
        groups[index].push(run);
    }
    groups
}

/// The loads at which each value of a label was run. Loads are positive, so their bits are in order.
fn loads_by_value<'a>(name: &str, runs: &[&'a Labelled]) -> BTreeMap<&'a str, BTreeSet<u64>> {
    let mut loads: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for run in runs {
        let own = loads.entry(value(run, name)).or_default();
        own.insert(run.1.load.amount().to_bits());
    }
    loads
}

/// Whether two of a label's values were run at the same load, or swept over the same range.
fn tells_apart(name: &str, runs: &[&Labelled]) -> bool {
    let loads = loads_by_value(name, runs);
    let mut seen = BTreeSet::new();
    let sweeps = loads.values().filter(|own| own.len() >= SWEEP);
    let mut ranges: Vec<_> = sweeps.map(|own| (own.first(), own.last())).collect();
    ranges.sort_unstable();
    loads.values().flatten().any(|load| !seen.insert(load))
        || ranges.windows(2).any(|pair| pair[1].0 < pair[0].1)
}

fn mixture(name: &str, runs: &[&Labelled]) -> Option<String> {
    let values: Vec<&str> = loads_by_value(name, runs).into_keys().collect();
    (values.len() > 1).then(|| {
        format!(
            "the runs differ in `{}` ({}), though never at the same load, and are read as one \
             series; if they are not one, give them apart",
            excerpt(name, 80),
            excerpt(&values.join(", "), 120)
        )
    })
}
