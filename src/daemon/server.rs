//! Accepts connections, and puts TLS and basic auth before the routes.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::serve::Listener;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;
use tokio::sync::watch;

use super::web_config::WebConfig;

/// A client gets this long to shake hands, and to send each request's headers.
const PATIENCE: Duration = Duration::from_secs(30);

type Settings = watch::Receiver<Arc<WebConfig>>;

pub async fn serve(mut listener: TcpListener, routes: Router, settings: Settings) {
    let routes = routes.layer(from_fn_with_state(settings.clone(), guard));
    loop {
        // This one waits and tries again when the process is out of file descriptors.
        let (stream, _) = Listener::accept(&mut listener).await;
        let (settings, routes) = (Arc::clone(&settings.borrow()), routes.clone());
        tokio::spawn(async move {
            let Some(tls) = &settings.tls else {
                return converse(stream, routes).await;
            };
            match tokio::time::timeout(PATIENCE, tls.acceptor().accept(stream)).await {
                Ok(Ok(stream)) => converse(stream, routes).await,
                Ok(Err(error)) => tracing::debug!(%error, "a TLS handshake failed"),
                Err(_) => tracing::debug!("a TLS handshake timed out"),
            }
        });
    }
}

async fn converse(stream: impl AsyncRead + AsyncWrite + Unpin, routes: Router) {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(PATIENCE);
    if let Err(error) = http
        .serve_connection(TokioIo::new(stream), TowerToHyperService::new(routes))
        .await
    {
        tracing::debug!(%error, "a connection ended badly");
    }
}

async fn guard(State(settings): State<Settings>, request: Request, next: Next) -> Response {
    let settings = Arc::clone(&settings.borrow());
    let mut response = if settings
        .users
        .admit(request.headers().get(header::AUTHORIZATION))
        .await
    {
        next.run(request).await
    } else {
        (
            StatusCode::UNAUTHORIZED,
            [(header::WWW_AUTHENTICATE, "Basic realm=\"loadcast\"")],
            "Unauthorized\n",
        )
            .into_response()
    };
    response.headers_mut().extend(settings.headers.clone());
    response
}
