//! Requests to one address, with its credentials, which go nowhere else and into no message.

mod credentials;
mod fault;
mod pool;
mod request;
mod tls;

use reqwest::header::{self, HeaderValue};
use reqwest::{Method, Request, StatusCode};

use self::credentials::Credentials;
pub use self::fault::Fault;
use self::pool::Pool;
use super::now;
use crate::config::{Http, Url};
use crate::input::excerpt;

const MAX_REDIRECTS: usize = 5;

pub struct Client {
    url: Url,
    settings: Http,
    pool: Pool,
    credentials: Option<Credentials>,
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
            pool: Pool::new(settings.transport.clone(), settings.timeout),
            credentials: Credentials::new(&settings),
            url,
            settings,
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
        let mut url = self.url.reveal().clone();
        if !path.is_empty() {
            let path = format!("{}/{path}", url.path().trim_end_matches('/'));
            url.set_path(&path);
        }
        let (mut fields, mut renewed) = (fields, false);
        // Redirects are followed here, since reqwest would drop a form and keep custom headers.
        for _ in 0..=MAX_REDIRECTS {
            let mut request = request::new(method.clone(), &url, fields)?;
            let accept = HeaderValue::from_static(accept);
            request.headers_mut().insert(header::ACCEPT, accept);
            let secrets = self.authorise(&mut request).await?;
            let inner = self.pool.execute(request).await?;
            // A token can be revoked before its time, so a new one gets one try.
            if inner.status() == StatusCode::UNAUTHORIZED
                && let Some(credentials) = &self.credentials
                && credentials.forget().await
                && !std::mem::replace(&mut renewed, true)
            {
                continue;
            }
            match inner.headers().get(header::LOCATION) {
                Some(location) if inner.status().is_redirection() => {
                    url = self.redirected(&url, location)?;
                    if method != Method::POST && url.query().is_some() {
                        fields = &[];
                    }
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

    /// Adds headers and credentials as they are now, and lists the secrets among them.
    async fn authorise(&self, request: &mut Request) -> Result<Vec<String>, Fault> {
        let url = self.url.reveal();
        let mut secrets: Vec<_> = url.query_pairs().map(|(_, value)| value.into()).collect();
        secrets.extend(url.password().map(str::to_owned));
        for (name, value) in &self.settings.headers {
            let value = request::sensitive(name, &value.reveal()?)?;
            request.headers_mut().append(name, value);
        }
        if let Some(credentials) = &self.credentials {
            secrets.extend(credentials.add_to(request).await?);
        }
        let values = request.headers().values();
        let values = values.filter(|value| value.is_sensitive());
        for value in values.filter_map(|value| value.to_str().ok()) {
            secrets.extend(value.rsplit(' ').next().map(str::to_owned));
        }
        Ok(secrets)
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
        chunk.map_err(|error| Fault::unreachable(&self.client.url, self.client.pool.timeout, error))
    }

    /// As much of the start of the body as arrives.
    pub async fn start(&mut self) -> Vec<u8> {
        pool::start_of(&mut self.inner).await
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
