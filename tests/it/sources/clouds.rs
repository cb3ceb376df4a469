//! The clouds' credentials, with made-up keys and stand-ins for their issuers.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::{Value, json};

use super::check;
use crate::support::{
    Folder, Prometheus, Request, Response, Server, conda_program, program, succeed,
};

const SECRET: &str = "made/up+secret";

/// Passes on queries to a real server, whatever their path's prefix. With `post`, false refuses it.
fn gateway(real: &Prometheus, post: bool) -> Server {
    let url = real.url.clone();
    Server::start(move |request| match request.path.find("/api/") {
        Some(start) if post || request.method == "GET" => {
            let path = request.path[start..].to_owned();
            Request {
                path,
                ..request.clone()
            }
            .forward(&url)
        }
        _ => Response::new(403, ""),
    })
}

fn issuer(token: &'static str) -> Server {
    let answer = json!({"access_token": token, "expires_in": 3600, "token_type": "Bearer"});
    Server::start(move |_| Response::new(200, answer.to_string()))
}

/// The signature that Amazon's own SDK gives a request, over the headers that ours covers.
fn botocore_signature(request: &Request, secret: &str, service: &str) -> Option<String> {
    const SCRIPT: &str = "
import json, re, sys
from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
method, path, headers, body, secret, service = json.loads(sys.argv[1])
headers = dict(headers)
signed = re.search('SignedHeaders=([^,]+)', headers['authorization'])[1].split(';')
request = AWSRequest(method, 'http://' + headers['host'] + path, {name: headers[name] for name in signed}, body.encode())
request.context['timestamp'] = headers['x-amz-date']
signer = SigV4Auth(Credentials('unused', secret), service, 'eu-west-1')
assert signer.payload(request) == headers.get('x-amz-content-sha256', signer.payload(request))
print(signer.signature(signer.string_to_sign(request, signer.canonical_request(request)), request))
";
    let Request {
        method,
        path,
        headers,
        body,
        ..
    } = request;
    let input = json!([method, path, headers, body, secret, service]).to_string();
    let mut python = conda_program("python-with-botocore")?;
    Some(
        succeed(python.args(["-c", SCRIPT, &input]))
            .trim()
            .to_owned(),
    )
}

#[track_caller]
fn assert_signed(request: &Request, key: &str, secret: &str, service: &str) {
    let header = request.header("authorization").unwrap();
    assert!(
        header.starts_with(&format!("AWS4-HMAC-SHA256 Credential={key}/")),
        "{header}"
    );
    if let Some(signature) = botocore_signature(request, secret, service) {
        assert!(
            header.ends_with(&format!("Signature={signature}")),
            "{header}"
        );
    }
}

fn last_query(server: &Server) -> Request {
    let is_query = |request: &Request| request.path.contains("query_range");
    server.requests().into_iter().rfind(is_query).unwrap()
}

#[test]
fn sigv4_signs_as_amazons_sdk_does() {
    let real = Prometheus::with_history("");
    for post in [true, false] {
        let gateway = gateway(&real, post);
        let keys = json!({"region": "eu-west-1", "access_key": "AKIDMADEUP", "secret_key": SECRET});
        let url = format!("{}/workspaces/ws 1", gateway.url);
        check(json!({"url": url, "sigv4": keys}), &[])
            .exits(0)
            .never_says(SECRET);
        assert_signed(&last_query(&gateway), "AKIDMADEUP", SECRET, "aps");
    }
}

#[test]
fn sigv4_assumes_a_role_with_the_environments_keys() {
    let real = Prometheus::with_history("");
    let gateway = gateway(&real, true);
    let sts = Server::start(|_| {
        Response::new(
            200,
            "<AssumeRoleResponse><AssumeRoleResult><Credentials><AccessKeyId>ASIAMADEUPFORTHEROLE</AccessKeyId>\
             <SecretAccessKey>role-secret</SecretAccessKey><SessionToken>role-session</SessionToken>\
             <Expiration>2100-01-01T00:00:00Z</Expiration></Credentials></AssumeRoleResult>\
             </AssumeRoleResponse>",
        )
    });
    let variables = [
        ("AWS_ACCESS_KEY_ID", "AKIDMADEUP"),
        ("AWS_SECRET_ACCESS_KEY", SECRET),
        ("AWS_REGION", "eu-west-1"),
        ("AWS_ENDPOINT_URL_STS", &sts.url),
    ];
    let keys = json!({"role_arn": "arn:aws:iam::123456789012:role/reader", "external_id": "ours"});
    check(json!({"url": gateway.url, "sigv4": keys}), &variables).exits(0);
    let [assumed] = &sts.requests()[..] else {
        panic!("the role's keys are to be kept");
    };
    assert_eq!(assumed.field("ExternalId").as_deref(), Some("ours"));
    assert_signed(assumed, "AKIDMADEUP", SECRET, "sts");
    let query = last_query(&gateway);
    assert_eq!(query.header("x-amz-security-token"), Some("role-session"));
    assert_signed(&query, "ASIAMADEUPFORTHEROLE", "role-secret", "aps");

    // Amazon answers a wrong signature with the whole request.
    let echo = Server::start(|request| Response::new(403, format!("{:?}", request.headers)));
    check(json!({"url": echo.url, "sigv4": keys}), &variables)
        .exits(1)
        .never_says("role-session");
}

#[test]
fn google_gets_a_token_for_a_signed_claim_and_only_the_apis_fields() {
    let (real, folder) = (Prometheus::with_history(""), Folder::default());
    let (gateway, issuer) = (gateway(&real, true), issuer("from-google"));
    let key = succeed(program("openssl").args(["genpkey", "-algorithm", "RSA", "-quiet"]));
    let account = json!({
        "type": "service_account", "client_email": "reader@example.iam.gserviceaccount.com",
        "private_key": key, "token_uri": issuer.url,
    });
    let file = folder.write("account.json", account.to_string());
    let url = format!(
        "{}/v1/projects/example/location/global/prometheus",
        gateway.url
    );
    check(
        json!({"url": url, "google_iam": {"credentials_file": file}}),
        &[],
    )
    .exits(0)
    .says("is Google Cloud")
    .never_says("from-google");
    let query = last_query(&gateway);
    assert_eq!(query.header("authorization"), Some("Bearer from-google"));
    let fields = query
        .body
        .split('&')
        .map(|field| field.split('=').next().unwrap());
    assert_eq!(
        fields.collect::<Vec<_>>(),
        ["query", "start", "end", "step", "timeout"]
    );

    let [asked] = &issuer.requests()[..] else {
        panic!("the token is to be kept");
    };
    let assertion = asked.field("assertion").unwrap();
    let (signed, signature) = assertion.rsplit_once('.').unwrap();
    let decoded = |part| BASE64_URL_SAFE_NO_PAD.decode(part).unwrap();
    let claims: Value =
        serde_json::from_slice(&decoded(signed.split('.').nth(1).unwrap())).unwrap();
    assert_eq!(
        claims["scope"],
        "https://www.googleapis.com/auth/monitoring.read"
    );
    assert_eq!(claims["iss"], account["client_email"]);
    succeed(program("openssl").args([
        "dgst",
        "-sha256",
        "-prverify",
        &folder.write("key.pem", &key),
        "-signature",
        &folder.write("signature", decoded(signature)),
        &folder.write("signed", signed),
    ]));

    let damaged = folder.write("damaged.json", account.to_string().replace("MII", "secret"));
    check(
        json!({"url": url, "google_iam": {}}),
        &[("GOOGLE_APPLICATION_CREDENTIALS", &damaged)],
    )
    .exits(1)
    .says("`google_iam`: ")
    .never_says("BEGIN");
}

#[test]
fn azuread_asks_for_the_audience_of_queries_in_each_way() {
    let (real, folder) = (Prometheus::with_history(""), Folder::default());
    let (gateway, issuer) = (gateway(&real, true), issuer("from-entra"));
    let federated = folder.write("token", "from-the-cluster\n");
    let variables = [
        ("AZURE_AUTHORITY_HOST", &*issuer.url),
        ("AZURE_POD_IDENTITY_AUTHORITY_HOST", &issuer.url),
        ("AZURE_FEDERATED_TOKEN_FILE", &federated),
        ("AZURE_CLIENT_ID", "app"),
    ];
    let (grant, public) = (
        "/ours/oauth2/v2.0/token",
        "https://prometheus.monitor.azure.com",
    );
    let scope = format!("{public}/.default");
    for (keys, path, fields) in [
        (
            json!({"oauth": {"tenant_id": "ours", "client_id": "app", "client_secret": SECRET}}),
            grant,
            [("client_secret", SECRET), ("scope", &scope)],
        ),
        (
            json!({"workload_identity": {"tenant_id": "ours", "client_id": "app"}, "cloud": "AzureChina"}),
            grant,
            [
                ("client_assertion", "from-the-cluster"),
                ("scope", &scope.replace(".com", ".cn")),
            ],
        ),
        (
            json!({"sdk": {"tenant_id": "ours"}}),
            grant,
            [("client_assertion", "from-the-cluster"), ("scope", &scope)],
        ),
        (
            json!({"managed_identity": {"client_id": "app"}}),
            "/metadata/identity/oauth2/token",
            [("api-version", "2018-02-01"), ("resource", public)],
        ),
    ] {
        check(json!({"url": gateway.url, "azuread": keys}), &variables)
            .exits(0)
            .never_says(SECRET);
        assert_eq!(
            last_query(&gateway).header("authorization"),
            Some("Bearer from-entra")
        );
        let asked = issuer.requests().pop().unwrap();
        assert!(asked.path.starts_with(path), "{}", asked.path);
        for (name, value) in fields.into_iter().chain([("client_id", "app")]) {
            assert_eq!(asked.field(name).as_deref(), Some(value));
        }
    }
    assert_eq!(issuer.requests().len(), 4);
}
