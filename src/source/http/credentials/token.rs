//! Access tokens, which are renewed before they expire.

use std::time::{Duration, Instant};

use reqwest::Request;
use serde::Deserialize;
use tokio::sync::Mutex;

use crate::config::Url;
use crate::source::http::fault::Fault;
use crate::source::http::pool::{Pool, start_of};

/// The share of its life after which a token is renewed.
const RENEW_AFTER: f64 = 0.8;
/// Seconds, for an issuer that does not say.
const USUAL_LIFE: f64 = 300.0;
const LONGEST_LIFE: f64 = 86_400.0;

pub struct Token {
    pub value: String,
    /// Seconds from now.
    pub life: Option<f64>,
}

impl Token {
    /// Sends a request whose answer is that of RFC 6749, section 5.
    pub async fn fetch(pool: &Pool, request: Request) -> Result<Self, Fault> {
        #[derive(Default, Deserialize)]
        struct Answer {
            access_token: Option<String>,
            expires_in: Option<serde_json::Value>,
            error: Option<String>,
        }

        let url = Url::from(request.url().clone());
        let mut response = pool.execute(request).await?;
        let status = response.status();
        let answer: Answer =
            serde_json::from_slice(&start_of(&mut response).await).unwrap_or_default();
        let Some(value) = answer.access_token.filter(|_| status.is_success()) else {
            // Only the standard's codes are quoted: an issuer's own words could echo the secret.
            const CODES: [&str; 5] = [
                "invalid_request",
                "invalid_client",
                "invalid_grant",
                "unauthorized_client",
                "invalid_scope",
            ];
            let code = answer.error.filter(|code| CODES.contains(&code.as_str()));
            let code = code.map_or(String::new(), |code| format!(", {code}"));
            return Err(Fault {
                message: format!("{url} gave no token ({status}{code})"),
                transient: status.is_server_error(),
            });
        };
        // Some issuers write the lifetime as a string.
        let life = answer.expires_in;
        let life = life.and_then(|life| life.as_f64().or_else(|| life.as_str()?.parse().ok()));
        Ok(Self { value, life })
    }
}

/// The header's value, and when to get the next.
#[derive(Default)]
pub struct Cache(Mutex<Option<(String, Instant)>>);

impl Cache {
    /// The `Authorization` header. `fetch` runs only if it is due, and its faults name `key`.
    pub async fn bearer(
        &self,
        key: &str,
        fetch: impl Future<Output = Result<Token, Fault>>,
    ) -> Result<String, Fault> {
        let mut held = self.0.lock().await;
        if let Some((header, _)) = held.as_ref().filter(|(_, due)| Instant::now() < *due) {
            return Ok(header.clone());
        }
        let token = fetch.await.map_err(|fault| fault.at(key))?;
        let life = token.life.filter(|life| life.is_finite());
        let life = life.unwrap_or(USUAL_LIFE).clamp(0.0, LONGEST_LIFE);
        let header = format!("Bearer {}", token.value);
        let due = Instant::now() + Duration::from_secs_f64(RENEW_AFTER * life);
        *held = Some((header.clone(), due));
        Ok(header)
    }

    pub async fn forget(&self) -> bool {
        self.0.lock().await.take().is_some()
    }
}
