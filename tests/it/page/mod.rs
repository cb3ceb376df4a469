//! The what-if page in a real browser, served by a real daemon.

pub mod browser;
mod dates;
mod faults;
mod looks;
pub mod site;
mod states;
mod what_if;
