//! The demo measures a real service, so this is the one test that takes its 40 seconds.

use super::scene::at;
use crate::support::{Folder, Run, assert_near, loadcast_command};

#[test]
fn the_demo_predicts_what_it_then_measures_from_any_folder() {
    let folder = Folder::default();
    let demo = Run::of(
        loadcast_command()
            .args(["demo", "--output", "json"])
            .current_dir(folder.path("")),
    )
    .exits(0)
    .json();
    let system = &demo["forecast"]["systems"][0];
    assert_eq!(system["capacity"]["bottleneck"], "database");
    assert_eq!(system["forecasts"][2]["saturated"], true);
    for check in demo["checks"].as_array().unwrap() {
        assert!(at(check, "/users") > at(system, "/today/users"));
        assert_near(
            at(check, "/predicted/throughput"),
            at(check, "/measured/throughput"),
            0.15,
        );
    }
}
