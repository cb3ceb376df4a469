//! Finds the stretches of steady load in a test, and measures each once it has settled.

use super::runs::{Run, Runs, Setting};
use super::timeline::Slice;
use crate::observations::Load;
use crate::{stats, units};

/// With fewer levels than this, another reading of the test is tried.
const ENOUGH: usize = 4;
/// Users, or rates, within these shares of each other are one level.
const SAME_USERS: f64 = 0.01;
const SAME_RATE: f64 = 0.05;
/// A stretch of so many seconds is a level whatever surrounds it. It is also a ramp's shortest bin.
const LONG: f64 = 10.0;
/// A ramp of so many seconds is slow enough to be meant as a test.
const SLOW_RAMP: f64 = 300.0;
/// The most levels that a ramp, or a changing rate, is cut into.
const MOST_BINS: f64 = 30.0;

/// The levels of a test that sets its users.
pub fn closed(slices: &[Slice]) -> Runs {
    let stretches = lasting(by_users(slices), Slice::users);
    let mut runs: Vec<Run> = stretches
        .iter()
        .filter_map(|each| at_users(settled(each)?))
        .collect();
    if distinct(&runs) >= ENOUGH {
        return Runs::of(runs);
    }
    if let [stretch] = stretches[..]
        && is_paced(stretch)
        && let paced = open(stretch)
        && distinct(&paced.runs) >= ENOUGH
    {
        let warning =
            "the users stay the same while a timer raises the rate, so the levels are rates";
        return paced.with_warnings([warning.to_owned()]);
    }
    let bins: Vec<Run> = ramp(slices, &runs)
        .into_iter()
        .filter_map(at_users)
        .collect();
    if bins.len() < ENOUGH - 1 {
        return Runs::of(runs);
    }
    runs.extend(bins);
    let warning = "the users rise steadily, so the levels are pieces of that ramp, and a system that \
                   was still warming up would look better at the later ones; steps are surer";
    Runs::of(runs).with_warnings([warning.to_owned()])
}

/// The levels of a test that sets an arrival rate.
pub fn open(slices: &[Slice]) -> Runs {
    let rate = |sum: &Slice| sum.arrivals / sum.seconds;
    let stretches = lasting(by_rate(slices), rate).into_iter();
    let run = |stretch: &[Slice]| {
        let sum = settled(stretch)?;
        measured(sum, Load::Rate(rate(&sum))).filter(|_| sum.arrivals > 0.0)
    };
    Runs::of(stretches.filter_map(run).collect())
}

/// The levels of a test whose users may be a setting, or the effect of an arrival rate.
pub fn closed_or_open(slices: &[Slice]) -> Runs {
    // A setting goes up and then perhaps down. An effect keeps turning.
    let changes = slices
        .windows(2)
        .map(|pair| (pair[1].users() - pair[0].users(), pair[0].users()));
    let changes = changes.filter(|(change, users)| change.abs() > SAME_USERS * users);
    let rises: Vec<bool> = changes.map(|(change, _)| change > 0.0).collect();
    let turns = rises.windows(2).filter(|pair| pair[0] != pair[1]).count();
    let closed = closed(slices);
    if turns > 3 && 4 * turns > slices.len() {
        let open = open(slices);
        if distinct(&open.runs) >= distinct(&closed.runs).min(ENOUGH) {
            return open;
        }
    }
    closed
}

/// The levels that `find` makes out. A test without any says what it has instead, in a warning.
pub fn levels(slices: &[Slice], find: fn(&[Slice]) -> Runs) -> Runs {
    let runs = find(slices);
    if !runs.runs.is_empty() {
        return runs;
    }
    let users = slices.iter().map(Slice::users).fold(0.0, f64::max);
    let all = Slice::sum(slices);
    if all.ended() == 0.0 {
        // The first and the last second of a run are not among the slices.
        let why = "its requests, if it has any, span only a second or two";
        return runs.with_warnings([why.to_owned()]);
    }
    let crowd = match users > 0.0 {
        true => format!(" with up to {}", Load::Users(users.round())),
        false => String::new(),
    };
    runs.with_warnings([format!(
        "in about {}{crowd}, no load has the time and the requests that it takes to measure it",
        units::duration(all.seconds)
    )])
}

fn distinct(runs: &[Run]) -> usize {
    let is_new = |(index, run): &(usize, &Run)| {
        runs[..*index]
            .iter()
            .all(|other| other.setting != run.setting)
    };
    runs.iter().enumerate().filter(is_new).take(ENOUGH).count()
}

fn at_users(sum: Slice) -> Option<Run> {
    let users = (sum.users() * 100.0).round() / 100.0;
    let is_whole = (users - users.round()).abs() <= SAME_USERS * users;
    let users = if is_whole { users.round() } else { users };
    // Each user has to have asked a few times, or the count is only that of the users' first rush.
    measured(sum, Load::Users(users)).filter(|_| users > 0.0 && sum.ended() >= 2.0 * users)
}

fn measured(sum: Slice, load: Load) -> Option<Run> {
    (sum.ended() >= 5.0).then(|| {
        let (rate, failed) = (sum.ended() / sum.seconds, sum.failed / sum.ended());
        Run::new(
            Setting::Known(load),
            rate,
            sum.response_time(),
            Some(failed),
        )
    })
}

fn by_users(mut slices: &[Slice]) -> Vec<&[Slice]> {
    let mut stretches = Vec::new();
    while let Some(first) = slices.first() {
        let differs =
            |slice: &Slice| (slice.users() - first.users()).abs() > SAME_USERS * first.users();
        let (stretch, rest) =
            slices.split_at(slices.iter().position(differs).unwrap_or(slices.len()));
        stretches.extend((first.users() > 0.0).then_some(stretch));
        slices = rest;
    }
    stretches
}

/// Cuts wherever the arrival rate changes by more than its noise: binary segmentation.
fn by_rate(slices: &[Slice]) -> Vec<&[Slice]> {
    // The root of a count has the same noise at any rate.
    let roots: Vec<f64> = slices
        .iter()
        .map(|slice| (slice.arrivals / slice.seconds).sqrt())
        .collect();
    let changes = roots.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let noise = stats::quantile(changes, 0.75).unwrap_or(0.0) / 1.63;
    let penalty = 3.0 * (slices.len() as f64).ln() * noise * noise;
    let best_cut = |part: &[f64]| {
        let (total, count) = (part.iter().sum::<f64>(), part.len() as f64);
        let mut before = 0.0;
        let cuts = (1..part.len()).map(|cut| {
            before += part[cut - 1];
            let (left, right) = (before / cut as f64, (total - before) / (count - cut as f64));
            let gain = (left - right).powi(2) * cut as f64 * (count - cut as f64) / count;
            (
                cut,
                gain,
                left.max(right).powi(2) > (1.0 + SAME_RATE) * left.min(right).powi(2),
            )
        });
        let (cut, gain, matters) = cuts.max_by(|left, right| left.1.total_cmp(&right.1))?;
        (matters && gain > penalty).then_some(cut)
    };
    let mut borders = vec![0, slices.len()];
    // Round by round, so that a limit on the pieces leaves no part of the test uncut.
    for _ in 0..12 {
        let cuts = borders
            .windows(2)
            .filter_map(|pair| Some(pair[0] + best_cut(&roots[pair[0]..pair[1]])?));
        let cuts: Vec<usize> = cuts.collect();
        borders.extend(cuts);
        borders.sort_unstable();
    }
    let pieces = borders.windows(2).map(|pair| &slices[pair[0]..pair[1]]);
    let pieces: Vec<&[Slice]> = pieces
        .filter(|piece| Slice::sum(piece).arrivals > 0.0)
        .collect();
    // A quick ramp falls into crumbs, which are too short to measure.
    let whole = pieces
        .iter()
        .filter(|piece| piece.len() >= 4)
        .map(|piece| piece.len());
    if 2 * whole.sum::<usize>() < slices.len() {
        let length = (slices.len() as f64 / MOST_BINS).max(LONG / 2.0);
        return slices.chunks_exact(length as usize).collect();
    }
    pieces
}

/// The stretches that were meant as levels, and not the moments of a ramp or the stragglers after
/// the end.
fn lasting(stretches: Vec<&[Slice]>, load: impl Fn(&Slice) -> f64) -> Vec<&[Slice]> {
    let sums: Vec<Slice> = stretches
        .iter()
        .map(|stretch| Slice::sum(stretch))
        .collect();
    let longest = sums.iter().map(|sum| sum.seconds).fold(0.0, f64::max);
    let lasts = |(stretch, sum): &(&[Slice], Slice)| {
        stretch.len() >= 2 && sum.seconds >= LONG.min(longest / 4.0).max(3.0)
    };
    let lasting: Vec<(&[Slice], Slice)> = stretches.into_iter().zip(sums).filter(lasts).collect();
    let heaviest = (0..lasting.len())
        .max_by(|&left, &right| load(&lasting[left].1).total_cmp(&load(&lasting[right].1)));
    let rising = heaviest.map_or(0, |index| index + 1);
    let usual = stats::median(lasting[..rising].iter().map(|(_, sum)| sum.seconds)).unwrap_or(0.0);
    let kept = lasting.iter().enumerate();
    let kept = kept.filter(|(index, (_, sum))| *index < rising || 2.0 * sum.seconds >= usual);
    kept.map(|(_, (stretch, _))| *stretch).collect()
}

/// A stretch without its warm-up, summed.
fn settled(stretch: &[Slice]) -> Option<Slice> {
    // The load changed within the first slice, and may have within the last.
    let stretch = stretch.get(1..stretch.len() - usize::from(stretch.len() > 5))?;
    let whole = Slice::sum(stretch);
    // New users all ask at once, and take a cycle to spread out.
    let cycle = whole
        .cycle()
        .max(2.0 * whole.response_time().unwrap_or(0.0));
    let least = (cycle / whole.seconds * stretch.len() as f64) as usize;
    let rates = stretch.iter().map(|slice| slice.good / slice.seconds);
    let times = stretch.iter().map(|slice| {
        slice
            .response_time()
            .or(whole.response_time())
            .unwrap_or(0.0)
    });
    let warm_up = truncation(rates.collect()).max(truncation(times.collect()));
    let sum = Slice::sum(&stretch[warm_up.max(least).min(stretch.len() / 2)..]);
    (sum.seconds >= 1.5).then_some(sum)
}

/// How many first values to drop so that the mean of the rest is surest: the MSER rule (White, An
/// Effective Truncation Heuristic for Bias Reduction in Simulation Output, 1997).
fn truncation(values: Vec<f64>) -> usize {
    let last = values.last().copied().unwrap_or(0.0);
    let (mut sum, mut squares, mut best) = (0.0, 0.0, (f64::INFINITY, 0));
    for (dropped, value) in values.iter().enumerate().rev() {
        sum += value - last;
        squares += (value - last).powi(2);
        let count = (values.len() - dropped) as f64;
        let doubt = (squares - sum * sum / count) / (count * count);
        if 2 * dropped <= values.len() && count >= 3.0 && doubt <= best.0 {
            best = (doubt, dropped);
        }
    }
    best.1
}

/// Whether the users spent ever less time pausing, as they do when a timer sets their rate.
fn is_paced(stretch: &[Slice]) -> bool {
    let pause = |slices: &[Slice]| {
        let sum = Slice::sum(slices);
        sum.cycle() - sum.response_time().unwrap_or(0.0)
    };
    let (first, rest) = stretch.split_at(stretch.len() / 4);
    pause(first) > Slice::sum(first).cycle() / 2.0
        && pause(first) > 2.0 * pause(&rest[rest.len() * 2 / 3..])
}

/// The rise to the most users in bins of several cycles, if it is slow enough to be the test.
fn ramp(slices: &[Slice], plateaus: &[Run]) -> Vec<Slice> {
    let most = slices.iter().map(Slice::users).fold(0.0, f64::max);
    let top = slices
        .iter()
        .position(|slice| slice.users() >= (1.0 - SAME_USERS) * most);
    let on_plateau = |slice: &Slice| {
        plateaus.iter().any(|run| match run.setting {
            Setting::Known(load) => {
                (slice.users() - load.amount()).abs() <= SAME_USERS * load.amount()
            }
            _ => false,
        })
    };
    let rise = &slices[..top.unwrap_or(0)];
    let parts: Vec<&[Slice]> = rise
        .split(|slice| slice.users() == 0.0 || on_plateau(slice))
        .collect();
    let seconds: f64 = parts.iter().map(|part| Slice::sum(part).seconds).sum();
    let loaded = slices
        .iter()
        .filter(|slice| slice.users() > 0.0)
        .map(|slice| slice.seconds);
    if seconds < SLOW_RAMP.min(loaded.sum::<f64>() / 3.0) {
        return Vec::new();
    }
    let mut bins = Vec::new();
    for part in parts {
        let (mut bin, mut first_users) = (Slice::default(), 0.0);
        for slice in part {
            if bin.seconds == 0.0 {
                first_users = slice.users();
            }
            bin += *slice;
            if bin.seconds >= (seconds / MOST_BINS).max(LONG / 2.0).max(5.0 * bin.cycle()) {
                // A bin in which the users double is no one level.
                bins.extend((slice.users() < 2.0 * first_users).then_some(bin));
                bin = Slice::default();
            }
        }
    }
    bins
}
