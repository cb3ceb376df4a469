//! Finding where a falling function crosses zero.

/// Where `falling` is within `tolerance` of zero, starting from zero. Its slope should be near −1,
/// as it is for the logarithm of a ratio against the logarithm of a load.
///
/// It steps until the sign changes, and then closes in by Anderson and Björck's rule. The last call
/// to `falling` is at the point returned.
pub fn where_it_falls_to_zero(mut falling: impl FnMut(f64) -> f64, tolerance: f64) -> f64 {
    const MOST_CALLS: usize = 60;
    const LONGEST_STEP: f64 = 30.0;
    let mut latest = (0.0, falling(0.0));
    let mut opposite: Option<(f64, f64)> = None;
    let mut stride = 1.0;
    for _ in 0..MOST_CALLS {
        let (at, value) = latest;
        if value.abs() <= tolerance || !value.is_finite() {
            break;
        }
        let next = match opposite {
            Some((other, _)) if (other - at).abs() < 1e-10 => break,
            Some((other, there)) => at + (other - at) * value / (value - there),
            None => at + (stride * value).clamp(-LONGEST_STEP, LONGEST_STEP),
        };
        let found = falling(next);
        match &mut opposite {
            _ if (found > 0.0) != (value > 0.0) => opposite = Some(latest),
            Some((_, there)) => *there *= (1.0 - found / value).max(0.5),
            None => stride *= (value / (value - found)).clamp(1.0, 8.0),
        }
        latest = (next, found);
    }
    latest.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_root_behind_a_gentle_slope_or_a_wall() {
        let gentle = where_it_falls_to_zero(|x| 0.1 * (3.0 - x), 1e-9);
        assert!((gentle - 3.0).abs() < 1e-7, "{gentle}");
        let wall = |x: f64| (1e4 * (2.0 - x)).max(0.0).ln_1p() - x;
        let found = where_it_falls_to_zero(wall, 1e-9);
        assert!(wall(found).abs() < 1e-6, "{found}");
    }
}
