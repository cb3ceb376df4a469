//! The real tools, in steps, against a pool of four slots that keeps its own record.

use std::collections::BTreeMap;
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::levels;
use crate::support::{
    Folder, Response, Run, Server, assert_near, conda_program, loadcast, program,
};

const SLOTS: usize = 4;
/// Long, so that a tool's own delays on a busy machine stay small beside it.
const SERVICE: Duration = Duration::from_millis(150);
const USERS: [u32; 4] = [2, 4, 8, 12];

/// When each request came and left, by the `level` in its query.
type Record = BTreeMap<u32, Vec<(Instant, Instant)>>;

struct Pool {
    server: Server,
    record: Arc<Mutex<Record>>,
}

impl Pool {
    fn start() -> Self {
        let record = Arc::<Mutex<Record>>::default();
        let (own, free_from) = (record.clone(), Mutex::new([Instant::now(); SLOTS]));
        let server = Server::start(move |request| {
            let end = {
                let mut slots = free_from.lock().unwrap();
                let slot = slots.iter_mut().min().unwrap();
                *slot = request.received.max(*slot) + SERVICE;
                *slot
            };
            std::thread::sleep(end.saturating_duration_since(Instant::now()));
            let level = request.field("level").unwrap().parse().unwrap();
            let mut record = own.lock().unwrap();
            record
                .entry(level)
                .or_default()
                .push((request.received, Instant::now()));
            Response::new(200, "ok")
        });
        Self { server, record }
    }

    /// The throughput and mean response time at a level, without its first and last requests.
    fn measured(&self, level: u32) -> (f64, f64) {
        let requests = &self.record.lock().unwrap()[&level];
        // Requests end in batches, so both ends lie on a batch's border.
        let border = |fifths: usize| requests.len() * fifths / 5 / SLOTS * SLOTS;
        let (first, last) = (border(1), border(4));
        let seconds = (requests[last].1 - requests[first].1).as_secs_f64();
        let times = requests[first..last]
            .iter()
            .map(|(came, left)| (*left - *came).as_secs_f64());
        let count = (last - first) as f64;
        (count / seconds, times.sum::<f64>() / count)
    }

    #[track_caller]
    fn assert_read(&self, files: &[&str], expected: &[u32], is_closed: bool) {
        let run = loadcast(&[&["forecast", "--output", "json", "--load-test"], files].concat());
        let read = levels(&run.exits(0).json()["systems"][0]);
        assert_eq!(read.len(), expected.len(), "{files:?}: {read:?}");
        for ([users, throughput, response_time], &level) in read.into_iter().zip(expected) {
            assert_eq!(users, if is_closed { f64::from(level) } else { 0.0 });
            assert_near(throughput, self.measured(level).0, 0.1);
            assert_near(response_time, self.measured(level).1, 0.15);
        }
    }
}

/// Runs a tool once for each level, and reads all that it printed as one file.
fn in_a_loop(command: impl Fn(u32, &str) -> Command) {
    let (pool, folder) = (Pool::start(), Folder::default());
    let run = |users: u32| {
        let url = format!("{}/?level={users}", pool.server.url);
        let printed = Run::of(&mut command(users, &url)).exits(0).stdout;
        // The pool finishes what the tool has abandoned.
        std::thread::sleep(4 * SERVICE);
        printed
    };
    pool.assert_read(
        &[&folder.write("runs.txt", USERS.map(run).concat())],
        &USERS,
        true,
    );
}

#[test]
fn wrk() {
    in_a_loop(|users, url| {
        let mut wrk = program("wrk");
        wrk.args([
            "-t1",
            "-d6s",
            "--timeout",
            "9s",
            "-c",
            &users.to_string(),
            url,
        ]);
        wrk
    });
}

#[test]
fn ab() {
    in_a_loop(|users, url| {
        let mut ab = program("ab");
        ab.args(["-q", "-t", "7", "-c", &users.to_string(), url]);
        ab
    });
}

/// Runs a k6 scenario, and gives its CSV and its JSON. `level` is JavaScript.
fn k6(pool: &Pool, folder: &Folder, scenario: &str, level: &str) -> Option<[String; 2]> {
    let script = format!(
        "import http from 'k6/http';
        import exec from 'k6/execution';
        const steps = (targets) =>
            targets.flatMap((target) => [{{duration: '0s', target}}, {{duration: '8s', target}}]);
        export const options = {{scenarios: {{steps: {scenario}}}}};
        export default function () {{ http.get(`{}/?level=${{{level}}}`); }}",
        pool.server.url
    );
    let (csv, json) = (folder.path("out.csv"), folder.path("out.json.gz"));
    let mut k6 = conda_program("k6")?;
    k6.args([
        "run",
        "--no-usage-report",
        "--quiet",
        "--address",
        "127.0.0.1:0",
    ]);
    k6.args([
        "--out",
        &format!("csv={csv}"),
        "--out",
        &format!("json={json}"),
    ]);
    Run::of(k6.arg(folder.write("steps.js", script))).exits(0);
    Some([csv, json])
}

#[test]
fn k6_with_users() {
    let (pool, folder) = (Pool::start(), Folder::default());
    let scenario = format!("{{executor: 'ramping-vus', startVUs: 2, stages: steps({USERS:?})}}");
    for file in k6(&pool, &folder, &scenario, "exec.instance.vusActive")
        .iter()
        .flatten()
    {
        pool.assert_read(&[file], &USERS, true);
    }
}

#[test]
fn k6_with_an_arrival_rate() {
    let (pool, folder, rates) = (Pool::start(), Folder::default(), [6, 10, 15, 22]);
    let scenario = format!(
        "{{executor: 'ramping-arrival-rate', startRate: 6, preAllocatedVUs: 20, stages: steps({rates:?})}}"
    );
    let level = format!("{rates:?}[Math.min(3, Math.floor(4 * exec.scenario.progress))]");
    for file in k6(&pool, &folder, &scenario, &level).iter().flatten() {
        pool.assert_read(&[file], &rates, false);
    }
}

#[test]
fn locust() {
    let (pool, folder) = (Pool::start(), Folder::default());
    let script = format!(
        "from locust import FastHttpUser, LoadTestShape, task

class Visitor(FastHttpUser):
    @task
    def ask(self):
        self.client.get(f'/?level={{self.environment.runner.user_count}}', name='ask')

class Steps(LoadTestShape):
    def tick(self):
        step = int(self.get_run_time() // 9)
        return ({USERS:?}[step], 100) if step < 4 else None
"
    );
    let Some(mut locust) = conda_program("locust") else {
        return;
    };
    locust.args([
        "--headless",
        "--only-summary",
        "--csv-full-history",
        "--host",
        &pool.server.url,
    ]);
    locust.args([
        "--csv",
        &folder.path("run"),
        "--locustfile",
        &folder.write("steps.py", script),
    ]);
    Run::of(&mut locust).exits(0);
    // As `run_*.csv` would give them.
    let files = ["exceptions", "failures", "stats", "stats_history"];
    let files = files.map(|name| folder.path(&format!("run_{name}.csv")));
    pool.assert_read(&files.each_ref().map(String::as_str), &USERS, true);
}
