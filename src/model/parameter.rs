//! A name for each number of a model that may be in doubt.

use super::system::{Kind, Model};

/// The indexes are those of a station or a class. [`Model`] says what each number means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Parameter {
    Cost(usize),
    Weight { station: usize, class: usize },
    Servers(usize),
    Background(usize),
    Lasting(usize),
    Contention(usize),
    Unseen(usize),
    Waiting(usize),
    Separation(usize),
    Skew(usize),
    Locked(usize),
    LockSpread(usize),
    QuotaReach(usize),
    SiblingLoss(usize),
    Scattering(usize),
    CurveDeviations(usize),
    Delay(usize),
    Serial(usize),
    Probes(usize),
    ThinkTime(usize),
    Bursts,
    Warming,
    InTurn,
}

impl Parameter {
    /// Every parameter that `model` has.
    pub fn all(model: &Model) -> Vec<Self> {
        use Parameter::*;
        let mut all = vec![Bursts, Warming, InTurn];
        for (class, own) in model.classes.iter().enumerate() {
            all.extend([Delay, Serial, Probes].map(|parameter| parameter(class)));
            all.extend(own.population.map(|_| ThinkTime(class)));
            all.extend((0..model.stations.len()).map(|station| Weight { station, class }));
        }
        for (station, own) in model.stations.iter().enumerate() {
            let parameters = [
                Cost,
                Servers,
                Background,
                Lasting,
                Contention,
                Unseen,
                Waiting,
                Separation,
                Skew,
                Locked,
                LockSpread,
                QuotaReach,
                SiblingLoss,
                Scattering,
            ];
            all.extend(parameters.map(|parameter| parameter(station)));
            all.extend(own.curve().map(|_| CurveDeviations(station)));
        }
        all
    }
}

/// Where a parameter is kept, by shared or unique reference; `None` if the model has no such thing.
macro_rules! field {
    ($model:ident, $parameter:ident, $get:ident, $as_ref:ident, $($borrow:tt)+) => {
        match $parameter {
            Parameter::Cost(station) => $($borrow)+ $model.stations.$get(station)?.cost,
            Parameter::Weight { station, class } => $model.stations.$get(station)?.weights.$get(class)?,
            Parameter::Servers(station) => $($borrow)+ $model.stations.$get(station)?.setting.servers,
            Parameter::Background(station) => $($borrow)+ $model.stations.$get(station)?.background,
            Parameter::Lasting(station) => $($borrow)+ $model.stations.$get(station)?.lasting,
            Parameter::Contention(station) => $($borrow)+ $model.stations.$get(station)?.contention,
            Parameter::Unseen(station) => $($borrow)+ $model.stations.$get(station)?.unseen,
            Parameter::Waiting(station) => $($borrow)+ $model.stations.$get(station)?.waiting,
            Parameter::Separation(station) => $($borrow)+ $model.stations.$get(station)?.separation,
            Parameter::Skew(station) => $($borrow)+ $model.stations.$get(station)?.skew,
            Parameter::Locked(station) => $($borrow)+ $model.stations.$get(station)?.locked,
            Parameter::LockSpread(station) => $($borrow)+ $model.stations.$get(station)?.lock_spread,
            Parameter::QuotaReach(station) => $($borrow)+ $model.stations.$get(station)?.quota_reach,
            Parameter::SiblingLoss(station) => $($borrow)+ $model.stations.$get(station)?.sibling_loss,
            Parameter::Scattering(station) => $($borrow)+ $model.stations.$get(station)?.scattering,
            Parameter::CurveDeviations(station) => match $($borrow)+ $model.stations.$get(station)?.kind {
                Kind::Curve { deviations, .. } => deviations,
                _ => return None,
            },
            Parameter::Delay(class) => $($borrow)+ $model.classes.$get(class)?.delay,
            Parameter::Serial(class) => $($borrow)+ $model.classes.$get(class)?.serial,
            Parameter::Probes(class) => $($borrow)+ $model.classes.$get(class)?.probes,
            Parameter::ThinkTime(class) => {
                $($borrow)+ $model.classes.$get(class)?.population.$as_ref()?.think_time
            }
            Parameter::Bursts => $($borrow)+ $model.bursts,
            Parameter::Warming => $($borrow)+ $model.warming,
            Parameter::InTurn => $($borrow)+ $model.in_turn,
        }
    };
}

impl Model {
    pub fn get(&self, parameter: Parameter) -> Option<f64> {
        Some(*field!(self, parameter, get, as_ref, &))
    }

    /// Does nothing where the model has no such parameter.
    pub fn set(&mut self, parameter: Parameter, value: f64) {
        if let Some(field) = self.field(parameter) {
            *field = value;
        }
        if let Parameter::CurveDeviations(station) = parameter
            && let Some(Kind::Curve { curve, peak, .. }) =
                self.stations.get_mut(station).map(|own| &mut own.kind)
        {
            *peak = curve.peak(value);
        }
    }

    fn field(&mut self, parameter: Parameter) -> Option<&mut f64> {
        Some(field!(self, parameter, get_mut, as_mut, &mut))
    }
}
