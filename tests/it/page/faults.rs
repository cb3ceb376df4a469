//! The page behind a proxy, which adds a path prefix and can hold back or change answers.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use serde_json::{Value, json};

use super::browser::Browser;
use super::site::Site;
use crate::support::{Request, Response, Server, http, wait_until};

const PREFIX: &str = "/tools/loadcast";

fn proxy(
    site: &Site,
    fault: impl Fn(&Request, Response) -> Response + Send + Sync + 'static,
) -> Server {
    let daemon = site.url.clone();
    Server::start(move |request| {
        let Some(path) = request.path.strip_prefix(PREFIX) else {
            return Response::new(404, "outside the prefix");
        };
        let Ok(answer) = http().get(format!("{daemon}{path}")).send() else {
            return Response::new(502, "bad gateway");
        };
        let kind = answer.headers()["content-type"]
            .to_str()
            .unwrap()
            .to_owned();
        let response = Response::new(answer.status().as_u16(), answer.bytes().unwrap());
        fault(request, response.with("content-type", kind))
    })
}

/// A switch that a test and its proxy share.
fn switch() -> (Arc<AtomicBool>, Arc<AtomicBool>) {
    let switch = Arc::<AtomicBool>::default();
    (switch.clone(), switch)
}

#[test]
fn it_works_under_a_prefix_and_a_late_answer_is_ignored() {
    let site = Site::start();
    let ((release, released), (send, sent)) = (switch(), switch());
    let proxy = proxy(&site, move |request, response| {
        if request.path.contains("forecast?system=shop&users=111") {
            wait_until("the answer to be released", || released.load(SeqCst));
            send.store(true, SeqCst);
        }
        response
    });
    let asked = || -> Vec<String> {
        let requests = proxy.requests();
        requests
            .iter()
            .filter_map(|request| request.field("users"))
            .collect()
    };
    let browser = Browser::open(&format!("{}{PREFIX}/", proxy.url));
    browser.wait_for("#systems", "shop");
    browser.click("#open-shop");
    browser.wait_for("#outcome", "At today's load");

    // A burst of input, all in one turn of the browser's loop, makes one request.
    browser.evaluate(
        "[108, 109, 110, 111].forEach((users) =>
            Object.assign(all('#load')[0], {value: users}).dispatchEvent(new Event('input')))",
    );
    wait_until("the first question", || !asked().is_empty());
    assert_eq!(asked(), ["111"]);
    browser.fill("#load", "222");
    browser.wait_for("#outcome", "At 222 users");
    release.store(true, SeqCst);
    wait_until("the late answer", || sent.load(SeqCst));
    browser.evaluate("fetch('-/healthy').then(() => new Promise((done) => setTimeout(done, 300)))");
    assert!(browser.text("#outcome").contains("At 222 users"));

    assert!(
        proxy
            .requests()
            .iter()
            .all(|request| request.path.starts_with(PREFIX))
    );
    assert_eq!(browser.errors(), [""; 0]);
}

#[test]
fn it_waits_for_a_starting_daemon_and_owns_up_to_a_lost_one() {
    let mut site = Site::start();
    let (start, started) = switch();
    let proxy = proxy(&site, move |request, response| {
        match &request.path[PREFIX.len()..] {
            _ if started.load(SeqCst) => response,
            "/-/ready" => Response::new(503, "loadcast is on its first pass."),
            "/api/v1/systems" => response.edited(|body| body["systems"] = json!([])),
            _ => response,
        }
    });
    let browser = Browser::open(&format!("{}{PREFIX}/", proxy.url));
    browser.wait_for("#notice", "first pass");
    assert_eq!(browser.text("#systems"), "There are no systems yet.");
    start.store(true, SeqCst);
    browser.wait_for("#systems", "shop");
    assert_eq!(browser.text("#notice"), "");

    browser.click("#open-shop");
    browser.wait_for("#outcome", "At today's load");
    site.daemon.signal("TERM");
    site.daemon.wait();
    browser.fill("#load", "900");
    browser.wait_for(
        "#notice",
        "What you see is out of date. The answer (HTTP 502)",
    );
}

#[test]
fn thousands_of_systems_come_a_hundred_at_a_time() {
    let site = Site::start();
    let proxy = proxy(&site, |request, response| {
        if !request.path.ends_with("/systems") {
            return response;
        }
        response.edited(|body| {
            let copy = |rank: u32| {
                let mut line = body["systems"][0].clone();
                line["name"] = json!(format!("fleet/{rank}"));
                line["headroom"] = json!(0.9 - f64::from(rank) / 5000.0);
                line
            };
            body["systems"] = (1..=5000).map(copy).collect::<Value>();
        })
    });
    let browser = Browser::open(&format!("{}{PREFIX}/", proxy.url));
    browser.wait_for("#tally", "100 of 5,000 systems");
    let first = &browser.texts("#systems tbody tr")[0];
    assert!(first.starts_with("fleet/5000 ") && first.contains("ok 10 % over"));
    browser.click("#more");
    assert_eq!(browser.texts("#systems a").len(), 200);
    assert_eq!(browser.focused(), "fleet/4900");
    browser.fill("#filter", "fleet/1234");
    assert_eq!(browser.texts("#systems a"), ["fleet/1234"]);
}
