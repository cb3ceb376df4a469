//! The `--users` flag.

use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::input::suggestion;
use crate::input::users::{self, Fault};
use crate::queueing::{Load, Network, limits};

#[derive(Clone, Debug, PartialEq)]
pub enum Users {
    Total(u32),
    Range(RangeInclusive<u32>),
    Named(Vec<(String, u32)>),
}

/// For each class, its users; `None` for an open one.
type Population = Vec<Option<u32>>;

impl FromStr for Users {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let Some((first, last)) = text.split_once("..") else {
            return Ok(match users::parse(text, limits::USERS).map_err(in_words)? {
                users::Users::Total(total) => Self::Total(total),
                users::Users::ByClass(named) => Self::Named(named),
            });
        };
        let count = |text| users::count(text, limits::USERS).map_err(in_words);
        let (first, last) = (count(first)?, count(last.trim_start_matches('='))?);
        if first > last {
            return Err(format!("the range runs backwards; write {last}..{first}"));
        }
        Ok(Self::Range(first..=last))
    }
}

fn in_words(fault: Fault) -> String {
    match fault {
        Fault::NotANumber(text) => {
            format!("`{text}` is not a number of users; write 500, 1..300 or browse=400,report=25")
        }
        Fault::TooMany => format!("the limit is {} users", limits::USERS),
        Fault::NamedTwice(class) => format!("class `{class}` is given twice"),
    }
}

impl Users {
    /// Each population that the flag asks for, in order.
    pub fn populations(
        &self,
        network: &Network,
    ) -> Result<Box<dyn Iterator<Item = Population>>, String> {
        let mut mix = users_of(network);
        if mix.iter().all(Option::is_none) {
            return Err(
                "--users needs a closed class, and every class here has an `arrival_rate`; \
                        give one `users` and `think_time` instead"
                    .to_owned(),
            );
        }
        let totals = match self {
            Self::Total(total) => *total..=*total,
            Self::Range(range) => range.clone(),
            Self::Named(named) => {
                for (name, users) in named {
                    mix[closed_class(network, name)?] = Some(*users);
                }
                return Ok(Box::new(std::iter::once(mix)));
            }
        };
        let mix: Vec<_> = mix.iter().map(|users| users.map(f64::from)).collect();
        Ok(Box::new(totals.map(move |total| users::split(total, &mix))))
    }
}

fn closed_class(network: &Network, name: &str) -> Result<usize, String> {
    let names = || network.classes.iter().map(|class| class.name.as_str());
    match names().position(|known| known == name) {
        Some(class) if users_of(network)[class].is_some() => Ok(class),
        Some(_) => Err(format!(
            "--users: class `{name}` is open, so it has no users"
        )),
        None => Err(format!(
            "--users: there is no class `{name}`; {}",
            suggestion(name, names())
        )),
    }
}

/// Each class's own users.
pub fn users_of(network: &Network) -> Population {
    let users = |load| match load {
        Load::Closed { users, .. } => Some(users),
        Load::Open { .. } => None,
    };
    network
        .classes
        .iter()
        .map(|class| users(class.load))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_users_in_rising_order_are_taken() {
        assert_eq!("1..=1e3".parse(), Ok(Users::Range(1..=1000)));
        for text in [
            "", "-1", "2.5", "nan", "1e9", "9..3", "1..", "a=1,a=2", "a=1,2",
        ] {
            assert!(text.parse::<Users>().is_err(), "{text}");
        }
    }
}
