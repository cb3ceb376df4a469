//! Fleets: systems that come and go, and replicas that divide them.

use serde_json::json;

use super::{Daemon, Upstream, fleet, system};
use crate::support::{Folder, loadcast, wait_until};

#[test]
fn every_system_goes_to_exactly_one_replica() {
    let upstream = Upstream::new(12);
    let config = upstream.config(&[fleet(), system("s0"), system("s1")]);
    let names = |flags: &[&str]| Daemon::start(&Folder::default(), &config, flags).names();
    let shares = ["0/3", "1/3", "2/3"].map(|shard| names(&["--shard", shard]));
    let (mut divided, mut whole) = (shares.concat(), names(&[]));
    divided.sort();
    whole.sort();
    assert_eq!((whole.len(), &divided), (14, &whole));
    assert!(shares.iter().all(|share| !share.is_empty()), "{shares:?}");
    loadcast(&["run", "--config", "any", "--shard", "3/3"])
        .exits(2)
        .says("counts from 0");
}

#[test]
fn systems_come_and_go_with_their_label_values() {
    let (upstream, folder) = (Upstream::new(3), Folder::default());
    let config = |selector: &str| {
        let mut fleet = super::system_of("fleet", selector);
        fleet["for_each"] = json!(["service"]);
        upstream.config(&[fleet])
    };
    let daemon = Daemon::start(&folder, &config("service!=\"s2\""), &[]);
    assert_eq!(daemon.names(), ["fleet/s0", "fleet/s1"]);
    folder.write("loadcast.json", config("service!=\"s0\"").to_string());
    daemon.process.signal("HUP");
    wait_until("the fleet to change", || {
        daemon.names() == ["fleet/s1", "fleet/s2"]
    });
    daemon.assert_ceiling("service=\"s2\"", 4.0 / 0.012);
    assert!(!daemon.get("/metrics").contains("s0"));
}
