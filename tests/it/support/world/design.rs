//! What a simulated system is made of, drawn at random.

/// The traits that a system may have. `mixed` has two of the others.
pub const FAMILIES: [&str; 12] = [
    "plain",
    "replicas",
    "skewed",
    "autoscaled",
    "pool",
    "quota",
    "hyperthreads",
    "economies",
    "fanout",
    "unwatched",
    "bursty",
    "mixed",
];

pub struct Design {
    /// The first is the bottleneck, unless a pool or an unwatched tier is.
    pub tiers: Vec<Tier>,
    /// Each class's share of the requests.
    pub mix: Vec<f64>,
    pub delay: f64,
    pub think_time: Option<f64>,
    /// A pool that holds the whole request.
    pub slots: Option<usize>,
    /// Whether the tiers after the first are called at once.
    pub fanout: bool,
    /// The rate of arrivals in a burst over their mean, and a burst's length in arrivals.
    pub bursts: Option<(f64, f64)>,
}

pub struct Tier {
    /// By class.
    pub demands: Vec<f64>,
    /// Service times are the sum of so many exponential phases.
    pub phases: u32,
    /// In each replica.
    pub servers: Servers,
    pub replicas: usize,
    pub balancer: Balancer,
    pub autoscaled: bool,
    /// The share of the servers that other work keeps busy.
    pub background: f64,
    /// The share of the cost that is gone at full load.
    pub economy: f64,
    pub watched: bool,
}

#[derive(Clone, Copy)]
pub enum Servers {
    Cores(usize),
    /// Cores' worth of CPU time for each 100 ms.
    Quota(f64),
    /// Two to a core, each this much slower while both run.
    Threads {
        count: usize,
        loss: f64,
    },
}

#[derive(Clone, Copy)]
pub enum Balancer {
    Random,
    RoundRobin,
    LeastBusy,
    /// The first replica gets so many times its share.
    Skewed(f64),
}

impl Servers {
    pub fn count(self) -> f64 {
        match self {
            Self::Cores(count) | Self::Threads { count, .. } => count as f64,
            Self::Quota(cores) => cores,
        }
    }
}

fn between(random: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.f64())
}

fn one_of<T: Copy>(random: &mut fastrand::Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

impl Design {
    pub fn new(family: &str, random: &mut fastrand::Rng) -> Self {
        let traits = match family {
            "mixed" => vec![
                one_of(random, &["replicas", "skewed", "quota", "hyperthreads"]),
                one_of(random, &["economies", "fanout", "bursty"]),
            ],
            family => vec![family],
        };
        let has = |name: &str| traits.contains(&name);
        let shares: Vec<f64> = (0..random.usize(1..=3))
            .map(|_| between(random, 1.0, 5.0))
            .collect();
        let mix: Vec<f64> = shares
            .iter()
            .map(|share| share / shares.iter().sum::<f64>())
            .collect();
        let rate = between(random, 150.0, 1200.0);

        let mut first = Tier::new(random);
        if ["replicas", "skewed", "autoscaled", "quota"]
            .iter()
            .any(|name| has(name))
        {
            first.replicas = one_of(random, &[3, 4, 6, 8]);
            first.servers = Servers::Cores(one_of(random, &[1, 2, 4]));
            first.autoscaled = has("autoscaled");
        }
        if has("skewed") {
            first.balancer = Balancer::Skewed(between(random, 1.3, 2.0));
        }
        if has("quota") {
            first.servers = Servers::Quota(one_of(random, &[0.5, 1.0, 2.0]));
        }
        if has("hyperthreads") {
            first.servers = Servers::Threads {
                count: one_of(random, &[4, 8, 16]),
                loss: between(random, 0.28, 0.42),
            };
        }
        if has("economies") {
            first.economy = between(random, 0.1, 0.3);
        }
        let mut tiers = vec![first.filling_at(rate, &mix, random)];
        for _ in 0..if has("fanout") { 2 } else { random.usize(..=2) } {
            tiers.push(Tier::new(random).filling_at(
                rate * between(random, 1.3, 3.0),
                &mix,
                random,
            ));
        }
        if has("unwatched") {
            let hidden = Tier {
                servers: Servers::Cores(one_of(random, &[1, 1, 2, 4])),
                watched: false,
                ..Tier::new(random)
            };
            tiers.push(hidden.filling_at(rate * between(random, 0.6, 0.85), &mix, random));
        }
        let service: f64 = tiers.iter().map(|tier| tier.mean_demand(&mix)).sum();
        let delay = service * between(random, 0.15, 1.5);
        let slots = (service + delay) * rate * between(random, 0.8, 1.1);
        let is_closed = !has("bursty") && random.u8(..3) == 0;
        Self {
            tiers,
            mix,
            delay,
            think_time: is_closed.then(|| between(random, 1.0, 4.0)),
            slots: has("pool").then(|| slots.ceil() as usize),
            fanout: has("fanout"),
            bursts: has("bursty").then(|| (between(random, 1.3, 2.0), between(random, 10.0, 60.0))),
        }
    }

    /// The users who would ask at `rate` if nobody had to wait.
    pub fn users(&self, rate: f64) -> Option<usize> {
        let service: f64 = self
            .tiers
            .iter()
            .map(|tier| tier.mean_demand(&self.mix))
            .sum();
        Some((rate * (self.think_time? + service + self.delay)).round() as usize)
    }
}

impl Tier {
    fn new(random: &mut fastrand::Rng) -> Self {
        Self {
            demands: Vec::new(),
            phases: one_of(random, &[1, 1, 2, 4]),
            servers: Servers::Cores(one_of(random, &[1, 2, 4, 8])),
            replicas: 1,
            balancer: one_of(
                random,
                &[Balancer::Random, Balancer::RoundRobin, Balancer::LeastBusy],
            ),
            autoscaled: false,
            background: 0.05 * random.f64(),
            economy: 0.0,
            watched: true,
        }
    }

    /// With demands by which `rate` requests a second would keep all its servers busy.
    fn filling_at(mut self, rate: f64, mix: &[f64], random: &mut fastrand::Rng) -> Self {
        self.demands = mix.iter().map(|_| between(random, 1.0, 3.0)).collect();
        let scale = self.total_servers() / rate / self.mean_demand(mix);
        self.demands.iter_mut().for_each(|demand| *demand *= scale);
        self
    }

    pub fn total_servers(&self) -> f64 {
        self.servers.count() * self.replicas as f64
    }

    pub fn mean_demand(&self, mix: &[f64]) -> f64 {
        self.demands
            .iter()
            .zip(mix)
            .map(|(demand, share)| demand * share)
            .sum()
    }
}
