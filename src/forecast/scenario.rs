//! One load to forecast, as it is written in a config, a flag or a URL.

use std::fmt;

use super::refusal::Refusal;
use crate::input::users::{self, Fault, Users};
use crate::queueing::limits;

#[derive(Clone, Debug, PartialEq)]
pub enum Scenario {
    /// Split between the closed classes by today's mix.
    Users(u32),
    /// Closed classes that are not named keep today's users.
    UsersByClass(Vec<(String, u32)>),
    /// A multiple of today's load.
    Load(f64),
    /// Arrivals a second at today's mix, which makes every class open.
    Rate(f64),
    /// The busiest day of the week that ends this far ahead.
    Horizon { text: String, seconds: f64 },
}

impl Scenario {
    /// Reads `500`, or `browse=400,report=25`.
    pub fn users(text: &str) -> Result<Self, Refusal> {
        let most = limits::USERS;
        let bad = || {
            Refusal(format!(
                "`users` must be a whole number from 1 to {most}, or a list such as browse=400,report=25"
            ))
        };
        match users::parse(text, most) {
            Ok(Users::Total(total @ 1..)) => Ok(Self::Users(total)),
            Ok(Users::ByClass(shares)) if shares.iter().any(|&(_, users)| users > 0) => {
                Ok(Self::UsersByClass(shares))
            }
            Err(Fault::NamedTwice(class)) => {
                Err(Refusal(format!("`users` names class `{class}` twice")))
            }
            _ => Err(bad()),
        }
    }

    /// Reads `1.5` or `1.5x`.
    pub fn load(text: &str) -> Result<Self, Refusal> {
        positive("load", text.strip_suffix('x').unwrap_or(text), 1e6).map(Self::Load)
    }

    pub fn rate(text: &str) -> Result<Self, Refusal> {
        positive("rate", text, 1e12).map(Self::Rate)
    }
}

fn positive(key: &str, text: &str, most: f64) -> Result<f64, Refusal> {
    let number = text
        .trim()
        .parse()
        .ok()
        .filter(|number| (1e-9..=most).contains(number));
    number.ok_or_else(|| {
        Refusal(format!(
            "`{key}` must be a number above 0 and at most {most}"
        ))
    })
}

/// As configured, so that a gauge's label stays put as the load moves.
impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Users(users) => write!(f, "users={users}"),
            Self::UsersByClass(shares) => {
                let shares: Vec<String> = shares
                    .iter()
                    .map(|(class, users)| format!("{class}={users}"))
                    .collect();
                write!(f, "users={}", shares.join(","))
            }
            Self::Load(factor) => write!(f, "load={factor}"),
            Self::Rate(rate) => write!(f, "rate={rate}"),
            Self::Horizon { text, .. } => write!(f, "in={text}"),
        }
    }
}
