//! Printing results: standard output, tables, JSON and CSV.

use std::io::{BufWriter, ErrorKind, StdoutLock, Write};

use clap::ValueEnum;
use serde::Serialize;

use super::failure::Failure;

/// The forms in which every command can print its result.
#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum Format {
    #[default]
    Table,
    Json,
    Csv,
}

/// Writes a result to standard output. Unlike `print!`, it does not panic on a closed pipe.
pub fn print(text: &str) -> Result<(), Failure> {
    write_out(|stdout| stdout.write_all(text.as_bytes()))
}

/// Prints what [`json`] gives, without holding it: a fleet's is hundreds of megabytes.
pub fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    write_out(|stdout| {
        serde_json::to_writer_pretty(&mut *stdout, value)?;
        stdout.write_all(b"\n")
    })
}

fn write_out(
    write: impl FnOnce(&mut BufWriter<StdoutLock>) -> std::io::Result<()>,
) -> Result<(), Failure> {
    let mut stdout = BufWriter::with_capacity(1 << 16, std::io::stdout().lock());
    write(&mut stdout)
        .and_then(|()| stdout.flush())
        .map_err(|error| match error.kind() {
            ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Failure::Runtime(format!("cannot write the result: {error}")),
        })
}

/// Writes a line of progress or an error to standard error.
pub fn note(line: &str) {
    // With standard error gone there is nowhere left to complain.
    let _ = writeln!(std::io::stderr(), "{line}");
}

/// Indented JSON, with a final newline.
pub fn json(value: &impl Serialize) -> Result<String, Failure> {
    serde_json::to_string_pretty(value)
        .map(|text| text + "\n")
        .map_err(|error| Failure::Runtime(format!("cannot write JSON: {error}")))
}

/// Columns under a header, the first `text_columns` aligned left and the rest right.
pub fn table(header: &[&str], rows: &[Vec<String>], text_columns: usize) -> String {
    let mut table = comfy_table::Table::new();
    table.load_style(comfy_table::presets::NOTHING);
    table.set_header(header.iter().map(|cell| printable(cell)));
    for row in rows {
        table.add_row(row.iter().map(|cell| printable(cell)));
    }
    for column in table.column_iter_mut().skip(text_columns) {
        column.set_cell_alignment(comfy_table::CellAlignment::Right);
    }
    table.trim_fmt() + "\n"
}

/// A table's cell: the value as `write` has it, or a dash where it does not exist.
pub fn or_dash<T>(value: Option<T>, write: impl FnOnce(T) -> String) -> String {
    value.map_or_else(|| "-".to_owned(), write)
}

/// Text wrapped to a terminal's usual width, each line after `indent`.
pub fn paragraph(text: &str, indent: &str) -> String {
    let options = textwrap::Options::new(100)
        .initial_indent(indent)
        .subsequent_indent(indent);
    textwrap::fill(
        &printable(text),
        options
            .break_words(false)
            .word_splitter(textwrap::WordSplitter::NoHyphenation),
    ) + "\n"
}

/// Names come from label values, which must not steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// CSV in which no cell can be taken for a spreadsheet formula.
pub fn csv(header: &[&str], rows: &[Vec<String>]) -> Result<String, Failure> {
    let failed =
        |error: &dyn std::fmt::Display| Failure::Runtime(format!("cannot write CSV: {error}"));
    let mut writer = csv::Writer::from_writer(Vec::new());
    let header = header.iter().map(|cell| defused(cell));
    writer
        .write_record(header)
        .map_err(|error| failed(&error))?;
    for row in rows {
        let cells = row.iter().map(|cell| defused(cell));
        writer.write_record(cells).map_err(|error| failed(&error))?;
    }
    let bytes = writer.into_inner().map_err(|error| failed(&error))?;
    String::from_utf8(bytes).map_err(|error| failed(&error))
}

fn defused(cell: &str) -> String {
    let formula =
        cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
    if formula && !cell.parse::<f64>().is_ok_and(f64::is_finite) {
        format!("'{cell}")
    } else {
        cell.to_owned()
    }
}

/// A CSV cell: the number in full, or empty where it does not exist.
pub fn cell(value: Option<f64>) -> String {
    value
        .filter(|value| value.is_finite())
        .map_or_else(String::new, |value| value.to_string())
}
