//! The fuzz targets of `.fuzz/`: what must hold for any input to the parsers.

use crate::forecast::{Change, Scenario};
use crate::{input, model_file};

pub use crate::source::fuzzing::{answer, config, load_test, page, table, text};

/// A model file gives an error or at least one model.
pub fn model(bytes: &[u8]) {
    if let Ok(models) = input::decode(bytes).and_then(|text| model_file::parse(&text)) {
        assert!(!models.is_empty());
    }
}

/// The text of a scenario or a change gives an error or a value, and a load is a positive number.
pub fn what_if(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let _ = (text.parse::<Change>(), Scenario::users(&text));
    for scenario in [Scenario::load(&text), Scenario::rate(&text)] {
        if let Ok(Scenario::Load(amount) | Scenario::Rate(amount)) = scenario {
            assert!(amount.is_finite() && amount > 0.0);
        }
    }
}
