//! CSV sources and load tests, however they were saved.

use super::support::Folder;
use super::{invalid, observe, read, reader};
use crate::observations::Observations;
use crate::source::{Error, read_load_test};

const SYSTEM: &str = "classes: [{name: all, throughput: rate, response_time: latency}],
    stations: [{name: host, utilization: cpu, servers: 2}]";

fn history(content: impl AsRef<[u8]>, keys: &str) -> Result<Observations, Error> {
    let folder = Folder::default();
    let source = format!(
        "csv: {{path: '{}', {keys}}}",
        folder.write("history.csv", content)
    );
    observe(&mut reader(&source, SYSTEM), None)
}

/// Users, throughput and response time.
type Row = (f64, Option<f64>, Option<f64>);

fn load_test(content: &str) -> Result<(Vec<Row>, Vec<String>), String> {
    let folder = Folder::default();
    let path = folder.write("test.csv", content);
    let test = read_load_test(&[path.into()])
        .map_err(|error| error.to_string())?
        .remove(0);
    let rows = test
        .levels
        .iter()
        .map(|at| (at.load.amount(), at.throughput, at.response_time));
    Ok((rows.collect(), test.warnings))
}

#[test]
fn a_history_reads_the_same_however_it_was_saved() {
    let german = "Auslastung März\r\n\r\nTime;Rate;Latency (ms);CPU %\r\n\
        21.12.2026 13:01:00;1.250,5;20;50\r\n;;;\r\n21.12.2026 13:00:00;900;12,5;25\r\nSumme;2.150,5;;";
    let utf16: Vec<_> = format!("\u{feff}{german}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let spellings = [
        "time,rate,latency,cpu\n1797858000,900,0.0125,0.25\n1797858060,1250.5,0.02,0.5",
        "sep=,\n\"Time\",\"rate\",\"latency\",\"cpu\"\n2026-12-21 13:00:00,900 req/s,12.5 ms,25%\n\
         2026-12-21 13:01:00,1.2505K req/s,20 ms,50%",
        "TIMESTAMP\tRATE\tlatency_us\tcpu\r1797858000000\t900\t12500\t.25\r1797858060000\t1 250.5\t2e4\t.5",
        "Date,Time,rate (req/min),latency,cpu\n12/21/2026,1:00:00 PM,\"54,000\",0.0125,0.25\n\
         12/21/2026,1:01 PM,\"75,030\",0.02,0.5",
        "time,rate,latency,cpu\n,,ms,%\n\"Mon, 21 Dec 2026 14:00:00 +0100\",900,12.5,25\n\
         20261221T130100Z,1250.5,20,50\ntime,rate,latency,cpu\n2026-12-21T08:01:00-05:00,1250.5,20,50",
        "time,rate,latency,cpu\n46377.541666667,900,0.0125,0.25\n46377.542361111,1250.5,0.02,0.5",
        german,
    ];
    for content in spellings
        .iter()
        .map(|text| text.as_bytes())
        .chain([&utf16[..]])
    {
        let shown = String::from_utf8_lossy(content);
        let read = history(content, "").unwrap_or_else(|error| panic!("{error}:\n{shown}"));
        let (class, station) = (&read.classes[0], &read.stations[0]);
        let series = [
            Some(&class.throughput),
            class.response_time.as_ref(),
            station.busy.as_ref(),
        ];
        let values = series
            .into_iter()
            .flat_map(|series| series.unwrap().values());
        let values: Vec<_> = values.map(|value| (value * 1e9).round() / 1e9).collect();
        assert_eq!(read.times, [1_797_858_000.0, 1_797_858_060.0], "{shown}");
        assert_eq!(values, [900.0, 1250.5, 0.0125, 0.02, 0.5, 1.0], "{shown}");
    }
}

#[test]
fn what_a_history_leaves_open_is_named_and_can_be_settled() {
    let dates = "time,rate,latency,cpu\n01/02/2026 00:00,1,1,1";
    invalid(
        history(dates, ""),
        "line 2, column `time`: `01/02/2026 00:00` is ambiguous",
    );
    assert_eq!(
        history(dates, "date_order: month_first").unwrap().times,
        [1_767_312_000.0]
    );
    let numbers = "time;rate;latency;cpu\n\n0;1,250;1;1";
    invalid(
        history(numbers, ""),
        "line 3, column `rate`: `1,250` is ambiguous",
    );
    let settled = history(numbers, "decimal_mark: comma").unwrap();
    assert_eq!(settled.classes[0].throughput.get(0), Some(1.25));
    for (rows, cause) in [
        ("0,1,1,1\n0,2,1,1", "same time"),
        ("0,1,1,1\n9,1,5,1,1", "line 3 has 5 cells"),
        ("0,1,1,1\n9,many,1,1", "`many` is not a number"),
        ("0,1,1,1\n9,1,\"1,1\n10,1,1,1", "line 3 opens a quote"),
        ("2026-12-21 13:00 CST,1,1,1", "is not a time"),
        ("0,,1,1\n9,NaN,1,1", "`rate` returned no data"),
    ] {
        invalid(history(format!("time,rate,latency,cpu\n{rows}"), ""), cause);
    }
    invalid(
        history("time,rates,latency,cpu\n0,1,1,1", ""),
        "did you mean `rates`?",
    );
    invalid(
        history(format!("{}\n1,2", "a,".repeat(10_001)), ""),
        "limit of 10000",
    );
}

#[test]
fn columns_can_hold_the_labels_of_for_each_and_by() {
    let folder = Folder::default();
    let rows = "time,service,route,x\n0,a,r,1\n0,a,s,2\n0,b,r,3\n60,a,r,4\n60,a,s,5";
    let source = format!("csv: {{path: '{}'}}", folder.write("long.csv", rows));
    let system = "for_each: service, classes: [{name: all, by: route, throughput: x}]";
    let mut seen = Vec::new();
    for reading in read(&mut reader(&source, system), None) {
        for class in reading.observations.unwrap().classes {
            let rates: Vec<_> = class.throughput.values().collect();
            seen.push(format!("{} {} {rates:?}", reading.name, class.name));
        }
    }
    assert_eq!(
        seen,
        ["app/a s [2.0, 5.0]", "app/a r [1.0, 4.0]", "app/b r [3.0]"]
    );
}

#[test]
fn a_load_test_is_found_by_its_usual_names() {
    let expected = [
        (10.0, Some(950.0), Some(0.01)),
        (40.0, Some(1600.0), Some(0.025)),
    ];
    for content in [
        "users,throughput,response_time\n10,950,0.01\n40,1600,0.025",
        "Run 7, staging\nVUs,Requests/s,p95 latency,Avg Latency (ms)\n40,\"1,600\",90,25\n10,950,30,10",
        "Threads;Requests;TPS;Duration [ms]\n0;0;0;0\n10;5;950;10\n40;9;1.600;25\nTotal;14;;",
        "N  ops/s  latency_ms\n 10   950   10\n 40  1600   25",
        "```csv\nusers,tps,latency\n１０,９５０,０．０１\n40,1600,0.025\n```\n",
        "| clients | qps | latency |\n|---|---|---|\n| 10 | 950 | 10ms |\n| 40 | 1.6k | 25ms |",
    ] {
        let read = load_test(content);
        assert_eq!(
            read.map(|(rows, _)| rows),
            Ok(expected.to_vec()),
            "{content}"
        );
    }
}

#[test]
fn a_latency_without_a_unit_is_held_to_littles_law() {
    let (rows, warnings) = load_test("users,tps,latency\n10,950,10\n40,1600,25").unwrap();
    assert_eq!(rows[1].2, Some(0.025));
    assert!(warnings[0].contains("read as milliseconds"));
    let (rows, warnings) = load_test("users,tps,duration\n10,950,60\n40,1600,60").unwrap();
    assert_eq!(rows[1].2, None);
    assert!(warnings[0].contains("left out"));
}

#[test]
fn a_table_that_is_no_load_test_says_why() {
    for (content, cause) in [
        ("", "empty"),
        ("1,20\n2,40", "needs a header"),
        ("users,tps", "needs a header"),
        ("size,tps\n1,20", "no users column among size, tps"),
        (
            "users,errors\n1,20",
            "no throughput or response-time column",
        ),
        ("users,tps,TPS\n1,20,30", "hold the same thing"),
        (
            "users,tps\n1,-20",
            "line 2, column `tps`: `-20` is negative",
        ),
        ("users,tps\n1,0", "no row has both"),
    ] {
        let error = load_test(content).unwrap_err();
        assert!(
            error.contains(cause) && error.contains("test.csv"),
            "{error}"
        );
    }
}

/// Reads files of these names and contents as one source.
fn joined(files: &[(&str, &str)], system: &str) -> Result<Observations, Error> {
    let folder = Folder::default();
    let paths: Vec<_> = files
        .iter()
        .map(|(name, text)| folder.write(name, text))
        .collect();
    observe(
        &mut reader(&format!("csv: {{path: {paths:?}}}"), system),
        None,
    )
}

/// The throughput and the busy servers at each step.
fn steps(read: &Observations) -> Vec<(Option<f64>, Option<f64>)> {
    let busy = read.stations[0].busy.as_ref().unwrap().steps();
    let rounded = busy.map(|busy| busy.map(|busy| (busy * 1e9).round() / 1e9));
    read.classes[0].throughput.steps().zip(rounded).collect()
}

fn system(throughput: &str, station: &str) -> String {
    format!(
        "classes: [{{name: all, throughput: '{throughput}'}}], stations: [{{name: host, {station}}}]"
    )
}

#[test]
fn series_whose_times_differ_by_seconds_are_one_history() {
    let expected = [
        (Some(190.0), Some(1.9)),
        (Some(180.0), Some(1.8)),
        (Some(170.0), None),
    ];
    let one_file = "time,rps,cpu\n1762880400,190,\n1762880407,,1.9\n1762880693,,1.8\n1762880700,180,\n1762881000,170,";
    let rates = "\"Time\",\"rps \"\n1762880400000,190\n1762880700000,180\n1762881000000,170";
    let cpu = "\u{feff}sep=;\nTime;cpu\n2025-11-11 17:00:07;1.9\n2025-11-11 17:04:53;1.8\n2025-11-11 17:10:07;null";
    let long = "Series;Time;Value\nrps;1762880400;190\ncpu;1762880407;1.9\ncpu;1762880693;1.8\nrps;1762880700;180\nrps;1762881000;170";
    for files in [
        &[("a.csv", one_file)][..],
        &[("a.csv", rates), ("b.csv", cpu)],
        &[("a.csv", long)],
    ] {
        let read = joined(files, &system("rps", "busy: cpu")).unwrap();
        assert_eq!((steps(&read), read.step), (expected.to_vec(), 300.0));
    }
    invalid(
        joined(&[("a.csv", long)], &system("Value", "busy: cpu")),
        "name `Series` in `for_each`",
    );
}

#[test]
fn panels_whose_columns_share_a_name_are_told_apart_by_their_files() {
    let files = [
        ("a.csv", "Time,Value\n0,100\n60,200"),
        ("b.csv", "Time,Value\n0,1\n60,2"),
    ];
    invalid(
        joined(&files, &system("Value", "busy: Value")),
        "as FILE:COLUMN",
    );
    let read = joined(&files, &system("a.csv:Value", "busy: 'b.csv:Value'")).unwrap();
    assert_eq!(
        steps(&read),
        [(Some(100.0), Some(1.0)), (Some(200.0), Some(2.0))]
    );
}

#[test]
fn sadf_is_read_section_by_section() {
    let sadf = "# hostname;interval;timestamp;CPU;%user;%idle
web;60;1970-01-01 00:00:03 UTC;-1;20.00;75.00
web;60;1970-01-01 00:00:03 UTC;0;9.00;90.00
# hostname;interval;timestamp;DEV;tps;%util
web;60;1970-01-01 00:00:03 UTC;sda;3.00;10.00
web;60;1970-01-01 00:01:03 UTC;sda;3.00;30.00
web;-1;1970-01-01 00:00:30 UTC;LINUX-RESTART\t(4 CPU)
# hostname;interval;timestamp;CPU;%user;%idle
web;60;1970-01-01 00:01:03 UTC;-1;40.00;50.00";
    let columns = [("%idle", [1.0, 2.0]), ("sda %util", [0.4, 1.2])];
    let spellings = [";-1;", ";-1.00;", ";−1;", ";(1);", ";1-;"];
    for (all, (column, busy)) in spellings
        .into_iter()
        .flat_map(|all| columns.map(|it| (all, it)))
    {
        let sadf = sadf.replace(";-1;", all);
        let files = [("rates.csv", "time,rps\n0,100\n60,200"), ("sa.csv", &sadf)];
        let read = joined(
            &files,
            &system("rps", &format!("utilization: '{column}', servers: 4")),
        );
        assert_eq!(
            steps(&read.unwrap()),
            [(Some(100.0), Some(busy[0])), (Some(200.0), Some(busy[1]))]
        );
    }
}

#[test]
fn a_counter_where_a_rate_belongs_is_named_but_a_rising_load_is_not() {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut text, mut requests) = (
        "time,steady,ramp,cpu,ramp_cpu,requests,cpu_seconds\n".to_owned(),
        5e6,
    );
    for step in 0..60 {
        let (steady, ramp) = (
            100.0 + 20.0 * random.f64(),
            10.0 + 3.0 * f64::from(step) + random.f64(),
        );
        let [cpu, ramp_cpu] = [steady, ramp].map(|rate| 0.01 * rate + 0.1 * random.f64());
        requests += 60.0 * steady;
        text += &format!(
            "{},{steady},{ramp},{cpu},{ramp_cpu},{requests},{}\n",
            60 * step,
            0.01 * requests
        );
    }
    let read = |rate, busy| {
        joined(
            &[("a.csv", &text)],
            &system(rate, &format!("busy: {busy}, servers: 4")),
        )
    };
    invalid(
        read("requests", "cpu"),
        "`requests` only ever rises, so it is a counter",
    );
    invalid(
        read("steady", "cpu_seconds"),
        "`cpu_seconds` only ever rises",
    );
    invalid(read("requests", "cpu_seconds"), "only ever rises");
    assert!(read("steady", "cpu").is_ok() && read("ramp", "ramp_cpu").is_ok());
}

#[test]
fn failures_are_none_outside_their_counters_life_and_unknown_in_a_gap() {
    let rows = "time,rps,failed\n0,9,\n60,9,2\n120,9,\n180,9,3\n240,9,\n300,,1\n360,9,";
    let system = "classes: [{name: all, throughput: rps, errors: failed}]";
    let read = joined(&[("a.csv", rows)], system).unwrap();
    let failed: Vec<_> = read.classes[0].errors.as_ref().unwrap().steps().collect();
    let expected = [Some(0.0), Some(2.0), None, Some(3.0), None, None, Some(0.0)];
    assert_eq!(failed, expected);
}

#[test]
fn a_column_of_numbers_is_a_signal_whatever_its_name() {
    for name in ["host", "node", "pod", "instance", "series", "name"] {
        let rows = format!("time,rps,{name}\n0,1,1.5\n60,2,2.5e-1\n120,3,50 %");
        let read = joined(
            &[("a.csv", &rows)],
            &system("rps", &format!("busy: {name}")),
        );
        let busy: Vec<_> = steps(&read.unwrap()).iter().map(|step| step.1).collect();
        assert_eq!(busy, [Some(1.5), Some(0.25), Some(0.5)]);
    }
}

#[test]
fn a_share_of_successes_takes_the_failures_out() {
    for (heading, all, half) in [
        ("success rate", "100%", "50%"),
        ("Success %", "100", "50"),
        ("success_ratio", "1", "0.5"),
        ("success_rate", "100", "50"),
    ] {
        let (rows, _) =
            load_test(&format!("users,tps,{heading}\n1,80,{all}\n2,300,{half}")).unwrap();
        assert_eq!(
            [rows[0].1, rows[1].1],
            [Some(80.0), Some(150.0)],
            "{heading}"
        );
    }
    let (rows, warnings) = load_test("users,tps,success rate\n1,80,80\n2,300,150").unwrap();
    assert!(rows[1].1 == Some(300.0) && warnings[0].contains("is no share"));
}

#[test]
fn a_rate_of_bytes_or_tokens_is_not_taken_for_requests_in_silence() {
    for other in ["Throughput (req/s)", "requests/s"] {
        let (rows, warnings) =
            load_test(&format!("users,Throughput (MB/s),{other}\n1,7,80")).unwrap();
        assert!(rows[0].1 == Some(80.0) && warnings.is_empty(), "{other}");
    }
    let (rows, warnings) = load_test("users,throughput (tokens/s)\n1,7").unwrap();
    assert!(rows[0].1 == Some(7.0) && warnings[0].contains("does not count requests"));
}
