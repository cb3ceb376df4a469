//! sysbench.

use crate::observations::Load;
use crate::source::load_test::printed::{self, Printed};
use crate::source::load_test::runs::{Format, Run, Setting};

pub const PRINTED: Format = Format {
    name: "sysbench's output",
    advice: "run sysbench at each of several `--threads`, as in \
        `for n in 1 2 4 8 16 32; do sysbench TEST --threads=$n run; done > runs.txt`",
    recognises: |head| {
        let marks = [
            "Running the test with following options",
            "General statistics:",
            "Threads fairness:",
        ];
        head.contains("Number of threads:") && marks.iter().any(|mark| head.contains(mark))
    },
    read: |stream| printed::read(stream, "Number of threads:", run),
};

fn run(printed: &Printed) -> Option<Run> {
    // An event is a transaction. Queries a second are many times more.
    let transactions = || printed::number(printed.after("transactions:")?.split_once('(')?.1);
    let events = || {
        let seconds = printed
            .duration("total time:")
            .or(printed.duration("time elapsed:"))?;
        Some(printed.number("total number of events:")? / seconds)
    };
    let rate = transactions().or_else(events)?;
    // The mean has two decimals of a millisecond, which is too few for quick events.
    let exact =
        || Some(printed.number(" sum:")? / printed.number("total number of events:")? / 1e3);
    // Before version 1.0 the unit follows the figure.
    let mean = || {
        printed
            .duration(" avg:")
            .or(printed.number(" avg:").map(|mean| mean / 1e3))
    };
    let setting = match printed.number("Target transaction rate:") {
        Some(offered) => Setting::Known(Load::Rate(offered)),
        None => Setting::users(printed.number("Number of threads:")),
    };
    Some(Run::new(setting, rate, exact().or_else(mean), None))
}
