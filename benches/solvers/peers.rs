//! Octave's queueing package and LINE, timed inside their own processes.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Timing;
use crate::cases::Model;

const LINE: &str = "line-solver==3.0.8.*";

#[derive(Clone, Copy, PartialEq)]
pub enum Peer {
    Octave,
    Line,
}

/// Two expressions in a peer's language, which see the users `N`, think times `Z`, demands `D`
/// and servers `m`.
pub struct Call {
    pub peer: Peer,
    timed: &'static str,
    throughput: &'static str,
}

impl Peer {
    pub fn call(self, timed: &'static str, throughput: &'static str) -> Call {
        Call {
            peer: self,
            timed,
            throughput,
        }
    }

    /// Installs LINE under `target/` if it is not there. Octave needs root, so it is only asked for.
    pub fn prepare(self) -> Result<(), String> {
        match self {
            Self::Octave => self.evaluate("pkg load queueing").map(drop).map_err(|why| {
                format!("no Octave queueing package ({why}); try `apt-get install octave-queueing`")
            }),
            Self::Line if self.evaluate("import line_solver").is_ok() => Ok(()),
            Self::Line => {
                eprintln!("installing {LINE} in {}", line_home().display());
                run(Command::new("python3")
                    .args(["-m", "venv"])
                    .arg(line_home()))
                .and_then(|_| run(python().args(["-m", "pip", "install", LINE])))
                .map(drop)
                .map_err(|why| format!("cannot install LINE, which needs python3-venv: {why}"))
            }
        }
    }

    fn evaluate(self, program: &str) -> Result<String, String> {
        match self {
            Self::Octave => run(Command::new("octave-cli").args(["--norc", "--eval", program])),
            Self::Line => run(python().args(["-c", program])),
        }
    }
}

impl Call {
    pub fn name(&self) -> String {
        let function = self.timed.split('(').next().unwrap_or_default();
        match self.peer {
            Peer::Octave => format!("Octave {function}"),
            Peer::Line => format!("LINE {function}"),
        }
    }

    /// The least processor time of the runs that start within five seconds.
    pub fn time(&self, model: &Model) -> Result<Timing, String> {
        let (timed, throughput) = (self.timed, self.throughput);
        let Model {
            users,
            think_times,
            demands,
            servers,
        } = model;
        let output = self.peer.evaluate(&match self.peer {
            Peer::Octave => format!(
                "pkg load queueing; N = {users:?}; Z = {think_times:?}; m = {servers:?};
                 D = reshape({demands:?}, numel(m), [])'; V = ones(size(D));
                 times = [];
                 while sum(times) < 5
                   start = cputime; [U R Q X] = {timed}; times(end + 1) = cputime - start;
                 end
                 printf('%.17g %.17g', min(times), {throughput})"
            ),
            Peer::Line => format!(
                "import time, numpy as np
from line_solver.api.pfqn import *
N, Z, D, m = map(np.array, ({users:?}, {think_times:?}, {demands:?}, {servers:?}))
def solve(N): return {timed}
times = []
while sum(times) < 5:
    start = time.process_time(); out = solve(N); times.append(time.process_time() - start)
print(min(times), float({throughput}))"
            ),
        })?;
        let mut numbers = output.split_whitespace().rev().map(str::parse);
        match (numbers.next(), numbers.next()) {
            (Some(Ok(throughput)), Some(Ok(seconds))) => Ok(Timing {
                seconds,
                throughput,
            }),
            _ => Err(format!("it printed `{output}`")),
        }
    }
}

fn line_home() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("line-solver")
}

fn python() -> Command {
    let mut command = Command::new(line_home().join("bin/python"));
    // Idle threads spin, and would be charged to LINE.
    command.env("OPENBLAS_NUM_THREADS", "1");
    command
}

/// A command's output, or the end of its complaint.
pub fn run(command: &mut Command) -> Result<String, String> {
    let output = command.output().map_err(|error| error.to_string())?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    Err(complaint.lines().last().unwrap_or("it failed").to_owned())
}
