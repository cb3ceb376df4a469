//! What every format of model file is read into.

use crate::input::Error;
use crate::queueing::Network;

/// A valid network from a file.
#[derive(Debug)]
pub struct Model {
    /// Only the text format numbers its models.
    pub id: Option<u32>,
    pub network: Network,
    /// What is allowed, but may not be what its author meant.
    pub warnings: Vec<String>,
}

/// The network, if it is valid.
pub fn checked(network: Network) -> Result<Network, Error> {
    match network.check() {
        Ok(()) => Ok(network),
        Err(error) => Err(Error::new(error.to_string())),
    }
}
