//! Prints answers as they come, so that a long range needs little memory.

use std::collections::HashSet;

use super::answer::{Answer, Layout};
use super::csv::Columns;
use super::{json, table};
use crate::cli::Failure;
use crate::cli::output::{self, Format};
use crate::model_file::Model;

/// About how many figures are held back before any is printed. Below that, a failure on the way
/// leaves no partial output.
const BATCH: usize = 200_000;

pub struct Report<'a> {
    format: Format,
    layout: Layout,
    /// Whether JSON is a list, which depends on the question and not on the answers' number.
    listed: bool,
    columns: Columns,
    held: Vec<Answer<'a>>,
    started: bool,
    warned: HashSet<String>,
}

impl<'a> Report<'a> {
    pub fn new(format: Format, layout: Layout, models: &[Model]) -> Self {
        Self {
            format,
            layout,
            listed: layout != Layout::Full || models.len() > 1,
            columns: Columns::new(models, layout == Layout::Comparison),
            held: Vec::new(),
            started: false,
            warned: HashSet::new(),
        }
    }

    pub fn add(&mut self, answer: Answer<'a>) -> Result<(), Failure> {
        let (network, solution) = (&answer.model.network, &answer.solution);
        let figures = (network.classes.len() + 2) * (network.stations.len() + 2);
        let another_model =
            (self.held.last()).is_some_and(|last| !std::ptr::eq(last.model, answer.model));
        let opens_table = answer.is_reference() || answer.comparison.is_none();
        let full = opens_table && self.held.len() * figures >= BATCH;
        if full || (another_model && self.format == Format::Table) {
            self.flush()?;
        }
        // In a comparison the errors say more than each method's caveats would.
        let caveats = solution.warnings.iter().filter(|_| opens_table);
        for warning in answer.model.warnings.iter().chain(caveats) {
            if self.warned.insert(warning.clone()) {
                output::note(&format!("warning: {warning}"));
            }
        }
        self.held.push(answer);
        Ok(())
    }

    pub fn finish(mut self) -> Result<(), Failure> {
        self.flush()?;
        match self.format {
            Format::Json if self.listed => output::print("\n]\n"),
            _ => Ok(()),
        }
    }

    fn flush(&mut self) -> Result<(), Failure> {
        let answers = std::mem::take(&mut self.held);
        let text = match self.format {
            Format::Table if self.started => format!("\n{}", table::render(self.layout, &answers)),
            Format::Table => table::render(self.layout, &answers),
            Format::Json => self.json(&answers)?,
            Format::Csv => self.csv(&answers)?,
        };
        self.started = true;
        output::print(&text)
    }

    fn json(&self, answers: &[Answer]) -> Result<String, Failure> {
        let objects: Vec<_> = answers.iter().map(json::object).collect();
        if !self.listed {
            return output::json(&objects[0]);
        }
        let list = output::json(&objects)?;
        let items = list
            .trim_start_matches('[')
            .trim_end()
            .trim_end_matches("\n]");
        Ok(format!("{}{items}", if self.started { ',' } else { '[' }))
    }

    fn csv(&self, answers: &[Answer]) -> Result<String, Failure> {
        let header = (!self.started).then(|| self.columns.header());
        let rows = answers.iter().flat_map(|answer| {
            (0..answer.users.len()).map(|class| self.columns.row(answer, class))
        });
        let rows: Vec<_> = header.into_iter().chain(rows).collect();
        let first: Vec<_> = rows[0].iter().map(String::as_str).collect();
        output::csv(&first, &rows[1..])
    }
}
