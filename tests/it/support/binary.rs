//! Running the `loadcast` binary as a user would.

use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// The binary, for a test that sets up the command itself or starts it as a `Process`.
pub fn loadcast_command() -> Command {
    // Cargo builds no binary for the unit tests, which include this file too.
    match option_env!("CARGO_BIN_EXE_loadcast") {
        Some(path) => Command::new(path),
        None => panic!("only integration tests and benchmarks can run the binary"),
    }
}

/// Runs the binary to its end.
pub fn loadcast(arguments: &[&str]) -> Run {
    Run::of(loadcast_command().args(arguments))
}

#[derive(Debug)]
pub struct Run {
    /// `None` after a signal.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().expect("the program starts");
        Self {
            code: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    /// Standard output, then standard error.
    pub fn text(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.text());
        self
    }

    /// Asserts that either output holds `part`.
    #[track_caller]
    pub fn says(self, part: &str) -> Self {
        assert!(
            self.text().contains(part),
            "no `{part}` in:\n{}",
            self.text()
        );
        self
    }

    #[track_caller]
    pub fn never_says(self, part: &str) -> Self {
        assert!(!self.text().contains(part), "`{part}` in:\n{}", self.text());
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        match serde_json::from_str(&self.stdout) {
            Ok(value) => value,
            Err(error) => panic!("{error}:\n{}", self.text()),
        }
    }
}

/// A temporary folder for a test's files.
pub struct Folder(TempDir);

impl Default for Folder {
    fn default() -> Self {
        Self(tempfile::tempdir().unwrap())
    }
}

impl Folder {
    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    /// Writes a file and returns its path.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }
}
