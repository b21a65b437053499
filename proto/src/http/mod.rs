//! The HTTP client of the node and its commands, and a [`server`] for small pages.

pub mod server;
#[cfg(test)]
mod tests;

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use bytes::Bytes;
use reqwest::header::CONTENT_TYPE;
use reqwest::redirect::{Action, Attempt, Policy};
use reqwest::{RequestBuilder, Response, StatusCode, Url};

use crate::tls;

const USER_AGENT: &str = concat!("troupe/", env!("CARGO_PKG_VERSION"));
const MAX_REDIRECTS: usize = 10;

/// Where a server is. It is shown without its user, password and query, any of which may be secret.
#[derive(Clone, PartialEq, Eq)]
pub struct Endpoint {
    url: Url,
    socket: Option<PathBuf>,
}

impl FromStr for Endpoint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let fix = "use HOST:PORT, http://HOST:PORT, https://HOST:PORT or unix://PATH";
        let (url, socket) = match text.split_once("://").unwrap_or(("http", text)) {
            ("unix", path) if !path.is_empty() => ("http://localhost".to_owned(), Some(path.into())),
            // The parser of URLs would take the start of such a path for the host.
            (_, rest) if rest.starts_with('/') => return Err(fix.into()),
            ("http" | "tcp", rest) => (format!("http://{rest}"), None),
            ("https", _) => (text.to_owned(), None),
            _ => return Err(fix.into()),
        };
        Ok(Self { url: url.parse().map_err(|why| format!("{fix} ({why})"))?, socket })
    }
}

impl Endpoint {
    /// The same, with `path` if it names none.
    pub fn with_default_path(mut self, path: &str) -> Self {
        if self.url.path() == "/" {
            self.url.set_path(path);
        }
        self
    }

    fn below(&self, route: &str) -> Url {
        let mut url = self.url.clone();
        url.set_path(&format!("{}/{route}", self.url.path().trim_end_matches('/')));
        url
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.socket, self.url.origin().ascii_serialization(), self.url.path()) {
            (Some(path), ..) => write!(f, "unix://{}", path.display()),
            (None, origin, "/") => f.write_str(&origin),
            (None, origin, path) => write!(f, "{origin}{path}"),
        }
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// How long a whole exchange may take, and how many bytes its answer may have.
pub type Limits = (Duration, usize);

/// The connections to one server.
#[derive(Clone)]
pub struct Client {
    endpoint: Endpoint,
    pool: reqwest::Client,
}

impl Client {
    /// Connects only once it is used.
    pub fn new(endpoint: Endpoint) -> Result<Self, String> {
        let roots = tls::system_roots();
        if roots.is_empty() && endpoint.url.scheme() == "https" {
            return Err(tls::NO_ROOTS.into());
        }
        let mut builder = reqwest::Client::builder()
            .use_preconfigured_tls(tls::client()?.with_root_certificates(roots).with_no_client_auth())
            .user_agent(USER_AGENT)
            .http1_title_case_headers()
            .redirect(Policy::custom(redirect))
            .referer(false)
            .no_proxy();
        if let Some(path) = &endpoint.socket {
            builder = builder.unix_socket(path.as_path());
        }
        Ok(Self { endpoint, pool: builder.build().map_err(explain)? })
    }

    /// Where it connects.
    pub fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// Posts JSON to the endpoint's own path.
    pub async fn post(&self, json: Bytes, limits: Limits) -> Result<(StatusCode, Bytes), String> {
        let request = self.pool.post(self.endpoint.url.clone());
        exchange(request.header(CONTENT_TYPE, "application/json").body(json), limits).await
    }

    /// Gets a route below the endpoint's path.
    pub async fn get(&self, route: &str, limits: Limits) -> Result<(StatusCode, Bytes), String> {
        exchange(self.pool.get(self.endpoint.below(route)), limits).await
    }

    /// Asks for a WebSocket at a route below the endpoint's path, and gives the answer that agrees.
    pub async fn websocket(&self, route: &str, key: &str) -> Result<Response, String> {
        let request = self.pool.get(self.endpoint.below(route));
        let request = request.header("Connection", "Upgrade").header("Upgrade", "websocket");
        let request = request.header("Sec-WebSocket-Version", "13").header("Sec-WebSocket-Key", key);
        let response = request.send().await.map_err(explain)?;
        match response.status() {
            StatusCode::SWITCHING_PROTOCOLS => Ok(response),
            status => Err(format!("it answered HTTP {status} to the request for a WebSocket")),
        }
    }
}

fn redirect(attempt: Attempt<'_>) -> Action {
    if attempt.previous().len() > MAX_REDIRECTS {
        attempt.error(format!("over {MAX_REDIRECTS} redirects"))
    } else if attempt.url().scheme() != "https"
        && attempt.previous().iter().any(|url| url.scheme() == "https")
    {
        attempt.error("it leads from https to plain http")
    } else {
        attempt.follow()
    }
}

async fn exchange(
    request: RequestBuilder,
    (deadline, max_bytes): Limits,
) -> Result<(StatusCode, Bytes), String> {
    let exchange = async {
        let mut response = request.send().await.map_err(explain)?;
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(explain)? {
            if body.len() + chunk.len() > max_bytes {
                return Err(format!("its answer is over the limit of {max_bytes} bytes"));
            }
            body.extend_from_slice(&chunk);
        }
        Ok((response.status(), body.into()))
    };
    let late = |_| Err(format!("it did not answer within {deadline:?}"));
    tokio::time::timeout(deadline, exchange).await.unwrap_or_else(late)
}

/// The error with its causes, which hold the reason.
fn explain(error: reqwest::Error) -> String {
    let error: &dyn std::error::Error = &error.without_url();
    let causes = std::iter::successors(Some(error), |error| error.source());
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
