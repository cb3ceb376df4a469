//! What an autoscaler and a cluster's nodes mean for the answer.

use super::criterion::Criterion;
use super::limits::Limits;
use super::offered::Offered;
use super::predict::Predictor;
use super::sizing::Sizing;
use super::summary::objective_in_words;
use crate::model::{Model, where_it_falls_to_zero};
use crate::units::{count, number};

/// The throughput at which a station's autoscaler has given it all the replicas that it may.
pub fn fully_scaled_at(model: &Model, station: usize) -> Option<f64> {
    let own = &model.stations[station];
    // The last replica comes when those before it are over the target.
    let busy = own.pods.scaling_target? * (own.setting.replicas? - 1.0);
    Some(factor_at(model, station, busy)? * model.throughput())
}

/// The multiple of today's throughput that keeps so many of a station's servers `busy`.
fn factor_at(model: &Model, station: usize, busy: f64) -> Option<f64> {
    let at = |factor: f64| {
        let rates: Vec<f64> = model
            .throughputs()
            .iter()
            .map(|rate| factor * rate)
            .collect();
        model.response(&rates, &[]).stations[station].busy
    };
    let idle = at(0.0);
    if idle >= busy {
        return Some(0.0);
    }
    let short = |log: f64| ((busy - idle) / (at(log.exp()) - idle).max(1e-30)).ln();
    Some(where_it_falls_to_zero(short, 1e-4).exp()).filter(|&factor| factor < 1e9)
}

/// Says where an autoscaler waits so long that the objective is broken before it acts.
pub fn late_autoscalers(model: &Model, criterion: &Criterion, limits: &Limits) -> Vec<String> {
    let late = |(index, station): (usize, &crate::model::Station)| {
        let (target, most) = (station.pods.scaling_target?, station.setting.replicas?);
        let objective = objective_in_words(&criterion.objective)?;
        let replicas = station.now.replicas?.min(most - 1.0);
        if replicas < 1.0 || station.pods.called {
            return None;
        }
        let mut waiting = model.clone();
        for index in model.sharing_replicas(index) {
            waiting.stations[index].setting = model.stations[index].setting.with_replicas(replicas);
        }
        let factor = factor_at(&waiting, index, target * replicas)
            .filter(|&factor| factor < limits.factor)?;
        let rates = model
            .throughputs()
            .iter()
            .map(|rate| factor * rate)
            .collect();
        let offered = Offered::arrivals(rates);
        let prediction = Predictor::in_closed_form(&waiting).at(&offered).ok()?;
        (factor > 0.0 && !criterion.accepts(&waiting, &offered, &prediction)).then(|| {
            format!(
                "the autoscaler of `{}` adds a replica only at {} busy cores each, and by then the \
                 objective of {objective} is broken; lower its CPU target",
                station.name,
                number(target)
            )
        })
    };
    model.present_stations().filter_map(late).collect()
}

/// Says where the recommended replicas are more than an autoscaler may add or the nodes can hold.
pub fn out_of_reach(model: &Model, sizing: &Sizing) -> Vec<String> {
    // Each station's new replicas take a share of the room that the nodes have left.
    let (mut warnings, mut shares) = (Vec::new(), Vec::new());
    for (station, setting) in model.stations.iter().zip(&sizing.settings) {
        let Some(needed) = setting.and_then(|setting| setting.replicas) else {
            continue;
        };
        if station.pods.sidecar_of.is_some() {
            continue;
        }
        let needs = format!("`{}` needs {} replicas", station.name, count(needed));
        let scaled = station.setting.replicas.filter(|&most| {
            station.pods.scaling_target.is_some() || Some(most) != station.now.replicas
        });
        if let Some(most) = scaled.filter(|&most| needed > most) {
            warnings.push(format!(
                "{needs}, and its autoscaler stops at {}; raise its maximum",
                count(most)
            ));
        }
        let room = station.pods.schedulable_replicas.zip(station.now.replicas);
        shares.extend(
            room.filter(|&(_, now)| needed > now)
                .map(|(most, now)| (needed - now) / (most - now)),
        );
        if let Some(most) = station
            .pods
            .schedulable_replicas
            .filter(|&most| needed > most)
        {
            warnings.push(format!(
                "{needs}, and the nodes have room for the requests of {}; add nodes",
                count(most)
            ));
        }
    }
    if shares.iter().all(|&share| share <= 1.0) && shares.iter().sum::<f64>() > 1.0 {
        warnings.push(
            "the recommended replicas' requests do not fit the nodes together; add nodes"
                .to_owned(),
        );
    }
    warnings
}
