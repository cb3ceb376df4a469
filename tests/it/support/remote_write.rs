//! Native histograms for a Prometheus with its remote-write receiver on. Text cannot hold them.

use super::process::http;

/// Counts since the start, in buckets that each end at twice the bound of the one before.
pub struct Histogram {
    /// Unix seconds.
    pub time: f64,
    pub sum: f64,
    /// The first bucket ends at two to this power.
    pub first_power: i64,
    pub counts: Vec<i64>,
}

fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

fn number(field: u8, value: u64) -> Vec<u8> {
    [vec![field << 3], varint(value)].concat()
}

fn signed(field: u8, value: i64) -> Vec<u8> {
    number(field, ((value << 1) ^ (value >> 63)) as u64)
}

fn nested(field: u8, bytes: &[u8]) -> Vec<u8> {
    [&[field << 3 | 2], &varint(bytes.len() as u64)[..], bytes].concat()
}

/// The fields' numbers are those of Prometheus's `prompb/types.proto`.
pub fn histograms(url: &str, name: &str, points: impl Iterator<Item = Histogram>) {
    let mut series = nested(
        1,
        &[nested(1, b"__name__"), nested(2, name.as_bytes())].concat(),
    );
    for point in points {
        let span = [
            signed(1, point.first_power),
            number(2, point.counts.len() as u64),
        ];
        let mut fields = vec![
            number(1, point.counts.iter().sum::<i64>() as u64),
            [&[3 << 3 | 1], &point.sum.to_le_bytes()[..]].concat(),
            nested(11, &span.concat()),
            number(15, (point.time * 1e3) as u64),
        ];
        let before = [0].iter().chain(&point.counts);
        fields.extend(
            point
                .counts
                .iter()
                .zip(before)
                .map(|(now, before)| signed(12, now - before)),
        );
        series.extend(nested(4, &fields.concat()));
    }
    let message = nested(1, &series);
    // Snappy, as one literal with a four-byte length.
    let length = (message.len() as u32 - 1).to_le_bytes();
    let body = [
        &varint(message.len() as u64)[..],
        &[63 << 2],
        &length,
        &message,
    ]
    .concat();
    let sent = http().post(format!("{url}/api/v1/write")).body(body).send();
    sent.unwrap().error_for_status().unwrap();
}
