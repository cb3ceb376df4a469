//! Where a system's traffic, and the cost of its requests, are heading.

use crate::model::{Model, Response};
use crate::observations::{History, Observations};
use crate::trend::{Peaks, TooShort, Trend};

/// Cost is read off the samples with at least this share of the busy level, where background matters least.
const BUSY_ENOUGH: f64 = 0.3;

#[derive(Clone, Debug)]
pub struct Growth {
    pub traffic: Result<Trend, TooShort>,
    /// The stations whose cost creeps up, each with its cost over the model's.
    pub costs: Vec<(usize, Trend)>,
    /// Each day's ordinary peak: its time, and its requests a second.
    pub peaks: Vec<(f64, f64)>,
}

impl Growth {
    pub fn of(history: &History, peaks: &Peaks, model: &Model) -> Self {
        let traffic = Trend::of_peaks(peaks);
        let whole = peaks.days.iter().filter(|day| day.whole);
        Self {
            costs: match traffic {
                Ok(_) => creeping_costs(history, &model.as_measured()),
                Err(_) => Vec::new(),
            },
            traffic,
            peaks: whole.map(|day| (day.time, day.ordinary)).collect(),
        }
    }
}

/// The peaks of the good requests over the trend's window.
pub fn long_peaks(history: &History) -> Peaks {
    Peaks::of(&history.times, good_requests(history))
}

/// Today's busy level, from whichever reaches further back: those peaks, or the window's own `steps`.
pub fn busy_level(
    observations: &Observations,
    peaks: Option<&Peaks>,
    steps: impl Iterator<Item = (f64, f64)>,
) -> Option<f64> {
    let span = |times: &[f64]| Some(times.last()? - times.first()?);
    let long = observations
        .trend
        .as_ref()
        .and_then(|history| span(&history.times));
    // The window is the finer of the two, so it is kept unless the other is much the longer.
    let is_longer = long > span(&observations.times).map(|window| 1.5 * window + 3600.0);
    let of_days = peaks.filter(|_| is_longer).and_then(Peaks::busy_level);
    of_days.or_else(|| {
        let (times, rates): (Vec<f64>, Vec<f64>) = steps.unzip();
        Peaks::of(&times, rates.into_iter().map(Some)).busy_level()
    })
}

/// A counter of failures exists only while there are any, so a gap in it takes nothing away.
fn good_requests(history: &History) -> impl Iterator<Item = Option<f64>> {
    let steps = history.throughput.steps().enumerate();
    steps.map(
        |(step, all)| match history.errors.as_ref().and_then(|errors| errors.get(step)) {
            Some(failed) => Some((all? - failed).max(0.0)),
            None => all,
        },
    )
}

fn creeping_costs(history: &History, model: &Model) -> Vec<(usize, Trend)> {
    let (today, mut response) = (model.throughputs(), Response::default());
    let mut costs = vec![Vec::with_capacity(history.times.len()); history.busy.len()];
    for (step, requests) in good_requests(history).enumerate() {
        let load = requests.map(|requests| requests / model.throughput());
        let load = load.filter(|&load| load >= BUSY_ENOUGH);
        if let Some(load) = load {
            let rates: Vec<f64> = today.iter().map(|rate| load * rate).collect();
            model.respond(&rates, &[], &mut response);
        }
        for (station, (costs, busy)) in costs.iter_mut().zip(&history.busy).enumerate() {
            costs.push(load.and_then(|_| {
                let own = &response.stations[station];
                let cost = (busy.as_ref()?.get(step)? - (own.busy - own.work)) / own.work;
                // Work that is lost in the background says nothing of its cost.
                Some(cost).filter(|_| own.work > 0.2 * own.busy && own.pressure < 1.0)
            }));
        }
    }
    let creeping = |(station, costs): (usize, Vec<Option<f64>>)| {
        // A pool's time is that of what it holds, and is theirs to grow.
        let is_own = !matches!(
            model.stations[station].kind,
            crate::model::Kind::Pool { .. }
        );
        let trend = Trend::of_medians(&history.times, costs).ok();
        let trend = trend.filter(|trend| trend.growth > 0.0 && is_own)?;
        // The model is the newer of the two where it is the dearer.
        let level = trend.level.max(1.0);
        Some((station, Trend { level, ..trend }))
    };
    costs.into_iter().enumerate().filter_map(creeping).collect()
}
