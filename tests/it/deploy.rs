//! The files in deploy/ agree with the binary and with each other. `.ci/deploy/check` holds them
//! against their schemas.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use regex::Regex;
use serde_json::{Value, json};

use crate::support::{
    Folder, Process, free_address, get, loadcast, loadcast_command, program, repository, succeed,
};

pub fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(repository("").join(path)).unwrap()
}

pub fn yaml(path: &str) -> Value {
    serde_yaml::from_str(&read(path)).unwrap()
}

/// The file at `path`, or every file below it.
fn files(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries
            .flat_map(|entry| files(entry.unwrap().path()))
            .collect(),
        Err(_) => vec![path],
    }
}

fn strings(list: &Value) -> Vec<String> {
    serde_json::from_value(list.clone()).unwrap()
}

/// Starts the binary with a deployment's arguments, moved to a test's folder and a loopback port.
fn start(arguments: &[String], folder: &Folder) -> (Process, String) {
    let address = free_address();
    let config = json!({
        "listen": address,
        "sources": {"file": {"csv": {"path": "history.csv"}}},
        "systems": [{"name": "shop", "classes": [{"name": "web", "throughput": "x"}]}],
    });
    let config = folder.write("loadcast.yaml", config.to_string());
    folder.write("history.csv", "time,x\n1767571200,1\n1767571260,2\n");
    let moved = arguments.iter().map(|argument| {
        argument
            .replace("/etc/loadcast/loadcast.yaml", &config)
            .replace("/var/lib/loadcast", &folder.path("state"))
            .replace("=:21937", &format!("={address}"))
            .replace("$(POD_INDEX)", "0")
    });
    let url = format!("http://{address}");
    let process = Process::start(loadcast_command().args(moved));
    (process.serving(&format!("{url}/-/ready")), url)
}

#[test]
fn every_gauge_that_is_named_exists() {
    // Unit tests keep this page true.
    let manual = read("docs/metrics.md");
    let gauge = Regex::new(r"\bloadcast_\w+").unwrap();
    let pages = [
        "docs/dashboards.md",
        "docs/deployment.md",
        "docs/runbook.md",
    ];
    let places = ["deploy", "grafana"].into_iter().chain(pages);
    for file in places.map(repository).flat_map(files) {
        for name in gauge.find_iter(&read(&file)).map(|found| found.as_str()) {
            let listed = manual.contains(&format!("| `{name}` |"));
            assert!(listed, "{name} in {}", file.display());
        }
    }
}

#[test]
fn the_configs_are_valid() {
    let mut configs = files(repository("deploy"));
    configs.retain(|file| file.ends_with("loadcast.yaml"));
    assert!(!configs.is_empty());
    for config in configs {
        loadcast(&["check", "--config", config.to_str().unwrap()])
            .exits(0)
            .never_says("warning");
    }
}

#[test]
fn the_pods_start_and_answer_their_probes() {
    for workload in ["single/deployment", "sharded/statefulset"] {
        let workload = yaml(&format!("deploy/kubernetes/{workload}.yaml"));
        let container = &workload["spec"]["template"]["spec"]["containers"][0];
        let folder = Folder::default();
        let (_daemon, url) = start(&strings(&container["args"]), &folder);
        for probe in ["startupProbe", "livenessProbe", "readinessProbe"] {
            let path = container[probe]["httpGet"]["path"].as_str().unwrap();
            assert!(get(&format!("{url}{path}")).is_some(), "{probe}");
        }
    }
}

#[test]
fn there_are_as_many_shards_as_replicas() {
    let spec = &yaml("deploy/kubernetes/sharded/statefulset.yaml")["spec"];
    let arguments = strings(&spec["template"]["spec"]["containers"][0]["args"]);
    assert!(arguments.contains(&format!("--shard=$(POD_INDEX)/{}", spec["replicas"])));
}

#[test]
fn the_commands_of_the_image_and_the_unit_start() {
    let line = |file: &str, start: &str| {
        let text = read(file);
        let rest = text.lines().find_map(|line| line.strip_prefix(start));
        rest.unwrap().to_owned()
    };
    let image: Vec<String> = serde_json::from_str(&line("deploy/Dockerfile", "CMD ")).unwrap();
    let unit = line("deploy/systemd/loadcast.service", "ExecStart=");
    let unit = unit.split(' ').skip(1).map(str::to_owned).collect();
    for arguments in [image, unit] {
        let folder = Folder::default();
        let _daemon = start(&arguments, &folder);
        assert!(Path::new(&folder.path("state")).is_dir());
    }
}

#[test]
fn the_compose_stack_has_its_files_and_its_demo_starts() {
    let services = &yaml("deploy/compose/compose.yaml")["services"];
    let folder = Folder::default();
    for service in ["prometheus", "grafana"] {
        for volume in strings(&services[service]["volumes"]) {
            let parts: Vec<_> = volume.split(':').collect();
            let source = repository("deploy/compose").join(parts[0]);
            assert!(source.exists(), "{volume}");
            if let Some(name) = parts[1].strip_prefix("/etc/prometheus/") {
                folder.write(name, read(source));
            }
        }
    }
    let config = folder.path("prometheus.yml");
    succeed(program("promtool").args(["check", "config", &config]));

    let provider = &yaml("grafana/provisioning/dashboards/loadcast.yaml")["providers"][0];
    let path = provider["options"]["path"].as_str().unwrap();
    let mount = format!("../../grafana/dashboards:{path}:ro");
    assert!(strings(&services["grafana"]["volumes"]).contains(&mount));

    let (_demo, url) = start(&strings(&services["loadcast"]["command"]), &folder);
    let gauges = get(&format!("{url}/metrics")).unwrap();
    assert!(gauges.contains("loadcast_model_ok{system=\"demo\"}"));
}

#[test]
fn the_image_is_sent_all_that_the_build_reads() {
    let (context, ignore) = (Folder::default(), read(".dockerignore"));
    let copy =
        |file: &Path| Path::new(&context.path("")).join(file.strip_prefix(repository("")).unwrap());
    let allowed = ignore.lines().filter_map(|line| line.strip_prefix('!'));
    for file in allowed.map(repository).flat_map(files) {
        fs::create_dir_all(copy(&file).parent().unwrap()).unwrap();
        fs::copy(&file, copy(&file)).unwrap();
    }
    let metadata = ["metadata", "--no-deps", "--offline", "--format-version=1"];
    succeed(
        Command::new(env!("CARGO"))
            .args(metadata)
            .current_dir(context.path("")),
    );

    let include = Regex::new(r#"include_(?:str|bytes)!\(\s*"([^"]+)""#).unwrap();
    let mut sources = files(context.path("src").into());
    sources.retain(|file| file.extension().is_some_and(|kind| kind == "rs"));
    sources.retain(|file| {
        !file
            .iter()
            .any(|part| part == "tests" || part == "tests.rs")
    });
    for source in sources {
        let text = read(&source);
        let outside_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for found in include.captures_iter(outside_tests) {
            let present = source.with_file_name(&found[1]).exists();
            assert!(present, ".dockerignore keeps out {}", &found[1]);
        }
    }
}
