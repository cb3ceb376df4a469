//! Values that do not show when printed.

use std::fmt;
use std::path::PathBuf;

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
