//! Robust summaries of samples. An empty sample has none.

/// Standard deviations from the middle of a normal distribution to each end of its 90 % interval.
pub const Z_90: f64 = 1.645;

/// The value below which `share` of the sample lies, interpolated between neighbours.
pub fn quantile(sample: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    let sample = sample.into_iter();
    // Most samples are filtered, and would otherwise be moved several times as they grow.
    let mut values = Vec::with_capacity(sample.size_hint().1.unwrap_or(0));
    values.extend(sample);
    let position = share * values.len().checked_sub(1)? as f64;
    let (_, &mut below, rest) = values.select_nth_unstable_by(position as usize, f64::total_cmp);
    let above = rest.iter().copied().reduce(f64::min).unwrap_or(below);
    Some(below + position.fract() * (above - below))
}

pub fn median(sample: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(sample, 0.5)
}

pub fn mean(sample: impl IntoIterator<Item = f64>) -> Option<f64> {
    weighted_mean(sample.into_iter().map(|value| (value, 1.0)))
}

/// The mean of `(value, weight)` pairs.
pub fn weighted_mean(sample: impl IntoIterator<Item = (f64, f64)>) -> Option<f64> {
    let (sum, total) = sample
        .into_iter()
        .fold((0.0, 0.0), |(sum, total), (value, weight)| {
            (sum + value * weight, total + weight)
        });
    (total > 0.0).then(|| sum / total)
}

/// A standard deviation about zero that outliers do not inflate: the scaled median size.
pub fn spread(residuals: impl IntoIterator<Item = f64>) -> Option<f64> {
    median(residuals.into_iter().map(f64::abs)).map(|size| 1.4826 * size)
}

/// The noise from one value to the next, which neither a step nor a drift inflates.
pub fn jitter(values: &[f64]) -> Option<f64> {
    spread(values.windows(2).map(|pair| pair[1] - pair[0])).map(|spread| spread / 2f64.sqrt())
}

/// The median, and the robust standard deviation about it.
pub fn centre_and_spread(sample: &[f64]) -> Option<(f64, f64)> {
    let centre = median(sample.iter().copied())?;
    Some((centre, spread(sample.iter().map(|value| value - centre))?))
}

/// Independent errors, combined.
pub fn quadrature(errors: impl IntoIterator<Item = f64>) -> f64 {
    errors
        .into_iter()
        .map(|error| error * error)
        .sum::<f64>()
        .sqrt()
}

/// Linear between `(x, y)` points in order of x, and level outside them.
pub fn interpolate(points: &[(f64, f64)], x: f64) -> f64 {
    let next = points.partition_point(|point| point.0 <= x);
    match (
        next.checked_sub(1).map(|place| points[place]),
        points.get(next),
    ) {
        (Some(left), Some(right)) => {
            left.1 + (right.1 - left.1) * (x - left.0) / (right.0 - left.0)
        }
        (Some(edge), None) | (None, Some(&edge)) => edge.1,
        (None, None) => 0.0,
    }
}

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter()
        .zip(right)
        .map(|(left, right)| left * right)
        .sum()
}

/// The Cauchy loss's scale, in standard deviations: 95 % as efficient as least squares on normal noise.
const CAUCHY_SCALE: f64 = 2.385;

/// How much a residual of `deviations` standard deviations counts under the Cauchy loss.
pub fn cauchy_weight(deviations: f64) -> f64 {
    1.0 / (1.0 + (deviations / CAUCHY_SCALE).powi(2))
}

/// The Cauchy loss, which matches the square for small residuals.
pub fn cauchy_loss(deviations: f64) -> f64 {
    CAUCHY_SCALE.powi(2) * (deviations / CAUCHY_SCALE).powi(2).ln_1p()
}

/// Items sorted by `load` into at most `most` groups of similar load, lightest first.
///
/// The groups are of equal width, not equal size, because the rare heavy steps say the most.
pub fn grouped_by_load<T: Copy>(items: &[T], most: usize, load: impl Fn(&T) -> f64) -> Vec<Vec<T>> {
    let mut sorted: Vec<(f64, T)> = items
        .iter()
        .map(|item| (load(item).sqrt(), *item))
        .collect();
    sorted.sort_by(|left, right| left.0.total_cmp(&right.0));
    let (Some(lightest), Some(heaviest)) = (sorted.first(), sorted.last()) else {
        return Vec::new();
    };
    // Few items stand alone. Among many, a group is large enough for its median to shed an outlier.
    let (width, smallest) = if items.len() <= most {
        (0.0, 1)
    } else {
        (
            (heaviest.0 - lightest.0) / most as f64,
            (items.len() / 60).clamp(3, 7),
        )
    };
    let mut groups: Vec<Vec<T>> = Vec::new();
    let mut top = f64::INFINITY;
    for &(load, item) in sorted.iter().rev() {
        match groups.last_mut() {
            Some(group) if group.len() < smallest || top - load <= width => group.push(item),
            _ => {
                top = load;
                groups.push(vec![item]);
            }
        }
    }
    groups.reverse();
    groups
}

/// An ordinary least-squares line.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    centre: (f64, f64),
    pub slope: f64,
}

impl Line {
    /// Where all points have the same x, it goes through them and the origin.
    pub fn through(points: &[(f64, f64)]) -> Option<Self> {
        let centre = (
            mean(points.iter().map(|point| point.0))?,
            mean(points.iter().map(|point| point.1))?,
        );
        let slopes = points
            .iter()
            .filter(|point| point.0 != centre.0)
            .map(|&(x, y)| ((y - centre.1) / (x - centre.0), (x - centre.0).powi(2)));
        let slope = weighted_mean(slopes).unwrap_or(centre.1 / centre.0);
        slope.is_finite().then_some(Self { centre, slope })
    }

    pub fn at(self, x: f64) -> f64 {
        self.centre.1 + self.slope * (x - self.centre.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_interpolate() {
        assert_eq!(median([4.0, 1.0, 3.0, 2.0]), Some(2.5));
        assert_eq!(quantile([10.0, 0.0], 0.95), Some(9.5));
        assert_eq!(quantile([7.0], 1.0), Some(7.0));
        assert_eq!(median([]), None);
    }
}
