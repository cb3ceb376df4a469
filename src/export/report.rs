//! One system's forecast with its name and its standing: what every output is made from.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Serialize, Serializer};
use serde_json::json;

use crate::forecast::Forecast;

#[derive(Clone, Debug)]
pub struct Report {
    pub name: String,
    /// The system's own, and those of `for_each`.
    pub labels: BTreeMap<String, String>,
    /// Or why there is none.
    pub forecast: Result<Arc<Forecast>, String>,
    /// In the daemon: the Unix time of the last good refresh.
    pub last_success: Option<f64>,
    /// In the daemon: why the forecast is not being refreshed, while its source is down.
    pub outage: Option<String>,
    /// Whether the outage has outlasted `stale_after`.
    pub stale: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    /// There is an answer, and a reason to doubt it.
    Degraded,
    Failed,
}

impl Status {
    pub const ALL: [Self; 3] = [Self::Ok, Self::Degraded, Self::Failed];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Degraded => "degraded",
            Self::Failed => "failed",
        }
    }
}

impl Report {
    pub fn new(
        name: String,
        labels: BTreeMap<String, String>,
        forecast: Result<Forecast, String>,
    ) -> Self {
        Self {
            name,
            labels,
            forecast: forecast.map(Arc::new),
            last_success: None,
            outage: None,
            stale: false,
        }
    }

    pub fn status(&self) -> Status {
        match &self.forecast {
            Err(_) => Status::Failed,
            Ok(forecast) if self.stale || !forecast.doubts.is_empty() => Status::Degraded,
            Ok(_) => Status::Ok,
        }
    }

    /// Why the status is not `ok`.
    pub fn reason(&self) -> Option<String> {
        let forecast = match &self.forecast {
            Ok(forecast) => forecast,
            Err(reason) => return Some(reason.clone()),
        };
        let stale = self
            .stale
            .then(|| format!("the forecast is stale: {}", self.age()));
        stale
            .into_iter()
            .chain(forecast.doubts.iter().cloned())
            .reduce(|all, next| format!("{all}. Also, {next}"))
    }

    pub fn warnings(&self) -> Vec<String> {
        let outage = self
            .outage
            .as_ref()
            .filter(|_| !self.stale && self.forecast.is_ok());
        let own = self
            .forecast
            .iter()
            .flat_map(|forecast| forecast.warnings.iter().cloned());
        outage
            .map(|_| format!("the forecast is not being refreshed: {}", self.age()))
            .into_iter()
            .chain(own)
            .collect()
    }

    fn age(&self) -> String {
        let since = self
            .last_success
            .map_or_else(String::new, crate::units::timestamp);
        format!(
            "it dates from {since}; {}",
            self.outage
                .as_deref()
                .unwrap_or("no refresh has finished since")
        )
    }
}

/// A failed system has the same fields as the others, with nothing in them.
impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Fields<'a> {
            name: &'a str,
            status: Status,
            reason: Option<String>,
            warnings: Vec<String>,
            labels: &'a BTreeMap<String, String>,
            #[serde(skip_serializing_if = "Option::is_none")]
            last_success: Option<f64>,
            #[serde(flatten)]
            forecast: Option<&'a Forecast>,
            #[serde(flatten)]
            nothing: Option<serde_json::Value>,
        }
        let nothing = || json!({"summary": null, "method": null, "classes": {}, "stations": {}, "resources": {}, "capacity": null, "forecasts": []});
        let fields = Fields {
            name: &self.name,
            status: self.status(),
            reason: self.reason(),
            warnings: self.warnings(),
            labels: &self.labels,
            last_success: self.last_success,
            forecast: self.forecast.as_deref().ok(),
            nothing: self.forecast.is_err().then(nothing),
        };
        fields.serialize(serializer)
    }
}

/// The JSON document of `forecast` and of the API.
#[derive(Serialize)]
pub struct Reports<'a> {
    pub systems: &'a [Report],
}
