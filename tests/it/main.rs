//! End-to-end tests, in one binary so that they link once.

mod api;
mod check;
mod daemon;
mod examples;
mod forecast;
mod page;
mod presets;
mod queueing;
mod solve;
mod support;
