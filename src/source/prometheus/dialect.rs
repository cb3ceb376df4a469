//! What differs between the servers that speak Prometheus's API. A new server is a new row.

use crate::config::Url;

pub struct Dialect {
    pub name: &'static str,
    /// How it is told from the others, which are tried in the table's order.
    pub sign: Sign,
    /// Fields beyond the API's that it needs, to give whole answers at the times asked for.
    pub fields: &'static [(&'static str, &'static str)],
    /// The field that lets it read downsampled data.
    pub resolution: Option<&'static str>,
    /// What the words of its errors mean, in lower case. A status does not tell.
    pub wordings: &'static [(&'static str, Meaning)],
}

pub enum Sign {
    /// A part of its address.
    Address(&'static str),
    /// A path, and a text in the answer.
    Page(&'static str, &'static str),
}

/// In the order of precedence, since Thanos wraps a store's limit in an `Aborted`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Meaning {
    /// It takes no field beyond the API's.
    UnknownField,
    TooMuch,
    TooSlow,
    Outage,
}

use Meaning::{Outage, TooMuch, TooSlow, UnknownField};

pub const BUILD_INFO: &str = "api/v1/status/buildinfo";

const PLAIN: Dialect = Dialect {
    name: "",
    sign: Sign::Address(""),
    fields: &[],
    resolution: None,
    wordings: &[],
};

pub const DIALECTS: [Dialect; 8] = [
    Dialect {
        name: "Google Cloud Managed Service for Prometheus",
        sign: Sign::Address("/location/global/prometheus"),
        wordings: &[("unknown name \"", UnknownField)],
        ..PLAIN
    },
    // It has Cortex's wordings.
    Dialect {
        name: "Amazon Managed Service for Prometheus",
        sign: Sign::Address("//aps-workspaces"),
        ..PLAIN
    },
    Dialect {
        name: "Azure Monitor",
        sign: Sign::Address(".prometheus.monitor.azure."),
        ..PLAIN
    },
    Dialect {
        name: "Mimir",
        sign: Sign::Page(BUILD_INFO, "Grafana Mimir"),
        wordings: &[
            ("err-mimir-max-chunk", TooMuch),
            ("err-mimir-max-estimated-", TooMuch),
            ("err-mimir-max-series-per-query", TooMuch),
            ("err-mimir-max-total-query-length", TooMuch),
            ("err-mimir-max-query-length", TooMuch),
            ("err-mimir-store-consistency-check-failed", Outage),
        ],
        ..PLAIN
    },
    Dialect {
        name: "Thanos",
        sign: Sign::Page("api/v1/stores", "\"success\""),
        fields: &[("partial_response", "false")],
        resolution: Some("max_source_resolution"),
        wordings: &[
            (" violated", TooMuch),
            ("code = resourceexhausted", TooMuch),
            ("exceeded samples limit", TooMuch),
            ("code = deadlineexceeded", TooSlow),
            ("context deadline exceeded", TooSlow),
            ("code = unavailable", Outage),
            ("code = aborted", Outage),
            ("no storeapis matched", Outage),
        ],
    },
    Dialect {
        name: "VictoriaMetrics",
        sign: Sign::Page("api/v1/status/top_queries", "topByCount"),
        fields: &[("deny_partial_response", "1"), ("nocache", "1")],
        wordings: &[
            ("matching timeseries exceeds", TooMuch),
            ("matching unique timeseries exceeds", TooMuch),
            ("-search.maxsamplesper", TooMuch),
            ("-search.maxuniquetimeseries", TooMuch),
            ("too many points", TooMuch),
            ("not enough memory", TooMuch),
            ("timeout exceeded", TooSlow),
            ("cannot obtain connection from a pool", Outage),
        ],
        ..PLAIN
    },
    Dialect {
        name: "Prometheus",
        sign: Sign::Page("api/v1/status/runtimeinfo", "storageRetention"),
        wordings: &[
            ("too many samples", TooMuch),
            ("maximum resolution", TooMuch),
            ("query timed out", TooSlow),
        ],
        ..PLAIN
    },
    // Its build information does not name it, so it is what is left of those that have some.
    Dialect {
        name: "Cortex",
        sign: Sign::Page(BUILD_INFO, "goVersion"),
        wordings: &[
            ("the query hit the ", TooMuch),
            ("time range exceeds", TooMuch),
            ("consistency check failed", Outage),
        ],
        ..PLAIN
    },
];

/// The server that an address gives away.
pub fn by_address(url: &Url) -> Option<&'static Dialect> {
    let url = url.to_string();
    let is_it = |each: &&Dialect| matches!(each.sign, Sign::Address(part) if url.contains(part));
    DIALECTS.iter().find(is_it)
}

/// By every server's words, since one often passes on another's: Thanos those of its Prometheus.
pub fn meaning(error: &str) -> Option<Meaning> {
    let error = error.to_lowercase();
    let wordings = DIALECTS.iter().flat_map(|dialect| dialect.wordings);
    let found = wordings.filter(|(words, _)| error.contains(words));
    found.map(|(_, meaning)| *meaning).min()
}

/// The coarsest of Thanos's resolutions that leaves three samples in a range of these seconds.
pub fn coarsest_resolution(range: f64) -> &'static str {
    match range {
        10_800.0.. => "1h",
        900.0.. => "5m",
        _ => "0s",
    }
}
