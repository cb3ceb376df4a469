//! Gatling's `simulation.log`, in its text form.

use std::collections::BTreeMap;

use crate::input::table::{Header, Row};
use crate::input::{Error, Stream, bail};
use crate::source::load_test::runs::{Format, Runs};
use crate::source::load_test::stretches;
use crate::source::load_test::timeline::{Request, Timeline};

pub const LOG: Format = Format {
    name: "Gatling's log",
    advice: "inject the load in steps of 30 s or more, with incrementUsersPerSec or \
        incrementConcurrentUsers, or give one log for each level",
    recognises: |head| header(head).is_some(),
    read,
};

pub const BINARY: Format = Format {
    name: "Gatling's binary log",
    advice: "",
    // The record of the run: its kind, the length of the version, and the version.
    recognises: |head| matches!(head.as_bytes(), [0, 0, 0, 0, 1..=31, b'3'..=b'9', b'.', ..]),
    read: |_| {
        bail!(
            "this is Gatling's binary log, which is not read; copy each run's users, requests a \
             second and mean response time from its report into a table, or run a Gatling that \
             writes a text log"
        )
    },
};

fn header(head: &str) -> Option<Header> {
    Header::assumed(head, &[], |cells| match cells[0] {
        "RUN" => cells.len() >= 5,
        "USER" => cells.contains(&"START"),
        _ => false,
    })
}

/// The users that ran in one second.
#[derive(Clone, Copy)]
struct Crowd {
    most: f64,
    at_the_end: f64,
}

#[derive(Default)]
struct Log {
    timeline: Timeline,
    /// By Unix second, where any user started or ended.
    crowds: BTreeMap<i64, Crowd>,
    running: f64,
    started: f64,
}

fn read(stream: Stream) -> Result<Runs, Error> {
    let Some(header) = header(stream.head()) else {
        bail!("this looks like Gatling's log, but its fields cannot be told apart");
    };
    let mut log = Log::default();
    let warning = header.read_rows(stream, |row| log.add(row))?;
    let find = if log.is_closed() {
        stretches::closed
    } else {
        stretches::open
    };
    let requests_each = log.timeline.requests() / log.started.max(1.0);
    let mut slices = log.timeline.slices(|second| {
        let (latest, crowd) = log.crowds.range(..=second).next_back()?;
        Some(if *latest == second {
            crowd.most
        } else {
            crowd.at_the_end
        })
    });
    slices
        .iter_mut()
        .for_each(|slice| slice.arrivals *= requests_each);
    Ok(stretches::levels(&slices, find).with_warnings(warning))
}

impl Log {
    /// Versions differ in the fields that come first, so each is found by the word beside it.
    fn add(&mut self, row: &Row) -> Result<(), Error> {
        let position = |from: usize, words: [&[u8]; 2]| {
            let column = (from..row.width()).find(|column| words.contains(&row.bytes(*column)));
            let column = column.ok_or_else(|| Error::new("the line is cut short"))?;
            Ok::<_, Error>((column, row.bytes(column) == words[0]))
        };
        match row.bytes(0) {
            b"REQUEST" => {
                let (status, succeeded) = position(4, [b"OK", b"KO"])?;
                let (start, end) = (row.time(status - 2)?, row.time(status - 1)?);
                self.timeline.add(&Request {
                    end,
                    seconds: (end - start).max(0.0),
                    succeeded,
                    users: None,
                })
            }
            b"USER" => {
                let (event, starts) = position(2, [b"START", b"END"])?;
                let has_two_times = !starts && !row.bytes(event + 2).is_empty();
                self.add_user(row.time(event + 1 + usize::from(has_two_times))?, starts)
            }
            b"RUN" => {
                self.running = 0.0;
                Ok(())
            }
            // A group repeats its requests.
            _ => Ok(()),
        }
    }

    fn add_user(&mut self, time: f64, starts: bool) -> Result<(), Error> {
        self.timeline.add_arrivals(time, f64::from(starts))?;
        let before = self.running;
        self.running = (before + if starts { 1.0 } else { -1.0 }).max(0.0);
        self.started += f64::from(starts);
        let crowd = self.crowds.entry(time as i64).or_insert(Crowd {
            most: before,
            at_the_end: before,
        });
        crowd.most = crowd.most.max(self.running);
        crowd.at_the_end = self.running;
        Ok(())
    }

    /// Users who stay are a closed system. So are those who are replaced as they leave, which
    /// shows in a crowd that is nearly always at its limit.
    fn is_closed(&self) -> bool {
        let crowds: Vec<Crowd> = self.crowds.values().copied().collect();
        let most = crowds.iter().map(|crowd| crowd.most).fold(0.0, f64::max);
        let is_full = |pair: &&[Crowd]| {
            pair[0].most == pair[1].most && pair[1].at_the_end >= 0.9 * pair[1].most
        };
        self.started <= 2.0 * most
            || 10 * crowds.windows(2).filter(is_full).count() >= 7 * crowds.len()
    }
}
