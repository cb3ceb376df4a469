//! pgbench.

use crate::observations::Load;
use crate::source::load_test::printed::{self, Printed};
use crate::source::load_test::runs::{Format, Run, Setting};

pub const PRINTED: Format = Format {
    name: "pgbench's output",
    advice: "run pgbench at each of several `-c`, as in \
        `for c in 1 2 4 8 16 32; do pgbench -c $c -T 30; done > runs.txt`",
    recognises: |head| head.contains("number of clients:") || head.contains("pgbench ("),
    read: |stream| {
        let has_type = stream.head().contains("transaction type:");
        printed::read(
            stream,
            if has_type {
                "transaction type:"
            } else {
                "number of clients:"
            },
            run,
        )
    },
};

fn run(printed: &Printed) -> Option<Run> {
    // Old versions print a rate with and without the time to connect. Failures are in neither.
    let rate = printed
        .number_before(" (excluding connections")
        .or(printed.number("tps ="))?;
    let setting = match printed.text.contains("rate limit schedule lag") {
        true => Setting::Known(Load::Rate(printed.flag(&["--rate", "-R"]).unwrap_or(rate))),
        false => Setting::users(printed.number("number of clients:")),
    };
    let failed = printed.after("number of failed transactions:");
    let failed = failed.and_then(|line| printed::number(line.split_once('(')?.1));
    let run = Run {
        failed: failed.map(|percent| (percent / 100.0).min(1.0)),
        ..Run::new(setting, rate, printed.duration("latency average"), None)
    };
    let run = run.labelled("type", printed.after("transaction type:"));
    let run = run.labelled("scale", printed.after("scaling factor:"));
    Some(run.labelled("mode", printed.after("query mode:")))
}
