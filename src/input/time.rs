//! Instants on the command line.

use super::{Error, bail, excerpt};

/// The year 5138. A larger number is in milliseconds or finer.
const MAX_UNIX_SECONDS: f64 = 1e11;

/// A finite Unix time in seconds, milliseconds or anything finer, as seconds.
pub(super) fn unix_seconds(mut time: f64) -> f64 {
    while time >= MAX_UNIX_SECONDS {
        time /= 1e3;
    }
    time
}

/// Unix seconds, from RFC 3339 or a Unix time.
pub fn parse_time(text: &str) -> Result<f64, Error> {
    let text = text.trim();
    let rfc3339 = || {
        Some(
            text.parse::<jiff::Timestamp>()
                .ok()?
                .as_duration()
                .as_secs_f64(),
        )
    };
    match text.parse::<f64>().ok().or_else(rfc3339) {
        Some(seconds) if (0.0..MAX_UNIX_SECONDS).contains(&seconds) => Ok(seconds),
        Some(_) => bail!("`{text}` is out of range; a Unix time is in seconds, not milliseconds"),
        None => bail!(
            "`{}` is not a time; write RFC 3339 with its zone, such as 2026-03-01T12:00:00Z, or \
             Unix seconds",
            excerpt(text, 40)
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_spellings_agree() {
        assert_eq!(parse_time("2001-09-09T03:46:40.5+02:00"), Ok(1e9 + 0.5));
        assert_eq!(parse_time("1000000000.5"), Ok(1e9 + 0.5));
        for text in ["yesterday", "2001-09-09T03:46:40", "1000000000000", "NaN"] {
            assert!(parse_time(text).is_err(), "{text}");
        }
    }
}
