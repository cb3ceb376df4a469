//! The summaries that tools print, one run or many to a file, among whatever else a script echoed.

use std::sync::LazyLock;

use regex::Regex;
use serde::de::DeserializeOwned;

use super::runs::{Run, Runs};
use crate::input::table::{MAX_MEBIBYTES, Unit};
use crate::input::{Error, Stream, bail, pattern};

/// The lines before a run that may speak of it, such as its command.
const PREAMBLE: usize = 6;

/// One run's text.
pub struct Printed<'a> {
    /// The last lines before it.
    pub preamble: &'a str,
    pub text: &'a str,
}

/// Reads each run of a file. One begins on each line that matches `start`.
pub fn read(
    stream: Stream,
    start: &str,
    run: impl Fn(&Printed) -> Option<Run>,
) -> Result<Runs, Error> {
    let text = plain(&stream.into_text(MAX_MEBIBYTES)?);
    let line_start = |at: usize| text[..at].rfind('\n').map_or(0, |end| end + 1);
    let start = pattern(&format!("(?:{start}).*"));
    let mut starts: Vec<usize> = start
        .find_iter(&text)
        .map(|found| line_start(found.start()))
        .collect();
    starts.push(text.len());

    let (mut runs, mut warm_ups, mut unfinished, mut previous) = (Vec::new(), Vec::new(), 0, 0);
    for pair in starts.windows(2) {
        let before = &text[previous..pair[0]];
        let lines = before.rmatch_indices('\n').nth(PREAMBLE);
        let printed = Printed {
            preamble: &before[lines.map_or(0, |(at, _)| at)..],
            text: &text[pair[0]..pair[1]],
        };
        previous = pair[0];
        match run(&printed) {
            Some(run) => {
                warm_ups.push(printed.is_warm_up());
                runs.push(run);
            }
            None => unfinished += 1,
        }
    }
    if runs.is_empty() {
        bail!("it holds no run that came to its end, with its throughput printed");
    }
    let mut warnings = Vec::new();
    if unfinished > 0 {
        warnings.push(format!(
            "runs that did not come to their end are left out: {unfinished}"
        ));
    }
    // Where most runs follow that word, it speaks of others, whose output was not kept.
    let count = warm_ups.iter().filter(|is_one| **is_one).count();
    if count > 0 && 2 * count <= runs.len() {
        let mut is_one = warm_ups.into_iter();
        runs.retain(|_| is_one.next() == Some(false));
        warnings.push(format!(
            "runs that are marked as a warm-up are left out: {count}"
        ));
    }
    Ok(Runs { runs, warnings })
}

/// Reads a file of JSON documents, one for each run.
pub fn read_json<T: DeserializeOwned>(
    stream: Stream,
    run: impl Fn(T) -> Result<Run, Error>,
) -> Result<Runs, Error> {
    let text = stream.into_text(MAX_MEBIBYTES)?;
    let documents = serde_json::Deserializer::from_str(&text).into_iter();
    let runs = documents.map(|document| match document {
        Ok(document) => run(document),
        Err(error) => bail!("this is not the JSON that the tool writes: {error}"),
    });
    runs.collect::<Result<_, _>>().map(Runs::of)
}

/// Without a terminal's colours, and with one space for any run of blanks.
pub fn plain(text: &str) -> String {
    static COLOURS: LazyLock<Regex> = LazyLock::new(|| pattern(r"\x1b\[[0-9;?]*[a-zA-Z]"));
    static BLANKS: LazyLock<Regex> = LazyLock::new(|| pattern(r#"[ \t\u{a0}"]+"#));
    BLANKS
        .replace_all(&COLOURS.replace_all(text, ""), " ")
        .into_owned()
}

impl<'a> Printed<'a> {
    /// The rest of the first line that holds `label`.
    pub fn after(&self, label: &str) -> Option<&'a str> {
        let rest = self.text.split_once(label)?.1;
        Some(rest.lines().next().unwrap_or_default().trim())
    }

    /// The number that follows `label`.
    pub fn number(&self, label: &str) -> Option<f64> {
        number(self.after(label)?)
    }

    /// The number that stands before `label`.
    pub fn number_before(&self, label: &str) -> Option<f64> {
        number(
            self.text
                .split_once(label)?
                .0
                .split_whitespace()
                .next_back()?,
        )
    }

    /// The time that follows `label` with its unit, in seconds.
    pub fn duration(&self, label: &str) -> Option<f64> {
        duration(self.after(label)?)
    }

    /// The value of a flag, if the run's command was echoed before it.
    pub fn flag(&self, names: &[&str]) -> Option<f64> {
        let mut words = self.preamble.split([' ', '\n', '=']).peekable();
        let mut found = None;
        while let Some(word) = words.next() {
            let value = names
                .iter()
                .find_map(|name| match word.strip_prefix(name)? {
                    "" => words.peek().copied(),
                    attached => Some(attached),
                });
            let thousands = |value: &str| Some(1e3 * value.strip_suffix('k')?.parse::<f64>().ok()?);
            found = value
                .and_then(|value| value.parse().ok().or(thousands(value)))
                .or(found);
        }
        found.filter(|value: &f64| (1e-9..1e12).contains(value))
    }

    fn is_warm_up(&self) -> bool {
        static WORDS: LazyLock<Regex> =
            LazyLock::new(|| pattern(r"(?i)\b(warm(ing)?[ -]?up|primer|priming)\b.*"));
        static OVER: LazyLock<Regex> =
            LazyLock::new(|| pattern(r"(?i)\b(done|complete|completed|finished|over)\b"));
        let last = WORDS.find_iter(self.preamble).last();
        last.is_some_and(|line| !OVER.is_match(line.as_str()))
    }
}

/// The number that a text starts with, and what follows it.
fn leading(text: &str) -> Option<(f64, &str)> {
    let text = text.trim_start_matches([' ', '(', ':', '.', '=']);
    let end = text.find(|c: char| !c.is_ascii_digit() && !".,".contains(c));
    let digits = text[..end.unwrap_or(text.len())].trim_end_matches(['.', ',']);
    let number: f64 = digits.replace(',', ".").parse().ok()?;
    number.is_finite().then(|| (number, &text[digits.len()..]))
}

pub fn number(text: &str) -> Option<f64> {
    leading(text).map(|(number, _)| number)
}

/// Seconds, from `1.5ms`, `0.2 secs`, `3 [ms]` or Go's `1m2.5s`.
pub fn duration(text: &str) -> Option<f64> {
    let (number, rest) = leading(text)?;
    let rest = rest.trim_start_matches([' ', '[']);
    let (unit, rest) = rest.split_at(
        rest.find(|c: char| !c.is_alphabetic())
            .unwrap_or(rest.len()),
    );
    // A µ that went through a Windows console comes out as other letters.
    let unit = if unit.is_ascii() { unit } else { "us" };
    let unit = Unit::parse(unit)?;
    let has_smaller = unit.divisor < 1.0 && rest.starts_with(|c: char| c.is_ascii_digit());
    let smaller = if has_smaller {
        duration(rest.get(..40).unwrap_or(rest))?
    } else {
        0.0
    };
    Some(number / unit.divisor + smaller)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_read_as_tools_print_them() {
        for (text, seconds) in [
            ("250.00us 87.49us", 250e-6),
            ("250µs, 3ms", 250e-6),
            ("1m2.5s", 62.5),
            ("0.98m 60%", 58.8),
            ("0.0015 secs", 0.0015),
            ("200,5 [ms] (mean)", 0.2005),
        ] {
            assert!((duration(text).unwrap() - seconds).abs() < 1e-12, "{text}");
        }
        assert_eq!(duration("12"), None);
    }
}
