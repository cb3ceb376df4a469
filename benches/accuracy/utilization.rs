//! Production histories: fit the lighter 60 % of the steps, and predict the utilization of the rest.

use std::path::Path;

use serde_json::{Value, json};

use crate::table::Table;
use crate::{Row, Target, baselines, detail, error, forecast_from, mean, median, number, quantile};

/// One resource, and the columns of the classes that load it.
struct Case {
    classes: Vec<String>,
    busy: String,
}

pub fn rows(folder: &Path) -> Vec<Row> {
    let case = |classes: &[&str], busy: &str| Case {
        classes: classes.iter().map(|&class| class.to_owned()).collect(),
        busy: busy.to_owned(),
    };
    let mut boutique = Table::read(&folder.join("boutique_prometheus.csv"));
    let overload = boutique.place("overload").unwrap();
    boutique.rows.retain(|row| row[overload] == 0.0);
    let services = boutique
        .header
        .iter()
        .filter_map(|column| column.strip_prefix("u_"));
    let services: Vec<Case> = services
        .map(|service| case(&[&format!("x_{service}")], &format!("u_{service}")))
        .collect();
    let sets = [
        ("Online Boutique, ten services", boutique, services),
        (
            "Oracle",
            Table::read(&folder.join("oracle_oltp.csv")),
            vec![case(&["x_txn"], "u_cpu")],
        ),
        (
            "LibReDE",
            Table::read(&folder.join("librede_3class.csv")),
            vec![case(&["x_wc0", "x_wc1", "x_wc2"], "u_cpu")],
        ),
    ];
    let row = |(name, table, cases): (&str, Table, Vec<Case>)| {
        let (ours, regression): (Vec<f64>, Vec<f64>) =
            cases.iter().map(|case| errors(&table, case)).unzip();
        Row {
            data: format!("utilization: {name}"),
            measure: "median utilization error",
            value: mean(&ours),
            target: Target::AtMost(mean(&regression)),
            baselines: vec![("non-negative regression", mean(&regression))],
        }
    };
    sets.map(row).into()
}

/// Ours, and that of non-negative regression with a constant.
fn errors(table: &Table, case: &Case) -> (f64, f64) {
    let busy = table.place(&case.busy).unwrap();
    let places: Vec<usize> = case
        .classes
        .iter()
        .map(|class| table.place(class).unwrap())
        .collect();
    let rates = |row: &Vec<f64>| {
        places
            .iter()
            .map(|&place| row[place])
            .chain([1.0])
            .collect::<Vec<f64>>()
    };
    let load = |row: &Vec<f64>| places.iter().map(|&place| row[place]).sum::<f64>();
    let whole: Vec<Vec<f64>> = table
        .rows
        .iter()
        .filter(|row| load(row) > 0.0 && row[busy] > 0.0)
        .cloned()
        .collect();
    let cut = quantile(&whole.iter().map(load).collect::<Vec<_>>(), 0.6);
    let (light, heavy): (Vec<_>, Vec<_>) = whole.into_iter().partition(|row| load(row) <= cut);

    let regression = baselines::non_negative(
        &light.iter().map(rates).collect::<Vec<_>>(),
        &light.iter().map(|row| row[busy]).collect::<Vec<_>>(),
    );
    let ours = fitted(table, case, &light);
    let miss = |fit: &[f64]| {
        median(
            &heavy
                .iter()
                .map(|row| error(baselines::dot(fit, &rates(row)), row[busy]))
                .collect::<Vec<_>>(),
        )
    };
    detail(format_args!(
        "{}: {:.4} by {ours:.5?}, regression {:.4} by {regression:.5?}",
        case.busy,
        miss(&ours),
        miss(&regression)
    ));
    (miss(&ours), miss(&regression))
}

/// loadcast's demands, and then its background.
fn fitted(table: &Table, case: &Case, rows: &[Vec<f64>]) -> Vec<f64> {
    let classes: Vec<Value> = case
        .classes
        .iter()
        .map(|class| json!({"name": class, "throughput": class}))
        .collect();
    let system = json!({"name": "light", "classes": classes, "stations": [{"name": "cpu", "busy": case.busy, "servers": 4}]});
    let report = forecast_from(table.text(rows), system);
    detail(format_args!("{} {}", report["reason"], report["warnings"]));
    let station = &report["stations"]["cpu"];
    case.classes
        .iter()
        .map(|class| number(&station["demand"][class]))
        .chain([number(&station["background"])])
        .collect()
}
