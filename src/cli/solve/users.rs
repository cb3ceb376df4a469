//! The `--users` flag.

use std::ops::RangeInclusive;
use std::str::FromStr;

use super::users_of;
use crate::input::suggestion;
use crate::queueing::{Network, limits};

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
        if let Some((first, last)) = text.split_once("..") {
            let (first, last) = (count(first)?, count(last.trim_start_matches('='))?);
            if first > last {
                return Err(format!("the range runs backwards; write {last}..{first}"));
            }
            return Ok(Self::Range(first..=last));
        }
        if !text.contains('=') {
            return count(text).map(Self::Total);
        }
        let mut named: Vec<(String, u32)> = Vec::new();
        for part in text.split(',') {
            let (name, users) = part.rsplit_once('=').ok_or_else(|| misshapen(part))?;
            let name = name.trim().to_owned();
            if named.iter().any(|(earlier, _)| *earlier == name) {
                return Err(format!("class `{name}` is given twice"));
            }
            named.push((name, count(users)?));
        }
        Ok(Self::Named(named))
    }
}

fn count(text: &str) -> Result<u32, String> {
    match text.trim().replace('_', "").parse::<f64>() {
        Ok(users) if users > f64::from(limits::USERS) => {
            Err(format!("the limit is {} users", limits::USERS))
        }
        Ok(users) if users >= 0.0 && users.fract() == 0.0 => Ok(users as u32),
        _ => Err(misshapen(text)),
    }
}

fn misshapen(text: &str) -> String {
    format!("`{text}` is not a number of users; write 500, 1..300 or browse=400,report=25")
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
        if mix.iter().flatten().all(|users| *users == 0) {
            mix.iter_mut().flatten().for_each(|users| *users = 1);
        }
        Ok(Box::new(totals.map(move |total| split(total, &mix))))
    }
}

fn closed_class(network: &Network, name: &str) -> Result<usize, String> {
    let names = || network.classes.iter().map(|class| class.name.as_str());
    match names().position(|known| known == name) {
        Some(place) if users_of(network)[place].is_some() => Ok(place),
        Some(_) => Err(format!(
            "--users: class `{name}` is open, so it has no users"
        )),
        None => Err(format!(
            "--users: there is no class `{name}`; {}",
            suggestion(name, names())
        )),
    }
}

/// `total` whole users in the proportions of `mix`; the largest remainders are rounded up.
fn split(total: u32, mix: &[Option<u32>]) -> Population {
    let whole: u64 = mix.iter().flatten().copied().map(u64::from).sum();
    let share = |users: u32| u64::from(total) * u64::from(users);
    let mut population: Population = (mix.iter())
        .map(|users| users.map(|users| (share(users) / whole) as u32))
        .collect();
    let spare = total - population.iter().flatten().sum::<u32>();
    let mut closed: Vec<_> = population
        .iter_mut()
        .flatten()
        .zip(mix.iter().flatten())
        .collect();
    closed.sort_by_key(|(_, users)| std::cmp::Reverse(share(**users) % whole));
    for (users, _) in &mut closed[..spare as usize] {
        **users += 1;
    }
    population
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_total_is_split_without_losing_a_user() {
        let mix = [Some(1), None, Some(1), Some(0), Some(5)];
        assert_eq!(split(10, &mix), [Some(2), None, Some(1), Some(0), Some(7)]);
        assert_eq!(split(1, &mix), [Some(0), None, Some(0), Some(0), Some(1)]);
    }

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
