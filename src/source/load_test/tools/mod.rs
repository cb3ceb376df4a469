//! One file for each load tool. To add one, write its [`Format`] and name it in the list below.

mod ab;
mod gatling;
mod hey;
mod jmeter;
mod k6;
mod locust;
mod pgbench;
mod sysbench;
mod vegeta;
mod vllm;
mod wrk;

use super::runs::Format;
use super::{printed, table};
use crate::input::bail;

/// The first that recognises a file reads it.
const FORMATS: &[&Format] = &[
    &locust::HISTORY,
    &locust::STATS,
    &locust::ERRORS,
    &jmeter::SAMPLES,
    &jmeter::XML,
    &jmeter::REPORT,
    &k6::CSV,
    &k6::JSON,
    &k6::SUMMARY,
    &k6::PRINTED,
    &gatling::LOG,
    &gatling::BINARY,
    &wrk::PRINTED,
    &ab::PRINTED,
    &ab::TIMES,
    &hey::PRINTED,
    &hey::JSON,
    &vegeta::PRINTED,
    &vegeta::JSON,
    &vegeta::RESULTS,
    &sysbench::PRINTED,
    &pgbench::PRINTED,
    &vllm::PRINTED,
];

const OTHER_JSON: Format = Format {
    name: "JSON",
    advice: "",
    recognises: |head| {
        let object = head
            .trim_start_matches(['[', ' ', '\t', '\r', '\n'])
            .strip_prefix('{');
        object.is_some_and(|rest| rest.trim_start().starts_with('"'))
    },
    read: |_| {
        bail!(
            "this is JSON, but not as k6, oha or vegeta write it; give the tool's file unchanged, \
             or a CSV table with the columns users, throughput and response_time"
        )
    },
};

const PLAIN_TABLE: Format = Format {
    name: "a table",
    advice: "add a row for each further level of load",
    recognises: |_| true,
    read: table::read_plain,
};

/// The format of a file that starts with `head`.
pub fn recognise(head: &str) -> &'static Format {
    let plain = printed::plain(head);
    let mut formats = FORMATS.iter().copied().chain([&OTHER_JSON]);
    let known = formats.find(|format| (format.recognises)(head) || (format.recognises)(&plain));
    known.unwrap_or(&PLAIN_TABLE)
}
