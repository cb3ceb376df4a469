//! Users who come straight back to a station.
//!
//! A chain that counts only the jobs present has them arrive at one rate, however slow the servers
//! are just then. But a user who hardly thinks arrives only when a service ends, and so cannot pile
//! up behind slow ones. Such returns are taken out of both the arrivals and the completions, which
//! is known as eliminating immediate feedback. How many count as immediate is this library's own
//! estimate.

/// The most that count, which leaves the chain a way from each level to the next.
const MOST: f64 = 0.999;

/// One group's arrivals while the station holds a given number of jobs.
pub struct Stream {
    /// The work that they bring in a second.
    pub load: f64,
    /// In proportion to the chance that one more job there would be of this group.
    pub growth: f64,
    /// Of one user who is away.
    pub return_rate: f64,
    /// At which a surplus of its users at the station fades, or the servers' speed changes.
    pub settling_rate: f64,
}

/// The share of a change in the completions that the arrivals follow while the jobs stay as many.
///
/// Quicker service sends each group's users away in proportion to its load, and their places are
/// filled in proportion to its growth. With one group, or groups that are alike, the two cancel.
pub fn prompt_share(streams: &[Stream]) -> f64 {
    let sum = |term: &dyn Fn(&Stream) -> f64| streams.iter().map(term).sum::<f64>();
    let refill = sum(&|it| it.load / it.settling_rate) / sum(&|it| it.growth / it.settling_rate);
    let followed = sum(&|it| (it.load - refill * it.growth) * it.return_rate / it.settling_rate);
    let share = followed / sum(&|it| it.load);
    if share > 0.0 { share.min(MOST) } else { 0.0 }
}
