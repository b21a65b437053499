//! Accepts connections, and sends each HTTP request to the part that answers it.

use std::fmt::Write;
use std::rc::Rc;
use std::time::Duration;

use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;

use crate::call::{self, Call};
use crate::error::Error;
use crate::http::{PATIENCE, Request, Response, Unread, Wire};
use crate::jsonrpc::{self, Answers};
use crate::listeners::{Acceptor, Stream};
use crate::order::{Id, Order};
use crate::server::Server;
use crate::settings::Settings;
use crate::{added, cors, ready, websocket};

const OK: &str = "200 OK";
const BAD_REQUEST: &str = "400 Bad Request";
const NOT_FOUND: &str = "404 Not Found";
const FAILED: &str = "500 Internal Server Error";
/// The pause after a failed accept, which mostly means that the process is out of descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Serves one address for ever. Dropping the future ends its connections.
pub(crate) async fn accept_all(server: Rc<Server>, acceptor: Acceptor) {
    let mut connections = JoinSet::new();
    let limit = server.settings.max_open_connections;
    let mut is_failing = false;
    loop {
        tokio::select! {
            biased;
            Some(ended) = connections.join_next() => {
                if let Err(error) = ended {
                    tracing::error!(%error, "an RPC connection failed");
                }
            }
            accepted = acceptor.accept(), if limit == 0 || connections.len() < limit => match accepted {
                Ok(stream) => {
                    is_failing = false;
                    let serving = serve(Rc::clone(&server), stream, acceptor.tls.clone());
                    connections.spawn_local(troupe_runtime::traced(serving));
                }
                Err(error) => {
                    if !std::mem::replace(&mut is_failing, true) {
                        let fix = "raise the limit on open files, or lower rpc.max_open_connections";
                        tracing::warn!(%error, "cannot accept RPC clients: {fix}");
                    }
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                }
            },
        }
    }
}

async fn serve(server: Rc<Server>, mut stream: Box<dyn Stream>, tls: Option<TlsAcceptor>) {
    if let Some(tls) = tls {
        let Ok(Ok(secured)) = tokio::time::timeout(PATIENCE, tls.accept(stream)).await else { return };
        stream = Box::new(secured);
    }
    let mut wire = Wire::new(stream);
    loop {
        let request = match wire.read_request(&server.settings).await {
            Ok(request) => request,
            Err(unread) => {
                let Some(refusal) = refusal(unread, &server.settings) else { return };
                let _closing_anyway = wire.respond(None, refusal).await;
                return wire.close().await;
            }
        };
        if websocket::is_wanted(&request) {
            return websocket::serve(server, wire, request).await;
        }
        let mut response = if cors::is_preflight(&server.settings, &request) {
            Response::empty("204 No Content")
        } else {
            let Some(response) = answer(&server, &request, &mut wire).await else { return };
            response
        };
        cors::allow(&server.settings, &request, &mut response);
        if wire.respond(Some(&request), response).await.is_err() {
            return;
        }
        if !request.keeps_alive() {
            return wire.close().await;
        }
    }
}

fn refusal(unread: Unread, settings: &Settings) -> Option<Response> {
    Some(match unread {
        Unread::Gone => return None,
        Unread::TimedOut => {
            Response::text("408 Request Timeout", &format!("the request did not arrive within {PATIENCE:?}"))
        }
        Unread::Malformed(why) => Response::text(BAD_REQUEST, &format!("{BAD_REQUEST}: {why}")),
        Unread::HeadTooLarge => Response::text(
            "431 Request Header Fields Too Large",
            &format!("the URL and headers exceed rpc.max_header_bytes ({})", settings.max_header_bytes),
        ),
        Unread::BodyTooLarge => {
            let why = "error reading request body: http: request body too large";
            Response::json(BAD_REQUEST, jsonrpc::failure(Id::None, &Error::InvalidRequest(why.into())))
        }
    })
}

/// The response, or `None` if the client has left.
async fn answer(server: &Server, request: &Request, wire: &mut Wire) -> Option<Response> {
    let (path, query) = request.path_and_query();
    if path == "/" {
        return if request.body.is_empty() {
            Some(index(server, request))
        } else {
            post(server, request, wire).await
        };
    }
    if path == websocket::PATH {
        return Some(Response::text(BAD_REQUEST, "Bad Request"));
    }
    let name = path.strip_prefix('/').unwrap_or_default();
    if name == ready::NAME {
        return Some(server.readiness.respond(&server.roles, &server.settings).await);
    }
    let is_form = request
        .header("content-type")
        .is_some_and(|kind| kind.starts_with("application/x-www-form-urlencoded"));
    let form: &[u8] = if is_form { &request.body } else { &[] };
    let (route, call) = match (call::route(name, &server.settings), server.settings.added_route(name)) {
        (Some(route), _) if route.needs_websocket() => {
            return Some(Response::json(NOT_FOUND, jsonrpc::failure(Id::OF_URI, &Error::MethodNotFound)));
        }
        (Some(route), _) => (route.name, Call::from_uri(route, query, form)),
        (None, Some(route)) => {
            (route.name, Ok(Call::Added(route.clone(), added::params_of_uri(query, form))))
        }
        (None, None) => return Some(Response::text(NOT_FOUND, "404 page not found")),
    };
    let order = Order { id: Id::OF_URI, call, route, size: query.len() + form.len() };
    let answers = Answers::new(server).run_until(vec![order], wire.gone()).await?;
    Some(respond(if answers.has_failure() { FAILED } else { OK }, answers))
}

async fn post(server: &Server, request: &Request, wire: &mut Wire) -> Option<Response> {
    Some(match jsonrpc::parse_body(&request.body, &server.settings) {
        Ok(calls) if calls.is_empty() => Response::empty(OK),
        Ok(calls) => respond(OK, Answers::new(server).run_until(calls, wire.gone()).await?),
        Err(error) => {
            let status = if matches!(error, Error::Parse(_)) { FAILED } else { OK };
            Response::json(status, jsonrpc::failure(Id::None, &error))
        }
    })
}

fn respond(status: &'static str, answers: Answers<'_>) -> Response {
    let is_permanent = answers.is_permanent();
    let mut response = Response::json(status, answers.finish());
    if is_permanent {
        response.headers.push(("Cache-Control", "public, max-age=86400".into()));
    }
    response
}

/// The page of links that a browser gets.
fn index(server: &Server, request: &Request) -> Response {
    let is_plain = |host: &&str| {
        host.len() <= 260 && host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_:[]".contains(c))
    };
    let base = request.header("host").filter(is_plain).map(|host| format!("//{host}")).unwrap_or_default();
    let mut page = String::from("<html><body>");
    for (title, has_args) in [("Available endpoints", false), ("Endpoints that require arguments", true)] {
        let _ = write!(page, "<br>{title}:<br>");
        for route in call::routes(&server.settings).filter(|route| route.params.is_empty() != has_args) {
            let args: Vec<String> = route.params.iter().map(|name| format!("{name}=_")).collect();
            let link = format!("{base}/{}{}{}", route.name, if has_args { "?" } else { "" }, args.join("&"));
            let _ = write!(page, "<a href=\"{link}\">{link}</a></br>");
        }
    }
    if !server.settings.added_routes.is_empty() {
        page += "<br>Added endpoints:<br>";
    }
    for name in server.settings.added_routes.iter().map(|route| route.name) {
        let _ = write!(page, "<a href=\"{base}/{name}\">{base}/{name}</a></br>");
    }
    Response::new(OK, "text/html", page + "</body></html>")
}
