//! The same test, however its file was saved; and files that cannot give a forecast.

use std::io::Write;

use flate2::write::GzEncoder;

use super::timelines::{LEVELS, jmeter, k6, steps};
use super::{assert_levels, assert_warns, forecast, levels, report};

#[test]
fn a_file_reads_the_same_after_a_spreadsheet_windows_or_gzip() {
    for text in [jmeter(&steps()), k6(&steps())] {
        let windows = text.replace('\n', "\r\n");
        let german = text
            .replace(',', ";")
            .replace('.', ",")
            .replace("true", "WAHR");
        let quoted = |line: &str| format!("\"{}\"\r\n", line.replace(',', "\",\""));
        let mut packed = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packed.write_all(text.as_bytes()).unwrap();
        let saved: [Vec<u8>; 6] = [
            format!("\u{feff}{windows}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect(),
            format!("\u{feff}sep=;\nLasttest März;;\n\n{german};;;\n").into(),
            text.replace(',', "\t")
                .replace("true", "TRUE")
                .replace('\n', "\r")
                .into(),
            text.lines().map(quoted).collect::<String>().into(),
            format!("{text}{}", &text[..text.find('\n').unwrap()]).into(),
            packed.finish().unwrap(),
        ];
        let expected = levels(&report(&text));
        for bytes in saved {
            assert_eq!(levels(&report(bytes)), expected);
        }
    }
}

#[test]
fn a_last_line_that_was_cut_short_is_left_out() {
    let report = report(jmeter(&steps()) + "1797858150000,10");
    assert_levels(&report, &LEVELS, 0.03);
    assert_warns(&report, "lines that cannot be read are left out: 1");
}

#[test]
fn a_file_that_cannot_be_used_names_its_tool_and_the_remedy() {
    let jtl = jmeter(&steps());
    let rounded: String = jtl
        .lines()
        .map(|line| match line.strip_prefix("1797858") {
            Some(rest) => format!("1.79786E+12{}\n", &rest[6..]),
            None => format!("{line}\n"),
        })
        .collect();
    let cases: [(Vec<u8>, [&str; 2]); 10] = [
        (
            b"[\n {\"users\": 1, \"tps\": 2},\n {\"users\": 2, \"tps\": 4}\n]".into(),
            ["this is JSON", "CSV table"],
        ),
        (
            b"Timestamp,User Count,Name,Requests/s,Failures/s,Total Request Count,Total Failure Count,\
              Total Average Response Time\n1,1,/,1,0,1,0,5\n".into(),
            ["Locust's history", "`Aggregated`"],
        ),
        (
            b"metric_name,timestamp,metric_value\nvus,1797858000,1\n".into(),
            ["if it has any", "`stages`"],
        ),
        (rounded.into(), ["line 2", "a spreadsheet has rounded"]),
        (
            jtl.replace("Threads", "").into(),
            ["JMeter's samples", "thread_counts=true"],
        ),
        (
            b"<?xml version=\"1.0\"?>\n<testResults version=\"1.2\">".into(),
            ["JMeter's XML", "output_format=csv"],
        ),
        (
            b"\0\0\0\0\x063.13.5\0\0\0\0\x04Shop".into(),
            ["Gatling's binary log", "table"],
        ),
        (
            b"Label,# Samples,Average,Error %,Throughput\nTOTAL,90,20,0.00%,45.5\n".into(),
            ["JMeter's report", "USERS=FILE"],
        ),
        (
            b"{\"attack\":\"\",\"seq\":0,\"code\":200}\n".into(),
            ["vegeta's list", "vegeta report"],
        ),
        (
            b"users,tps,error %\n1,10,100\n2,20,100\n".into(),
            ["no request succeeded", "a table"],
        ),
    ];
    for (bytes, [found, remedy]) in cases {
        forecast(&[("run.log", bytes)], &[])
            .exits(2)
            .says("run.log")
            .says(found)
            .says(remedy);
    }
}

#[test]
fn series_are_never_averaged_but_repeats_are_one_series() {
    let mut text = "scenario,payload,run,run id,users,tps\n".to_owned();
    for (scenario, payload, top) in [("login", 1, 100), ("login", 64, 50), ("search", 1, 300)] {
        for (run, users) in [1, 2]
            .into_iter()
            .flat_map(|run| [1, 2, 4, 8].map(|users| (run, users)))
        {
            let id = text.len();
            text += &format!(
                "{scenario},{payload},{run},r{id},{users},{}\n",
                top * users.min(4) + run
            );
        }
    }
    let all = forecast(&[("all.csv", &text)], &["--output", "json"])
        .exits(0)
        .json();
    let all = all["systems"].as_array().unwrap();
    let names: Vec<_> = all
        .iter()
        .map(|each| each["name"].as_str().unwrap())
        .collect();
    assert_eq!(names, ["all/login/1", "all/login/64", "all/search/1"]);
    assert_eq!(all[1]["labels"]["payload"], "64");
    assert_eq!(
        levels(&all[1])
            .iter()
            .map(|level| level[1])
            .collect::<Vec<_>>()[6..],
        [201.0, 202.0]
    );
    forecast(&[("all.csv", &text)], &["--system", "search"])
        .exits(0)
        .says("all/search/1")
        .never_says("login");
}

#[test]
fn a_table_may_set_an_arrival_rate() {
    let report =
        report("Target RPS,Achieved RPS,Latency (ms)\n10,10,11\n40,40,17\n70,70,33\n90,90,100\n");
    assert_levels(
        &report,
        &[
            [0.0, 10.0, 0.011],
            [0.0, 40.0, 0.017],
            [0.0, 70.0, 0.033],
            [0.0, 90.0, 0.1],
        ],
        1e-9,
    );
    // Those are the response times of one server of 10 ms.
    crate::support::assert_near(
        report["capacity"]["max_throughput"].as_f64().unwrap(),
        100.0,
        0.1,
    );
}

#[test]
fn a_row_that_sums_up_the_others_is_no_level() {
    let report = report("build,users,tps\nv2,1,100\nv2,2,200\nv2,4,300\nv2,8,300\nTotal,15,900\n");
    assert_eq!(levels(&report).len(), 4);
    assert_warns(&report, "line 6 is the sum of the others");
}

#[test]
fn scenarios_at_loads_of_their_own_are_not_joined_in_silence() {
    let table = |second: [u32; 4]| {
        let login = [2, 4, 8, 16].map(|users| format!("login,{users},{}\n", 100 * users.min(8)));
        let search = second.map(|users| format!("search,{users},{}\n", 10 * users.min(12)));
        format!("scenario,users,tps\n{}{}", login.concat(), search.concat())
    };
    let run = forecast(&[("all.csv", table([3, 6, 12, 24]))], &["-o", "json"]);
    let all = run.exits(0).json();
    assert_eq!(all["systems"][1]["name"], "all/search");
    let rates: Vec<_> = levels(&all["systems"][1]).iter().map(|it| it[1]).collect();
    assert_eq!(rates, [30.0, 60.0, 120.0, 120.0]);

    // One range after the other may as well be two phases of one test.
    let joined = report(table([32, 64, 128, 256]));
    assert_warns(&joined, "differ in `scenario` (login, search)");
}

#[test]
fn many_series_get_a_line_each_and_say_what_is_not_shown() {
    let mut text = "scenario,users,tps\n".to_owned();
    for (scenario, users) in (0..12).flat_map(|it| [1, 2, 4, 8].map(|users| (it, users))) {
        if scenario == 0 || users < 8 {
            text += &format!("s{scenario},{users},{}\n", 100 * users.min(2));
        }
    }
    forecast(&[("all.csv", &text)], &[])
        .says("peak requests/s")
        .never_says("headroom")
        .says("More systems that are not ok: 3");
}
