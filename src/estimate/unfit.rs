//! Why data give no model, and what to do about it.

use super::curve::LONGEST;
use crate::model::Finding;
use crate::queueing::limits;
use crate::units::count;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Unfit {
    #[error("class `{0}` has no usable samples of `throughput` in the window")]
    NoThroughput(String),
    #[error(
        "there were no good requests in the window: `throughput` is zero throughout, or all of it is `errors`; check them, or lengthen `window`"
    )]
    NoRequests,
    #[error("{0}")]
    FewSamples(Finding),
    #[error("throughput alone shows no limit; add a station, or `response_time` to every class")]
    ThroughputAlone,
    #[error("station `{0}` never has a positive number of servers; check its `servers`")]
    NoServers(String),
    #[error("class `{0}` never has `users` while it has requests; check that signal")]
    NoUsers(String),
    #[error(
        "no curve fits the response times; check that `response_time` is in seconds, or add a station"
    )]
    NoSystemCurve,
    #[error(
        "no curve fits `in_flight` of station `{0}`: it is zero throughout, or above {most}; check it, or add `busy`",
        most = count(LONGEST as f64)
    )]
    NoStationCurve(String),
    #[error(
        "no station's busy time grows with throughput ({0}), so nothing shows a limit; check that the signals belong to the same service"
    )]
    NoLimit(String),
    #[error("the fitted model is out of range ({0}); check the signals' units")]
    OutOfRange(String),
    #[error(
        "it has more than the {most} stations that the solvers take, with the two that loadcast may add; split it into several systems",
        most = count(limits::STATIONS as f64)
    )]
    TooManyStations,
    #[error("{0}")]
    NoResources(String),
    /// In the words of the load test's own checks.
    #[error("{0}")]
    LoadTest(String),
}
