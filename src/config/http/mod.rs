//! How to reach a source over HTTP. Nothing here shows a secret when printed.

mod auth;
mod context;
pub(super) mod keys;
mod secret;
mod transport;

use std::collections::BTreeMap;

use reqwest::header::HeaderName;

pub use self::auth::{Auth, AzureAd, AzureIdentity, OAuth2, SigV4};
pub(super) use self::context::Context;
pub use self::secret::{Secret, Url};
pub use self::transport::{Tls, Transport};
use super::checks::period;
use crate::input::Error;

/// The settings of an HTTP client.
#[derive(Clone, Debug, PartialEq)]
pub struct Http {
    pub timeout: f64,
    pub auth: Option<Auth>,
    pub headers: Vec<(HeaderName, Secret)>,
    pub transport: Transport,
    pub follow_redirects: bool,
}

impl Http {
    pub(super) fn resolve(
        mut keys: keys::HttpKeys,
        default_timeout: f64,
        context: Context,
    ) -> Result<Self, Error> {
        let transport = Transport::default().with(
            keys.tls_config.take(),
            keys.proxy_url.take(),
            keys.no_proxy.take(),
            keys.proxy_from_environment,
            context,
        )?;
        Ok(Self {
            timeout: period("timeout", keys.timeout)?.unwrap_or(default_timeout),
            auth: Auth::resolve(&mut keys, &transport, context)?,
            headers: headers(
                keys.headers.unwrap_or_default(),
                keys.http_headers.unwrap_or_default(),
                context,
            )?,
            transport,
            follow_redirects: keys.follow_redirects.unwrap_or(true),
        })
    }
}

fn headers(
    plain: BTreeMap<String, String>,
    listed: BTreeMap<String, keys::Header>,
    context: Context,
) -> Result<Vec<(HeaderName, Secret)>, Error> {
    // The name is not quoted: one that is invalid has often swallowed its value.
    let name_of = |name: &str| {
        HeaderName::try_from(name)
            .map_err(|_| Error::new("a header's name is invalid; write `Name: value`"))
    };
    let mut headers = Vec::new();
    for (name, value) in plain {
        headers.push((name_of(&name)?, context.inline(&value)?));
    }
    for (name, header) in listed {
        for value in header.values.iter().chain(&header.secrets) {
            headers.push((name_of(&name)?, context.inline(value)?));
        }
        for path in &header.files {
            headers.push((name_of(&name)?, Secret::File(context.path(path)?)));
        }
    }
    Ok(headers)
}
