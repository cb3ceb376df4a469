//! The parts of a request that queries and token requests share.

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use reqwest::header::{self, HeaderName, HeaderValue};
use reqwest::{Method, Request, Url};

use super::fault::Fault;

/// `fields` go as a form with POST, else in the query string. A user and password in the address
/// become basic auth.
pub fn new(method: Method, url: &Url, fields: &[(&str, String)]) -> Result<Request, Fault> {
    let mut request = Request::new(method, url.clone());
    if !url.username().is_empty() || url.password().is_some() {
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy();
        let password = decoded(url.password().unwrap_or_default());
        authorize(&mut request, &basic(&decoded(url.username()), &password))?;
        // Neither can fail on an HTTP address.
        let _ = request.url_mut().set_username("");
        let _ = request.url_mut().set_password(None);
    }
    let mut form = form_urlencoded::Serializer::new(String::new());
    let form = form.extend_pairs(fields).finish();
    if request.method() == Method::POST {
        let kind = HeaderValue::from_static("application/x-www-form-urlencoded");
        request.headers_mut().insert(header::CONTENT_TYPE, kind);
        *request.body_mut() = Some(form.into());
    } else if !fields.is_empty() {
        // Signatures disagree about `+` for a space, and all agree about `%20`.
        let parts = url.query().map(str::to_owned).into_iter();
        let parts: Vec<_> = parts.chain([form.replace('+', "%20")]).collect();
        request.url_mut().set_query(Some(&parts.join("&")));
    }
    Ok(request)
}

pub fn basic(user: &str, password: &str) -> String {
    format!(
        "Basic {}",
        BASE64_STANDARD.encode(format!("{user}:{password}"))
    )
}

pub fn authorize(request: &mut Request, credentials: &str) -> Result<(), Fault> {
    let value = sensitive(&header::AUTHORIZATION, credentials)?;
    request.headers_mut().insert(header::AUTHORIZATION, value);
    Ok(())
}

pub fn sensitive(name: &HeaderName, value: &str) -> Result<HeaderValue, Fault> {
    let invalid = |_| Fault::lasting(format!("the `{name}` header's value must be one line"));
    let mut value = HeaderValue::from_str(value).map_err(invalid)?;
    value.set_sensitive(true);
    Ok(value)
}
