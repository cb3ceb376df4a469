//! The client-credentials grant of RFC 6749, section 4.4.

use std::sync::OnceLock;

use reqwest::Method;

use super::token::Token;
use crate::config::{Http, OAuth2};
use crate::source::http::fault::Fault;
use crate::source::http::pool::Pool;
use crate::source::http::request;

pub struct Issuer {
    grant: OAuth2,
    pool: Pool,
    /// The one that has worked.
    style: OnceLock<Style>,
}

/// Where the client's secret goes. The standard asks for the header, and some issuers lack it.
#[derive(Clone, Copy)]
enum Style {
    Header,
    Form,
}

impl Issuer {
    pub fn new(grant: OAuth2, source: &Http) -> Self {
        Self {
            pool: Pool::new(grant.transport.clone(), source.timeout),
            style: OnceLock::new(),
            grant,
        }
    }

    pub async fn token(&self) -> Result<Token, Fault> {
        if let Some(style) = self.style.get() {
            return self.ask(*style).await;
        }
        let (style, token) = match self.ask(Style::Header).await {
            Ok(token) => (Style::Header, token),
            Err(fault) if fault.transient => return Err(fault),
            Err(_) => (Style::Form, self.ask(Style::Form).await?),
        };
        self.style.get_or_init(|| style);
        Ok(token)
    }

    async fn ask(&self, style: Style) -> Result<Token, Fault> {
        let grant = &self.grant;
        let (id, secret) = (&grant.client_id, grant.client_secret.reveal()?);
        let mut form = Vec::new();
        for (name, value) in &grant.form {
            form.push((name.as_str(), value.reveal()?));
        }
        if form.iter().all(|(name, _)| *name != "grant_type") {
            form.push(("grant_type", "client_credentials".to_owned()));
        }
        if let Style::Form = style {
            form.extend([("client_id", id.clone()), ("client_secret", secret.clone())]);
        }
        let mut request = request::new(Method::POST, grant.token_url.reveal(), &form)?;
        if let Style::Header = style {
            let encoded =
                |text: &str| form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
            request::authorize(
                &mut request,
                &request::basic(&encoded(id), &encoded(&secret)),
            )?;
        }
        Token::fetch(&self.pool, request).await
    }
}
