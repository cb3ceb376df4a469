//! The stations and classes that matter most.
//!
//! A fit costs the cube of their number, so the rest keep their first guesses.

use crate::model::{Finding, Model};

const MOST: usize = 24;

/// The fullest at today's load, in the model's order.
pub fn leading_stations(model: &Model) -> Vec<usize> {
    let present: Vec<usize> = model.present_stations().map(|(index, _)| index).collect();
    if present.len() <= MOST {
        return present;
    }
    let response = model.response(&model.throughputs(), &[]);
    greatest(present, |station| response.stations[station].pressure)
}

/// Those that bring the most work.
pub fn leading_classes(model: &Model) -> Vec<usize> {
    let work = |class: usize| model.classes[class].throughput * model.service_time(class);
    greatest((0..model.classes.len()).collect(), work)
}

/// What to say of the rest.
pub fn trailing(model: &Model) -> impl Iterator<Item = Finding> {
    let stations = model.present_stations().count();
    let of_stations = (stations > MOST).then(|| {
        format!(
            "only the {MOST} busiest of its {stations} stations are fitted; at the others all busy \
             time counts as demand"
        )
    });
    let classes = model.classes.len();
    let of_classes =
        (classes > MOST && model.stations.iter().any(|own| own.is_watched())).then(|| {
            format!(
                "only the {MOST} of its {classes} classes that bring the most work are fitted; the \
             others' demands are split by their response times"
            )
        });
    of_stations
        .into_iter()
        .chain(of_classes)
        .map(Finding::Noted)
}

fn greatest(mut indexes: Vec<usize>, size: impl Fn(usize) -> f64) -> Vec<usize> {
    indexes.sort_by(|&left, &right| size(right).total_cmp(&size(left)));
    indexes.truncate(MOST);
    indexes.sort_unstable();
    indexes
}
