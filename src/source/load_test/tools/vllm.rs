//! `vllm bench serve`. Its tokens a second and its times per token are not of requests.

use crate::observations::Load;
use crate::source::load_test::printed::{self, Printed};
use crate::source::load_test::runs::{Format, Run, Setting};

pub const PRINTED: Format = Format {
    name: "vLLM's benchmark",
    advice: "run it at each of several `--max-concurrency`, with `--percentile-metrics e2el`",
    recognises: |head| head.contains("Serving Benchmark Result"),
    read: |stream| printed::read(stream, "Serving Benchmark Result", run),
};

fn run(printed: &Printed) -> Option<Run> {
    let good = printed.number("Successful requests:")?;
    let failed = printed.number("Failed requests:").unwrap_or(0.0);
    let setting = match printed.number("Request rate configured (RPS):") {
        Some(rate) => Setting::Known(Load::Rate(rate)),
        None => Setting::users(printed.number("Maximum request concurrency:")),
    };
    Some(Run::new(
        setting,
        // The printed throughput has only two decimals.
        (good + failed) / printed.number("Benchmark duration (s):")?,
        printed.number("Mean E2EL (ms):").map(|mean| mean / 1e3),
        Some(failed / (good + failed)),
    ))
}
