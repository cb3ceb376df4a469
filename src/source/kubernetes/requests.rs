//! A class preset's queries for a whole cluster.

use super::queries::{Queries, SCRAPE, once_a_pod};
use crate::config::Measure;
use crate::config::preset::{self, Placement, Preset, Role};
use crate::source::prometheus::Server;
use crate::source::{Error, spelling};

/// Each is a rate, so that those of several Services of one workload add up.
pub struct Requests {
    pub preset: &'static Preset,
    pub placement: &'static Placement,
    pub throughput: String,
    pub errors: Option<String>,
    /// Seconds of response time a second.
    pub in_flight: Option<String>,
    pub histogram: Option<String>,
    /// The throughput, as the preset has it.
    pub plain: String,
}

/// The presets that can tell a workload.
pub fn presets() -> impl Iterator<Item = (&'static Preset, &'static Placement)> {
    preset::all(Role::Class).filter_map(|preset| Some((preset, preset.kubernetes.as_ref()?)))
}

impl Requests {
    /// Those of each preset whose metric the server has at `at`.
    pub async fn find(
        server: &Server,
        queries: &Queries,
        with_histogram: bool,
        at: f64,
    ) -> Result<Vec<Self>, Error> {
        let mut found = Vec::new();
        for (preset, placement) in presets() {
            if spelling::is_present(server, preset, at).await? {
                let writer = Writer {
                    server,
                    queries,
                    preset,
                    placement,
                    at,
                };
                found.extend(writer.requests(with_histogram).await?);
            }
        }
        Ok(found)
    }
}

struct Writer<'a> {
    server: &'a Server,
    queries: &'a Queries,
    preset: &'static Preset,
    placement: &'static Placement,
    at: f64,
}

impl Writer<'_> {
    async fn requests(&self, with_histogram: bool) -> Result<Option<Requests>, Error> {
        let Some(plain) = self.by_scrape(Measure::Throughput).await? else {
            return Ok(None);
        };
        // The comparison drops the 0/0 of a pod that had no requests.
        let in_flight = self.by_scrape(Measure::ResponseTime).await?;
        let in_flight = in_flight.map(|time| format!("({time}) * ({plain}) >= 0"));
        let errors = self.by_scrape(Measure::Errors).await?;
        let histogram = self.by_scrape(Measure::Histogram).await?;
        Ok(Some(Requests {
            preset: self.preset,
            placement: self.placement,
            throughput: self.total(&plain),
            errors: errors.map(|errors| self.total(&errors)),
            in_flight: in_flight.map(|in_flight| self.total(&in_flight)),
            histogram: (histogram.filter(|_| with_histogram)).map(|buckets| self.shape(&buckets)),
            plain,
        }))
    }

    /// The labels that name the workload, where it is not the one of the series' pod.
    fn named_by(&self) -> &'static [String] {
        match self.placement {
            Placement::Pod => &[],
            Placement::Workload { labels } => labels,
            Placement::Service { labels } => labels,
        }
    }

    async fn by_scrape(&self, measure: Measure) -> Result<Option<String>, Error> {
        let (matchers, labels) = match self.placement {
            Placement::Pod => (&self.queries.scope, SCRAPE.map(str::to_owned).to_vec()),
            _ => {
                let proxy = ["pod", "job", "prometheus", "prometheus_replica"].map(str::to_owned);
                (&self.queries.cluster, [self.named_by(), &proxy].concat())
            }
        };
        let Some(usual) = self.preset.expand(measure, matchers, &labels) else {
            return Ok(None);
        };
        let respellings = self.preset.respellings(measure, matchers, &labels);
        spelling::choose(self.server, &usual, &respellings, &(self.at..self.at))
            .await
            .map(Some)
    }

    /// By workload, with a pod that is scraped twice counted once.
    fn total(&self, by_scrape: &str) -> String {
        let names = self.named_by().join(", ");
        match self.placement {
            Placement::Pod => {
                self.queries
                    .by_workload("sum", ", container", &once_a_pod(by_scrape))
            }
            _ => format!("sum by ({names}) (max by ({names}, pod) ({by_scrape}))"),
        }
    }

    /// Only a histogram's proportions are read, and `max` does not take native ones.
    fn shape(&self, by_scrape: &str) -> String {
        match self.placement {
            Placement::Pod => self.queries.by_workload("sum", ", le, vmrange", by_scrape),
            _ => format!(
                "sum by ({}, le, vmrange) ({by_scrape})",
                self.named_by().join(", ")
            ),
        }
    }
}
