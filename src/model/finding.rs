//! What an estimate has to say for itself, and the words that an operator reads.

use std::fmt;

use crate::units::{count, duration, number, percent, timestamp};

/// Something worth knowing about a model. A [doubt](Self::is_doubt) makes it `degraded`.
#[derive(Clone, Debug, PartialEq)]
pub enum Finding {
    /// In the words of a source, a load test's reader or the state folder.
    Noted(String),
    /// The same, for a reason to distrust the answer.
    Doubted(String),

    IdleClass {
        class: String,
    },
    FewSamples {
        owner: String,
        samples: usize,
        needed: usize,
    },
    ImpossibleUtilization {
        station: String,
        utilization: f64,
    },
    BrokenReadings {
        signal: String,
        steps: usize,
    },
    Stale {
        signal: String,
        since: f64,
    },
    MissingThroughput {
        missing: usize,
        steps: usize,
    },
    Incident {
        from: f64,
        to: f64,
        steps: usize,
        failed: f64,
    },
    MostlyFailing {
        failed: f64,
    },

    ConstantUsers {
        class: String,
        users: f64,
    },
    OtherThinkTime {
        class: String,
        configured: f64,
        measured: f64,
    },
    MoreRequestsThanUsers {
        class: String,
    },
    NoThinkTime {
        class: String,
    },
    ConstantLoad,
    FixedMix,

    Release {
        station: String,
        before: f64,
        after: f64,
        time: f64,
    },
    ReleaseOutsideStations {
        factor: f64,
        time: f64,
    },
    RecentShift {
        station: String,
        factor: f64,
    },
    Unwatched {
        station: String,
        ceiling: f64,
    },
    Lock {
        station: String,
        share: f64,
    },
    Economies {
        station: String,
        saving: f64,
    },
    Bursts {
        factor: f64,
    },
    SteadyService {
        factor: f64,
    },
    Probes {
        rate: f64,
    },
    SeparateQueues {
        station: String,
    },
    HotReplica {
        station: String,
        skew: f64,
    },
    Background {
        station: String,
        share: f64,
    },
    OtherWork {
        station: String,
        share: f64,
    },
    HardlyFollows {
        station: String,
    },
    SlowAnswers {
        class: String,
        time: f64,
        service: f64,
    },
    Overlap {
        class: String,
        time: f64,
        service: f64,
    },
    Contradiction {
        measured: f64,
        modelled: f64,
    },

    CurveHoldsVariability {
        station: String,
    },
    ShortForDispersion {
        station: String,
        needed: usize,
    },
    UnsettledDispersion {
        station: String,
        index: f64,
    },
}

impl Finding {
    pub fn is_doubt(&self) -> bool {
        matches!(
            self,
            Self::Doubted(_)
                | Self::FewSamples { .. }
                | Self::ImpossibleUtilization { .. }
                | Self::Stale { .. }
                | Self::MostlyFailing { .. }
                | Self::MoreRequestsThanUsers { .. }
                | Self::OtherWork { .. }
                | Self::HardlyFollows { .. }
                | Self::Contradiction { .. }
        )
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const WHOSE: &str = "check that it belongs to this service, and what else runs there";
        match self {
            Self::Noted(text) | Self::Doubted(text) => f.write_str(text),
            Self::IdleClass { class } => write!(
                f,
                "class `{class}` had no requests in the window, so it is left out"
            ),
            Self::FewSamples {
                owner,
                samples,
                needed,
            } => write!(
                f,
                "{owner} has too few samples: {samples} under load, and a fit needs {needed}; \
                 wait for more history, lengthen `window` or shorten `step`"
            ),
            Self::ImpossibleUtilization {
                station,
                utilization,
            } => write!(
                f,
                "station `{station}` has an impossible utilization of {}: its busy time is {} a \
                 server; it may be {}, or `servers` may be too low",
                percent(*utilization),
                number(*utilization),
                match utilization {
                    8.0.. => "a percentage or milliseconds",
                    _ => "counted twice",
                }
            ),
            Self::BrokenReadings { signal, steps } => write!(
                f,
                "{signal} is negative or absurd at {steps} steps, which are left out"
            ),
            Self::Stale { signal, since } => write!(
                f,
                "the data are stale: {signal} has had no samples since {}; check that its target is up",
                timestamp(*since)
            ),
            Self::MissingThroughput { missing, steps } => write!(
                f,
                "{missing} of {steps} steps are left out because a class's `throughput` is missing there"
            ),
            Self::Incident {
                from,
                to,
                steps,
                failed,
            } => write!(
                f,
                "{} of the requests failed at {steps} steps between {} and {}; that is taken for an \
                 incident, and left out",
                percent(*failed),
                timestamp(*from),
                timestamp(*to)
            ),
            Self::MostlyFailing { failed } => write!(
                f,
                "{} of the requests fail even at the best of times, so the cost of a good one is a \
                 guess; check `errors`, or lengthen `window`",
                percent(*failed)
            ),
            Self::ConstantUsers { class, users } => write!(
                f,
                "class `{class}` always has {} `users` while its throughput varies, so they are \
                 taken to be the users at the busy level",
                count(*users)
            ),
            Self::OtherThinkTime {
                class,
                configured,
                measured,
            } => write!(
                f,
                "class `{class}` has a `think_time` of {}, but its `users` suggest {}",
                duration(*configured),
                duration(*measured)
            ),
            Self::MoreRequestsThanUsers { class } => write!(
                f,
                "class `{class}` has more requests in progress than `users`; check that \
                 `response_time` is in seconds"
            ),
            Self::NoThinkTime { class } => write!(
                f,
                "class `{class}` has neither `response_time` nor `think_time`, so its users are \
                 taken never to pause"
            ),
            Self::ConstantLoad => f.write_str(
                "the load is nearly constant in the window, so background work cannot be told from \
                 demand; nearly all of it counts as demand, and the interval is wider",
            ),
            Self::FixedMix => f.write_str(
                "the class mix never varies in the window, so demand is split between the classes \
                 by their response times, or evenly; forecasts at another mix are rough",
            ),
            Self::Release {
                station,
                before,
                after,
                time,
            } => write!(
                f,
                "the demand at station `{station}` changed from {} to {} at {}, as after a \
                 release; forecasts use the new one",
                duration(*before),
                duration(*after),
                timestamp(*time)
            ),
            Self::ReleaseOutsideStations { factor, time } => write!(
                f,
                "answers take {} times as long since {}, as after a release, though no station \
                 works harder; forecasts use the new times",
                number(*factor),
                timestamp(*time)
            ),
            Self::RecentShift { station, factor } => write!(
                f,
                "in the last few steps station `{station}` was {} times as busy as its demand \
                 explains; if that lasts, the model will follow",
                number(*factor)
            ),
            Self::Unwatched { station, ceiling } => write!(
                f,
                "a bottleneck is not being watched: response times grow faster than the stations \
                 explain, as if at a queue that is full at about {} requests a second; it is \
                 modelled as station `{station}`; add the pools, disks and services that requests \
                 pass through",
                number(*ceiling)
            ),
            Self::Lock { station, share } => write!(
                f,
                "requests pile up at station `{station}` as if {} of their work there were under a \
                 lock, or on one thread; more cores in a replica will not lift that limit",
                percent(*share)
            ),
            Self::Economies { station, saving } => write!(
                f,
                "requests get cheaper under load at station `{station}`, as with caches or \
                 batching; the forecast counts on {} less at full load than at idle",
                percent(*saving)
            ),
            Self::Bursts { factor } => write!(
                f,
                "requests seem to arrive in bursts, so near the limit they will wait about {} times \
                 as long as random arrivals would",
                number(*factor)
            ),
            Self::SteadyService { factor } => write!(
                f,
                "requests wait only {} as long as random arrivals and service would make them, and \
                 the forecast counts on that",
                percent(*factor)
            ),
            Self::Probes { rate } => write!(
                f,
                "about {} requests a second seem to cost nothing, as health checks do; they are \
                 taken to stay as they are, but it is better to leave them out of `throughput`",
                number(*rate)
            ),
            Self::SeparateQueues { station } => write!(
                f,
                "the servers of station `{station}` behave as if they had separate queues, as \
                 replicas behind a balancer do; if so, give it `replicas`"
            ),
            Self::HotReplica { station, skew } => write!(
                f,
                "one replica of station `{station}` takes {} times its share of the requests, and \
                 fills first; an even balance would add {} to that station's capacity",
                number(*skew),
                percent(skew - 1.0)
            ),
            Self::Background { station, share } => write!(
                f,
                "station `{station}` is {} busy whatever the throughput; {WHOSE}",
                percent(*share)
            ),
            Self::OtherWork { station, share } => write!(
                f,
                "station `{station}` is {} busy whatever the throughput, so its room is a guess; {WHOSE}",
                percent(*share)
            ),
            Self::HardlyFollows { station } => write!(
                f,
                "station `{station}` hardly follows the throughput, so its demand is a guess; \
                 check that the signals belong to the same service"
            ),
            Self::SlowAnswers {
                class,
                time,
                service,
            } => write!(
                f,
                "class `{class}` takes {} to answer, of which the stations' service is only {}; \
                 check that `response_time` is in seconds",
                duration(*time),
                duration(*service)
            ),
            Self::Overlap {
                class,
                time,
                service,
            } => write!(
                f,
                "class `{class}` needs {} of service but answers in {}, so calls run in parallel or \
                 after the reply, or time is counted twice; if a pool holds another station, give \
                 it `holds`",
                duration(*service),
                duration(*time)
            ),
            Self::Contradiction { measured, modelled } => write!(
                f,
                "the model does not fit: at the heavier steps it gives a response time of {} where \
                 {} was measured; `loadcast backtest` shows more",
                duration(*modelled),
                duration(*measured)
            ),
            Self::CurveHoldsVariability { station } => write!(
                f,
                "station `{station}` follows a fitted curve, which already holds its variability"
            ),
            Self::ShortForDispersion { station, needed } => write!(
                f,
                "the variability of station `{station}` needs {needed} rate intervals of history; \
                 its service is taken to be exponential"
            ),
            Self::UnsettledDispersion { station, index } => write!(
                f,
                "the index of dispersion at station `{station}` (about {}) has not settled and is \
                 not used: drift or skewed scrapes imitate bursts",
                number(*index)
            ),
        }
    }
}

/// The signal that would remove the largest share of the doubt about capacity.
#[derive(Clone, Debug, PartialEq)]
pub enum Advice {
    /// As the state folder kept it.
    Noted(String),
    ResponseTimes,
    MoreStations,
    HeavierLoad,
    QuieterHours {
        station: String,
    },
    LongerHistory {
        station: String,
    },
    Busiest {
        station: String,
    },
    InFlight {
        station: String,
    },
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Noted(text) => f.write_str(text),
            Self::ResponseTimes => f.write_str(
                "give every class a `response_time`, which shows queues that no station watches",
            ),
            Self::MoreStations => f.write_str(
                "watch more of what requests pass through (pools, disks, other services), or run \
                 a heavier load: the largest doubt is a limit that no station shows",
            ),
            Self::HeavierLoad => f.write_str(
                "run a heavier load, as in a short load test: the largest doubt is how cost and \
                 waiting change beyond the loads seen",
            ),
            Self::QuieterHours { station } => write!(
                f,
                "let `window` take in quieter hours, to tell the background at station \
                 `{station}` from its demand"
            ),
            Self::LongerHistory { station } => write!(
                f,
                "lengthen `window`: the largest doubt is the noise in the busy time of station \
                 `{station}`"
            ),
            Self::Busiest { station } => write!(
                f,
                "give station `{station}` a `busiest`, which shows whether one replica runs hot"
            ),
            Self::InFlight { station } => write!(
                f,
                "give station `{station}` an `in_flight`, which shows whether requests wait there \
                 for a lock"
            ),
        }
    }
}
