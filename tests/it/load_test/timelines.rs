//! Files with a row for each request or second, written from a queue whose levels are known.

use std::fmt::Write;

use super::{Level, assert_levels, assert_warns, forecast, levels, report};
use crate::support::assert_near;

const EPOCH: f64 = 1_797_858_000.0;
const STEP: f64 = 30.0;
const USERS: [usize; 5] = [1, 2, 4, 8, 16];

/// Four slots of 100 ms, and users who pause for 100 ms: 5 a second each, up to 40 in all.
pub const LEVELS: [Level; 5] = [
    [1.0, 5.0, 0.1],
    [2.0, 10.0, 0.1],
    [4.0, 20.0, 0.1],
    [8.0, 40.0, 0.1],
    [16.0, 40.0, 0.3],
];

#[derive(Clone, Copy)]
pub struct Request {
    start: f64,
    end: f64,
    users: usize,
    good: bool,
}

impl Request {
    fn milliseconds(&self) -> [i64; 2] {
        [self.start, self.end].map(|time| (1e3 * (EPOCH + time)).round() as i64)
    }
}

/// The slots' queue: when a request that comes at `start` ends.
fn serve(slots: &mut [f64; 4], start: f64) -> f64 {
    slots.sort_by(f64::total_cmp);
    // The system is cold for its first seconds.
    slots[0] = slots[0].max(start) + if start < 6.0 { 0.4 } else { 0.1 };
    slots[0]
}

/// So many seconds of users who come and go as `users_at` says, in order of their ends.
fn closed(seconds: f64, users_at: impl Fn(f64) -> usize) -> Vec<Request> {
    let (mut slots, mut requests) = ([0.0; 4], Vec::new());
    let mut ready: Vec<f64> = (0..100).map(|user| 0.0137 * f64::from(user)).collect();
    loop {
        let user = (0..ready.len())
            .min_by(|&a, &b| ready[a].total_cmp(&ready[b]))
            .unwrap();
        let start = ready[user];
        if start >= seconds {
            requests.sort_by(|a: &Request, b| a.end.total_cmp(&b.end));
            return requests;
        } else if user >= users_at(start) {
            ready[user] += 0.5;
            continue;
        }
        let end = serve(&mut slots, start);
        ready[user] = end + 0.1;
        requests.push(Request {
            start,
            end,
            users: users_at(end),
            good: true,
        });
    }
}

fn in_steps(time: f64) -> usize {
    USERS[((time / STEP) as usize).min(4)]
}

pub fn steps() -> Vec<Request> {
    closed(5.0 * STEP, in_steps)
}

/// Poisson arrivals at 6, 12, 20 and 30 a second, for two minutes each.
fn open(seed: u64) -> Vec<Request> {
    let (mut random, mut slots, mut start) = (fastrand::Rng::with_seed(seed), [0.0; 4], 0.0);
    let next = || {
        start -=
            (1.0 - random.f64()).ln() / [6.0, 12.0, 20.0, 30.0].get((start / 120.0) as usize)?;
        Some(Request {
            start,
            end: serve(&mut slots, start),
            users: 0,
            good: true,
        })
    };
    std::iter::from_fn(next).collect()
}

const JMETER_HEADER: &str = "timeStamp,elapsed,label,responseCode,responseMessage,threadName,dataType,\
    success,failureMessage,bytes,sentBytes,grpThreads,allThreads,URL,Latency,IdleTime,Connect\n";

fn jmeter_row(request: &Request, label: &str, message: &str, machine: &str) -> String {
    let ([start, end], Request { users, good, .. }) = (request.milliseconds(), request);
    let elapsed = end - start;
    format!(
        "{start},{elapsed},{label},200,{message},{machine}Group 1-1,text,{good},,9,9,1,{users},null,1,0,0\n"
    )
}

pub fn jmeter(requests: &[Request]) -> String {
    let rows = requests
        .iter()
        .map(|request| jmeter_row(request, "home", "OK", ""));
    JMETER_HEADER.to_owned() + &rows.collect::<String>()
}

pub fn k6(requests: &[Request]) -> String {
    let mut text = "metric_name,timestamp,metric_value,expected_response,status\n".to_owned();
    let mut second = 0;
    for request in requests {
        let (time, took) = (
            (EPOCH + request.end) as i64,
            1e3 * (request.end - request.start),
        );
        if std::mem::replace(&mut second, time) != time {
            writeln!(
                text,
                "vus,{time},{}.000000,,\nvus_max,{time},99.000000,,",
                request.users
            )
            .unwrap();
        }
        writeln!(
            text,
            "http_reqs,{time},1.000000,{0},200\nhttp_req_duration,{time},{took:.6},{0},200",
            request.good
        )
        .unwrap();
        writeln!(text, "iteration_duration,{time},{:.6},,", took + 100.0).unwrap();
    }
    text
}

pub fn locust(requests: &[Request], users_at: impl Fn(f64) -> usize) -> String {
    let mut text = "Timestamp,User Count,Type,Name,Requests/s,Failures/s,50%,Total Request Count,\
        Total Failure Count,Total Average Response Time\n"
        .to_owned();
    let last = requests[requests.len() - 1].end;
    // Rows are a little over a second apart, and stand before and after the test too.
    for time in (-20..last as i32 + 20).map(|row| 1.013 * f64::from(row)) {
        let done = &requests[..requests.partition_point(|request| request.end <= time)];
        let (count, failed) = (
            done.len(),
            done.iter().filter(|request| !request.good).count(),
        );
        let mean = done
            .iter()
            .map(|each| 1e3 * (each.end - each.start))
            .sum::<f64>()
            / count.max(1) as f64;
        let users = if time < 0.0 { 0 } else { users_at(time) };
        for name in ["GET,/", ",Aggregated"] {
            writeln!(
                text,
                "{},{users},{name},0.0,0.0,N/A,{count},{failed},{mean}",
                (EPOCH + time) as i64
            )
            .unwrap();
        }
    }
    text
}

/// Each user makes one request. With `linger`, the user stays for so many milliseconds after it.
fn gatling(requests: &[Request], linger: i64, old: bool) -> String {
    let mut lines = Vec::new();
    for request in requests {
        let ([start, end], id) = (request.milliseconds(), if old { "7\t" } else { "" });
        let both = |time: i64| {
            if old {
                format!("{start}\t{time}")
            } else {
                time.to_string()
            }
        };
        lines.push((
            start,
            1,
            format!("USER\tShop\t{id}START\t{}\n", both(start)),
        ));
        lines.push((
            end,
            0,
            format!("REQUEST\t{id}\thome\t{start}\t{end}\tOK\t \n"),
        ));
        lines.push((
            end + linger,
            0,
            format!("USER\tShop\t{id}END\t{}\n", both(end + linger)),
        ));
    }
    lines.sort();
    "RUN\tShop\tshop\t1797858000000\t \t3.5.1\n".to_owned()
        + &lines.into_iter().map(|line| line.2).collect::<String>()
}

#[test]
fn every_tool_gives_the_levels_without_the_warm_up() {
    let steps = steps();
    let headless = jmeter(&steps).replace(JMETER_HEADER, "");
    let gatlings = [false, true].map(|old| gatling(&steps, 100, old));
    for text in [
        jmeter(&steps),
        headless,
        k6(&steps),
        locust(&steps, in_steps),
    ]
    .into_iter()
    .chain(gatlings)
    {
        let report = report(text);
        assert_levels(&report, &LEVELS, 0.03);
        assert_near(
            report["classes"]["all"]["think_time"].as_f64().unwrap(),
            0.1,
            0.05,
        );
    }
}

#[test]
fn failures_are_counted_apart_and_told() {
    let mut steps = steps();
    let heaviest = steps.iter_mut().filter(|request| request.users == 16);
    heaviest.step_by(4).for_each(|request| request.good = false);
    for text in [jmeter(&steps), k6(&steps), locust(&steps, in_steps)] {
        let report = report(text);
        assert_near(levels(&report)[4][1], 30.0, 0.03);
        assert_warns(&report, "25 % of the requests fail at 16 users");
    }
}

#[test]
fn transactions_redirects_and_machines_are_not_counted_twice() {
    let written = |row: &dyn Fn(&Request) -> String| {
        JMETER_HEADER.to_owned() + &steps().iter().map(row).collect::<String>()
    };
    let transaction = |request: &Request| {
        jmeter_row(
            request,
            "buy",
            "\"Number of samples in transaction : 1, number of failing samples : 0\"",
            "",
        )
    };
    let with_children = |request: &Request| {
        ["home", "home-0", "home-1", "home-1-0"]
            .map(|label| jmeter_row(request, label, "OK", ""))
            .concat()
            + &transaction(request)
    };
    assert_levels(&report(written(&transaction)), &LEVELS, 0.03);
    assert_levels(&report(written(&with_children)), &LEVELS, 0.03);
    let on_two = |request: &Request| {
        ["10.0.0.1-", "gen-b:1099-"]
            .map(|machine| jmeter_row(request, "home", "OK", machine))
            .concat()
    };
    let doubled = LEVELS.map(|[users, rate, time]| [2.0 * users, 2.0 * rate, time]);
    assert_levels(&report(written(&on_two)), &doubled, 0.03);
}

#[test]
fn runs_that_were_appended_to_one_file_are_not_diluted_by_the_pauses() {
    let run = |(index, users): (usize, usize)| {
        let shift = 300.0 * index as f64;
        closed(STEP, |_| users)
            .into_iter()
            .map(move |each| Request {
                start: each.start + shift,
                end: each.end + shift,
                ..each
            })
    };
    let runs: Vec<Request> = [1, 2, 4, 8, 16, 16]
        .into_iter()
        .enumerate()
        .flat_map(run)
        .collect();
    assert_levels(
        &report(jmeter(&runs)),
        &[&LEVELS[..], &LEVELS[4..]].concat(),
        0.03,
    );
}

#[test]
fn a_quick_ramp_and_a_plateau_are_one_level() {
    let users_at = |time: f64| (1 + time as usize).min(40);
    let requests = closed(180.0, users_at);
    for (text, tool) in [
        (locust(&requests, users_at), "Locust"),
        (jmeter(&requests), "JMeter"),
        (k6(&requests), "k6"),
    ] {
        forecast(&[("test", text)], &[])
            .exits(1)
            .says(tool)
            .says("40 users")
            .says("30 s or more");
    }
}

#[test]
fn a_slow_ramp_is_cut_into_levels() {
    let report = report(jmeter(&closed(200.0, |time| 1 + (time / 2.5) as usize)));
    assert_warns(&report, "pieces of that ramp");
    for [users, throughput, response_time] in
        levels(&report).into_iter().filter(|level| level[0] > 12.0)
    {
        assert_near(throughput, 40.0, 0.05);
        assert_near(response_time, users / 40.0 - 0.1, 0.1);
    }
}

#[test]
fn an_arrival_rate_makes_an_open_system() {
    for seed in 0..4 {
        let report = report(gatling(&open(seed), 2000, false));
        let read = levels(&report);
        assert_eq!(read.len(), 4, "{read:?}");
        for ([users, throughput, _], rate) in read.into_iter().zip([6.0, 12.0, 20.0, 30.0]) {
            assert_eq!(users, 0.0);
            assert_near(throughput, rate, 0.12);
        }
        assert!(report["today"]["users"].is_null());
    }
}

#[test]
fn threads_that_a_timer_paces_are_an_open_system_too() {
    let paced: Vec<Request> = open(1)
        .into_iter()
        .map(|request| Request {
            users: 50,
            ..request
        })
        .collect();
    let report = report(jmeter(&paced));
    assert_warns(&report, "a timer raises the rate");
    assert_near(levels(&report)[3][1], 30.0, 0.06);
}
