//! Seeded property tests of the parsers.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::config::promql;
use crate::input::table::{Conventions, Quantity, Table};
use crate::source::fuzzing;
use crate::source::scrape::exposition;

/// `sample` with a few of its stretches replaced by troublesome text.
fn damaged(sample: &'static str) -> impl Strategy<Value = Vec<u8>> {
    let pieces = select(
        &[
            "",
            ",",
            ";",
            ".",
            ":",
            "\"",
            "\\",
            "\n",
            "\t",
            " ",
            "{",
            "}",
            "[",
            "]",
            "(",
            ")",
            "-",
            "%",
            "#",
            "0",
            "e",
            "é",
            "−",
            "1e308",
            "99999999999999999999",
            "NaN",
            "/",
            "=",
            "$",
        ][..],
    );
    let edits = prop::collection::vec((any::<Index>(), 0..4_usize, pieces), 1..5);
    edits.prop_map(move |edits| {
        let mut bytes = sample.as_bytes().to_vec();
        for (position, length, piece) in edits {
            let start = position.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + length), piece.bytes());
        }
        bytes
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damaged_tables(bytes in damaged(include_str!("../../../tests/data/fuzz/table/sample"))) {
        fuzzing::table(&bytes);
    }

    #[test]
    fn damaged_configs(bytes in damaged(include_str!("../../../tests/data/fuzz/config/sample"))) {
        fuzzing::config(&bytes);
    }

    #[test]
    fn damaged_pages(bytes in damaged(include_str!("../../../tests/data/fuzz/page/sample"))) {
        fuzzing::page(&bytes);
    }

    #[test]
    fn damaged_answers(bytes in damaged(include_str!("../../../tests/data/fuzz/answer/sample"))) {
        fuzzing::answer(&bytes);
    }

    #[test]
    fn damaged_queries(bytes in damaged(include_str!("../../../tests/data/fuzz/text/sample"))) {
        fuzzing::text(&bytes);
    }

    #[test]
    fn a_number_reads_the_same_in_every_locale(
        cents in prop::collection::vec(0..1_000_000_000_u32, 1..6),
        (group, point) in select(&[("", "."), (",", "."), (".", ","), ("\u{a0}", ","), ("'", ".")][..]),
        delimiter in select(&[',', ';', '\t'][..]),
    ) {
        let mut text = format!("n{delimiter}x\n");
        for cents in &cents {
            let whole = crate::units::count(f64::from(cents / 100)).replace(',', group);
            text += &format!("1{delimiter}\"{whole}{point}{:02}\"\n", cents % 100);
        }
        let table = Table::parse(&text, Conventions::default()).unwrap();
        let expected: Vec<_> = cents.iter().map(|cents| Some(f64::from(*cents) / 100.0)).collect();
        prop_assert_eq!(table.numbers(1, Quantity::Count).unwrap(), expected);
    }

    #[test]
    fn a_label_value_stays_text(value in "[a-z{}\"\\\\,=#$ \n'`é]{1,12}") {
        let escaped = value.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
        let samples = exposition::parse(&format!("m{{l=\"{escaped}\"}} 1"), |_| true).unwrap();
        prop_assert_eq!(samples[0].0.get("l"), &value);
        let query = promql::fill(&samples[0].0.selector(), "1m", "1m");
        let expression = promql::compile(&query).unwrap();
        prop_assert_eq!(&expression.selectors()[0].0.0[1].value, &value);
    }
}
