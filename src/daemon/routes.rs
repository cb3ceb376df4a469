//! The daemon's routes.

use std::sync::Arc;

use axum::extract::rejection::QueryRejection;
use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use tokio::sync::{Semaphore, mpsc, oneshot};

use super::results::Results;
use crate::export::{Reports, api, gauges, page};

/// A request to reload, and where its outcome goes.
pub type Reload = oneshot::Sender<Result<(), String>>;

/// API requests that may be worked on at once. The rest wait, so that refreshes keep a core.
static WORKERS: Semaphore = Semaphore::const_new(2);

/// Without `reloads`, `POST /-/reload` is refused.
pub fn routes(results: Arc<Results>, reloads: Option<mpsc::Sender<Reload>>) -> Router {
    Router::new()
        .route("/", get(async || page_file(page::INDEX)))
        .route(
            "/page/{name}",
            get(async |Path(name): Path<String>| page_file(&name)),
        )
        .route("/metrics", get(metrics))
        .route("/-/healthy", get(async || "loadcast is healthy.\n"))
        .route("/-/ready", get(ready))
        .route("/-/reload", post(reload).put(reload).with_state(reloads))
        .route("/api/v1/systems", get(systems))
        .route("/api/v1/forecast", get(forecast))
        .fallback(async || {
            error(
                StatusCode::NOT_FOUND,
                "there is no such route; try /, /metrics or /api/v1/forecast",
            )
        })
        .method_not_allowed_fallback(async || {
            error(
                StatusCode::METHOD_NOT_ALLOWED,
                "this route does not take that method",
            )
        })
        .with_state(results)
}

fn error(status: StatusCode, message: &str) -> Response {
    (status, Json(serde_json::json!({"error": message}))).into_response()
}

fn page_file(name: &str) -> Response {
    match page::file(name) {
        Some(file) => (file.headers, file.body).into_response(),
        None => error(StatusCode::NOT_FOUND, "the page has no such file"),
    }
}

async fn metrics(State(results): State<Arc<Results>>) -> Response {
    (
        [(header::CONTENT_TYPE, gauges::CONTENT_TYPE)],
        results.snapshot().metrics.clone(),
    )
        .into_response()
}

async fn ready(State(results): State<Arc<Results>>) -> (StatusCode, &'static str) {
    if results.snapshot().ready {
        (StatusCode::OK, "loadcast is ready.\n")
    } else {
        (
            StatusCode::SERVICE_UNAVAILABLE,
            "loadcast is on its first pass.\n",
        )
    }
}

async fn reload(State(reloads): State<Option<mpsc::Sender<Reload>>>) -> Response {
    let Some(reloads) = reloads else {
        return error(
            StatusCode::FORBIDDEN,
            "reloading by HTTP is off; send SIGHUP, or start with --web.enable-lifecycle",
        );
    };
    let (reply, outcome) = oneshot::channel();
    // If the daemon is stopping, the reply is dropped with the request.
    let _ = reloads.send(reply).await;
    match outcome.await {
        Ok(Ok(())) => "The config is reloaded.\n".into_response(),
        Ok(Err(reason)) => error(StatusCode::INTERNAL_SERVER_ERROR, &reason),
        Err(_) => error(StatusCode::SERVICE_UNAVAILABLE, "loadcast is stopping"),
    }
}

async fn systems(State(results): State<Arc<Results>>) -> Response {
    off_thread(move || Ok(Json(api::systems(&results.snapshot().entries)).into_response())).await
}

async fn forecast(
    State(results): State<Arc<Results>>,
    parameters: Result<Query<Vec<(String, String)>>, QueryRejection>,
) -> Response {
    off_thread(move || {
        let Query(parameters) =
            parameters.map_err(|rejection| api::Error::BadRequest(rejection.body_text()))?;
        let systems = api::Request::parse(&parameters)?.answer(&results.snapshot().entries)?;
        Ok(Json(Reports { systems: &systems }).into_response())
    })
    .await
}

async fn off_thread(
    work: impl FnOnce() -> Result<Response, api::Error> + Send + 'static,
) -> Response {
    // The permit goes with the work, which runs on even if the client hangs up.
    let permit = WORKERS.acquire().await;
    match tokio::task::spawn_blocking(move || (work(), permit).0).await {
        Ok(Ok(response)) => response,
        Ok(Err(api::Error::BadRequest(message))) => error(StatusCode::BAD_REQUEST, &message),
        Ok(Err(api::Error::NotFound(message))) => error(StatusCode::NOT_FOUND, &message),
        Err(_) => error(
            StatusCode::INTERNAL_SERVER_ERROR,
            "loadcast hit a bug; please report it, with the log",
        ),
    }
}
