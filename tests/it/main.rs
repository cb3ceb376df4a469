//! End-to-end tests, in one binary so that they link once.

mod alerts;
mod api;
mod check;
mod control_plane;
mod daemon;
mod deploy;
mod examples;
mod forecast;
mod grafana;
mod kubernetes;
mod load_test;
mod page;
mod presets;
mod queueing;
mod solve;
mod sources;
mod support;
