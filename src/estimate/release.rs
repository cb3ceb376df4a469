//! Finds a lasting step in a station's busy time per request, such as a release makes.
//!
//! A stray job ends, and the robust fit sheds it. A release lasts until the end of the window,
//! and makes the history before it misleading.

use super::busy;
use super::regression::Regression;
use super::steps::Step;
use super::variety::Variety;
use crate::stats;

/// A shift must have lasted this long, or a third of a short window, to be taken for a release:
/// longer than the usual backup or compaction.
const LASTING: f64 = 40.0 * 60.0;
const FEWEST_STEPS: usize = 6;
/// Smaller shifts are left to the interval.
const LEAST_SHIFT: f64 = 0.08;
/// A shift this large is a release whatever the response times say.
const UNMISTAKABLE: f64 = 0.3;

/// The latest release at one station.
pub struct Release {
    /// The time of the first step after it.
    pub time: f64,
    /// The fit of the history before it.
    pub before: Regression,
}

/// Looks for the latest release, given the fit of all the steps.
pub fn find(steps: &[&Step], station: usize, whole: &Regression) -> Option<Release> {
    let mut latest = find_one(steps, station, whole)?;
    for _ in 0..3 {
        let since = &steps[steps.partition_point(|step| step.time < latest.time)..];
        let later = busy::fit_since_release(since, station, &latest.before, true)
            .filter(|_| span(since) > 2.0 * LASTING)
            .and_then(|fit| find_one(since, station, &fit));
        match later {
            Some(release) => latest = release,
            None => break,
        }
    }
    Some(latest)
}

/// How far the newest steps lie from the fit, as a ratio, if that is beyond their noise.
/// It may be a release too young to tell from a stray job.
pub fn recent_shift(steps: &[&Step], station: usize, fit: &Regression) -> Option<f64> {
    let shifts: Vec<f64> = Shift::all(steps, station, fit)
        .iter()
        .map(|shift| shift.size)
        .collect();
    let newest = shifts.get(shifts.len().checked_sub(FEWEST_STEPS / 2)?..)?;
    let least = (4.0 * stats::spread(shifts.iter().copied())?).max(2.0 * LEAST_SHIFT);
    let size = stats::median(newest.iter().copied())?;
    newest
        .iter()
        .all(|shift| shift * size.signum() > least)
        .then(|| size.exp())
}

fn span(steps: &[&Step]) -> f64 {
    steps
        .last()
        .zip(steps.first())
        .map_or(0.0, |(last, first)| last.time - first.time)
}

/// The logarithm of one step's busy time per request over the fit's.
struct Shift {
    time: f64,
    size: f64,
}

impl Shift {
    /// Nearly idle steps say nothing of the demand, nor do they end a release.
    fn all(steps: &[&Step], station: usize, fit: &Regression) -> Vec<Self> {
        let work = |step: &Step| stats::dot(&step.throughputs, &fit.costs);
        let least = 0.1 * stats::mean(steps.iter().map(|step| work(step))).unwrap_or(0.0);
        let shift = |step: &&Step| {
            let (busy, work) = (step.stations[station].busy?, work(step));
            (work > least).then(|| Self {
                time: step.time,
                size: ((busy - fit.constant) / work).max(0.01).ln(),
            })
        };
        steps.iter().filter_map(shift).collect()
    }
}

fn find_one(steps: &[&Step], station: usize, whole: &Regression) -> Option<Release> {
    let lasting = LASTING.min(span(steps) / 3.0);
    let shifts = Shift::all(steps, station, whole);
    let suspect = likeliest_jump(&shifts, lasting)?;
    // The fit of the whole history has absorbed part of the shift, so judge by the earlier part's.
    let earlier = &steps[..steps.partition_point(|step| step.time < shifts[suspect].time)];
    let before = busy::fit(earlier, station, &Variety::of(earlier), true)?;
    let shifts = Shift::all(steps, station, &before);
    let start = likeliest_jump(&shifts, lasting)?;
    let size = lasting_shift(&shifts, start)?;
    // A short job at the very end can carry a longer stretch's median.
    let level = stats::median(shifts[..start].iter().map(|shift| shift.size))?;
    let start = (start..shifts.len()).find(|&step| (shifts[step].size - level) / size > 0.5)?;
    if shifts.last()?.time - shifts[start - 1].time < lasting {
        return None;
    }
    let release = Release {
        time: shifts[start].time,
        before,
    };
    (size.abs() > UNMISTAKABLE || !response_times_deny(steps, station, &release, size))
        .then_some(release)
}

/// More work for each request makes requests slower. If they clearly are not, the work is
/// somebody else's, such as a noisy neighbour's.
fn response_times_deny(steps: &[&Step], station: usize, release: &Release, size: f64) -> bool {
    let fit = &release.before;
    // A step's mean demand, and its response time beyond what the old demand explains.
    let sample = |step: &&Step| {
        let leftover = step.response_time()? - busy::residence_time(step, station, fit);
        Some((
            stats::dot(&step.throughputs, &fit.costs) / step.throughput(),
            leftover,
        ))
    };
    let summary = |part: &[&Step]| {
        let (demands, leftovers): (Vec<f64>, Vec<f64>) = part.iter().filter_map(sample).unzip();
        let (centre, spread) = stats::centre_and_spread(&leftovers)?;
        Some((
            stats::median(demands)?,
            centre,
            1.25 * spread / (leftovers.len() as f64).sqrt(),
        ))
    };
    let (earlier, later) = steps.split_at(steps.partition_point(|step| step.time < release.time));
    let (Some((_, before, error_before)), Some((demand, after, error_after))) =
        (summary(earlier), summary(later))
    else {
        return false;
    };
    let expected = demand * size.exp_m1();
    let shortfall = (expected - (after - before)) * size.signum();
    shortfall > (0.6 * expected.abs()).max(2.0 * error_before.hypot(error_after))
}

/// Where the mean moves most clearly, among the places where the level also jumps.
fn likeliest_jump(shifts: &[Shift], lasting: f64) -> Option<usize> {
    let end = shifts.last()?.time;
    let noise = jitter(shifts)?;
    let centre = stats::median(shifts.iter().map(|shift| shift.size))?;
    // Clipped, a short wild excursion counts for less than a long modest one.
    let limit = (4.0 * noise).max(2.0 * LEAST_SHIFT);
    let mut sums = vec![0.0];
    for shift in shifts {
        sums.push(sums[sums.len() - 1] + (shift.size - centre).clamp(-limit, limit));
    }
    let count = shifts.len();
    let mean = |from: usize, to: usize| (sums[to] - sums[from]) / (to - from) as f64;
    let clarity = |start: usize| {
        let overall = mean(start, count) - mean(0, start);
        let local = mean(start, start + FEWEST_STEPS) - mean(start - FEWEST_STEPS, start);
        let balance = (start * (count - start)) as f64 / count as f64;
        let jumps = local * overall.signum() > LEAST_SHIFT / 2.0;
        let stands_out = overall.abs() * balance.sqrt() > 3.5 * noise;
        (jumps && stands_out).then(|| (start, (overall * local * balance).abs()))
    };
    (FEWEST_STEPS..=count.checked_sub(FEWEST_STEPS)?)
        .filter(|&start| end - shifts[start - 1].time >= lasting)
        .filter_map(clarity)
        .max_by(|left, right| left.1.total_cmp(&right.1))
        .filter(|&(_, clarity)| clarity.sqrt() > 4.0 * noise)
        .map(|(start, _)| start)
}

fn jitter(shifts: &[Shift]) -> Option<f64> {
    stats::jitter(&shifts.iter().map(|shift| shift.size).collect::<Vec<f64>>())
}

/// The shift's size, if it is sudden, lasts to the end, and is larger than the wandering before it.
fn lasting_shift(shifts: &[Shift], start: usize) -> Option<f64> {
    let level = |part: &[Shift]| stats::median(part.iter().map(|shift| shift.size)).unwrap_or(0.0);
    let (before, after) = shifts.split_at(start);
    let size = level(after) - level(before);
    let near = (after.len().min(before.len()) / 4).clamp(FEWEST_STEPS, 4 * FEWEST_STEPS);
    let wandering = stats::spread(
        before
            .chunks_exact(near)
            .map(|chunk| level(chunk) - level(before)),
    );
    let noise = jitter(shifts).unwrap_or(0.0)
        * 1.25
        * (1.0 / after.len() as f64 + 1.0 / before.len() as f64).sqrt();
    let shows = |part: &[Shift], base: f64| (level(part) - base) / size > 0.5;
    let clear = size.abs()
        > LEAST_SHIFT
            .max(4.0 * noise)
            .max(3.0 * wandering.unwrap_or(0.0))
        && shows(&after[..near], level(&before[start - near..]))
        && shows(&after[after.len() - near..], level(before));
    clear.then_some(size)
}
