//! YAML and JSON into typed values, with errors that give the key, the line and a way out.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;
use std::sync::LazyLock;

use regex::{Captures, Regex};
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, MapAccess, SeqAccess};
use serde_yaml::Value;

use super::text::unfenced;
use super::{Error, bail, excerpt, pattern, suggestion};

/// The scanner takes time quadratic in the depth of brackets.
const MAX_DEPTH: usize = 128;
/// Bytes of values once aliases are expanded, counting [`NODE_SIZE`] for each beside its text.
const MAX_EXPANDED: usize = 128 << 20;
const NODE_SIZE: usize = 64;

/// Parses one YAML or JSON document. Anchors and `<<` merges work; a repeated key is an error.
pub fn parse<T: DeserializeOwned>(text: &str) -> Result<T, Error> {
    let text = without_closing_marker(unfenced(text.trim_start_matches('\u{feff}')));
    let text = &*with_whole_characters(text);
    check_characters(text)?;
    check_depth(text)?;
    let explained = |error: serde_yaml::Error| explain(&error.to_string(), text);
    let census = Census::default();
    let document = serde_yaml::Deserializer::from_str(text);
    (&census).deserialize(document).map_err(explained)?;
    let mut value: Value = serde_yaml::from_str(text).map_err(explained)?;
    if value.is_null() {
        bail!("the file is empty");
    }
    if !census.has_merges.get() {
        return serde_yaml::from_str(text).map_err(explained);
    }
    // Merging needs the whole tree, which has no line numbers.
    value.apply_merge().map_err(explained)?;
    serde_path_to_error::deserialize(value).map_err(|error| {
        let path = error.path().to_string();
        // An unknown key is the path's last part, and may hold a value by mistake.
        let path = path.split([':', '=', ' ']).next().unwrap_or_default();
        explain(&format!("{path}: {}", error.inner()), text)
    })
}

/// A last `---` opens a second, empty document, which nobody means.
fn without_closing_marker(text: &str) -> &str {
    text.trim_end().strip_suffix("\n---").unwrap_or(text)
}

/// JSON may write a character as two escapes, `\ud83d\ude80`, which YAML does not take.
fn with_whole_characters(text: &str) -> Cow<'_, str> {
    static ESCAPE: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"\\\\|\\u[dD][89abAB][[:xdigit:]]{2}\\u[dD][[:xdigit:]]{3}"));
    if serde_json::from_str::<de::IgnoredAny>(text).is_err() {
        return text.into();
    }
    ESCAPE.replace_all(text, |found: &Captures| {
        let whole = serde_json::from_str::<char>(&format!("\"{}\"", &found[0]));
        let whole = whole.ok().filter(|whole| *whole != '\\');
        whole.map_or_else(|| found[0].to_owned(), String::from)
    })
}

/// The parser would give a byte offset, and not the usual cause.
fn check_characters(text: &str) -> Result<(), Error> {
    let forbidden = |c: char| c.is_control() && !"\t\r\u{85}".contains(c);
    match text.lines().position(|line| line.contains(forbidden)) {
        Some(index) => bail!(
            "line {} holds a control character, or text in a code page other than Windows-1252; \
             save the file as UTF-8",
            index + 1
        ),
        None => Ok(()),
    }
}

fn check_depth(text: &str) -> Result<(), Error> {
    let mut depth = 0_usize;
    for byte in text.bytes() {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_DEPTH {
            bail!("brackets are nested deeper than the limit of {MAX_DEPTH}");
        }
    }
    Ok(())
}

/// Rewrites the parser's message. A misplaced value is left out, since it may be a password.
fn explain(message: &str, text: &str) -> Error {
    static PLACE: LazyLock<Regex> = LazyLock::new(|| pattern(r" at line (\d+) column \d+"));
    static UNKNOWN: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?s)^(.*?)unknown (field|variant) `(.*)`, expected (.*)$"));
    static VALUE: LazyLock<Regex> =
        LazyLock::new(|| pattern(r#"(?s)invalid type: (string|integer) ["`].*["`], expected"#));

    let line: Option<usize> = PLACE
        .captures(message)
        .and_then(|place| place[1].parse().ok());
    let message = PLACE.replace(message, "");
    let mut message = match UNKNOWN.captures(&message) {
        Some(parts) => unknown_name(&parts[1], &parts[2], &parts[3], &parts[4]),
        None => VALUE
            .replace(&message, "found a plain $1, expected")
            .replace("missing field", "missing key")
            .replace(
                "string, expected f64",
                "string, expected a number without quotes",
            )
            .replace(
                "string, expected u32",
                "string, expected a whole number without quotes",
            )
            .replace("expected f64", "expected a number")
            .replace("expected u32", "expected a whole number")
            .replace("expected a sequence", "expected a list"),
    };
    message = excerpt(&message, 900);
    let Some(line) = line else {
        return Error::new(message);
    };
    // A key that runs into its value shows only on the line after it.
    let hint_at = |line: usize| typing_hint(text.lines().nth(line.checked_sub(1)?)?);
    if let Some(hint) = hint_at(line) {
        message = format!("{message} (this line {hint})");
    } else if let Some(hint) = hint_at(line.saturating_sub(1)) {
        message = format!("{message} (the line before {hint})");
    }
    Error::new(message).at(format_args!("line {line}"))
}

fn unknown_name(path: &str, kind: &str, typed: &str, known: &str) -> String {
    let kind = if kind == "field" { "key" } else { "value" };
    let known = known.split('`').skip(1).step_by(2);
    match typed.split_once([':', '=']) {
        Some((key, _)) => format!("{path}`{key}` needs a colon and a space before its value"),
        None => format!(
            "{path}unknown {kind} `{}`; {}",
            excerpt(typed, 60),
            suggestion(typed, known)
        ),
    }
}

/// Faults that an editor does not show.
fn typing_hint(line: &str) -> Option<&'static str> {
    if line.trim_start_matches(' ').starts_with('\t') {
        Some("is indented with a tab; YAML needs spaces")
    } else if line.contains(['\u{a0}', '\u{202f}', '\u{200b}', '\u{3000}']) {
        Some("holds a non-breaking or invisible space; retype it")
    } else if line.contains(['“', '”', '‘', '’']) {
        Some("holds typographic quotes; use straight ones")
    } else {
        None
    }
}

/// A first pass that builds nothing, so that a few aliases cannot expand into gigabytes.
#[derive(Default)]
struct Census {
    size: Cell<usize>,
    has_merges: Cell<bool>,
}

impl Census {
    fn count<E: de::Error>(&self, bytes: usize) -> Result<(), E> {
        self.size.set(self.size.get() + NODE_SIZE + bytes);
        if self.size.get() > MAX_EXPANDED {
            let limit = MAX_EXPANDED >> 20;
            return Err(E::custom(format!(
                "the values expand past the limit of {limit} MiB"
            )));
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for &Census {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! count_scalars {
    ($($visit:ident($($kind:ty)?)),*) => {$(
        fn $visit<E: de::Error>(self $(, _: $kind)?) -> Result<(), E> {
            self.count(0)
        }
    )*};
}

impl<'de> de::Visitor<'de> for &Census {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value without a `!` tag; put quotes around text that starts with `!`")
    }

    count_scalars!(
        visit_unit(),
        visit_none(),
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64)
    );

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        self.has_merges.set(self.has_merges.get() || text == "<<");
        self.count(text.len())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(self)?.is_some() {}
        self.count(0)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        while entries.next_entry_seed(self, self)?.is_some() {}
        self.count(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, PartialEq, serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Pool {
        servers: u32,
        password: Option<String>,
    }

    fn refusal(text: &str) -> String {
        parse::<Vec<Pool>>(text).unwrap_err().to_string()
    }

    #[test]
    fn an_unknown_key_gets_its_line_and_the_nearest_key() {
        assert_eq!(
            refusal("- servers: 1\n- sevrers: 2\n"),
            "line 2: .[1]: unknown key `sevrers`; did you mean `servers`?"
        );
    }

    #[test]
    fn json_and_merges_are_read() {
        let json: Vec<Pool> = parse("[\n\t{\"servers\":2},\n\t{\"servers\":2}\n]").unwrap();
        assert_eq!(parse("- &base {servers: 2}\n- <<: *base\n---\n"), Ok(json));
    }

    #[test]
    fn every_escape_of_json_is_read() {
        let read: Vec<String> = parse(r#"["\ud83d\ude80 \u00e9\/", "\\ud83d\\ude80\\"]"#).unwrap();
        assert_eq!(read, ["🚀 é/", r"\ud83d\ude80\"]);
    }

    #[test]
    fn a_misplaced_password_is_not_repeated() {
        for text in [
            "- hunter2",
            "- {password:hunter2}",
            "- {<<: {}, password=hunter2}",
        ] {
            assert!(!refusal(text).contains("hunter2"), "{}", refusal(text));
        }
    }

    #[test]
    fn hidden_faults_are_named() {
        assert!(refusal("- servers: 1\n\tpassword: x\n").contains("tab"));
        assert!(refusal("- {servers: 1, servers: 2}").contains("duplicate"));
        assert!(refusal("- servers:\u{a0}1\n  password: x\n").contains("non-breaking"));
        assert!(refusal("- servers: 1\n# \u{81}").starts_with("line 2 holds a control"));
        assert!(refusal("```yaml\n- servers: '1'\n```\n").contains("without quotes"));
        assert!(refusal("# nothing\n").contains("empty"));
    }

    #[test]
    fn bombs_are_refused() {
        assert!(refusal(&"[".repeat(1_000_000)).contains("limit of 128"));
        let wide = format!("[&a {}, {}]", "x".repeat(1 << 20), "*a,".repeat(200));
        assert!(refusal(&wide).contains("limit of 128 MiB"));
    }
}
