//! Bounds that cost next to nothing (Lazowska, Zahorjan, Graham and Sevcik, *Quantitative System
//! Performance*, chapter 5; Jain, *The Art of Computer Systems Performance Analysis*, 33.6 and
//! 34.4).

use super::closed::{Bracket, Centre, Closed, Flow};

/// At best nobody waits until a station is full; at worst every request finds all the other users
/// ahead of it everywhere. This holds for any classes and stations.
pub fn asymptotic(closed: &Closed) -> Flow {
    let population = closed.population();
    let stretches: Vec<_> = closed
        .centres
        .iter()
        .map(|at| stretch_range(at, population))
        .collect();
    let peaks: Vec<_> = closed.centres.iter().map(Centre::peak_rate).collect();
    let times = |class: usize| {
        let (mut least, mut most, mut bottleneck) = (0.0, 0.0, 0.0_f64);
        for ((centre, stretch), peak) in closed.centres.iter().zip(&stretches).zip(&peaks) {
            least += centre.demands[class] * stretch.0;
            most += centre.demands[class] * stretch.1;
            bottleneck = bottleneck.max(centre.demands[class] / peak);
        }
        let saturated = f64::from(closed.users[class]) * bottleneck - closed.think_times[class];
        (saturated.max(least).min(most), most)
    };
    bracket(closed, (0..closed.classes()).map(times).collect())
}

/// One class at single servers does best when its demand is spread evenly, and worst when it is
/// gathered into bottlenecks (Zahorjan, Sevcik, Eager and Galler, "Balanced job bound analysis of
/// queueing networks", 1982).
pub fn balanced(closed: &Closed) -> Flow {
    let demands = || {
        closed
            .centres
            .iter()
            .map(|centre| centre.demands[0] / centre.last_rate())
    };
    let (total, largest) = (demands().sum::<f64>(), demands().fold(0.0, f64::max));
    let mean = total / closed.centres.len() as f64;
    let (others, think_time) = (f64::from(closed.users[0] - 1), closed.think_times[0]);
    let even = total + others * mean * total / (total + think_time);
    let queued = others * total / (others * total + think_time).max(f64::MIN_POSITIVE);
    let most = total + others * largest * queued;
    let saturated = (others + 1.0) * largest - think_time;
    bracket(closed, vec![(even.max(saturated).min(most), most)])
}

/// A flow that holds only these least and most times at the centres, one pair for each class.
pub fn bracket(closed: &Closed, queueing_times: Vec<(f64, f64)>) -> Flow {
    let visitors = closed
        .centres
        .iter()
        .map(|at| stretch_range(at, closed.population() + 1));
    Flow {
        bracket: Some(Bracket {
            queueing_times,
            visitor_stretches: visitors.collect(),
        }),
        ..Flow::default()
    }
}

/// The least and the most stretch with up to `most` jobs present.
fn stretch_range(centre: &Centre, most: u32) -> (f64, f64) {
    let most = most as usize;
    let jobs = (1..centre.rates.len().min(most) + 1).chain([most]);
    jobs.map(|jobs| jobs as f64 / centre.rate(jobs))
        .fold((f64::INFINITY, 0.0), |range, stretch| {
            (stretch.min(range.0), stretch.max(range.1))
        })
}
