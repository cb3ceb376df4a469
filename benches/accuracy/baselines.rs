//! What people use today, written apart from loadcast's own estimators.

use nalgebra::{DMatrix, DVector};

fn least_squares(rows: &[Vec<f64>], targets: &[f64], columns: &[usize]) -> Vec<f64> {
    let matrix = DMatrix::from_fn(rows.len(), columns.len(), |row, column| {
        rows[row][columns[column]]
    });
    let solved = matrix
        .svd(true, true)
        .solve(&DVector::from_column_slice(targets), 1e-12)
        .unwrap();
    let mut coefficients = vec![0.0; rows[0].len()];
    columns
        .iter()
        .zip(&solved)
        .for_each(|(&column, &value)| coefficients[column] = value);
    coefficients
}

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter()
        .zip(right)
        .map(|(left, right)| left * right)
        .sum()
}

/// Least squares with no negative coefficient, by trying every set of columns.
pub fn non_negative(rows: &[Vec<f64>], targets: &[f64]) -> Vec<f64> {
    let width = rows[0].len();
    let cost = |fit: &Vec<f64>| {
        rows.iter()
            .zip(targets)
            .map(|(row, target)| (dot(row, fit) - target).powi(2))
            .sum::<f64>()
    };
    let sets = (1..1 << width).map(|set: usize| {
        (0..width)
            .filter(|column| set >> column & 1 == 1)
            .collect::<Vec<_>>()
    });
    let fits = sets
        .map(|columns| least_squares(rows, targets, &columns))
        .filter(|fit| fit.iter().all(|&value| value >= 0.0));
    fits.min_by(|left, right| cost(left).total_cmp(&cost(right)))
        .unwrap()
}

/// The Universal Scalability Law through `(users, throughput)` points, with the least squared
/// error on a fine grid of its two non-negative coefficients.
pub fn usl(points: &[(f64, f64)]) -> impl Fn(f64) -> f64 + use<> {
    let shape = |(sigma, kappa): (f64, f64), users: f64| {
        users / (1.0 + (users - 1.0) * (sigma + kappa * users))
    };
    let grid = |decades: f64| {
        (0..=600)
            .map(move |rank| 10f64.powf(-decades * f64::from(rank) / 600.0))
            .chain([0.0])
    };
    let fit = |coefficients| {
        let (shapes, measured): (Vec<f64>, Vec<f64>) = points
            .iter()
            .map(|&(users, rate)| (shape(coefficients, users), rate))
            .unzip();
        let scale = dot(&shapes, &measured) / dot(&shapes, &shapes);
        (
            dot(&measured, &measured) - scale * dot(&shapes, &measured),
            scale,
            coefficients,
        )
    };
    let fits = grid(5.0)
        .flat_map(|sigma| grid(9.0).map(move |kappa| (sigma, kappa)))
        .map(fit);
    let (_, scale, coefficients) = fits
        .min_by(|left, right| left.0.total_cmp(&right.0))
        .unwrap();
    move |users| scale * shape(coefficients, users)
}
