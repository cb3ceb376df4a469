//! The plain closed network that every method works on, and what a method finds out about it.
//!
//! A station's *stretch* is the time that a request spends there over its demand there. The
//! methods differ only in how they find the stretches; throughputs and queues follow by Little's
//! law, so populations always add up.

use std::rc::Rc;

use super::numeric::fixed_point::Progress;
use super::{Variability, limits};

/// Closed classes that have users, at the queueing stations that they visit.
#[derive(Clone, Debug, Default)]
pub struct Closed {
    pub users: Vec<u32>,
    /// With the time at delay stations added.
    pub think_times: Vec<f64>,
    pub centres: Vec<Centre>,
}

/// A queueing station as the closed classes find it.
#[derive(Clone, Debug)]
pub struct Centre {
    /// Its index among the network's stations.
    pub station: usize,
    /// For each class.
    pub demands: Vec<f64>,
    /// Work done a second with 1, 2, … closed jobs, after open traffic has had its share. The
    /// last value holds on.
    pub rates: Rc<[f64]>,
    /// `None` when service is exponential.
    pub variability: Option<Variability>,
    /// How many servers draw their own two-phase service times; `None` if they slow down together.
    pub independent_servers: Option<usize>,
}

impl Centre {
    pub fn is_fixed_rate(&self) -> bool {
        self.rates.len() == 1
    }

    /// Whether a long queue slows it down.
    pub fn falls(&self) -> bool {
        self.last_rate() < 0.99 * self.peak_rate()
    }

    pub fn has_two_phases(&self) -> bool {
        self.variability.is_some_and(|shape| shape.scv > 1.0)
    }

    pub fn rate(&self, jobs: usize) -> f64 {
        self.rates[jobs.min(self.rates.len()) - 1]
    }

    pub fn last_rate(&self) -> f64 {
        self.rates[self.rates.len() - 1]
    }

    pub fn peak_rate(&self) -> f64 {
        self.rates.iter().copied().fold(0.0, f64::max)
    }
}

impl Closed {
    pub fn classes(&self) -> usize {
        self.users.len()
    }

    pub fn population(&self) -> u32 {
        self.users.iter().sum()
    }

    pub fn is_fixed_rate(&self) -> bool {
        self.centres.iter().all(Centre::is_fixed_rate)
    }

    /// How many nodes a user of the first class can be at: the centres, and thinking.
    pub fn nodes(&self) -> usize {
        self.centres.len() + usize::from(self.think_times[0] > 0.0)
    }

    pub fn without(&self, centre: usize) -> Self {
        let mut rest = self.clone();
        rest.centres.remove(centre);
        rest
    }

    /// One class that stands for all of them at these throughputs.
    pub fn merged(&self, throughputs: &[f64]) -> Self {
        let total: f64 = throughputs.iter().sum();
        let mean = |values: &[f64]| {
            values
                .iter()
                .zip(throughputs)
                .map(|(value, weight)| value * weight)
                .sum::<f64>()
                / total
        };
        let centre = |centre: &Centre| Centre {
            demands: vec![mean(&centre.demands).max(limits::NEGLIGIBLE)],
            rates: centre.rates.clone(),
            ..*centre
        };
        Self {
            users: vec![self.population()],
            think_times: vec![mean(&self.think_times)],
            centres: self.centres.iter().map(centre).collect(),
        }
    }

    /// The centres whose service is not exponential.
    pub fn variable_centres(&self) -> Vec<usize> {
        let variable = |&centre: &usize| self.centres[centre].variability.is_some();
        (0..self.centres.len()).filter(variable).collect()
    }

    /// The time that a request of `class` spends at the centres.
    pub fn queueing_time(&self, flow: &Flow, class: usize) -> f64 {
        let stretches = &flow.stretches[class * self.centres.len()..];
        let times = self.centres.iter().zip(stretches);
        times
            .map(|(centre, stretch)| centre.demands[class] * stretch)
            .sum()
    }

    pub fn throughput(&self, flow: &Flow, class: usize) -> f64 {
        f64::from(self.users[class]) / (self.think_times[class] + self.queueing_time(flow, class))
    }

    pub fn throughputs(&self, flow: &Flow) -> Vec<f64> {
        (0..self.classes())
            .map(|class| self.throughput(flow, class))
            .collect()
    }
}

/// A method's findings.
#[derive(Clone, Debug, Default)]
pub struct Flow {
    /// Class by class, the stretch at each centre. Empty from a method that gives only bounds.
    pub stretches: Vec<f64>,
    /// The stretch that a request from outside would meet at each centre. By the arrival theorem
    /// it serves the open classes, and the classes with no users yet.
    pub visitor_stretches: Vec<f64>,
    /// For each class of the whole network, the multiple of each of those that it meets. Empty from
    /// a method to which all visitors are alike.
    pub visitor_factors: Vec<f64>,
    pub exact: bool,
    /// `None` from a method that does not iterate.
    pub progress: Option<Progress>,
    pub bracket: Option<Bracket>,
}

/// The least and the most that can be.
#[derive(Clone, Debug)]
pub struct Bracket {
    /// For each class, the time at the centres.
    pub queueing_times: Vec<(f64, f64)>,
    /// For each centre.
    pub visitor_stretches: Vec<(f64, f64)>,
}

impl Flow {
    pub fn exact(stretches: Vec<f64>, visitor_stretches: Vec<f64>) -> Self {
        Self {
            exact: true,
            ..Self::approximate(stretches, visitor_stretches)
        }
    }

    pub fn approximate(stretches: Vec<f64>, visitor_stretches: Vec<f64>) -> Self {
        Self {
            stretches,
            visitor_stretches,
            ..Self::default()
        }
    }
}

/// What a solution will take, worked out beforehand from the network's size alone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// On one core of a current server, to within a factor of about three.
    pub seconds: f64,
    pub bytes: f64,
}

impl Cost {
    /// A method that would take more than this is refused.
    pub const MOST: Self = Self {
        seconds: 60.0,
        bytes: 2e9,
    };

    pub fn nanoseconds(nanoseconds: f64, bytes: f64) -> Self {
        Self {
            seconds: nanoseconds * 1e-9,
            bytes,
        }
    }

    pub fn times(self, repeats: f64) -> Self {
        Self {
            seconds: self.seconds * repeats,
            ..self
        }
    }

    pub fn within(self, seconds: f64) -> bool {
        self.seconds <= seconds && self.bytes <= Self::MOST.bytes
    }
}

impl std::ops::Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            seconds: self.seconds + other.seconds,
            bytes: self.bytes + other.bytes,
        }
    }
}
