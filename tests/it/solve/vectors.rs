//! Models with known answers. Each case in `tests/data/vectors` names its source.

use serde_json::Value;

use super::{number, read, solve_json};

fn cases(file: &str) -> Vec<Value> {
    let text = read(&format!("tests/data/vectors/{file}.json"));
    let cases: Vec<Value> = serde_json::from_str(&text).unwrap();
    assert!(!cases.is_empty());
    cases
}

fn solved(case: &Value, method: &str) -> Value {
    let solution = solve_json(case["model"].to_string(), &["--method", method]);
    assert_eq!(solution["converged"], true, "{}", case["name"]);
    solution
}

/// Every number in `expected` has its like at the same path in `found`.
fn assert_holds(found: &Value, expected: &Value, tolerance: f64, path: &str) {
    if let Some(fields) = expected.as_object() {
        for (key, expected) in fields {
            assert_holds(&found[key], expected, tolerance, &format!("{path}.{key}"));
        }
        return;
    }
    let right = expected.as_f64().unwrap();
    let near = |found: f64| (found - right).abs() <= tolerance * right.abs();
    assert!(
        found.as_f64().is_some_and(near),
        "{path}: found {found}, expected {right}"
    );
}

fn assert_file_matches(file: &str) {
    for case in cases(file) {
        let solution = solved(&case, case["method"].as_str().unwrap());
        let (tolerance, name) = (number(&case, "/tolerance"), case["name"].to_string());
        assert_holds(&solution, &case["expect"], tolerance, &name);
    }
}

#[test]
fn the_textbooks_examples_match() {
    assert_file_matches("textbook");
}

#[test]
fn open_closed_and_mixed_networks_match_octave() {
    assert_file_matches("exact");
}

#[test]
fn open_and_mixed_traffic_at_a_variable_station_match_its_markov_chain() {
    assert_file_matches("variability_open");
}

#[test]
fn load_dependent_networks_match() {
    assert_file_matches("load_dependent");
}

#[test]
fn each_approximation_reaches_its_fixed_point() {
    assert_file_matches("approximate");
}

#[test]
fn each_method_for_variable_service_gives_its_own_answer() {
    for case in cases("variability") {
        for (method, expected) in case["methods"].as_object().unwrap() {
            let path = format!("{} by {method}", case["name"]);
            let solution = solved(&case, method);
            assert_holds(&solution["classes"]["c0"], expected, 1e-6, &path);
        }
    }
}

#[test]
fn the_bracket_holds_the_exact_chains_throughput() {
    for case in cases("variability") {
        let exact = number(&case, "/expect/classes/c0/throughput");
        let solution = solved(&case, "map-amva");
        let low = number(&solution, "/classes/c0/throughput_low") * (1.0 - 1e-9);
        let high = number(&solution, "/classes/c0/throughput_high") * (1.0 + 1e-9);
        assert!((low..=high).contains(&exact), "{}", case["name"]);
    }
}

#[test]
fn auto_is_within_two_per_cent_of_the_exact_chain_on_average() {
    let mut errors = Vec::new();
    for case in cases("variability") {
        let solution = solved(&case, "auto");
        if solution["exact"] == true {
            assert_holds(&solution, &case["expect"], 1e-6, &case["name"].to_string());
        }
        let time = |of: &Value| number(of, "/classes/c0/response_time");
        errors.push((time(&solution) / time(&case["expect"]) - 1.0).abs());
    }
    let mean = errors.iter().sum::<f64>() / errors.len() as f64;
    assert!(mean < 0.02, "{errors:?}");
}
