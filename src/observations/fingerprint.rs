//! A hash of all that a fit reads, so that a refresh can tell when there is nothing new.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::{ClassSignals, History, Observations, ResourceSignals, Series, StationSignals};

#[derive(Default)]
struct Fingerprint(DefaultHasher);

impl Observations {
    /// It holds within one process only. Every struct is taken apart, so that a new field cannot
    /// be forgotten.
    pub fn fingerprint(&self) -> u64 {
        let Self {
            times,
            step,
            averaged_over,
            classes,
            stations,
            resources,
            trend,
            warnings,
            missing,
        } = self;
        let mut hash = Fingerprint::default();
        hash.numbers(times);
        hash.settings((step, averaged_over, warnings, missing));
        classes.iter().for_each(|class| hash.class(class));
        stations.iter().for_each(|station| hash.station(station));
        for ResourceSignals { name, used, limit } in resources {
            hash.settings(name);
            hash.series([Some(used), Some(limit)]);
        }
        if let Some(History {
            times,
            throughput,
            errors,
            busy,
            used,
        }) = trend
        {
            hash.numbers(times);
            hash.series([Some(throughput), errors.as_ref()]);
            hash.series(busy.iter().map(Option::as_ref).chain(used.iter().map(Some)));
        }
        hash.0.finish()
    }
}

impl Fingerprint {
    fn class(&mut self, class: &ClassSignals) {
        let ClassSignals {
            name,
            throughput,
            errors,
            response_time,
            users,
            think_time,
            histogram,
        } = class;
        self.settings((name, think_time));
        self.series([
            Some(throughput),
            errors.as_ref(),
            response_time.as_ref(),
            users.as_ref(),
        ]);
        for bucket in histogram {
            self.numbers(&[bucket.upper_bound]);
            self.series([Some(&bucket.rate)]);
        }
    }

    fn station(&mut self, station: &StationSignals) {
        let StationSignals {
            name,
            busy,
            servers,
            max_servers,
            replicas,
            busiest,
            quota_period,
            hyperthreads,
            holds,
            other_throughput,
            pods,
            throughput,
            in_flight,
            variability,
        } = station;
        self.settings((
            name,
            max_servers,
            quota_period,
            hyperthreads,
            holds,
            pods,
            variability,
        ));
        self.series([Some(servers)]);
        self.series(
            [
                busy,
                replicas,
                busiest,
                other_throughput,
                throughput,
                in_flight,
            ]
            .map(Option::as_ref),
        );
    }

    fn series<'a>(&mut self, all: impl IntoIterator<Item = Option<&'a Series>>) {
        for series in all {
            self.numbers(series.map_or(&[], |series| &series.0));
        }
    }

    fn numbers(&mut self, numbers: &[f64]) {
        numbers.len().hash(&mut self.0);
        numbers
            .iter()
            .for_each(|number| self.0.write_u64(number.to_bits()));
    }

    /// Floats have no `Hash`, and these few are as well hashed by their text.
    fn settings(&mut self, settings: impl std::fmt::Debug) {
        format!("{settings:?}").hash(&mut self.0);
    }
}
