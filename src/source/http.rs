//! Requests to one address, with its credentials, which go nowhere else and into no message.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::header::{self, HeaderValue};
use reqwest::{Certificate, Identity, Method, NoProxy, Proxy, RequestBuilder, StatusCode};
use serde::Deserialize;

use super::{lock, now};
use crate::config::{Auth, Http, OAuth2, Secret, Url};
use crate::input::excerpt;

const MAX_REDIRECTS: usize = 5;
/// Bytes of an error's body, or of a token's, that are read.
const MAX_SMALL_BODY: usize = 64 << 10;

/// Why a request got no answer.
#[derive(Debug)]
pub struct Fault {
    pub message: String,
    /// Asking again at once may work. It is false after a timeout, to spare a slow server.
    pub transient: bool,
}

impl Fault {
    fn lasting(message: impl ToString) -> Self {
        Self {
            message: message.to_string(),
            transient: false,
        }
    }
}

pub struct Client {
    url: Url,
    settings: Http,
    /// With the PEM texts that it was built from, so that renewed certificates are noticed.
    connections: Mutex<Option<(Vec<String>, reqwest::Client)>>,
    /// An OAuth2 token, and when to get the next.
    token: tokio::sync::Mutex<Option<(String, Instant)>>,
}

/// An answer whose body is still to be read.
pub struct Response<'a> {
    client: &'a Client,
    inner: reqwest::Response,
    secrets: Vec<String>,
}

impl Client {
    pub fn new(url: Url, settings: Http) -> Self {
        Self {
            url,
            settings,
            connections: Mutex::default(),
            token: tokio::sync::Mutex::default(),
        }
    }

    /// Sends `fields` to `path` under the address: as a form with POST, else in the query string.
    pub async fn send(
        &self,
        method: Method,
        path: &str,
        accept: &'static str,
        fields: &[(&str, String)],
    ) -> Result<Response<'_>, Fault> {
        let connections = self.connections()?;
        let mut url = self.url.reveal().clone();
        if !path.is_empty() {
            let path = format!("{}/{path}", url.path().trim_end_matches('/'));
            url.set_path(&path);
        }
        if method != Method::POST && !fields.is_empty() {
            url.query_pairs_mut().extend_pairs(fields);
        }
        // Redirects are followed here, since reqwest would drop a form and keep custom headers.
        for _ in 0..=MAX_REDIRECTS {
            let mut request = self.addressed(&connections, method.clone(), &url)?;
            if method == Method::POST {
                request = request.form(fields);
            }
            let (request, secrets) = self.authorised(request, &connections).await?;
            let sent = request.header(header::ACCEPT, accept).send().await;
            let inner = sent.map_err(|error| self.unreachable(&self.url, error))?;
            if inner.status() == StatusCode::UNAUTHORIZED {
                *self.token.lock().await = None;
            }
            match inner.headers().get(header::LOCATION) {
                Some(location) if inner.status().is_redirection() => {
                    url = self.redirected(&url, location)?;
                }
                _ => {
                    return Ok(Response {
                        client: self,
                        inner,
                        secrets,
                    });
                }
            }
        }
        Err(Fault::lasting(format!(
            "{} redirects in a circle",
            self.url
        )))
    }

    fn redirected(&self, from: &reqwest::Url, to: &HeaderValue) -> Result<reqwest::Url, Fault> {
        let to = to.to_str().ok().and_then(|to| from.join(to).ok());
        match to {
            Some(mut to) if to.origin() == from.origin() && self.settings.follow_redirects => {
                // Neither can fail on an HTTP address.
                let _ = to.set_username(from.username());
                let _ = to.set_password(from.password());
                Ok(to)
            }
            Some(to) => Err(Fault::lasting(format!(
                "{} redirects to {}, which is not followed; if that is a login page, add \
                 credentials, and otherwise put that address in the config",
                self.url,
                to.origin().ascii_serialization()
            ))),
            None => Err(Fault::lasting(format!(
                "{} redirects to no address",
                self.url
            ))),
        }
    }

    /// With `server_name`, the request is made to that name, which [`Alias`] resolves to the host.
    fn addressed(
        &self,
        connections: &reqwest::Client,
        method: Method,
        url: &reqwest::Url,
    ) -> Result<RequestBuilder, Fault> {
        let Some(name) = &self.settings.tls.server_name else {
            return Ok(connections.request(method, url.clone()));
        };
        let mut aliased = url.clone();
        if aliased.set_host(Some(name)).is_err() || aliased.domain().is_none() {
            return Err(Fault::lasting("`server_name` must be a host's name"));
        }
        let host = url.authority().rsplit('@').next().unwrap_or_default();
        Ok(connections
            .request(method, aliased)
            .header(header::HOST, host))
    }

    /// Adds headers and credentials as they are now, and lists the secrets among them.
    async fn authorised(
        &self,
        mut request: RequestBuilder,
        connections: &reqwest::Client,
    ) -> Result<(RequestBuilder, Vec<String>), Fault> {
        let url = self.url.reveal();
        let mut secrets: Vec<_> = url.query_pairs().map(|(_, value)| value.into()).collect();
        secrets.extend(url.password().map(str::to_owned));
        for (name, value) in &self.settings.headers {
            request = request.header(name, sensitive(name.as_str(), &reveal(value)?)?);
        }
        let token = match &self.settings.auth {
            None => None,
            Some(Auth::Basic { username, password }) => {
                secrets.push(reveal(password)?);
                request = request.basic_auth(reveal(username)?, secrets.last());
                None
            }
            Some(Auth::Token {
                scheme,
                credentials,
            }) => Some(format!("{scheme} {}", reveal(credentials)?)),
            Some(Auth::OAuth2(grant)) => Some(self.oauth2(grant, connections).await?),
        };
        if let Some(token) = token {
            request = request.header(header::AUTHORIZATION, sensitive("authorization", &token)?);
        }
        let (connections, request) = request.build_split();
        let request = request.map_err(|error| self.unreachable(&self.url, error))?;
        let values = request
            .headers()
            .values()
            .filter(|each| each.is_sensitive());
        for value in values.filter_map(|value| value.to_str().ok()) {
            secrets.extend(value.rsplit(' ').next().map(str::to_owned));
        }
        Ok((RequestBuilder::from_parts(connections, request), secrets))
    }

    async fn oauth2(&self, grant: &OAuth2, connections: &reqwest::Client) -> Result<String, Fault> {
        #[derive(Deserialize)]
        struct Granted {
            access_token: String,
            expires_in: Option<serde_json::Value>,
        }

        let mut token = self.token.lock().await;
        if let Some((token, _)) = token.as_ref().filter(|(_, until)| Instant::now() < *until) {
            return Ok(token.clone());
        }
        let mut form = vec![("grant_type", "client_credentials".to_owned())];
        for (name, value) in &grant.form {
            form.push((name, reveal(value)?));
        }
        let request = connections.post(grant.token_url.reveal().clone());
        let sent = request.form(&form).send().await;
        let mut response = Response {
            client: self,
            inner: sent.map_err(|error| self.unreachable(&grant.token_url, error))?,
            secrets: Vec::new(),
        };
        let status = response.status();
        let Ok(granted) = serde_json::from_slice::<Granted>(&response.start().await) else {
            return Err(Fault {
                message: format!("{} gave no OAuth2 token ({status})", grant.token_url),
                transient: status.is_server_error(),
            });
        };
        // Some issuers write the lifetime as a string.
        let life = granted
            .expires_in
            .and_then(|life| life.as_u64().or_else(|| life.as_str()?.parse().ok()));
        let life = Duration::from_secs(life.unwrap_or(300).min(86_400)).mul_f64(0.8);
        let bearer = format!("Bearer {}", granted.access_token);
        *token = Some((bearer.clone(), Instant::now() + life));
        Ok(bearer)
    }

    fn connections(&self) -> Result<reqwest::Client, Fault> {
        let tls = &self.settings.tls;
        let identity = tls.identity.iter().flat_map(|(cert, key)| [cert, key]);
        let pems = tls.ca.iter().chain(identity).map(reveal);
        let pems = pems.collect::<Result<Vec<_>, _>>()?;
        let mut built = lock(&self.connections);
        if let Some((_, connections)) = built.as_ref().filter(|(from, _)| *from == pems) {
            return Ok(connections.clone());
        }
        let connections = self.build(&pems).map_err(|error| {
            let cause = causes(&error.without_url());
            Fault::lasting(format!("`tls_config` or `proxy_url` is unusable: {cause}"))
        })?;
        *built = Some((pems, connections.clone()));
        Ok(connections)
    }

    /// `pems` holds the CA if there is one, then any certificate and key.
    fn build(&self, pems: &[String]) -> reqwest::Result<reqwest::Client> {
        crate::crypto::install();
        let (settings, tls) = (&self.settings, &self.settings.tls);
        let mut builder = reqwest::Client::builder()
            .user_agent(concat!("loadcast/", env!("CARGO_PKG_VERSION")))
            .redirect(reqwest::redirect::Policy::none())
            .timeout(Duration::from_secs_f64(settings.timeout))
            .connect_timeout(Duration::from_secs(10))
            .tls_danger_accept_invalid_certs(tls.insecure_skip_verify);
        let (ca, identity) = pems.split_at(usize::from(tls.ca.is_some()));
        let plain = self.url.reveal().scheme() == "http"
            && settings.proxy_url.is_none()
            && !matches!(settings.auth, Some(Auth::OAuth2(_)));
        if let [ca] = ca {
            builder = builder.tls_certs_only(Certificate::from_pem_bundle(ca.as_bytes())?);
        } else if plain {
            // The system's roots are slow to load, and a small container has none.
            builder = builder.tls_certs_only([]);
        }
        if !identity.is_empty() {
            builder = builder.identity(Identity::from_pem(identity.join("\n").as_bytes())?);
        }
        if tls.only_tls13 {
            builder = builder.tls_version_min(reqwest::tls::Version::TLS_1_3);
        }
        if let Some(name) = &tls.server_name {
            let host = self.url.reveal().host_str().unwrap_or_default();
            builder = builder.dns_resolver(Alias {
                name: name.clone(),
                host: host.trim_matches(['[', ']']).to_owned(),
            });
        }
        if let Some(proxy) = &settings.proxy_url {
            let bypass = settings.no_proxy.as_deref().and_then(NoProxy::from_string);
            builder = builder.proxy(Proxy::all(proxy.reveal().clone())?.no_proxy(bypass));
        } else if !settings.proxy_from_environment {
            builder = builder.no_proxy();
        }
        builder.build()
    }

    fn unreachable(&self, url: &Url, error: reqwest::Error) -> Fault {
        if error.is_timeout() && !error.is_connect() {
            let timeout = crate::input::promql_duration(self.settings.timeout);
            return Fault::lasting(format!("{url} timed out after {timeout} (`timeout`)"));
        }
        let transient = !error.is_timeout() && !error.is_builder();
        let cause = causes(&error.without_url());
        let hint = match cause.to_lowercase().contains("certificate") {
            true => "; check `tls_config`",
            false => "",
        };
        Fault {
            message: format!("cannot reach {url}: {cause}{hint}"),
            transient: transient && hint.is_empty(),
        }
    }
}

impl Response<'_> {
    pub fn status(&self) -> StatusCode {
        self.inner.status()
    }

    /// Seconds, from either form of `Retry-After`.
    pub fn retry_after(&self) -> Option<f64> {
        let text = self
            .inner
            .headers()
            .get(header::RETRY_AFTER)?
            .to_str()
            .ok()?;
        let from_date = || {
            let date = jiff::fmt::rfc2822::parse(text).ok()?;
            Some((date.timestamp().as_second() as f64 - now()).max(0.0))
        };
        text.parse::<u32>().ok().map(f64::from).or_else(from_date)
    }

    /// The next piece of the body.
    pub async fn chunk(&mut self) -> Result<Option<impl AsRef<[u8]> + use<>>, Fault> {
        let chunk = self.inner.chunk().await;
        chunk.map_err(|error| self.client.unreachable(&self.client.url, error))
    }

    /// As much of the start of the body as arrives.
    pub async fn start(&mut self) -> Vec<u8> {
        let mut body = Vec::new();
        while body.len() < MAX_SMALL_BODY
            && let Ok(Some(chunk)) = self.chunk().await
        {
            body.extend(chunk.as_ref());
        }
        body
    }

    /// The server's words, fit for a message. Some servers echo the request's headers.
    pub fn quote(&self, text: &str) -> String {
        let mut secrets: Vec<_> = self.secrets.iter().filter(|each| each.len() > 2).collect();
        secrets.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
        let hide = |text: String, secret: &String| text.replace(secret, "<secret>");
        excerpt(&secrets.into_iter().fold(text.to_owned(), hide), 300)
    }

    /// Describes an answer that is not what was asked for.
    pub fn unexpected(&self, body: &[u8]) -> String {
        let (url, status) = (&self.client.url, self.status());
        let body = String::from_utf8_lossy(body);
        let is_page = body.trim_start().starts_with('<');
        let body = match body.trim() {
            "" => "no body".to_owned(),
            _ if is_page => "an HTML page".to_owned(),
            text => format!("`{}`", self.quote(text)),
        };
        let hint = match status.as_u16() {
            401 | 403 => "; check the credentials and any tenant header",
            404 => "; check the URL's path",
            200 if is_page => "; if that is a login page add credentials, else check the URL",
            _ => "",
        };
        format!("{url} answered {status} with {body}{hint}")
    }
}

fn reveal(secret: &Secret) -> Result<String, Fault> {
    secret.reveal().map_err(Fault::lasting)
}

fn sensitive(name: &str, value: &str) -> Result<HeaderValue, Fault> {
    let invalid = |_| Fault::lasting(format!("the `{name}` header's value must be one line"));
    let mut value = HeaderValue::from_str(value).map_err(invalid)?;
    value.set_sensitive(true);
    Ok(value)
}

/// The innermost cause, which is the one that says what happened.
fn causes(error: &(dyn std::error::Error + 'static)) -> String {
    let innermost = std::iter::successors(Some(error), |error| error.source()).last();
    excerpt(&innermost.unwrap_or(error).to_string(), 300)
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
