//! A file of any size, read once from start to end: unpacked, in UTF-8, and with its start in view.

use std::fs::File;
use std::io::{self, Chain, Cursor, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{Error, text};

/// How much of a file is looked at to tell what it is.
const HEAD: u64 = 256 << 10;
/// A smaller file is read before anybody could watch a progress bar.
const WORTH_A_BAR: u64 = 16 << 20;

pub struct Stream {
    head: String,
    bytes: Peeked,
}

type Peeked = Chain<Cursor<Vec<u8>>, Box<dyn Read>>;

impl Stream {
    /// Opens a file. On a terminal, a large one shows its progress.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(text::unreadable)?;
        let size = file.metadata().map_err(text::unreadable)?.len();
        if size < WORTH_A_BAR {
            return Self::new(file);
        }
        let style =
            ProgressStyle::with_template("{msg} {wide_bar} {bytes}/{total_bytes}, {eta} left");
        let bar = ProgressBar::new(size)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_message(super::excerpt(&path.to_string_lossy(), 40))
            .with_finish(ProgressFinish::AndClear);
        Self::new(bar.wrap_read(file))
    }

    pub fn new(source: impl Read + 'static) -> Result<Self, Error> {
        let mut bytes = peeked(source)?;
        if start(&bytes).starts_with(&[0x1f, 0x8b]) {
            bytes = peeked(MultiGzDecoder::new(bytes))?;
        }
        if let Some(encoding) = text::utf_16(start(&bytes)) {
            let mut decoder = DecodeReaderBytesBuilder::new();
            bytes = peeked(decoder.encoding(Some(encoding)).build(bytes))?;
        }
        Ok(Self {
            head: text::tidied(&String::from_utf8_lossy(start(&bytes))),
            bytes,
        })
    }

    /// The start of the file, with `\n` line ends. Its last line may be cut short.
    pub fn head(&self) -> &str {
        &self.head
    }

    /// The whole file, which has to be text of at most so many mebibytes.
    pub fn into_text(self, mebibytes: u64) -> Result<String, Error> {
        text::decode(&text::bytes_up_to(self, mebibytes)?)
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(buffer)
    }
}

/// A pipe cannot be read twice, so its start is kept and put back in front.
fn peeked(mut source: impl Read + 'static) -> Result<Peeked, Error> {
    let mut start = Vec::new();
    let read = source.by_ref().take(HEAD).read_to_end(&mut start);
    read.map_err(text::unreadable)?;
    Ok(Cursor::new(start).chain(Box::new(source)))
}

fn start(bytes: &Peeked) -> &[u8] {
    bytes.get_ref().0.get_ref()
}
