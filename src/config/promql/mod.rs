//! PromQL, as far as loadcast has to understand it.

mod narrow;
mod references;
mod subset;
mod text;

pub use narrow::excluding;
pub use references::{Reference, references, renamed_matchers};
pub use subset::{Aggregation, Expression, Grouping, Operator, RangeFunction, Selector, compile};
pub(super) use text::check_text;
pub use text::{
    any_of, checked_matchers, exact_matchers, fill, filled, is_label_name, label_name, parse, quote,
};
