//! A class's histogram over some steps.

use super::sound::Sound;
use super::steps::Step;
use crate::observations::Bucket;

/// Each finite bound with the share of requests that took no longer, over the steps that have
/// every bucket.
pub fn summed(buckets: &[Bucket], steps: &[&Step]) -> Option<Vec<(f64, f64)>> {
    let mut sums = vec![0.0; buckets.len()];
    for step in steps {
        let rates = || buckets.iter().map(|bucket| bucket.rate.sound(step.index));
        if rates().all(|rate| rate.is_some()) {
            for (sum, rate) in sums.iter_mut().zip(rates().flatten()) {
                *sum += rate;
            }
        }
    }
    let total = sums.pop().filter(|&total| total > 0.0)?;
    let shares = buckets.iter().zip(sums);
    let shares = shares.map(|(bucket, sum)| (bucket.upper_bound, (sum / total).min(1.0)));
    Some(
        shares
            .filter(|&(bound, _)| bound > 0.0 && bound.is_finite())
            .collect(),
    )
}

/// Inside a bucket the tail is taken to fall exponentially. The first and the last say too little.
pub fn quantile(buckets: &[(f64, f64)], share: f64) -> Option<f64> {
    let index = buckets.iter().position(|&(_, within)| within >= share)?;
    let ((from, below), (to, above)) = (buckets[index.checked_sub(1)?], buckets[index]);
    let beyond = |share: f64| (1.0 - share).ln();
    let part = if above < 1.0 - 1e-9 {
        (beyond(share) - beyond(below)) / (beyond(above) - beyond(below))
    } else {
        (share - below) / (above - below)
    };
    Some(from + part * (to - from))
}

#[cfg(test)]
mod tests {
    #[test]
    fn wide_buckets_of_an_exponential_give_its_quantile() {
        let buckets = [1.0f64, 2.5, 10.0].map(|bound| (bound, 1.0 - (-bound).exp()));
        let found = super::quantile(&buckets, 0.95).unwrap();
        assert!((found - 20f64.ln()).abs() < 1e-6, "{found}");
    }
}
