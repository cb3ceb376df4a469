//! Credentials reach the source, and nothing else.

use serde_json::json;

use super::support::{Folder, Prometheus, Response, Server, free_address, program, succeed};
use super::{END, observe, reader, unavailable};
use crate::source::Reader;

const SYSTEM: &str = "window: 10m, step: 1m, rate_interval: 1m, trend: {enabled: false},
    classes: [{name: all, throughput: 'vector(7)'}]";

fn reader_of(url: &str, keys: &str) -> Reader {
    reader(&format!("prometheus: {{url: '{url}', {keys}}}"), SYSTEM)
}

fn gateway(real: &Prometheus) -> Server {
    let url = real.url.clone();
    Server::start(move |request| request.forward(&url))
}

fn last_header(server: &Server, name: &str) -> String {
    server
        .requests()
        .pop()
        .unwrap()
        .header(name)
        .unwrap()
        .to_owned()
}

#[test]
fn credentials_and_headers_are_sent_and_files_are_read_again() {
    let (real, folder) = (Prometheus::with_history(""), Folder::default());
    let gateway = gateway(&real);
    // The example of RFC 7617.
    let basic = "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==";
    let in_url = format!("http://Aladdin:open%20sesame@{}", gateway.address);
    let keys = "basic_auth: {username: Aladdin, password: open sesame}";
    for mut reader in [reader_of(&in_url, ""), reader_of(&gateway.url, keys)] {
        observe(&mut reader, Some(END)).unwrap();
        assert_eq!(last_header(&gateway, "authorization"), basic);
    }
    let file = folder.path("token");
    let keys =
        format!("authorization: {{credentials_file: {file}}}, headers: {{X-Scope-OrgID: a}}");
    let mut reader = reader_of(&gateway.url, &keys);
    unavailable(observe(&mut reader, Some(END)), "cannot read the file");
    for token in ["first", "second"] {
        folder.write("token", format!("{token}\n"));
        observe(&mut reader, Some(END)).unwrap();
        assert_eq!(
            last_header(&gateway, "authorization"),
            format!("Bearer {token}")
        );
        assert_eq!(last_header(&gateway, "x-scope-orgid"), "a");
    }
}

fn token(value: impl ToString, life: u32) -> Response {
    let answer = json!({"access_token": value.to_string(), "expires_in": life});
    Response::new(200, answer.to_string())
}

fn oauth2(issuer: &str, more: &str) -> String {
    format!("oauth2: {{client_id: a, client_secret: 'b c', token_url: '{issuer}', {more}}}")
}

#[test]
fn an_oauth2_secret_goes_in_the_header_and_failing_that_in_the_form() {
    let real = Prometheus::with_history("");
    let gateway = gateway(&real);
    // `a:b+c` in Base64.
    let by_header = Server::start(|request| match request.header("authorization") {
        Some("Basic YTpiK2M=") if request.field("client_secret").is_none() => token("kept", 3600),
        _ => Response::new(401, ""),
    });
    let by_form = Server::start(|request| match request.field("client_secret").as_deref() {
        Some("b c") => token("kept", 0),
        _ => Response::new(401, ""),
    });
    // The second issuer's tokens are due at once, and its way is remembered.
    for (issuer, requests) in [(by_header, 1), (by_form, 3)] {
        let mut reader = reader_of(&gateway.url, &oauth2(&issuer.url, ""));
        for _ in 0..2 {
            observe(&mut reader, Some(END)).unwrap();
            assert_eq!(last_header(&gateway, "authorization"), "Bearer kept");
        }
        assert_eq!(issuer.requests().len(), requests);
    }
}

#[test]
fn a_revoked_token_is_replaced_through_the_issuers_own_proxy() {
    let real = Prometheus::with_history("");
    let url = real.url.clone();
    let gateway = Server::start(move |request| match request.header("authorization") {
        Some("Bearer 0") => Response::new(401, ""),
        _ => request.forward(&url),
    });
    let (proxy, issuer) = (Server::start(|it| token(it.number, 3600)), free_address());
    let keys = oauth2(&issuer, &format!("proxy_url: '{}'", proxy.url));
    observe(&mut reader_of(&gateway.url, &keys), Some(END)).unwrap();
    assert_eq!(last_header(&gateway, "authorization"), "Bearer 1");
    assert_eq!(proxy.requests()[0].path, format!("http://{issuer}/"));
}

#[test]
fn no_error_holds_a_secret_even_if_the_server_echoes_it() {
    let echo = Server::start(|request| {
        let headers = ["authorization", "x-key"].map(|name| request.header(name));
        Response::new(401, format!("denied {} {headers:?}", request.path))
    });
    for (address, cause) in [(&echo.address, "denied"), (&free_address(), "cannot reach")] {
        for (url, keys) in [
            (format!("http://me:hunter2@{address}"), ""),
            (format!("http://{address}/?key=hunter2"), ""),
            (
                address.clone(),
                "basic_auth: {username: me, password: hunter2}",
            ),
            (address.clone(), "bearer_token: hunter2"),
            (address.clone(), "headers: {X-Key: hunter2}"),
        ] {
            let message = unavailable(observe(&mut reader_of(&url, keys), Some(END)), cause);
            // The second is `me:hunter2` in Base64.
            for secret in ["hunter2", "bWU6aHVudGVyMg"] {
                assert!(!message.contains(secret), "{message}");
            }
        }
    }
}

#[test]
fn a_redirect_is_followed_within_the_server_alone() {
    let real = Prometheus::with_history("");
    let elsewhere = gateway(&real);
    let (real_url, other_url) = (real.url.clone(), elsewhere.url.clone());
    let server = Server::start(move |request| {
        let moved = |to: String| Response::new(301, "").with("location", to);
        match request.path.split_once("/api") {
            Some(("/old", rest)) => moved(format!("/api{rest}")),
            Some(("/away", rest)) => moved(format!("{other_url}/api{rest}")),
            Some(("/loop", _)) => moved(request.path.clone()),
            _ => request.forward(&real_url),
        }
    });
    let ask = |path: &str| {
        let url = format!("{}{path}", server.url);
        observe(&mut reader_of(&url, "headers: {X-Key: hunter2}"), Some(END))
    };
    assert_eq!(ask("/old").unwrap().classes[0].throughput.get(0), Some(7.0));
    unavailable(ask("/away"), "which is not followed");
    unavailable(ask("/loop"), "in a circle");
    assert!(elsewhere.requests().is_empty());
}

/// Writes NAME.pem and NAME.key, good for two days.
fn issue(folder: &Folder, name: &str, more: &str) {
    let arguments = format!(
        "req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 \
         -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
    );
    let mut openssl = program("openssl");
    succeed(
        openssl
            .args(arguments.split_whitespace())
            .current_dir(folder.path("")),
    );
}

#[test]
fn a_self_signed_certificate_in_ca_file_is_trusted_for_its_name_and_dates() {
    let folder = Folder::default();
    let named = "-addext subjectAltName=DNS:metrics.test";
    issue(&folder, "server", named);
    issue(&folder, "other", named);
    let [cert, key] = ["server.pem", "server.key"].map(|name| folder.path(name));
    let web = json!({"tls_server_config": {"cert_file": cert, "key_file": key}});
    let flag = format!(
        "--web.config.file={}",
        folder.write("web.yml", web.to_string())
    );
    let real = Prometheus::start("", "{}", &[&flag]);
    let url = real.url.replace("http:", "https:");
    let trusting = |file: &str, name: &str| {
        let tls = format!(
            "tls_config: {{ca_file: {}, server_name: {name}}}",
            folder.path(file)
        );
        reader_of(&url, &tls)
    };
    let mut reader = trusting("server.pem", "metrics.test");
    observe(&mut reader, Some(END)).unwrap();
    unavailable(
        observe(&mut trusting("server.pem", "a.test"), Some(END)),
        "not valid for name",
    );
    unavailable(
        observe(&mut trusting("other.pem", "metrics.test"), Some(END)),
        "tls_config",
    );

    // The server and the same reader both pick up each new certificate.
    issue(&folder, "server", named);
    observe(&mut reader, Some(END)).unwrap();
    let expire = "x509 -in server.pem -signkey server.key -days 0 -out expired.pem";
    succeed(
        program("openssl")
            .args(expire.split(' '))
            .current_dir(folder.path("")),
    );
    std::fs::rename(folder.path("expired.pem"), cert).unwrap();
    std::thread::sleep(std::time::Duration::from_secs(2));
    unavailable(observe(&mut reader, Some(END)), "expired");
}

#[test]
fn tls_with_a_private_ca_and_a_client_certificate() {
    let folder = Folder::default();
    let issue = |name, more: &str| issue(&folder, name, more);
    let signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE";
    issue("ca", "");
    issue(
        "server",
        &format!("{signed} -addext subjectAltName=DNS:metrics.test"),
    );
    issue("client", signed);
    let [ca, cert, key] = ["ca.pem", "client.pem", "client.key"].map(|name| folder.path(name));
    let web = json!({"tls_server_config": {
        "cert_file": folder.path("server.pem"), "key_file": folder.path("server.key"),
        "client_auth_type": "RequireAndVerifyClientCert", "client_ca_file": ca,
    }});
    let flag = format!(
        "--web.config.file={}",
        folder.write("web.yml", web.to_string())
    );
    let real = Prometheus::start("", "{}", &[&flag]);

    let url = real.url.replace("http:", "https:");
    let ask = |keys: &[&str]| {
        let keys = format!("tls_config: {{{}}}", keys.join(", "));
        observe(&mut reader_of(&url, &keys), Some(END))
    };
    let (trust, name) = (format!("ca_file: {ca}"), "server_name: metrics.test");
    let identity = format!("cert_file: {cert}, key_file: {key}");
    ask(&[&trust, name, &identity]).unwrap();
    ask(&["insecure_skip_verify: true", &identity]).unwrap();
    unavailable(ask(&[name, &identity]), "tls_config");
    unavailable(ask(&[&trust, &identity]), "not valid for name");
    unavailable(ask(&[&trust, name]), "cannot reach");

    // One reader, whose certificate is replaced on disk by one that the server trusts.
    issue("client", "");
    let keys = format!("tls_config: {{{trust}, {name}, {identity}}}");
    let mut reader = reader_of(&url, &keys);
    unavailable(observe(&mut reader, Some(END)), "cannot reach");
    issue("client", signed);
    observe(&mut reader, Some(END)).unwrap();
}
