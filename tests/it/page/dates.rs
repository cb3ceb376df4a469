//! Dates, resources and replicas.

use serde_json::json;

use super::browser::Browser;
use super::site::{MARKUP, Site};
use crate::forecast::scene::{DAY, Noise, START, daily, open_response_time};
use crate::support::Folder;

/// Traffic that reaches 320 a second in 29 days, and a disk that is full in 20.
fn site(folder: &Folder) -> Site {
    let (mut noise, mut text) = (Noise::new(1), "time,x,r,busy,disk\n".to_owned());
    for day in (0..=28 * 24).map(|hour| f64::from(hour) / 24.0) {
        let rate = noise.on((150.0 + 3.0 * day) * daily(day * DAY, 0.2, 1.0), 0.01);
        let time = open_response_time(0.01, 2, 0.005 * rate);
        let (busy, disk) = (noise.on(0.01 * rate, 0.01), 52.0 + day);
        text += &format!("{},{rate},{time},{busy},{disk}\n", START + day * DAY);
    }
    let path = folder.write("month.csv", text);
    Site::with(|config| {
        let disk = |name: &str| json!([{"name": name, "used": "disk", "limit": 100}]);
        config["sources"] = json!({"month": {"csv": {"path": path}}});
        config["systems"] = json!([
            {
                "name": "shop", "resources": disk("disk"), "objective": {"utilization": 0.8},
                "classes": [{"name": "web", "throughput": "x", "response_time": "r"}],
                "stations": [{"name": "app", "busy": "busy", "servers": 4, "replicas": 2}],
                "forecast": {"rate": [400]},
            },
            {"name": "store", "resources": disk(MARKUP)},
        ]);
    })
}

#[test]
fn peaks_band_and_limit_share_a_chart_and_the_first_limit_comes_first() {
    let folder = Folder::default();
    let site = site(&folder);
    let browser = Browser::open(&format!("{}/?system=shop", site.url));
    browser.wait_for("#peaks", "Daily peaks");
    let titles = browser.texts("#peaks h2");
    assert!(
        titles[0].starts_with("disk 80 % used; at the limit in 20 days"),
        "{titles:?}"
    );
    for shape in [
        "circle.measured",
        ".band",
        "polyline.model",
        "line.level",
        "line.limit",
    ] {
        let drawn =
            format!("all('#peaks > div').filter((chart) => chart.querySelector('{shape}')).length");
        assert_eq!(browser.evaluate(&drawn), 2, "{shape}");
    }
    browser.screenshot("page-dates", 1200);

    // A station with replicas is sized in them, and the date follows the change.
    browser.wait_for("#scenarios", "take app from 2 to 3 replicas");
    browser.fill("#servers-0", "4");
    browser.wait_for("#outcome", "with 4 replicas at app");
    assert!(browser.url().contains("app.replicas%3D4"));
    assert_ne!(browser.texts("#peaks h2")[1], titles[1]);

    browser.visit(&format!("{}/?system=store", site.url));
    browser.wait_for("#peaks h2", MARKUP);
    assert_eq!(browser.text("#forecast"), "");
    assert_eq!(browser.errors(), [""; 0]);
}
