//! The what-if page: its files, built into the binary, and the headers that they are served with.

/// The page itself. It names everything else by relative URLs, so a proxy may add a path prefix.
pub const INDEX: &str = "index.html";

/// Nothing but the daemon's own files may load, and no string may become markup or code.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

macro_rules! files {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!($name))),*] };
}

const FILES: &[(&str, &str)] = files![
    "address.js",
    "answer.js",
    "api.js",
    "chart.js",
    "controls.js",
    "curves.js",
    "dates.js",
    "dom.js",
    "fleet.js",
    "icon.svg",
    "index.html",
    "main.js",
    "outcome.js",
    "scenarios.js",
    "stations.js",
    "style.css",
    "system.js",
    "units.js",
];

pub struct File {
    pub headers: [(&'static str, &'static str); 5],
    pub body: &'static str,
}

pub fn file(name: &str) -> Option<File> {
    let &(_, body) = FILES.iter().find(|(known, _)| *known == name)?;
    let content_type = match name.rsplit_once('.')?.1 {
        "css" => "text/css; charset=utf-8",
        "html" => "text/html; charset=utf-8",
        "svg" => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    let headers = [
        ("content-type", content_type),
        ("content-security-policy", POLICY),
        ("x-content-type-options", "nosniff"),
        ("referrer-policy", "no-referrer"),
        // After an upgrade, old scripts must not meet the new API.
        ("cache-control", "no-cache"),
    ];
    Some(File { headers, body })
}
