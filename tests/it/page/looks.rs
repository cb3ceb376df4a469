//! Narrow screens and dark mode. The screenshots are left in target/tmp.

use super::browser::Browser;
use super::site::Site;

const WHAT_IF: &str = "/?system=shop&users=1000&set=db.servers=6";

#[test]
fn a_phone_needs_no_sideways_scrolling_and_no_magnifying_glass() {
    let site = Site::start();
    let browser = Browser::open(&site.url);
    for (name, path, selector, part) in [
        ("page-phone-list", "/", "#systems", "shop"),
        ("page-phone", WHAT_IF, "#outcome", "At 1,000 users"),
    ] {
        browser.visit(&format!("{}{path}", site.url));
        browser.wait_for(selector, part);
        browser.screenshot(name, 360);
        assert_eq!(
            browser.evaluate("document.documentElement.scrollWidth"),
            360
        );
    }
    let smallest = browser.evaluate(
        "Math.min(...all('.charts text').map((text) => text.getBoundingClientRect().height))",
    );
    assert!(smallest.as_f64().unwrap() >= 12.0, "{smallest}");
}

#[test]
fn text_stands_out_in_light_and_in_dark() {
    let site = Site::start();
    let browser = Browser::open(&format!("{}{WHAT_IF}", site.url));
    browser.wait_for("#outcome", "At 1,000 users");
    // Relative luminance and the least contrast, as WCAG 2 defines them.
    let luminance = |selector: &str, property: &str| {
        let colour = browser.evaluate(&format!(
            "getComputedStyle(all('{selector}')[0]).{property}.match(/\\d+/g).map(Number)"
        ));
        let channel =
            |place: usize| ((colour[place].as_f64().unwrap() / 255.0 + 0.055) / 1.055).powf(2.4);
        0.2126 * channel(0) + 0.7152 * channel(1) + 0.0722 * channel(2)
    };
    for scheme in ["light", "dark"] {
        browser.prefer(scheme);
        browser.screenshot(&format!("page-{scheme}"), 1200);
        let card = luminance(".card", "backgroundColor");
        assert_eq!(card < 0.1, scheme == "dark");
        for (selector, property) in [
            ("dd", "color"),
            ("dd small", "color"),
            ("nav a", "color"),
            (".badge.ok", "color"),
            ("text", "fill"),
            ("text.limit", "fill"),
        ] {
            let ink = luminance(selector, property);
            let contrast = (ink.max(card) + 0.05) / (ink.min(card) + 0.05);
            assert!(contrast >= 4.5, "{selector} in {scheme}: {contrast}");
        }
    }
}
