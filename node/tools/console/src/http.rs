//! Just enough HTTP for a read-only page on loopback.

use std::io::{self, Read, Write};
use std::net::{IpAddr, TcpListener, TcpStream};
use std::time::{Duration, Instant};

const MAX_CLIENTS: usize = 16;
const MAX_REQUEST_BYTES: usize = 64 * 1024;
const MAX_HEADERS: usize = 64;
const CLIENT_DEADLINE: Duration = Duration::from_secs(5);
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const GUARDS: &str = "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'\r\nX-Content-Type-Options: nosniff\r\nReferrer-Policy: no-referrer\r\n\
    Cross-Origin-Resource-Policy: same-origin\r\nCache-Control: no-store\r\nConnection: close\r\n";

pub(super) struct Response {
    status: &'static str,
    media_type: &'static str,
    body: String,
}

impl Response {
    pub(super) fn ok(media_type: &'static str, body: String) -> Self {
        Self { status: "200 OK", media_type, body }
    }

    pub(super) fn refusal(status: &'static str, why: impl ToString) -> Self {
        Self { status, media_type: "text/plain", body: why.to_string() }
    }
}

/// Answers each GET with what `route` makes of its target, until the process ends.
pub(super) fn serve(listener: &TcpListener, route: impl Fn(&str) -> Response + Sync) {
    std::thread::scope(|scope| {
        for _ in 0..MAX_CLIENTS {
            scope.spawn(|| {
                for accepted in listener.incoming() {
                    match accepted {
                        Ok(stream) => drop(exchange(stream, &route)),
                        Err(_) => std::thread::sleep(ACCEPT_PAUSE),
                    }
                }
            });
        }
    });
}

fn exchange(mut stream: TcpStream, route: impl Fn(&str) -> Response) -> io::Result<()> {
    let (start, mut buffer, mut filled) = (Instant::now(), vec![0; MAX_REQUEST_BYTES], 0);
    let Response { status, media_type, body } = loop {
        // A timeout of zero is refused, which ends the exchange.
        stream.set_read_timeout(Some(CLIENT_DEADLINE.saturating_sub(start.elapsed())))?;
        match stream.read(&mut buffer[filled..])? {
            0 => return Ok(()),
            count => filled += count,
        }
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        match request.parse(&buffer[..filled]) {
            Ok(httparse::Status::Complete(_)) => {
                break refusal(&request).unwrap_or_else(|| route(request.path.unwrap_or_default()));
            }
            Ok(_) if filled < MAX_REQUEST_BYTES => {}
            Ok(_) => {
                let why = "the request is over 64 KiB: look a long transaction up by its hash";
                break Response::refusal("431 Request Header Fields Too Large", why);
            }
            Err(error) => break Response::refusal("400 Bad Request", error),
        }
    };
    stream.set_write_timeout(Some(CLIENT_DEADLINE))?;
    let head = format!("Content-Type: {media_type}; charset=utf-8\r\nContent-Length: {}", body.len());
    stream.write_all(format!("HTTP/1.1 {status}\r\n{head}\r\n{GUARDS}\r\n{body}").as_bytes())
}

fn refusal(request: &httparse::Request<'_, '_>) -> Option<Response> {
    let header = |name: &str| {
        let found = request.headers.iter().find(|header| header.name.eq_ignore_ascii_case(name))?;
        std::str::from_utf8(found.value).ok()
    };
    // Another site can point its own name at loopback, or have the browser ask blindly.
    if !header("host").is_some_and(is_loopback) {
        Some(Response::refusal("403 Forbidden", "open the console as localhost or by a loopback address"))
    } else if request.path != Some("/")
        && matches!(header("sec-fetch-site"), Some("cross-site" | "same-site"))
    {
        Some(Response::refusal("403 Forbidden", "only the console's own page may ask this"))
    } else if request.method != Some("GET") {
        Some(Response::refusal("405 Method Not Allowed", "the console is read-only: use GET"))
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
