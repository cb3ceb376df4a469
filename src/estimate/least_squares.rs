//! Weighted least squares with no negative coefficient, on the normal equations.
//!
//! The active-set method of Lawson and Hanson (Solving Least Squares Problems, 1974, chapter 23).
//! Sums over rows can be added and taken away, which makes leaving out a block of steps cheap.

use nalgebra::{DMatrix, DVector};

/// The sums AᵀWA and AᵀWb over the rows seen so far.
#[derive(Clone, Debug)]
pub struct NormalEquations {
    size: usize,
    /// Row by row, the lower triangle only.
    gram: Vec<f64>,
    moments: Vec<f64>,
}

impl NormalEquations {
    pub fn new(size: usize) -> Self {
        Self {
            size,
            gram: vec![0.0; size * size],
            moments: vec![0.0; size],
        }
    }

    /// Asks that `row · x` be near `target`.
    pub fn add(&mut self, row: &[f64], target: f64, weight: f64) {
        for (place, &entry) in row.iter().enumerate().filter(|&(_, &entry)| entry != 0.0) {
            let weighted = weight * entry;
            self.moments[place] += weighted * target;
            let sums = &mut self.gram[place * self.size..=place * self.size + place];
            for (sum, other) in sums.iter_mut().zip(row) {
                *sum += weighted * other;
            }
        }
    }

    /// Asks that one coefficient be near `target`.
    pub fn pull(&mut self, place: usize, target: f64, weight: f64) {
        self.gram[place * self.size + place] += weight;
        self.moments[place] += weight * target;
    }

    /// Adds `sign` times the rows of `other`, whose coefficients are ours from `offset` on.
    pub fn merge(&mut self, other: &Self, offset: usize, sign: f64) {
        for row in 0..other.size {
            self.moments[offset + row] += sign * other.moments[row];
            for column in 0..=row {
                self.gram[(offset + row) * self.size + offset + column] +=
                    sign * other.entry(row, column);
            }
        }
    }

    /// The weighted sum of squared residuals at `x`, less a constant.
    pub fn cost(&self, x: &[f64]) -> f64 {
        (0..self.size)
            .map(|row| x[row] * (self.product(row, x) - 2.0 * self.moments[row]))
            .sum()
    }

    /// The best coefficients that are all at least zero. One that no row mentions is zero.
    pub fn solve(&self) -> Vec<f64> {
        let mut x = vec![0.0; self.size];
        let known = |&place: &usize| self.entry(place, place) > 0.0;
        // Most fits leave every coefficient free, so start from there.
        let mut free: Vec<usize> = (0..self.size).filter(known).collect();
        for _ in 0..3 * self.size + 1 {
            self.descend(&mut x, &mut free);
            let gain = |place: usize| {
                let slope = self.moments[place] - self.product(place, &x);
                (slope > 1e-9 * self.moments[place].abs())
                    .then(|| (place, slope / self.entry(place, place).sqrt()))
            };
            let held = (0..self.size)
                .filter(known)
                .filter(|place| !free.contains(place));
            match held
                .filter_map(gain)
                .max_by(|left, right| left.1.total_cmp(&right.1))
            {
                Some((place, _)) => free.push(place),
                None => break,
            }
        }
        x
    }

    /// The standard error of one coefficient, if the rows' errors are independent.
    pub fn standard_error(&self, place: usize) -> f64 {
        // The variance is the coefficient's response to a unit push on its own equation.
        let mut pushed = Self {
            moments: vec![0.0; self.size],
            ..self.clone()
        };
        pushed.moments[place] = 1.0;
        let known: Vec<usize> = (0..self.size)
            .filter(|&other| self.entry(other, other) > 0.0)
            .collect();
        let response = pushed
            .unconstrained(&known)
            .zip(known.iter().position(|&other| other == place));
        response.map_or(f64::INFINITY, |(response, rank)| {
            response[rank].abs().sqrt()
        })
    }

    /// Moves `x` to the optimum over `free`, holding at zero each coefficient that gets there.
    fn descend(&self, x: &mut [f64], free: &mut Vec<usize>) {
        while let Some(goal) = self.unconstrained(free) {
            let blocked = free
                .iter()
                .zip(&goal)
                .enumerate()
                .filter(|(_, (_, goal))| **goal < 0.0);
            let first = blocked
                .map(|(rank, (&place, goal))| (rank, x[place] / (x[place] - goal)))
                .min_by(|left, right| left.1.total_cmp(&right.1));
            let share = first.map_or(1.0, |(_, share)| share);
            for (&place, goal) in free.iter().zip(&goal) {
                x[place] = (x[place] + share * (goal - x[place])).max(0.0);
            }
            match first {
                Some((rank, _)) => x[free.remove(rank)] = 0.0,
                None => return,
            }
        }
    }

    fn unconstrained(&self, free: &[usize]) -> Option<Vec<f64>> {
        // Columns are scaled alike, and a trace of ridge keeps twin columns solvable.
        let scales: Vec<f64> = free
            .iter()
            .map(|&place| self.entry(place, place).sqrt())
            .collect();
        let gram = DMatrix::from_fn(free.len(), free.len(), |row, column| {
            let ridge = if row == column { 1e-12 } else { 0.0 };
            self.entry(free[row], free[column]) / (scales[row] * scales[column]) + ridge
        });
        let moments = DVector::from_fn(free.len(), |row, _| self.moments[free[row]] / scales[row]);
        let scaled = gram.cholesky()?.solve(&moments);
        let goal: Vec<f64> = scaled
            .iter()
            .zip(&scales)
            .map(|(value, scale)| value / scale)
            .collect();
        goal.iter().all(|value| value.is_finite()).then_some(goal)
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        self.gram[row.max(column) * self.size + row.min(column)]
    }

    fn product(&self, row: usize, x: &[f64]) -> f64 {
        (0..self.size)
            .map(|column| self.entry(row, column) * x[column])
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line_through(points: &[(f64, f64)]) -> Vec<f64> {
        let mut equations = NormalEquations::new(2);
        for &(x, y) in points {
            equations.add(&[x, 1.0], y, 1.0);
        }
        equations.solve()
    }

    #[test]
    fn finds_a_line() {
        let line = line_through(&[(1.0, 5.0), (2.0, 7.0), (4.0, 11.0)]);
        assert!(
            (line[0] - 2.0).abs() < 1e-9 && (line[1] - 3.0).abs() < 1e-9,
            "{line:?}"
        );
    }

    #[test]
    fn a_negative_intercept_gives_way_to_the_line_through_the_origin() {
        // Σxy / Σx² = (1 + 6 + 15) / 14
        let line = line_through(&[(1.0, 1.0), (2.0, 3.0), (3.0, 5.0)]);
        assert!(
            (line[0] - 22.0 / 14.0).abs() < 1e-9 && line[1] == 0.0,
            "{line:?}"
        );
    }
}
