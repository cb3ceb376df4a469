//! End-to-end tests, in one binary so that they link once.

mod queueing;
mod solve;
mod support;
