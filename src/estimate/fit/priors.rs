//! Everything that is believed before the data are seen, each with its reason.
//!
//! Where a history can tell, it overrules these. Where it cannot, they set the interval.

/// A normal distribution on some scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prior {
    pub scale: Scale,
    pub mean: f64,
    pub deviation: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    Linear,
    /// Of a positive number.
    Log,
    /// Of what a number has over 1.
    LogExcess,
    /// Of a share between 0 and 1.
    Logit,
}

impl Prior {
    /// The value that lies so many standard deviations above the middle.
    pub fn at(self, deviations: f64) -> f64 {
        let raw = (self.mean + self.deviation * deviations).clamp(-30.0, 30.0);
        match self.scale {
            Scale::Linear => raw,
            Scale::Log => raw.exp(),
            Scale::LogExcess => 1.0 + raw.exp(),
            Scale::Logit => 1.0 / (1.0 + (-raw).exp()),
        }
    }
}

const fn prior(scale: Scale, mean: f64, deviation: f64) -> Prior {
    Prior {
        scale,
        mean,
        deviation,
    }
}

use Scale::{Linear, Log, LogExcess, Logit};

// Every system.

/// A station's cost over its plain busy time per request: the data decide.
pub const COST: Prior = prior(Log, 0.0, 1.0);
/// A class's weight over what its response time suggests: a mix that never varies cannot tell.
pub const WEIGHT: Prior = prior(Log, 0.0, 0.7);
/// The change in log cost from idle to full: most services keep their cost.
pub const CONTENTION: Prior = prior(Linear, -0.01, 0.08);
/// Waits over those of exponential service: real service varies, and is more often the steadier.
pub const WAITING: Prior = prior(Log, -0.1, 0.4);
/// The same at a station with a stated variability, where the formula is only a stand-in for the solver.
pub const VARIABLE_WAITING: Prior = prior(Log, 0.0, 1.5);
/// How far the classes wait alike: processors are shared, and pools serve in turn.
pub const IN_TURN: Prior = prior(Logit, -1.5, 1.5);
/// A class's response time when idle, over its typical one: the data decide.
pub const UNLOADED_TIME: Prior = prior(Log, 0.0, 1.0);
/// The Cauchy scales of the logarithm of that time over the class's service. A delay is common.
/// Service that does not fit inside the answer is rare, but parallel calls do it.
pub const DELAY_SCALE: f64 = 0.6;
pub const OVERLAP_SCALE: f64 = 0.05;
/// Time present at a station over time in service: a job may also wait there for something else.
pub const PRESENCE: Prior = prior(Log, 0.0, 0.7);
/// The variance of service over the exponential's, and what a gamma distribution leaves of the tail.
pub const SERVICE_VARIANCE: Prior = prior(Log, -0.4, 0.8);
pub const TAIL: Prior = prior(Log, 0.0, 0.2);

// Systems as they are built.

/// Replicas act as between one queue and one each: between a perfect balancer and a random one.
pub const SEPARATION: Prior = prior(Logit, 0.3, 1.5);
/// The busiest replica's share over an even one, where `busiest` shows it: the data decide.
pub const SKEW: Prior = prior(LogExcess, -3.0, 2.5);
/// The same where nothing shows it: most balancers are fair, and one in ten is off by a tenth.
pub const UNSEEN_SKEW: Prior = prior(LogExcess, -5.0, 2.1);
/// The speed lost while a sibling thread runs: a second thread adds a quarter to a half.
pub const SIBLING_LOSS: Prior = prior(Logit, -0.62, 0.22);
/// How often a thread lands beside a busy sibling needlessly: schedulers prefer idle cores.
pub const SCATTERING: Prior = prior(Logit, -1.2, 1.3);

// What no history shows. These are drawn, and never fitted.

/// The change in log cost for each factor of e beyond the loads seen. Contention that has not begun
/// adds more than batching takes away.
pub const UNSEEN: Prior = prior(Linear, 0.005, 0.05);
/// Another day's cost and response time over the window's, beside the wander that the window shows.
pub const ANOTHER_DAY: f64 = 0.015;
/// Where cost is erratic from step to step, as on a shared host, it is as unsure at unseen loads. This
/// share of that noise is added to [`UNSEEN`].
pub const ERRATIC: f64 = 0.7;
/// Users never keep to their think time exactly.
pub const THINK_TIME: f64 = 0.01;

// The competing explanations: the odds on each, and its own parameters.

/// Most processes do something when idle. A pool's sampled count of busy slots has nothing.
pub const BACKGROUND_ODDS: f64 = 1.5;
/// A background over about the lesser of these shares of the servers and of the busy time. A steady load
/// cannot tell it from demand, and too little errs on the safe side.
pub const BACKGROUND: Prior = prior(Log, 0.0, 1.2);
pub const BACKGROUND_OF_SERVERS: f64 = 0.018;
pub const BACKGROUND_OF_BUSY: f64 = 0.35;
/// The share of it that stays under load: wake-ups and cold caches go.
pub const LASTING: Prior = prior(Logit, 0.5, 1.5);

/// For each day of history. Releases are common, but few change the cost, and the time was chosen
/// to fit.
pub const RELEASE_ODDS: f64 = 0.003;
/// A station's cost before a release over its cost after, and the same for the rest of the time.
pub const RELEASE_COST: Prior = prior(Log, 0.0, 0.35);
pub const RELEASE_PACE: Prior = prior(Log, 0.0, 0.2);

/// About one system in four has a limit that nobody watches.
pub const UNWATCHED_ODDS: f64 = 0.33;
/// Its utilization at the heaviest load seen, and its servers: a disk, a lock, a small pool.
pub const UNWATCHED_UTILIZATION: Prior = prior(Logit, -0.45, 0.85);
pub const UNWATCHED_SERVERS: Prior = prior(LogExcess, 0.1, 1.2);
/// Its waits over those of one exponential queue: it may be a service of several replicas.
pub const UNWATCHED_WAITING: Prior = prior(Log, 0.0, 0.4);

/// A lock is worth believing where `in_flight` shows requests piling up at its station. Elsewhere
/// an unwatched queue says the same, and claims less.
pub const LOCK_ODDS: f64 = 0.15;
pub const UNSEEN_LOCK_ODDS: f64 = 0.001;
/// A pod with no limit is only assumed to use its node's free cores. Many runtimes have one thread.
pub const ONE_THREAD_ODDS: f64 = 0.5;
/// Its utilization at the heaviest load seen, and how far it slows those outside it.
pub const LOCK_UTILIZATION: Prior = prior(Logit, -0.5, 1.2);
pub const LOCK_SPREAD: Prior = prior(Logit, -1.0, 2.0);

/// Caches and batching make requests cheaper under load.
pub const ECONOMIES_ODDS: f64 = 0.2;
pub const ECONOMY: Prior = prior(Linear, -0.22, 0.08);

/// On a host that is mostly idle, cores sleep and caches go cold, so answers get quicker under load.
pub const WARMING_ODDS: f64 = 0.1;
pub const WARMING: Prior = prior(Linear, 0.06, 0.08);

/// Retries, fan-out and cron jobs make arrivals come in bursts. Waits near saturation, over random
/// arrivals' waits.
pub const BURSTS_ODDS: f64 = 0.35;
pub const BURSTS: Prior = prior(LogExcess, 1.5, 1.0);

/// Paced clients and even service queue far less than M/M/m does.
pub const STEADY_ODDS: f64 = 0.15;
pub const STEADY_WAITING: Prior = prior(Log, -1.2, 0.9);

/// Servers that are not said to be replicas may still have a queue each.
pub const SEPARATE_QUEUES_ODDS: f64 = 0.05;
pub const SEPARATE_QUEUES: Prior = prior(Logit, 2.0, 1.5);

/// A pool at the front door, or a proxy's slots, is busy for the whole of each answer. The logarithm
/// of the response time over the service.
pub const NO_DELAY_ODDS: f64 = 0.35;
pub const NO_DELAY: Prior = prior(Log, 0.015, 0.02);

/// Go, the JVM and others size their threads to the CPU limit, and so cannot spend a quota in a rush.
pub const FEW_THREADS_ODDS: f64 = 0.3;
pub const FEW_THREADS_REACH: Prior = prior(Logit, -6.0, 2.0);

/// Health checks that are counted as requests. Their share of the lightest load.
pub const PROBES_ODDS: f64 = 0.02;
pub const PROBES: Prior = prior(Logit, -0.5, 1.5);

// The noise.

/// The degrees of freedom of Student's t for a residual: a stray job is an outlier, not evidence.
pub const FREEDOM: f64 = 4.0;
/// The relative noise of one step and the correlation of neighbouring samples, and how many
/// samples each belief is worth.
pub const STEP_NOISE: f64 = 0.05;
pub const STEP_NOISE_WEIGHT: f64 = 1.0;
pub const CORRELATION: f64 = 0.3;
pub const CORRELATION_WEIGHT: f64 = 4.0;
pub const MOST_CORRELATION: f64 = 0.8;
/// A percentile is read from wide buckets and predicted roughly, so it is never surer than this.
pub const TAIL_NOISE: f64 = 0.08;
/// What a sample is worth. Real signals wander for longer than their neighbours' correlation says.
pub const TRUST: f64 = 0.7;
