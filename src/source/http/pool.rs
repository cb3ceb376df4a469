//! Connections by one set of TLS and proxy settings, made anew when a certificate's file changes.

use std::sync::Mutex;
use std::time::Duration;

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::header;
use reqwest::{NoProxy, Proxy, Request};

use super::fault::{Fault, innermost};
use super::tls::{self, Pems};
use crate::config::{Transport, Url};
use crate::source::runtime::lock;

/// Bytes of an error's body, or of a token's, that are read.
const MAX_SMALL_BODY: usize = 64 << 10;

pub struct Pool {
    transport: Transport,
    /// Seconds for one request.
    pub timeout: f64,
    built: Mutex<Option<Built>>,
}

/// A client, with what it was built from.
struct Built {
    pems: Pems,
    encrypted: bool,
    client: reqwest::Client,
}

impl Pool {
    pub fn new(transport: Transport, timeout: f64) -> Self {
        Self {
            transport,
            timeout,
            built: Mutex::default(),
        }
    }

    /// Redirects are not followed.
    pub async fn execute(&self, mut request: Request) -> Result<reqwest::Response, Fault> {
        let url = Url::from(request.url().clone());
        let client = self.client(url.reveal())?;
        self.address_to_server_name(&mut request)?;
        let sent = client.execute(request).await;
        sent.map_err(|error| Fault::unreachable(&url, self.timeout, error))
    }

    /// With `server_name`, the request is made to that name, which [`Alias`] resolves to the host.
    fn address_to_server_name(&self, request: &mut Request) -> Result<(), Fault> {
        let Some(name) = &self.transport.tls.server_name else {
            return Ok(());
        };
        if let Ok(host) = authority(request.url()).parse() {
            request.headers_mut().entry(header::HOST).or_insert(host);
        }
        if request.url_mut().set_host(Some(name)).is_err() || request.url().domain().is_none() {
            return Err(Fault::lasting("`server_name` must be a host's name"));
        }
        Ok(())
    }

    fn client(&self, url: &reqwest::Url) -> Result<reqwest::Client, Fault> {
        let pems = Pems::read(&self.transport.tls)?;
        let encrypted = url.scheme() == "https" || self.transport.proxy_url.is_some();
        let mut built = lock(&self.built);
        let serves = |built: &&Built| built.pems == pems && (built.encrypted || !encrypted);
        if let Some(built) = built.as_ref().filter(serves) {
            return Ok(built.client.clone());
        }
        let tls = tls::client_config(&self.transport.tls, &pems, encrypted);
        let tls = tls.map_err(|error| Fault::lasting(error).at("tls_config"))?;
        let client = self.build(tls, url);
        let client = client
            .map_err(|error| Fault::lasting(innermost(&error.without_url())).at("proxy_url"))?;
        *built = Some(Built {
            pems,
            encrypted,
            client: client.clone(),
        });
        Ok(client)
    }

    fn build(
        &self,
        tls: rustls::ClientConfig,
        url: &reqwest::Url,
    ) -> reqwest::Result<reqwest::Client> {
        let transport = &self.transport;
        let mut builder = reqwest::Client::builder()
            .user_agent(concat!("loadcast/", env!("CARGO_PKG_VERSION")))
            .redirect(reqwest::redirect::Policy::none())
            .timeout(Duration::from_secs_f64(self.timeout))
            .connect_timeout(Duration::from_secs(10))
            .tls_backend_preconfigured(tls);
        if let Some(name) = &transport.tls.server_name {
            let host = url.host_str().unwrap_or_default();
            builder = builder.dns_resolver(Alias {
                name: name.clone(),
                host: host.trim_matches(['[', ']']).to_owned(),
            });
        }
        if let Some(proxy) = &transport.proxy_url {
            let bypass = transport.no_proxy.as_deref().and_then(NoProxy::from_string);
            builder = builder.proxy(Proxy::all(proxy.reveal().clone())?.no_proxy(bypass));
        } else if !transport.proxy_from_environment {
            builder = builder.no_proxy();
        }
        builder.build()
    }
}

/// The host, and the port unless it is the scheme's own.
fn authority(url: &reqwest::Url) -> &str {
    url.authority().rsplit('@').next().unwrap_or_default()
}

/// As much of the start of a body as arrives.
pub async fn start_of(response: &mut reqwest::Response) -> Vec<u8> {
    let mut body = Vec::new();
    while body.len() < MAX_SMALL_BODY
        && let Ok(Some(chunk)) = response.chunk().await
    {
        body.extend(chunk);
    }
    body
}

/// Resolves `name` as `host`.
struct Alias {
    name: String,
    host: String,
}

impl Resolve for Alias {
    fn resolve(&self, name: Name) -> Resolving {
        let host = match name.as_str().eq_ignore_ascii_case(&self.name) {
            true => self.host.clone(),
            false => name.as_str().to_owned(),
        };
        Box::pin(async move { Ok(Box::new(tokio::net::lookup_host((host, 0)).await?) as Addrs) })
    }
}
