//! wrk, and wrk2, which sets a rate.

use std::cell::Cell;

use crate::input::{Error, Stream};
use crate::observations::Load;
use crate::source::load_test::printed::{self, Printed};
use crate::source::load_test::runs::{Format, Run, Runs, Setting};

pub const PRINTED: Format = Format {
    name: "wrk's output",
    advice: "run wrk at each of several `-c` (wrk2: `-R`), as in \
        `for c in 1 2 4 8 16 32; do wrk -t1 -c$c -d30s URL; done > runs.txt`",
    recognises: |head| head.contains(" threads and ") && head.contains("Thread Stats"),
    read,
};

fn read(stream: Stream) -> Result<Runs, Error> {
    let start = match stream.head().contains(" test @ ") {
        true => r"Running \S+ test @",
        false => "threads and [0-9]+ connections",
    };
    let timeouts = Cell::new(0.0);
    let runs = printed::read(stream, start, |printed| {
        timeouts.set(timeouts.get() + printed.number(", timeout").unwrap_or(0.0));
        run(printed)
    })?;
    let warning = (timeouts.get() > 0.0).then(|| {
        format!(
            "{} requests timed out, and wrk leaves those out of its latency; raise `--timeout`",
            timeouts.get()
        )
    });
    Ok(runs.with_warnings(warning))
}

fn run(printed: &Printed) -> Option<Run> {
    let rate = printed.number("Requests/sec:")?;
    let is_wrk2 =
        printed.text.contains("Thread calibration") || printed.text.contains("HdrHistogram");
    let setting = match printed.flag(&["--rate", "-R"]) {
        Some(offered) => Setting::Known(Load::Rate(offered)),
        None if is_wrk2 => Setting::Known(Load::Rate(rate)),
        None => Setting::users(connections(printed)),
    };
    let bad = printed.number("Non-2xx or 3xx responses:").unwrap_or(0.0);
    let failed = printed.number_before(" requests in ").map(|all| bad / all);
    let run = Run::new(setting, rate, printed.duration("Latency "), failed);
    Some(run.labelled("url", printed.after("test @")))
}

/// Those that ran: each thread gets the same whole number, and some may never have connected.
fn connections(printed: &Printed) -> Option<f64> {
    let threads = printed
        .number_before(" threads and ")
        .filter(|threads| *threads >= 1.0)?;
    let opened = threads * (printed.number(" threads and ")? / threads).floor();
    let refused = printed
        .number("errors: connect")
        .filter(|refused| *refused < opened);
    Some(opened - refused.unwrap_or(0.0)).filter(|connections| *connections > 0.0)
}
