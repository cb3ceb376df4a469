//! Servers are busy with something other than the requests.

use super::explanation::{Explanation, fitted_stations};
use crate::estimate::fit::{Mode, Target, Unknown, priors};
use crate::estimate::prepare::{Samples, Signal};
use crate::model::{Finding, Model, Parameter};
use crate::stats;

/// Shares of a station that are worth a warning, and that leave its room a guess.
const LARGE: f64 = 0.5;
const FILLING: f64 = 0.9;
/// The relative error past which a demand is a guess.
const GUESS: f64 = 0.25;

/// Each station that may have one, with its likely size.
pub struct Background(Vec<(usize, f64)>);

pub fn propose(model: &Model, samples: &Samples) -> Option<Background> {
    let likely = |station: usize| {
        let busy = stats::mean(samples.values(Signal::Busy(station)).map(|(_, busy)| busy))?;
        let of_servers = priors::BACKGROUND_OF_SERVERS * model.stations[station].now.servers;
        Some((
            station,
            1.0 / (1.0 / of_servers + 1.0 / (priors::BACKGROUND_OF_BUSY * busy)),
        ))
    };
    let stations: Vec<_> = fitted_stations(model).filter_map(likely).collect();
    (!stations.is_empty()).then_some(Background(stations))
}

impl Explanation for Background {
    fn odds(&self) -> f64 {
        priors::BACKGROUND_ODDS
    }

    fn unknowns(&self) -> Vec<Unknown> {
        let of_station = |&(station, likely): &(usize, f64)| {
            [
                Unknown::of_model(Parameter::Background(station), priors::BACKGROUND).times(likely),
                Unknown::of_model(Parameter::Lasting(station), priors::LASTING),
            ]
        };
        self.0.iter().flat_map(of_station).collect()
    }

    fn findings(&self, model: &Model, mode: &Mode) -> Vec<Finding> {
        let measured = model.as_measured();
        let idle = measured.response(&vec![0.0; model.classes.len()], &[]);
        let finding = |&(index, _): &(usize, f64)| {
            let own = &measured.stations[index];
            let of_callers = own.cost * own.setting.others;
            let share = (idle.stations[index].busy - of_callers) / own.setting.servers;
            let station = own.name.clone();
            match share {
                FILLING.. => Some(Finding::OtherWork { station, share }),
                LARGE.. => Some(Finding::Background { station, share }),
                _ => None,
            }
        };
        let findings = self.0.iter().filter_map(finding);
        findings.chain(lost_in_background(model, mode)).collect()
    }
}

/// Whether the bottleneck's busy time is nearly all background, so that its demand is a guess.
fn lost_in_background(model: &Model, mode: &Mode) -> Option<Finding> {
    let today = model.throughputs();
    let station = model.room(&today)?.bottleneck;
    let own = &model.stations[station];
    let work = own.cost * (stats::dot(&today, &own.weights) + own.now.others);
    let error = mode.error(Target::Model(Parameter::Cost(station)))?;
    (work < own.background / 2.0 && error > GUESS).then(|| Finding::HardlyFollows {
        station: own.name.clone(),
    })
}
