//! What a fleet's table shows of a forecast, in the terminal and on the page alike.

use crate::forecast::Forecast;
use crate::forecast::report::Station;

impl Forecast {
    /// The station whose replicas stand for the system's: a workload's own comes first.
    pub fn replicated(&self) -> Option<(&str, &Station)> {
        self.stations
            .iter()
            .find(|(_, station)| station.replicas_now.is_some())
    }

    /// Whether a station is `WORKLOAD/CONTAINER`, whose replicas are those of `WORKLOAD`.
    pub fn is_sidecar(&self, station: &str) -> bool {
        let replicas = |name| self.stations.get(name)?.replicas;
        let workload = station
            .rsplit_once('/')
            .and_then(|(name, _)| replicas(name));
        workload.is_some() && workload == replicas(station)
    }

    /// The share in use of its fullest resource.
    pub fn fullest_ratio(&self) -> Option<f64> {
        self.resources
            .iter()
            .map(|(_, resource)| resource.ratio)
            .reduce(f64::max)
    }
}
