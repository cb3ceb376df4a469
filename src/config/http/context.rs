//! Resolves the text under `sources`: `${VAR}` in all of it, and relative paths.

use std::path::{Path, PathBuf};

use super::secret::{Secret, Url};
use crate::config::promql::is_label_name;
use crate::input::{Error, bail};

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub base_dir: &'a Path,
}

impl Context<'_> {
    /// Expands `${VAR}`. `$${` is a literal `${`.
    pub fn text(self, mut text: &str) -> Result<String, Error> {
        let mut expanded = String::new();
        while let Some((before, after)) = text.split_once("${") {
            expanded += before;
            match after.split_once('}') {
                _ if before.ends_with('$') => (text, expanded) = (after, expanded + "{"),
                Some((name, rest)) if is_label_name(name) => {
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

    pub fn inline(self, text: &str) -> Result<Secret, Error> {
        self.text(text).map(Secret::Inline)
    }

    /// The value of `key` or of `key_file`.
    pub fn secret(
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

    pub fn required_secret(
        self,
        key: &str,
        inline: Option<String>,
        file: Option<String>,
    ) -> Result<Secret, Error> {
        let secret = self.secret(key, inline, file)?;
        secret.ok_or_else(|| Error::new(format!("`{key}` or `{key}_file` is missing")))
    }

    /// An empty value counts as none, as in Prometheus.
    pub fn optional(self, text: Option<String>) -> Result<Option<String>, Error> {
        let text = text.map(|text| self.text(&text)).transpose()?;
        Ok(text.filter(|text| !text.is_empty()))
    }
}
