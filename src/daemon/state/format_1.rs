//! `models.json` in format 1, which is only read. It is what release 0.1.0 wrote: never change it.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::format_2 as next;

const DAY: f64 = 86_400.0;
/// Standard deviations to each end of a 90 % interval.
const Z_90: f64 = 1.645;

#[derive(Deserialize)]
pub struct System {
    system: String,
    name: String,
    labels: BTreeMap<String, String>,
    last_success: f64,
    basis: Basis,
}

#[derive(Deserialize)]
struct Basis {
    model: Model,
    backtest: Result<next::Backtest, String>,
    trend: Option<Trend>,
}

#[derive(Deserialize)]
struct Model {
    classes: Vec<Class>,
    stations: Vec<Station>,
    measured: Vec<next::Measurement>,
    response_time_error: f64,
    think_time_error: f64,
    findings: Findings,
}

#[derive(Deserialize)]
struct Findings {
    warnings: Vec<String>,
    doubts: Vec<String>,
}

#[derive(Deserialize)]
struct Class {
    name: String,
    throughput: f64,
    response_time: Option<f64>,
    population: Option<next::Population>,
    delay: f64,
    histogram: Option<next::Histogram>,
}

#[derive(Deserialize)]
struct Station {
    name: String,
    watched: bool,
    demands: Vec<f64>,
    visits: Vec<f64>,
    background: f64,
    servers: f64,
    servers_now: f64,
    curve: Option<next::Curve>,
    #[serde(default)]
    queues_per_server: Option<f64>,
    scv: f64,
    skewness: Option<f64>,
    autocorrelation: f64,
    dispersion: Option<next::Dispersion>,
    demand_error: f64,
}

#[derive(Deserialize)]
struct Trend {
    level: f64,
    /// A day, relative to the level.
    growth: f64,
    growth_error: f64,
    compound: bool,
    weekdays: [f64; 7],
    scatter: f64,
}

impl From<System> for next::System {
    fn from(old: System) -> Self {
        let Basis {
            model,
            backtest,
            trend,
        } = old.basis;
        let Findings {
            warnings,
            mut doubts,
        } = model.findings;
        // A failed backtest now speaks for itself.
        doubts.retain(|doubt| {
            backtest
                .as_ref()
                .ok()
                .and_then(|test| test.failure.as_ref())
                != Some(doubt)
        });
        let mut errors = BTreeMap::new();
        for (index, station) in model.stations.iter().enumerate() {
            errors.insert(format!("station/{index}/cost"), station.demand_error);
        }
        for index in 0..model.classes.len() {
            errors.insert(format!("class/{index}/delay"), model.response_time_error);
            errors.insert(format!("class/{index}/think_time"), model.think_time_error);
        }
        let mut values = BTreeMap::new();
        let classes = model.classes.into_iter().enumerate();
        let classes = classes
            .map(|(index, class)| class.migrated(index, &mut values))
            .collect();
        let stations = model.stations.into_iter().enumerate();
        let stations = stations
            .map(|(index, station)| station.migrated(index, &mut values))
            .collect();
        Self {
            system: old.system,
            name: old.name,
            labels: old.labels,
            last_success: old.last_success,
            now: old.last_success,
            model: Some(next::Model {
                classes,
                stations,
                reach: None,
                measured: model.measured,
                values,
                draws: BTreeMap::new(),
                errors,
                advice: None,
                warnings,
                doubts,
            }),
            backtest,
            growth: trend.map(Trend::migrated),
            resources: Vec::new(),
            warnings: Vec::new(),
            doubts: Vec::new(),
        }
    }
}

impl Class {
    fn migrated(self, index: usize, values: &mut BTreeMap<String, f64>) -> next::Class {
        values.insert(format!("class/{index}/delay"), self.delay);
        next::Class {
            name: self.name,
            throughput: self.throughput,
            response_time: self.response_time,
            population: self.population,
            histogram: self.histogram,
        }
    }
}

impl Station {
    fn migrated(self, index: usize, values: &mut BTreeMap<String, f64>) -> next::Station {
        let mut set =
            |name: &str, value: f64| values.insert(format!("station/{index}/{name}"), value);
        let cost = self.demands.iter().copied().fold(0.0, f64::max);
        set("cost", cost);
        for (class, demand) in self.demands.iter().enumerate() {
            set(
                &format!("weight/{class}"),
                if cost > 0.0 { demand / cost } else { 1.0 },
            );
        }
        set("background", self.background);
        if let Some(share) = self.queues_per_server.filter(|_| self.servers >= 2.0) {
            let queues = (share * self.servers).round().min(self.servers.floor());
            set("separation", queues.max(1.0).ln() / self.servers.ln());
        }
        let setting = |servers| next::Setting {
            servers,
            replicas: None,
            others: 0.0,
        };
        next::Station {
            name: self.name,
            kind: match (self.curve, self.watched) {
                (Some(curve), watched) => next::Kind::Curve { curve, watched },
                (None, false) => next::Kind::Unwatched,
                (None, true) => next::Kind::Servers {
                    quota_period: None,
                    hyperthreads: false,
                },
            },
            visits: self.visits,
            setting: setting(self.servers),
            now: setting(self.servers_now),
            variability: (self.scv != 1.0).then_some(next::Variability {
                scv: self.scv,
                skewness: self.skewness,
                autocorrelation: self.autocorrelation,
            }),
            independent_servers: false,
            dispersion: self.dispersion,
            pods: next::Pods::default(),
        }
    }
}

impl Trend {
    fn migrated(self) -> next::Growth {
        let margin = Z_90 * self.growth_error;
        let traffic = next::Trend {
            level: self.level * self.weekdays.into_iter().fold(0.0, f64::max),
            growth: self.growth / DAY,
            growth_low: (self.growth - margin) / DAY,
            growth_high: (self.growth + margin) / DAY,
            compounding: f64::from(u8::from(self.compound)),
            scatter: Z_90 * self.scatter.max(0.02),
            wander: 0.0,
        };
        next::Growth {
            traffic: Ok(traffic),
            costs: Vec::new(),
            peaks: Vec::new(),
        }
    }
}
