//! What the end-to-end tests share.

// A toolbox: benchmarks and unit tests include it too, and each uses a part.
#![allow(dead_code, unused_imports)]

mod binary;
mod history;
mod lab;
mod process;
mod prometheus;
pub mod remote_write;
mod server;
mod shop;
mod world;

pub use binary::{Folder, Run, loadcast, loadcast_command};
pub use history::{History, Recording, recording};
pub use lab::{Lab, RECORDINGS, Trial};
pub use process::{
    Process, conda_program, eventually, free_address, get, http, program, program_path, repository,
    succeed, wait_until,
};
pub use prometheus::Prometheus;
pub use server::{Request, Response, Server};
pub use shop::{EVERY_FAULT, SHOP_END, Shop};
pub use world::{FAMILIES, World};

/// Asserts that a number lies within a relative `tolerance` of what is expected.
#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    let near = (actual - expected).abs() <= tolerance * expected.abs();
    assert!(near, "{actual} is not within {tolerance} of {expected}");
}
