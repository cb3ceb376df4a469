//! Capacity with its interval.

use std::borrow::Cow;

use super::criterion::Criterion;
use super::interval::ends;
use super::limits::Limits;
use super::offered::Offered;
use super::predict::Predictor;
use super::refusal::Refusal;
use super::report::Capacity;
use super::summary::objective_in_words;
use crate::model::Model;
use crate::units;

/// How finely the limit is searched for: to the user up to 50,000 of them, and its ends roughly.
const FINE: f64 = 2e-5;
const ROUGH: f64 = 0.005;

/// A system's limits, and the ends of their interval.
pub struct RangedLimits {
    pub best: Limits,
    pub low: Limits,
    pub high: Limits,
    /// Whether the bottleneck has shown a ceiling.
    has_ceiling: bool,
    /// No limit has shown itself, so only `low` means anything.
    pub lower_bound: bool,
}

impl RangedLimits {
    /// `changed` says that the model is not the system that was measured.
    pub fn find(
        predictor: Predictor,
        draws: &[Model],
        criterion: &Criterion,
        changed: bool,
    ) -> Result<Self, Refusal> {
        let model = predictor.model;
        let in_closed_form =
            |model, near| Limits::find(Predictor::in_closed_form(model), criterion, near, ROUGH);
        let rough = in_closed_form(model, None)?;
        let closer = Limits::find(predictor.roughly(model), criterion, Some(&rough), ROUGH)?;
        let best = Limits::find(predictor, criterion, Some(&closer), FINE)?;

        // A draw in which nothing has any demand has no limit to offer.
        let drawn = draws
            .iter()
            .filter_map(|draw| Some((draw, in_closed_form(draw, Some(&rough)).ok()?)));
        let drawn: Vec<(&Model, Limits)> = drawn.collect();
        let by_ceiling = ends(drawn.iter().map(|(_, limits)| limits.ceiling));
        let by_load = ends(drawn.iter().map(|(_, limits)| limits.factor));
        let end = |side: usize| {
            let Some((draw, near)) = drawn.get(by_load[side]) else {
                return Ok(best);
            };
            Ok::<_, Refusal>(Limits {
                ceiling: drawn[by_ceiling[side]].1.ceiling,
                ..Limits::find(predictor.roughly(draw), criterion, Some(near), ROUGH)?
            })
        };
        let (low, high) = (end(0)?.at_most(&best), end(1)?.at_least(&best));

        let has_ceiling = model.stations[best.bottleneck].has_ceiling();
        // An objective that the measurements themselves broke is a limit, whatever the curve does later.
        let at_limit = Offered::scaled(model, best.factor.max(1e-6));
        let limit_seen =
            criterion.objective.response_time.is_some() && at_limit.extrapolation(model) < 1.0;
        let lower_bound = !has_ceiling && !limit_seen;
        // What was seen proves nothing about a changed model.
        let proven = match changed {
            true => proven(model, &best).at_most(&low),
            false => proven(model, &best),
        };
        let low = match (lower_bound, has_ceiling) {
            (true, _) => proven,
            (false, false) => Limits {
                ceiling: proven.ceiling,
                ..low
            },
            (false, true) => low,
        };
        Ok(Self {
            best,
            low,
            high,
            has_ceiling,
            lower_bound,
        })
    }

    pub fn warnings(&self, model: &Model, criterion: &Criterion) -> Vec<String> {
        let station = &model.stations[self.best.bottleneck].name;
        let unknown = (!self.has_ceiling).then(|| {
            format!(
                "the curve of station `{station}` has not bent yet, so its ceiling is unknown: it \
                 takes at least {} requests a second, and forecasts past that are a guess",
                units::number(self.low.ceiling)
            )
        });
        let (own, spare) = (
            &model.stations[self.best.bottleneck],
            criterion.objective.spare_replicas,
        );
        let is_gone = spare > 0
            && own
                .setting
                .replicas
                .is_some_and(|replicas| replicas <= spare.into())
            && self.best.ceiling == 0.0;
        let none = (self.best.factor == 0.0).then(|| match objective_in_words(&criterion.objective) {
            _ if is_gone => format!("station `{station}` has no replica left once the objective's `spare_replicas` are lost"),
            Some(objective) => format!("even the lightest load misses the objective of {objective}"),
            None => format!("background work alone fills station `{station}`"),
        });
        unknown.into_iter().chain(none).collect()
    }

    /// Without the dates.
    pub fn capacity(&self, model: &Model) -> Capacity {
        let Self {
            best, low, high, ..
        } = *self;
        let known = |limits: Limits| (!self.lower_bound).then_some(limits);
        let ceiling = |limits: Limits| self.has_ceiling.then_some(limits.ceiling);
        // A load test has no today to leave room above.
        let headroom = |limits: Option<Limits>| limits.filter(|_| !model.load_test)?.headroom();
        Capacity {
            max_throughput: ceiling(best),
            max_throughput_low: Some(low.ceiling),
            max_throughput_high: ceiling(high),
            safe_throughput: known(best).map(|limits| limits.throughput),
            safe_throughput_low: Some(low.throughput),
            safe_throughput_high: known(high).map(|limits| limits.throughput),
            max_users: known(best).and_then(|limits| limits.users),
            max_users_low: low.users,
            max_users_high: known(high).and_then(|limits| limits.users),
            bottleneck: model.stations[best.bottleneck].name.clone(),
            headroom: headroom(known(best)),
            headroom_low: headroom(Some(low)),
            headroom_high: headroom(known(high)),
            lower_bound: self.lower_bound,
            ..Capacity::default()
        }
    }
}

/// The station whose loss of the objective's spare replicas costs the most capacity.
pub fn weakest_station(model: &Model, criterion: &Criterion) -> Option<usize> {
    let spare = criterion.objective.spare_replicas;
    let left = |station: usize| {
        model.stations[station]
            .setting
            .replicas
            .filter(|_| spare > 0)?;
        let model = short_of_replicas(model, Some(station), spare);
        let limits = Limits::find(Predictor::in_closed_form(&model), criterion, None, FINE).ok()?;
        Some((station, limits.factor))
    };
    let stations = (0..model.stations.len()).filter_map(left);
    let weakest = stations.min_by(|left, right| left.1.total_cmp(&right.1));
    weakest.map(|(station, _)| station)
}

/// The model with so many replicas of a station lost. One that loses them all can do nothing.
pub fn short_of_replicas(model: &Model, station: Option<usize>, lost: u32) -> Cow<'_, Model> {
    let mut short = Cow::Borrowed(model);
    for station in station
        .into_iter()
        .flat_map(|station| model.sharing_replicas(station))
    {
        let own = &mut short.to_mut().stations[station];
        match own
            .setting
            .replicas
            .map(|replicas| replicas - f64::from(lost))
        {
            Some(left) if left > 0.0 => own.setting = own.setting.with_replicas(left),
            _ => (own.background, own.lasting) = (own.now.servers.max(own.peak()), 1.0),
        }
    }
    short
}

/// The load that the system has been seen to carry.
fn proven(model: &Model, best: &Limits) -> Limits {
    let carried = |throughput: f64, factor: f64, users: Option<f64>| Limits {
        ceiling: throughput,
        factor,
        throughput,
        users: users.map(|users| users.round() as u32),
        ..*best
    };
    let heaviest = model.heaviest();
    let factor = 1.0 / Offered::today(model).extrapolation(model);
    // The heaviest level is the middle of a group of steps, which may lie below today's.
    let today = carried(model.throughput(), 1.0, model.users());
    carried(heaviest.throughput, factor, heaviest.users).at_least(&today)
}
