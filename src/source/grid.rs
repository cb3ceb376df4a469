//! Evenly spaced times, on multiples of their step so that every query and refresh shares them.

/// Times are Unix milliseconds, which add up exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Grid {
    pub first: i64,
    pub step: i64,
    pub len: usize,
}

pub fn millis(seconds: f64) -> i64 {
    (seconds * 1e3).round() as i64
}

pub fn seconds(millis: i64) -> f64 {
    millis as f64 / 1e3
}

impl Grid {
    /// The steps of the `window` that ends at `end`. All three are in seconds.
    pub fn ending(end: f64, window: f64, step: f64) -> Self {
        let step = millis(step).max(1);
        let last = millis(end).max(0) / step;
        let len = (millis(window) / step).clamp(1, last + 1);
        Self {
            first: (last + 1 - len) * step,
            step,
            len: len as usize,
        }
    }

    pub fn time(self, index: usize) -> i64 {
        self.first + index as i64 * self.step
    }

    pub fn last(self) -> i64 {
        self.time(self.len.saturating_sub(1))
    }

    /// Every time, in Unix seconds.
    pub fn times(self) -> Vec<f64> {
        (0..self.len).map(|at| seconds(self.time(at))).collect()
    }

    /// The step nearest to a time in Unix seconds. Query frontends shift times a little.
    pub fn index(self, time: f64) -> Option<usize> {
        let index = ((time * 1e3 - self.first as f64) / self.step as f64).round();
        (index >= 0.0 && index < self.len as f64).then_some(index as usize)
    }

    pub fn part(self, steps: std::ops::Range<usize>) -> Self {
        Self {
            first: self.time(steps.start),
            len: steps.len(),
            ..self
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_ends_on_the_last_whole_step() {
        assert_eq!(
            Grid::ending(1007.0, 30.0, 10.0).times(),
            [980.0, 990.0, 1000.0]
        );
        assert_eq!(Grid::ending(10.6, 0.5, 0.25).times(), [10.25, 10.5]);
        assert_eq!(Grid::ending(15.0, 3600.0, 10.0).times(), [0.0, 10.0]);
    }
}
