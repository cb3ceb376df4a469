//! Throughput and response time against load, in characters, side by side.

use crate::forecast::Forecast;
use crate::forecast::report::{CurvePoint, Measurement};
use crate::units::{count, duration, number};

const COLUMNS: usize = 36;
const ROWS: usize = 9;
const MARGIN: usize = 9;

pub fn curves(forecast: &Forecast) -> String {
    let Some(last) = forecast.curve.last() else {
        return String::new();
    };
    let (unit, end, limit) = match forecast.today.users {
        Some(_) => (
            "users",
            count(last.load),
            forecast.capacity.max_users.map(f64::from),
        ),
        None => (
            "arrivals/s",
            number(last.load),
            forecast.capacity.safe_throughput,
        ),
    };
    let panel = |title: &str,
                 write: fn(f64) -> String,
                 model: fn(&CurvePoint) -> Option<f64>,
                 seen: fn(&Measurement) -> Option<f64>| {
        let plot = Plot {
            model: forecast
                .curve
                .iter()
                .filter_map(|point| Some((point.load, model(point)?)))
                .collect(),
            measured: forecast
                .measured
                .iter()
                .filter_map(|level| Some((level.load(), seen(level)?)))
                .collect(),
            width: last.load,
            limit,
        };
        plot.lines(title, write, &format!("{end} {unit}"))
    };
    let left = panel(
        "requests/s",
        number,
        |point| Some(point.throughput),
        |level| Some(level.throughput),
    );
    let right = panel(
        "response time",
        duration,
        |point| point.response_time,
        |level| level.response_time,
    );
    let width = MARGIN + COLUMNS + 3;
    let lines = left
        .iter()
        .zip(&right)
        .map(|(left, right)| format!("{left:width$}{right}").trim_end().to_owned() + "\n");
    lines.collect::<String>() + &format!("{:MARGIN$} o measured   · model   ┊ limit\n", "")
}

struct Plot {
    model: Vec<(f64, f64)>,
    measured: Vec<(f64, f64)>,
    /// The load at the right edge.
    width: f64,
    limit: Option<f64>,
}

impl Plot {
    fn lines(&self, title: &str, write: fn(f64) -> String, end: &str) -> Vec<String> {
        let height = self
            .model
            .iter()
            .chain(&self.measured)
            .map(|point| point.1)
            .fold(0.0, f64::max);
        let column = |load: f64| (load / self.width * (COLUMNS - 1) as f64).round() as usize;
        let row = |value: f64| {
            ROWS - 1 - ((value / height * (ROWS - 1) as f64).round() as usize).min(ROWS - 1)
        };
        let mut cells = [[' '; COLUMNS]; ROWS];
        let mut mark = |row: usize, column: usize, symbol: char| {
            cells[row]
                .get_mut(column)
                .into_iter()
                .for_each(|cell| *cell = symbol)
        };
        if let Some(limit) = self.limit {
            (0..ROWS).for_each(|row| mark(row, column(limit), '┊'));
        }
        for pair in self.model.windows(2) {
            let (from, to) = (column(pair[0].0), column(pair[1].0));
            for here in from..=to {
                let share = (here - from) as f64 / (to - from).max(1) as f64;
                mark(row(pair[0].1 + share * (pair[1].1 - pair[0].1)), here, '·');
            }
        }
        self.measured
            .iter()
            .for_each(|&(load, value)| mark(row(value), column(load), 'o'));

        let mut lines = vec![format!("{:MARGIN$} {title}", "")];
        for (place, cells) in cells.iter().enumerate() {
            let label = match place {
                0 => write(height),
                _ if place == ROWS - 1 => "0".to_owned(),
                _ => String::new(),
            };
            lines.push(format!("{label:>MARGIN$} │{}", String::from_iter(cells)));
        }
        lines.push(format!("{:MARGIN$} └{}", "", "─".repeat(COLUMNS)));
        lines.push(format!("{:MARGIN$}  0{end:>rest$}", "", rest = COLUMNS - 1));
        lines
    }
}
