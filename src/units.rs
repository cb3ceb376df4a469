//! Numbers and durations as a person would write them.

/// Three significant digits, with thousands marks: `0.0123`, `12.3`, `12,345`.
pub fn number(value: f64) -> String {
    let size = value.abs();
    if size == 0.0 {
        "0".to_owned()
    } else if !(1e-4..1e15).contains(&size) {
        format!("{value:.2e}")
    } else if size >= 99.95 {
        count(value)
    } else {
        let decimals = (2.0 - (size * 1.0005).log10().floor()) as usize;
        format!("{value:.decimals$}")
    }
}

/// A whole number with thousands marks.
pub fn count(value: f64) -> String {
    let digits = format!("{:.0}", value.abs());
    let mut text = String::from(if value <= -0.5 { "-" } else { "" });
    for (place, digit) in digits.chars().enumerate() {
        if place > 0 && (digits.len() - place) % 3 == 0 {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// Seconds in the unit that suits them: `4.20 ms`, `1.06 s`, `12 days`.
pub fn duration(seconds: f64) -> String {
    match seconds {
        0.0 => "0 s".to_owned(),
        ..0.0009995 => format!("{} µs", number(seconds * 1e6)),
        ..0.9995 => format!("{} ms", number(seconds * 1e3)),
        ..600.0 => format!("{} s", number(seconds)),
        ..7200.0 => format!("{} min", count(seconds / 60.0)),
        ..172_800.0 => format!("{} hours", count(seconds / 3600.0)),
        _ => format!("{} days", count(seconds / 86_400.0)),
    }
}

/// A ratio as a whole percentage.
pub fn percent(ratio: f64) -> String {
    format!("{} %", count(ratio * 100.0))
}

/// Unix seconds as RFC 3339, in UTC.
pub fn timestamp(seconds: f64) -> String {
    jiff::Timestamp::from_second(seconds as i64)
        .map_or_else(|_| format!("{seconds}"), |time| time.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_up_moves_to_the_next_unit() {
        assert_eq!(number(9.9996), "10.0");
        assert_eq!(number(0.012345), "0.0123");
        assert_eq!(number(-1234567.8), "-1,234,568");
        assert_eq!(duration(0.99996), "1.00 s");
        assert_eq!(duration(0.0042), "4.20 ms");
        assert_eq!(duration(12.0 * 86_400.0), "12 days");
    }
}
