//! Servers and credentials other than a plain Prometheus, through the binary.

mod clouds;

use serde_json::{Value, json};

use crate::support::{Folder, Run, loadcast_command};

/// `check --online` of one query against `source`. The environment holds `variables` alone, and
/// Amazon's chain is told to ask no metadata service.
fn check(source: Value, variables: &[(&str, &str)]) -> Run {
    let folder = Folder::default();
    let class = json!({"name": "all", "throughput": "vector(7) + vector(0)"});
    let config = json!({
        "sources": {"main": {"prometheus": source}},
        "systems": [{"name": "app", "classes": [class]}],
    });
    let path = folder.write("loadcast.yaml", config.to_string());
    Run::of(
        loadcast_command()
            .args([
                "--log-level",
                "trace",
                "check",
                "--online",
                "--config",
                &path,
            ])
            .env_clear()
            .envs([
                ("HOME", folder.path("")),
                ("AWS_EC2_METADATA_DISABLED", "true".into()),
            ])
            .envs(variables.iter().copied()),
    )
}
