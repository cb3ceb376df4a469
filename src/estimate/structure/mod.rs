//! Explanations that compete for a history, one file each, and the contest between them.
//!
//! To add one, implement [`Explanation`] in a new file, put its priors in `fit/priors.rs`, and enter
//! it in [`rivalries`].

mod background;
mod bursts;
mod contest;
mod economies;
mod explanation;
mod few_threads;
mod lock;
mod no_delay;
mod probes;
mod release;
mod separate_queues;
mod standings;
mod steady;
mod unwatched;
mod warming;

pub use self::contest::Contest;
use self::explanation::{Explanation, Rivals};
pub use self::standings::Standings;
use crate::estimate::fit::Likelihood;

/// What may explain a history. At most one of each set of rivals holds. The sets that can move the
/// answer most come first.
pub fn rivalries(likelihood: &Likelihood) -> Vec<Rivals> {
    let (model, samples) = (likelihood.outline, likelihood.samples);
    // Each of these makes response times bend where the stations alone would not.
    let queueing = [
        rivals(unwatched::propose(model)),
        rivals(lock::propose(model, samples)),
        rivals(bursts::propose(model)),
        rivals(separate_queues::propose(model)),
        rivals(few_threads::propose(model)),
        rivals(steady::propose(model)),
    ];
    let releases = release::propose(model, samples).map(|release| rivals([release]));
    let others = [
        queueing.into_iter().flatten().collect(),
        rivals(probes::propose(model, samples)),
        rivals(economies::propose(model)),
        rivals(no_delay::propose(model, samples)),
        rivals(background::propose(model, samples)),
        rivals(warming::propose(model, samples)),
    ];
    releases
        .chain(others)
        .filter(|rivals| !rivals.is_empty())
        .collect()
}

fn rivals(proposed: impl IntoIterator<Item = impl Explanation + 'static>) -> Rivals {
    let boxed = |explanation| Box::new(explanation) as Box<dyn Explanation>;
    proposed.into_iter().map(boxed).collect()
}
