//! Runs a design under one steady load, event by event.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::f64::consts::TAU;

use super::design::{Balancer, Design, Servers};

const QUOTA_PERIOD: f64 = 0.1;
/// The share of a run that passes before anything is measured.
const WARM_UP: f64 = 0.15;
/// Bursts take up this share of the time.
const BURSTING: f64 = 0.3;

pub struct Conditions {
    /// Arrivals a second, or about what the users would ask for.
    pub rate: f64,
    /// How many there are, and their think time.
    pub users: Option<(usize, f64)>,
    /// By tier.
    pub replicas: Vec<usize>,
    pub costs: Vec<f64>,
}

impl Conditions {
    /// With every replica there.
    pub fn at(design: &Design, rate: f64) -> Self {
        Self {
            rate,
            users: design.users(rate).zip(design.think_time),
            replicas: design.tiers.iter().map(|tier| tier.replicas).collect(),
            costs: vec![1.0; design.tiers.len()],
        }
    }

    /// With the replicas that an autoscaler would keep.
    pub fn scaled_to(design: &Design, rate: f64) -> Self {
        let mut conditions = Self::at(design, rate);
        for (tier, replicas) in design.tiers.iter().zip(&mut conditions.replicas) {
            let needed = rate * tier.mean_demand(&design.mix) / (0.55 * tier.servers.count());
            if tier.autoscaled {
                *replicas = (needed.ceil() as usize).clamp(2, tier.replicas);
            }
        }
        conditions
    }

    /// So many users that the bottleneck never rests.
    pub fn flooding(design: &Design) -> Self {
        let first = &design.tiers[0];
        Self {
            users: Some((2000, 0.0)),
            ..Self::at(
                design,
                1.2 * first.total_servers() / first.mean_demand(&design.mix),
            )
        }
    }
}

pub struct Measured {
    /// Each class's throughput and mean response time.
    pub classes: Vec<(f64, f64)>,
    /// Mean busy servers, by tier and replica.
    pub busy: Vec<Vec<f64>>,
    /// Mean slots taken.
    pub slots: f64,
}

impl Measured {
    pub fn throughput(&self) -> f64 {
        self.classes.iter().map(|class| class.0).sum()
    }

    pub fn response_time(&self) -> f64 {
        self.classes
            .iter()
            .map(|(rate, time)| rate * time)
            .sum::<f64>()
            / self.throughput()
    }
}

pub fn normal(random: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos()
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Arrival,
    /// A request has had its delay.
    Call(usize),
    /// Other work comes to a tier.
    Background(usize),
    Served {
        job: Option<usize>,
        tier: usize,
        replica: usize,
    },
}

struct Request {
    class: usize,
    arrived: f64,
    admitted: f64,
    /// The next tier to call, and the calls that are still out.
    next: usize,
    pending: usize,
}

#[derive(Clone, Default)]
struct Replica {
    running: usize,
    queue: VecDeque<Option<usize>>,
    /// For a quota: how much of all periods' CPU time has been handed out or has lapsed.
    spent: f64,
    busy: f64,
}

struct Run<'a> {
    design: &'a Design,
    conditions: &'a Conditions,
    random: &'a mut fastrand::Rng,
    now: f64,
    /// By the bits of their times, which are in the same order.
    events: BinaryHeap<Reverse<(u64, Event)>>,
    requests: Vec<Request>,
    tiers: Vec<Vec<Replica>>,
    turn: usize,
    admitted: usize,
    outside: VecDeque<usize>,
    /// Whether arrivals are in a burst, and until when.
    burst: (bool, f64),
    answered: Vec<(f64, f64)>,
    slot_time: f64,
}

/// About so many `requests`.
pub fn simulate(
    design: &Design,
    conditions: &Conditions,
    requests: f64,
    random: &mut fastrand::Rng,
) -> Measured {
    let mut run = Run {
        design,
        conditions,
        random,
        now: 0.0,
        events: BinaryHeap::new(),
        requests: Vec::new(),
        tiers: conditions
            .replicas
            .iter()
            .map(|&count| vec![Replica::default(); count])
            .collect(),
        turn: 0,
        admitted: 0,
        outside: VecDeque::new(),
        burst: (false, 0.0),
        answered: vec![(0.0, 0.0); design.mix.len()],
        slot_time: 0.0,
    };
    for _ in 0..conditions.users.map_or(1, |(users, _)| users) {
        run.schedule_arrival();
    }
    (0..design.tiers.len()).for_each(|tier| run.schedule_background(tier));
    let length = requests / conditions.rate;
    run.until(WARM_UP * length);
    run.tiers
        .iter_mut()
        .flatten()
        .for_each(|replica| replica.busy = 0.0);
    run.answered.fill((0.0, 0.0));
    run.slot_time = 0.0;
    run.until((1.0 + WARM_UP) * length);
    Measured {
        classes: run
            .answered
            .iter()
            .map(|(count, time)| (count / length, time / count))
            .collect(),
        busy: (run.tiers.iter())
            .map(|tier| tier.iter().map(|own| own.busy / length).collect())
            .collect(),
        slots: run.slot_time / length,
    }
}

impl Run<'_> {
    fn exponential(&mut self, mean: f64) -> f64 {
        -mean * (1.0 - self.random.f64()).ln()
    }

    fn after(&mut self, seconds: f64, event: Event) {
        self.events
            .push(Reverse(((self.now + seconds).to_bits(), event)));
    }

    fn until(&mut self, end: f64) {
        while let Some(&Reverse((time, event))) = self.events.peek()
            && f64::from_bits(time) <= end
        {
            self.events.pop();
            self.now = f64::from_bits(time);
            match event {
                Event::Arrival => self.arrive(),
                Event::Call(request) => self.call(request),
                Event::Background(tier) => {
                    let replica = self.random.usize(..self.tiers[tier].len());
                    self.enqueue(None, tier, replica);
                    self.schedule_background(tier);
                }
                Event::Served { job, tier, replica } => self.served(job, tier, replica),
            }
        }
    }

    fn schedule_arrival(&mut self) {
        let rate = self.conditions.rate;
        let pause = match (self.conditions.users, self.design.bursts) {
            (Some((_, think_time)), _) => self.exponential(think_time),
            (None, None) => self.exponential(1.0 / rate),
            (None, Some((height, length))) => {
                let mut time = self.now;
                loop {
                    let calm = (1.0 - BURSTING * height) / (1.0 - BURSTING);
                    time +=
                        self.exponential(1.0 / (rate * if self.burst.0 { height } else { calm }));
                    if time < self.burst.1 {
                        break time - self.now;
                    }
                    let lasts = if self.burst.0 {
                        (1.0 - BURSTING) / BURSTING
                    } else {
                        1.0
                    };
                    time = self.burst.1;
                    self.burst = (
                        !self.burst.0,
                        time + self.exponential(lasts * length / rate),
                    );
                }
            }
        };
        self.after(pause, Event::Arrival);
    }

    fn schedule_background(&mut self, index: usize) {
        let tier = &self.design.tiers[index];
        let busy = tier.background * tier.servers.count() * self.tiers[index].len() as f64;
        let pause = self.exponential(tier.mean_demand(&self.design.mix) / busy);
        self.after(pause, Event::Background(index));
    }

    fn arrive(&mut self) {
        if self.conditions.users.is_none() {
            self.schedule_arrival();
        }
        let mut drawn = self.random.f64();
        let class = self.design.mix.iter().position(|share| {
            drawn -= share;
            drawn < 0.0
        });
        self.outside.push_back(self.requests.len());
        self.requests.push(Request {
            class: class.unwrap_or(0),
            arrived: self.now,
            admitted: self.now,
            next: 0,
            pending: 0,
        });
        self.admit();
    }

    fn admit(&mut self) {
        if self.design.slots.is_none_or(|slots| self.admitted < slots)
            && let Some(request) = self.outside.pop_front()
        {
            self.admitted += 1;
            self.requests[request].admitted = self.now;
            let delay = self.design.delay / 2.0 + self.exponential(self.design.delay / 2.0);
            self.after(delay, Event::Call(request));
        }
    }

    /// Sends a request on to its next tiers, or answers it.
    fn call(&mut self, index: usize) {
        let (request, tiers) = (&mut self.requests[index], self.design.tiers.len());
        let first = request.next;
        if first == tiers {
            let answered = &mut self.answered[request.class];
            *answered = (answered.0 + 1.0, answered.1 + self.now - request.arrived);
            self.slot_time += self.now - request.admitted;
            self.admitted -= 1;
            self.admit();
            if self.conditions.users.is_some() {
                self.schedule_arrival();
            }
            return;
        }
        let last = if self.design.fanout && first > 0 {
            tiers
        } else {
            first + 1
        };
        (request.next, request.pending) = (last, last - first);
        for tier in first..last {
            let replica = self.balance(tier);
            self.enqueue(Some(index), tier, replica);
        }
    }

    fn balance(&mut self, tier: usize) -> usize {
        let replicas = &self.tiers[tier];
        let (count, anywhere) = (replicas.len(), self.random.usize(..replicas.len()));
        match self.design.tiers[tier].balancer {
            _ if count == 1 => 0,
            Balancer::Random => anywhere,
            Balancer::RoundRobin => {
                self.turn += 1;
                self.turn % count
            }
            Balancer::LeastBusy => (0..count)
                .map(|offset| (anywhere + offset) % count)
                .min_by_key(|&replica| replicas[replica].running + replicas[replica].queue.len())
                .unwrap(),
            Balancer::Skewed(skew) if self.random.f64() < skew / count as f64 => 0,
            Balancer::Skewed(_) => self.random.usize(1..count),
        }
    }

    fn enqueue(&mut self, job: Option<usize>, tier: usize, replica: usize) {
        self.tiers[tier][replica].queue.push_back(job);
        self.start(tier, replica);
    }

    fn served(&mut self, job: Option<usize>, tier: usize, replica: usize) {
        self.tiers[tier][replica].running -= 1;
        self.start(tier, replica);
        if let Some(request) = job {
            self.requests[request].pending -= 1;
            if self.requests[request].pending == 0 {
                self.call(request);
            }
        }
    }

    /// Starts the next job in a replica's queue, if a server is free.
    fn start(&mut self, index: usize, replica: usize) {
        let (tier, own) = (&self.design.tiers[index], &mut self.tiers[index][replica]);
        let is_free = matches!(tier.servers, Servers::Quota(_))
            || (own.running as f64) < tier.servers.count();
        let Some(job) = is_free.then(|| own.queue.pop_front()).flatten() else {
            return;
        };
        own.running += 1;
        let usual = tier.mean_demand(&self.design.mix);
        let fullness = (self.conditions.rate * usual / tier.total_servers()).min(1.0);
        let demand = job.map_or(usual, |request| {
            tier.demands[self.requests[request].class]
                * self.conditions.costs[index]
                * (1.0 - tier.economy * fullness)
        });
        let mut work: f64 = (0..tier.phases)
            .map(|_| self.exponential(demand / f64::from(tier.phases)))
            .sum();
        let own = &mut self.tiers[index][replica];
        let mut takes = work;
        match tier.servers {
            Servers::Cores(_) => {}
            Servers::Threads { count, loss } => {
                let paired = (2 * own.running).saturating_sub(count) as f64 / own.running as f64;
                work /= 1.0 - loss * paired;
                takes = work;
            }
            Servers::Quota(cores) => {
                let quota = cores * QUOTA_PERIOD;
                own.spent = own.spent.max((self.now / QUOTA_PERIOD).floor() * quota) + work;
                let refill = (own.spent / quota).floor() * QUOTA_PERIOD;
                takes = work.max(refill + (own.spent % quota).min(work) - self.now);
            }
        }
        own.busy += work;
        self.after(
            takes,
            Event::Served {
                job,
                tier: index,
                replica,
            },
        );
    }
}
