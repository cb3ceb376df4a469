//! The HTML report in a real browser.

use super::baselines::{USERS, run};
use super::forecast;
use crate::page::browser::Browser;
use crate::support::{Folder, Response, Server};

#[test]
fn the_report_draws_the_test_from_one_file_and_keeps_labels_as_text() {
    let label = "<img src=x onerror=alert(1)></h2><script>document.title='x'</script>&amp;";
    let labelled = |milliseconds| {
        let rows = |name: &str| -> String {
            run(1, milliseconds, &USERS)
                .lines()
                .skip(1)
                .map(|row| format!("{name},{row}\n"))
                .collect()
        };
        format!(
            "scenario,users,tps,latency (ms)\n{}{}",
            rows(label),
            rows("search")
        )
    };
    let folder = Folder::default();
    let flags = [
        "--output",
        "html",
        "--baseline",
        &folder.write("old.csv", labelled(8.0)),
    ];
    let html = forecast(&[("shop.csv", labelled(10.0))], &flags)
        .exits(0)
        .stdout;
    let server =
        Server::start(move |_| Response::new(200, &html).with("content-type", "text/html"));

    let browser = Browser::open(&server.url);
    assert_eq!(browser.texts("h2")[0], format!("shop/{label} ok"));
    let count = |selector: &str| {
        browser.evaluate(&format!("document.querySelectorAll('{selector}').length"))
    };
    assert_eq!(
        [
            count("img, script"),
            count("svg"),
            count("circle.measured"),
            count("circle.earlier")
        ],
        [0, 4, 28, 28]
    );
    assert!(
        browser
            .text(".summary")
            .contains("It can take about 8 users")
    );
    assert!(browser.text(".baseline").contains("-20 %"));
    // The band holds the point at 32 users, and has some height.
    let drawn = "(() => {
        const point = document.querySelectorAll('circle.measured')[5];
        const centre = new DOMPoint(point.cx.baseVal.value, point.cy.baseVal.value);
        const band = document.querySelector('svg .band');
        return band.isPointInFill(centre) && band.getBBox().height > 50;
    })()";
    assert_eq!(browser.evaluate(drawn), true);
    browser.screenshot("report", 1100);
    browser.resize(360, 700);
    assert_eq!(
        browser.evaluate("document.documentElement.scrollWidth <= innerWidth"),
        true
    );
    assert_eq!((browser.errors(), server.requests().len()), (Vec::new(), 1));
}
