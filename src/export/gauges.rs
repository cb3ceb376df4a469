//! Reports in Prometheus's text format.
//!
//! The page is written afresh from the reports, with no registry between, so a series that has
//! lost its meaning cannot linger.

use prometheus::TextEncoder;
use prometheus::proto::{self, LabelPair, Metric, MetricFamily, MetricType};

use super::catalogue::{Emit, GAUGES, Values, bounds};
use super::report::Report;
use crate::forecast::Forecast;

pub const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// Curves triple a system's series, so only this many systems get them.
pub const MOST_CURVES: usize = 200;

/// A family is encoded in batches, which bounds the memory that a fleet takes.
const BATCH: usize = 2048;

pub fn render(reports: &[&Report]) -> String {
    let mut text = String::new();
    for gauge in GAUGES {
        let mut family = Family::new(&mut text, gauge.name, gauge.help);
        for report in reports {
            let own = report
                .labels
                .iter()
                .map(|(name, value)| (name.as_str(), value.as_str()));
            let common: Vec<(&str, &str)> = [("system", report.name.as_str())]
                .into_iter()
                .chain(own)
                .collect();
            let emit: &mut Emit =
                &mut |labels, value| family.add(common.iter().chain(labels), value);
            match (&gauge.values, &report.forecast) {
                (Values::Standing(values), _) => values(report, emit),
                (Values::Curve(_), _) if reports.len() > MOST_CURVES => {}
                (values, Ok(forecast)) => series(values, forecast, emit),
                (_, Err(_)) => {}
            }
        }
        family.flush();
    }
    text
}

/// Adds a gauge with one series, such as those of the daemon's own health.
pub fn append(
    text: &mut String,
    name: &str,
    help: &str,
    labels: &[(&str, &str)],
    value: Option<f64>,
) {
    let mut family = Family::new(text, name, help);
    family.add(labels.iter(), value);
    family.flush();
}

fn series(values: &Values, forecast: &Forecast, emit: &mut Emit) {
    let outcomes = forecast
        .forecasts
        .iter()
        .map(|outcome| (("scenario", outcome.scenario.as_str()), outcome));
    match values {
        Values::Standing(_) => {}
        Values::System(value) => emit(&[], value(forecast)),
        Values::CapacityBounds(ends) => bounds(emit, &[], ends(&forecast.capacity)),
        Values::Class(value) => forecast
            .classes
            .iter()
            .for_each(|(name, class)| emit(&[("class", name)], value(class))),
        Values::Station(value) => forecast
            .stations
            .iter()
            .for_each(|(name, station)| emit(&[("station", name)], value(station))),
        Values::Resource(value) => forecast
            .resources
            .iter()
            .for_each(|(name, resource)| emit(&[("resource", name)], value(resource))),
        Values::Scenario(value) => {
            outcomes.for_each(|(scenario, outcome)| emit(&[scenario], value(outcome)))
        }
        Values::ScenarioBounds(ends) => {
            outcomes.for_each(|(scenario, outcome)| bounds(emit, &[scenario], ends(outcome)))
        }
        Values::ScenarioClass(value) => outcomes.for_each(|(scenario, outcome)| {
            outcome
                .classes
                .iter()
                .for_each(|(name, class)| emit(&[scenario, ("class", name)], value(class)));
        }),
        Values::ScenarioStation(value) => outcomes.for_each(|(scenario, outcome)| {
            outcome
                .stations
                .iter()
                .for_each(|(name, station)| emit(&[scenario, ("station", name)], value(station)));
        }),
        Values::Other(values) => values(forecast, emit),
        Values::Curve(values) => {
            for point in &forecast.curve {
                let load = point.load.to_string();
                values(forecast, point, &mut |labels, value| {
                    emit(&[&[("load", load.as_str())], labels].concat(), value)
                });
            }
        }
    }
}

struct Family<'a> {
    text: &'a mut String,
    family: MetricFamily,
    started: bool,
}

impl<'a> Family<'a> {
    fn new(text: &'a mut String, name: &str, help: &str) -> Self {
        let mut family = MetricFamily::default();
        family.set_name(format!("loadcast_{name}"));
        family.set_help(help.to_owned());
        family.set_field_type(MetricType::GAUGE);
        Self {
            text,
            family,
            started: false,
        }
    }

    fn add<'l>(
        &mut self,
        labels: impl Iterator<Item = &'l (&'l str, &'l str)>,
        value: Option<f64>,
    ) {
        let Some(value) = value.filter(|value| value.is_finite()) else {
            return;
        };
        let pair = |&(name, value): &(&str, &str)| {
            let mut pair = LabelPair::default();
            pair.set_name(name.to_owned());
            pair.set_value(value.to_owned());
            pair
        };
        let mut gauge = proto::Gauge::default();
        gauge.set_value(value);
        let mut metric = Metric::from_gauge(gauge);
        metric.set_label(labels.map(pair).collect());
        self.family.mut_metric().push(metric);
        if self.family.get_metric().len() == BATCH {
            self.flush();
        }
    }

    fn flush(&mut self) {
        // The encoder refuses only a family with no series, which has nothing to write.
        if let Ok(batch) = TextEncoder::new().encode_to_string(std::slice::from_ref(&self.family)) {
            let header_lines = if self.started { 2 } else { 0 };
            self.text
                .extend(batch.splitn(header_lines + 1, '\n').last());
            self.started = true;
        }
        self.family.mut_metric().clear();
    }
}
