//! Requests in any number and any order, gathered second by second in little memory.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use crate::input::{Error, bail};

/// The longest test, in seconds: four days.
pub const LONGEST: usize = 4 * 86_400;

/// What happened in a short piece of a test.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slice {
    pub seconds: f64,
    /// The users, times the seconds for which they ran.
    pub user_seconds: f64,
    /// The requests that were due to start.
    pub arrivals: f64,
    /// The requests that ended well, and the sum of their response times.
    pub good: f64,
    pub good_seconds: f64,
    pub failed: f64,
}

impl Slice {
    pub fn sum(slices: &[Self]) -> Self {
        slices.iter().fold(Self::default(), |mut sum, slice| {
            sum += *slice;
            sum
        })
    }

    pub fn users(&self) -> f64 {
        self.user_seconds / self.seconds
    }

    pub fn ended(&self) -> f64 {
        self.good + self.failed
    }

    pub fn response_time(&self) -> Option<f64> {
        (self.good > 0.0).then(|| self.good_seconds / self.good)
    }

    /// The seconds from one of a user's requests to the next.
    pub fn cycle(&self) -> f64 {
        self.user_seconds / self.ended().max(1.0)
    }
}

impl AddAssign for Slice {
    fn add_assign(&mut self, other: Self) {
        self.seconds += other.seconds;
        self.user_seconds += other.user_seconds;
        self.arrivals += other.arrivals;
        self.good += other.good;
        self.good_seconds += other.good_seconds;
        self.failed += other.failed;
    }
}

/// One request.
pub struct Request {
    /// Unix seconds.
    pub end: f64,
    pub seconds: f64,
    pub succeeded: bool,
    /// How many users ran, if the tool says so with each request.
    pub users: Option<f64>,
}

/// A slice for each Unix second in which anything happened. Until [`slices`](Self::slices), their
/// `user_seconds` hold the sum of their requests' users.
#[derive(Default)]
pub struct Timeline(BTreeMap<i64, Slice>);

impl Timeline {
    fn at(&mut self, time: f64) -> Result<&mut Slice, Error> {
        if self.0.len() > LONGEST {
            bail!(
                "the test is longer than the limit of {} days",
                LONGEST / 86_400
            );
        }
        Ok(self.0.entry(time as i64).or_default())
    }

    pub fn add(&mut self, request: &Request) -> Result<(), Error> {
        let slice = self.at(request.end)?;
        slice.user_seconds += request.users.unwrap_or(0.0);
        if request.succeeded {
            slice.good += 1.0;
            slice.good_seconds += request.seconds;
        } else {
            slice.failed += 1.0;
        }
        Ok(())
    }

    /// Notes that so many requests were due at a time.
    pub fn add_arrivals(&mut self, time: f64, count: f64) -> Result<(), Error> {
        self.at(time).map(|slice| slice.arrivals += count)
    }

    /// Adds a request that arrived when it started.
    pub fn add_with_arrival(&mut self, request: &Request) -> Result<(), Error> {
        self.add(request)?;
        self.add_arrivals(request.end - request.seconds, 1.0)
    }

    pub fn merge(&mut self, other: Self) {
        for (second, slice) in other.0 {
            *self.0.entry(second).or_default() += slice;
        }
    }

    /// What was added for a Unix second.
    pub fn second(&self, second: i64) -> Slice {
        self.0.get(&second).copied().unwrap_or_default()
    }

    /// The number of requests.
    pub fn requests(&self) -> f64 {
        self.0.values().map(Slice::ended).sum()
    }

    /// A slice for each second, in order. `users_at` gives a Unix second's users; where it does not
    /// know them, they are the mean of that second's requests'.
    ///
    /// A file may hold several runs. The silence between two becomes one slice without users.
    pub fn slices(self, users_at: impl Fn(i64) -> Option<f64>) -> Vec<Slice> {
        let mut last_users = 0.0;
        let timed = |(second, slice): (i64, Slice)| {
            let own = (slice.ended() > 0.0).then(|| slice.user_seconds / slice.ended());
            last_users = users_at(second).or(own).unwrap_or(last_users);
            let slice = Slice {
                seconds: 1.0,
                user_seconds: last_users,
                ..slice
            };
            (second, slice)
        };
        let seconds: Vec<(i64, Slice)> = self.0.into_iter().map(timed).collect();
        let gap = |pair: &[(i64, Slice)]| (pair[1].0 - pair[0].0 - 1) as f64;
        // Users who think for long leave gaps too, so a silence is judged by their usual cycle.
        let cycles = seconds.windows(2).map(|pair| {
            let slice = pair[1].1;
            slice.user_seconds.max(1.0) * (gap(pair) + 1.0) / slice.ended().max(1.0)
        });
        let cycle = crate::stats::quantile(cycles, 0.9).unwrap_or(0.0);

        // The first and the last second of a run are only partly in it.
        let mut slices = Vec::new();
        let is_silence = |pair: &[(i64, Slice)]| {
            let stall = pair[1].1.response_time().unwrap_or(0.0);
            gap(pair) > (5.0 * cycle + stall).clamp(1.0, 3600.0)
        };
        for run in seconds.chunk_by(|left, right| !is_silence(&[*left, *right])) {
            for pair in run.windows(2) {
                let idle = Slice {
                    seconds: 1.0,
                    user_seconds: pair[0].1.user_seconds,
                    ..Slice::default()
                };
                let room = (2 * LONGEST).saturating_sub(slices.len());
                slices.extend(std::iter::repeat_n(idle, room.min(gap(pair) as usize)));
                slices.push(pair[1].1);
            }
            slices.truncate(slices.len() - usize::from(run.len() > 1));
            slices.push(Slice {
                seconds: 1.0,
                ..Slice::default()
            });
        }
        slices
    }
}
