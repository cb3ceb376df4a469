//! A small HTTP service with real queues: a pool of workers before a narrower pool of connections.
//!
//! Work is a timed wait, not a busy loop, so that a busy laptop does not spoil it.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::State;
use axum::http::header;
use axum::routing::get;
use prometheus::{Counter, Histogram, HistogramOpts, IntGauge, Opts, Registry, TextEncoder};
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use crate::export::gauges::CONTENT_TYPE;

pub type Error = Box<dyn std::error::Error + Send + Sync>;

/// Work is the sum of so many exponential parts. With one, the few hundred requests of a light load
/// would leave their mean cost to chance.
const PHASES: u32 = 4;

pub struct Service {
    pub address: SocketAddr,
    /// The load generator reports its users here, as k6 or Locust would.
    pub users: IntGauge,
    /// Of the time that requests take.
    pub durations: Histogram,
}

struct Shop {
    pools: [Pool; 2],
    durations: Histogram,
    registry: Registry,
}

struct Pool {
    slots: Semaphore,
    mean_work: Duration,
    busy_seconds: Counter,
}

impl Service {
    /// Serves on a free loopback port, for as long as the runtime lives.
    pub async fn start() -> Result<Self, Error> {
        let registry = Registry::new();
        let buckets = prometheus::exponential_buckets(0.01, 1.5, 14)?;
        let durations = Histogram::with_opts(
            HistogramOpts::new("http_request_duration_seconds", "Time to answer.").buckets(buckets),
        )?;
        let users = IntGauge::new("active_users", "Users who are sending requests.")?;
        registry.register(Box::new(durations.clone()))?;
        registry.register(Box::new(users.clone()))?;
        let pools = [
            Pool::new("workers", 32, Duration::from_millis(40), &registry)?,
            Pool::new("database", 8, Duration::from_millis(20), &registry)?,
        ];
        let shop = Arc::new(Shop {
            pools,
            durations: durations.clone(),
            registry,
        });
        let routes = Router::new()
            .route("/", get(answer))
            .route("/metrics", get(metrics))
            .with_state(shop);
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let address = listener.local_addr()?;
        tokio::spawn(axum::serve(listener, routes).into_future());
        Ok(Self {
            address,
            users,
            durations,
        })
    }
}

impl Pool {
    fn new(name: &str, size: u32, mean_work: Duration, registry: &Registry) -> Result<Self, Error> {
        let options = |metric: &str, help: &str| Opts::new(metric, help).const_label("pool", name);
        let busy_seconds = Counter::with_opts(options(
            "pool_busy_seconds_total",
            "Time for which slots were held.",
        ))?;
        let slots = IntGauge::with_opts(options("pool_slots", "Slots in the pool."))?;
        slots.set(size.into());
        registry.register(Box::new(busy_seconds.clone()))?;
        registry.register(Box::new(slots))?;
        Ok(Self {
            slots: Semaphore::new(size as usize),
            mean_work,
            busy_seconds,
        })
    }

    async fn work(&self) {
        let _slot = self.slots.acquire().await;
        let started = Instant::now();
        let work = (0..PHASES).map(|_| exponential(self.mean_work / PHASES));
        tokio::time::sleep(work.sum()).await;
        self.busy_seconds.inc_by(started.elapsed().as_secs_f64());
    }
}

async fn answer(State(shop): State<Arc<Shop>>) {
    let _timer = shop.durations.start_timer();
    for pool in &shop.pools {
        pool.work().await;
    }
}

async fn metrics(State(shop): State<Arc<Shop>>) -> impl axum::response::IntoResponse {
    let page = TextEncoder::new().encode_to_string(&shop.registry.gather());
    (
        [(header::CONTENT_TYPE, CONTENT_TYPE)],
        page.unwrap_or_default(),
    )
}

pub fn exponential(mean: Duration) -> Duration {
    mean.mul_f64(-(1.0 - fastrand::f64()).ln())
}
