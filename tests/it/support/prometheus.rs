//! A real Prometheus or VictoriaMetrics, with history loaded or targets to scrape.

use std::ffi::OsStr;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::process::{Process, free_address, http, program, succeed};

pub struct Prometheus {
    /// `http://127.0.0.1:PORT`.
    pub url: String,
    pub process: Process,
    _folder: TempDir,
}

impl Prometheus {
    /// With this OpenMetrics text as its history.
    pub fn with_history(history: &str) -> Self {
        Self::start(history, "{}", &[])
    }

    /// Scraping each `(job, "host:port")` every `interval`. The first scrape comes after 5 s.
    pub fn scraping(targets: &[(&str, &str)], interval: &str) -> Self {
        let job =
            |(job, address)| json!({"job_name": job, "static_configs": [{"targets": [address]}]});
        let jobs: Vec<_> = targets.iter().copied().map(job).collect();
        let config = json!({"global": {"scrape_interval": interval}, "scrape_configs": jobs});
        Self::start("", &config.to_string(), &[])
    }

    /// With any history (or none), config file and further flags.
    pub fn start(history: &str, config: &str, flags: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        std::fs::write(path("prometheus.yml"), config).unwrap();
        if !history.is_empty() {
            std::fs::write(path("history"), history).unwrap();
            // Long blocks, since promtool reads the whole file again for each.
            let load = "tsdb create-blocks-from --max-block-duration=2000h openmetrics";
            let paths = [path("history"), path("data")];
            succeed(program("promtool").args(load.split(' ')).args(paths));
        }
        let address = free_address();
        let mut command = program("prometheus");
        command
            .args([OsStr::new("--config.file"), path("prometheus.yml").as_ref()])
            .args([OsStr::new("--storage.tsdb.path"), path("data").as_ref()])
            .args([
                "--storage.tsdb.retention.time=50y",
                "--web.listen-address",
                &address,
            ])
            .args(flags);
        let mut process = Process::start(&mut command);
        // From the log, since the flags may put the routes behind TLS or a prefix.
        process.wait_for_log("Server is ready to receive web requests");
        Self {
            url: format!("http://{address}"),
            process,
            _folder: folder,
        }
    }

    /// VictoriaMetrics, with this OpenMetrics text as its history.
    pub fn victoria_metrics(history: &str) -> Self {
        let (folder, address) = (tempfile::tempdir().unwrap(), free_address());
        let url = format!("http://{address}");
        let mut command = program("victoria-metrics");
        command
            .args([
                "-retentionPeriod=50y",
                "-httpListenAddr",
                &address,
                "-storageDataPath",
            ])
            .arg(folder.path().join("data"));
        let mut process = Process::start(&mut command).serving(&format!("{url}/health"));

        let samples = history.lines().filter(|line| !line.starts_with('#'));
        let samples: Vec<_> = samples.map(|line| line.rsplit_once(' ').unwrap()).collect();
        let in_milliseconds = |(sample, time): &(&str, &str)| {
            format!("{sample} {:.0}\n", time.parse::<f64>().unwrap() * 1e3)
        };
        let body: String = samples.iter().map(in_milliseconds).collect();
        let import = http().post(format!("{url}/api/v1/import/prometheus"));
        import
            .body(body)
            .send()
            .unwrap()
            .error_for_status()
            .unwrap();
        process.wait_until("the import to be searchable", || {
            http()
                .get(format!("{url}/internal/force_flush"))
                .send()
                .unwrap();
            // Its index caches answers by their text, an early empty one included.
            let all = format!(r#"{{__name__=~".+|{}"}}"#, fastrand::u64(..));
            let export = http()
                .get(format!("{url}/api/v1/export"))
                .query(&[("match[]", all)]);
            let lines = export.send().unwrap().text().unwrap();
            let series = lines
                .lines()
                .filter_map(|line| serde_json::from_str::<Value>(line).ok());
            let points = series.map(|series| series["timestamps"].as_array().unwrap().len());
            points.sum::<usize>() >= samples.len()
        });
        Self {
            url,
            process,
            _folder: folder,
        }
    }

    /// The `result` of an instant query, now or at a Unix or RFC 3339 time.
    #[track_caller]
    pub fn query(&self, query: &str, at: Option<&str>) -> Vec<Value> {
        let form = [("query", query), ("time", at.unwrap_or_default())];
        let request = http()
            .post(format!("{}/api/v1/query", self.url))
            .form(&form);
        let answer: Value = request.send().unwrap().json().unwrap();
        let result = answer["data"]["result"].as_array();
        result
            .unwrap_or_else(|| panic!("{query}: {answer}"))
            .clone()
    }

    /// The first value of an instant query, if it has one.
    #[track_caller]
    pub fn value(&self, query: &str, at: Option<&str>) -> Option<f64> {
        self.query(query, at).first()?["value"][1]
            .as_str()?
            .parse()
            .ok()
    }
}
