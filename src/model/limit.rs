//! How far a load can grow before a station is full.

use super::response::Response;
use super::root::where_it_falls_to_zero;
use super::system::Model;

/// A load that could grow this many times over loads nothing.
const ENDLESS: f64 = 1e9;

#[derive(Clone, Copy, Debug)]
pub struct Room {
    /// The station that fills first.
    pub bottleneck: usize,
    /// The multiple of the load that fills it.
    pub factor: f64,
}

impl Model {
    /// As `throughputs` grow alike; `None` if they bring no station any work.
    pub fn room(&self, throughputs: &[f64]) -> Option<Room> {
        self.room_within(1e-9, throughputs, &mut Response::default())
    }

    /// [`room`](Self::room) to a relative `tolerance`, with a `response` to work in.
    pub fn room_within(
        &self,
        tolerance: f64,
        throughputs: &[f64],
        response: &mut Response,
    ) -> Option<Room> {
        let mut scaled = vec![0.0; throughputs.len()];
        let mut responder = self.responder(response);
        let idle = responder.respond(&scaled, &[]).stations.iter();
        let idle: Vec<f64> = idle.map(|own| own.pressure).collect();
        if let Some(bottleneck) = idle.iter().position(|&pressure| pressure >= 1.0) {
            return Some(Room {
                bottleneck,
                factor: 0.0,
            });
        }
        let mut bottleneck = None;
        let log_room = |log_factor: f64| {
            let factor = log_factor.exp();
            for (scaled, throughput) in scaled.iter_mut().zip(throughputs) {
                *scaled = factor * throughput;
            }
            let response = responder.respond(&scaled, &[]);
            let stations = response.stations.iter().zip(&idle).enumerate();
            let rooms =
                stations
                    .filter(|(_, (own, _))| own.work > 0.0)
                    .map(|(index, (own, idle))| {
                        (index, (1.0 - idle) / (own.pressure - idle).max(1e-30))
                    });
            let least = rooms.min_by(|left, right| left.1.total_cmp(&right.1));
            bottleneck = least.map(|(index, _)| index);
            least.map_or(0.0, |(_, room)| room.ln())
        };
        let factor = where_it_falls_to_zero(log_room, tolerance).exp();
        Some(Room {
            bottleneck: bottleneck.filter(|_| factor < ENDLESS)?,
            factor,
        })
    }
}
