//! What must hold for any input to the parsers. `.fuzz/` and the property tests both run this.

use std::path::Path;
use std::sync::LazyLock;

use super::prometheus::answer::Decoder;
use super::scrape::exposition;
use super::{assemble, csv, load_test};
use crate::config::{Config, promql};
use crate::input::table::{Conventions, history_tables};
use crate::input::{decode, parse_duration, parse_time};

/// A CSV file gives an error or sound numbers, as a load test and as a history.
pub fn table(bytes: &[u8]) {
    static CONFIG: LazyLock<Config> = LazyLock::new(|| {
        let text = "sources: {file: {csv: {path: x}}}
systems:
  - {name: plain, classes: [{name: all, throughput: tps, response_time: latency}]}
  - {name: split, classes: [{name: all, throughput: tps, users: 5, by: users}]}";
        Config::parse(text, Path::new("")).expect("the config is valid")
    });
    load_test(bytes);
    let tables = || history_tables(&decode(bytes).ok()?, Conventions::default()).ok();
    for system in &CONFIG.systems {
        let answers = tables().and_then(|tables| {
            csv::from_tables(vec![(tables, String::new())], None, system, None).ok()
        });
        let readings = answers.and_then(|all| assemble::readings(system, &all, &|_| true).ok());
        for read in readings
            .into_iter()
            .flatten()
            .flat_map(|each| each.observations)
        {
            assert!(read.times.is_sorted_by(|a, b| a < b) && read.step > 0.0);
            let mut lengths = read
                .classes
                .iter()
                .map(|each| each.throughput.steps().len());
            assert!(lengths.all(|length| length == read.times.len()));
        }
    }
}

/// What a load tool wrote gives an error or sound levels.
pub fn load_test(bytes: &[u8]) {
    for test in load_test::parse_load_test(bytes).into_iter().flatten() {
        assert!(test.levels.is_sorted_by_key(|level| level.load.amount()));
        for level in test.levels {
            let numbers = [
                Some(level.load.amount()),
                level.throughput,
                level.response_time,
            ];
            assert!(numbers.iter().flatten().all(|x| x.is_finite() && *x > 0.0));
            assert!(level.failed.is_none_or(|share| (0.0..1.0).contains(&share)));
        }
    }
}

/// A config gives an error or periods that can be divided by.
pub fn config(bytes: &[u8]) {
    if let Ok(config) = decode(bytes).and_then(|text| Config::parse(&text, Path::new(""))) {
        assert!(
            config
                .systems
                .iter()
                .all(|each| each.step > 0.0 && each.window > 0.0)
        );
    }
}

/// A page's samples all have a name.
pub fn page(bytes: &[u8]) {
    let samples = exposition::parse(&String::from_utf8_lossy(bytes), |_| true);
    for (labels, _) in samples.into_iter().flatten() {
        assert!(!labels.get("__name__").is_empty());
    }
}

/// An answer decodes to the same series whole and in pieces.
pub fn answer(bytes: &[u8]) {
    let decoded = |piece: usize| {
        let (mut decoder, mut series) = (Decoder::default(), Vec::new());
        for chunk in bytes.chunks(piece) {
            series.extend(decoder.feed(chunk).ok()?);
        }
        Some(format!("{series:?} {:?}", decoder.finish().ok()?))
    };
    assert_eq!(decoded(3), decoded(usize::MAX));
}

/// Queries, durations and times give an error or a value in range.
pub fn text(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let _ = promql::compile(&promql::fill(&text, "1m", "1m"));
    for seconds in [parse_duration(&text), parse_time(&text)]
        .into_iter()
        .flatten()
    {
        assert!(seconds.is_finite() && seconds >= 0.0);
    }
}
