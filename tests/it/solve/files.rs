//! The formats of model files, and what is said of a faulty one.

use super::{example, number, solve, solve_json};
use crate::support::{assert_near, loadcast};

const SECTION_6_1: &str = "
classes:
  - {name: c1, users: 2, think_time: 72.447}
  - {name: c2, users: 2, think_time: 14.302}
  - {name: c3, users: 1, think_time: 61.304}
stations:
  - {name: s1, demand: {c1: 0.441, c2: 2.968, c3: 3.375}}
  - {name: s2, demand: {c1: 5.176, c2: 16.907, c3: 8.480}}";

fn with_station(keys: &str) -> String {
    format!("classes: [{{name: web, users: 5, think_time: 1}}]\nstations: [{{name: db, {keys}}}]")
}

fn with_class(keys: &str) -> String {
    format!("classes: [{{name: web, {keys}}}]\nstations: [{{name: db, demand: 1}}]")
}

#[test]
fn the_text_format_holds_several_models_with_demands_either_way_round() {
    let expected = &solve_json(SECTION_6_1, &[])["stations"];
    let list = solve_json(example("cherreddi.txt"), &[]);
    let ids = list
        .as_array()
        .unwrap()
        .iter()
        .map(|it| number(it, "/model"));
    assert_eq!(ids.collect::<Vec<_>>(), [11.0, 1.0, 2.0]);
    assert_eq!(&list[0]["stations"], expected);

    let by_server = "11\n3 2\n2 2 1\n72.447 14.302 61.304\n\
                     0.441 2.968 3.375 # s1\n5.176\t16.907 8.480\nEND\nanything at all";
    assert_eq!(&solve_json(by_server, &[])["stations"], expected);
}

#[test]
fn a_square_of_demands_has_a_line_for_each_class() {
    let solution = solve_json("1\n2 2\n1 0\n0 0\n1 2\n30 40\n", &[]);
    assert_near(number(&solution, "/classes/c1/response_time"), 3.0, 1e-12);
}

#[test]
fn a_file_saved_on_windows_reads_the_same() {
    for model in [example("cherreddi.txt"), example("shop.yaml")] {
        let text = format!("\u{feff}{}", model.replace('\n', "\r\n"));
        let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(solve_json(utf16, &[]), solve_json(model, &[]));
    }
}

#[test]
fn one_station_can_be_written_in_several_ways() {
    let expected = solve_json(with_station("demand: 0.5, servers: 2"), &[]);
    for keys in [
        "demand: 500ms, speedup: [1, 2]",
        "demand: {web: '0.5'}, servers: 2, kind: queue",
        "service_time: 125ms, visits: {web: 4}, servers: 2, scv: 1",
    ] {
        assert_eq!(solve_json(with_station(keys), &[]), expected, "{keys}");
    }
}

#[test]
fn independent_servers_with_a_user_each_never_queue() {
    let keys = "demand: 0.5, servers: 5, scv: 16, independent_servers: true";
    let solution = solve_json(with_station(keys), &[]);
    assert_near(number(&solution, "/classes/web/response_time"), 0.5, 1e-12);
}

#[test]
fn idle_classes_and_unvisited_stations_are_valid() {
    let model = "
classes: [{name: idle, users: 0}, {name: busy, users: 3, think_time: 0}]
stations: [{name: cpu, demand: 2}, {name: archive, demand: {idle: 5}}]";
    let solution = solve_json(model, &[]);
    assert_near(number(&solution, "/classes/busy/throughput"), 0.5, 1e-12);
    assert_eq!(number(&solution, "/classes/idle/throughput"), 0.0);
    assert_eq!(number(&solution, "/stations/archive/utilization"), 0.0);
}

#[test]
fn a_fault_is_named_by_its_field() {
    for (model, field, reason) in [
        (with_station("demand: -1"), "demand", "zero"),
        (with_station("demand: .nan"), "demand", "line 2"),
        (with_station("servers: 2"), "stations.db", "needs `demand`"),
        (with_station("demand: 1, servers: "), "servers", "a number"),
        (
            with_station("demand: 1, servers: 0"),
            "db.servers",
            "at least",
        ),
        (
            with_station("demand: 1, servers: 1e6"),
            "db.servers",
            "100000",
        ),
        (
            with_station("demand: 1, sevrers: 2"),
            "line 2",
            "`servers`?",
        ),
        (with_station("demand: {wbe: 1}"), "`wbe`", "`web`"),
        (with_station("demand: 1, visits: 2"), "db", "`service_time`"),
        (
            with_station("demand: 1, speedup: []"),
            "db.speedup",
            "one value",
        ),
        (with_station("demand: 1, skewness: 3"), "skewness", "`scv`"),
        (
            with_station("demand: 1, scv: 4, autocorrelation: 0.4"),
            "db.autocorrelation",
            "below 0.3750",
        ),
        (
            with_station("demand: 1, servers: 2, dispersion: 9, independent_servers: true"),
            "db.independent_servers",
            "no autocorrelation",
        ),
        (
            with_station("demand: 1, speedup: [1, 2], independent_servers: true"),
            "db.independent_servers",
            "needs `servers`",
        ),
        (with_class("users: 2.5"), "users", "whole number"),
        (with_class("users: 1e12"), "users", "10000000"),
        (with_class("think_time: 1"), "classes.web", "needs `users`"),
        (with_class("users: 1, arrival_rate: 1"), "web", "keep one"),
        ("7\n1 2\n3\n0\n1 x".into(), "model 7: line 5", "`x`"),
        ("7\n2 3\n3\n".into(), "line 3", "expected 2 numbers"),
        ("7\n1 2\n3\n0\nEND".into(), "model 7", "before the demands"),
        (String::new(), "model", "empty"),
    ] {
        solve(model, &[]).exits(2).says(field).says(reason);
    }
    loadcast(&["solve", "absent.yaml"])
        .exits(2)
        .says("absent.yaml");
}
