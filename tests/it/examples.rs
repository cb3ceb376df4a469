//! Every example config stays valid: those in config/, and those in the README and the manual.

use std::fs;
use std::path::PathBuf;

use crate::support::{Folder, Run, loadcast, loadcast_command, repository};

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(repository(folder)).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths
        .filter(|path| path.extension().is_some_and(|own| own == extension))
        .collect()
}

/// Checks a config, with every variable that it reads set.
fn check(path: &str) -> Run {
    let text = fs::read_to_string(path).unwrap();
    let variables = text
        .split("${")
        .skip(1)
        .filter_map(|rest| rest.split_once('}'));
    let mut command = loadcast_command();
    command.envs(variables.map(|(name, _)| (name, "example")));
    Run::of(command.args(["check", "--config", path]))
}

/// A whole config from one that shows only its sources, its systems, or a system's classes.
fn completed(example: &str) -> Option<String> {
    const SOURCES: &str = "sources: {main: {prometheus: {url: 'localhost:9090'}}}\n";
    let has = |key: &str| example.lines().any(|line| line.starts_with(key));
    let as_system = || format!("systems:\n- name: a\n  {}", example.replace('\n', "\n  "));
    match (has("sources:"), has("systems:")) {
        (true, true) => Some(example.to_owned()),
        (false, true) => Some(format!("{SOURCES}{example}")),
        (true, false) => {
            let after_key = example.split_once("sources:\n")?.1;
            let source = after_key.split_once(':')?.0.trim();
            let system =
                format!("{{name: a, source: {source}, classes: [{{name: a, throughput: x}}]}}");
            Some(format!("{example}\nsystems: [{system}]"))
        }
        // A model file has classes too, but none of these keys.
        _ if has("classes:")
            && ["preset:", "throughput:"]
                .iter()
                .any(|key| example.contains(key)) =>
        {
            Some(format!("{SOURCES}{}", as_system()))
        }
        _ => None,
    }
}

#[test]
fn the_example_files_are_valid() {
    let examples = files("config/examples", "yaml");
    assert!(!examples.is_empty());
    for path in examples {
        check(path.to_str().unwrap()).exits(0).never_says("warning");
    }
    let csv = repository("config/examples/csv.yaml");
    loadcast(&["check", "--online", "--config", csv.to_str().unwrap()])
        .exits(0)
        .never_says("hint");
}

#[test]
fn the_examples_in_the_manual_are_valid() {
    let (folder, mut checked) = (Folder::default(), 0);
    for page in files("docs", "md")
        .into_iter()
        .chain([repository("README.md")])
    {
        let text = fs::read_to_string(&page).unwrap();
        let blocks = text.split("```yaml\n").skip(1);
        for config in blocks.filter_map(|rest| completed(rest.split_once("```")?.0)) {
            let run = check(&folder.write("example.yaml", &config));
            let valid = run.code == Some(0) && !run.text().contains("not PromQL");
            assert!(valid, "{}:\n{config}\n{}", page.display(), run.text());
            checked += 1;
        }
    }
    assert!(checked >= 5, "only {checked} examples were found");
}

#[test]
fn the_manual_names_every_key_and_preset() {
    let page = |name: &str| fs::read_to_string(repository(name)).unwrap();
    let manual = page("docs/config.md") + &page("docs/sources.md");
    let schema = loadcast(&["schema"]).json();
    let kinds = schema["definitions"]
        .as_object()
        .unwrap()
        .values()
        .chain([&schema]);
    for (key, _) in kinds
        .filter_map(|kind| kind["properties"].as_object())
        .flatten()
    {
        assert!(
            manual.contains(&format!("`{key}`")),
            "`{key}` is not in the manual"
        );
    }
    let (presets, manual) = (page("config/presets.yaml"), page("docs/presets.md"));
    for name in presets
        .lines()
        .filter_map(|line| line.strip_prefix("- name: "))
    {
        assert!(
            manual.contains(&format!("| `{name}` |")),
            "`{name}` is not in the manual"
        );
    }
}
