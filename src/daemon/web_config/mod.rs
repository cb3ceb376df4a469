//! TLS and basic auth for our own server, in the format of Prometheus's `--web.config.file`.
//!
//! A key that we cannot honour is an error, since ignoring it could leave a door open.

mod tls;
mod users;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use axum::http::HeaderMap;
use serde::Deserialize;

use self::tls::Tls;
use self::users::Users;
use crate::input;

#[derive(Default)]
pub struct WebConfig {
    pub tls: Option<Tls>,
    pub users: Users,
    /// Added to every response.
    pub headers: HeaderMap,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    tls_server_config: Option<tls::Keys>,
    http_server_config: Option<HttpKeys>,
    /// Any value is taken here, so that no parser's message quotes a password put in by mistake.
    basic_auth_users: Option<BTreeMap<String, serde_json::Value>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct HttpKeys {
    /// It only permits HTTP/2, and we speak HTTP/1.1.
    #[serde(rename = "http2")]
    _http2: Option<bool>,
    #[serde(default)]
    headers: HashMap<String, String>,
}

impl WebConfig {
    /// With no file, plain HTTP for everybody.
    pub fn load(path: Option<&Path>) -> Result<Self, String> {
        let Some(path) = path else {
            return Ok(Self::default());
        };
        let text = input::read_text(path).map_err(|error| error.to_string())?;
        Self::parse(&text, path.parent().unwrap_or(Path::new("")))
            .map_err(|error| format!("{}: {error}", path.display()))
    }

    fn parse(text: &str, folder: &Path) -> Result<Self, String> {
        let keys: Keys = input::yaml::parse(text).map_err(|error| error.to_string())?;
        let tls = keys
            .tls_server_config
            .map(|tls| Tls::new(tls, folder))
            .transpose();
        let headers = HeaderMap::try_from(&keys.http_server_config.unwrap_or_default().headers);
        Ok(Self {
            tls: tls.map_err(|error| format!("`tls_server_config`: {error}"))?,
            users: Users::new(keys.basic_auth_users.unwrap_or_default())?,
            headers: headers.map_err(|error| format!("`http_server_config.headers`: {error}"))?,
        })
    }
}
