//! A clean CSV file of numbers.

use std::path::Path;

pub struct Table {
    pub header: Vec<String>,
    /// A blank cell is NaN.
    pub rows: Vec<Vec<f64>>,
}

impl Table {
    pub fn read(path: &Path) -> Self {
        let mut reader = csv::Reader::from_path(path).unwrap();
        let header = reader
            .headers()
            .unwrap()
            .iter()
            .map(str::to_owned)
            .collect();
        let numbers = |record: csv::StringRecord| {
            record
                .iter()
                .map(|cell| cell.parse().unwrap_or(f64::NAN))
                .collect()
        };
        Self {
            header,
            rows: reader
                .records()
                .map(|record| numbers(record.unwrap()))
                .collect(),
        }
    }

    pub fn place(&self, name: &str) -> Option<usize> {
        self.header.iter().position(|column| column == name)
    }

    /// Some of its rows as a file's text.
    pub fn text(&self, rows: &[Vec<f64>]) -> String {
        let cell = |value: &f64| {
            if value.is_nan() {
                String::new()
            } else {
                value.to_string()
            }
        };
        let lines = rows
            .iter()
            .map(|row| row.iter().map(cell).collect::<Vec<_>>().join(",") + "\n");
        self.header.join(",") + "\n" + &lines.collect::<String>()
    }
}
