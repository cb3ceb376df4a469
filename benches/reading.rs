//! How fast, and in how little memory, a gigabyte of a load tool's rows is read.
//!
//! `cargo bench --bench reading` prints the table in docs/load-tests.md. Beside each file it times
//! the `csv` crate splitting the same bytes into cells and doing nothing with them. It needs Linux,
//! and a gigabyte free in the temporary folder.

#[path = "../tests/it/support/mod.rs"]
mod support;

use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::process::Stdio;
use std::time::{Duration, Instant};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

const BYTES: usize = 1_000_000_000;
const EPOCH_MILLISECONDS: u64 = 1_797_858_000_000;

/// A header, and the rows of one request given its Unix milliseconds, its milliseconds and the users.
type Format = (&'static str, &'static str, fn(u64, u64, u64) -> String);

const FORMATS: [Format; 3] = [
    (
        "JMeter",
        "timeStamp,elapsed,label,responseCode,responseMessage,threadName,dataType,success,\
         failureMessage,bytes,sentBytes,grpThreads,allThreads,URL,Latency,IdleTime,Connect\n",
        |time, took, users| {
            let thread = time % users;
            format!(
                "{time},{took},Search,200,OK,Shoppers 1-{thread},text,true,,5120,311,{users},{users},http://shop/search,{took},0,1\n"
            )
        },
    ),
    (
        "k6, CSV",
        "metric_name,timestamp,metric_value,check,error,error_code,expected_response,group,method,name,proto,scenario,status,url\n",
        |time, took, users| {
            let row = |(metric, value)| {
                format!(
                    "{metric},{},{value}.000000,,,,true,,GET,http://shop/,HTTP/1.1,default,200,http://shop/\n",
                    time / 1000
                )
            };
            k6_metrics(took, users).map(row).concat()
        },
    ),
    ("k6, JSON", "", |time, took, users| {
        let time = jiff::Timestamp::from_millisecond(time as i64).unwrap();
        let tags = r#"{"expected_response":"true","method":"GET","name":"http://shop/","scenario":"default","status":"200"}"#;
        let line = |(metric, value)| {
            format!(
                "{{\"metric\":\"{metric}\",\"type\":\"Point\",\"data\":{{\"time\":\"{time}\",\"value\":{value},\"tags\":{tags}}}}}\n"
            )
        };
        k6_metrics(took, users).map(line).concat()
    }),
];

fn k6_metrics(took: u64, users: u64) -> [(&'static str, u64); 4] {
    [
        ("http_reqs", 1),
        ("http_req_duration", took),
        ("http_req_waiting", took),
        ("vus", users),
    ]
}

fn main() {
    let folder = support::Folder::default();
    let path = folder.path("results");
    println!(
        "| 1 GB of | MB a second | time over that of splitting it into cells | most memory |\n|---|---|---|---|"
    );
    for (format, is_packed) in FORMATS
        .iter()
        .flat_map(|format| [(format, false), (format, true)])
    {
        let file = BufWriter::new(File::create(&path).unwrap());
        match is_packed {
            true => write(GzEncoder::new(file, Compression::fast()), format),
            false => write(file, format),
        }
        let bare = match is_packed {
            true => seconds_to_split(GzDecoder::new(File::open(&path).unwrap())),
            false => seconds_to_split(File::open(&path).unwrap()),
        };
        let (seconds, kilobytes) = forecast(&path);
        println!(
            "| {}{} | {:.0} | {:.1} | {} MB |",
            format.0,
            if is_packed { ", gzipped" } else { "" },
            BYTES as f64 / 1e6 / seconds,
            seconds / bare,
            kilobytes / 1000
        );
    }
}

/// A request each millisecond, while the users rise in eight steps.
fn write(mut file: impl Write, (_, header, rows): &Format) {
    file.write_all(header.as_bytes()).unwrap();
    let (mut written, mut time) = (0, EPOCH_MILLISECONDS);
    while written < BYTES {
        let users = 20 * (1 + 8 * written / BYTES) as u64;
        let rows = rows(time, users, users);
        file.write_all(rows.as_bytes()).unwrap();
        (written, time) = (written + rows.len(), time + 1);
    }
}

fn seconds_to_split(bytes: impl Read) -> f64 {
    let start = Instant::now();
    let mut reader = csv::ReaderBuilder::new().flexible(true).from_reader(bytes);
    let mut record = csv::ByteRecord::new();
    while reader.read_byte_record(&mut record).unwrap() {}
    start.elapsed().as_secs_f64()
}

/// The seconds that a forecast takes, and the most kilobytes that it holds.
fn forecast(path: &str) -> (f64, u64) {
    let start = Instant::now();
    let mut command = support::loadcast_command();
    let command = command
        .args(["forecast", "--load-test", path])
        .stdout(Stdio::null());
    let (mut child, mut most) = (command.spawn().unwrap(), 0);
    while child.try_wait().unwrap().is_none() {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let peak = status.lines().find_map(|line| {
            line.strip_prefix("VmHWM:")?
                .split_whitespace()
                .next()?
                .parse()
                .ok()
        });
        most = peak.unwrap_or(most);
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(child.wait().unwrap().success());
    (start.elapsed().as_secs_f64(), most)
}
