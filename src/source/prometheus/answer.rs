//! Decodes the API's JSON as it arrives, one series at a time. A fleet's answer is hundreds of
//! megabytes of text, four times the size of its numbers, and is never held whole.

use serde::{Deserialize, Deserializer};

use crate::source::matrix::Labels;

/// Bytes of a whole answer, unpacked.
const MAX_BODY: u64 = 4 << 30;
/// Bytes of one series.
const MAX_SERIES: usize = 64 << 20;
/// Bytes of everything but the series.
const MAX_OUTLINE: usize = 1 << 20;
/// The series are the objects at `{"data": {"result": [`.
const SERIES_DEPTH: usize = 3;

/// An answer without its series.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Envelope {
    pub status: String,
    #[serde(default, deserialize_with = "or_empty")]
    pub warnings: Vec<String>,
    #[serde(default, deserialize_with = "or_empty")]
    pub infos: Vec<String>,
    /// VictoriaMetrics' mark.
    #[serde(default)]
    pub is_partial: bool,
}

fn or_empty<'de, D: Deserializer<'de>>(list: D) -> Result<Vec<String>, D::Error> {
    Option::deserialize(list).map(Option::unwrap_or_default)
}

#[derive(Debug, Deserialize)]
pub struct Series {
    #[serde(default)]
    pub metric: Labels,
    /// Of a range.
    #[serde(default)]
    pub values: Vec<Point>,
    /// Of an instant.
    pub value: Option<Point>,
    #[serde(default)]
    pub histograms: Vec<(f64, Histogram)>,
}

impl Series {
    /// The Unix time of each point of a range.
    pub fn times(&self) -> impl Iterator<Item = f64> {
        let histograms = self.histograms.iter().map(|(time, _)| *time);
        self.values.iter().map(|point| point.time).chain(histograms)
    }
}

/// `[seconds, "value"]`.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Point {
    pub time: f64,
    #[serde(deserialize_with = "quoted")]
    pub value: f64,
}

/// A native histogram.
#[derive(Debug, Deserialize)]
pub struct Histogram {
    #[serde(default)]
    pub buckets: Vec<NativeBucket>,
}

/// `[which ends are closed, "lower", "upper", "count"]`.
#[derive(Debug, Deserialize)]
pub struct NativeBucket {
    _closed_ends: u8,
    #[serde(deserialize_with = "quoted")]
    pub lower: f64,
    #[serde(deserialize_with = "quoted")]
    pub upper: f64,
    #[serde(deserialize_with = "quoted")]
    pub count: f64,
}

fn quoted<'de, D: Deserializer<'de>>(number: D) -> Result<f64, D::Error> {
    let text = <&str>::deserialize(number)?;
    text.parse().map_err(serde::de::Error::custom)
}

#[derive(Debug, PartialEq)]
pub enum Fault {
    /// It is not this API's JSON.
    Foreign,
    Damaged,
    TooLarge(&'static str),
}

/// Cuts the series out of the text by counting brackets, and leaves their syntax to serde.
#[derive(Default)]
pub struct Decoder {
    /// The text so far, with `0` in place of each series.
    outline: Vec<u8>,
    /// The series under way, if any.
    series: Vec<u8>,
    size: u64,
    depth: usize,
    /// Whether the bracket that holds the series is a list's.
    in_list: bool,
    in_string: bool,
    escaped: bool,
}

impl Decoder {
    /// The series that this piece of the body completes.
    pub fn feed(&mut self, chunk: &[u8]) -> Result<Vec<Series>, Fault> {
        let mut complete = Vec::new();
        let mut in_series = !self.series.is_empty();
        let mut copied = 0;
        for (at, &byte) in chunk.iter().enumerate() {
            if self.in_string {
                self.in_string = self.escaped || byte != b'"';
                self.escaped = !self.escaped && byte == b'\\';
                continue;
            }
            match byte {
                b'"' => self.in_string = true,
                b'{' | b'[' => {
                    if self.depth == SERIES_DEPTH && self.in_list && byte == b'{' {
                        self.outline.extend(&chunk[copied..at]);
                        (copied, in_series) = (at, true);
                    }
                    self.depth += 1;
                    if self.depth == SERIES_DEPTH {
                        self.in_list = byte == b'[';
                    }
                }
                b'}' | b']' => {
                    self.depth = self.depth.saturating_sub(1);
                    if in_series && self.depth == SERIES_DEPTH {
                        self.series.extend(&chunk[copied..=at]);
                        (copied, in_series) = (at + 1, false);
                        complete.push(self.take_series()?);
                    }
                }
                _ => {}
            }
        }
        match in_series {
            true => self.series.extend(&chunk[copied..]),
            false => self.outline.extend(&chunk[copied..]),
        }
        self.size += chunk.len() as u64;
        self.check().map(|()| complete)
    }

    fn take_series(&mut self) -> Result<Series, Fault> {
        self.check()?;
        let series = serde_json::from_slice(&self.series).map_err(|_| Fault::Damaged);
        self.series.clear();
        // One placeholder stands for the whole list, so that the outline does not grow with it.
        match self.outline.trim_ascii_end().strip_suffix(b",") {
            Some(before) => self.outline.truncate(before.len()),
            None => self.outline.push(b'0'),
        }
        series
    }

    fn check(&self) -> Result<(), Fault> {
        let first = self.outline.trim_ascii_start().first();
        if first.is_some_and(|first| *first != b'{') {
            Err(Fault::Foreign)
        } else if self.size > MAX_BODY {
            Err(Fault::TooLarge("4 GiB"))
        } else if self.series.len() > MAX_SERIES {
            Err(Fault::TooLarge("64 MiB for one series"))
        } else if self.outline.len() > MAX_OUTLINE {
            Err(Fault::TooLarge("1 MiB beside its series"))
        } else {
            Ok(())
        }
    }

    /// What has been read, without the series.
    pub fn outline(&self) -> &[u8] {
        &self.outline
    }

    pub fn finish(&self) -> Result<Envelope, Fault> {
        serde_json::from_slice(&self.outline).map_err(|error| match error.is_data() {
            true => Fault::Foreign,
            false => Fault::Damaged,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BODY: &str = r#"{"status":"success","data":{"resultType":"matrix","result":[
        {"metric":{"uri":"/{id}]\"\\"},"values":[[1.5,"2"],[3,"NaN"],[4,"+Inf"]]} ,
        {"metric":{},"values":[]}],"stats":{"timings":{"total":1}}},"warnings":["a {b"]}"#;

    fn decode(body: &str, piece: usize) -> Result<(Vec<Series>, Envelope), Fault> {
        let (mut decoder, mut series) = (Decoder::default(), Vec::new());
        for chunk in body.as_bytes().chunks(piece) {
            series.extend(decoder.feed(chunk)?);
        }
        Ok((series, decoder.finish()?))
    }

    #[test]
    fn where_the_body_is_cut_into_pieces_makes_no_difference() {
        for piece in 1..=BODY.len() {
            let (series, envelope) = decode(BODY, piece).unwrap();
            assert_eq!(series.len(), 2);
            assert_eq!(series[0].metric.get("uri"), "/{id}]\"\\");
            assert_eq!(series[0].times().collect::<Vec<_>>(), [1.5, 3.0, 4.0]);
            assert_eq!(series[0].values[2].value, f64::INFINITY);
            assert_eq!(envelope.warnings, ["a {b"]);
        }
    }

    #[test]
    fn a_body_cut_short_is_never_taken_for_a_whole_one() {
        for length in 0..BODY.len() {
            assert_eq!(decode(&BODY[..length], 7).err(), Some(Fault::Damaged));
        }
    }

    #[test]
    fn other_bodies_are_foreign() {
        for body in ["<html>", "OK", r#"{"message":"hello"}"#] {
            assert_eq!(decode(body, 3).err(), Some(Fault::Foreign));
        }
    }
}
