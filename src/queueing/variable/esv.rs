//! Approximate MVA for variable service (Eager, Sorin and Vernon, "AMVA techniques for high
//! service time variability", 2000).
//!
//! Each is Schweitzer's approximation with another formula for the time at a variable station.
//! They ignore autocorrelation, and their cost does not grow with the users. Where service is
//! steadier than exponential there are no two phases, and all use the plain residual. A
//! load-dependent station goes through SMVA's split.

use crate::queueing::closed::{Closed, Flow};
use crate::queueing::distribution::Phases;
use crate::queueing::numeric::fixed_point::{Progress, settle};
use crate::queueing::split::Split;
use crate::queueing::{Method, amva};

const TOLERANCE: f64 = 1e-12;
/// Plain half steps come first, since the formulas have corners that mislead acceleration.
const HALF_STEPS: usize = 5_000;

/// `method` is one of the five whose names start with `amva-`.
pub fn solve(closed: &Closed, method: Method) -> Flow {
    amva::solve(closed, |queues| {
        let model = Model {
            method,
            users: queues.users[0],
            think_time: queues.think_times[0],
            servers: servers(closed, queues.demands.as_slice()),
        };
        let (times, progress) = model.residence_times();
        amva::Estimate {
            jobs_seen: queues
                .demands
                .map_with_location(|centre, _, demand| times[centre] / demand),
            progress: Some(progress),
        }
    })
}

struct Server {
    demand: f64,
    scv: f64,
    /// Where `scv` is above 1.
    phases: Option<Phases>,
    /// The server whose departures come straight here.
    upstream: Option<usize>,
}

fn servers(closed: &Closed, demands: &[f64]) -> Vec<Server> {
    let thinks = Split::Smva.think_time(closed, 0, closed.population()) > 0.0;
    let server = |(index, demand): (usize, &f64)| {
        let centre = &closed.centres[index];
        let before = index.checked_sub(1).unwrap_or(demands.len() - 1);
        let adjacent = !thinks || closed.centres[before].station + 1 == centre.station;
        Server {
            demand: *demand,
            scv: centre.variability.map_or(1.0, |shape| shape.scv),
            phases: centre
                .variability
                .filter(|shape| shape.scv > 1.0)
                .map(|shape| shape.phases()),
            upstream: adjacent.then_some(before),
        }
    };
    demands.iter().enumerate().map(server).collect()
}

impl Server {
    /// What is left of the service in progress when a request arrives that has been `away` this
    /// long: equations 2, 3 and 4 of the paper.
    fn residual(&self, method: Method, away: f64) -> f64 {
        let random = self.demand * (1.0 + self.scv) / 2.0;
        let weight = match (method, self.phases) {
            (Method::AmvaSimple, Some(_)) => random,
            (Method::AmvaInterpolation, Some(Phases { means, .. })) => {
                means[0] * means[1] * self.demand
            }
            _ => return random,
        };
        (weight * self.demand + away * random) / (weight + away)
    }
}

struct Model {
    method: Method,
    users: f64,
    think_time: f64,
    servers: Vec<Server>,
}

impl Model {
    fn residence_times(&self) -> (Vec<f64>, Progress) {
        let mut times: Vec<f64> = self.servers.iter().map(|server| server.demand).collect();
        for iterations in 1..=HALF_STEPS {
            let mut converged = true;
            let next = self.step(&times);
            for (time, next) in times.iter_mut().zip(next) {
                converged &= (next - *time).abs() < TOLERANCE * next;
                *time = (*time + next) / 2.0;
            }
            if converged {
                return (
                    times,
                    Progress {
                        converged,
                        iterations,
                    },
                );
            }
        }
        let logarithms = |times: &[f64]| times.iter().map(|time| time.ln()).collect();
        let mut progress = settle(logarithms(&times), TOLERANCE, HALF_STEPS, |guess| {
            times = guess
                .iter()
                .map(|log| log.clamp(-200.0, 200.0).exp())
                .collect();
            logarithms(&self.step(&times))
        });
        progress.iterations += HALF_STEPS;
        (times, progress)
    }

    fn step(&self, times: &[f64]) -> Vec<f64> {
        let cycle = self.think_time + times.iter().sum::<f64>();
        let next = |(server, time): (&Server, &f64)| self.residence_time(server, *time, cycle);
        self.servers.iter().zip(times).map(next).collect()
    }

    fn residence_time(&self, server: &Server, time: f64, cycle: f64) -> f64 {
        let (demand, away) = (server.demand, (cycle - time).max(0.0));
        let decomposed = matches!(self.method, Method::AmvaDecomp | Method::AmvaDecompBursty);
        if let Some(phases) = server.phases.filter(|_| decomposed) {
            let part = |phase: usize| {
                phases.weights[phase] * self.alone(phases.means[phase] * demand, away)
            };
            return part(0) + part(1);
        }
        if let Some(time) = self.after_bursts(server, time, cycle) {
            return time;
        }
        let others = (self.users - 1.0) / cycle;
        demand * (1.0 + others * (time - demand))
            + others * demand * server.residual(self.method, away)
    }

    /// Schweitzer's residence time at an exponential server, given the time `away` from it:
    /// equations 7 to 10, solved.
    fn alone(&self, demand: f64, away: f64) -> f64 {
        let backlog = self.users * demand - away;
        let root = (backlog * backlog + 4.0 * demand * away).sqrt();
        if backlog >= 0.0 {
            (backlog + root) / 2.0
        } else {
            2.0 * demand * away / (root - backlog)
        }
    }

    /// The time at an exponential server that bursts reach faster than it can serve them:
    /// equations 11 to 19, solved for the burst's size.
    fn after_bursts(&self, server: &Server, time: f64, cycle: f64) -> Option<f64> {
        let source = &self.servers[server.upstream?];
        let (demand, gap) = (server.demand, source.phases?.means[0] * source.demand);
        if self.method != Method::AmvaDecompBursty || server.scv != 1.0 || gap >= demand {
            return None;
        }
        let (throughput, others) = (self.users / cycle, 1.0 - 1.0 / self.users);
        let (queue, bursting) = (throughput * time, throughput * gap);
        let buildup = bursting * (1.0 - gap / demand);
        let room = if others * buildup < 1.0 {
            ((self.users - 1.0 - others * queue) / (1.0 - others * buildup)).max(0.0)
        } else {
            0.0
        };
        let source_busy = (throughput * source.demand).min(1.0);
        let unlimited = source_busy.powi(2) * (source.scv - 1.0) / (2.0 * (1.0 - bursting).powi(2));
        let ahead = if bursting < 1.0 {
            room.min(unlimited)
        } else {
            room
        };
        Some(demand * (1.0 + others * (queue - buildup * ahead).max(0.0)) + ahead * (demand - gap))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::queueing::Variability;

    /// The paper's server: mean 50, with 99 % of services in the fast phase.
    fn server(scv: f64) -> Server {
        let spread = (scv - 1.0) / 2.0;
        let (fast, slow) = (1.0 - (spread / 99.0).sqrt(), 1.0 + (spread * 99.0).sqrt());
        let third_moment = 6.0 * (0.99 * fast.powi(3) + 0.01 * slow.powi(3));
        let shape = Variability {
            skewness: Some((third_moment - 3.0 * scv - 1.0) / scv.powf(1.5)),
            ..Variability::from_scv(scv)
        };
        Server {
            demand: 50.0,
            scv,
            phases: Some(shape.phases()),
            upstream: None,
        }
    }

    #[test]
    fn residuals_match_table_2() {
        // scv, the time away, then the standard, simple and new estimates. In part (b) the time
        // away is table 4's actual one. The simple column of part (a) was printed for a queue in
        // place of the delay, and is left out.
        let rows = [
            (10.0, 25.0, 275.0, None, 56.3),
            (10.0, 100.0, 275.0, None, 73.2),
            (10.0, 500.0, 275.0, None, 132.1),
            (100.0, 25.0, 2525.0, None, 108.1),
            (100.0, 100.0, 2525.0, None, 267.1),
            (100.0, 500.0, 2525.0, None, 853.7),
            (10.0, 53.4, 275.0, Some(86.6), 63.0),
            (10.0, 431.5, 275.0, Some(187.4), 124.6),
            (10.0, 2439.4, 275.0, Some(252.2), 215.9),
            (100.0, 96.4, 2525.0, Some(141.0), 260.0),
            (100.0, 473.2, 2525.0, Some(440.6), 824.0),
            (100.0, 2450.7, 2525.0, Some(1269.0), 1787.7),
        ];
        for (scv, away, standard, simple, new) in rows {
            let columns = [
                (Method::AmvaResidual, Some(standard)),
                (Method::AmvaSimple, simple),
                (Method::AmvaInterpolation, Some(new)),
            ];
            for (method, printed) in columns {
                let found = server(scv).residual(method, away);
                let close =
                    printed.is_none_or(|printed: f64| (found / printed - 1.0).abs() < 0.002);
                assert!(close, "{method}, scv {scv}, away {away}: {found}");
            }
        }
    }
}
