//! What a load test measured, whichever tool ran it.

/// One series of a load test: its levels by ascending load. A load may repeat.
#[derive(Clone, Debug, Default)]
pub struct LoadTest {
    /// What tells it from the other series of its files, such as `scenario` and `login`.
    pub labels: Vec<(String, String)>,
    /// What was read, such as `k6's results`.
    pub origin: &'static str,
    /// How to get a test with more levels out of that tool.
    pub advice: &'static str,
    /// Either all set users or all set a rate.
    pub levels: Vec<Level>,
    /// What the reader had to say, such as rows that it left out.
    pub warnings: Vec<String>,
}

/// A stretch of steady load. It has a throughput, a response time or both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    pub load: Load,
    /// Of the requests that succeeded.
    pub throughput: Option<f64>,
    /// The mean.
    pub response_time: Option<f64>,
    pub think_time: Option<f64>,
    /// The share of the requests that failed, where that is known.
    pub failed: Option<f64>,
}

/// What a load test held steady.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Load {
    /// A closed system: each user waits for an answer before asking again.
    Users(f64),
    /// An open system: so many requests arrive each second, whatever the answers do.
    Rate(f64),
}

impl Load {
    /// The users or the rate.
    pub fn amount(self) -> f64 {
        match self {
            Self::Users(amount) | Self::Rate(amount) => amount,
        }
    }

    pub fn users(self) -> Option<f64> {
        matches!(self, Self::Users(_)).then(|| self.amount())
    }
}

impl std::fmt::Display for Load {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match *self {
            Self::Users(1.0) => f.write_str("1 user"),
            Self::Users(users) => write!(f, "{} users", crate::units::count(users)),
            Self::Rate(rate) => write!(f, "{} arrivals a second", crate::units::number(rate)),
        }
    }
}
