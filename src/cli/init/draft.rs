//! Writes what was discovered as a short config, with comments for the person who will edit it.

use crate::config::Measure;
use crate::config::preset::{Preset, Role};
use crate::config::promql::{is_label_name, quote};
use crate::input::{excerpt, promql_duration};
use crate::source::{Discovery, Found};
use crate::units;

const SCENARIOS: &str = "forecast: {load: [1.5, 2, 3]}";
const MAX_SYSTEMS: usize = 5;
/// The commented-out stations of one preset under one system.
const MAX_SUGGESTED: usize = 2;
/// Seconds, the default first.
const STEPS: [f64; 8] = [300.0, 120.0, 60.0, 30.0, 15.0, 10.0, 5.0, 2.0];
/// The steps of history that a fit should have.
const ENOUGH_STEPS: f64 = 36.0;

pub struct Draft {
    pub text: String,
    /// What it assumes and which services it lacks, for one who never sees its comments.
    pub caveats: Vec<String>,
}

/// `discovery` has at least one class or resource.
pub fn config(source_keys: &[String], discovery: &Discovery) -> Draft {
    let mut lines = vec![
        "# Written by `loadcast init`. Try it with `loadcast forecast --config FILE`.".to_owned(),
        "sources:\n  main:\n    prometheus:".to_owned(),
    ];
    lines.extend(source_keys.iter().map(|key| format!("      {key}")));
    lines.push("systems:".to_owned());

    let (mut used, mut names, mut caveats) = (Vec::new(), Vec::new(), Vec::new());
    let mut add = |name: &str, body: Vec<String>| {
        lines.push(format!(
            "  - name: {}",
            scalar(&distinct(name.to_owned(), &mut names))
        ));
        lines.extend(
            timing(discovery)
                .iter()
                .chain(&body)
                .map(|line| format!("    {line}")),
        );
    };
    let all = &discovery.classes;
    if discovery.clusters.is_empty() {
        let first_preset = all
            .iter()
            .filter(|each| each.preset.name == all[0].preset.name);
        let classes: Vec<_> = first_preset.take(MAX_SYSTEMS).collect();
        for &class in &classes {
            let stations = stations(class, classes.len() == 1, &discovery.stations);
            let assumed = stations.iter().filter(|(_, link)| *link == Link::Assumed);
            caveats.extend(assumed.map(|(hosts, _)| {
                let (service, hosts) = (system_name(class), system_name(hosts));
                format!("`{service}` is assumed to run on the hosts of `{hosts}`.")
            }));
            let is_its_own = |it: &&Found| it.identity.first() == class.identity.first();
            let resources: Vec<_> = discovery.resources.iter().filter(is_its_own).collect();
            add(&system_name(class), service(class, &stations, &resources));
            used.extend(
                stations
                    .iter()
                    .map(|(station, _)| *station)
                    .chain(resources)
                    .chain([class]),
            );
        }
    } else {
        for name in &discovery.clusters {
            match discovery.clusters.len() {
                1 => add("cluster", cluster("")),
                _ => add(
                    &name.replace('/', "-"),
                    cluster(&format!("selector: {{cluster: {}}}", scalar(name))),
                ),
            }
        }
        let is_covered = |it: &&Found| {
            it.preset.kubernetes.is_some() || it.preset.metric.starts_with("container_")
        };
        used.extend(
            all.iter()
                .chain(&discovery.stations)
                .chain(&discovery.resources)
                .filter(is_covered),
        );
    }
    let is_new = |found: &&Found| !used.iter().any(|each| std::ptr::eq(*each, *found));
    let resources: Vec<_> = discovery.resources.iter().filter(is_new).collect();
    for found in resources.chunk_by(|a, b| a.preset.name == b.preset.name) {
        add(&found[0].preset.name, resource_fleet(found[0].preset));
    }
    // Another preset's series of a service that has its system are no loss.
    let is_unknown = |it: &&Found| {
        !used
            .iter()
            .any(|each| each.preset.role == Role::Class && each.identity == it.identity)
    };
    let others: Vec<_> = all.iter().filter(is_unknown).map(system_name).collect();
    if !others.is_empty() {
        let others = excerpt(&others.join(", "), 300);
        caveats.push(format!("Also found, and left out: {others}."));
    }
    used.extend(resources);
    let leftovers = leftovers(discovery, &used).into_iter();
    lines.extend(leftovers.map(|line| format!("# {line}")));
    Draft {
        text: lines.join("\n") + "\n",
        caveats,
    }
}

fn cluster(keys: &str) -> Vec<String> {
    vec![
        "# One system for each workload that takes requests. To narrow it: namespaces: [shop]"
            .to_owned(),
        format!("kubernetes: {{{keys}}}"),
        "objective: {utilization: 0.8}".to_owned(),
        SCENARIOS.to_owned(),
    ]
}

/// A system for each disk, host or volume.
fn resource_fleet(preset: &Preset) -> Vec<String> {
    let short_name = preset
        .name
        .split_once('_')
        .map_or(&*preset.name, |(_, rest)| rest);
    let mut lines = vec![
        format!("for_each: [{}]", preset.identity.join(", ")),
        "resources:".to_owned(),
        format!("  # Found {}: {}", preset.metric, preset.about),
        format!("  - name: {short_name}"),
        format!("    preset: {}", preset.name),
    ];
    lines.extend(
        preset
            .fleet_selector
            .iter()
            .map(|text| format!("    selector: '{text}'")),
    );
    lines
}

fn service(class: &Found, stations: &[(&Found, Link)], resources: &[&Found]) -> Vec<String> {
    let mut lines = vec!["classes:".to_owned()];
    lines.extend(entry("requests", class));
    if !class.preset.has(Measure::Users) {
        lines.push(
            "    # think_time: 5s  # a user's pause between requests; fill in to forecast in users"
                .to_owned(),
        );
    }
    let any_used = stations.iter().any(|(_, link)| *link != Link::Possible);
    if !stations.is_empty() {
        lines.push(if any_used { "stations:" } else { "# stations:" }.to_owned());
    }
    let mut names = Vec::new();
    for (station, _) in stations {
        distinct(station.preset.name.clone(), &mut names);
    }
    for ((station, link), name) in stations.iter().zip(&names) {
        let mut entry = entry(name, station);
        // A request keeps its thread while it uses a core or a connection.
        let inside = stations.iter().zip(&names).filter(|((other, link), _)| {
            *link != Link::Possible
                && ["hikari", "node_cpu", "kubernetes_cpu"].contains(&&*other.preset.name)
        });
        let inside: Vec<_> = inside.map(|(_, name)| name.as_str()).collect();
        if station.preset.name == "tomcat" && !inside.is_empty() {
            entry.push(format!("    holds: [{}]", inside.join(", ")));
        }
        match link {
            Link::Labelled => {}
            Link::Assumed => entry[0] += "; remove it if the service runs elsewhere",
            Link::Possible => {
                entry[0] += "; add it if the service uses it";
                for line in &mut entry[1..] {
                    line.replace_range(..2, "  # ");
                }
            }
        }
        lines.extend(entry);
    }
    lines.extend((!resources.is_empty()).then(|| "resources:".to_owned()));
    for resource in resources {
        lines.extend(entry(
            &distinct(resource.preset.name.clone(), &mut names),
            resource,
        ));
    }
    lines.push("# objective: {response_time: 200ms, utilization: 0.8}".to_owned());
    lines.push(SCENARIOS.to_owned());
    lines
}

/// Nothing, if there is history enough for the defaults.
fn timing(discovery: &Discovery) -> Vec<String> {
    let scrape_interval = discovery.scrape_interval.unwrap_or(15.0);
    let mut usable = STEPS
        .into_iter()
        .filter(|step| *step >= 2.0 * scrape_interval);
    let fitting = usable
        .clone()
        .find(|step| discovery.history >= ENOUGH_STEPS * step);
    match fitting
        .or(usable.next_back())
        .filter(|step| *step < STEPS[0])
    {
        None => Vec::new(),
        Some(step) => vec![
            format!(
                "# The server has {} of history. Remove these two lines once it has a day.",
                units::duration(discovery.history.round())
            ),
            format!("step: {}", promql_duration(step)),
            format!("window: {}", promql_duration((step * 2880.0).min(86_400.0))),
        ],
    }
}

fn entry(name: &str, found: &Found) -> Vec<String> {
    let preset = found.preset;
    let mut lines = vec![
        format!("  # Found {}: {}", preset.metric, preset.about),
        format!("  - name: {name}"),
        format!("    preset: {}", preset.name),
    ];
    let selector = found.selector();
    let labels = selector
        .iter()
        .map(|(name, value)| format!("{name}: {}", scalar(value)));
    let labels: Vec<_> = labels.collect();
    lines.extend((!labels.is_empty()).then(|| format!("    selector: {{{}}}", labels.join(", "))));
    lines
}

/// How sure it is that a class's requests use a station.
#[derive(Clone, Copy, PartialEq)]
enum Link {
    /// They share label values.
    Labelled,
    /// There is one service and one set of hosts.
    Assumed,
    Possible,
}

fn stations<'a>(class: &Found, is_alone: bool, all: &'a [Found]) -> Vec<(&'a Found, Link)> {
    let shared = |value: &String| class.identity.contains(value);
    let mut stations = Vec::new();
    for candidates in all.chunk_by(|a, b| a.preset.name == b.preset.name) {
        let preset = candidates[0].preset;
        let mut linked: Vec<_> = candidates.iter().collect();
        linked.retain(|each| each.identity.first().is_some_and(shared));
        if linked.len() > 1 {
            linked.retain(|each| each.identity.iter().all(shared));
        }
        // A disk's busy time overstates its load, so it is never assumed.
        if !linked.is_empty() && preset.name != "node_disk" {
            stations.extend(linked.into_iter().map(|each| (each, Link::Labelled)));
        } else if is_alone && candidates.len() == 1 && preset.name == "node_cpu" {
            stations.push((&candidates[0], Link::Assumed));
        } else if is_alone {
            let busiest = candidates.iter().take(MAX_SUGGESTED);
            stations.extend(busiest.map(|each| (each, Link::Possible)));
        }
    }
    stations
}

/// A line for each preset that was found and is not among the `used`, or is only in part.
pub fn leftovers(discovery: &Discovery, used: &[&Found]) -> Vec<String> {
    let all = discovery.classes.iter().chain(&discovery.stations);
    let unused = all.filter(|found| !used.iter().any(|each| std::ptr::eq(*each, *found)));
    let unused: Vec<_> = unused.collect();
    let groups = unused.chunk_by(|a, b| std::ptr::eq(a.preset, b.preset));
    let also = groups.map(|group| {
        let preset = group[0].preset;
        let names: Vec<_> = group.iter().map(|each| system_name(each)).collect();
        format!(
            "Also found {} ({} preset `{}`) for {}: {}",
            preset.metric,
            preset.role,
            preset.name,
            preset.identity.join("/"),
            excerpt(&names.join(", "), 80)
        )
    });
    let lacking = discovery.incomplete.iter().map(|(preset, measure)| {
        format!(
            "Found {}, but nothing for the `{measure}` of the {} preset `{}`: {}",
            preset.metric, preset.role, preset.name, preset.about
        )
    });
    also.chain(lacking).collect()
}

fn system_name(found: &Found) -> String {
    let values = found.identity.iter().filter(|value| !value.is_empty());
    let name = values.cloned().collect::<Vec<_>>().join("-");
    // These end a line in YAML.
    match excerpt(
        &name.replace(['\u{2028}', '\u{2029}', '\u{feff}'], " "),
        100,
    ) {
        name if name.trim().is_empty() => found.preset.name.clone(),
        name => name,
    }
}

/// `name`, with a number after it if it is `taken`.
fn distinct(name: String, taken: &mut Vec<String>) -> String {
    let numbered = (2..).map(|number| format!("{name}_{number}"));
    let mut candidates = std::iter::once(name.clone()).chain(numbered);
    let free = candidates.find(|each| !taken.contains(each));
    taken.extend(free.clone());
    free.unwrap_or_default()
}

/// A YAML string, in quotes unless it is a plain word.
fn scalar(text: &str) -> String {
    const KEYWORDS: [&str; 7] = ["null", "true", "false", "yes", "no", "on", "off"];
    let is_word = text.starts_with(char::is_alphabetic) && is_label_name(&text.replace('-', "_"));
    match is_word && !KEYWORDS.contains(&text.to_lowercase().as_str()) {
        true => text.to_owned(),
        false => quote(text),
    }
}
