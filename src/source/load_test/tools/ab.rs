//! ApacheBench.

use crate::source::load_test::printed::{self, Printed};
use crate::source::load_test::runs::{Format, Run, Runs, Setting};

const ADVICE: &str = "run ab at each of several `-c`, and give what it prints, as in \
    `for c in 1 2 4 8 16 32; do ab -c $c -t 30 URL; done > runs.txt`";

pub const PRINTED: Format = Format {
    name: "ab's output",
    advice: ADVICE,
    recognises: |head| head.contains("This is ApacheBench") || head.contains("Concurrency Level:"),
    read: |stream| {
        // A script may have kept only some of the lines.
        let starts = [
            "This is ApacheBench",
            "Document Path:",
            "Concurrency Level:",
        ];
        let start = starts
            .into_iter()
            .find(|start| stream.head().contains(start));
        printed::read(stream, start.unwrap_or(starts[2]), run)
    },
};

/// What `-g` and `-e` write.
pub const TIMES: Format = Format {
    name: "ab's list of response times",
    advice: ADVICE,
    recognises: |head| {
        head.starts_with("starttime seconds ctime") || head.starts_with("Percentage served")
    },
    read: |_| Ok(Runs::default()),
};

fn run(printed: &Printed) -> Option<Run> {
    let count = |label| printed.number(label).unwrap_or(0.0);
    // ab counts as failed each body whose length differs from the first, as any dynamic page's does.
    let broken = count("Failed requests:") - count(", Length:");
    let failures = broken.max(count("Non-2xx responses:"));
    let run = Run::new(
        Setting::users(printed.number("Concurrency Level:")),
        printed.number("Requests per second:")?,
        // The second such line is divided by the concurrency.
        printed.duration("Time per request:"),
        printed
            .number("Complete requests:")
            .map(|all| failures / all),
    );
    let run = run.labelled("host", printed.after("Server Hostname:"));
    let run = run.labelled("port", printed.after("Server Port:"));
    Some(run.labelled("path", printed.after("Document Path:")))
}
