//! A shop on Kubernetes, from a real Prometheus to its answers, with no config written by hand.

use serde_json::{Value, json};

use crate::deploy::{read, yaml};
use crate::support::{
    EVERY_FAULT, Folder, Process, Prometheus, Run, SHOP_END, Shop, assert_near, eventually,
    free_address, get, loadcast, loadcast_command,
};

/// Other names and costs, a bottleneck two calls deep, and another autoscaler.
const ANOTHER_SHOP: &str = "
SHOP['ledger'] = dict(SHOP.pop('payment'), cost=0.03, limit=0.8, calls=1.2, container='app')
SHOP['basket'] = dict(SHOP.pop('cart'), cost=0.002, container='web')
SHOP['catalog'].update(cost=0.0012, calls=3.0, replicas=6)
SHOP['checkout'].update(cost=0.012, replicas=4)
SHOP['frontend'].update(cost=0.004, hpa=dict(min=3, max=8, target=0.6))";

fn forecast(real: &Prometheus, flags: &[&str]) -> Run {
    let at = SHOP_END.to_string();
    loadcast(&[&["forecast", "--prometheus", &real.url, "--at", &at], flags].concat()).exits(0)
}

#[track_caller]
fn system<'a>(document: &'a Value, workload: &str) -> &'a Value {
    let mut systems = document["systems"].as_array().unwrap().iter();
    systems
        .find(|it| it["name"] == format!("cluster/shop/{workload}"))
        .unwrap()
}

/// The lowest ceiling of a workload and of all that it calls, in its own requests.
fn ceiling(truth: &Value, system: &Value, workload: &str) -> Option<f64> {
    let all = &truth["deployments"];
    // With no mesh, checkout knows the ledger that it calls only as a queue that nobody watches.
    let is_blind = workload == "checkout" && system["capacity"]["bottleneck"] == "unwatched";
    let stations = system["stations"].as_object().unwrap().keys();
    let stations = stations
        .map(String::as_str)
        .chain(is_blind.then_some("ledger"));
    let loads = stations.filter_map(|name| all[name]["ceiling_load"].as_f64());
    Some(loads.reduce(f64::min)? * all[workload]["busy_level"].as_f64()?)
}

fn assert_right(real: &Prometheus, truth: &Value, tolerance: f64) -> Value {
    let document = forecast(real, &["--load", "2", "--output", "json"]).json();
    let workloads = truth["deployments"].as_object().unwrap();
    assert_eq!(
        document["systems"].as_array().unwrap().len(),
        workloads.len()
    );
    for (name, expected) in workloads {
        let system = system(&document, name);
        assert_eq!(system["status"], "ok", "{name}: {}", system["reason"]);
        if let Some(ceiling) = ceiling(truth, system, name) {
            assert_near(
                system["capacity"]["max_throughput"].as_f64().unwrap(),
                ceiling,
                tolerance,
            );
        }
        for system in [system, self::system(&document, "frontend")] {
            let replicas = &system["forecasts"][0]["stations"][name]["recommended_replicas"];
            let needed = expected["replicas_for"]["2"].as_i64().unwrap();
            assert!(
                replicas.as_i64().is_some_and(|it| (it - needed).abs() <= 1),
                "{name}: {replicas}, not {needed}"
            );
        }
    }
    let door = &system(&document, "frontend")["capacity"];
    assert_eq!(door["bottleneck"], truth["bottleneck"]);
    assert_near(
        door["max_throughput"].as_f64().unwrap(),
        truth["ceiling"].as_f64().unwrap(),
        tolerance,
    );
    document
}

#[test]
fn a_shop_with_a_mesh_and_every_fault() {
    let shop = Shop::new(EVERY_FAULT, "");
    let real = Prometheus::with_history(&shop.history);
    let document = assert_right(&real, &shop.truth, 0.08);
    assert!(
        system(&document, "cart")["warnings"]
            .to_string()
            .contains("has no CPU limit")
    );
    assert!(
        !system(&document, "catalog")["warnings"]
            .to_string()
            .contains("release")
    );
    // The twelfth pod comes when eleven use 70 % of 0.6 cores each, at 6.74 ms a request and 0.024 idle.
    let door = &system(&document, "frontend")["stations"]["frontend"];
    let fully_scaled = 11.0 * (0.7 * 0.6 - 0.024) / 0.00674;
    assert_near(
        door["fully_scaled_throughput"].as_f64().unwrap(),
        fully_scaled,
        0.05,
    );

    // With six pods of checkout, catalog is next: four pods with 0.98 cores for two calls of 2.5 ms.
    let flags = [
        "--system",
        "cluster/shop/frontend",
        "--set",
        "checkout.replicas=6",
        "-o",
        "json",
    ];
    let changed = forecast(&real, &flags).json();
    let capacity = &system(&changed, "frontend")["capacity"];
    assert_eq!(capacity["bottleneck"], "catalog");
    assert_near(
        capacity["max_throughput"].as_f64().unwrap(),
        4.0 * 0.98 / 0.005,
        0.08,
    );

    let table = forecast(&real, &[])
        .says("than are needed: cluster/shop/catalog has 4 and needs 3")
        .says("cluster/ingress-nginx/ingress-nginx-controller")
        .says("cluster/staging/catalog");
    // Only cart is over its objective.
    assert!(
        table
            .stdout
            .lines()
            .nth(1)
            .unwrap()
            .contains("cluster/shop/cart"),
        "{}",
        table.stdout
    );
    forecast(
        &real,
        &["--system", "cluster/shop/frontend", "--load", "10"],
    )
    .says("raise its maximum")
    .says("reaches its maximum of 12 replicas")
    .says("the nodes have room for the requests of");

    // The nodes have 23.7 cores. Three times the load requests about 20, and six times about 40.
    let door = ["--system", "cluster/shop/frontend", "-o", "json", "--load"];
    forecast(&real, &[&door[..], &["3"]].concat()).never_says("add nodes");
    forecast(&real, &[&door[..], &["6"]].concat()).says("do not fit the nodes together");

    let written = loadcast(&[
        "init",
        "--prometheus",
        &real.url,
        "--at",
        &SHOP_END.to_string(),
    ]);
    let (written, folder) = (
        written.exits(0).says("kubernetes: {}").stdout,
        Folder::default(),
    );
    let with_objective = |objective: &str| {
        let config = folder.write(
            "loadcast.yaml",
            written.replace("utilization: 0.8", objective),
        );
        let at = SHOP_END.to_string();
        loadcast(&["forecast", "-c", &config, "--at", &at, "-o", "json"])
            .exits(0)
            .json()
    };
    // With one of its three pods lost, checkout has two of half a core, at 25 ms and 0.03 idle.
    let spared = with_objective("spare_replicas: 1");
    let checkout = system(&spared, "checkout");
    assert_near(
        checkout["capacity"]["max_throughput"].as_f64().unwrap(),
        2.0 * 0.47 / 0.025,
        0.08,
    );
    assert_eq!(checkout["stations"]["checkout"]["needed_replicas"], 3 + 1);
    // Its target of 0.42 cores a pod is mostly the main container's, whose limit is 1.
    let is_late = |document: &Value| {
        system(document, "frontend")["warnings"]
            .to_string()
            .contains("lower its CPU target")
    };
    assert!(is_late(&with_objective("utilization: 0.3")) && !is_late(&document));
}

#[test]
fn another_shop_with_no_mesh() {
    let shop = Shop::new(&format!("mesh=False, seed=2, {EVERY_FAULT}"), ANOTHER_SHOP);
    assert_eq!(shop.truth["bottleneck"], "ledger");
    assert_right(&Prometheus::with_history(&shop.history), &shop.truth, 0.1);
}

#[test]
fn another_shop_with_only_an_ambient_meshs_metrics() {
    let options = "reporter='waypoint', libraries=False, ingress=False, seed=3";
    let shop = Shop::new(options, ANOTHER_SHOP);
    assert_right(&Prometheus::with_history(&shop.history), &shop.truth, 0.08);
}

#[test]
fn the_deployed_config_feeds_the_autoscaler_and_the_fleets_table() {
    let shop = Shop::ending(jiff::Timestamp::now().as_second() as u64, "mesh=False", "");
    let (address, folder) = (free_address(), Folder::default());
    let job = json!({"job_name": "loadcast", "static_configs": [{"targets": [address]}]});
    let scraping = json!({"global": {"scrape_interval": "2s"}, "scrape_configs": [job]});
    let real = Prometheus::start(&shop.history, &scraping.to_string(), &[]);
    let config = read("deploy/kubernetes/single/loadcast.yaml")
        .replace("http://prometheus-operated.monitoring.svc:9090", &real.url);
    let flags = [
        "run",
        "--listen",
        &address,
        "--config",
        &folder.write("loadcast.yaml", config),
    ];
    let _daemon = Process::start(loadcast_command().args(flags))
        .serving(&format!("http://{address}/-/ready"));

    let scaler = yaml("deploy/keda/scaledobject.yaml");
    let query = scaler["spec"]["triggers"][0]["metadata"]["query"]
        .as_str()
        .unwrap();
    let replicas = eventually("the gauges to be scraped", || real.value(query, None));
    let needed = &shop.truth["deployments"]["frontend"]["replicas_for"]["1.5"];
    assert!((replicas - needed.as_f64().unwrap()).abs() <= 1.0);

    let lines: Value =
        serde_json::from_str(&get(&format!("http://{address}/api/v1/systems")).unwrap()).unwrap();
    let payment = system(&lines, "payment");
    assert_eq!(
        [&payment["replicas_now"], &payment["needed_replicas"]],
        [2.0, 1.0]
    );
    let dashboard: Value = serde_json::from_str(&read("grafana/dashboards/fleet.json")).unwrap();
    let targets = dashboard["panels"][4]["targets"].as_array().unwrap().iter();
    let columns = targets.map(|it| {
        it["expr"]
            .as_str()
            .unwrap()
            .replace("$system", "cluster/shop/payment")
    });
    let columns = columns.filter(|query| query.contains("_replicas"));
    let figures: Vec<_> = columns.map(|query| real.value(&query, None)).collect();
    assert_eq!(figures, [Some(2.0), Some(1.0)]);
}

/// On this day the autoscaler's pods blur the front door's swings more than usual.
#[test]
fn with_no_mesh_a_front_door_that_scales_often_still_leads() {
    let shop = Shop::new(&format!("mesh=False, seed=20, {EVERY_FAULT}"), "");
    assert_right(&Prometheus::with_history(&shop.history), &shop.truth, 0.1);
}
