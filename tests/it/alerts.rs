//! The alerts: their own cases, their runbook, and their queries on real daemons' gauges.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::deploy::{read, yaml};
use crate::grafana::fleet::{COMPLETE, FAILED, Fleet};
use crate::support::{program, repository, succeed};

const RULES: &str = "deploy/prometheus/alerts.yaml";
const CASES: [&str; 2] = [
    "deploy/prometheus/capacity_test.yaml",
    "deploy/prometheus/health_test.yaml",
];

/// The items of the list `inner` in every item of a file's list `outer`.
fn items(file: &str, outer: &str, inner: &str) -> Vec<Value> {
    let file = yaml(file);
    let groups = file[outer].as_array().unwrap().iter();
    groups
        .flat_map(|group| group[inner].as_array().unwrap().clone())
        .collect()
}

#[test]
fn promtool_accepts_the_rules_and_their_cases_pass() {
    let check = ["check", "rules", "--lint-fatal"];
    succeed(program("promtool").args(check).arg(repository(RULES)));
    let cases = CASES.map(repository);
    succeed(program("promtool").args(["test", "rules"]).args(cases));
}

#[test]
fn every_alert_has_a_runbook_section_and_cases_both_ways() {
    let cases = CASES.map(|file| items(file, "tests", "alert_rule_test"));
    let mut names = Vec::new();
    for rule in items(RULES, "groups", "rules") {
        let name = rule["alert"].as_str().unwrap().to_owned();
        let own = cases
            .iter()
            .flatten()
            .filter(|case| case["alertname"] == name);
        let quiet = own.map(|case| case["exp_alerts"].as_array().unwrap().is_empty());
        assert_eq!(quiet.collect::<BTreeSet<_>>().len(), 2, "{name}");
        let link = format!("docs/runbook.md#{}", name.to_lowercase());
        assert_eq!(rule["annotations"]["runbook"], link);
        names.push(name);
    }
    let runbook = read("docs/runbook.md");
    let sections = runbook.lines().filter_map(|line| line.strip_prefix("### "));
    assert_eq!(sections.collect::<Vec<_>>(), names);
}

#[test]
fn the_prometheus_rule_is_the_plain_file() {
    let resource = yaml("deploy/kubernetes/monitoring/prometheusrule.yaml");
    assert!(
        resource["spec"] == yaml(RULES),
        "run deploy/kubernetes/monitoring/update-rule"
    );
}

/// The cases make up their series. This shows that the joins fit the labels of real ones.
#[test]
fn the_alerts_and_the_autoscaler_read_real_gauges() {
    let fleet = Fleet::start();
    let rules = items(RULES, "groups", "rules");
    let query = |name: &str| {
        let rule = rules.iter().find(|rule| rule["alert"] == name).unwrap();
        rule["expr"].as_str().unwrap().to_owned()
    };
    let systems = |query: String| {
        let found = fleet.prometheus.query(&query, None);
        let name = |series: &Value| series["metric"]["system"].as_str().unwrap().to_owned();
        let mut names: Vec<_> = found.iter().map(name).collect();
        names.sort();
        names
    };
    for (alert, expected) in [
        ("LoadcastSaturationWithin7Days", &[][..]),
        ("LoadcastLowHeadroom", &[]),
        ("LoadcastResourceFullWithin3Days", &[]),
        ("LoadcastResourceFullWithin30Days", &[COMPLETE]),
        ("LoadcastResourceNearlyFull", &[]),
        ("LoadcastObjectiveUnreachable", &["strict"]),
        ("LoadcastModelUntrustworthy", &[FAILED, "constant"]),
        ("LoadcastModelStale", &[]),
        ("LoadcastDown", &[]),
        ("LoadcastAbsent", &[]),
    ] {
        assert_eq!(systems(query(alert)), expected, "{alert}");
    }
    // Twice the load breaks both objectives, and every load breaks the strict one.
    assert_eq!(
        systems(query("LoadcastScenarioBreaksObjective")),
        ["level", COMPLETE, "strict", "strict", "strict"]
    );
    // With the threshold or the day moved, since these daemons are new and their systems sound.
    for (alert, from, to) in [
        ("LoadcastSaturationWithin30Days", "< 30 *", "< 60 *"),
        ("LoadcastLowHeadroom", "< 0.2", "< 1"),
        ("LoadcastDemandRegression", "- 1 > 0.2", "> 0"),
    ] {
        let found = systems(query(alert).replace(from, to).replace(" offset 1d", ""));
        let own = found.iter().filter(|system| *system == COMPLETE);
        assert_eq!(own.count(), 1, "{alert}");
    }
}
