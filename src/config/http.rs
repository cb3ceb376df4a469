//! How to reach a source over HTTP. Nothing here shows a secret when printed.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use reqwest::header::HeaderName;

use super::{file, period};
use crate::input::{Error, bail};

/// A password, token or key: given in the config, or in a file that is read on each use.
#[derive(Clone, PartialEq)]
pub enum Secret {
    Inline(String),
    File(PathBuf),
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Inline(_) => f.write_str("<secret>"),
            Self::File(path) => write!(f, "<secret in {}>", path.display()),
        }
    }
}

impl Secret {
    /// The value as it is now, without a file's final newline.
    pub fn reveal(&self) -> Result<String, Error> {
        match self {
            Self::Inline(value) => Ok(value.clone()),
            Self::File(path) => Ok(crate::input::read_text(path)?.trim().to_owned()),
        }
    }
}

/// An HTTP address. It prints without its user, password and query string.
#[derive(Clone, PartialEq)]
pub struct Url(reqwest::Url);

impl Url {
    /// The address in full, for making a request.
    pub fn reveal(&self) -> &reqwest::Url {
        &self.0
    }

    /// Errors do not quote the text, which may hold a password.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        let url = match text.contains("://") {
            true => reqwest::Url::parse(text),
            false => reqwest::Url::parse(&format!("http://{text}")),
        };
        let url = match url {
            Ok(url) if matches!(url.scheme(), "http" | "https") => url,
            Ok(_) => bail!("the URL must start with http:// or https://"),
            Err(error) => bail!("not a URL such as http://localhost:9090 ({error})"),
        };
        // `user:12/34@host` parses, with half of the password as the port and half as the path.
        let after_host = [Some(url.path()), url.query(), url.fragment()];
        if url.password().is_none() && after_host.iter().flatten().any(|part| part.contains('@')) {
            bail!("the URL has `@` after its host; use `basic_auth`, or write it as %40");
        }
        Ok(Self(url))
    }
}

impl From<reqwest::Url> for Url {
    fn from(url: reqwest::Url) -> Self {
        Self(url)
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let origin = self.0.origin().ascii_serialization();
        write!(f, "{origin}{}", self.0.path().trim_end_matches('/'))
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The settings of an HTTP client.
#[derive(Clone, Debug, PartialEq)]
pub struct Http {
    pub timeout: f64,
    pub auth: Option<Auth>,
    pub headers: Vec<(HeaderName, Secret)>,
    pub tls: Tls,
    pub proxy_url: Option<Url>,
    pub no_proxy: Option<String>,
    pub proxy_from_environment: bool,
    pub follow_redirects: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Auth {
    Basic { username: Secret, password: Secret },
    Token { scheme: String, credentials: Secret },
    OAuth2(OAuth2),
}

#[derive(Clone, Debug, PartialEq)]
pub struct OAuth2 {
    pub token_url: Url,
    /// The token request's fields, but for the grant type.
    pub form: Vec<(String, Secret)>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tls {
    pub ca: Option<Secret>,
    /// The client's certificate and key.
    pub identity: Option<(Secret, Secret)>,
    pub server_name: Option<String>,
    pub insecure_skip_verify: bool,
    pub only_tls13: bool,
}

/// Resolves the text under `sources`: `${VAR}` in all of it, and relative paths.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub base_dir: &'a Path,
}

impl Context<'_> {
    /// Expands `${VAR}`. `$${` is a literal `${`.
    pub fn text(self, mut text: &str) -> Result<String, Error> {
        let mut expanded = String::new();
        while let Some((before, after)) = text.split_once("${") {
            expanded += before;
            let is_name = |name: &str| super::promql::is_label_name(name);
            match after.split_once('}') {
                _ if before.ends_with('$') => (text, expanded) = (after, expanded + "{"),
                Some((name, rest)) if is_name(name) => {
                    let Ok(value) = std::env::var(name) else {
                        bail!("the environment variable {name} is not set");
                    };
                    (text, expanded) = (rest, expanded + &value);
                }
                _ => {
                    bail!("`${{` must open a variable such as `${{TOKEN}}`; write `$${{` for text")
                }
            }
        }
        Ok(expanded + text)
    }

    pub fn path(self, text: &str) -> Result<PathBuf, Error> {
        Ok(self.base_dir.join(self.text(text)?))
    }

    pub fn url(self, key: &str, text: &str) -> Result<Url, Error> {
        let url = self.text(text).and_then(|text| Url::parse(&text));
        url.map_err(|error| error.at(format_args!("`{key}`")))
    }

    fn inline(self, text: &str) -> Result<Secret, Error> {
        self.text(text).map(Secret::Inline)
    }

    /// The value of `key` or of `key_file`.
    fn secret(
        self,
        key: &str,
        inline: Option<String>,
        file: Option<String>,
    ) -> Result<Option<Secret>, Error> {
        match (inline, file) {
            (Some(_), Some(_)) => bail!("give `{key}` or `{key}_file`, not both"),
            (Some(text), None) => self.inline(&text).map(Some),
            (None, Some(path)) => self.path(&path).map(|path| Some(Secret::File(path))),
            (None, None) => Ok(None),
        }
    }

    fn required_secret(
        self,
        key: &str,
        inline: Option<String>,
        file: Option<String>,
    ) -> Result<Secret, Error> {
        let secret = self.secret(key, inline, file)?;
        secret.ok_or_else(|| Error::new(format!("`{key}` or `{key}_file` is missing")))
    }

    pub fn http(self, mut keys: file::HttpKeys, default_timeout: f64) -> Result<Http, Error> {
        let http = Http {
            timeout: period("timeout", keys.timeout)?.unwrap_or(default_timeout),
            auth: self.auth(&mut keys)?,
            headers: self.headers(
                keys.headers.unwrap_or_default(),
                keys.http_headers.unwrap_or_default(),
            )?,
            tls: self.tls(keys.tls_config.unwrap_or_default())?,
            proxy_url: keys
                .proxy_url
                .map(|url| self.url("proxy_url", &url))
                .transpose()?,
            no_proxy: keys.no_proxy.map(|hosts| self.text(&hosts)).transpose()?,
            proxy_from_environment: keys.proxy_from_environment.unwrap_or(false),
            follow_redirects: keys.follow_redirects.unwrap_or(true),
        };
        let proxied = http.proxy_url.is_some() || http.proxy_from_environment;
        if proxied && http.tls.server_name.is_some() {
            bail!("`server_name` does not work through a proxy; put that name in the URL");
        }
        Ok(http)
    }

    fn auth(self, keys: &mut file::HttpKeys) -> Result<Option<Auth>, Error> {
        let mut given = Vec::new();
        if let Some(basic) = keys.basic_auth.take() {
            let password = self.secret("password", basic.password, basic.password_file)?;
            given.push(Auth::Basic {
                username: self.required_secret("username", basic.username, basic.username_file)?,
                password: password.unwrap_or(Secret::Inline(String::new())),
            });
        }
        if let Some(token) = keys.authorization.take() {
            let (inline, file) = (token.credentials, token.credentials_file);
            given.push(Auth::Token {
                scheme: self.text(token.r#type.as_deref().unwrap_or("Bearer"))?,
                credentials: self.required_secret("credentials", inline, file)?,
            });
        }
        let (inline, file) = (keys.bearer_token.take(), keys.bearer_token_file.take());
        if let Some(credentials) = self.secret("bearer_token", inline, file)? {
            let scheme = "Bearer".to_owned();
            given.push(Auth::Token {
                scheme,
                credentials,
            });
        }
        if let Some(oauth2) = keys.oauth2.take() {
            given.push(Auth::OAuth2(self.oauth2(oauth2)?));
        }
        if given.len() > 1 {
            bail!("give only one of `basic_auth`, `authorization`, `bearer_token` and `oauth2`");
        }
        Ok(given.pop())
    }

    fn oauth2(self, keys: file::OAuth2) -> Result<OAuth2, Error> {
        let secret =
            self.required_secret("client_secret", keys.client_secret, keys.client_secret_file)?;
        let mut form = vec![
            ("client_id".to_owned(), self.inline(&keys.client_id)?),
            ("client_secret".to_owned(), secret),
        ];
        if !keys.scopes.is_empty() {
            form.push(("scope".to_owned(), self.inline(&keys.scopes.join(" "))?));
        }
        for (name, value) in keys.endpoint_params {
            form.push((name, self.inline(&value)?));
        }
        let token_url = self.url("token_url", &keys.token_url)?;
        Ok(OAuth2 { token_url, form })
    }

    fn headers(
        self,
        plain: BTreeMap<String, String>,
        listed: BTreeMap<String, file::Header>,
    ) -> Result<Vec<(HeaderName, Secret)>, Error> {
        // The name is not quoted: one that is invalid has often swallowed its value.
        let name_of = |name: &str| {
            HeaderName::try_from(name)
                .map_err(|_| Error::new("a header's name is invalid; write `Name: value`"))
        };
        let mut headers = Vec::new();
        for (name, value) in plain {
            headers.push((name_of(&name)?, self.inline(&value)?));
        }
        for (name, header) in listed {
            for value in header.values.iter().chain(&header.secrets) {
                headers.push((name_of(&name)?, self.inline(value)?));
            }
            for path in &header.files {
                headers.push((name_of(&name)?, Secret::File(self.path(path)?)));
            }
        }
        Ok(headers)
    }

    fn tls(self, keys: file::Tls) -> Result<Tls, Error> {
        let cert = self.secret("cert", keys.cert, keys.cert_file)?;
        let key = self.secret("key", keys.key, keys.key_file)?;
        if cert.is_some() != key.is_some() {
            bail!("a client certificate needs both `cert_file` and `key_file`");
        }
        Ok(Tls {
            ca: self.secret("ca", keys.ca, keys.ca_file)?,
            identity: cert.zip(key),
            server_name: keys.server_name.map(|name| self.text(&name)).transpose()?,
            insecure_skip_verify: keys.insecure_skip_verify.unwrap_or(false),
            only_tls13: keys.min_version == Some(file::TlsVersion::Tls13),
        })
    }
}
