//! A column's name, and the unit in it: `Latency (ms)`, `latency_ms`, `CPU %`, `requests/min`.

use std::fmt;

use crate::input::excerpt;

/// What a column holds, which decides the units that make sense in it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    /// In seconds.
    Time,
    /// A second.
    Rate,
    /// Of one.
    Share,
    Count,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub quantity: Quantity,
    /// A value in this unit, divided by this, is in the base unit.
    pub divisor: f64,
}

/// How many of a unit of time make a second.
fn per_second(word: &str) -> Option<f64> {
    Some(
        match word
            .strip_suffix('s')
            .filter(|stem| stem.len() > 2)
            .unwrap_or(word)
        {
            "ns" | "nsec" | "nano" | "nanosecond" => 1e9,
            "us" | "µs" | "μs" | "usec" | "micro" | "microsecond" => 1e6,
            "ms" | "msec" | "milli" | "millisecond" => 1e3,
            "s" | "sec" | "second" => 1.0,
            "m" | "min" | "minute" => 1.0 / 60.0,
            "h" | "hr" | "hour" => 1.0 / 3600.0,
            "d" | "day" => 1.0 / 86_400.0,
            _ => return None,
        },
    )
}

/// Lower-case words, with `/` as `per` and `%` as `percent`.
fn words(text: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower = false;
    for character in text.chars().take(400) {
        match character {
            '/' => spaced += " per ",
            '%' => spaced += " percent ",
            _ if character.is_uppercase() && after_lower => spaced.extend([' ', character]),
            _ => spaced.push(character),
        }
        after_lower = character.is_lowercase();
    }
    let spaced = spaced.to_lowercase();
    let words = spaced.split(|c: char| !c.is_alphanumeric());
    words
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

impl Unit {
    /// A unit on its own, such as `ms`, `%` or `req/min`.
    pub fn parse(text: &str) -> Option<Self> {
        let words = words(text);
        let (unit, length) = Self::ending(&words)?;
        let counted = usize::from(unit.quantity == Quantity::Rate);
        (words.len() <= length + counted).then_some(unit)
    }

    /// The unit that these words end with, and how many of them it takes.
    fn ending(words: &[String]) -> Option<(Self, usize)> {
        let unit = |quantity, divisor| Self { quantity, divisor };
        let words: Vec<_> = words.iter().map(String::as_str).collect();
        Some(match words[..] {
            [.., "per", time] => {
                let thousands = ["k", "kreq", "kops"].iter().any(|k| words.contains(k));
                let size = if thousands { 1e3 } else { 1.0 };
                (unit(Quantity::Rate, 1.0 / per_second(time)? / size), 2)
            }
            [.., "rps" | "qps" | "tps"] => (unit(Quantity::Rate, 1.0), 1),
            [.., "rpm" | "qpm" | "tpm"] => (unit(Quantity::Rate, 60.0), 1),
            [.., "percent" | "pct" | "percentage"] => (unit(Quantity::Share, 100.0), 1),
            [.., "millicores" | "mcpu"] => (unit(Quantity::Share, 1e3), 1),
            [.., "in", time] => (unit(Quantity::Time, per_second(time)?), 2),
            [.., time] => (unit(Quantity::Time, per_second(time)?), 1),
            [] => return None,
        })
    }
}

#[derive(Clone, Debug)]
pub struct Heading {
    /// As written.
    pub text: String,
    /// The name without its unit, in lower case.
    pub words: Vec<String>,
    pub unit: Option<Unit>,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let text = text.trim();
        let (mut name, mut unit) = (words(text), None);
        if let Some((before, rest)) = text.rsplit_once(['(', '['])
            && let Some((inside, after)) = rest.split_once([')', ']'])
            && let Some(bracketed) = Unit::parse(inside)
        {
            (name, unit) = (words(&format!("{before} {after}")), Some(bracketed));
        } else if text.starts_with('%') {
            (name, unit) = (name.split_off(1), Unit::parse("%"));
        } else if let Some((ending, length)) = Unit::ending(&name) {
            // Outside brackets, `min` is a minimum and `d` or `m` anything at all.
            if ending.quantity != Quantity::Time || ending.divisor >= 1.0 {
                name.truncate((name.len() - length).max(1));
                unit = Some(ending);
            }
        }
        Self {
            text: text.to_owned(),
            words: name,
            unit,
        }
    }

    /// Whether its words, run together, are one of `names`.
    pub fn is_one_of(&self, names: &[&str]) -> bool {
        names.contains(&self.words.concat().as_str())
    }
}

impl fmt::Display for Heading {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&excerpt(&self.text, 80))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_split_from_names() {
        for (text, name, divisor) in [
            ("Latency (ms)", "latency", Some(1e3)),
            ("responseTimeMs", "responsetime", Some(1e3)),
            ("Latency in µs", "latency", Some(1e6)),
            ("CPU %", "cpu", Some(100.0)),
            ("%CPU", "cpu", Some(100.0)),
            ("Throughput [req/min]", "throughput", Some(60.0)),
            ("Requests/s", "requests", Some(1.0)),
            ("TPS", "tps", Some(1.0)),
            ("latency_min", "latencymin", None),
            ("Latency (p95)", "latencyp95", None),
        ] {
            let heading = Heading::new(text);
            assert_eq!(heading.words.concat(), name);
            assert_eq!(heading.unit.map(|unit| unit.divisor), divisor, "{text}");
        }
    }
}
