//! The lattice of every population up to a network's own.

use std::cmp::Reverse;

use crate::queueing::closed::Closed;

/// How many populations there are.
pub fn points(closed: &Closed) -> f64 {
    closed
        .users
        .iter()
        .map(|users| f64::from(*users) + 1.0)
        .product()
}

/// How many populations are kept at a time: the class with the most users needs no room.
pub fn slice_points(closed: &Closed) -> f64 {
    points(closed) / (f64::from(closed.users.iter().copied().max().unwrap_or(0)) + 1.0)
}

/// The classes, the one with the most users first.
pub fn largest_first(closed: &Closed) -> Vec<usize> {
    let mut order: Vec<usize> = (0..closed.classes()).collect();
    order.sort_by_key(|class| Reverse(closed.users[*class]));
    order
}

/// A class's direction through an array of populations.
#[derive(Clone, Copy)]
pub struct Axis {
    pub class: usize,
    pub users: usize,
    /// How far apart two populations lie that differ by one user of this class.
    pub stride: usize,
}

impl Axis {
    pub fn users_at(&self, index: usize) -> usize {
        index / self.stride % (self.users + 1)
    }
}

/// Axes for `classes`, the first varying fastest, and the length of the array that they span.
pub fn axes(closed: &Closed, classes: impl Iterator<Item = usize>) -> (Vec<Axis>, usize) {
    let mut length = 1;
    let axis = |class: usize| {
        let (users, stride) = (closed.users[class] as usize, length);
        length *= users + 1;
        Axis {
            class,
            users,
            stride,
        }
    };
    (classes.map(axis).collect(), length)
}
