//! One file of the state folder: versioned, checksummed, and replaced in one step.
//!
//! It is JSON: `{"version": 1, "checksum": "…", "content": …}`, where the checksum is the 64-bit
//! FNV-1a hash of the content's text, in hexadecimal.

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::daemon::stable_hash;
use crate::source::now;

/// To raise it, teach [`File::decode`] the older form, and keep that form's sample in tests/data/state.
const VERSION: u64 = 1;

pub struct File {
    path: PathBuf,
    /// Why it must not be replaced: it may hold what another release, or a repair, can still use.
    kept: Option<String>,
}

enum Unreadable {
    Newer(u64),
    Damaged(String),
}

impl File {
    pub fn new(path: PathBuf) -> Self {
        Self { path, kept: None }
    }

    /// What the file holds. One that cannot be read is reported, and never overwritten.
    pub fn read<T: DeserializeOwned>(&mut self) -> Option<T> {
        let file = self.path.display();
        let kept = match fs::read(&self.path).map(|bytes| Self::decode(&bytes)) {
            Ok(Ok(content)) => return Some(content),
            Err(error) if error.kind() == ErrorKind::NotFound => return None,
            Err(error) => format!("cannot be read ({error})"),
            Ok(Err(Unreadable::Newer(version))) => {
                format!("is from a newer loadcast (format {version}, and this one knows {VERSION})")
            }
            Ok(Err(Unreadable::Damaged(reason))) => {
                let aside = self
                    .path
                    .with_extension(format!("json.damaged-{:.0}", 1e3 * now()));
                match fs::rename(&self.path, &aside) {
                    Ok(()) => {
                        tracing::warn!(%file, reason, moved_to = %aside.display(), "a state file is damaged, and has been set aside");
                        return None;
                    }
                    Err(error) => {
                        format!("is damaged ({reason}), and cannot be set aside ({error})")
                    }
                }
            }
        };
        tracing::error!(%file, "a state file {kept}; it is left as it is, and nothing is saved in its place");
        self.kept = Some(kept);
        None
    }

    fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Unreadable> {
        #[derive(Deserialize)]
        struct Version {
            version: u64,
        }
        #[derive(Deserialize)]
        struct Envelope<'a> {
            checksum: &'a str,
            #[serde(borrow)]
            content: &'a RawValue,
        }
        let damaged = |error: serde_json::Error| {
            Unreadable::Damaged(crate::input::excerpt(&error.to_string(), 200))
        };
        let Version { version } = serde_json::from_slice(bytes).map_err(damaged)?;
        if version > VERSION {
            return Err(Unreadable::Newer(version));
        }
        let envelope: Envelope = serde_json::from_slice(bytes).map_err(damaged)?;
        if envelope.checksum != checksum(envelope.content.get().as_bytes()) {
            return Err(Unreadable::Damaged("its checksum is wrong".to_owned()));
        }
        serde_json::from_str(envelope.content.get()).map_err(damaged)
    }

    /// After a crash or a full disk at any point, the file is the old one or the new, whole.
    pub fn write(&self, content: &impl Serialize) -> Result<(), String> {
        if let Some(reason) = &self.kept {
            return Err(format!(
                "{} {reason}; move it away and restart",
                self.path.display()
            ));
        }
        let draft = self.path.with_extension("json.tmp");
        let replace = || -> io::Result<()> {
            let content = serde_json::to_vec(content)?;
            let mut file = fs::File::create(&draft)?;
            write!(
                file,
                r#"{{"version":{VERSION},"checksum":"{}","content":"#,
                checksum(&content)
            )?;
            file.write_all(&content)?;
            file.write_all(b"}\n")?;
            file.sync_all()?;
            fs::rename(&draft, &self.path)
        };
        replace().map_err(|error| {
            // Half a draft only takes room on a disk that has none.
            let _ = fs::remove_file(&draft);
            format!("cannot write {}: {error}", self.path.display())
        })
    }
}

fn checksum(bytes: &[u8]) -> String {
    format!("{:016x}", stable_hash(bytes))
}
