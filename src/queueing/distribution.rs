//! Service-time distributions fitted to a mean and a [`Variability`].

use super::error::within;
use super::{Error, Variability, limits};

impl Variability {
    /// Independent service times with this squared coefficient of variation.
    pub fn from_scv(scv: f64) -> Self {
        Self {
            scv,
            skewness: None,
            autocorrelation: 0.0,
        }
    }

    /// Service times with this index of dispersion: the variance of the completions in a long
    /// busy period over their mean.
    ///
    /// Counts cannot tell variance from correlation. This takes `scv` = √`index`, the split with
    /// the most autocorrelation. An index up to 1 gives exponential service.
    ///
    /// # Errors
    ///
    /// When `index` is negative, not a number or past [`limits::DISPERSION`].
    pub fn from_dispersion(index: f64) -> Result<Self, Error> {
        within("index of dispersion", index, 0.0, limits::DISPERSION)?;
        let scv = index.sqrt();
        if scv <= 1.0 {
            return Ok(Self::from_scv(1.0));
        }
        let decay = scv / (scv + 1.0);
        Ok(Self {
            autocorrelation: decay * (scv - 1.0) / (2.0 * scv),
            ..Self::from_scv(scv)
        })
    }

    /// The index of dispersion: `scv`, raised by the autocorrelation at every lag.
    pub fn dispersion(&self) -> f64 {
        let decay = self.decay();
        self.scv + (self.scv - 1.0) * decay / (1.0 - decay)
    }

    /// Checks that a distribution with these values exists.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] names the value at fault and its limit.
    pub fn check(&self) -> Result<(), Error> {
        within("scv", self.scv, 0.0, limits::DISPERSION)?;
        self.check_skewness()?;
        self.check_autocorrelation()
    }

    /// Checks that servers can each draw service times of this shape by themselves.
    pub(crate) fn check_independent(&self) -> Result<(), Error> {
        if self.autocorrelation == 0.0 {
            return Ok(());
        }
        let reason = "takes no autocorrelation or dispersion: a slow request holds up its own \
                      server, or comes in a run that holds up all of them, not both";
        Err(Error::invalid("independent_servers", reason))
    }

    fn check_skewness(&self) -> Result<(), Error> {
        let (scv, Some(skewness)) = (self.scv, self.skewness) else {
            return Ok(());
        };
        if scv <= 1.0 {
            return Err(needs_two_phases("skewness", scv));
        }
        let least = (3.0 * scv * scv + 1.0) / (2.0 * scv.powf(1.5));
        if skewness <= least || (skewness < limits::DISPERSION && self.phases().means[0] <= 0.0) {
            let reason = format!("must be above {least:.4} when scv is {scv}, but is {skewness}");
            return Err(Error::invalid("skewness", reason));
        }
        within("skewness", skewness, least, limits::DISPERSION)
    }

    fn check_autocorrelation(&self) -> Result<(), Error> {
        let (scv, value) = (self.scv, self.autocorrelation);
        if value == 0.0 {
            return Ok(());
        }
        if scv <= 1.0 {
            return Err(needs_two_phases("autocorrelation", scv));
        }
        let [fast, slow] = self.phases().weights;
        let most = (scv - 1.0) / (2.0 * scv);
        let least = -most * (fast / slow).min(slow / fast);
        if (least..most).contains(&value) && self.decay() < 1.0 {
            return Ok(());
        }
        let reason = format!(
            "must be at least {least:.4} and below {most:.4} when scv is {scv}, but is {value}"
        );
        Err(Error::invalid("autocorrelation", reason))
    }

    pub(super) fn is_exponential(&self) -> bool {
        self.scv == 1.0
    }

    /// The factor by which the autocorrelation falls with each lag.
    fn decay(&self) -> f64 {
        if self.scv > 1.0 {
            2.0 * self.scv * self.autocorrelation / (self.scv - 1.0)
        } else {
            0.0
        }
    }

    /// The two-phase process with mean 1 and this shape. Needs `scv` above 1.
    pub(super) fn phases(&self) -> Phases {
        let scv = self.scv;
        let (weights, means) = match self.skewness {
            None => {
                let root = ((scv - 1.0) / (scv + 1.0)).sqrt();
                let weights = [(1.0 + root) / 2.0, 1.0 / ((scv + 1.0) * (1.0 + root))];
                (weights, weights.map(|weight| 0.5 / weight))
            }
            Some(skewness) => {
                // The phases' means lie `below` and `above` 1: the roots of x² − u·x − v.
                let v = (scv - 1.0) / 2.0;
                let u = ((skewness * scv.powf(1.5) + 3.0 * scv + 1.0) / 6.0 - 1.0 - 3.0 * v) / v;
                let gap = (u * u + 4.0 * v).sqrt();
                let above = (u + gap) / 2.0;
                let below = v / above;
                ([above / gap, below / gap], [1.0 - below, 1.0 + above])
            }
        };
        Phases {
            weights,
            means,
            decay: self.decay(),
        }
    }
}

fn needs_two_phases(field: &str, scv: f64) -> Error {
    Error::invalid(field, format!("needs an scv above 1, but scv is {scv}"))
}

/// A two-phase hyperexponential, fast phase first; with a `decay`, a Markovian arrival process.
#[derive(Clone, Copy, Debug)]
pub(super) struct Phases {
    /// The share of services in each phase.
    pub weights: [f64; 2],
    /// Each phase's mean over the overall mean.
    pub means: [f64; 2],
    decay: f64,
}

impl Phases {
    /// Two phases that are alike.
    pub const EXPONENTIAL: Self = Self {
        weights: [0.5; 2],
        means: [1.0; 2],
        decay: 0.0,
    };

    /// The rate of completions in phase `from` after which the next service is in phase `to`.
    pub fn completion_rate(&self, from: usize, to: usize) -> f64 {
        let switch = ((1.0 - self.decay) * self.weights[1 - from]).min(1.0);
        let chance = if from == to { 1.0 - switch } else { switch };
        chance / self.means[from]
    }

    /// The rate at which a busy server forgets its phase.
    pub fn switch_rate(&self) -> f64 {
        self.completion_rate(0, 1) + self.completion_rate(1, 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_phases_have_the_moments_asked_for() {
        for (scv, skewness) in [(16.0, Some(8.58)), (1.2, Some(30.0)), (400.0, None)] {
            let shape = Variability {
                skewness,
                ..Variability::from_scv(scv)
            };
            let Phases { weights, means, .. } = shape.phases();
            let moment = |n| weights[0] * means[0].powi(n) + weights[1] * means[1].powi(n);
            assert!((moment(0) - 1.0).abs() < 1e-12);
            assert!((moment(1) - 1.0).abs() < 1e-12);
            assert!((2.0 * moment(2) - 1.0 - scv).abs() < 1e-9);
            let third = (6.0 * moment(3) - 3.0 * scv - 1.0) / scv.powf(1.5);
            assert!(skewness.is_none_or(|skewness| (third - skewness).abs() < 1e-9));
        }
    }

    #[test]
    fn an_index_of_dispersion_survives_the_round_trip() {
        for index in [1.0, 1.0 + 1e-9, 1.5, 103.0, 28_126.0, limits::DISPERSION] {
            let shape = Variability::from_dispersion(index).unwrap();
            shape.check().unwrap();
            assert!((shape.dispersion() / index - 1.0).abs() < 1e-9);
        }
    }
}
