//! PromQL as text: variables, quoting, and guarded parsing.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use promql_parser::parser::{self, Expr};
use regex::{Captures, Regex};

use crate::input::{Error, bail, excerpt, parse_duration, pattern, promql_duration};

const MAX_LENGTH: usize = 64 << 10;
/// Operators and brackets. The parser and the evaluator recurse once for each.
const MAX_OPERATORS: usize = 200;

/// String literals and comments, in which nothing is syntax.
const QUOTED: &str = r#"(?s)"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`|#[^\n]*"#;

/// Fills in `$step` and `$rate_interval`, also under Grafana's names. Label values are left alone.
pub fn fill(query: &str, step: &str, rate_interval: &str) -> String {
    static VARIABLE: LazyLock<Regex> =
        LazyLock::new(|| pattern(&format!(r"{QUOTED}|\$(?:\{{(\w+)\}}|(\w+))")));
    let filled = VARIABLE.replace_all(query, |found: &Captures| {
        match found.get(1).or(found.get(2)).map(|name| name.as_str()) {
            Some("step" | "__interval") => step.to_owned(),
            Some("rate_interval" | "__rate_interval") => rate_interval.to_owned(),
            _ => found[0].to_owned(),
        }
    });
    filled.into_owned()
}

/// As [`fill`], from seconds.
pub fn filled(query: &str, step: f64, rate_interval: f64) -> String {
    fill(
        query,
        &promql_duration(step),
        &promql_duration(rate_interval),
    )
}

/// The query without its strings and comments.
fn syntax(query: &str) -> String {
    static STRINGS: LazyLock<Regex> = LazyLock::new(|| pattern(QUOTED));
    STRINGS.replace_all(query, " ").into_owned()
}

/// Refuses what no server's dialect would take, once the variables are filled in.
pub fn check_text(query: &str) -> Result<(), Error> {
    if query.len() > MAX_LENGTH {
        bail!(
            "the query is longer than the limit of {} KiB",
            MAX_LENGTH >> 10
        );
    }
    let syntax = syntax(query);
    if let Some((_, rest)) = syntax.split_once('$') {
        let in_name = |c: &char| c.is_alphanumeric() || "_{}".contains(*c);
        let name: String = rest.chars().take_while(in_name).take(40).collect();
        bail!("unknown variable `${name}`; a query may use `$rate_interval` and `$step`");
    }
    if syntax.contains(['“', '”', '‘', '’']) {
        bail!("the query holds typographic quotes; use straight ones");
    }
    Ok(())
}

/// Parses PromQL, first refusing what would overflow the parser's stack or its durations.
pub fn parse(query: &str) -> Result<Expr, Error> {
    static OPERATOR: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?i)[-+*/%^<>(\[]|[=!]=|\b(?:or|and|unless|atan2)\b"));
    static DURATION: LazyLock<Regex> = LazyLock::new(|| {
        pattern(r"(?i)\[([^\]]*)|(?:offset\b|@)[\s+-]*((?:[\d.]|inf|nan)[\w.]*(?:[+-]\d+)?)")
    });
    check_text(query)?;
    let syntax = syntax(query);
    if OPERATOR.find_iter(&syntax).count() > MAX_OPERATORS {
        bail!("the query has more operators and brackets than the limit of {MAX_OPERATORS}");
    }
    for found in DURATION.captures_iter(&syntax) {
        let durations = found
            .iter()
            .skip(1)
            .flatten()
            .flat_map(|text| text.as_str().split(':'));
        for duration in durations.filter(|duration| !duration.trim().is_empty()) {
            parse_duration(duration)?;
        }
    }
    parser::parse(query)
        .map_err(|error| Error::new(format!("not PromQL: {}", excerpt(&error, 200))))
}

/// Whether every version of Prometheus takes this as a label's name without quotes.
pub fn is_label_name(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// A label's name, in quotes if it needs them.
pub fn label_name(name: &str) -> String {
    if is_label_name(name) {
        name.to_owned()
    } else {
        quote(name)
    }
}

/// A string literal that holds `text`, whatever that is. It is valid YAML and JSON too.
pub fn quote(text: &str) -> String {
    let mut literal = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => literal.extend(['\\', character]),
            _ if character.is_control() || "\u{2028}\u{2029}\u{feff}".contains(character) => {
                literal += &format!("\\u{:04x}", u32::from(character));
            }
            _ => literal.push(character),
        }
    }
    literal + "\""
}

/// A string literal with the pattern that matches these values alone.
pub fn any_of<'a>(values: impl IntoIterator<Item = &'a String>) -> String {
    // Not `regex::escape`: servers look a list up in their index only if it escapes nothing else.
    let escaped = |value: &String| {
        let pieces = value.chars().map(|c| {
            r"\.+*?()|[]{}^$"
                .contains(c)
                .then_some('\\')
                .into_iter()
                .chain([c])
        });
        pieces.flatten().collect::<String>()
    };
    quote(
        &values
            .into_iter()
            .map(escaped)
            .collect::<Vec<_>>()
            .join("|"),
    )
}

/// Matchers for exactly these values, without braces.
pub fn exact_matchers(labels: &BTreeMap<String, String>) -> String {
    let matchers = labels
        .iter()
        .map(|(name, value)| format!("{}={}", label_name(name), quote(value)));
    matchers.collect::<Vec<_>>().join(",")
}

/// Matchers as a user wrote them, without braces, once they are known to be nothing else.
pub fn checked_matchers(text: &str) -> Result<String, Error> {
    let text = text.trim();
    let inner = text
        .strip_prefix('{')
        .and_then(|rest| rest.strip_suffix('}'));
    let inner = inner.unwrap_or(text).trim().trim_end_matches(',');
    match parse(&format!("metric{{{inner}}}")) {
        Ok(Expr::VectorSelector(_)) if !syntax(inner).contains('}') => Ok(inner.to_owned()),
        _ => bail!(
            "`{}` is not a label selector; write one such as 'job=\"db\"'",
            excerpt(text, 200)
        ),
    }
}
