//! Finds how a server holds a preset's metric: with buckets or native, with underscores or dots.

use std::ops::Range;

use super::Error;
use super::prometheus::Server;
use crate::config::Measure;
use crate::config::preset::{Preset, Respelling};

/// The usual query, joined by `or` to each respelling of it that has series in the window.
pub async fn choose(
    server: &Server,
    usual: &str,
    respellings: &[Respelling],
    window: &Range<f64>,
) -> Result<String, Error> {
    let mut found = Vec::new();
    for respelling in respellings {
        if server.had(&respelling.probe, window).await? {
            found.push(respelling);
        }
    }
    let mut texts = vec![usual];
    if found.iter().any(|respelling| respelling.supersedes) {
        found.retain(|respelling| respelling.supersedes);
        texts.clear();
    }
    texts.extend(found.iter().map(|respelling| respelling.text.as_str()));
    texts.dedup();
    Ok(match texts[..] {
        [only] => only.to_owned(),
        _ => format!("({})", texts.join(") or (")),
    })
}

/// Whether the server has the preset's metric at `at`, however that is spelled.
pub async fn is_present(server: &Server, preset: &Preset, at: f64) -> Result<bool, Error> {
    if server.has(&format!("count({})", preset.metric), at).await? {
        return Ok(true);
    }
    for respelling in preset.respellings(Measure::Throughput, "", &[]) {
        if server.had(&respelling.probe, &(at..at)).await? {
            return Ok(true);
        }
    }
    Ok(false)
}
