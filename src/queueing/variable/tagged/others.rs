//! Who the other jobs at a station are.
//!
//! Each chain gives the odds that its user is present. The others are taken to be present
//! independently, at those odds times one common factor that makes them add up to the level.

use super::group::Group;

/// That a user of one group is present, by the other jobs and the phase. The last entry holds on.
pub type Odds = Vec<[f64; 2]>;

/// Everyone but the tagged user, by group.
pub struct Others {
    pub users: Vec<f64>,
    pub odds: Vec<f64>,
    pub away: Vec<f64>,
}

impl Others {
    pub fn new(users: Vec<f64>) -> Self {
        Self {
            odds: users.clone(),
            away: users.clone(),
            users,
        }
    }

    /// Finds the factor on the odds at which so many `jobs` are present, and who is then away.
    pub fn spread(&mut self, jobs: usize, phase: usize, known: &[Odds], groups: &[Group]) -> f64 {
        for ((odds, known), group) in self.odds.iter_mut().zip(known).zip(groups) {
            *odds = known[jobs.clamp(1, known.len()) - 1][phase] * f64::from(group.demand > 0.0);
        }
        let jobs = jobs as f64;
        // The jobs present are concave in the factor, so Newton's steps rise to the root.
        let (mut factor, mut step) = (0.0, 0.0);
        for _ in 0..100 {
            factor += step;
            let (mut present, mut slope) = (0.0, 0.0);
            for ((users, odds), away) in self.users.iter().zip(&self.odds).zip(&mut self.away) {
                let share = 1.0 / (1.0 + factor * odds);
                *away = users * share;
                present += *away * factor * odds;
                slope += *away * share * odds;
            }
            if present >= jobs - 1e-4 {
                break;
            }
            step = (jobs - present) / slope;
        }
        factor
    }
}
