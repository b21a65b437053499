//! Serves one request on a connection with hyper, within limits. The metrics port and the console use it.

use std::cell::Cell;
use std::convert::Infallible;
use std::future::{pending, ready};
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use hyper::body::Incoming;
use hyper::header::{CONNECTION, CONTENT_LENGTH, CONTENT_TYPE, HeaderValue};
use hyper::http::request::Parts;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncReadExt, AsyncWrite, join};
use tokio::net::TcpStream;
use tokio::net::tcp::WriteHalf;
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

/// What one client is allowed.
pub struct Limits {
    /// The most bytes in the request line and headers. Hyper needs this to be 8 KiB or more.
    pub head_bytes: usize,
    /// The most headers.
    pub headers: usize,
    /// How long the request may take to arrive.
    pub request_within: Duration,
    /// How long the client may take to read the response.
    pub read_within: Duration,
    /// Whether a client that has read some of the response is given `read_within` again.
    pub waits_for_slow_readers: bool,
}

/// Why a connection brought no request.
pub enum NoRequest {
    /// It did not arrive in time.
    Late,
    /// The client stopped sending before its end.
    Incomplete,
    /// It has more bytes than the limit.
    TooLarge,
    /// It is not HTTP, or has too many headers. The text says which.
    Malformed(String),
}

/// A UTF-8 response that ends its connection.
pub fn response(status: StatusCode, media_type: &str, body: String) -> Response<String> {
    let length = body.len();
    let mut response = Response::new(body);
    *response.status_mut() = status;
    let headers = response.headers_mut();
    if let Ok(content_type) = format!("{media_type}; charset=utf-8").parse() {
        headers.insert(CONTENT_TYPE, content_type);
    }
    headers.insert(CONTENT_LENGTH, length.into());
    headers.insert(CONNECTION, HeaderValue::from_static("close"));
    response
}

/// Sends what `answer` makes of the request, whose body is ignored. If there is no request, it sends what
/// `refuse` gives, if anything.
pub async fn serve_one<F: Future<Output = Response<String>>>(
    mut stream: TcpStream,
    limits: &Limits,
    answer: impl Fn(Parts) -> F,
    refuse: impl FnOnce(NoRequest) -> Option<Response<String>>,
) {
    let Some(refusal) = exchange(&mut stream, limits, answer).await.err().and_then(refuse) else { return };
    // Hyper writes a response only to a request, so it is given a stand-in for the one that failed.
    let stand_in = TokioIo::new(join(&b"GET / HTTP/1.1\r\n\r\n"[..], stream));
    let service = service_fn(|_| ready(Ok::<_, Infallible>(refusal.clone())));
    let _closed_either_way =
        timeout(limits.read_within, builder(limits).serve_connection(stand_in, service)).await;
}

fn builder(limits: &Limits) -> http1::Builder {
    let mut builder = http1::Builder::new();
    builder.keep_alive(false).half_close(true).title_case_headers(true).auto_date_header(false);
    builder.max_buf_size(limits.head_bytes).max_headers(limits.headers).header_read_timeout(None);
    builder
}

async fn exchange<F: Future<Output = Response<String>>>(
    stream: &mut TcpStream,
    limits: &Limits,
    answer: impl Fn(Parts) -> F,
) -> Result<(), NoRequest> {
    let progress = &Progress::default();
    let (reader, socket) = stream.split();
    // Hyper's own limit is approximate, since one read can overshoot it.
    let mut reader = reader.take(limits.head_bytes as u64);
    let service = service_fn(|request: Request<Incoming>| {
        progress.has_request.set(true);
        let response = answer(request.into_parts().0);
        async move {
            let response = response.await;
            progress.answered.notify_one();
            Ok::<_, Infallible>(response)
        }
    });
    let io = TokioIo::new(join(&mut reader, Writer { socket, progress }));
    let ended = tokio::select! {
        biased;
        ended = builder(limits).serve_connection(io, service) => ended,
        () = progress.request_is_late(limits) => return Err(NoRequest::Late),
        () = progress.reader_is_late(limits) => return Ok(()),
    };
    match ended {
        _ if progress.has_request.get() => Ok(()),
        Err(error) if error.is_parse_too_large() && reader.limit() == 0 => Err(NoRequest::TooLarge),
        Err(error) if error.is_parse_too_large() => Err(NoRequest::Malformed("too many headers".into())),
        Err(error) if error.is_parse() => Err(NoRequest::Malformed(error.to_string())),
        _ => Err(NoRequest::Incomplete),
    }
}

/// How far an exchange has come.
#[derive(Default)]
struct Progress {
    has_request: Cell<bool>,
    answered: Notify,
    has_written: Cell<bool>,
}

impl Progress {
    async fn request_is_late(&self, limits: &Limits) {
        sleep(limits.request_within).await;
        if self.has_request.get() {
            pending().await
        }
    }

    async fn reader_is_late(&self, limits: &Limits) {
        self.answered.notified().await;
        sleep(limits.read_within).await;
        while limits.waits_for_slow_readers && self.has_written.take() {
            sleep(limits.read_within).await;
        }
    }
}

/// Discards what hyper writes before it has a request. Its own refusals give no reason, so ours replace them.
struct Writer<'a> {
    socket: WriteHalf<'a>,
    progress: &'a Progress,
}

impl AsyncWrite for Writer<'_> {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        if !self.progress.has_request.get() {
            return Poll::Ready(Ok(bytes.len()));
        }
        let written = std::task::ready!(Pin::new(&mut self.socket).poll_write(cx, bytes));
        self.progress.has_written.set(true);
        Poll::Ready(written)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.progress.has_request.get() {
            Pin::new(&mut self.socket).poll_shutdown(cx)
        } else {
            Poll::Ready(Ok(()))
        }
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncWriteExt;
    use tokio::net::TcpListener;

    use super::*;

    const LIMITS: Limits = Limits {
        head_bytes: 10_000,
        headers: 2,
        request_within: Duration::from_secs(30),
        read_within: Duration::from_millis(200),
        waits_for_slow_readers: true,
    };

    async fn connect(request: &str) -> io::Result<(TcpStream, TcpStream)> {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let mut client = TcpStream::connect(listener.local_addr()?).await?;
        client.write_all(request.as_bytes()).await?;
        client.shutdown().await?;
        Ok((client, listener.accept().await?.0))
    }

    async fn ask(request: &str) -> String {
        let (mut client, stream) = connect(request).await.expect("a connection");
        let refuse = |why| {
            let why = match why {
                NoRequest::Late => "late".into(),
                NoRequest::Incomplete => "incomplete".into(),
                NoRequest::TooLarge => "too large".into(),
                NoRequest::Malformed(why) => why,
            };
            Some(response(StatusCode::BAD_REQUEST, "text/plain", why))
        };
        let answer = |_| ready(response(StatusCode::OK, "text/plain", "page".into()));
        serve_one(stream, &LIMITS, answer, refuse).await;
        let mut text = String::new();
        client.read_to_string(&mut text).await.expect("an answer");
        text
    }

    #[tokio::test]
    async fn get_and_head_have_the_same_headers() {
        let head = "HTTP/1.1 200 OK\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Length: 4\r\n\
                    Connection: close\r\n\r\n";
        assert_eq!(ask("HEAD / HTTP/1.1\r\n\r\n").await, head);
        assert_eq!(ask(&"GET / HTTP/1.1\r\n\r\n".repeat(2)).await, format!("{head}page"));
    }

    #[tokio::test]
    async fn the_limits_are_exact_and_each_refusal_gives_its_reason() {
        let long = format!("GET /{} HTTP/1.1\r\n\r\n", "a".repeat(LIMITS.head_bytes - 18));
        let headers = |count| format!("GET / HTTP/1.1\r\n{}\r\n", "A: b\r\n".repeat(count));
        for (request, body) in [
            (long.clone(), "page"),
            (long.replace("GET /", "GET /a")[..LIMITS.head_bytes].into(), "too large"),
            (headers(2), "page"),
            (headers(3), "too many headers"),
            ("GET /".into(), "incomplete"),
            (String::new(), "incomplete"),
        ] {
            let answer = ask(&request).await;
            assert_eq!(answer.split_once("\r\n\r\n").map(|(_, body)| body), Some(body), "{answer}");
        }
    }

    #[tokio::test]
    async fn a_client_that_does_not_read_is_dropped() {
        let (_client, stream) = connect("GET / HTTP/1.1\r\n\r\n").await.expect("a connection");
        let answer = |_| ready(response(StatusCode::OK, "text/plain", "a".repeat(64 << 20)));
        timeout(Duration::from_secs(20), serve_one(stream, &LIMITS, answer, |_| None)).await.expect("an end");
    }
}
