//! Just enough HTTP for a scraper: one request to a connection.

use std::io;
use std::rc::Rc;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use troupe_os::descriptors::{self, Remote};

use crate::scrape::Sources;

const MAX_HEAD_BYTES: usize = 16 * 1024;
const MAX_HEADERS: usize = 100;
/// Short, since a silent client holds one of few places.
const REQUEST_WITHIN: Duration = Duration::from_secs(2);
const READ_WITHIN: Duration = Duration::from_secs(10);
/// A failed accept mostly means that the process is out of descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

type Refusal = (&'static str, String);

/// Serves for ever. Dropping the future ends its connections.
pub(crate) async fn accept_all(sources: Rc<Sources>, listener: TcpListener) {
    let (mut connections, limit) = (JoinSet::new(), sources.shared.settings.max_open_connections);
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

/// Tells whether the request wants a body.
async fn read_request(stream: &mut TcpStream) -> Result<bool, Refusal> {
    let bad = |why: &dyn std::fmt::Display| ("400 Bad Request", format!("not an HTTP request: {why}"));
    let (mut head, mut length) = (vec![0; MAX_HEAD_BYTES], 0);
    while length < MAX_HEAD_BYTES {
        match stream.read(&mut head[length..]).await.map_err(|error| bad(&error))? {
            0 => return Err(bad(&"it ends early")),
            count => length += count,
        }
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        if request.parse(&head[..length]).map_err(|error| bad(&error))?.is_complete() {
            return match (request.method, request.path.and_then(|target| target.split('?').next())) {
                (Some(method @ ("GET" | "HEAD")), Some("/" | "/metrics")) => Ok(method == "GET"),
                _ => Err(("404 Not Found", "only GET /metrics is served here".into())),
            };
        }
    }
    Err(("431 Request Header Fields Too Large", format!("the URL and headers exceed {MAX_HEAD_BYTES} bytes")))
}

async fn serve(sources: Rc<Sources>, mut stream: TcpStream) -> io::Result<()> {
    let late =
        |_| Err(("408 Request Timeout", format!("the request did not arrive within {REQUEST_WITHIN:?}")));
    let request = timeout(REQUEST_WITHIN, read_request(&mut stream)).await.unwrap_or_else(late);
    let (status, body) = match &request {
        Ok(_) => match sources.scrape().await {
            Ok(text) => ("200 OK", text),
            Err(error) => ("500 Internal Server Error", error.to_string()),
        },
        Err(refusal) => refusal.clone(),
    };
    let response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {}; charset=utf-8\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{}",
        prometheus::TEXT_FORMAT,
        body.len(),
        if request == Ok(false) { "" } else { &body },
    );
    timeout(READ_WITHIN, stream.write_all(response.as_bytes())).await??;
    stream.shutdown().await
}
