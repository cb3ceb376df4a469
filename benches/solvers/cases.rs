//! The networks that are timed, and how each peer is asked to solve them.

use fastrand::Rng;
use loadcast::queueing::{Class, Method, Network, Service, Station};
use serde_json::{Value, json};

use crate::peers::{Call, Peer};
use crate::plain;

/// Closed classes at queueing stations, in the arrays that the peers and the plain loops take.
#[derive(Clone)]
pub struct Model {
    pub users: Vec<u32>,
    pub think_times: Vec<f64>,
    /// A row for each class.
    pub demands: Vec<Vec<f64>>,
    pub servers: Vec<f64>,
}

impl Model {
    /// Equal classes at single servers, with seeded demands from 10 to 100 ms.
    pub fn random(classes: usize, users: u32, stations: usize) -> Self {
        let mut rng = Rng::with_seed(1);
        let row = |_| (0..stations).map(|_| 0.01 + 0.09 * rng.f64()).collect();
        Self {
            users: vec![users; classes],
            think_times: vec![1.0; classes],
            demands: (0..classes).map(row).collect(),
            servers: vec![1.0; stations],
        }
    }

    pub fn three_tiers(users: u32) -> Self {
        Self {
            users: vec![users],
            think_times: vec![0.7],
            demands: vec![vec![0.02, 0.05, 0.1]],
            servers: vec![8.0, 16.0, 64.0],
        }
    }

    /// One class, thinking just long enough to fill the bottleneck. Far past that point the solver
    /// skips the populations that change nothing, which would flatter it.
    pub fn at_knee(mut self) -> Self {
        let demands = self.demands[0].iter().zip(&self.servers);
        let bottleneck = demands.fold(0.0, |most, (demand, servers)| (demand / servers).max(most));
        self.think_times[0] = f64::from(self.users[0]) * bottleneck;
        self
    }

    pub fn network(&self) -> Network {
        let class =
            |at: usize| Class::closed(format!("c{at}"), self.users[at], self.think_times[at]);
        let station = |at: usize| {
            let demands = self.demands.iter().map(|row| row[at]).collect();
            Station::new(
                format!("s{at}"),
                demands,
                Service::Servers(self.servers[at]),
            )
        };
        Network {
            classes: (0..self.users.len()).map(class).collect(),
            stations: (0..self.servers.len()).map(station).collect(),
        }
    }

    /// The model file of its first class.
    pub fn file(&self) -> Value {
        let station = |(at, demand): (usize, &f64)| json!({"name": format!("s{at}"), "demand": demand, "servers": self.servers[at]});
        json!({
            "classes": [{"name": "c0", "users": self.users[0], "think_time": self.think_times[0]}],
            "stations": self.demands[0].iter().enumerate().map(station).collect::<Vec<_>>(),
        })
    }
}

pub struct Case {
    pub title: &'static str,
    pub model: Model,
    pub method: Method,
    pub reference: Reference,
    pub calls: [Call; 2],
    /// Whether the `loadcast solve` process is timed too.
    pub as_process: bool,
}

/// Where the first class's right throughput comes from.
pub enum Reference {
    Loop(fn(&Model) -> f64),
    /// The textbook loop gets it wrong.
    Known(f64),
}

pub fn all() -> [Case; 4] {
    [
        Case {
            title: "a. one class of 100,000 users, 20 stations",
            model: Model::random(1, 100_000, 20).at_knee(),
            method: Method::Exact,
            reference: Reference::Loop(plain::one_class),
            calls: [
                Peer::Octave.call("qncsmva(N, D, V, m, Z)", "X(1)"),
                Peer::Line.call("pfqn_mva_single_class(N[0], D[0], Z[0])", "out['X']"),
            ],
            as_process: true,
        },
        Case {
            title: "b. 5,000 users, stations of 8, 16 and 64 servers",
            model: Model::three_tiers(5000),
            method: Method::Exact,
            reference: Reference::Known(16.0 / 0.05),
            calls: [
                Peer::Octave.call("qncsmva(N, D, V, m, Z)", "X(1)"),
                // A throughput takes two normalising constants, of which only one is timed.
                Peer::Line.call(
                    "pfqn_ncld(D.T, N, Z, np.minimum.outer(m, np.arange(N[0]) + 1))",
                    "np.exp(solve(N - 1).lG - out.lG)",
                ),
            ],
            as_process: false,
        },
        Case {
            title: "c. 4 classes of 20 users, 10 stations",
            model: Model::random(4, 20, 10),
            method: Method::Exact,
            reference: Reference::Loop(plain::lattice),
            calls: [
                Peer::Octave.call("qncmmva(N, D, V, m, Z)", "X(1)"),
                Peer::Line.call("pfqn_mva(D.T, N, Z)", "out[0].flat[0]"),
            ],
            as_process: false,
        },
        Case {
            title: "d. Schweitzer, 20 classes of 100 users, 50 stations",
            model: Model::random(20, 100, 50),
            method: Method::Schweitzer,
            reference: Reference::Loop(plain::schweitzer),
            calls: [
                Peer::Octave.call("qncmmvabs(N, D, V, m, Z, 1e-6, 1e6)", "X(1)"),
                Peer::Line.call("pfqn_bs(D.T, N, Z, 1e-6, 1_000_000)", "out[0].flat[0]"),
            ],
            as_process: false,
        },
    ]
}
