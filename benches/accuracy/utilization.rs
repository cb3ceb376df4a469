//! Production histories: fit the lighter 60 % of the steps, and predict the rest at their throughputs.

use std::path::Path;

use serde_json::{Value, json};

use crate::table::Table;
use crate::{
    Row, Target, baselines, detail, error, forecast_from, is_final, mean, median, number, quantile,
};

/// The heavier steps are forecast at so many rates, and read off between them.
const RATES: usize = 12;

/// The columns of one system.
struct Case<'a> {
    table: &'a Table,
    /// Each class's throughput, and its response time if that was measured.
    classes: Vec<(String, Option<String>)>,
    /// Each station's busy time, its servers, and the busy servers for each unit of that column.
    stations: Vec<(String, f64, f64)>,
}

/// Median errors: ours, and the baseline's.
struct Errors {
    utilization: (f64, f64),
    response_time: Option<(f64, f64)>,
    is_ok: bool,
}

pub fn rows(folder: &Path) -> Vec<Row> {
    let [mut boutique, oracle, librede, two_tier] = [
        "boutique_prometheus",
        "oracle_oltp",
        "librede_3class",
        "spe_two_tier",
    ]
    .map(|name| Table::read(&folder.join(format!("{name}.csv"))));
    let overload = boutique.place("overload").unwrap();
    boutique.rows.retain(|row| row[overload] == 0.0);
    let service = |name: &str| Case {
        table: &boutique,
        classes: vec![(
            format!("x_{name}"),
            (name == "frontend").then(|| "r_frontend".to_owned()),
        )],
        stations: vec![(format!("u_{name}"), 4.0, 1.0)],
    };
    let mut tuned =
        Vec::from(["frontend", "cart", "currency", "payment", "recommendation"].map(service));
    tuned.push(Case {
        table: &oracle,
        classes: vec![("x_txn".to_owned(), None)],
        stations: vec![("u_cpu".to_owned(), 4.0, 4.0)],
    });
    tuned.push(Case {
        table: &librede,
        classes: (0..3)
            .map(|class| (format!("x_wc{class}"), Some(format!("r_wc{class}"))))
            .collect(),
        stations: vec![("u_cpu".to_owned(), 1.0, 1.0)],
    });
    let mut set_aside =
        Vec::from(["ad", "checkout", "email", "productcatalog", "shipping"].map(service));
    set_aside.push(Case {
        table: &two_tier,
        classes: vec![("x".to_owned(), Some("r".to_owned()))],
        stations: ["busy_task1", "busy_task2"]
            .map(|busy| (busy.to_owned(), 1.0, 1.0))
            .into(),
    });
    let mut rows = of_cases("tuned on", &tuned);
    if is_final() {
        rows.extend(of_cases("set aside", &set_aside));
    }
    rows
}

fn of_cases(part: &str, cases: &[Case]) -> Vec<Row> {
    let errors: Vec<Errors> = cases.iter().map(Case::errors).collect();
    let row = |measure, (ours, theirs): (Vec<f64>, Vec<f64>), baseline, allowed: f64| Row {
        data: format!("utilization, {part} ({})", ours.len()),
        measure,
        value: mean(&ours),
        target: Target::AtMost(allowed * mean(&theirs)),
        baselines: vec![(baseline, mean(&theirs))],
    };
    let utilizations = errors.iter().map(|own| own.utilization).unzip();
    let times = errors.iter().filter_map(|own| own.response_time).unzip();
    vec![
        row("utilization error", utilizations, "straight line", 1.15),
        row("response-time error", times, "it stays as it is", 1.0),
        Row {
            data: format!("utilization, {part} ({})", cases.len()),
            measure: "status `ok`",
            value: mean(
                &errors
                    .iter()
                    .map(|own| own.is_ok.into())
                    .collect::<Vec<f64>>(),
            ),
            target: Target::AtLeast(0.5),
            baselines: Vec::new(),
        },
    ]
}

impl Case<'_> {
    fn cell(&self, row: &[f64], column: &str) -> f64 {
        row[self.table.place(column).unwrap()]
    }

    fn load(&self, row: &[f64]) -> f64 {
        self.classes
            .iter()
            .map(|(rate, _)| self.cell(row, rate))
            .sum()
    }

    fn response_time(&self, row: &[f64]) -> Option<f64> {
        let jobs = self
            .classes
            .iter()
            .map(|(rate, time)| Some(self.cell(row, rate) * self.cell(row, time.as_ref()?)));
        Some(jobs.sum::<Option<f64>>()? / self.load(row)).filter(|time| *time > 0.0)
    }

    fn system(&self) -> Value {
        let class = |(rate, time): &(String, Option<String>)| json!({"name": rate, "throughput": rate, "response_time": time});
        let station = |(column, servers, unit): &(String, f64, f64)| json!({"name": column, "servers": servers, (if *unit == 1.0 { "busy" } else { "utilization" }): column});
        json!({
            "name": "light",
            "classes": self.classes.iter().map(class).collect::<Vec<Value>>(),
            "stations": self.stations.iter().map(station).collect::<Vec<Value>>(),
        })
    }

    fn errors(&self) -> Errors {
        let is_whole = |row: &&Vec<f64>| {
            self.load(row) > 0.0 && self.stations.iter().all(|own| self.cell(row, &own.0) > 0.0)
        };
        let whole: Vec<Vec<f64>> = self.table.rows.iter().filter(is_whole).cloned().collect();
        let loads: Vec<f64> = whole.iter().map(|row| self.load(row)).collect();
        let (cut, top) = (quantile(&loads, 0.6), quantile(&loads, 1.0));
        let (light, heavy): (Vec<_>, Vec<_>) =
            whole.into_iter().partition(|row| self.load(row) <= cut);
        let rates = (0..RATES).map(|rank| {
            format!(
                "--rate={}",
                cut + (top - cut) * rank as f64 / (RATES - 1) as f64
            )
        });
        let report = forecast_from(
            &self.table.text(&light),
            &self.system(),
            &rates.collect::<Vec<_>>(),
        );
        let forecast = |row: &[f64], pointer: &str| {
            let position = (self.load(row) - cut) / (top - cut) * (RATES - 1) as f64;
            let at = |rank: f64| {
                report["forecasts"][rank as usize]
                    .pointer(pointer)
                    .map_or(f64::INFINITY, number)
            };
            let (below, above) = (at(position.floor()), at(position.ceil()));
            if below.is_finite() {
                below + position.fract() * (above - below)
            } else {
                below
            }
        };
        let miss = |predicted: &dyn Fn(&[f64]) -> f64, measured: &dyn Fn(&[f64]) -> Option<f64>| {
            let errors = heavy
                .iter()
                .filter_map(|row| Some(error(predicted(row), measured(row)?)));
            median(&errors.collect::<Vec<f64>>())
        };

        let of_station = |(column, servers, unit): &(String, f64, f64)| {
            let share = |row: &[f64]| self.cell(row, column) * unit / servers;
            let line = baselines::non_negative(
                &light
                    .iter()
                    .map(|row| vec![self.load(row), 1.0])
                    .collect::<Vec<_>>(),
                &light.iter().map(|row| share(row)).collect::<Vec<_>>(),
            );
            let pointer = format!("/stations/{column}/utilization");
            (
                miss(&|row| forecast(row, &pointer), &|row| Some(share(row))),
                miss(
                    &|row| baselines::dot(&line, &[self.load(row), 1.0]),
                    &|row| Some(share(row)),
                ),
            )
        };
        let (ours, line): (Vec<f64>, Vec<f64>) = self.stations.iter().map(of_station).unzip();
        // As it is at the heaviest quarter of what was seen.
        let recent = light
            .iter()
            .filter(|row| self.load(row) >= quantile(&loads, 0.45));
        let times: Vec<f64> = recent.filter_map(|row| self.response_time(row)).collect();
        let errors = Errors {
            utilization: (mean(&ours), mean(&line)),
            response_time: (!times.is_empty()).then(|| {
                let measured = |row: &[f64]| self.response_time(row);
                (
                    miss(&|row| forecast(row, "/response_time"), &measured),
                    miss(&|_| median(&times), &measured),
                )
            }),
            is_ok: report["status"] == "ok",
        };
        detail(format_args!(
            "{}: {:.3?} {:.3?} {} {}",
            self.stations[0].0,
            errors.utilization,
            errors.response_time,
            report["reason"],
            report["warnings"]
        ));
        errors
    }
}
