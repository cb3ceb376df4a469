//! The "queueing formalism" format (section 6.1 of Cherreddi's report): closed classes at single
//! servers, as lines of numbers, with any number of models in a file.

use super::model::{Model, checked};
use crate::input::{Error, bail, excerpt};
use crate::queueing::{Class, Network, Service, Station, limits};

/// Whether the text starts with a number, as no YAML or JSON model can.
pub fn is_used_by(text: &str) -> bool {
    lines(text)
        .next()
        .and_then(|line| line.words().next())
        .is_some_and(|word| word.parse::<f64>().is_ok())
}

pub fn parse(text: &str) -> Result<Vec<Model>, Error> {
    let mut lines = lines(text);
    let mut models = Vec::new();
    while let Some(line) = lines.next() {
        let id = line.whole_numbers(1, "the model's id")?[0];
        let network = network(&mut lines).map_err(|error| error.at(format!("model {id}")))?;
        models.push(Model {
            id: Some(id),
            network,
            warnings: Vec::new(),
        });
    }
    Ok(models)
}

fn network<'a>(lines: &mut impl Iterator<Item = Line<'a>>) -> Result<Network, Error> {
    let mut next = |what: &str| match lines.next() {
        Some(line) => Ok(line),
        None => bail!("the file ends before {what}"),
    };
    let line = next("the numbers of classes and servers")?;
    let sizes = line.whole_numbers(2, "the numbers of classes and servers")?;
    let (classes, servers) = (sizes[0] as usize, sizes[1] as usize);
    for (what, count, limit) in [
        ("classes", classes, limits::CLASSES),
        ("servers", servers, limits::STATIONS),
    ] {
        if !(1..=limit).contains(&count) {
            return Err(line.fault(format!("{what}: must be from 1 to {limit}, but is {count}")));
        }
    }
    let users = next("the populations")?.whole_numbers(classes, "the populations")?;
    let think_times = next("the think times")?.numbers(classes, "the think times")?;

    // The report's rule is a line for each server, and its example has one for each class. The
    // first line's length tells them apart; where it cannot, the example wins.
    let first = next("the demands")?;
    let by_server = classes != servers && first.words().count() == classes;
    let (height, width) = if by_server {
        (servers, classes)
    } else {
        (classes, servers)
    };
    let mut rows = vec![first.numbers(width, "the demands")?];
    while rows.len() < height {
        rows.push(next("the last of the demands")?.numbers(width, "the demands")?);
    }

    let class = |at: usize| Class::closed(format!("c{}", at + 1), users[at], think_times[at]);
    let station = |at: usize| {
        let demands = if by_server {
            rows[at].clone()
        } else {
            rows.iter().map(|row| row[at]).collect()
        };
        Station::new(format!("s{}", at + 1), demands, Service::Servers(1.0))
    };
    checked(Network {
        classes: (0..classes).map(class).collect(),
        stations: (0..servers).map(station).collect(),
    })
}

/// The lines before `END`, without comments and blanks.
fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    (text.lines().zip(1..))
        .map(|(text, number)| Line {
            number,
            text: text.split('#').next().unwrap_or_default().trim(),
        })
        .filter(|line| !line.text.is_empty())
        .take_while(|line| !line.text.eq_ignore_ascii_case("END"))
}

#[derive(Clone, Copy)]
struct Line<'a> {
    number: usize,
    text: &'a str,
}

impl<'a> Line<'a> {
    fn words(self) -> impl Iterator<Item = &'a str> {
        self.text.split_whitespace()
    }

    fn numbers(self, count: usize, what: &str) -> Result<Vec<f64>, Error> {
        let found = self.words().count();
        if found != count {
            let noun = if count == 1 { "number" } else { "numbers" };
            return Err(self.fault(format!("{what}: expected {count} {noun}, found {found}")));
        }
        let number = |word: &str| match word.parse::<f64>() {
            Ok(value) if value.is_finite() && value >= 0.0 => Ok(value),
            _ => Err(self.fault(format!(
                "{what}: `{}` is not a number from 0 up, such as 2 or 0.25",
                excerpt(word, 40)
            ))),
        };
        self.words().map(number).collect()
    }

    fn whole_numbers(self, count: usize, what: &str) -> Result<Vec<u32>, Error> {
        let whole = |value: f64| match value as u32 {
            whole if f64::from(whole) == value => Ok(whole),
            _ => Err(self.fault(format!(
                "{what}: {value:?} is not a whole number up to {}",
                u32::MAX
            ))),
        };
        self.numbers(count, what)?.into_iter().map(whole).collect()
    }

    fn fault(self, message: String) -> Error {
        Error::new(message).at(format!("line {}", self.number))
    }
}
