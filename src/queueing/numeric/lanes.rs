//! Four numbers at a time, in whatever vector instructions the processor has.
//!
//! Nothing here fuses a multiplication with an addition or lets the compiler reorder a sum, so
//! the processor changes the speed and not the answer.

use std::ops::{Add, Div, Mul};

pub const WIDTH: usize = 4;

#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub struct Lanes(pub [f64; WIDTH]);

/// Runs `work` compiled for this processor. Only what is inlined into it gains, so mark the
/// closure and the functions that it calls `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// Stops the compiler from vectorising a loop over [`Lanes`] a second time, across its steps, which
/// costs more in shuffles than the loop's own work.
#[inline(always)]
pub fn keep_lanes() {
    std::hint::black_box(());
}

impl Lanes {
    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }

    /// The first values of `values`, with zeros for any that it lacks.
    #[inline(always)]
    pub fn load(values: &[f64]) -> Self {
        let at = |lane: usize| values.get(lane).copied().unwrap_or(0.0);
        Self([at(0), at(1), at(2), at(3)])
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        (self.0[0] + self.0[2]) + (self.0[1] + self.0[3])
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        // Unlike `f64::max`, this is one instruction.
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    #[inline(always)]
    pub fn zip(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        let (a, b) = (self.0, other.0);
        Self([
            combine(a[0], b[0]),
            combine(a[1], b[1]),
            combine(a[2], b[2]),
            combine(a[3], b[3]),
        ])
    }
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl $name for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }
    };
}

operator!(Add, add);
operator!(Mul, mul);
operator!(Div, div);
