//! CSV as people and their spreadsheets save it.

mod cells;
mod conventions;
mod dates;
mod exports;
mod heading;
mod layout;
mod numbers;
mod rows;

pub use cells::Table;
pub use conventions::{Conventions, DateOrder, DecimalMark};
pub use exports::history_tables;
pub use heading::{Heading, Quantity, Unit};
pub use layout::MAX_MEBIBYTES;
pub use rows::{Header, Row, Tally};
