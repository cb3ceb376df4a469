//! Solutions as CSV: a row for each class, with three columns for each station.

use super::answer::Answer;
use crate::cli::output::cell;
use crate::model_file::Model;

pub struct Columns {
    numbered: bool,
    compared: bool,
    /// The models of one file name their stations alike, so the longest list serves them all.
    stations: Vec<String>,
}

impl Columns {
    pub fn new(models: &[Model], compared: bool) -> Self {
        let stations = models.iter().map(|model| &model.network.stations);
        let longest = stations.max_by_key(|stations| stations.len());
        Self {
            numbered: models.iter().any(|model| model.id.is_some()),
            compared,
            stations: longest
                .into_iter()
                .flatten()
                .map(|at| at.name.clone())
                .collect(),
        }
    }

    pub fn header(&self) -> Vec<String> {
        let mut names = Vec::from_iter(self.numbered.then_some("model"));
        names.extend(["users", "class", "throughput", "response_time"]);
        names.extend(["method", "exact", "converged"]);
        if self.compared {
            names.extend([
                "reference",
                "seconds",
                "gamma_x",
                "gamma_r",
                "gamma_q",
                "lambda_q",
            ]);
        }
        names.extend(["throughput_low", "throughput_high"]);
        names.extend(["response_time_low", "response_time_high"]);
        let stations = self.stations.iter().flat_map(|name| {
            ["utilization", "queue_length", "residence_time"].map(|what| format!("{name}.{what}"))
        });
        names
            .into_iter()
            .map(str::to_owned)
            .chain(stations)
            .collect()
    }

    pub fn row(&self, answer: &Answer, class: usize) -> Vec<String> {
        let (solution, found) = (&answer.solution, &answer.solution.classes[class]);
        let mut row = Vec::from_iter(answer.model.id.map(|id| id.to_string()));
        row.extend([
            cell(answer.users[class].map(f64::from)),
            answer.model.network.classes[class].name.clone(),
            cell(Some(found.throughput)),
            cell(found.response_time),
            solution.method.to_string(),
            solution.exact.to_string(),
            solution.converged.to_string(),
        ]);
        if let Some(comparison) = &answer.comparison {
            row.extend([
                comparison.reference.to_owned(),
                cell(Some(comparison.seconds)),
            ]);
            row.extend(comparison.errors.in_order().map(cell));
        }
        let bounds = found.bounds.map_or([None; 4], |it| {
            [
                it.throughput_low,
                it.throughput_high,
                it.response_time_low,
                it.response_time_high,
            ]
            .map(Some)
        });
        row.extend(bounds.map(cell));
        for station in 0..self.stations.len() {
            let figures = solution.stations.get(station).map_or([None; 3], |at| {
                [at.utilization, at.queue_length, at.residence_times[class]]
            });
            row.extend(figures.map(cell));
        }
        row
    }
}
