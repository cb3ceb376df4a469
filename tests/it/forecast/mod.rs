//! From history to forecast, through the binary. Expected values come from closed forms, from
//! simulation, and from what the lab's programs were measured to do.

mod built;
mod bursts;
mod command;
mod curves;
mod demo;
mod growth;
mod hostile;
mod lab;
mod laws;
mod mishaps;
mod production;
mod resources;
pub mod scene;
