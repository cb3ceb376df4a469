//! The way to a server: TLS, and any proxy.

use super::context::Context;
use super::keys;
use super::secret::{Secret, Url};
use crate::input::{Error, bail};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Transport {
    pub tls: Tls,
    pub proxy_url: Option<Url>,
    pub no_proxy: Option<String>,
    pub proxy_from_environment: bool,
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

impl Transport {
    /// This one, with what the keys say in its place.
    pub(super) fn with(
        mut self,
        tls: Option<keys::Tls>,
        proxy_url: Option<String>,
        no_proxy: Option<String>,
        proxy_from_environment: Option<bool>,
        context: Context,
    ) -> Result<Self, Error> {
        if let Some(tls) = tls {
            self.tls = Tls::resolve(tls, context)?;
        }
        if proxy_url.is_some() || proxy_from_environment.is_some() {
            let url = proxy_url.map(|url| context.url("proxy_url", &url));
            self.proxy_url = url.transpose()?;
            self.proxy_from_environment = proxy_from_environment.unwrap_or(false);
        }
        self.no_proxy = context.optional(no_proxy)?.or(self.no_proxy);
        let proxied = self.proxy_url.is_some() || self.proxy_from_environment;
        if proxied && self.tls.server_name.is_some() {
            bail!("`server_name` does not work through a proxy; put that name in the URL");
        }
        Ok(self)
    }
}

impl Tls {
    fn resolve(keys: keys::Tls, context: Context) -> Result<Self, Error> {
        let cert = context.secret("cert", keys.cert, keys.cert_file)?;
        let key = context.secret("key", keys.key, keys.key_file)?;
        if cert.is_some() != key.is_some() {
            bail!("a client certificate needs both `cert_file` and `key_file`");
        }
        Ok(Self {
            ca: context.secret("ca", keys.ca, keys.ca_file)?,
            identity: cert.zip(key),
            server_name: context.optional(keys.server_name)?,
            insecure_skip_verify: keys.insecure_skip_verify.unwrap_or(false),
            only_tls13: keys.min_version == Some(keys::TlsVersion::Tls13),
        })
    }
}
