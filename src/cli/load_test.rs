//! A load test's files as named series, for the commands that take one.

use std::path::PathBuf;

use super::failure::Failure;
use crate::input;
use crate::observations::LoadTest;
use crate::source::{read_load_test, with_users};

pub struct Series {
    /// After its files, and then its labels: `results/login`.
    pub name: String,
    /// The first of its files, for messages.
    pub file: String,
    pub test: LoadTest,
}

/// The series in a test's files. If any are `wanted`, by their whole name or their labels, only those.
pub fn read(paths: &[PathBuf], wanted: &[String]) -> Result<Vec<Series>, Failure> {
    let tests = read_load_test(paths).map_err(|error| Failure::Usage(error.to_string()))?;
    let file = match paths {
        [only] => with_users(only).1.display().to_string(),
        _ => format!("{} files", paths.len()),
    };
    let stem = shared_stem(paths);
    let series = |test: LoadTest| {
        let values = test
            .labels
            .iter()
            .map(|(_, value)| value.trim_start_matches('/'));
        Series {
            name: values.fold(stem.clone(), |name, value| format!("{name}/{value}")),
            file: file.clone(),
            test,
        }
    };
    let mut all: Vec<Series> = tests.into_iter().map(series).collect();
    let answers_to = |series: &Series, name: &String| {
        let mut labels = series.test.labels.iter();
        [&series.name, &stem].contains(&name) || labels.any(|(_, value)| value == name)
    };
    if let Some(name) = wanted
        .iter()
        .find(|name| !all.iter().any(|series| answers_to(series, name)))
    {
        let known = input::suggestion(name, all.iter().map(|series| series.name.as_str()));
        return Err(Failure::Usage(format!(
            "there is no series `{name}`; {known}"
        )));
    }
    all.retain(|series| wanted.is_empty() || wanted.iter().any(|name| answers_to(series, name)));
    Ok(all)
}

/// What the files' names start with: `run` for `run-8.txt` and `run-16.txt`.
fn shared_stem(paths: &[PathBuf]) -> String {
    let stem = |path: &PathBuf| {
        let path = with_users(path).1;
        let unpacked = path
            .file_stem()
            .filter(|_| path.extension().is_some_and(|end| end == "gz"));
        let stem = unpacked.map_or(path, std::path::Path::new).file_stem();
        stem.unwrap_or_default().to_string_lossy().into_owned()
    };
    let shared = paths.iter().map(stem).reduce(|shared, next| {
        let same = shared
            .chars()
            .zip(next.chars())
            .take_while(|(left, right)| left == right);
        let same: String = same.map(|(each, _)| each).collect();
        same.trim_end_matches(|c: char| !c.is_alphabetic())
            .to_owned()
    });
    shared
        .filter(|stem| !stem.is_empty())
        .unwrap_or_else(|| "load-test".to_owned())
}
