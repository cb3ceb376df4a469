//! Parses the text format of a `/metrics` page, and OpenMetrics.

use std::collections::BTreeMap;

use crate::source::matrix::Labels;

const MAX_LABELS: usize = 128;
/// Bytes of a line whose metric is read.
const MAX_LINE: usize = 16 << 10;

/// The samples of the metrics that are `wanted`, with the name in `__name__`. Timestamps are
/// ignored. An error gives the line but none of its text, which may echo a secret.
pub fn parse(page: &str, wanted: impl Fn(&str) -> bool) -> Result<Vec<(Labels, f64)>, String> {
    let mut samples = Vec::new();
    for (number, line) in page.trim_start_matches('\u{feff}').lines().enumerate() {
        let line = line.trim();
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let sample = sample(line, &wanted).map_err(|what| format!("line {} {what}", number + 1))?;
        samples.extend(sample);
    }
    Ok(samples)
}

fn sample(
    line: &str,
    wanted: impl Fn(&str) -> bool,
) -> Result<Option<(Labels, f64)>, &'static str> {
    let (name, rest) = bare_name(line);
    let rest = rest.trim_start();
    let mut labels = BTreeMap::new();
    let rest = match rest.strip_prefix('{') {
        // Most of a page is of no use to us, and labels are most of the work.
        Some(_) if !name.is_empty() && !wanted(name) => return Ok(None),
        Some(_) if line.len() > MAX_LINE => return Err("is longer than the limit of 16 KiB"),
        Some(inside) => read_labels(inside, &mut labels).ok_or("has malformed labels")?,
        None => rest,
    };
    if !name.is_empty() {
        labels.insert("__name__".to_owned(), name.to_owned());
    }
    let value = rest
        .split_whitespace()
        .next()
        .and_then(|text| text.parse().ok());
    let name = labels.get("__name__").filter(|name| !name.is_empty());
    match name.zip(value) {
        Some((name, value)) => Ok(wanted(name).then(|| (labels.into(), value))),
        None => Err("is not a metric's name and a number"),
    }
}

fn bare_name(text: &str) -> (&str, &str) {
    let in_name = |c: char| c.is_ascii_alphanumeric() || "_:.".contains(c);
    text.split_at(text.find(|c| !in_name(c)).unwrap_or(text.len()))
}

/// Reads up to the closing brace, and returns what follows it.
fn read_labels<'a>(mut text: &'a str, labels: &mut BTreeMap<String, String>) -> Option<&'a str> {
    while labels.len() <= MAX_LABELS {
        text = text.trim_start();
        if let Some(rest) = text.strip_prefix('}') {
            return Some(rest);
        }
        let (name, rest) = match bare_name(text) {
            ("", _) => quoted(text)?,
            (name, rest) => (name.to_owned(), rest),
        };
        let (name, (value, rest)) = match rest.trim_start().strip_prefix('=') {
            Some(value) => (name, quoted(value.trim_start())?),
            // A metric's name outside ASCII stands alone, in quotes.
            None if text.starts_with('"') => ("__name__".to_owned(), (name, rest)),
            None => return None,
        };
        if labels.insert(name, value).is_some() {
            return None;
        }
        let rest = rest.trim_start();
        text = rest
            .strip_prefix(',')
            .or(rest.starts_with('}').then_some(rest))?;
    }
    None
}

/// A string's value, and what follows it.
fn quoted(text: &str) -> Option<(String, &str)> {
    let mut characters = text.strip_prefix('"')?.chars();
    let mut value = String::new();
    loop {
        match characters.next()? {
            '"' => return Some((value, characters.as_str())),
            '\\' => match characters.next()? {
                'n' => value.push('\n'),
                escaped @ ('"' | '\\') => value.push(escaped),
                other => value.extend(['\\', other]),
            },
            character => value.push(character),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spellings_of_real_exporters_are_read() {
        let page = "# HELP a\r\na{pool=\"x\",} 2.1E9 1700000000000\r\nb:c{} +Inf\n\
            d { uri = \"/{id},=\\\"\\\\\\n\" } -1 # {trace=\"1\"} 2\n{\"e.é\",\"f.g\"=\"h\"} 3\n\
            skipped{a=\"b\"} 1\n# EOF";
        let samples = parse(page, |name| name != "skipped").unwrap();
        let lines = samples
            .iter()
            .map(|(labels, value)| format!("{labels} {value}"));
        assert_eq!(
            lines.collect::<Vec<_>>(),
            [
                r#"{__name__="a", pool="x"} 2100000000"#,
                r#"{__name__="b:c"} inf"#,
                r#"{__name__="d", uri="/{id},=\"\\\u000a"} -1"#,
                r#"{__name__="e.é", "f.g"="h"} 3"#,
            ]
        );
    }

    #[test]
    fn a_damaged_line_fails_the_page() {
        for line in [
            "a",
            "a{b=\"c} 1",
            "a{b} 1",
            "a{b=\"1\",b=\"2\"} 1",
            "{} 1",
            "{\"\"} 1",
            "Not found",
        ] {
            let error = parse(&format!("ok 1\n{line}"), |_| true).unwrap_err();
            assert!(error.starts_with("line 2 "), "{line}: {error}");
        }
    }
}
