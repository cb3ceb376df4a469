//! Durations: plain seconds, or Prometheus's units with fractions allowed.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer};

use super::{Error, bail, excerpt};

/// Milliseconds in each of PromQL's units, largest first.
const UNITS: [(&str, i64); 7] = [
    ("y", 365 * 86_400_000),
    ("w", 7 * 86_400_000),
    ("d", 86_400_000),
    ("h", 3_600_000),
    ("m", 60_000),
    ("s", 1000),
    ("ms", 1),
];

/// A hundred years, which keeps arithmetic on timestamps far from overflow.
const MAX_SECONDS: f64 = 100.0 * 365.0 * 86_400.0;

/// Seconds, from `90`, `300ms`, `1.5s`, `1h30m` or `7d`. Never negative; may be zero.
pub fn parse_duration(text: &str) -> Result<f64, Error> {
    let text = text.trim();
    match text.parse().ok().or_else(|| sum_of_parts(text)) {
        Some(seconds) => in_range(seconds),
        None => bail!(
            "`{}` is not a duration; write seconds, or a number and a unit such as 300ms, 1.5s, \
             5m, 24h or 7d",
            excerpt(text, 40)
        ),
    }
}

fn in_range(seconds: f64) -> Result<f64, Error> {
    if !(0.0..=MAX_SECONDS).contains(&seconds) {
        bail!("a duration must lie between zero and 100 years");
    }
    Ok(seconds)
}

fn sum_of_parts(mut text: &str) -> Option<f64> {
    let mut seconds = 0.0;
    loop {
        let (number, rest) = text.split_at(text.find(char::is_alphabetic)?);
        let unit_end = rest.find(|c: char| !c.is_alphabetic());
        let (unit, rest) = rest.split_at(unit_end.unwrap_or(rest.len()));
        let number: f64 = number.trim().parse().ok()?;
        if number.is_sign_negative() && seconds > 0.0 {
            return None;
        }
        seconds += match unit {
            "ns" => number / 1e9,
            "us" | "µs" | "μs" => number / 1e6,
            "min" => number * 60.0,
            _ => number * UNITS.iter().find(|(name, _)| *name == unit)?.1 as f64 / 1e3,
        };
        if rest.is_empty() {
            return Some(seconds);
        }
        text = rest;
    }
}

/// Seconds as PromQL and the config write them, to the millisecond: `250ms`, `90s`, `7d`.
pub fn promql_duration(seconds: f64) -> String {
    let millis = (seconds * 1e3).round() as i64;
    let mut from_days = UNITS.into_iter().skip(2);
    let (unit, size) = from_days
        .find(|(_, size)| millis % size == 0)
        .unwrap_or(("ms", 1));
    format!("{}{unit}", millis / size)
}

/// A duration in a YAML or JSON file, in seconds: finite and not negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Duration(pub f64);

impl Duration {
    pub fn seconds(self) -> f64 {
        self.0
    }
}

impl<'de> Deserialize<'de> for Duration {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Visitor)
    }
}

struct Visitor;

impl de::Visitor<'_> for Visitor {
    type Value = Duration;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("seconds, or a duration such as 300ms or 7d")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Duration, E> {
        parse_duration(text).map(Duration).map_err(E::custom)
    }

    fn visit_f64<E: de::Error>(self, seconds: f64) -> Result<Duration, E> {
        in_range(seconds).map(Duration).map_err(E::custom)
    }

    fn visit_u64<E: de::Error>(self, seconds: u64) -> Result<Duration, E> {
        self.visit_f64(seconds as f64)
    }

    fn visit_i64<E: de::Error>(self, seconds: i64) -> Result<Duration, E> {
        self.visit_f64(seconds as f64)
    }
}

impl schemars::JsonSchema for Duration {
    fn schema_name() -> Cow<'static, str> {
        "Duration".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({
            "description": "Seconds, or a number and a unit: 300ms, 1.5s, 5m, 24h, 7d.",
            "type": ["number", "string"],
            "minimum": 0,
            "pattern": "^([0-9.]+ *(ns|us|µs|μs|ms|s|m|min|h|d|w|y)? *)+$",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_add_up() {
        for (text, seconds) in [
            ("90", 90.0),
            ("1e-3", 0.001),
            ("300ms", 0.3),
            ("1.5 s", 1.5),
            ("250µs", 0.00025),
            ("1h30m", 5400.0),
            ("7d", 604_800.0),
        ] {
            assert_eq!(parse_duration(text), Ok(seconds), "{text}");
        }
    }

    #[test]
    fn nonsense_is_refused() {
        for text in [
            "", "s", "-1s", "1h-5m", "NaN", "inf", "1e400", "5M", "1h30", "1,5s",
        ] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }

    #[test]
    fn promql_gets_whole_numbers() {
        let written = [0.25, 1.5, 90.0, 300.0, 604_800.0].map(promql_duration);
        assert_eq!(written, ["250ms", "1500ms", "90s", "5m", "7d"]);
    }
}
