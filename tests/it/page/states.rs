//! The list, and systems whose answer is missing, doubtful or endless.

use serde_json::json;

use super::browser::Browser;
use super::site::{MARKUP, Site};
use crate::support::{http, wait_until};

#[test]
fn the_list_puts_the_least_headroom_first_and_filters() {
    let site = Site::start();
    let browser = Browser::open(&site.url);
    browser.wait_for("#tally", "6 systems");
    let names = browser.texts("#systems a");
    assert_eq!(names[..2], ["strict", "shop"]);
    assert_eq!(names[4..], ["cache", "broken"]);
    let rows = browser.texts("#systems tbody tr");
    assert!(rows[0].contains("none at any load"), "{rows:?}");
    assert!(rows[4].contains("no limit seen yet"), "{rows:?}");
    assert!(rows[5].ends_with("failed – – –"), "{rows:?}");
    browser.screenshot("page-list", 1200);

    browser.fill("#filter", "CPU s");
    assert_eq!(browser.texts("#systems a"), ["strict", "search"]);
    browser.fill("#filter", "team=checkout");
    assert_eq!(browser.texts("#systems a"), ["shop"]);
    browser.visit(&format!("{}/?status=degraded", site.url));
    browser.wait_for("#tally", "1 of 6");
    assert_eq!(browser.texts("#systems a"), ["young"]);
    assert_eq!(browser.errors(), [""; 0]);
}

#[test]
fn a_daemon_with_one_system_opens_on_it() {
    let site = Site::with(|config| config["systems"].as_array_mut().unwrap().truncate(1));
    let browser = Browser::open(&site.url);
    browser.wait_for("#answer", "cpu gives out first");
    browser.click("nav a");
    browser.wait_for("#systems", "cpu gives out first");
}

#[test]
fn every_kind_of_answer_says_what_it_is() {
    let site = Site::start();
    let browser = Browser::open(&site.url);
    let open = |query: &str, selector: &str, part: &str| {
        browser.visit(&format!("{}/?system={query}", site.url));
        browser.wait_for(selector, part);
        let page = browser.evaluate("all('main')[0].outerHTML").to_string();
        for junk in ["NaN", "null", "undefined", "Infinity"] {
            assert!(!page.contains(junk), "{junk} in {page}");
        }
        browser.screenshot(&format!("page-{}", query.split('&').next().unwrap()), 1200);
    };

    open("broken", "#answer", "There is no forecast.");
    assert!(browser.text("#answer").contains("no_such_column"));
    assert_eq!(browser.texts("input, .chart"), [""; 0]);

    open("young", "#outcome", "At today's load");
    assert!(browser.text("#answer").starts_with("Do not rely on this."));
    assert_eq!(browser.texts(".badge.ok"), [""; 0]);

    open("cache&rate=300", "#outcome", "a guess");
    assert!(browser.text("#summary").contains("at least"));
    assert!(
        browser
            .text("#throughput text.limit")
            .starts_with("at least")
    );
    assert!(!browser.text("#stations").contains('%'));
    assert_eq!(browser.texts("#controls label"), ["Requests a second"]);

    open("strict", "#outcome", "no number of servers");
    assert!(browser.text("#summary").starts_with("No load meets"));

    open("search&rate=360", "#outcome", "near the knee");
    open(
        "search&rate=500",
        "#outcome",
        "Response time grows without end p95 –",
    );
    assert!(browser.text("#response-time text").contains("overloaded"));
    assert_eq!(browser.texts("#throughput .what-if").len(), 1);
    assert_eq!(browser.texts("#response-time .what-if").len(), 0);
    // The curve climbs until it ends, where a null drawn as zero would bring it down again.
    let heights =
        browser.evaluate("[...all('#response-time .model')[0].points].map((at) => -at.y)");
    let heights: Vec<f64> = serde_json::from_value(heights).unwrap();
    assert!(
        heights.len() > 10 && heights[heights.len() / 2..].is_sorted(),
        "{heights:?}"
    );
    assert_eq!(browser.errors(), [""; 0]);
}

#[test]
fn a_stale_forecast_is_marked_as_one() {
    let site = Site::with(|config| {
        config["interval"] = json!("1s");
        config["stale_after"] = json!("3s");
        config["systems"].as_array_mut().unwrap().truncate(1);
    });
    std::fs::remove_file(site.folder.path("day.csv")).unwrap();
    wait_until("the forecast to go stale", || {
        site.get("/api/v1/systems").1["systems"][0]["status"] != "ok"
    });
    let browser = Browser::open(&format!("{}/?system=search", site.url));
    browser.wait_for("#answer", "Do not rely on this. The forecast is stale");
    assert!(browser.text("#standing").starts_with("model degraded"));
}

#[test]
fn names_and_labels_that_are_markup_stay_text() {
    let site = Site::with(|config| {
        let shop = &mut config["systems"][1];
        shop["name"] = json!(MARKUP);
        shop["labels"]["team"] = json!(MARKUP);
        shop["stations"][1]["name"] = json!(MARKUP);
        config["systems"][2]["classes"][0]["throughput"] = json!(MARKUP);
    });
    let browser = Browser::open(&site.url);
    browser.wait_for("#systems .reason", MARKUP);
    assert_eq!(browser.texts("#systems a")[1], MARKUP);
    browser.click("#systems tr:nth-child(2) a");
    browser.wait_for("#outcome", "At today's load");
    browser.fill("#servers-1", "5");
    browser.wait_for("#outcome", &format!("with 5 servers at {MARKUP}"));
    for part in [
        "#name",
        "#standing",
        "#summary",
        "#controls",
        "#stations",
        "#scenarios",
    ] {
        assert!(browser.text(part).contains(MARKUP), "{part}");
    }
    assert_eq!(browser.evaluate("all('main img').length"), 0);
    assert_eq!(browser.errors(), [""; 0]);

    // Should a script ever try, the policy stops it.
    let attempt = "(() => { try { document.body.innerHTML = '<b>'; } catch (error) { return error.name; } })()";
    assert_eq!(browser.evaluate(attempt), "TypeError");
}

#[test]
fn every_file_is_served_with_a_strict_policy() {
    let site = Site::start();
    for (path, kind) in [
        ("/", "text/html"),
        ("/page/main.js", "text/javascript"),
        ("/page/style.css", "text/css"),
        ("/page/icon.svg", "image/svg+xml"),
    ] {
        let response = http().get(format!("{}{path}", site.url)).send().unwrap();
        let header = |name: &str| response.headers()[name].to_str().unwrap();
        assert!(header("content-type").starts_with(kind));
        assert_eq!(header("x-content-type-options"), "nosniff");
        let policy = header("content-security-policy");
        assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"));
    }
    assert_eq!(site.get("/page/mod.rs").0, 404);
}
