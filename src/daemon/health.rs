//! The gauges about the daemon itself.

use super::shard::Shard;
use crate::export::gauges;

#[derive(Clone, Default)]
pub struct Health {
    pub shard: Shard,
    pub reload_failed: bool,
    /// When the config in use was read.
    pub configured_at: f64,
    pub interval: f64,
    pub stale_after: f64,
    /// Whether the state folder is up to date, where there is one.
    pub state_saved: Option<bool>,
}

impl Health {
    pub fn append_to(&self, text: &mut String, systems: usize, slowest_refresh: Option<f64>) {
        let flag = |set: bool| f64::from(u8::from(set));
        let version = [("version", env!("CARGO_PKG_VERSION"))];
        gauges::append(
            text,
            "build_info",
            "1, labelled with loadcast's version.",
            &version,
            Some(1.0),
        );
        let mut gauge = |name: &str, help: &str, value: Option<f64>| {
            gauges::append(text, name, help, &[], value)
        };
        gauge(
            "systems",
            "How many systems this daemon has.",
            Some(systems as f64),
        );
        gauge(
            "shard_index",
            "The I of --shard I/N; 0 without it.",
            Some(f64::from(self.shard.index)),
        );
        gauge(
            "shards",
            "The N of --shard I/N; 1 without it.",
            Some(f64::from(self.shard.count)),
        );
        gauge(
            "config_last_reload_successful",
            "0 when the last reload failed, and the old config stayed.",
            Some(flag(!self.reload_failed)),
        );
        gauge(
            "config_last_reload_success_timestamp_seconds",
            "Unix time at which the config in use was read.",
            Some(self.configured_at),
        );
        gauge(
            "refresh_interval_seconds",
            "The configured time between refreshes.",
            Some(self.interval),
        );
        gauge(
            "refresh_duration_seconds",
            "The longest of the configured systems' latest refreshes.",
            slowest_refresh,
        );
        gauge(
            "stale_after_seconds",
            "How long a forecast stays ok without a good refresh.",
            Some(self.stale_after),
        );
        gauge(
            "state_last_save_successful",
            "0 while the state folder cannot be written; absent without one.",
            self.state_saved.map(flag),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::Health;

    #[test]
    fn the_manual_lists_every_gauge_of_the_daemon_and_no_other() {
        let (_, manual) = include_str!("../../docs/metrics.md")
            .split_once("## The daemon's gauges")
            .unwrap();
        let listed: Vec<_> = manual
            .lines()
            .filter_map(|line| Some(line.strip_prefix("| `")?.split_once('`')?.0))
            .collect();
        let mut page = String::new();
        Health {
            state_saved: Some(true),
            ..Health::default()
        }
        .append_to(&mut page, 1, Some(1.0));
        let served: Vec<_> = page
            .lines()
            .filter_map(|line| line.strip_prefix("# TYPE ")?.strip_suffix(" gauge"))
            .collect();
        assert_eq!(listed, served);
    }
}
