//! `loadcast solve`, as a user runs it.

mod command;
mod files;
mod vectors;

use serde_json::Value;

use crate::support::{Folder, Run, loadcast};

/// Solves a model given as the content of its file.
fn solve(model: impl AsRef<[u8]>, flags: &[&str]) -> Run {
    let folder = Folder::default();
    loadcast(&[&["solve", &folder.write("model", model)], flags].concat())
}

#[track_caller]
fn solve_json(model: impl AsRef<[u8]>, flags: &[&str]) -> Value {
    let flags = [flags, &["--output", "json"]].concat();
    solve(model, &flags).exits(0).json()
}

/// A file of the repository.
fn read(path: &str) -> String {
    std::fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn example(name: &str) -> String {
    read(&format!("config/models/{name}"))
}

/// The number at a JSON pointer.
#[track_caller]
fn number(value: &Value, pointer: &str) -> f64 {
    match value.pointer(pointer).and_then(Value::as_f64) {
        Some(number) => number,
        None => panic!("no number at {pointer} in {value}"),
    }
}
