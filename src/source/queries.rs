//! Answers a system's own queries, from a server or from scraped samples.

use std::collections::HashMap;
use std::sync::Arc;

use super::answers::{self, Answer, Answers, Trend};
use super::fetcher::{Fetched, Fetcher, REMEASURE_AFTER, Tail};
use super::grid::Grid;
use super::matrix::Matrix;
use super::outages::Outages;
use super::prometheus::Server;
use super::scrape::Scraper;
use super::share::Exclusion;
use super::{Error, spelling};
use crate::config::{Query, System};

pub type Filter = Arc<dyn Fn(&str) -> bool + Send + Sync>;

/// Asks a server, again and again.
#[derive(Default)]
pub struct Asker {
    fetcher: Fetcher,
    outages: Outages,
    /// When the fleet was last listed, and what of it is not ours.
    exclusion: Option<(f64, Option<Exclusion>)>,
}

/// A system's queries as one server has to be asked them.
pub struct Plan {
    pub grid: Grid,
    pub rate_interval: f64,
    /// With the variables still in them.
    texts: HashMap<Query, String>,
}

impl Plan {
    pub fn text(&self, query: &Query, step: f64, rate_interval: f64) -> String {
        let text = self.texts.get(query).unwrap_or(&query.text);
        crate::config::promql::filled(text, step, rate_interval)
    }
}

impl Asker {
    pub async fn plan(
        &mut self,
        server: &Server,
        system: &System,
        end: f64,
    ) -> Result<Plan, Error> {
        let (mut texts, window) = (HashMap::new(), end - system.window..end);
        for query in system.queries() {
            let text = spelling::choose(server, &query.text, &query.respellings, &window).await?;
            texts.insert(query.clone(), text);
        }
        let all: Vec<_> = texts.values().map(String::as_str).collect();
        let rate_interval = self.fetcher.rate_interval(server, system, &all, end);
        Ok(Plan {
            grid: Grid::ending(end, system.window, system.step),
            rate_interval: rate_interval.await?,
            texts,
        })
    }

    /// With `share`, the answers may lack the systems whose names fail it.
    pub async fn ask(
        &mut self,
        server: &Server,
        system: &System,
        end: f64,
        share: Option<&Filter>,
    ) -> Result<Answers, Error> {
        let plan = self.plan(server, system, end).await?;
        if let Some(share) = share.filter(|_| !system.for_each.is_empty()) {
            self.list_fleet(server, system, &plan, end, share).await?;
        }
        let exclusion = self.exclusion.as_ref().and_then(|(_, it)| it.as_ref());
        let (grid, rate_interval) = (plan.grid, plan.rate_interval);
        let text = |query: &Query| plan.text(query, system.step, rate_interval);
        let texts: Vec<_> = system.queries().map(text).collect();
        let fetched = self
            .fetcher
            .window
            .fetch(server, texts, grid, Tail::Refetch, exclusion);
        let mut by_query = sorted(system.queries(), text, &fetched.await?)?;
        let each = by_query.iter_mut();
        let each = each.map(|(query, answer)| (query, answer.text.as_str(), &mut answer.matrix));
        let warnings = self
            .outages
            .blank(server, each.collect(), grid, rate_interval)
            .await?;
        let mut answers = Answers::on(grid, rate_interval, by_query);
        answers.warnings = warnings;

        let Some(trend) = system.trend else {
            return Ok(answers);
        };
        let grid = Grid::ending(end, trend.window, trend.step);
        let averaged_over = rate_interval.max(trend.step);
        let text = |query: &Query| plan.text(query, trend.step, averaged_over);
        let texts: Vec<_> = system.trend_queries().map(text).collect();
        let asked = grid;
        let grid = match system.for_each.is_empty() {
            true => asked,
            false => self.fetcher.held(server, &texts, asked).await,
        };
        let fetched = self
            .fetcher
            .trend
            .fetch(server, texts, grid, Tail::Keep, exclusion)
            .await;
        match fetched.and_then(|fetched| sorted(system.trend_queries(), text, &fetched)) {
            Ok(found) => {
                let found = found.into_iter().map(|(query, it)| (query, it.matrix));
                let trend = Trend::on(grid, averaged_over, found.collect());
                let matrices = trend.by_query.values().map(|matrix| &**matrix);
                answers
                    .warnings
                    .extend(answers::short_history(matrices, grid, asked));
                answers.trend = Some(trend);
            }
            Err(error) => answers.warnings.push(answers::no_history(&error)),
        }
        Ok(answers)
    }

    /// Finds which of the fleet's systems are other shards', from one step of one query.
    async fn list_fleet(
        &mut self,
        server: &Server,
        system: &System,
        plan: &Plan,
        end: f64,
        share: &Filter,
    ) -> Result<(), Error> {
        let is_fresh = |(when, _): &(f64, _)| (end - when).abs() < REMEASURE_AFTER;
        let Some(query) = system.queries().next() else {
            return Ok(());
        };
        if self.exclusion.as_ref().is_some_and(is_fresh) {
            return Ok(());
        }
        let text = plan.text(query, system.step, plan.rate_interval);
        let last_step = plan.grid.part(plan.grid.len - 1..plan.grid.len);
        let listed = match server.range(&text, last_step).await {
            Err(Error::Invalid(_)) => Matrix::default(),
            outcome => outcome?,
        };
        let members = listed.series.keys().map(|labels| {
            let key: Vec<_> = system
                .for_each
                .iter()
                .map(|name| labels.get(name))
                .collect();
            let is_own = share(&system.member_name(&key));
            (key, is_own)
        });
        let members: Vec<_> = members.collect();
        if let Some((_, Some(old))) = &self.exclusion
            && old.hides_any(&members)
        {
            self.fetcher = Fetcher::default();
        }
        self.exclusion = Some((end, Exclusion::of(&system.for_each, &members)));
        Ok(())
    }
}

/// Each query's answer. Only an optional query may have been refused.
fn sorted<'a>(
    queries: impl Iterator<Item = &'a Query>,
    text: impl Fn(&Query) -> String,
    fetched: &Fetched,
) -> Result<HashMap<Query, Answer>, Error> {
    let answer = |query: &Query| {
        let text = text(query);
        let matrix = fetched.get(&text).cloned().unwrap_or_default();
        let answer = Answer { text, matrix };
        match &answer.matrix.refusal {
            Some(why) if !query.optional => Err(answer.fault(query, format_args!("failed: {why}"))),
            _ => Ok((query.clone(), answer)),
        }
    };
    queries.map(answer).collect()
}

pub fn evaluate(scraper: &Scraper, system: &System, end: f64) -> Result<Answers, Error> {
    let run = |queries: &[&Query], grid, step, averaged_over| {
        let text = |query: &Query| query.filled(step, averaged_over);
        let answer = |query: &&Query| {
            let matrix = scraper.evaluate(&text(query), grid);
            let matrix = matrix.unwrap_or_else(|error| Matrix::refused(error.to_string()));
            (text(query), Arc::new(matrix))
        };
        sorted(
            queries.iter().copied(),
            text,
            &queries.iter().map(answer).collect(),
        )
    };
    let warnings = scraper.health()?;
    let rate_interval = system.rate_interval(Some(scraper.settings.interval));
    let grid = scraper.covered(Grid::ending(end, system.window, system.step), rate_interval)?;
    let queries: Vec<_> = system.queries().collect();
    let by_query = run(&queries, grid, system.step, rate_interval)?;
    let mut answers = Answers::on(grid, rate_interval, by_query);
    answers.warnings = warnings;
    answers.trend = system.trend.and_then(|trend| {
        let averaged_over = rate_interval.max(trend.step);
        let grid = Grid::ending(end, trend.window, trend.step);
        let grid = scraper.covered(grid, averaged_over).ok()?;
        let queries: Vec<_> = system.trend_queries().collect();
        let found = run(&queries, grid, trend.step, averaged_over).ok()?;
        let found = found.into_iter().map(|(query, it)| (query, it.matrix));
        Some(Trend::on(grid, averaged_over, found.collect()))
    });
    Ok(answers)
}
