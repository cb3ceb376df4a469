//! Tools that sum up a run in a few figures. Each text has only the lines that matter, and a trap.

use super::{Level, assert_levels, assert_warns, forecast, levels, report};

/// Users who never pause, before a limit of 400 a second.
const LEVELS: [Level; 4] = [
    [2.0, 200.0, 0.01],
    [4.0, 400.0, 0.01],
    [8.0, 400.0, 0.02],
    [16.0, 400.0, 0.04],
];

/// Users, requests a second, and milliseconds.
fn runs(run: impl Fn(f64, f64, f64) -> String) -> [String; 4] {
    LEVELS.map(|[users, rate, time]| run(users, rate, 1e3 * time))
}

fn wrk(users: f64, rate: f64, time: f64) -> String {
    // Of an odd number of connections, two threads leave one unused. A fifth of the answers are bad.
    format!(
        "Running 10s test @ http://shop/\n  2 threads and {} connections\n  Thread Stats   Avg  Stdev\n    \
         Latency  {time:.2}ms  1.00ms\n    Req/Sec  1.00k  9.00\n  {} requests in 10.00s, 1MB read\n  \
         Non-2xx or 3xx responses: {}\nRequests/sec:  {:.2}\n",
        users + 1.0,
        12.5 * rate,
        2.5 * rate,
        1.25 * rate
    )
}

#[test]
fn printed_runs_read_the_same_in_one_file_or_a_file_each() {
    let ab = |users, rate: f64, time: f64| {
        format!(
            "This is ApacheBench, Version 2.3\nConcurrency Level:      {users}\nComplete requests:      1000\n\
         Failed requests:        700\n   (Connect: 0, Receive: 0, Length: 700, Exceptions: 0)\n\
         Requests per second:    {rate:.2} [#/sec] (mean)\nTime per request:       {time:.3} [ms] (mean)\n\
         Time per request:       2.500 [ms] (mean, across all concurrent requests)\n"
        )
    };
    let hey = |_, rate: f64, time: f64| {
        format!(
            "\nSummary:\n  Total:\t10.0 secs\n  Slowest:\t0.5 secs\n  Average:\t{:.4} secs\n  Requests/sec:\t{rate:.4}\n\n\
         Response time histogram:\n  0.010 [9]\t|■\n\nStatus code distribution:\n  [200]\t4000 responses\n",
            time / 1e3
        )
    };
    let oha = |_, rate: f64, time: f64| {
        format!(
            "\x1b[1mSummary:\x1b[0m\n  Success rate:\t100.00%\n  Slowest:\t500 ms\n  Average:\t\x1b[36m{time:.4} ms\x1b[39m\n  \
         Requests/sec:\t{:.4}\n\nStatus code distribution:\n  [200] 100 responses\n\n\
         Error distribution:\n  [10] aborted due to deadline\n",
            1.1 * rate
        )
    };
    let oha_json = |_, rate, time: f64| {
        format!(
            r#"{{"summary": {{"average": {}, "requestsPerSec": {rate}}}, "statusCodeDistribution": {{"200": 9}}}}"#,
            time / 1e3
        )
    };
    let pgbench = |users, rate: f64, time: f64| {
        format!(
            "transaction type: <builtin: select only>\nnumber of clients: {users}\nnumber of threads: 1\n\
         latency average = {time:.3} ms\ntps = 1.5 (including connections establishing)\n\
         tps = {rate:.6} (excluding connections establishing)\n"
        )
    };
    let sysbench = |users, rate: f64, time: f64| {
        format!(
            "Running the test with following options:\nNumber of threads: {users}\n\
         [ 5s ] thds: {users} tps: 7.0 qps: 99.0 lat (ms,95%): 900.0\n    transactions:     {0}  ({rate:.2} per sec.)\n    \
         queries:     99999 (9999.00 per sec.)\nGeneral statistics:\n    total number of events:   {0}\n\
         Latency (ms):\n         avg:     {time:.2}\n         sum:     {1:.2}\n",
            10.0 * rate,
            10.0 * rate * time
        )
    };
    let vllm = |users, rate: f64, time: f64| {
        format!(
            "==== Serving Benchmark Result ====\nSuccessful requests:   {}\nMaximum request concurrency:   {users}\n\
         Benchmark duration (s):   10.00\nMean TTFT (ms):   1.00\nMean E2EL (ms):   {time:.2}\n",
            10.0 * rate
        )
    };
    let k6 = |users, rate, time| {
        format!(
            r#"{{"metrics": {{"http_reqs": {{"rate": {rate}}}, "iterations": {{"rate": {rate}}}, "vus": {{"max": {users}}},
        "http_req_duration": {{"avg": {time}}}, "iteration_duration": {{"avg": {time}}},
        "http_req_failed": {{"passes": 0, "fails": 9, "value": 0}}}}}}"#
        )
    };
    let k6_printed = |users, rate, time| {
        format!(
            "    http_req_duration......: avg={time}ms min=1ms\n    http_req_failed........: 0.00%  0 out of 9\n    \
         http_reqs..............: 9  {rate}/s\n    vus....................: 1  min=1  max={users}\n"
        )
    };
    let tools: [&dyn Fn(f64, f64, f64) -> String; 10] = [
        &wrk,
        &ab,
        &hey,
        &oha,
        &oha_json,
        &pgbench,
        &sysbench,
        &vllm,
        &k6,
        &k6_printed,
    ];
    for tool in tools {
        let runs = runs(tool);
        assert_levels(
            &report(runs.join("\n").replace('\n', "\r\n")),
            &LEVELS,
            1e-9,
        );
        let files: Vec<_> = ["run-2", "run-4", "run-8", "run-16"]
            .into_iter()
            .zip(runs)
            .collect();
        let apart = forecast(&files, &["--output", "json"]).exits(0).json();
        assert_eq!(apart["systems"][0]["name"], "run");
        assert_levels(&apart["systems"][0], &LEVELS, 1e-9);
    }
}

#[test]
fn a_run_that_is_marked_as_a_warm_up_is_left_out() {
    let report = report(format!(
        "Warm-up\n{}{}",
        wrk(16.0, 90.0, 170.0),
        runs(wrk).concat()
    ));
    assert_levels(&report, &LEVELS, 1e-9);
    assert_warns(&report, "marked as a warm-up");
}

#[test]
fn runs_against_two_urls_are_two_series() {
    let text = runs(wrk).concat() + &runs(wrk).concat().replace("shop/", "shop/cart");
    let all = forecast(&[("runs", text)], &["--output", "json"])
        .exits(0)
        .json();
    assert_eq!(all["systems"][1]["labels"]["url"], "http://shop/cart");
}

#[test]
fn vegeta_is_open_and_names_its_figures() {
    let run = |(rate, names, figures)| {
        format!(
            "Requests      [total, rate, throughput]  900, {rate}.00, {rate}.00\nLatencies     [{names}]  {figures}\n\
         Success       [ratio]  100.00%\n"
        )
    };
    let text = [
        (10, "min, mean", "1ms, 11ms"),
        (40, "mean, 50", "17000µs, 1ms"),
        (70, "mean", "33ms"),
        (99, "mean", "1.0s"),
    ]
    .map(run);
    let expected = [
        [0.0, 10.0, 0.011],
        [0.0, 40.0, 0.017],
        [0.0, 70.0, 0.033],
        [0.0, 99.0, 1.0],
    ];
    assert_levels(&report(text.concat()), &expected, 1e-9);
    forecast(&[("one", &text[0])], &[])
        .exits(1)
        .says("vegeta")
        .says("10.0 arrivals a second");
}

#[test]
fn reports_without_users_are_given_them_on_the_command_line() {
    let locust = |_, rate: f64, time| {
        format!(
            "Type,Name,Request Count,Failure Count,Median Response Time,Average Response Time,Min Response Time,\
         Max Response Time,Average Content Size,Requests/s,Failures/s,50%,66%,75%,80%,90%,95%,98%,99%,99.9%,99.99%,100%\n\
         GET,/,5,0,1,1,1,1,1,1,0,1,1,1,1,1,1,1,1,1,1,1\n,Aggregated,100,20,1,{time},1,1,1,{},0,1,1,1,1,1,1,1,1,1,1,1\n",
            1.25 * rate
        )
    };
    let jmeter = |_, rate: f64, time| {
        format!(
            "Label,# Samples,Average,Error %,Throughput\nhome,5,1,\"0,000%\",\",16526\"\nTOTAL,100,{time},\"20,000%\",\"{},00000\"\n",
            1.25 * rate
        )
    };
    for runs in [runs(locust), runs(jmeter)] {
        let files: Vec<_> = ["2=a.csv", "4=b.csv", "8=c.csv", "16=d.csv"]
            .into_iter()
            .zip(runs)
            .collect();
        let all = forecast(&files, &["--output", "json"]).exits(0).json();
        assert_levels(&all["systems"][0], &LEVELS, 1e-9);
        assert_eq!(levels(&all["systems"][0])[0][0], 2.0);
    }
}

#[test]
fn a_summary_of_a_ramp_is_no_level() {
    let summary = r#"{"metrics": {"http_reqs": {"rate": 50}, "iterations": {"rate": 50},
        "iteration_duration": {"avg": 1000}, "vus": {"max": 100}}}"#;
    forecast(&[("summary.json", summary)], &[])
        .exits(2)
        .says("mixes several loads")
        .says("--out csv");
}
