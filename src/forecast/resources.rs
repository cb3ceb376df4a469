//! Resources that fill, and when each is full.

use super::report::{self, Chart, ChartPoint};
use crate::model::Model;
use crate::observations::{Observations, ResourceSignals, Series};
use crate::trend::{Filling, TooShort};
use crate::units;

/// About how many peaks are kept for a chart.
const CHART_PEAKS: usize = 56;
/// A resource that has had no sample for this long, and for three steps, is stale.
const SILENCE: f64 = 15.0 * 60.0;
/// Over so many seconds, the peaks of a use that follows the load no longer depend on the hour.
const SEVERAL_DAYS: f64 = 4.0 * 86_400.0;
/// The share by which the use that is put down to the load may be off.
const CORRECTION_ERROR: f64 = 0.15;

/// What a resource's history taught.
#[derive(Clone, Debug)]
pub struct Resource {
    pub name: String,
    /// Its present peak.
    pub used: f64,
    pub limit: f64,
    pub filling: Result<Filling, TooShort>,
    /// The highest use in each of a few stretches, with its time.
    pub peaks: Vec<(f64, f64)>,
}

/// The system's resources. One that has no figures, or only old ones, is a reason for doubt.
pub fn fit(
    observations: &Observations,
    model: Option<&Model>,
    doubts: &mut Vec<String>,
) -> Vec<Resource> {
    let mut resources = Vec::new();
    for (index, signals) in observations.resources.iter().enumerate() {
        let name = &signals.name;
        let Some(resource) = Resource::fit(observations, model, index, signals) else {
            doubts.push(format!("resource `{name}` has no `used`, or no `limit` above zero, in the window; check those signals"));
            continue;
        };
        let mut seen = observations.times.iter().zip(signals.used.steps());
        let latest = seen
            .rfind(|(_, used)| used.is_some())
            .map(|(&time, _)| time);
        if let (Some(latest), Some(now)) = (latest, observations.times.last())
            && now - latest > SILENCE.max(3.0 * observations.step)
        {
            doubts.push(format!(
                "the data are stale: `used` of resource `{name}` has had no samples since {}; check that its target is up",
                units::timestamp(latest)
            ));
        }
        resources.push(resource);
    }
    resources
}

impl Resource {
    fn fit(
        observations: &Observations,
        model: Option<&Model>,
        index: usize,
        signals: &ResourceSignals,
    ) -> Option<Self> {
        let latest = signals.used.values().next_back()?;
        let window = (observations.times.as_slice(), &signals.used);
        let long = observations.trend.iter();
        let long =
            long.filter_map(|history| Some((history.times.as_slice(), history.used.get(index)?)));
        // The window is the finer, so the trend's history has to be much the longer.
        let long = long.filter(|&history| span(history) > 1.5 * span(window));
        let fitted = |(times, used)| (Filling::fit(times, Series::steps(used)), (times, used));
        let (filling, history) = (long.map(fitted).find(|(filling, _)| filling.is_ok()))
            .unwrap_or_else(|| fitted(window));
        let model = model.filter(|_| span(history) < SEVERAL_DAYS);
        let filling = model
            .and_then(|model| beneath_the_load(observations, model, signals))
            .map_or(filling, Ok);
        let peak = filling.map_or_else(
            |_| signals.used.values().fold(0.0, f64::max),
            |filling| filling.used,
        );
        Some(Self {
            name: signals.name.clone(),
            used: peak.max(latest),
            limit: signals.latest_limit()?,
            filling,
            peaks: peaks(history),
        })
    }

    /// `follows_load` says that the model has it as a ceiling.
    pub fn report(&self, now: f64, follows_load: bool) -> report::Resource {
        let filling = self.filling.ok().map(|filling| Filling {
            used: self.used,
            ..filling
        });
        let date = filling.and_then(|filling| filling.reaches(self.limit));
        let ahead = |seconds: f64| {
            Some(ChartPoint::of(
                now + seconds,
                filling?.at(seconds),
                self.limit,
            ))
        };
        report::Resource {
            used: self.used,
            limit: self.limit,
            ratio: self.used / self.limit,
            seconds_to_full: date.map(|date| date.best),
            seconds_to_full_low: date.map(|date| date.soonest),
            seconds_to_full_high: date.and_then(|date| date.latest),
            growth_per_second: filling.map(|filling| filling.pace),
            history_needed_seconds: self.filling.err().map(|short| short.needs),
            follows_load,
            chart: Chart::new(&self.peaks, now, date.map(|date| date.best), ahead),
        }
    }
}

/// Where a resource follows the load: how it would have filled in the window, had the load been at
/// its busy level all along. Otherwise each morning's rise would pass for filling.
fn beneath_the_load(
    observations: &Observations,
    model: &Model,
    signals: &ResourceSignals,
) -> Option<Filling> {
    let mut ceilings = model
        .stations
        .iter()
        .filter(|station| station.is_resource());
    let per_request =
        ceilings.find(|station| station.name == signals.name)?.cost * signals.latest_limit()?;
    let correction = |step: usize| {
        let loads = observations
            .classes
            .iter()
            .map(|class| class.throughput.get(step));
        Some(per_request * (model.throughput() - loads.sum::<Option<f64>>()?))
    };
    let levelled = signals
        .used
        .steps()
        .enumerate()
        .map(|(step, used)| Some(used? + correction(step)?));
    let filling = Filling::fit(&observations.times, levelled).ok()?;
    // The correction has an error of its own, which a rising load turns into a slope.
    let largest = (0..observations.times.len())
        .filter_map(correction)
        .fold(0.0, f64::max);
    Some(
        match filling.pace.abs() * filling.based_on > CORRECTION_ERROR * largest {
            true => filling,
            false => Filling {
                pace: 0.0,
                pace_low: filling.pace_low.min(0.0),
                pace_high: filling.pace_high.max(0.0),
                ..filling
            },
        },
    )
}

/// The seconds from the first value to the last.
fn span((times, values): (&[f64], &Series)) -> f64 {
    let mut known = times
        .iter()
        .zip(values.steps())
        .filter(|(_, value)| value.is_some());
    let ends = known.next().zip(known.next_back());
    ends.map_or(0.0, |(first, last)| last.0 - first.0)
}

fn peaks((times, values): (&[f64], &Series)) -> Vec<(f64, f64)> {
    let known = times.iter().zip(values.steps());
    let known: Vec<(f64, f64)> = known
        .filter_map(|(&time, value)| Some((time, value?)))
        .collect();
    let highest = |stretch: &[(f64, f64)]| {
        stretch
            .iter()
            .copied()
            .max_by(|left, right| left.1.total_cmp(&right.1))
    };
    let length = known.len().div_ceil(CHART_PEAKS).max(1);
    known.rchunks(length).rev().filter_map(highest).collect()
}
