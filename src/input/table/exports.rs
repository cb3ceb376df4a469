//! Histories that other programs export in a shape of their own, as plain tables.

use std::collections::BTreeMap;

use super::{Conventions, Heading, Table};
use crate::input::{Error, bail};

/// The most devices or series that one file may hold.
const MAX_TABLES: usize = 10_000;

/// The tables in a history's file. Each has a time column of its own.
pub fn history_tables(text: &str, conventions: Conventions) -> Result<Vec<Table>, Error> {
    if let Some(delimiter) = text.lines().take(100).find_map(sadf_delimiter) {
        return sadf(text, delimiter, conventions);
    }
    let table = Table::parse(text, conventions)?;
    let mut tables = series_of_long_form(&table)?;
    tables.insert(0, table);
    Ok(tables)
}

/// Grafana's `Series;Time;Value` has the rows of all its series one under the other. Each series
/// becomes a table, with a column of its name.
fn series_of_long_form(table: &Table) -> Result<Vec<Table>, Error> {
    let [Ok(series), Ok(time), Ok(value)] =
        ["Series", "Time", "Value"].map(|name| table.column(name))
    else {
        return Ok(Vec::new());
    };
    let mut tables = BTreeMap::new();
    for row in 0..table.rows() {
        let name = table.cell(row, series);
        let own = tables.entry(name).or_insert_with(|| {
            let headings = vec![table.headings[time].clone(), Heading::new(name)];
            Table::empty(headings, table.delimiter, table.conventions)
        });
        own.push(
            table.line(row),
            [table.cell(row, time), table.cell(row, value)],
        );
        within_limit(tables.len())?;
    }
    Ok(tables.into_values().collect())
}

/// The delimiter, if the line is a header of `sadf -d`. A spreadsheet may have changed it.
fn sadf_delimiter(line: &str) -> Option<u8> {
    let line = line.replace(['"', ' '], "");
    let rest = line.strip_prefix("#hostname")?;
    let delimiter = *rest.as_bytes().first()?;
    rest.get(1..)?.starts_with("interval").then_some(delimiter)
}

/// Each header of `sadf -d` begins a section with other columns for the same times. Where a section
/// has a row for each CPU or device, that goes before its columns' names: `sda %util`.
fn sadf(text: &str, delimiter: u8, conventions: Conventions) -> Result<Vec<Table>, Error> {
    /// Host, interval and time.
    const LEADING: usize = 3;
    let mut tables = BTreeMap::new();
    let mut header: Vec<String> = Vec::new();
    for (line, record) in super::layout::records(text, delimiter) {
        let cells: Vec<&str> = record.iter().collect();
        if cells[0].starts_with('#') {
            let names = cells
                .iter()
                .map(|name| name.trim_start_matches(['#', ' ']).to_owned());
            header = names.filter(|name| !name.is_empty()).collect();
            continue;
        }
        // Restarts and comments have an interval of -1.
        if header.len() <= LEADING || cells.len() < header.len() || is_minus_one(cells[1]) {
            continue;
        }
        let has_devices = header[LEADING]
            .bytes()
            .all(|byte| byte.is_ascii_uppercase());
        let prefix = match (header[LEADING].as_str(), cells[LEADING]) {
            _ if !has_devices => String::new(),
            (_, device) if device == "all" || is_minus_one(device) => String::new(),
            ("CPU", number) => format!("cpu{} ", whole_part(number)),
            (_, device) => format!("{device} "),
        };
        let figures = LEADING + usize::from(has_devices)..header.len();
        let table = tables
            .entry((header.clone(), prefix.clone()))
            .or_insert_with(|| {
                let figure = |name: &String| Heading {
                    unit: Heading::new(name).unit,
                    ..Heading::new(&format!("{prefix}{name}"))
                };
                let leading = header[..LEADING].iter().map(|name| Heading::new(name));
                let headings = leading.chain(header[figures.clone()].iter().map(figure));
                Table::empty(headings.collect(), delimiter, conventions)
            });
        table.push(
            line,
            cells[..LEADING].iter().chain(&cells[figures]).copied(),
        );
        within_limit(tables.len())?;
    }
    if tables.is_empty() {
        bail!("this is the output of sadf, with no row of figures");
    }
    Ok(tables.into_values().collect())
}

/// A spreadsheet may write it as `-1.0`, `−1`, `(1)` or `1-`.
fn is_minus_one(cell: &str) -> bool {
    let size = cell.trim_matches(['-', '−', '(', ')']);
    size.len() < cell.len() && whole_part(size) == "1"
}

fn whole_part(number: &str) -> &str {
    number.split(['.', ',']).next().unwrap_or(number)
}

fn within_limit(tables: usize) -> Result<(), Error> {
    if tables > MAX_TABLES {
        bail!("the file has more series than the limit of {MAX_TABLES}");
    }
    Ok(())
}
