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
    let test = read_load_test(path.as_ref()).map_err(|error| error.to_string())?;
    let rows = test
        .levels
        .iter()
        .map(|at| (at.users, at.throughput, at.response_time));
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
