//! Non-negative numbers that neither overflow nor underflow.
//!
//! A normalising constant holds terms such as `Z^n / n!` for a million users, and a term that is
//! 10^-900 of the total at one population can be most of it at a later one. An exponent beside
//! each number makes that safe at a small cost, where logarithms would be slow and lose digits.

use std::ops::{Add, Mul, Range};

use super::lanes::{Lanes, WIDTH, vectorised};

/// The exponent moves in steps this large, so that neighbouring values usually share one.
const STEP: f64 = 256.0;
const HIGH: f64 = power_of_two(STEP / 2.0);
const LOW: f64 = power_of_two(-STEP / 2.0);

/// `mantissa × 2^exponent`.
#[derive(Clone, Copy, Debug)]
pub struct Wide {
    mantissa: f64,
    exponent: f64,
}

/// Two to a whole power of at most 1023; zero for one below -1022.
#[inline(always)]
const fn power_of_two(power: f64) -> f64 {
    // Adding 2^52 leaves a whole number in the lowest bits, with no conversion to stall a vector.
    const BIAS: f64 = 4_503_599_627_370_496.0 + 1023.0;
    let power = if power > -1023.0 { power } else { -1023.0 };
    f64::from_bits((power + BIAS).to_bits() << 52)
}

impl Wide {
    /// So small that it vanishes from every sum, which spares the arithmetic a special case.
    pub const ZERO: Self = Self {
        mantissa: 1.0,
        exponent: -STEP * 1e13,
    };
    pub const ONE: Self = Self {
        mantissa: 1.0,
        exponent: 0.0,
    };

    #[inline(always)]
    fn new(mantissa: f64, exponent: f64) -> Self {
        let value = Self { mantissa, exponent };
        if (LOW..HIGH).contains(&mantissa) {
            value
        } else {
            value.rescaled()
        }
    }

    #[cold]
    fn rescaled(mut self) -> Self {
        if self.mantissa <= 0.0 {
            return Self::ZERO;
        }
        while self.mantissa < LOW {
            self.mantissa *= HIGH * HIGH;
            self.exponent -= STEP;
        }
        while self.mantissa >= HIGH && self.mantissa.is_finite() {
            self.mantissa *= LOW * LOW;
            self.exponent += STEP;
        }
        self
    }

    /// `self / other`, as an ordinary number.
    #[inline(always)]
    pub fn over(self, other: Self) -> f64 {
        let shift = self.exponent - other.exponent;
        self.mantissa / other.mantissa * power_of_two(shift.min(3.0 * STEP))
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        if self.exponent == other.exponent {
            return Self::new(self.mantissa + other.mantissa, self.exponent);
        }
        let (large, small) = if self.exponent > other.exponent {
            (self, other)
        } else {
            (other, self)
        };
        let aligned = small.mantissa * power_of_two(small.exponent - large.exponent);
        Self::new(large.mantissa + aligned, large.exponent)
    }
}

impl Mul for Wide {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::new(
            self.mantissa * other.mantissa,
            self.exponent + other.exponent,
        )
    }
}

impl Mul<f64> for Wide {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self::new(self.mantissa * factor, self.exponent)
    }
}

/// 1, then the running product of `factors`.
pub fn running_products(factors: impl Iterator<Item = f64>) -> impl Iterator<Item = Wide> {
    let mut product = Wide::ONE;
    std::iter::once(product).chain(factors.map(move |factor| {
        product = product * factor;
        product
    }))
}

/// [`running_products`], stored.
pub fn products(factors: impl Iterator<Item = f64>) -> Vec<Wide> {
    running_products(factors).collect()
}

/// `Σ kernel[j] × input[n − j]` for each `n` in `wanted`, which lies within `input`.
pub fn convolve(kernel: &[Wide], input: &[Wide], wanted: Range<usize>) -> Vec<Wide> {
    let kernel = &kernel[..kernel.len().min(wanted.end)];
    if kernel.is_empty() {
        return vec![Wide::ZERO; wanted.len()];
    }
    // The input from `kernel.len() - 1` entries before the first sum, with zeros off both its ends.
    let lead = kernel.len() - 1;
    let indexes = wanted.start..wanted.end + lead + WIDTH;
    let (mantissas, exponents): (Vec<f64>, Vec<f64>) = indexes
        .map(|index| input.get(index.wrapping_sub(lead)).unwrap_or(&Wide::ZERO))
        .map(|value| (value.mantissa, value.exponent))
        .unzip();
    let mut sums = Vec::with_capacity(wanted.len() + WIDTH);
    vectorised(
        #[inline(always)]
        || {
            for at in (0..wanted.len()).step_by(WIDTH) {
                let terms = kernel.len().min(wanted.start + at + WIDTH);
                let span = at + kernel.len() - terms..at + lead + WIDTH;
                let block = sum_block(&kernel[..terms], &mantissas[span.clone()], &exponents[span]);
                sums.extend(block);
            }
        },
    );
    sums.truncate(wanted.len());
    sums
}

/// Neighbouring sums of a convolution: first each one's largest exponent, then its terms.
#[inline(always)]
fn sum_block(kernel: &[Wide], mantissas: &[f64], exponents: &[f64]) -> [Wide; WIDTH] {
    let mut top = Lanes::splat(f64::MIN);
    for (weight, exponents) in kernel.iter().rev().zip(exponents.windows(WIDTH)) {
        top = top.max(Lanes::load(exponents) + Lanes::splat(weight.exponent));
    }
    let mut sum = Lanes::splat(0.0);
    let inputs = mantissas.windows(WIDTH).zip(exponents.windows(WIDTH));
    for (weight, (mantissas, exponents)) in kernel.iter().rev().zip(inputs) {
        let exponents = Lanes::load(exponents) + Lanes::splat(weight.exponent);
        let scale = exponents.zip(top, |exponent, top| power_of_two(exponent - top));
        sum = sum + Lanes::load(mantissas) * Lanes::splat(weight.mantissa) * scale;
    }
    let lane = |lane: usize| Wide::new(sum.0[lane], top.0[lane]);
    [lane(0), lane(1), lane(2), lane(3)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poisson_terms_convolve_to_poisson_terms_far_outside_the_range_of_f64() {
        let terms = |mean: f64| products((1..3000).map(|n| mean / f64::from(n)));
        let sums = convolve(&terms(1e-3), &terms(5e-3), 7..3000);
        for (sum, expected) in sums.iter().zip(&terms(6e-3)[7..]) {
            assert!((sum.over(*expected) - 1.0).abs() < 1e-11);
        }
        assert_eq!(sums.len(), 2993);
    }
}
