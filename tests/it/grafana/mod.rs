//! The dashboards' queries, against a real Prometheus that scrapes real daemons.

pub mod fleet;

use std::collections::BTreeSet;

use serde_json::Value;

use self::fleet::{COMPLETE, FAILED, Fleet, PARTIAL};
use crate::support::{Prometheus, assert_near, http, repository};

struct Dashboard(Value);

impl Dashboard {
    fn read(name: &str) -> Self {
        let text = std::fs::read_to_string(repository(&format!("grafana/dashboards/{name}.json")));
        Self(serde_json::from_str(&text.unwrap()).unwrap())
    }

    /// All but the rows.
    fn panels(&self) -> impl Iterator<Item = &Value> {
        list(&self.0["panels"]).filter(|panel| panel["type"] != "row")
    }

    /// Every query, after its panel's title and its own letter, as in `Headroom/A`.
    fn queries(&self) -> impl Iterator<Item = (String, &str)> {
        self.panels().flat_map(|panel| {
            list(&panel["targets"]).map(|target| {
                let name = format!("{}/{}", text(&panel["title"]), text(&target["refId"]));
                (name, text(&target["expr"]))
            })
        })
    }

    fn values(&self, prometheus: &Prometheus, name: &str, system: &str) -> Vec<f64> {
        let (_, query) = self.queries().find(|(own, _)| own == name).unwrap();
        values(prometheus, query, system)
    }
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().unwrap().iter()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn values(prometheus: &Prometheus, query: &str, system: &str) -> Vec<f64> {
    let series = prometheus.query(&query.replace("$system", system), None);
    let value = |series: &Value| text(&series["value"][1]).parse().unwrap();
    series.iter().map(value).collect()
}

#[test]
fn every_query_answers_for_every_kind_of_system() {
    let fleet = Fleet::start();
    let prometheus = &fleet.prometheus;
    let (overview, detail) = (Dashboard::read("fleet"), Dashboard::read("system"));

    let mut faults = Vec::new();
    for (name, query) in overview.queries().chain(detail.queries()) {
        // A fallback must not hide a query that never works.
        let figures = values(prometheus, query, COMPLETE);
        if !figures.iter().any(|figure| figure.abs() < 1e9) {
            faults.push(format!("{name} has no figure for {COMPLETE}"));
        }
        for system in PARTIAL {
            if values(prometheus, query, system).is_empty() {
                faults.push(format!("{name} is empty for {system}"));
            }
        }
    }
    for (name, query) in overview.queries() {
        if values(prometheus, query, ".*").is_empty() {
            faults.push(format!("{name} is empty for the whole fleet"));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");

    for dashboard in [&overview, &detail] {
        the_variable_lists_every_system(dashboard, prometheus);
    }
    the_figures_are_right(&overview, &detail, prometheus);
    what_is_missing_is_no_number(&detail, prometheus);
}

fn the_variable_lists_every_system(dashboard: &Dashboard, prometheus: &Prometheus) {
    let variables = list(&dashboard.0["templating"]["list"]);
    let queried: Vec<_> = variables.filter(|own| own["type"] == "query").collect();
    assert_eq!(queried.len(), 1);
    let call = text(&queried[0]["query"]).strip_prefix("label_values(");
    let (series, label) = call
        .unwrap()
        .trim_end_matches(')')
        .split_once(", ")
        .unwrap();
    let request = http().get(format!("{}/api/v1/label/{label}/values", prometheus.url));
    let answer = request.query(&[("match[]", series)]).send().unwrap();
    let answer: Value = answer.json().unwrap();
    assert_eq!(
        list(&answer["data"]).map(text).collect::<BTreeSet<_>>(),
        PARTIAL.into_iter().chain([COMPLETE, FAILED]).collect()
    );
}

/// Each once, though two replicas serve it.
fn the_figures_are_right(overview: &Dashboard, detail: &Dashboard, prometheus: &Prometheus) {
    assert_eq!(overview.values(prometheus, "Systems/A", ".*"), [8.0]);
    assert_eq!(detail.values(prometheus, "Model/A", COMPLETE), [2.0]);
    assert_eq!(detail.values(prometheus, "Model/A", FAILED), [0.0]);
    // Peaks of 234 a second that grow by 3 a day reach 80 % of 400 in 28.7 days.
    for (name, expected, tolerance) in [
        ("Ceiling/B", 400.0, 0.02),
        ("Safe load/B", 320.0, 0.02),
        ("Time to saturation/A", 28.7, 0.25),
        ("Time to full/A", 20.0, 0.02),
        ("First limit/A", 20.0, 0.02),
        ("Resources in use/A", 0.8, 0.02),
    ] {
        let figures = detail.values(prometheus, name, COMPLETE);
        assert_eq!(figures.len(), 1, "{name}");
        assert_near(figures[0], expected, tolerance);
    }
}

fn what_is_missing_is_no_number(detail: &Dashboard, prometheus: &Prometheus) {
    for (name, system) in [
        ("Safe users/B", "arrivals"),
        ("Response time at today's load/A", "arrivals"),
        ("Mean response time/E", "level"),
        ("Backtest error/A", "constant"),
        ("Ceiling/B", "unbent"),
        ("Headroom/A", "strict"),
        ("Headroom/A", FAILED),
    ] {
        let figures = detail.values(prometheus, name, system);
        let none = !figures.is_empty() && figures.iter().all(|figure| figure.is_nan());
        assert!(none, "{name} of {system} is {figures:?}");
    }
    let mut panels = detail.panels();
    let panel = panels.find(|panel| panel["title"] == "Time to saturation");
    let words = &panel.unwrap()["fieldConfig"]["defaults"]["mappings"][0]["options"];
    for (system, expected) in [
        ("level", "not growing"),
        ("arrivals", "too little history"),
        (FAILED, "unknown"),
    ] {
        let code = detail.values(prometheus, "Time to saturation/A", system)[0];
        assert_eq!(words[code.to_string()]["text"], expected, "{system}");
    }
}

#[test]
fn panels_follow_the_data_source_variable_and_do_not_overlap() {
    for dashboard in ["fleet", "system"].map(Dashboard::read) {
        for panel in dashboard.panels() {
            assert_eq!(panel["datasource"]["uid"], "${datasource}");
        }
        let (mut ids, mut cells) = (BTreeSet::new(), BTreeSet::new());
        for panel in list(&dashboard.0["panels"]) {
            assert!(ids.insert(panel["id"].as_u64().unwrap()));
            let [x, y, w, h] =
                ["x", "y", "w", "h"].map(|key| panel["gridPos"][key].as_u64().unwrap());
            for cell in (x..x + w).flat_map(|x| (y..y + h).map(move |y| (x, y))) {
                assert!(cell.0 < 24 && cells.insert(cell), "{}", panel["title"]);
            }
        }
    }
}
