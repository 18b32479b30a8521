//! The few addresses that the page uses. None names a file.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use serde_json::json;

use super::guard::{Guard, parameter};
use super::session::{PageCommand, Session};

const MAX_BODY_BYTES: usize = 64 * 1024;
/// A request for news is answered after this long even if there is none.
const MAX_WAIT: Duration = Duration::from_secs(25);

const HEADERS: [(&str, &str); 5] = [
    ("content-type", "application/json"),
    ("cache-control", "no-store"),
    ("referrer-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("x-frame-options", "DENY"),
];

type Reply = Response<Full<Bytes>>;

pub fn serve(listener: std::net::TcpListener, guard: Guard, session: Arc<Session>) -> std::io::Result<()> {
    listener.set_nonblocking(true)?;
    let shared = Arc::new((guard, session));
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let listener = tokio::net::TcpListener::from_std(listener)?;
        loop {
            let Ok((stream, _)) = listener.accept().await else {
                // Such as too many open files, which passes.
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            };
            let _ = stream.set_nodelay(true);
            let shared = Arc::clone(&shared);
            let service = service_fn(move |request| {
                let shared = Arc::clone(&shared);
                async move { Ok::<_, Infallible>(answer(request, &shared.0, &shared.1).await) }
            });
            tokio::spawn(
                http1::Builder::new()
                    .timer(TokioTimer::new())
                    .serve_connection(TokioIo::new(stream), service),
            );
        }
    })
}

async fn answer(request: Request<Incoming>, guard: &Guard, session: &Arc<Session>) -> Reply {
    let (request, body) = request.into_parts();
    if !guard.admits(&request) {
        return refusal(StatusCode::FORBIDDEN, "open the address that `sitesel serve` printed");
    }
    let Ok(body) = Limited::new(body, MAX_BODY_BYTES).collect().await else {
        return refusal(StatusCode::PAYLOAD_TOO_LARGE, "the request is too large");
    };
    match (&request.method, request.uri.path()) {
        (&Method::GET, "/") => {
            let mut reply = reply(StatusCode::OK, session.published().page);
            reply.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("text/html; charset=utf-8"));
            reply
        }
        (&Method::GET, "/ground") => reply(StatusCode::OK, session.published().ground),
        (&Method::GET, "/result") => reply(StatusCode::OK, session.published().result),
        (&Method::GET, "/earlier") => reply(StatusCode::OK, session.published().earlier),
        (&Method::GET, "/status") => {
            let known = parameter(&request, "after").and_then(|version| version.parse().ok());
            let _ = tokio::time::timeout(MAX_WAIT, session.news_after(known)).await;
            reply(StatusCode::OK, session.status().into())
        }
        (&Method::POST, "/command") => obey(&body.to_bytes(), Arc::clone(session)).await,
        _ => refusal(StatusCode::NOT_FOUND, "there is no such page"),
    }
}

async fn obey(body: &[u8], session: Arc<Session>) -> Reply {
    let command: PageCommand = match serde_json::from_slice(body) {
        Ok(command) => command,
        Err(cause) => return refusal(StatusCode::BAD_REQUEST, &cause.to_string()),
    };
    match tokio::task::spawn_blocking(move || {
        session.obey(command).map(|answer| json!({"answer": answer, "version": session.version()}))
    })
    .await
    {
        Ok(Ok(answer)) => reply(StatusCode::OK, answer.to_string().into()),
        // The request was sound, and the page shows the reason.
        Ok(Err(error)) => refusal(StatusCode::OK, &error.to_string()),
        Err(_) => refusal(StatusCode::INTERNAL_SERVER_ERROR, "internal error"),
    }
}

fn reply(status: StatusCode, body: Bytes) -> Reply {
    let mut reply = Response::new(Full::new(body));
    *reply.status_mut() = status;
    for (name, value) in HEADERS {
        reply.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    reply
}

fn refusal(status: StatusCode, reason: &str) -> Reply {
    reply(status, json!({"error": reason}).to_string().into())
}
