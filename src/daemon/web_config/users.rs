//! `basic_auth_users`: names and bcrypt hashes.

use std::collections::{BTreeMap, HashMap};

use axum::http::HeaderValue;
use base64::prelude::{BASE64_STANDARD, Engine};
use tokio::sync::{RwLock, Semaphore};

/// bcrypt is slow on purpose, so wrong guesses get one core at most.
static HASHING: Semaphore = Semaphore::const_new(1);

#[derive(Default)]
pub struct Users {
    hashes: BTreeMap<String, String>,
    /// The header with which each user last got in, so that a scrape need not pay for bcrypt.
    admitted: RwLock<HashMap<HeaderValue, String>>,
}

impl Users {
    pub fn new(entries: BTreeMap<String, serde_json::Value>) -> Result<Self, String> {
        let checked = |(user, hash): (String, serde_json::Value)| match hash.as_str() {
            Some(hash) if hash.parse::<bcrypt::HashParts>().is_ok() => Ok((user, hash.to_owned())),
            _ => Err(format!(
                "`basic_auth_users`: the password of `{user}` is not a bcrypt hash; make one with `htpasswd -nBC 10 {user}`"
            )),
        };
        Ok(Self {
            hashes: entries.into_iter().map(checked).collect::<Result<_, _>>()?,
            ..Self::default()
        })
    }

    /// Whether a request with this `Authorization` header may pass.
    pub async fn admit(&self, header: Option<&HeaderValue>) -> bool {
        let Some(any_hash) = self.hashes.values().next() else {
            return true;
        };
        let Some((header, (user, password))) = header.zip(header.and_then(credentials)) else {
            return false;
        };
        if self.admitted.read().await.contains_key(header) {
            return true;
        }
        // An unknown name takes as long as a known one, and so gives nothing away.
        let hash = self.hashes.get(&user).unwrap_or(any_hash).clone();
        let permit = HASHING.acquire().await;
        let verified =
            tokio::task::spawn_blocking(move || (bcrypt::verify(password, &hash), permit).0).await;
        let right = matches!(verified, Ok(Ok(true))) && self.hashes.contains_key(&user);
        if right {
            let mut admitted = self.admitted.write().await;
            admitted.retain(|_, other| *other != user);
            admitted.insert(header.clone(), user);
        }
        right
    }
}

fn credentials(header: &HeaderValue) -> Option<(String, String)> {
    let (scheme, encoded) = header.to_str().ok()?.split_once(' ')?;
    let decoded = String::from_utf8(BASE64_STANDARD.decode(encoded.trim()).ok()?).ok()?;
    let (user, password) = decoded
        .split_once(':')
        .filter(|_| scheme.eq_ignore_ascii_case("basic"))?;
    Some((user.to_owned(), password.to_owned()))
}
