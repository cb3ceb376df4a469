//! Three recordings of real programs: nine light minutes each, then five heavier loads.

use crate::support::{Lab, RECORDINGS};
use crate::{Coverage, Row, Target, baselines, detail, error, mean, median, number};

pub fn rows() -> Vec<Row> {
    let [
        mut throughput,
        mut response_time,
        mut p95,
        mut line_throughput,
        mut line_response_time,
        mut usl_throughput,
    ] = [const { Vec::new() }; 6];
    let mut coverage = Coverage::default();
    for name in RECORDINGS {
        let (report, trials) = Lab::new(name).trials();
        detail(format_args!(
            "{name}: {} {} {} {}",
            report["status"], report["reason"], report["warnings"], report["stations"]
        ));
        let levels = report["measured"].as_array().unwrap();
        let usl = baselines::usl(
            &levels
                .iter()
                .map(|level| (number(&level["users"]), number(&level["throughput"])))
                .collect::<Vec<_>>(),
        );
        let today = &report["today"];
        for trial in trials {
            let (rate, time) = trial.measured_totals();
            let (forecast, users) = (&trial.forecast, number(&trial.forecast["users"]));
            throughput.push(error(number(&forecast["throughput"]), rate));
            response_time.push(error(number(&forecast["response_time"]), time));
            coverage.add(forecast, "response_time", time);
            line_throughput.push(error(
                number(&today["throughput"]) * users / number(&today["users"]),
                rate,
            ));
            line_response_time.push(error(number(&today["response_time"]), time));
            usl_throughput.push(error(usl(users), rate));
            let [predicted, low, high] =
                ["", "_low", "_high"].map(|end| number(&forecast[format!("response_time{end}")]));
            detail(format_args!(
                "  {users} users: {:.1} against {rate:.1} a second; {predicted:.4} ({low:.4} to {high:.4}) against {time:.4} s",
                number(&forecast["throughput"])
            ));
            for (class, measured) in trial.measured["classes"].as_object().unwrap() {
                let (predicted, measured) = (
                    number(&forecast["classes"][class]["response_time_p95"]),
                    number(&measured["p95"]),
                );
                detail(format_args!(
                    "    p95 of {class}: {predicted:.4} against {measured:.4} s"
                ));
                p95.push(error(predicted, measured));
            }
        }
    }
    let row = |measure, value, most, baselines| Row {
        data: "lab".to_owned(),
        measure,
        value,
        target: Target::AtMost(most),
        baselines,
    };
    let mut rows = vec![
        row(
            "mean throughput error",
            mean(&throughput),
            0.045,
            vec![
                ("straight line", mean(&line_throughput)),
                ("USL", mean(&usl_throughput)),
            ],
        ),
        row(
            "median response-time error",
            median(&response_time),
            0.12,
            vec![("straight line", median(&line_response_time))],
        ),
        row("median p95 error", median(&p95), 0.2, Vec::new()),
    ];
    rows.extend(coverage.rows("lab", 0.8, 2.5));
    rows
}
