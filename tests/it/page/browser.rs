//! Headless Chromium, driven through the few WebDriver commands that the tests need.

use base64::prelude::{BASE64_STANDARD, Engine};
use reqwest::Method;
use serde_json::{Value, json};

use crate::support::{
    Folder, Process, free_address, http, program, program_path, repository, wait_until,
};

pub const TAB: &str = "\u{e004}";
pub const ENTER: &str = "\u{e007}";
pub const UP: &str = "\u{e013}";

pub struct Browser {
    session: String,
    _driver: Process,
    _folder: Folder,
}

impl Browser {
    pub fn open(url: &str) -> Self {
        let (chromium, folder) = (program_path("chromium"), Folder::default());
        let address = free_address();
        let mut driver = program("chromedriver");
        driver.arg(format!("--port={}", address.rsplit_once(':').unwrap().1));
        for variable in ["HOME", "TMPDIR"] {
            driver.env(variable, folder.path(""));
        }
        // A Chromium that tests/install unpacked has its font there too; the machine may have none.
        if chromium.starts_with(repository("target")) {
            let fonts = repository("target/programs/root/usr/share/fonts");
            let config = format!(
                "<fontconfig><dir>{}</dir><cachedir>{}</cachedir></fontconfig>",
                fonts.display(),
                folder.path("fonts"),
            );
            driver.env("FONTCONFIG_FILE", folder.write("fonts.conf", config));
        }
        let driver = Process::start(&mut driver).serving(&format!("http://{address}/status"));
        let arguments = [
            "--headless",
            // The sandbox needs a setuid helper or user namespaces, and refuses root.
            "--no-sandbox",
            "--disable-dev-shm-usage",
            "--disable-gpu",
            "--hide-scrollbars",
            // Chromium ends when this pipe closes, so it cannot outlive the driver.
            "--remote-debugging-pipe",
            // Its own calls home go nowhere.
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ];
        let wanted = json!({"capabilities": {"alwaysMatch": {
            "goog:chromeOptions": {"binary": chromium, "args": arguments},
            "goog:loggingPrefs": {"browser": "SEVERE"},
        }}});
        let sessions = format!("http://{address}/session");
        let session = send(Method::POST, &sessions, Some(wanted));
        let browser = Self {
            session: format!("{sessions}/{}", session["sessionId"].as_str().unwrap()),
            _driver: driver,
            _folder: folder,
        };
        browser.resize(1200, 900);
        browser.visit(url);
        browser
    }

    #[track_caller]
    fn post(&self, path: &str, body: Value) -> Value {
        send(Method::POST, &format!("{}{path}", self.session), Some(body))
    }

    #[track_caller]
    fn get(&self, path: &str) -> Value {
        send(Method::GET, &format!("{}{path}", self.session), None)
    }

    fn devtools(&self, command: &str, parameters: Value) {
        let body = json!({"cmd": command, "params": parameters});
        self.post("/goog/cdp/execute", body);
    }

    pub fn visit(&self, url: &str) {
        self.post("/url", json!({"url": url}));
    }

    pub fn back(&self) {
        self.post("/back", json!({}));
    }

    pub fn url(&self) -> String {
        self.get("/url").as_str().unwrap().to_owned()
    }

    pub fn resize(&self, width: u32, height: u32) {
        let screen =
            json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        self.devtools("Emulation.setDeviceMetricsOverride", screen);
    }

    /// `light` or `dark`.
    pub fn prefer(&self, scheme: &str) {
        let media = json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]});
        self.devtools("Emulation.setEmulatedMedia", media);
    }

    /// The value of a JavaScript expression, in which `all(selector)` is an array of elements.
    #[track_caller]
    pub fn evaluate(&self, expression: &str) -> Value {
        let script = format!(
            "const all = (selector) => [...document.querySelectorAll(selector)]; return {expression};"
        );
        self.post("/execute/sync", json!({"script": script, "args": []}))
    }

    /// The text of each visible match, with plain single spaces.
    pub fn texts(&self, selector: &str) -> Vec<String> {
        let texts = self.evaluate(&format!(
            "all({selector:?}).filter((each) => each.checkVisibility())
                .map((each) => (each.innerText ?? each.textContent).replace(/\\s+/g, ' ').trim())"
        ));
        serde_json::from_value(texts).unwrap()
    }

    pub fn text(&self, selector: &str) -> String {
        self.texts(selector).join(" ")
    }

    #[track_caller]
    pub fn wait_for(&self, selector: &str, part: &str) {
        let what = format!("`{part}` in {selector}");
        wait_until(&what, || self.text(selector).contains(part));
    }

    #[track_caller]
    fn element(&self, selector: &str) -> String {
        let query = json!({"using": "css selector", "value": selector});
        let found = self.post("/element", query);
        let id = found.as_object().unwrap().values().next().unwrap();
        format!("/element/{}", id.as_str().unwrap())
    }

    #[track_caller]
    pub fn click(&self, selector: &str) {
        self.post(&format!("{}/click", self.element(selector)), json!({}));
    }

    /// Selects what a field holds, and types over it.
    #[track_caller]
    pub fn fill(&self, selector: &str, text: &str) {
        let keys = json!({"text": format!("\u{e009}a\u{e000}{text}")});
        self.post(&format!("{}/value", self.element(selector)), keys);
    }

    /// Presses a key wherever the focus is.
    pub fn press(&self, key: &str) {
        let strokes = ["keyDown", "keyUp"].map(|kind| json!({"type": kind, "value": key}));
        let keyboard = json!({"type": "key", "id": "keyboard", "actions": strokes});
        self.post("/actions", json!({"actions": [keyboard]}));
    }

    /// What a screen reader calls the element that has the focus.
    pub fn focused(&self) -> String {
        let label = self.get(&format!("{}/computedlabel", self.element(":focus")));
        label.as_str().unwrap().to_owned()
    }

    /// Exceptions, failed requests and breaches of the security policy since the last call.
    pub fn errors(&self) -> Vec<String> {
        let log = self.post("/se/log", json!({"type": "browser"}));
        let entries = log.as_array().unwrap().iter();
        entries.map(|entry| entry["message"].to_string()).collect()
    }

    /// Saves the whole page at this width as target/tmp/NAME.png, for people to look at.
    pub fn screenshot(&self, name: &str, width: u32) {
        self.resize(width, 300);
        self.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))");
        let height = self.evaluate("document.documentElement.scrollHeight");
        self.resize(width, height.as_u64().unwrap() as u32);
        let image = BASE64_STANDARD.decode(self.get("/screenshot").as_str().unwrap());
        let path = format!("{}/{name}.png", env!("CARGO_TARGET_TMPDIR"));
        std::fs::write(path, image.unwrap()).unwrap();
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let script = json!({"script": "return document.body.innerText", "args": []});
            let request = http().post(format!("{}/execute/sync", self.session));
            let text = request.json(&script).send().and_then(|page| page.text());
            eprintln!("--- the page ---\n{}", text.unwrap_or_default());
        }
        let _ = http().delete(&self.session).send();
    }
}

#[track_caller]
fn send(method: Method, url: &str, body: Option<Value>) -> Value {
    let mut request = http().request(method, url);
    if let Some(body) = &body {
        request = request.json(body);
    }
    let response = request.send().unwrap();
    let status = response.status();
    let value = response.json::<Value>().unwrap()["value"].take();
    assert!(status.is_success(), "{url} {body:?}: {}", value["message"]);
    value
}
