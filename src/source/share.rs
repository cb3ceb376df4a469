//! Keeps other shards' systems out of a fleet's queries.
//!
//! The queries name the systems to leave out, not those to keep. A new system, and a series that
//! the whole fleet shares, then come through however old the list is.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};

use super::prometheus::Question;
use crate::config::promql;

pub struct Exclusion {
    /// The place of the label in `for_each`.
    position: usize,
    label: String,
    values: BTreeSet<String>,
    refused: AtomicBool,
}

/// A system of a fleet: its values of `for_each`, and whether this shard has it.
pub type Member<'a> = (Vec<&'a str>, bool);

impl Exclusion {
    /// By the label that keeps out the most. A shard that has no system yet excludes none, so that
    /// an empty answer still means a wrong query.
    pub fn of(for_each: &[String], members: &[Member]) -> Option<Self> {
        members.iter().find(|(_, is_own)| *is_own)?;
        let by_label = for_each.iter().enumerate().map(|(position, label)| {
            let values = |own| {
                let members = members.iter().filter(move |(_, is_own)| *is_own == own);
                members.map(move |(key, _)| key[position])
            };
            let kept: BTreeSet<_> = values(true).chain([""]).collect();
            let others: Vec<_> = values(false).filter(|it| !kept.contains(it)).collect();
            let exclusion = Self {
                position,
                label: label.clone(),
                values: others.iter().map(|value| (*value).to_owned()).collect(),
                refused: AtomicBool::new(false),
            };
            (others.len(), exclusion)
        });
        let (count, best) = by_label.max_by_key(|(count, _)| *count)?;
        (count > 0).then_some(best)
    }

    /// Whether it keeps out one of the shard's own, as it can with several labels.
    pub fn hides_any(&self, members: &[Member]) -> bool {
        let hidden = |key: &Vec<&str>| self.values.contains(key[self.position]);
        members.iter().any(|(key, is_own)| *is_own && hidden(key))
    }

    pub fn applied_to(&self, question: &Question) -> Option<Question> {
        if self.refused.load(Ordering::Relaxed) {
            return None;
        }
        Some(Question {
            text: promql::excluding(&question.text, &self.label, &self.values)?,
            ..*question
        })
    }

    /// The server does not take such queries.
    pub fn give_up(&self) {
        if !self.refused.swap(true, Ordering::Relaxed) {
            tracing::warn!(
                "the source refuses a query for one shard, so this one fetches every system"
            );
        }
    }
}
