//! The flags, the outputs and the exit codes.

use serde_json::Value;

use super::{example, number, solve, solve_json};
use crate::support::assert_near;

/// One user alone takes 3 s. With two, X = 3/7, R = 14/3 and the queues are 4/7 and 10/7.
const TWO_USERS: &str = "
classes: [{name: web, users: 2}]
stations: [{name: cpu, demand: 1}, {name: db, demand: 2}]";

const TWO_CLASSES: &str = "
classes: [{name: a, users: 30, think_time: 1}, {name: b, users: 10}, {name: c, arrival_rate: 1}]
stations: [{name: cpu, demand: 10ms}]";

#[test]
fn the_table_gives_the_answer_and_the_bottleneck() {
    solve(example("three-tiers.yaml"), &[])
        .exits(0)
        .says("Method: exact")
        .says("317/s")
        .says("246 ms")
        .says("Busiest station: app, at 99.1 %.");
}

#[test]
fn the_shipped_examples_give_their_published_answers() {
    for (file, class, response_time, tolerance) in [
        ("jain-file-server.yaml", "requests", 1.406, 1e-3),
        ("jain-timesharing.yaml", "terminals", 56.016, 1e-4),
        ("eager-two-queues.yaml", "customers", 302.4, 2e-3),
        ("casale-tpcw.yaml", "browsers", 0.0494, 0.02),
        ("three-tiers.yaml", "browse", 0.245695, 1e-5),
    ] {
        let solution = solve_json(example(file), &[]);
        let found = number(&solution["classes"][class], "/response_time");
        assert_near(found, response_time, tolerance);
    }
    assert_eq!(solve_json(example("shop.yaml"), &[])["exact"], true);
}

#[test]
fn a_range_gives_each_population_in_order() {
    let list = solve_json(TWO_USERS, &["--users", "0..2"]);
    assert_eq!(list.as_array().unwrap().len(), 3);
    for (users, throughput) in [0.0, 1.0 / 3.0, 3.0 / 7.0].into_iter().enumerate() {
        assert_eq!(list[users]["classes"]["web"]["users"], users);
        let found = number(&list[users], "/classes/web/throughput");
        assert_near(found, throughput, 1e-12);
    }
}

#[test]
fn a_range_too_long_to_hold_back_is_still_one_document() {
    let flags = ["--users", "1..20000"];
    let list = solve_json(TWO_USERS, &flags);
    assert_eq!(list[19_999]["classes"]["web"]["users"], 20_000);
    let csv = solve(TWO_USERS, &[&flags[..], &["-o", "csv"]].concat()).exits(0);
    assert_eq!(csv.stdout.lines().count(), 20_001);
}

#[test]
fn csv_has_a_named_column_for_each_figure() {
    let run = solve(TWO_USERS, &["--output", "csv"]).exits(0);
    let rows: Vec<Vec<_>> = (run.stdout.lines().map(|row| row.split(',').collect())).collect();
    for (name, expected) in [
        ("response_time", 14.0 / 3.0),
        ("db.utilization", 6.0 / 7.0),
        ("cpu.queue_length", 4.0 / 7.0),
    ] {
        let column = rows[0].iter().position(|cell| *cell == name).unwrap();
        assert_near(rows[1][column].parse().unwrap(), expected, 1e-12);
    }
}

#[test]
fn users_are_split_by_the_files_mix_or_set_by_name() {
    for (flag, expected) in [("8", [6, 2]), ("b=3", [30, 3]), ("a=0,b=1", [0, 1])] {
        let classes = &solve_json(TWO_CLASSES, &["--users", flag])["classes"];
        assert_eq!(classes["a"]["users"], expected[0]);
        assert_eq!(classes["b"]["users"], expected[1]);
        assert_eq!(classes["c"]["users"], Value::Null);
    }
}

#[test]
fn a_comparison_measures_each_method_against_the_exact_one() {
    let list = solve_json(TWO_USERS, &["--compare"]);
    assert_eq!(list[0]["method"], "exact");
    // PAM starts from queues of 2/3 and 4/3, which is exact for two users who never think.
    let of = |method: &str| {
        let mut runs = list.as_array().unwrap().iter();
        runs.find(|run| run["method"] == method).unwrap()
    };
    assert!(number(of("pam"), "/errors/lambda_q") < 1e-12);
    // LCP's equations, Q = X D (1 + Q) with the queues adding up to 2, give 8 X² − 9 X + 2 = 0.
    let throughput = (9.0 - 17.0_f64.sqrt()) / 16.0;
    let cpu = throughput / (1.0 - throughput);
    let queues = [1.0 - cpu / (4.0 / 7.0), (2.0 - cpu) / (10.0 / 7.0) - 1.0];
    for (measure, expected) in [
        ("gamma_x", 1.0 - throughput / (3.0 / 7.0)),
        ("gamma_r", 3.0 / 7.0 / throughput - 1.0),
        ("gamma_q", (queues[0] + queues[1]) / 2.0),
        ("lambda_q", queues[0]),
    ] {
        assert_near(
            number(&of("lcp")["errors"], &format!("/{measure}")),
            expected,
            1e-8,
        );
    }
    assert!(number(of("lcp"), "/seconds") > 0.0);
    solve(TWO_USERS, &["--compare"])
        .exits(0)
        .says("Γ_X")
        .says("linearizer");
}

#[test]
fn a_comparison_with_no_exact_solution_says_so() {
    solve(example("casale-tpcw.yaml"), &["--compare"])
        .exits(0)
        .says("against `qbd`, itself approximate")
        .says("amva-decomp-bursty");
}

#[test]
fn an_approximation_says_that_it_is_one() {
    let model = example("three-tiers.yaml");
    let run = solve(&model, &["--method", "schweitzer"]).exits(0);
    assert!(run.stderr.contains("SMVA's split"), "{}", run.stderr);
    assert!(run.stdout.contains("schweitzer (approximate)"));
    assert_eq!(solve_json(&model, &["--method", "smva"])["exact"], false);
}

#[test]
fn an_overloaded_open_network_is_refused() {
    let model = "{classes: [{name: a, arrival_rate: 12}], stations: [{name: db, demand: 0.1}]}";
    let run = solve(model, &["--output", "json"]).exits(2);
    assert_eq!(run.stdout, "");
    run.says("station `db` is overloaded").says("120 %");
}

#[test]
fn a_request_that_cannot_be_met_gets_the_way_out() {
    let (bursty, open) = (
        example("casale-tpcw.yaml"),
        example("jain-file-server.yaml"),
    );
    let steady_open =
        "{classes: [{name: a, arrival_rate: 1}], stations: [{name: b, demand: 0.5, scv: 0}]}";
    for (model, flags, advice) in [
        (
            TWO_USERS,
            ["--method", "shweitzer"],
            "did you mean `schweitzer`",
        ),
        (TWO_USERS, ["--users", "9..3"], "write 3..9"),
        (TWO_USERS, ["--users", "-4"], "not a number of users"),
        (TWO_USERS, ["--users", "wbe=4"], "`web`"),
        (TWO_CLASSES, ["--method", "qbd"], "use `mix-aggregation`"),
        (TWO_CLASSES, ["--users", "c=4"], "`c` is open"),
        (&bursty, ["--method", "exact"], "use `qbd`"),
        (
            steady_open,
            ["--method", "asymptotic-bounds"],
            "use `matrix-geometric`",
        ),
        (&open, ["--users", "5"], "needs a closed class"),
    ] {
        solve(model, &flags).exits(2).says(advice);
    }
}
