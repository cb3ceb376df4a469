//! Asking questions: by typing, by keyboard alone, and by a shared link.

use super::browser::{Browser, ENTER, TAB, UP};
use super::site::Site;
use crate::support::assert_near;

/// The number that a text starts with.
fn leading(text: &str) -> f64 {
    let word = text.split(' ').next().unwrap();
    word.replace(',', "").parse().unwrap()
}

fn throughput(browser: &Browser) -> f64 {
    leading(&browser.texts("#outcome dd")[0])
}

#[test]
fn users_and_servers_redraw_the_forecast_and_a_link_shares_it() {
    let site = Site::start();
    let browser = Browser::open(&format!("{}/?system=shop", site.url));
    browser.wait_for("#outcome", "At today's load meets the objective");
    let (_, answer) = site.get("/api/v1/forecast?system=shop");
    assert_eq!(browser.text("#summary"), answer["systems"][0]["summary"]);
    assert_eq!(browser.texts("#throughput .today").len(), 1);
    assert!(browser.texts("#response-time .measured").len() >= 5);

    browser.fill("#load", "1000");
    browser.wait_for("#outcome", "At 1,000 users saturated");
    assert_near(throughput(&browser), 4.0 / 0.01, 0.03);
    assert!(browser.text("#stations").contains("100 % of 4 servers"));

    browser.fill("#servers-1", "8");
    browser.wait_for("#outcome", "with 8 servers at db meets the objective");
    assert_near(throughput(&browser), 1000.0 / 2.022, 0.03);
    // With db out of the way, app's 8 servers at 12 ms are the ceiling.
    assert!(browser.text("#outcome").contains("app gives out first"));
    assert!(browser.text("#summary").contains("db gives out first"));
    assert_eq!(browser.texts(".charts .before").len(), 2);

    let (link, outcome) = (browser.url(), browser.text("#outcome"));
    assert!(link.ends_with("/?system=shop&users=1000&set=db.servers%3D8"));
    browser.visit(&link);
    browser.wait_for("#outcome", &outcome);
    let fields = browser.evaluate("all('[type=number]').map((field) => field.value).join()");
    assert_eq!(fields, "1000,8,8");

    browser.click("#reset");
    browser.wait_for("#outcome", "At today's load meets the objective");
    assert_eq!(browser.evaluate("all('#servers-1')[0].value"), "4");

    assert!(browser.texts("#scenarios tbody tr")[2].contains("db from 4 to 7 servers"));
    browser.click("#try-2");
    browser.wait_for("#outcome", "7 servers at db meets the objective");
    assert_eq!(browser.errors(), [""; 0]);
}

#[test]
fn the_marks_lie_where_the_axes_say() {
    let site = Site::start();
    let browser = Browser::open(&format!("{}/?system=shop&users=400", site.url));
    browser.wait_for("#outcome", "At 400 users");
    let read = |selector: &str, axis: &str, anchor: &str| {
        let value = browser.evaluate(&format!(
            "(() => {{
                const middle = (shape) => {{
                    const box = shape.getBoundingClientRect();
                    return {{x: box.x + box.width / 2, y: box.y + box.height / 2}}.{axis};
                }};
                const [zero, next] = all('#throughput text[text-anchor={anchor}]');
                const [mark] = all('#throughput {selector}');
                return next.textContent * (middle(mark) - middle(zero)) / (middle(next) - middle(zero));
            }})()"
        ));
        value.as_f64().unwrap()
    };
    assert_near(read(".what-if", "x", "middle"), 400.0, 0.02);
    assert_near(read(".what-if", "y", "end"), 400.0 / 2.022, 0.03);
    assert_near(read(".today", "x", "middle"), 517.0, 0.03);
    let (_, answer) = site.get("/api/v1/forecast?system=shop");
    let limit = answer["systems"][0]["capacity"]["max_users"].as_f64();
    assert_near(read("line.limit", "x", "middle"), limit.unwrap(), 0.02);
}

#[test]
fn a_refusal_is_shown_in_place_of_the_last_answer() {
    let site = Site::start();
    let browser = Browser::open(&format!("{}/?system=shop&users=600", site.url));
    browser.wait_for("#outcome", "At 600 users");
    browser.fill("#load", "0");
    browser.wait_for("#outcome", "No answer. users must be a whole number");
    assert_eq!(browser.texts("#outcome dd, .what-if"), [""; 0]);
    browser.fill("#load", "700");
    browser.wait_for("#outcome", "At 700 users");

    browser.visit(&format!("{}/?system=shob", site.url));
    browser.wait_for("#notice", "There is no system shob");
}

#[test]
fn the_keyboard_reaches_every_control_and_each_has_a_name() {
    let site = Site::start();
    let browser = Browser::open(&format!("{}/?filter=checkout", site.url));
    browser.wait_for("#systems", "shop");
    let next = || {
        browser.press(TAB);
        browser.focused().trim().to_owned()
    };
    let stops = [
        "loadcast", "Systems", "Metrics", "JSON", "Filter", "Model", "shop",
    ];
    assert_eq!(stops.map(|_| next()), stops);
    browser.press(ENTER);
    browser.wait_for("#outcome", "At today's load");
    let stops = [
        "Back to today",
        "Users",
        "Users",
        "Servers at app",
        "Servers at db",
    ];
    assert_eq!(stops.map(|_| next()), stops);
    browser.press(UP);
    browser.wait_for("#outcome", "with 5 servers at db");
    assert_eq!(browser.focused(), "Servers at db");

    browser.back();
    browser.wait_for("#tally", "1 of 6 systems");
}
