//! One file of the state folder: versioned, checksummed, and replaced in one step.
//!
//! It is JSON: `{"version": 2, "checksum": "…", "content": …}`, where the checksum is the 64-bit
//! FNV-1a hash of the content's text, in hexadecimal.

use std::fs;
use std::io::{self, BufWriter, ErrorKind, Seek, Write};
use std::path::PathBuf;

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::daemon::hash::{Hashing, stable_hash};
use crate::source::now;

pub struct File {
    path: PathBuf,
    /// The newest format, which is the one written.
    version: u64,
    /// Why it must not be replaced: it may hold what another release, or a repair, can still use.
    kept: Option<String>,
}

type Parser<T> = fn(u64, &str) -> serde_json::Result<T>;

enum Unreadable {
    Newer(u64),
    Damaged(String),
}

impl File {
    pub fn new(path: PathBuf, version: u64) -> Self {
        Self {
            path,
            version,
            kept: None,
        }
    }

    /// What `parse` makes of the file's version and content. One that cannot be read is reported, and never overwritten.
    pub fn read<T>(&mut self, parse: Parser<T>) -> Option<T> {
        let file = self.path.display();
        let kept = match fs::read(&self.path).map(|bytes| self.decode(&bytes, parse)) {
            Ok(Ok(content)) => return Some(content),
            Err(error) if error.kind() == ErrorKind::NotFound => return None,
            Err(error) => format!("cannot be read ({error})"),
            Ok(Err(Unreadable::Newer(version))) => {
                format!(
                    "is from a newer loadcast (format {version}, and this one knows {})",
                    self.version
                )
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

    fn decode<T>(&self, bytes: &[u8], parse: Parser<T>) -> Result<T, Unreadable> {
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
        if version > self.version {
            return Err(Unreadable::Newer(version));
        }
        let envelope: Envelope = serde_json::from_slice(bytes).map_err(damaged)?;
        if envelope.checksum != checksum(stable_hash(envelope.content.get().as_bytes())) {
            return Err(Unreadable::Damaged("its checksum is wrong".to_owned()));
        }
        parse(version, envelope.content.get()).map_err(damaged)
    }

    /// After a crash or a full disk at any point, the file is the old one or the new, whole.
    pub fn write(
        &self,
        encode: impl FnOnce(&mut dyn Write) -> serde_json::Result<()>,
    ) -> Result<(), String> {
        if let Some(reason) = &self.kept {
            return Err(format!(
                "{} {reason}; move it away and restart",
                self.path.display()
            ));
        }
        let draft = self.path.with_extension("json.tmp");
        let replace = || -> io::Result<()> {
            let head = |hash: u64| {
                let (version, checksum) = (self.version, checksum(hash));
                format!(r#"{{"version":{version},"checksum":"{checksum}","content":"#)
            };
            // A fleet's content is too large to hold, so its checksum is filled in afterwards.
            let mut file = fs::File::create(&draft)?;
            file.write_all(head(0).as_bytes())?;
            let mut content = BufWriter::with_capacity(1 << 16, Hashing::new(&file));
            encode(&mut content)?;
            content.flush()?;
            let hash = content.into_parts().0.hash();
            file.write_all(b"}\n")?;
            file.rewind()?;
            file.write_all(head(hash).as_bytes())?;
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

fn checksum(hash: u64) -> String {
    format!("{hash:016x}")
}
