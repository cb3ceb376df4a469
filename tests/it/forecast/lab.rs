//! Real programs, recorded at light load and then measured at heavy load, through a real Prometheus.

use std::fs::File;

use super::scene::{assert_ok, at};
use crate::support::{
    Folder, Lab, Process, RECORDINGS, free_address, get, loadcast_command, program, succeed,
};

#[test]
fn light_load_predicts_the_heavier_loads() {
    assert_accurate(Lab::new);
}

#[test]
fn victoria_metrics_does_as_well() {
    assert_accurate(Lab::on_victoria_metrics);
}

fn assert_accurate(lab: fn(&str) -> Lab) {
    let (mut throughput_errors, mut response_time_errors) = (Vec::new(), Vec::new());
    for name in RECORDINGS {
        let (report, trials) = lab(name).trials();
        assert_ok(&report);
        for trial in trials {
            let (throughput, response_time) = trial.measured_totals();
            throughput_errors.push((at(&trial.forecast, "/throughput") / throughput - 1.0).abs());
            response_time_errors
                .push((at(&trial.forecast, "/response_time") / response_time - 1.0).abs());
        }
    }
    response_time_errors.sort_by(f64::total_cmp);
    assert_eq!(throughput_errors.len(), 15);
    assert!(
        throughput_errors.iter().sum::<f64>() / 15.0 <= 0.045,
        "{throughput_errors:?}"
    );
    assert!(response_time_errors[7] <= 0.12, "{response_time_errors:?}");
}

#[test]
fn the_daemon_serves_gauges_that_promtool_accepts_and_stops_cleanly() {
    let (lab, address) = (Lab::ending_now("shop"), free_address());
    let daemon = Process::start(loadcast_command().args([
        "run",
        "--config",
        &lab.config,
        "--listen",
        &address,
    ]));
    let mut daemon = daemon.serving(&format!("http://{address}/-/ready"));
    let page = get(&format!("http://{address}/metrics")).unwrap();
    assert!(
        page.contains("loadcast_model_ok{system=\"shop\"} 1\n"),
        "{page}"
    );
    assert!(page.contains("loadcast_forecast_requests_per_second{system=\"shop\",scenario=\"load=2\",class=\"browse\"}"));
    let folder = Folder::default();
    succeed(
        program("promtool")
            .args(["check", "metrics"])
            .stdin(File::open(folder.write("metrics", page)).unwrap()),
    );
    daemon.signal("TERM");
    assert!(daemon.wait().success());
}
