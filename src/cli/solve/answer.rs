//! What the command hands to its printers.

use super::compare::Comparison;
use crate::model_file::Model;
use crate::queueing::Solution;

/// One solution, with what it is a solution of.
pub struct Answer<'a> {
    pub model: &'a Model,
    /// For each class; `None` for an open one.
    pub users: Vec<Option<u32>>,
    pub solution: Solution,
    pub comparison: Option<Comparison>,
}

impl Answer<'_> {
    /// Whether it is the one that a comparison's others are set beside.
    pub fn is_reference(&self) -> bool {
        let reference = self.comparison.as_ref().map(|against| against.reference);
        reference == Some(self.solution.method.name())
    }
}

/// What was asked for, which decides what a table shows.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    Full,
    Range,
    Comparison,
}
