//! Explanations that compete for a history, one file each, and the contest between them.
//!
//! To add one, implement [`Explanation`] in a new file, put its priors in `fit/priors.rs`, and enter
//! it in [`rivalries`].

mod background;
mod bursts;
mod contest;
mod economies;
mod explanation;
mod lock;
mod probes;
mod release;
mod separate_queues;
mod steady;
mod unwatched;
mod warming;

pub use self::contest::Contest;
use self::explanation::{Explanation, Rivals};
use crate::estimate::fit::Likelihood;

/// What may explain a history. At most one of each set of rivals holds. The sets that can move the
/// answer most come first.
pub fn rivalries(likelihood: &Likelihood) -> Vec<Rivals> {
    let (model, samples) = (likelihood.outline, likelihood.samples);
    // Each of these makes response times bend where the stations alone would not.
    let mut queueing = Rivals::new();
    queueing.extend(unwatched::propose(model).map(boxed));
    queueing.extend(lock::propose(model, samples).map(boxed));
    queueing.extend(bursts::propose(model).map(boxed));
    queueing.extend(separate_queues::propose(model).map(boxed));
    queueing.extend(steady::propose(model).map(boxed));

    let releases = release::propose(model, samples).map(|release| vec![boxed(release)]);
    let mut rivalries: Vec<Rivals> = releases.collect();
    rivalries.push(queueing);
    rivalries.push(probes::propose(model, samples).map(boxed).collect());
    rivalries.extend(economies::propose(model).map(|economies| vec![boxed(economies)]));
    rivalries.extend(background::propose(model, samples).map(|background| vec![boxed(background)]));
    rivalries.extend(warming::propose(model, samples).map(|warming| vec![boxed(warming)]));
    rivalries.retain(|rivals| !rivals.is_empty());
    rivalries
}

fn boxed(explanation: impl Explanation + 'static) -> Box<dyn Explanation> {
    Box::new(explanation)
}
