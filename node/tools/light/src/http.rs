//! The proxy's server: CometBFT's routes by GET and by JSON-RPC.

use std::convert::Infallible;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::Incoming;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::routes::{self, Failure, Outcome};
use super::verifier::Verifier;
use super::{arguments, websocket};
use troupe_terminal::Error;

pub(super) const MAX_BODY_BYTES: usize = 1_000_000;
const MAX_BATCH: usize = 10;
/// The limit on concurrent calls, each of which may hold an answer the size of a block.
const CALLS_AT_ONCE: usize = 32;
const READ_WITHIN: Duration = Duration::from_secs(10);
const ANSWER_WITHIN: Duration = Duration::from_secs(120);
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

pub(super) struct Proxy {
    pub(super) verifier: Rc<Verifier>,
    turns: Semaphore,
}

pub(super) async fn serve(verifier: Rc<Verifier>, laddr: &str, max_connections: usize) -> Result<(), Error> {
    let busy = |why| {
        Error::new(format!("cannot listen on {laddr}: {why}. Give a free tcp://HOST:PORT with --laddr"))
    };
    let listener = troupe_os::listen::tcp(laddr.strip_prefix("tcp://").unwrap_or(laddr)).map_err(busy)?;
    let listener =
        listener.set_nonblocking(true).and_then(|()| TcpListener::from_std(listener)).map_err(busy)?;
    tracing::info!(address = %listener.local_addr().map_err(busy)?, "serving verified answers");
    let proxy = Rc::new(Proxy { verifier, turns: Semaphore::new(CALLS_AT_ONCE) });
    let places = if max_connections == 0 { usize::MAX } else { max_connections };
    let places = Arc::new(Semaphore::new(places.min(Semaphore::MAX_PERMITS)));
    loop {
        let place = Rc::new(Arc::clone(&places).acquire_owned().await.map_err(Error::new)?);
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let proxy = Rc::clone(&proxy);
        let service = service_fn(move |request: Request<Incoming>| {
            let (proxy, place) = (Rc::clone(&proxy), Rc::clone(&place));
            async move {
                Ok::<_, Infallible>(match request.uri().path().trim_start_matches('/') {
                    "websocket" => websocket::accept(proxy, request, place),
                    _ => proxy.respond(request).await,
                })
            }
        });
        let mut server = http1::Builder::new();
        server.timer(TokioTimer::new()).header_read_timeout(READ_WITHIN);
        tokio::task::spawn_local(server.serve_connection(TokioIo::new(stream), service).with_upgrades());
    }
}

pub(super) fn envelope(id: &Value, outcome: Outcome) -> Value {
    let mut envelope = json!({"jsonrpc": "2.0", "id": id});
    match outcome {
        Ok(result) => envelope["result"] = result,
        Err(Failure(error)) => envelope["error"] = error,
    }
    envelope
}

pub(super) fn unreadable(why: impl ToString) -> Value {
    envelope(&Value::Null, Err(Failure::new(-32700, "Parse error. Invalid JSON", why.to_string())))
}

fn invalid(why: String) -> Value {
    envelope(&Value::Null, Err(Failure::new(-32600, "Invalid Request", why)))
}

impl Proxy {
    async fn respond(&self, request: Request<Incoming>) -> Response<Full<Bytes>> {
        let (head, body) = request.into_parts();
        let body = timeout(READ_WITHIN, Limited::new(body, MAX_BODY_BYTES).collect()).await;
        let (status, answer) = match (body.ok().and_then(Result::ok), head.uri.path().trim_start_matches('/'))
        {
            (None, _) => {
                let why = format!("a body has at most {MAX_BODY_BYTES} bytes, and {READ_WITHIN:?} to arrive");
                (StatusCode::BAD_REQUEST, invalid(why))
            }
            (Some(body), "") => (StatusCode::OK, self.batch(&body.to_bytes()).await),
            (Some(form), method) => {
                let query = [head.uri.query().unwrap_or("").as_bytes(), b"&", &form.to_bytes()].concat();
                let arguments = arguments::from_uri(method, &query);
                let failed = if arguments.is_some() {
                    StatusCode::INTERNAL_SERVER_ERROR
                } else {
                    StatusCode::NOT_FOUND
                };
                let outcome = self.call(method, arguments).await;
                (if outcome.is_ok() { StatusCode::OK } else { failed }, envelope(&json!(-1), outcome))
            }
        };
        let mut response = Response::new(Full::from(answer.to_string()));
        *response.status_mut() = status;
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
        response
    }

    async fn batch(&self, body: &[u8]) -> Value {
        match arguments::parse(body) {
            Err(why) => unreadable(why),
            Ok(Value::Array(all)) if all.len() > MAX_BATCH => {
                invalid(format!("a batch has at most {MAX_BATCH} requests"))
            }
            Ok(Value::Array(all)) => {
                let mut answers = Vec::new();
                for request in all {
                    answers.push(self.request(request).await);
                }
                answers.into()
            }
            Ok(request) => self.request(request).await,
        }
    }

    pub(super) async fn request(&self, mut request: Value) -> Value {
        let params = request.get_mut("params").map(Value::take).unwrap_or_default();
        let method = request["method"].as_str().unwrap_or("");
        envelope(&request["id"], self.call(method, arguments::from_json(method, params)).await)
    }

    async fn call(&self, method: &str, arguments: Option<Result<Value, String>>) -> Outcome {
        let arguments = arguments.ok_or_else(|| Failure::new(-32601, "Method not found", ""))?;
        let arguments = arguments.map_err(|why| Failure::new(-32602, "Invalid params", why))?;
        let answering = async {
            let _turn = self.turns.acquire().await;
            routes::answer(&self.verifier, method, arguments).await
        };
        let late = |_| {
            format!(
                "no verified answer within {ANSWER_WITHIN:?}; the headers verified so far are kept, so ask again"
            )
        };
        timeout(ANSWER_WITHIN, answering).await.map_err(late)?
    }
}
