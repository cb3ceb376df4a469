//! TLS and basic auth on our own server.

use reqwest::blocking::Client;
use reqwest::{Certificate, Identity};
use serde_json::{Value, json};

use super::{run_command, system};
use crate::support::{Folder, Process, Run, free_address, http, program, succeed};

fn command(folder: &Folder, address: &str, web: &Value) -> std::process::Command {
    let config = json!({"sources": {"main": {"prometheus": {"url": format!("http://{}", free_address())}}}, "systems": [system("s0")]});
    run_command(
        folder,
        &config,
        address,
        &[
            "--web.config.file",
            &folder.write("web.yml", web.to_string()),
        ],
    )
}

fn start(folder: &Folder, web: &Value) -> (Process, String) {
    let address = free_address();
    let mut process = Process::start(&mut command(folder, &address, web));
    process.wait_for_log("listening");
    (process, address)
}

/// Writes ca.pem, and server and client certificates that it has signed.
fn issue_certificates(folder: &Folder) {
    let signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";
    for (name, more) in [("ca", ""), ("server", signed), ("client", signed)] {
        let arguments = format!(
            "req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
        );
        succeed(
            program("openssl")
                .args(arguments.split_whitespace())
                .current_dir(folder.path("")),
        );
    }
}

#[test]
fn basic_auth_guards_every_route_and_follows_a_reload() {
    let users =
        |password: &str| json!({"basic_auth_users": {"sre": bcrypt::hash(password, 4).unwrap()}});
    let folder = Folder::default();
    let (mut process, address) = start(&folder, &users("first"));
    let status = |path: &str, user: &str, password: &str| {
        let request = http().get(format!("http://{address}{path}"));
        let request = if user.is_empty() {
            request
        } else {
            request.basic_auth(user, Some(password))
        };
        request.send().unwrap().status().as_u16()
    };
    for path in [
        "/",
        "/metrics",
        "/-/healthy",
        "/api/v1/forecast",
        "/nothing",
    ] {
        assert_eq!(
            [
                status(path, "", ""),
                status(path, "sre", "wrong"),
                status(path, "nobody", "first")
            ],
            [401; 3]
        );
    }
    assert_eq!(
        [
            status("/metrics", "sre", "first"),
            status("/metrics", "sre", "first")
        ],
        [200; 2]
    );

    folder.write("web.yml", users("second").to_string());
    process.signal("HUP");
    process.wait_for_log("reloaded");
    assert_eq!(
        [
            status("/metrics", "sre", "first"),
            status("/metrics", "sre", "second")
        ],
        [401, 200]
    );
}

#[test]
fn a_renewed_certificate_is_served_with_no_reload() {
    let folder = Folder::default();
    issue_certificates(&folder);
    let tls = json!({"cert_file": "server.pem", "key_file": "server.key"});
    let (_process, address) = start(&folder, &json!({"tls_server_config": tls}));
    http();
    let is_trusted = || {
        let ca = Certificate::from_pem(&std::fs::read(folder.path("ca.pem")).unwrap()).unwrap();
        let client = Client::builder().no_proxy().tls_certs_only([ca]).build();
        client
            .unwrap()
            .get(format!("https://{address}/-/healthy"))
            .send()
            .is_ok()
    };
    assert!(is_trusted());
    folder.write("server.key", "half written");
    assert!(is_trusted());
    issue_certificates(&folder);
    assert!(is_trusted());
}

#[test]
fn tls_can_demand_a_client_certificate() {
    let folder = Folder::default();
    issue_certificates(&folder);
    let tls = json!({"cert_file": "server.pem", "key_file": "server.key", "client_auth_type": "RequireAndVerifyClientCert", "client_ca_file": "ca.pem"});
    let (_process, address) = start(
        &folder,
        &json!({"tls_server_config": tls, "http_server_config": {"headers": {"X-Frame-Options": "deny"}}}),
    );
    let read = |name: &str| std::fs::read(folder.path(name)).unwrap();
    assert!(
        http()
            .get(format!("http://{address}/metrics"))
            .send()
            .is_err()
    );
    let trusting = || {
        Client::builder()
            .no_proxy()
            .tls_certs_only([Certificate::from_pem(&read("ca.pem")).unwrap()])
    };
    let url = format!("https://{address}/metrics");
    assert!(trusting().build().unwrap().get(&url).send().is_err());
    let identity = Identity::from_pem(&[read("client.pem"), read("client.key")].concat()).unwrap();
    let response = trusting()
        .identity(identity)
        .build()
        .unwrap()
        .get(&url)
        .send()
        .unwrap();
    assert_eq!(response.headers()["x-frame-options"], "deny");
    assert!(response.text().unwrap().contains("loadcast_build_info"));
}

#[test]
fn a_web_config_that_would_leave_the_door_open_is_refused() {
    let folder = Folder::default();
    issue_certificates(&folder);
    let tls = |key: &str, value: &str| {
        let mut keys = json!({"cert_file": "server.pem", "key_file": "server.key"});
        keys[key] = json!(value);
        json!({"tls_server_config": keys})
    };
    for (web, advice) in [
        (
            json!({"basic_auth_users": {"sre": "hunter2"}}),
            "not a bcrypt hash",
        ),
        (json!({"basic_auth_user": {}}), "basic_auth_users"),
        (tls("key_file", "client.key"), "does not go with"),
        (tls("cert_file", "absent.pem"), "absent.pem"),
        (tls("client_ca_file", "ca.pem"), "client_auth_type"),
        (tls("client_allowed_sans", "a"), "client_allowed_sans"),
    ] {
        Run::of(&mut command(&folder, &free_address(), &web))
            .exits(2)
            .says("web.yml")
            .says(advice)
            .never_says("hunter2");
    }
}
