//! The demo: a built-in service, watched at light load, forecast, and then put to the test.
//!
//! The forecast goes through the ordinary pipeline, and knows only what that scraped.

mod crowd;
mod service;

use std::path::Path;
use std::time::{Duration, Instant};

use serde::Serialize;

use self::crowd::Crowd;
pub use self::service::Error;
use self::service::Service;
use crate::config::Config;
use crate::export::Report;
use crate::pipeline;
use crate::source::Sources;

/// The light loads that are watched, in users. The heaviest fills about half of the narrow pool.
const LIGHT_LOADS: [u32; 5] = [30, 50, 75, 100, 120];
const WATCH: Duration = Duration::from_millis(3400);
/// A new load is left to settle before it is measured.
const SETTLE: Duration = Duration::from_millis(1500);
const MEASURE: Duration = Duration::from_secs(5);

pub struct Demo {
    service: Service,
    crowd: Crowd,
    pub config: Config,
}

#[derive(Serialize)]
pub struct Figures {
    pub throughput: f64,
    pub response_time: Option<f64>,
}

impl Demo {
    pub async fn start() -> Result<Self, Error> {
        let service = Service::start().await?;
        let config = include_str!("loadcast.yaml").replace("ADDRESS", &service.address.to_string());
        Ok(Self {
            crowd: Crowd::new(&service)?,
            config: Config::parse(&config, Path::new(""))?,
            service,
        })
    }

    /// Scrapes the service at light loads, telling `progress` of each, and forecasts heavier ones.
    pub async fn forecast(&mut self, progress: impl Fn(u32)) -> Result<Report, Error> {
        self.crowd
            .hold(LIGHT_LOADS[0], Duration::from_millis(300))
            .await?;
        let sources = Sources::new(&self.config);
        sources.start_scraping();
        for users in LIGHT_LOADS {
            progress(users);
            self.crowd.hold(users, WATCH).await?;
        }
        let system = &self.config.systems[0];
        let reading = sources
            .reader(system)
            .read(None)
            .await
            .pop()
            .ok_or("nothing was scraped")?;
        let forecast =
            pipeline::fit(reading.observations, None)?.answer(&pipeline::question(system))?;
        Ok(Report::new(reading.name, reading.labels, Ok(forecast)))
    }

    /// What the service really does with so many users.
    pub async fn measure(&mut self, users: u32) -> Result<Figures, Error> {
        let durations = &self.service.durations;
        let totals = || {
            (
                Instant::now(),
                durations.get_sample_count() as f64,
                durations.get_sample_sum(),
            )
        };
        self.crowd.hold(users, SETTLE).await?;
        let (started, count_before, sum_before) = totals();
        self.crowd.hold(users, MEASURE).await?;
        let (ended, count, sum) = totals();
        let requests = count - count_before;
        Ok(Figures {
            throughput: requests / (ended - started).as_secs_f64(),
            response_time: (requests > 0.0).then(|| (sum - sum_before) / requests),
        })
    }

    /// Lets the light loads rise and fall, as over a day, until a request fails.
    pub async fn keep_busy(&mut self) -> Result<(), Error> {
        for users in LIGHT_LOADS.iter().rev().chain(&LIGHT_LOADS).cycle() {
            self.crowd.hold(*users, 2 * WATCH).await?;
        }
        Ok(())
    }
}
