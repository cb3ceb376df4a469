//! The Markov chain of one tagged user at a variable station.
//!
//! A level is the number of other jobs there. Its four states are the station's phase, with the
//! user away and then with the user present. Levels are eliminated from the top, without
//! subtraction.

use nalgebra::{Matrix4, RowVector4};

use crate::queueing::distribution::Phases;
use crate::queueing::numeric::sojourn::sojourn_times;
use crate::queueing::numeric::wide::{self, Wide};

/// Added to a phase, the state in which the user is at the station.
pub const PRESENT: usize = 2;

/// The rates out of one level. Completion rates are those at a phase's speed of 1.
#[derive(Default)]
pub struct Level {
    /// Of other jobs, by state.
    pub arrivals: [f64; 4],
    /// Of other jobs, by state.
    pub completions: [f64; 4],
    /// The user's own, by phase.
    pub own_arrivals: [f64; 2],
    pub own_completions: f64,
}

/// One level in the steady state.
pub struct Chances {
    pub of_level: f64,
    /// Given the level.
    pub of_states: RowVector4<f64>,
}

/// The steady state. Arrivals at the last level are turned away.
pub fn steady_state(levels: &[Level], phases: Phases) -> Vec<Chances> {
    let changes = [0, 1].map(|from| [0, 1].map(|to| phases.completion_rate(from, to)));
    let mut returns = Matrix4::zeros();
    // From the top down: the time in each state of a level, per time in each state of the one below.
    let mut rises = Vec::with_capacity(levels.len());
    for (below, level) in levels.iter().zip(&levels[1..]).rev() {
        let down = Matrix4::from_fn(|from, to| match from / PRESENT == to / PRESENT {
            true => level.completions[from] * changes[from % PRESENT][to % PRESENT],
            false => 0.0,
        });
        let times = sojourn_times(returns + level.own_moves(changes), down.column_sum());
        let rise = Matrix4::from_fn(|from, to| below.arrivals[from] * times[(from, to)]);
        returns = rise * down;
        rises.push(rise);
    }
    // The lowest level's states weigh as much as the time in them between two visits to the first.
    let mut moves = returns + levels[0].own_moves(changes);
    let exits = moves.column(0).into_owned();
    moves.column_mut(0).fill(0.0);
    let lowest = sojourn_times(moves, exits).row(0).into_owned();

    let mut mixes = vec![lowest / lowest.sum()];
    let growth = |rise: &Matrix4<f64>| {
        let next = mixes[mixes.len() - 1] * rise;
        mixes.push(next / next.sum());
        next.sum()
    };
    let weights = wide::products(rises.iter().rev().map(growth));
    let total = weights.iter().fold(Wide::ZERO, |sum, weight| sum + *weight);
    let chances = |(weight, of_states): (&Wide, RowVector4<f64>)| Chances {
        of_level: weight.over(total),
        of_states,
    };
    weights.iter().zip(mixes).map(chances).collect()
}

impl Level {
    fn own_moves(&self, changes: [[f64; 2]; 2]) -> Matrix4<f64> {
        let mut moves = Matrix4::zeros();
        for from in 0..2 {
            moves[(from, PRESENT + from)] = self.own_arrivals[from];
            for to in 0..2 {
                moves[(PRESENT + from, to)] = self.own_completions * changes[from][to];
            }
        }
        moves
    }
}
