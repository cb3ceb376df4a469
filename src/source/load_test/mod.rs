//! Load tests, from the files that load tools write.
//!
//! Each of the `tools` knows its files by their content, and gives [`Runs`](runs::Runs). One that
//! records time goes through `timeline` and `stretches`, one that prints a summary through
//! `printed`, and a report through `table`. `series` then joins the runs of all the files,
//! and `labels` tells them apart.

mod labels;
mod printed;
mod runs;
mod series;
mod stretches;
mod table;
mod timeline;
mod tools;

use std::path::{Path, PathBuf};

use self::runs::Setting;
use self::series::File;
use crate::input::{Error, Stream};
use crate::observations::{Load, LoadTest};

/// Reads the files of one test, and gives each series in them. Errors name the file.
///
/// A path may be written `USERS=FILE`, for a run whose tool does not record its users.
pub fn read_load_test(paths: &[PathBuf]) -> Result<Vec<LoadTest>, Error> {
    let file = |argument: &PathBuf| {
        let (users, path) = with_users(argument);
        let name = path.display().to_string();
        let file = Stream::open(path).and_then(|stream| read(name, stream, users));
        file.map_err(|error| error.at(path.display()))
    };
    series::join(paths.iter().map(file).collect::<Result<_, _>>()?)
}

/// The same for one file that is in memory.
#[cfg(any(test, fuzzing))]
pub fn parse_load_test(bytes: &[u8]) -> Result<Vec<LoadTest>, Error> {
    let stream = Stream::new(std::io::Cursor::new(bytes.to_vec()))?;
    series::join(vec![read("file".to_owned(), stream, None)?])
}

/// Splits `USERS=FILE`, unless a file has that very name.
pub fn with_users(argument: &Path) -> (Option<f64>, &Path) {
    let split = || {
        let (users, path) = argument.to_str()?.split_once('=')?;
        let users = users.parse::<u32>().ok().filter(|users| *users > 0)?;
        (!argument.exists()).then(|| (Some(f64::from(users)), Path::new(path)))
    };
    split().unwrap_or((None, argument))
}

fn read(name: String, stream: Stream, users: Option<f64>) -> Result<File, Error> {
    let format = tools::recognise(stream.head());
    let mut runs = (format.read)(stream)?;
    if let Some(users) = users {
        runs.set_all(Setting::Known(Load::Users(users)))?;
    }
    Ok(File { name, format, runs })
}
