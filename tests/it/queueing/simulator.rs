//! A small seeded simulation of a network, which shares no code with the solvers.
//!
//! A station draws the work up to its next completion from its own process, and gets through it
//! at its present speed, so its servers slow down together. With one class and one server that is
//! first come, first served; with exponential work it is product form.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;
use loadcast::queueing::{Load, Network, Service, Station, Variability};

use super::random::rate;

/// Each class's mean response time over `events` arrivals and completions.
pub fn response_times(network: &Network, events: usize) -> Vec<f64> {
    let mut rng = Rng::with_seed(1);
    let classes = network.classes.len();
    let mut nodes: Vec<_> = (network.stations.iter())
        .map(|station| Node::new(station, &mut rng))
        .collect();
    let (mut inside, mut job_seconds, mut done) =
        (vec![0.0; classes], vec![0.0; classes], vec![0.0; classes]);
    for _ in 0..events {
        let arrivals = |class: usize| match network.classes[class].load {
            Load::Open { arrival_rate } => arrival_rate,
            Load::Closed { users, think_time } => {
                (f64::from(users) - inside[class]) / think_time.max(1e-12)
            }
        };
        let arrival = exponential(&mut rng) / (0..classes).map(arrivals).sum::<f64>();
        let waits = nodes.iter().map(|node| node.work / node.speed).enumerate();
        let (index, completion) = waits.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        let elapsed = arrival.min(completion);
        for node in &mut nodes {
            node.work = (node.work - elapsed * node.speed).max(f64::MIN_POSITIVE);
        }
        for (total, jobs) in job_seconds.iter_mut().zip(&inside) {
            *total += jobs * elapsed;
        }
        if arrival < completion {
            let class = choose(classes, arrivals, &mut rng);
            inside[class] += 1.0;
            nodes[0].change(class, 1.0);
            continue;
        }
        let class = nodes[index].complete(&mut rng);
        if let Some(next) = nodes.get_mut(index + 1) {
            next.change(class, 1.0);
        } else {
            inside[class] -= 1.0;
            done[class] += 1.0;
        }
    }
    job_seconds
        .iter()
        .zip(done)
        .map(|(time, done)| time / done)
        .collect()
}

/// The same for a network of one station with whole servers, each of which draws its own service
/// times. Requests are served in the order in which they come.
pub fn at_independent_servers(network: &Network, requests: usize) -> Vec<f64> {
    let (mut rng, station) = (Rng::with_seed(1), &network.stations[0]);
    let scv = station.variability.unwrap().scv;
    // Positive numbers are in the order of their bits.
    let moment = |time: f64| Reverse(time.to_bits());
    let time_of = |Reverse(bits)| f64::from_bits(bits);
    let mut free = BinaryHeap::from(vec![
        moment(0.0);
        station.service.largest_speedup().unwrap() as usize
    ]);
    let mut arrivals = BinaryHeap::new();
    for (index, class) in network.classes.iter().enumerate() {
        let (sources, spread) = match class.load {
            Load::Closed { users, think_time } => (users, think_time),
            Load::Open { .. } => (1, 0.0),
        };
        arrivals.extend((0..sources).map(|_| (moment(spread * exponential(&mut rng)), index)));
    }
    let mut sums = vec![(0.0, 0.0); network.classes.len()];
    for _ in 0..requests {
        let (arrival, class) = arrivals.pop().unwrap();
        let is_slow = rng.f64() < slow_share(scv);
        let service = station.demands[class] * phase_mean(scv, is_slow) * exponential(&mut rng);
        let end = time_of(arrival).max(time_of(free.pop().unwrap())) + service;
        free.push(moment(end));
        sums[class] = (sums[class].0 + end - time_of(arrival), sums[class].1 + 1.0);
        let next = match network.classes[class].load {
            Load::Closed { think_time, .. } => end + think_time * exponential(&mut rng),
            Load::Open { arrival_rate } => time_of(arrival) + exponential(&mut rng) / arrival_rate,
        };
        arrivals.push((moment(next), class));
    }
    sums.iter().map(|(time, count)| time / count).collect()
}

struct Node<'a> {
    station: &'a Station,
    jobs: Vec<f64>,
    /// Completions a second, if each took the mean work of 1.
    speed: f64,
    work: f64,
    slow: bool,
}

impl<'a> Node<'a> {
    fn new(station: &'a Station, rng: &mut Rng) -> Self {
        assert!(station.service != Service::Delay && station.background == 0.0);
        let mut node = Self {
            station,
            jobs: vec![0.0; station.demands.len()],
            speed: 0.0,
            work: 0.0,
            slow: false,
        };
        node.work = node.draw(rng);
        node
    }

    fn pace(&self, class: usize) -> f64 {
        self.jobs[class] / self.station.demands[class]
    }

    fn change(&mut self, class: usize, jobs: f64) {
        self.jobs[class] += jobs;
        let present = self.jobs.iter().sum::<f64>().max(1.0);
        let paces: f64 = (0..self.jobs.len()).map(|class| self.pace(class)).sum();
        self.speed = paces * rate(&self.station.service, present as usize) / present;
    }

    fn complete(&mut self, rng: &mut Rng) -> usize {
        let class = choose(self.jobs.len(), |class| self.pace(class), rng);
        self.change(class, -1.0);
        self.work = self.draw(rng);
        class
    }

    /// Constant plus exponential below an `scv` of 1, and two phases with balanced means above.
    fn draw(&mut self, rng: &mut Rng) -> f64 {
        let shape = self
            .station
            .variability
            .unwrap_or(Variability::from_scv(1.0));
        let scv = shape.scv;
        if scv <= 1.0 {
            return 1.0 + scv.sqrt() * (exponential(rng) - 1.0);
        }
        if rng.f64() >= 2.0 * scv * shape.autocorrelation / (scv - 1.0) {
            self.slow = rng.f64() < slow_share(scv);
        }
        exponential(rng) * phase_mean(scv, self.slow)
    }
}

fn slow_share(scv: f64) -> f64 {
    (1.0 - ((scv - 1.0) / (scv + 1.0)).sqrt()) / 2.0
}

/// Each phase does half of the work.
fn phase_mean(scv: f64, is_slow: bool) -> f64 {
    0.5 / if is_slow {
        slow_share(scv)
    } else {
        1.0 - slow_share(scv)
    }
}

fn exponential(rng: &mut Rng) -> f64 {
    -(1.0 - rng.f64()).ln()
}

fn choose(count: usize, weight: impl Fn(usize) -> f64, rng: &mut Rng) -> usize {
    let mut left = rng.f64() * (0..count).map(&weight).sum::<f64>();
    let chosen = (0..count).find(|index| {
        left -= weight(*index);
        left < 0.0
    });
    chosen.unwrap_or(count - 1)
}
