//! HTTP/1 framing, with a limit and a deadline on every step.
//!
//! CometBFT's clients put raw `"`, `<` and `>` in query strings, and whole transactions too. Servers
//! built on the `http` crate refuse those characters, and any target over 64 KiB.

use std::borrow::Cow;
use std::io::{self, Write};
use std::time::{Duration, SystemTime};

use bytes::{Buf, Bytes, BytesMut};
use httparse::Status;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::timeout;

use crate::listeners::Stream;
use crate::settings::Settings;

/// How long a client may take over one step: to begin a request, to finish it, or to read an answer.
pub(crate) const PATIENCE: Duration = Duration::from_secs(10);
/// How long the rest of a refused request is read, as closing on unread bytes would lose the answer.
const LINGER: Duration = Duration::from_secs(2);
const MAX_HEADERS: usize = 128;
const MAX_CHUNK_LINE_BYTES: usize = 4096;
const READ_BYTES: usize = 16 << 10;
/// A body up to this size is copied behind its head, to save a write.
const JOINED_BYTES: usize = 64 << 10;

/// [`PATIENCE`], and about a second for each megabyte.
pub(crate) fn time_to_read(bytes: usize) -> Duration {
    PATIENCE + Duration::from_micros(bytes as u64)
}

pub(crate) struct Request {
    pub(crate) method: String,
    target: String,
    is_http_1_0: bool,
    headers: Vec<(String, String)>,
    pub(crate) body: Bytes,
}

/// The path without `.`, `..` and repeated slashes. Go's server redirects to that one.
fn clean(path: &str) -> Cow<'_, str> {
    if !path.starts_with('/') || !(path.contains("//") || path.contains("/.")) {
        return path.into();
    }
    let mut kept = Vec::new();
    for segment in path.split('/').filter(|segment| !["", "."].contains(segment)) {
        if segment == ".." {
            kept.pop();
        } else {
            kept.push(segment);
        }
    }
    kept.extend(path.ends_with('/').then_some(""));
    format!("/{}", kept.join("/")).into()
}

impl Request {
    pub(crate) fn path_and_query(&self) -> (Cow<'_, str>, &str) {
        let (path, query) = self.target.split_once('?').unwrap_or((&self.target, ""));
        let path = match path.split_once("://") {
            Some((_, rest)) if !path.starts_with('/') => rest.find('/').map_or("/", |at| &rest[at..]),
            _ => path,
        };
        (clean(path), query)
    }

    fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        self.headers.iter().filter(move |(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| &**value)
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.values(name).next()
    }

    /// The items of a header that is a list.
    pub(crate) fn items(&self, name: &str) -> impl Iterator<Item = &str> {
        self.values(name).flat_map(|value| value.split(',')).map(str::trim).filter(|item| !item.is_empty())
    }

    pub(crate) fn lists(&self, name: &str, item: &str) -> bool {
        self.items(name).any(|listed| listed.eq_ignore_ascii_case(item))
    }

    pub(crate) fn keeps_alive(&self) -> bool {
        if self.is_http_1_0 {
            self.lists("connection", "keep-alive")
        } else {
            !self.lists("connection", "close")
        }
    }
}

pub(crate) struct Response {
    status: &'static str,
    pub(crate) headers: Vec<(&'static str, String)>,
    body: Bytes,
}

impl Response {
    pub(crate) fn empty(status: &'static str) -> Self {
        Self { status, headers: Vec::new(), body: Bytes::new() }
    }

    pub(crate) fn new(status: &'static str, content_type: &str, body: impl Into<Bytes>) -> Self {
        Self { status, headers: vec![("Content-Type", content_type.into())], body: body.into() }
    }

    pub(crate) fn text(status: &'static str, text: &str) -> Self {
        Self::new(status, "text/plain; charset=utf-8", format!("{text}\n"))
    }

    pub(crate) fn json(status: &'static str, body: impl Into<Bytes>) -> Self {
        Self::new(status, "application/json", body)
    }
}

/// Why no request came.
pub(crate) enum Unread {
    Gone,
    TimedOut,
    Malformed(String),
    HeadTooLarge,
    BodyTooLarge,
}

fn malformed(why: impl ToString) -> Unread {
    Unread::Malformed(why.to_string())
}

/// A connection, and what has been read from it but not yet used.
pub(crate) struct Wire {
    pub(crate) stream: Box<dyn Stream>,
    pub(crate) buffer: BytesMut,
}

impl Wire {
    pub(crate) fn new(stream: Box<dyn Stream>) -> Self {
        Self { stream, buffer: BytesMut::new() }
    }

    pub(crate) async fn read_request(&mut self, settings: &Settings) -> Result<Request, Unread> {
        if self.buffer.is_empty() {
            timeout(PATIENCE, self.fill()).await.map_err(|_| Unread::Gone)??;
        }
        let reading = async {
            let mut request = self.read_head(settings.max_header_bytes).await?;
            request.body = self.read_body(&request, settings.max_body_bytes).await?;
            Ok(request)
        };
        timeout(PATIENCE, reading).await.map_err(|_| Unread::TimedOut)?
    }

    async fn fill(&mut self) -> Result<(), Unread> {
        if self.buffer.capacity() == self.buffer.len() {
            self.buffer.reserve(READ_BYTES);
        }
        match self.stream.read_buf(&mut self.buffer).await {
            Ok(1..) => Ok(()),
            _ => Err(Unread::Gone),
        }
    }

    /// Waits until the client has closed its side. What it sends meanwhile is kept, up to a limit.
    pub(crate) async fn gone(&mut self) {
        while self.buffer.len() < JOINED_BYTES {
            if self.fill().await.is_err() {
                return;
            }
        }
        std::future::pending().await
    }

    async fn fill_to(&mut self, length: usize) -> Result<(), Unread> {
        while self.buffer.len() < length {
            self.buffer.reserve((length - self.buffer.len()).min(1 << 20));
            self.fill().await?;
        }
        Ok(())
    }

    async fn read_head(&mut self, limit: usize) -> Result<Request, Unread> {
        let mut searched = 0;
        loop {
            // Parsing again only at a blank line keeps a head that comes byte by byte cheap.
            let ends_line = |three: &[u8]| matches!(three, [b'\n', b'\r', b'\n'] | [_, b'\n', b'\n']);
            if (searched == 0 || self.buffer[searched..].windows(3).any(ends_line))
                && let Some((request, length)) = parse_head(&self.buffer)?
            {
                self.buffer.advance(length);
                return if length > limit { Err(Unread::HeadTooLarge) } else { Ok(request) };
            }
            if self.buffer.len() > limit {
                return Err(Unread::HeadTooLarge);
            }
            let blank = self.buffer.iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
            self.buffer.advance(blank);
            searched = self.buffer.len().saturating_sub(2);
            self.fill().await?;
        }
    }

    async fn read_body(&mut self, request: &Request, limit: usize) -> Result<Bytes, Unread> {
        let lengths: Vec<&str> = request.values("content-length").collect();
        let codings: Vec<&str> = request.values("transfer-encoding").collect();
        // Anything that a proxy in front might frame differently is refused.
        let length = match (&lengths[..], &codings[..]) {
            ([], []) => return Ok(Bytes::new()),
            ([], [coding]) if coding.eq_ignore_ascii_case("chunked") && !request.is_http_1_0 => None,
            ([digits], []) if !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()) => {
                Some(digits.parse().ok().filter(|length| *length <= limit).ok_or(Unread::BodyTooLarge)?)
            }
            _ => return Err(malformed("send one Content-Length, or Transfer-Encoding: chunked")),
        };
        if !request.is_http_1_0 && request.lists("expect", "100-continue") {
            self.write(&[b"HTTP/1.1 100 Continue\r\n\r\n"]).await.map_err(|_| Unread::Gone)?;
        }
        let Some(length) = length else { return self.read_chunks(limit).await };
        self.fill_to(length).await?;
        Ok(self.buffer.split_to(length).freeze())
    }

    async fn read_chunks(&mut self, limit: usize) -> Result<Bytes, Unread> {
        let mut body = Vec::new();
        loop {
            let line = self.read_line().await?;
            let size = match httparse::parse_chunk_size(&line) {
                Ok(Status::Complete((_, size))) if line[0].is_ascii_hexdigit() => size,
                _ => return Err(malformed("a chunk has no valid size")),
            };
            if size == 0 {
                while self.read_line().await?.len() > 2 {}
                return Ok(body.into());
            }
            let size = usize::try_from(size).ok().filter(|size| *size <= limit - body.len());
            let size = size.ok_or(Unread::BodyTooLarge)?;
            self.fill_to(size).await?;
            body.extend_from_slice(&self.buffer.split_to(size));
            if self.read_line().await?.len() > 2 {
                return Err(malformed("a chunk is longer than its size"));
            }
        }
    }

    async fn read_line(&mut self) -> Result<BytesMut, Unread> {
        loop {
            match self.buffer.iter().take(MAX_CHUNK_LINE_BYTES).position(|byte| *byte == b'\n') {
                Some(end) if self.buffer[..end].ends_with(b"\r") => return Ok(self.buffer.split_to(end + 1)),
                None if self.buffer.len() < MAX_CHUNK_LINE_BYTES => self.fill().await?,
                _ => return Err(malformed("a line between chunks does not end in CRLF")),
            }
        }
    }

    /// Answers `request`, or refuses one that could not be read.
    pub(crate) async fn respond(&mut self, request: Option<&Request>, response: Response) -> io::Result<()> {
        let Response { status, headers, mut body } = response;
        let mut head = Vec::with_capacity(256 + body.len().min(JOINED_BYTES));
        let now = SystemTime::now().max(SystemTime::UNIX_EPOCH);
        let seconds = now.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs();
        let date = httpdate::HttpDate::from(now);
        write!(head, "HTTP/1.1 {status}\r\nDate: {date}\r\nX-Server-Time: {seconds}\r\n")?;
        for (name, value) in headers {
            write!(head, "{name}: {value}\r\n")?;
        }
        if !status.starts_with("101") && !status.starts_with("204") {
            write!(head, "Content-Length: {}\r\n", body.len())?;
        }
        head.extend_from_slice(match request.filter(|request| request.keeps_alive()) {
            Some(request) if request.is_http_1_0 => b"Connection: keep-alive\r\n\r\n",
            Some(_) => b"\r\n",
            None => b"Connection: close\r\n\r\n",
        });
        if request.is_some_and(|request| request.method == "HEAD") {
            body.clear();
        } else if body.len() <= JOINED_BYTES {
            head.extend_from_slice(&std::mem::take(&mut body));
        }
        self.write(&[&head, &body]).await
    }

    async fn write(&mut self, parts: &[&[u8]]) -> io::Result<()> {
        let writing = async {
            for part in parts {
                self.stream.write_all(part).await?;
            }
            self.stream.flush().await
        };
        timeout(time_to_read(parts.iter().map(|part| part.len()).sum()), writing).await?
    }

    pub(crate) async fn close(mut self) {
        let draining = async {
            self.stream.shutdown().await?;
            tokio::io::copy(&mut self.stream, &mut tokio::io::sink()).await
        };
        let _closed_either_way = timeout(LINGER, draining).await;
    }
}

fn parse_head(bytes: &[u8]) -> Result<Option<(Request, usize)>, Unread> {
    let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
    let mut head = httparse::Request::new(&mut headers);
    let Status::Complete(length) = head.parse(bytes).map_err(malformed)? else { return Ok(None) };
    let own = |header: &httparse::Header<'_>| {
        (header.name.to_owned(), String::from_utf8_lossy(header.value).into_owned())
    };
    let request = Request {
        method: head.method.unwrap_or_default().into(),
        target: head.path.unwrap_or_default().into(),
        is_http_1_0: head.version == Some(0),
        headers: head.headers.iter().map(own).collect(),
        body: Bytes::new(),
    };
    Ok(Some((request, length)))
}
