//! Real programs, started on loopback and stopped when the test ends.

use std::fs::File;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

/// Generous, since the machine may be busy. A passing test never waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Where a program that `tests/install` knows is, after installing it if need be.
pub fn program_path(name: &str) -> PathBuf {
    installed(name).expect("tests/install provides it")
}

/// A command for a program from conda-forge. Without micromamba it says that the test is skipped.
pub fn conda_program(name: &str) -> Option<Command> {
    let path = installed(name);
    if path.is_none() {
        // Straight to the stream, since the test harness hides what a passing test prints.
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        let note = format!("SKIPPED {test}: `{name}` needs micromamba\n");
        std::io::Write::write_all(&mut std::io::stderr(), note.as_bytes()).unwrap();
    }
    path.map(Command::new)
}

fn installed(name: &str) -> Option<PathBuf> {
    let find = || {
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
            .chain([repository("target/programs/bin")])
            .map(|folder| folder.join(name))
            .find(|path| path.is_file())
    };
    find().or_else(|| {
        succeed(Command::new(repository("tests/install")).arg(name));
        find()
    })
}

/// A command for a program that `tests/install` knows.
pub fn program(name: &str) -> Command {
    Command::new(program_path(name))
}

/// Runs a command that must succeed, and returns its standard output.
#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let output = command.output().expect("the program starts");
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|out| String::from_utf8_lossy(out));
    assert!(output.status.success(), "{command:?}\n{stdout}{stderr}");
    stdout.into_owned()
}

/// `127.0.0.1:PORT` with nothing listening. Ports lie below the range that the kernel hands out,
/// and none is given twice, so it stays free until the test uses it.
pub fn free_address() -> String {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let first = std::process::id().wrapping_mul(997) % 10_000;
    std::iter::repeat_with(|| 22_000 + (first + NEXT.fetch_add(1, Ordering::Relaxed)) % 10_000)
        .map(|port| format!("127.0.0.1:{port}"))
        .find(|address| TcpListener::bind(address).is_ok())
        .unwrap()
}

/// Polls until `attempt` gives a value. `what` completes "timed out waiting for".
#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "timed out waiting for {what}");
        std::thread::sleep((start.elapsed() / 10).max(Duration::from_millis(20)));
    }
}

/// Polls until `holds` does.
#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    eventually(what, || holds().then_some(()));
}

/// A blocking HTTP client that ignores the environment's proxies.
pub fn http() -> reqwest::blocking::Client {
    #[allow(deprecated, reason = "the same provider as the binary's")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let builder = reqwest::blocking::Client::builder().no_proxy();
    builder
        .tls_certs_only([])
        .timeout(PATIENCE)
        .build()
        .unwrap()
}

/// The body of a successful GET.
pub fn get(url: &str) -> Option<String> {
    let response = http().get(url).send().ok()?;
    response.error_for_status().ok()?.text().ok()
}

/// A running program. It is killed when dropped, and its output is shown if the test failed.
pub struct Process {
    child: Child,
    log: tempfile::NamedTempFile,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let log = tempfile::NamedTempFile::new().unwrap();
        let output = || File::options().append(true).open(log.path()).unwrap();
        let command = command.stdin(Stdio::null()).stdout(output());
        let child = command
            .stderr(output())
            .spawn()
            .expect("the program starts");
        Self { child, log }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Its standard output and error so far.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.log.path()).unwrap()).into_owned()
    }

    /// Sends a signal by its name, such as `HUP` or `TERM`.
    pub fn signal(&self, name: &str) {
        succeed(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.id())]));
    }

    pub fn wait(&mut self) -> ExitStatus {
        eventually("the program to exit", || self.child.try_wait().unwrap())
    }

    /// Waits until `ready` holds, and fails at once if the program exits first.
    #[track_caller]
    pub fn wait_until(&mut self, what: &str, mut ready: impl FnMut() -> bool) {
        wait_until(what, || {
            assert_eq!(self.child.try_wait().unwrap(), None, "waiting for {what}");
            ready()
        });
    }

    /// Waits until its output holds `text`.
    #[track_caller]
    pub fn wait_for_log(&mut self, text: &str) {
        let log = self.log.path().to_owned();
        self.wait_until(text, || {
            std::fs::read_to_string(&log).is_ok_and(|log| log.contains(text))
        });
    }

    /// Waits until a GET of `url` succeeds.
    #[track_caller]
    pub fn serving(mut self, url: &str) -> Self {
        self.wait_until(url, || get(url).is_some());
        self
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<_> = log.lines().collect();
            let tail = lines[lines.len().saturating_sub(30)..].join("\n");
            eprintln!("--- the last output of process {} ---\n{tail}", self.id());
        }
    }
}
