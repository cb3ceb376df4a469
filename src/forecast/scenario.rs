//! One load to forecast, as it is written in a config, a flag or a URL.

use std::fmt;

use super::refusal::Refusal;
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
        let count = |text: &str| {
            text.trim()
                .parse()
                .ok()
                .filter(|&users| users <= most)
                .ok_or_else(bad)
        };
        if !text.contains('=') {
            return count(text).and_then(|users| {
                if users > 0 {
                    Ok(Self::Users(users))
                } else {
                    Err(bad())
                }
            });
        }
        let mut shares: Vec<(String, u32)> = Vec::new();
        for share in text.split(',') {
            let (class, users) = share.rsplit_once('=').ok_or_else(bad)?;
            if shares.iter().any(|(other, _)| other == class.trim()) {
                return Err(Refusal(format!("`users` names class `{class}` twice")));
            }
            shares.push((class.trim().to_owned(), count(users)?));
        }
        if shares.iter().all(|&(_, users)| users == 0) {
            return Err(bad());
        }
        Ok(Self::UsersByClass(shares))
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
