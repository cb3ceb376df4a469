//! One likelihood over all signals, its priors, and the posterior that follows from them.

mod likelihood;
mod mode;
mod noise;
mod posterior;
pub mod priors;
mod search;
mod unknown;
mod usual;

pub use self::likelihood::Likelihood;
pub use self::mode::{Leader, Mode};
pub use self::posterior::{Doubts, Draws, SURPLUS};
pub use self::unknown::{Target, Unknown};
pub use self::usual::usual_unknowns;
