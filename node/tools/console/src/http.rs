//! The console's HTTP server, which only its own page on loopback may use.

use std::future::ready;
use std::io;
use std::net::{IpAddr, TcpListener, TcpStream};
use std::time::Duration;

use hyper::header::HeaderValue;
use hyper::http::request::Parts;
use hyper::{Method, StatusCode};
use tokio::runtime::Runtime;
use troupe_proto::http::server::{self, Limits, NoRequest};

const MAX_CLIENTS: usize = 16;
const LIMITS: Limits = Limits {
    head_bytes: 64 * 1024,
    headers: 64,
    request_within: Duration::from_secs(5),
    read_within: Duration::from_secs(5),
    // A large trace may have to cross a slow tunnel.
    waits_for_slow_readers: true,
};
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const SECURITY_HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
         base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "no-referrer"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

/// A response that has the security headers.
pub(super) struct Response(hyper::Response<String>);

impl Response {
    pub(super) fn ok(media_type: &str, body: String) -> Self {
        Self::new(StatusCode::OK, media_type, body)
    }

    pub(super) fn refusal(status: StatusCode, why: &str) -> Self {
        Self::new(status, "text/plain", why.into())
    }

    fn new(status: StatusCode, media_type: &str, body: String) -> Self {
        let mut response = server::response(status, media_type, body);
        for (name, value) in SECURITY_HEADERS {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        Self(response)
    }
}

/// Answers each GET with what `route` makes of its target, until the process ends. Each client has a thread,
/// because `route` blocks while it asks the nodes.
pub(super) fn serve(runtime: &Runtime, listener: &TcpListener, route: impl Fn(&str) -> Response + Sync) {
    std::thread::scope(|scope| {
        for _ in 0..MAX_CLIENTS {
            scope.spawn(|| {
                for accepted in listener.incoming() {
                    match accepted {
                        Ok(stream) => drop(runtime.block_on(exchange(stream, &route))),
                        Err(_) => std::thread::sleep(ACCEPT_PAUSE),
                    }
                }
            });
        }
    });
}

async fn exchange(stream: TcpStream, route: impl Fn(&str) -> Response) -> io::Result<()> {
    stream.set_nonblocking(true)?;
    let answer = |request: Parts| {
        let routed = || tokio::task::block_in_place(|| route(&request.uri.to_string()));
        ready(refusal(&request).unwrap_or_else(routed).0)
    };
    let refuse = |why| match why {
        NoRequest::Late | NoRequest::Incomplete => None,
        NoRequest::TooLarge => {
            let why = "the request is over 64 KiB: look a long transaction up by its hash";
            Some(Response::refusal(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, why).0)
        }
        NoRequest::Malformed(why) => Some(Response::refusal(StatusCode::BAD_REQUEST, &why).0),
    };
    server::serve_one(tokio::net::TcpStream::from_std(stream)?, &LIMITS, answer, refuse).await;
    Ok(())
}

fn refusal(request: &Parts) -> Option<Response> {
    let header = |name: &str| request.headers.get(name)?.to_str().ok();
    let is_front_page = request.uri.path() == "/" && request.uri.query().is_none();
    // Another site could point its own name at loopback, or make the browser send requests here.
    if !header("host").is_some_and(is_loopback) {
        Some(Response::refusal(
            StatusCode::FORBIDDEN,
            "open the console as localhost or by a loopback address",
        ))
    } else if !is_front_page && matches!(header("sec-fetch-site"), Some("cross-site" | "same-site")) {
        Some(Response::refusal(StatusCode::FORBIDDEN, "only the console's own page may ask this"))
    } else if request.method != Method::GET {
        Some(Response::refusal(StatusCode::METHOD_NOT_ALLOWED, "the console is read-only: use GET"))
    } else {
        None
    }
}

/// Any port will do, since a tunnel may have its own.
fn is_loopback(host: &str) -> bool {
    let name =
        host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name);
    name.eq_ignore_ascii_case("localhost")
        || name.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}
