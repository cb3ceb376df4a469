//! Which signal would narrow the answer most: the one that bears on the parameter whose draws move
//! the ceiling furthest.

use super::fit::Draws;
use super::prepare::{Samples, Signal};
use crate::model::{Advice, Kind, Model, Parameter};
use crate::stats::{self, Line};

pub fn advice(model: &Model, samples: &Samples, draws: &Draws) -> Option<Advice> {
    let explained = |index: usize| {
        let first = draws.draws.first()?.1[index];
        draws
            .draws
            .iter()
            .find(|(_, values)| values[index] != first)?;
        let points = draws
            .draws
            .iter()
            .map(|(ceiling, values)| (values[index], *ceiling));
        let points: Vec<(f64, f64)> = points.collect();
        let mean = stats::mean(points.iter().map(|point| point.0))?;
        let spread = stats::quadrature(points.iter().map(|point| point.0 - mean));
        Some((Line::through(&points)?.slope * spread).abs())
    };
    let parameters = draws.parameters.iter().enumerate();
    let remedies = parameters.filter_map(|(index, &parameter)| {
        Some((remedy(model, samples, parameter)?, explained(index)?))
    });
    let best = remedies.max_by(|left, right| left.1.total_cmp(&right.1));
    best.map(|(advice, _)| advice)
}

fn remedy(model: &Model, samples: &Samples, parameter: Parameter) -> Option<Advice> {
    let name = |station: usize| model.stations[station].name.clone();
    let is_timed = (0..model.classes.len()).all(|class| samples.is_timed(class));
    Some(match parameter {
        Parameter::Cost(station) => match model.stations[station].kind {
            Kind::Unwatched if is_timed => Advice::MoreStations,
            Kind::Unwatched => Advice::ResponseTimes,
            Kind::Curve { .. } => Advice::HeavierLoad,
            _ => Advice::LongerHistory {
                station: name(station),
            },
        },
        Parameter::Background(station) => Advice::QuieterHours {
            station: name(station),
        },
        Parameter::Locked(station) if !samples.has(Signal::InFlight(station)) => Advice::InFlight {
            station: name(station),
        },
        Parameter::Skew(station) if !samples.has(Signal::Imbalance(station)) => Advice::Busiest {
            station: name(station),
        },
        Parameter::Locked(_)
        | Parameter::Contention(_)
        | Parameter::Unseen(_)
        | Parameter::SiblingLoss(_)
        | Parameter::CurveDeviations(_) => Advice::HeavierLoad,
        _ => return None,
    })
}
