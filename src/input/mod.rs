//! Files and values as people write and save them: text, YAML, tables, durations and times.

mod duration;
mod error;
mod pattern;
mod stream;
pub mod table;
mod text;
mod time;
pub mod users;
mod wording;
pub mod yaml;

pub use duration::{Duration, parse_duration, promql_duration};
pub use error::Error;
pub(crate) use error::bail;
pub use pattern::pattern;
pub use stream::Stream;
#[cfg(any(test, fuzzing))]
pub use text::decode;
pub use text::read_text;
pub use time::parse_time;
pub use wording::{excerpt, nearest, suggestion};
