//! The columns that may name a series, as against results and remarks.

use std::collections::{BTreeMap, BTreeSet};

use super::columns::Columns;
use crate::input::table::Table;

/// Columns that tell repeats apart or remark on them, and so name no series.
const REPEATS: [&str; 20] = [
    "run",
    "runid",
    "runnumber",
    "repeat",
    "repetition",
    "rep",
    "trial",
    "iteration",
    "round",
    "attempt",
    "seed",
    "date",
    "time",
    "timestamp",
    "note",
    "notes",
    "comment",
    "comments",
    "status",
    "result",
];
/// Numbers under one of these words were measured, not set, and so name no series either.
const RESULTS: &str = "error errors failed failures latency min max median med mean avg average \
    std stdev dev line percentile percent samples count timeouts";

impl Columns {
    /// For each row, its cells in the columns that may name a series: those whose values each come
    /// with several loads. A run's id or date does not.
    pub fn labels(&self, table: &Table, loads: &[Option<f64>]) -> Vec<Vec<(String, String)>> {
        let measures = [
            self.users,
            self.arrival_rate,
            self.throughput,
            self.response_time,
            self.failures,
            self.successes,
            self.requests,
        ];
        let distinct: BTreeSet<_> = loads.iter().map(|load| load.map(f64::to_bits)).collect();
        let mut labels = vec![Vec::new(); table.rows()];
        let columns = (0..table.headings.len()).filter(|column| !measures.contains(&Some(*column)));
        for column in columns.take(64) {
            let (heading, is_text) = (&table.headings[column], table.holds_text(column));
            let has = |words: &str| {
                let mut own = heading.words.iter();
                own.any(|word| words.split_whitespace().any(|known| known == word))
            };
            let is_result = !is_text && (heading.unit.is_some() || has(RESULTS));
            if Some(column) != self.think_time && (is_result || heading.is_one_of(&REPEATS)) {
                continue;
            }
            // A spreadsheet's merged cell has its value in the first of its rows only.
            let mut above = "";
            let cell = |row: usize| {
                above = Some(table.cell(row, column))
                    .filter(|cell| !cell.is_empty())
                    .unwrap_or(above);
                above
            };
            let cells: Vec<&str> = (0..table.rows()).map(cell).collect();
            let mut groups: BTreeMap<&str, Vec<Option<u64>>> = BTreeMap::new();
            for (cell, load) in cells.iter().zip(loads) {
                groups.entry(cell).or_default().push(load.map(f64::to_bits));
            }
            let spans = |rows: &&Vec<Option<u64>>| {
                let least = if is_text {
                    2
                } else {
                    distinct.len().div_ceil(2).max(2)
                };
                rows.iter().collect::<BTreeSet<_>>().len() >= least.min(distinct.len())
            };
            let covered: usize = groups.values().filter(spans).map(Vec::len).sum();
            if covered == table.rows() || (is_text && 2 * covered > table.rows()) {
                for (labels, cell) in labels.iter_mut().zip(cells) {
                    labels.push((heading.text.clone(), cell.to_owned()));
                }
            }
        }
        labels
    }
}
