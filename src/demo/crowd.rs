//! Users who think, send a request, wait for the answer, and think again.

use std::time::Duration;

use prometheus::IntGauge;
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::service::{Error, Service, exponential};

const THINK_TIME: Duration = Duration::from_millis(500);

pub struct Crowd {
    url: String,
    client: reqwest::Client,
    gauge: IntGauge,
    /// User number `n` takes part while this is above `n`.
    size: watch::Sender<u32>,
    users: JoinSet<reqwest::Error>,
}

impl Crowd {
    pub fn new(service: &Service) -> Result<Self, Error> {
        crate::crypto::install();
        Ok(Self {
            url: format!("http://{}/", service.address),
            client: reqwest::Client::builder()
                .no_proxy()
                .tls_certs_only([])
                .build()?,
            gauge: service.users.clone(),
            size: watch::Sender::new(0),
            users: JoinSet::new(),
        })
    }

    /// Keeps `users` users at work for a while.
    pub async fn hold(&mut self, users: u32, duration: Duration) -> Result<(), Error> {
        self.size.send_replace(users);
        self.gauge.set(users.into());
        for number in self.users.len() as u32..users {
            self.users.spawn(user(
                number,
                self.size.subscribe(),
                self.client.clone(),
                self.url.clone(),
            ));
        }
        tokio::time::sleep(duration).await;
        match self.users.try_join_next() {
            Some(Ok(error)) => Err(error.into()),
            _ => Ok(()),
        }
    }
}

/// Runs until a request fails.
async fn user(
    number: u32,
    mut size: watch::Receiver<u32>,
    client: reqwest::Client,
    url: String,
) -> reqwest::Error {
    loop {
        tokio::time::sleep(exponential(THINK_TIME)).await;
        if *size.borrow() <= number {
            // The crowd outlives its users, so the wait ends only when there is room again.
            let _ = size.wait_for(|&size| size > number).await;
        } else if let Err(error) = client.get(&url).send().await {
            return error;
        }
    }
}
