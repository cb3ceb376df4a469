//! Regular expressions that cannot fail to compile.

/// Compiles a regular expression that is written in our own source.
pub fn pattern(text: &str) -> regex::Regex {
    regex::Regex::new(text).expect("the pattern is valid")
}
