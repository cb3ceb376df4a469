//! The course of a resource's peaks, apart from its imports, clean-ups, spikes and sawtooth.

use super::samples::{self, Sample, span, values};
use crate::stats;

/// A series of peaks, without what happened only once or twice.
pub struct Course {
    pub peaks: Vec<Sample>,
    pub crest: Crest,
    /// The height of what recurs above or below the peaks.
    pub swing: f64,
    /// A standard deviation that too few remaining peaks could not show.
    pub noise: f64,
}

/// What is highest in a resource's use.
#[derive(Clone, Copy)]
pub enum Crest {
    /// The peak of any stretch.
    Latest,
    /// Spikes of this height, which return though not in every stretch.
    Spikes(f64),
    /// The teeth of a saw, of which this is the last tip.
    Teeth(Sample),
}

impl Course {
    /// From the peaks of stretches that are `length` seconds long.
    pub fn through(peaks: &[Sample], length: f64) -> Option<Self> {
        let rates = peaks
            .windows(2)
            .map(|pair| (pair[1].value - pair[0].value, span(pair)));
        // Two peaks may lie close on either side of a border, and their slope says little.
        let rate = stats::median(rates.map(|(rise, time)| rise / time.max(length / 2.0)))?;
        let surplus =
            |from: &Sample, to: &Sample| to.value - from.value - rate * (to.time - from.time);
        let noise = stats::spread(peaks.windows(2).map(|pair| surplus(&pair[0], &pair[1])))?;
        let odd = (5.0 * noise).max(2.0 * rate.abs() * length);

        let (mut calm, mut spikes) = (vec![peaks[0]], Vec::new());
        for (index, peak) in peaks.iter().enumerate().skip(1) {
            let before = calm[calm.len() - 1];
            let height = surplus(&before, peak);
            // A spike on a border shows in two stretches.
            let mut after = peaks[index + 1..].iter().take(2);
            match height > odd && after.any(|after| surplus(&before, after).abs() < height / 4.0) {
                true if spikes
                    .last()
                    .is_some_and(|last: &Sample| peak.time - last.time < length) => {}
                true => spikes.push(Sample {
                    value: height,
                    ..*peak
                }),
                false => calm.push(*peak),
            }
        }
        let spike = stats::quantile(values(&spikes), 0.4).filter(|_| spikes.len() > 1);

        let jumps: Vec<f64> = calm
            .windows(2)
            .map(|pair| surplus(&pair[0], &pair[1]))
            .collect();
        let events = |sign: f64| -> Vec<usize> {
            let is_odd = |index: usize| sign * jumps[index] > odd;
            let starts = |&index: &usize| is_odd(index) && (index == 0 || !is_odd(index - 1));
            (0..jumps.len()).filter(starts).collect()
        };
        let (rises, falls) = (events(1.0), events(-1.0));
        let tips: Vec<Sample> = falls.iter().map(|&index| calm[index]).collect();
        let depths: Vec<f64> = falls.iter().map(|&index| -jumps[index]).collect();
        if is_a_saw(&tips, &depths, &calm, rate) {
            return Some(Self {
                crest: Crest::Teeth(*tips.last()?),
                swing: stats::median(depths)?,
                peaks: tips,
                noise,
            });
        }
        // Imports that keep coming are the growth itself.
        let is_cut = |jump: f64| jump < -odd || (jump > odd && rises.len() <= 2);
        let mut cut = 0.0;
        for (peak, jump) in calm[1..].iter_mut().zip(jumps) {
            cut += if is_cut(jump) { jump } else { 0.0 };
            peak.value -= cut;
        }
        Some(Self {
            peaks: calm,
            crest: spike.map_or(Crest::Latest, Crest::Spikes),
            swing: spike.unwrap_or(0.0),
            noise: 0.0,
        })
    }
}

/// Whether the falls after these tips are a habit, and not clean-ups that somebody happened to do.
fn is_a_saw(tips: &[Sample], depths: &[f64], peaks: &[Sample], rate: f64) -> bool {
    let (Some(period), [first, .., last]) = (samples::step(tips), peaks) else {
        return false;
    };
    let times: Vec<f64> = [first]
        .into_iter()
        .chain(tips)
        .chain([last])
        .map(|each| each.time)
        .collect();
    let is_regular = times
        .windows(2)
        .all(|pair| pair[1] - pair[0] <= 1.5 * period);
    // Of only two falls, both have to be alike and to undo about what had built up.
    let is_like = |depth: f64, other: f64| (0.7..1.3).contains(&(depth / other));
    let are_alike = is_like(depths[0], depths[1]) && is_like(depths[0], rate * period);
    tips.len() >= 5 || (is_regular && (tips.len() > 2 || are_alike))
}
