//! Observations turned on their side: one row for each step that can be used.

use super::Unfit;
use crate::observations::{Observations, Series};

/// No real rate, time or count is this large, and products of smaller ones cannot overflow.
const ABSURD: f64 = 1e12;

/// Below this a rate or a time is rounding error, and means zero.
const NEGLIGIBLE: f64 = 1e-12;

/// A step at which every class's throughput is known.
#[derive(Clone, Debug)]
pub struct Step {
    /// Its place in the observations.
    pub index: usize,
    pub time: f64,
    /// By class.
    pub throughputs: Vec<f64>,
    pub classes: Vec<ClassStep>,
    pub stations: Vec<StationStep>,
}

#[derive(Clone, Copy, Debug)]
pub struct ClassStep {
    /// Positive, and absent from an idle step.
    pub response_time: Option<f64>,
    pub users: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct StationStep {
    pub busy: Option<f64>,
    /// Positive. A count holds until the next one is seen.
    pub servers: f64,
    pub throughput: Option<f64>,
    pub in_flight: Option<f64>,
}

impl Step {
    pub fn throughput(&self) -> f64 {
        self.throughputs.iter().sum()
    }

    /// Requests in the system by Little's law, if every active class has a response time.
    pub fn in_flight(&self) -> Option<f64> {
        let classes = self.throughputs.iter().zip(&self.classes);
        classes
            .filter(|&(&throughput, _)| throughput > 0.0)
            .map(|(throughput, class)| class.response_time.map(|time| throughput * time))
            .sum()
    }

    /// All classes' users, if every class's are counted.
    pub fn users(&self) -> Option<f64> {
        self.classes.iter().map(|class| class.users).sum()
    }

    /// The mean over all requests.
    pub fn response_time(&self) -> Option<f64> {
        let throughput = self.throughput();
        self.in_flight()
            .filter(|_| throughput > 0.0)
            .map(|jobs| jobs / throughput)
    }
}

/// The steps at which every class's throughput is known, in order of time.
pub fn usable_steps(observations: &Observations) -> Result<Vec<Step>, Unfit> {
    let mut servers = Vec::new();
    for station in &observations.stations {
        let first = station
            .servers
            .values()
            .find(is_server_count)
            .ok_or_else(|| {
                Unfit(format!(
                    "station `{}` never has a positive number of servers; check its `servers`",
                    station.name
                ))
            })?;
        servers.push(first);
    }
    let mut steps = Vec::with_capacity(observations.times.len());
    for index in 0..observations.times.len() {
        for (held, station) in servers.iter_mut().zip(&observations.stations) {
            *held = station
                .servers
                .get(index)
                .filter(is_server_count)
                .unwrap_or(*held);
        }
        steps.extend(step_at(observations, index, &servers));
    }
    Ok(steps)
}

pub fn is_server_count(servers: &f64) -> bool {
    (1e-3..ABSURD).contains(servers)
}

fn step_at(observations: &Observations, index: usize, servers: &[f64]) -> Option<Step> {
    let read = |series: &Option<Series>| series.as_ref().and_then(|series| sound(series, index));
    let throughputs: Vec<f64> = observations
        .classes
        .iter()
        .map(|class| sound(&class.throughput, index))
        .collect::<Option<_>>()?;
    let classes = observations
        .classes
        .iter()
        .zip(&throughputs)
        .map(|(class, &throughput)| ClassStep {
            response_time: read(&class.response_time)
                .filter(|&time| time > 0.0 && throughput > 0.0),
            users: read(&class.users),
        });
    let stations = observations
        .stations
        .iter()
        .zip(servers)
        .map(|(station, &servers)| StationStep {
            busy: read(&station.busy),
            servers,
            throughput: read(&station.throughput),
            in_flight: read(&station.in_flight),
        });
    Some(Step {
        index,
        time: observations.times[index],
        classes: classes.collect(),
        stations: stations.collect(),
        throughputs,
    })
}

/// A negative or absurd value is a broken reading, and counts as a gap.
pub fn sound(series: &Series, index: usize) -> Option<f64> {
    let value = series
        .get(index)
        .filter(|value| (-NEGLIGIBLE..ABSURD).contains(value))?;
    Some(if value < NEGLIGIBLE { 0.0 } else { value })
}

/// At most `most` of the items, evenly spaced, the last among them.
pub fn thinned<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    if items.len() <= most {
        return items.to_vec();
    }
    (1..=most)
        .map(|rank| items[rank * items.len() / most - 1])
        .collect()
}

/// Items sorted by `load` into at most `most` groups of similar load, lightest first.
///
/// The groups are of equal width, not equal size, because the rare heavy steps say the most.
pub fn grouped_by_load<T: Copy>(items: &[T], most: usize, load: impl Fn(&T) -> f64) -> Vec<Vec<T>> {
    let mut sorted: Vec<(f64, T)> = items
        .iter()
        .map(|item| (load(item).sqrt(), *item))
        .collect();
    sorted.sort_by(|left, right| left.0.total_cmp(&right.0));
    let (Some(lightest), Some(heaviest)) = (sorted.first(), sorted.last()) else {
        return Vec::new();
    };
    // Few items stand alone. Among many, a group is large enough for its median to shed an outlier.
    let (width, smallest) = if items.len() <= most {
        (0.0, 1)
    } else {
        (
            (heaviest.0 - lightest.0) / most as f64,
            (items.len() / 60).clamp(3, 7),
        )
    };
    let mut groups: Vec<Vec<T>> = Vec::new();
    let mut top = f64::INFINITY;
    for &(load, item) in sorted.iter().rev() {
        match groups.last_mut() {
            Some(group) if group.len() < smallest || top - load <= width => group.push(item),
            _ => {
                top = load;
                groups.push(vec![item]);
            }
        }
    }
    groups.reverse();
    groups
}
