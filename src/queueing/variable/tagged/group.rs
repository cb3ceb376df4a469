//! The network's classes as one station sees them: users who go away and come back.

use crate::queueing::Load;
use crate::queueing::closed::Closed;
use crate::queueing::limits::NEGLIGIBLE;
use crate::queueing::reduction::Reduction;

/// An open class is this many users, who come so seldom that the station never thins them out.
const COUNTLESS: f64 = 1e15;

/// One class of the network.
pub struct Group {
    pub users: f64,
    /// Whether its users are among the closed network's.
    pub is_closed: bool,
    pub think_time: f64,
    /// At the station; 0 for a class that never comes.
    pub demand: f64,
    /// At each of the other centres.
    pub demands_elsewhere: Vec<f64>,
}

/// The groups at one `centre`, in the order of the network's classes.
pub fn at(reduction: &Reduction, closed: &Closed, centre: usize) -> Vec<Group> {
    let group = |(class, closed_class): (usize, &Option<usize>)| {
        let mut demands: Vec<f64> = (closed.centres.iter())
            .map(|centre| reduction.network.stations[centre.station].demands[class])
            .map(|demand| if demand < NEGLIGIBLE { 0.0 } else { demand })
            .collect();
        let demand = demands.remove(centre);
        let (users, think_time) = match (*closed_class, reduction.network.classes[class].load) {
            (Some(own), _) => (f64::from(closed.users[own]), closed.think_times[own]),
            (None, Load::Open { arrival_rate }) if arrival_rate >= NEGLIGIBLE => {
                (COUNTLESS, COUNTLESS / arrival_rate)
            }
            _ => (0.0, COUNTLESS * demand.max(1.0)),
        };
        Group {
            users,
            is_closed: closed_class.is_some(),
            think_time,
            demand,
            demands_elsewhere: demands,
        }
    };
    reduction.classes.iter().enumerate().map(group).collect()
}
