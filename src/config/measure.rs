//! The kinds of signal.

use std::fmt;

/// What a query measures. Each is a key of a class, a station or a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Measure {
    Throughput,
    ResponseTime,
    Users,
    Histogram,
    Busy,
    Utilization,
    Servers,
    InFlight,
    Errors,
    MaxServers,
    Replicas,
    Busiest,
    ThreadsPerCore,
    Used,
    Limit,
}

impl Measure {
    /// Whether it is a setting, of which one value may hold for a whole fleet.
    pub fn is_setting(self) -> bool {
        matches!(
            self,
            Self::Servers | Self::MaxServers | Self::Replicas | Self::ThreadsPerCore | Self::Limit
        )
    }
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Throughput => "throughput",
            Self::ResponseTime => "response_time",
            Self::Users => "users",
            Self::Histogram => "histogram",
            Self::Busy => "busy",
            Self::Utilization => "utilization",
            Self::Servers => "servers",
            Self::InFlight => "in_flight",
            Self::Errors => "errors",
            Self::MaxServers => "max_servers",
            Self::Replicas => "replicas",
            Self::Busiest => "busiest",
            Self::ThreadsPerCore => "threads_per_core",
            Self::Used => "used",
            Self::Limit => "limit",
        })
    }
}
