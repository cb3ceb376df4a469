//! End-to-end tests, in one binary so that they link once.

mod check;
mod daemon;
mod examples;
mod forecast;
mod presets;
mod queueing;
mod solve;
mod support;
