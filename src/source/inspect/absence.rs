//! Asks the server about a query's selectors, to find why it returns nothing or too little.

use super::mistakes;
use crate::config::promql::{self, Reference};
use crate::input::{excerpt, nearest, promql_duration};
use crate::source::Error;
use crate::source::grid::{Grid, seconds};
use crate::source::matrix::Labels;
use crate::source::prometheus::Server;

pub async fn hints(
    server: &Server,
    query: &str,
    grid: Grid,
    is_empty: bool,
) -> Result<Vec<String>, Error> {
    let probe = Probe {
        server,
        end: seconds(grid.last()),
        window: promql_duration(seconds(grid.step) * grid.len as f64),
    };
    let mut hints = Vec::new();
    let references = promql::references(query);
    for reference in &references {
        let hint = match is_empty && probe.example(&reference.selector).await?.is_none() {
            true => Some(probe.unmatched(&reference.selector).await?),
            false => probe.short_range(reference).await?,
        };
        hints.extend(hint.filter(|hint| !hints.contains(hint)));
    }
    if is_empty && hints.is_empty() && !references.is_empty() {
        hints.push(
            "its selectors do match series, so look for labels that differ across an operator, \
             0/0 for want of requests, or less history than one `step`"
                .to_owned(),
        );
    }
    Ok(hints)
}

struct Probe<'a> {
    server: &'a Server,
    end: f64,
    window: String,
}

impl Probe<'_> {
    /// The labels that an instant query returns. One that is refused returns none.
    async fn labels(&self, query: &str) -> Result<Vec<Labels>, Error> {
        match self.server.instant(query, self.end).await {
            Ok(series) => Ok(series.into_iter().map(|each| each.metric).collect()),
            Err(Error::Invalid(_)) => Ok(Vec::new()),
            Err(unavailable) => Err(unavailable),
        }
    }

    /// One of the series that `selector` matches in the window.
    async fn example(&self, selector: &str) -> Result<Option<Labels>, Error> {
        // Reading the whole window is dear, so the present is tried first.
        if let Some(labels) = self.labels(&format!("topk(1, {selector})")).await?.pop() {
            return Ok(Some(labels));
        }
        let query = format!("topk(1, count_over_time({selector}[{}]))", self.window);
        Ok(self.labels(&query).await?.pop())
    }

    async fn unmatched(&self, selector: &str) -> Result<String, Error> {
        let metric = selector.split('{').next().unwrap_or_default();
        let shown = excerpt(selector, 200);
        if metric.is_empty() {
            return Ok(format!("no series matches `{shown}`"));
        }
        if let Some(labels) = self.example(metric).await? {
            let labels = labels.filtered(|name| name != "__name__");
            return Ok(format!(
                "no series matches `{shown}`; the metric is there, with labels such as {labels}"
            ));
        }
        let family: String = metric
            .chars()
            .take_while(char::is_ascii_alphanumeric)
            .collect();
        let query = format!("count by (__name__) ({{__name__=~\"{family}_.+\"}})");
        let known = self.labels(&query).await?;
        let hint = match nearest(metric, known.iter().map(|labels| labels.get("__name__"))) {
            Some(name) => format!("did you mean `{}`?", excerpt(name, 200)),
            None => "check its name, and that its exporter is scraped".to_owned(),
        };
        Ok(format!("the window holds no metric `{metric}`; {hint}"))
    }

    async fn short_range(&self, reference: &Reference) -> Result<Option<String>, Error> {
        let Some(range) = reference.range else {
            return Ok(None);
        };
        let interval = self.server.scrape_interval(&reference.selector, self.end);
        Ok(interval
            .await?
            .and_then(|interval| mistakes::short_range(range, interval)))
    }
}
