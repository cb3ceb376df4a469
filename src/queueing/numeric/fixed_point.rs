//! Fixed-point iteration with Anderson's acceleration.
//!
//! Each step goes to the blend of the last few results whose residuals best cancel (Walker and
//! Ni, "Anderson acceleration for fixed-point iterations", 2011).

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

/// How many past steps are blended.
const DEPTH: usize = 6;
/// Steps without a new least residual, after which the history is dropped and steps are shortened.
const PATIENCE: usize = 10;

/// How an iteration ended.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub converged: bool,
    pub iterations: usize,
}

impl Progress {
    /// Of work that takes no iteration.
    pub const NONE_NEEDED: Self = Self {
        converged: true,
        iterations: 0,
    };

    /// Of this iteration and another, one after the other.
    pub fn and(self, other: Self) -> Self {
        Self {
            converged: self.converged && other.converged,
            iterations: self.iterations + other.iterations,
        }
    }
}

/// Looks for `x = map(x)`, to within `tolerance × (1 + |x|)` in every element.
///
/// The caller keeps what it needs from the last call of `map`, which is at the best point found.
/// An empty result from `map` ends the search.
pub fn settle(
    start: Vec<f64>,
    tolerance: f64,
    limit: usize,
    mut map: impl FnMut(&[f64]) -> Vec<f64>,
) -> Progress {
    let mut point = DVector::from_vec(start);
    let mut best = (f64::INFINITY, point.clone());
    let mut history = History::default();
    let (mut stalled, mut damping) = (0, 1.0);
    for iterations in 1..=limit {
        let image = DVector::from_vec(map(point.as_slice()));
        let abandoned = image.len() != point.len();
        let size = if abandoned {
            f64::INFINITY
        } else {
            distance(&point, &image)
        };
        if abandoned || size <= tolerance {
            return Progress {
                converged: !abandoned,
                iterations,
            };
        }
        stalled += 1;
        if size < best.0 {
            best.0 = size;
            best.1.copy_from(&point);
            stalled = 0;
        }
        if !size.is_finite() {
            point.copy_from(&best.1);
        }
        if !size.is_finite() || stalled >= PATIENCE {
            history = History::default();
            (stalled, damping) = (0, (damping / 2.0_f64).max(0.05));
        }
        if size.is_finite() {
            let residual = image - &point;
            point = history.blend(point + &residual * damping, residual);
        }
    }
    map(best.1.as_slice());
    Progress {
        converged: false,
        iterations: limit,
    }
}

fn distance(point: &DVector<f64>, image: &DVector<f64>) -> f64 {
    let gaps = point
        .iter()
        .zip(image)
        .map(|(x, y)| (y - x).abs() / (1.0 + x.abs()));
    gaps.fold(0.0, |most, gap| {
        if gap.is_nan() {
            f64::INFINITY
        } else {
            gap.max(most)
        }
    })
}

/// A plain step's destination and the residual that it came from, or the change in both.
struct Step {
    target: DVector<f64>,
    residual: DVector<f64>,
}

#[derive(Default)]
struct History {
    last: Option<Step>,
    changes: VecDeque<Step>,
}

impl History {
    fn blend(&mut self, target: DVector<f64>, residual: DVector<f64>) -> DVector<f64> {
        if let Some(last) = self.last.take() {
            self.changes.truncate(DEPTH.min(target.len()) - 1);
            self.changes.push_front(Step {
                target: &target - last.target,
                residual: &residual - last.residual,
            });
        }
        let mut blend = target.clone();
        for (change, weight) in self.changes.iter().zip(&self.weights(&residual)) {
            blend.axpy(-weight, &change.target, 1.0);
        }
        self.last = Some(Step { target, residual });
        blend
    }

    /// Least squares, with a little ridge because late changes are nearly parallel.
    fn weights(&self, residual: &DVector<f64>) -> DVector<f64> {
        let count = self.changes.len();
        let change = |index: usize| &self.changes[index].residual;
        let mut normal = DMatrix::zeros(count, count);
        for row in 0..count {
            for column in 0..=row {
                normal[(row, column)] = change(row).dot(change(column));
            }
            normal[(row, row)] *= 1.0 + 1e-10;
        }
        let right = DVector::from_fn(count, |row, _| change(row).dot(residual));
        let weights = normal.cholesky().map(|factors| factors.solve(&right));
        weights
            .filter(|weights| weights.iter().all(|weight| weight.is_finite()))
            .unwrap_or_else(|| DVector::zeros(count))
    }
}
