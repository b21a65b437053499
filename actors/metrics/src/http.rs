//! The metrics port, which answers one request on each connection.

use std::rc::Rc;
use std::time::Duration;

use hyper::http::request::Parts;
use hyper::{Method, Response, StatusCode};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::sleep;
use troupe_os::descriptors::{self, Remote};
use troupe_proto::http::server::{self, Limits, NoRequest};

use crate::scrape::Sources;

const LIMITS: Limits = Limits {
    head_bytes: 16 * 1024,
    headers: 100,
    // This is short because a silent client takes up one of the few connections.
    request_within: Duration::from_secs(2),
    read_within: Duration::from_secs(10),
    waits_for_slow_readers: false,
};
/// A failed accept mostly means that the process is out of descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Serves for ever. Dropping the future ends its connections.
pub(crate) async fn accept_all(sources: Rc<Sources>, listener: TcpListener) {
    let limit = sources.shared.settings.max_open_connections;
    let mut connections = JoinSet::new();
    loop {
        tokio::select! {
            biased;
            Some(ended) = connections.join_next() => {
                if let Err(error) = ended {
                    tracing::error!(%error, "a scrape failed");
                }
            }
            accepted = listener.accept(), if limit == 0 || connections.len() < limit => {
                match accepted.and_then(|(stream, _)| descriptors::admit(stream, Remote::Client)) {
                    Ok(stream) => {
                        connections.spawn_local(troupe_runtime::traced(serve(Rc::clone(&sources), stream)));
                    }
                    Err(_) => sleep(ACCEPT_PAUSE).await,
                }
            }
        }
    }
}

async fn serve(sources: Rc<Sources>, stream: TcpStream) {
    server::serve_one(stream, &LIMITS, |request| answer(&sources, request), |why| Some(refusal(why))).await;
}

async fn answer(sources: &Sources, request: Parts) -> Response<String> {
    let is_read = matches!(request.method, Method::GET | Method::HEAD);
    if !is_read || !matches!(request.uri.path(), "/" | "/metrics") {
        return text(StatusCode::NOT_FOUND, "only GET /metrics is served here".into());
    }
    match sources.scrape().await {
        Ok(page) => text(StatusCode::OK, page),
        Err(error) => text(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()),
    }
}

fn refusal(why: NoRequest) -> Response<String> {
    match why {
        NoRequest::Late => text(
            StatusCode::REQUEST_TIMEOUT,
            format!("the request did not arrive within {:?}", LIMITS.request_within),
        ),
        NoRequest::TooLarge => text(
            StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE,
            format!("the URL and headers exceed {} bytes", LIMITS.head_bytes),
        ),
        NoRequest::Incomplete => text(StatusCode::BAD_REQUEST, "not an HTTP request: it ends early".into()),
        NoRequest::Malformed(why) => text(StatusCode::BAD_REQUEST, format!("not an HTTP request: {why}")),
    }
}

fn text(status: StatusCode, body: String) -> Response<String> {
    server::response(status, prometheus::TEXT_FORMAT, body)
}
