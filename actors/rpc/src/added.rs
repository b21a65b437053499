//! Routes that the program around the node adds. Their handlers run where they cannot harm the server.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use serde_json::{Map, Value};
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use troupe_runtime::{panic_message, traced};

use crate::error::{Error, Outcome};
use crate::workers::{DEADLINE, Workers};
use troupe_messages::json::Json;

const CALLS_AT_ONCE: usize = 16;

type Handler = dyn Fn(Value) -> BoxFuture<'static, Result<Value, String>> + Send + Sync;

/// A route beyond the built-in ones, served by GET, JSON-RPC and WebSocket.
#[derive(Clone)]
pub struct AddedRoute {
    pub(crate) name: &'static str,
    handler: Arc<Handler>,
    workers: Arc<Workers>,
}

impl fmt::Debug for AddedRoute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "AddedRoute({})", self.name)
    }
}

impl AddedRoute {
    /// A route whose `handler` is given the parameters, and whose error goes to the client.
    pub fn new<F>(name: &'static str, handler: impl Fn(Value) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Value, String>> + Send + 'static,
    {
        let handler = Arc::new(move |params| handler(params).boxed());
        Self { name, handler, workers: Arc::new(Workers::new(CALLS_AT_ONCE)) }
    }

    pub(crate) async fn run(self, params: String, out: &mut Json) -> Outcome {
        let (name, handler, runtime) = (self.name, self.handler, Handle::current());
        // Leaving this function drops the sender, which ends a handler that still waits.
        let (_waiting, given_up) = oneshot::channel::<()>();
        let work = traced(async move {
            let params =
                serde_json::from_str(&params).map_err(|why| Error::InvalidParams(why.to_string()))?;
            tokio::select! {
                result = handler(params) => result.map(|value| value.to_string()).map_err(Error::Internal),
                _ = given_up => Err(Error::internal("nobody waits for the answer")),
            }
        });
        let guarded = move || {
            catch_unwind(AssertUnwindSafe(|| runtime.block_on(work))).unwrap_or_else(|panic| {
                tracing::error!(route = name, fault = panic_message(&*panic), "an added RPC route failed");
                Err(Error::Internal(format!("the handler of {name} failed; the node's log has the cause")))
            })
        };
        let late = |_| Error::Internal(format!("the handler of {name} did not answer within {DEADLINE:?}"));
        out.raw(tokio::time::timeout(DEADLINE, self.workers.run(guarded)).await.map_err(late)???);
        Ok(())
    }
}

/// A URL's arguments as a JSON object. A value that is not JSON is a string.
pub(crate) fn params_of_uri(query: &str, form: &[u8]) -> String {
    let mut params = Map::new();
    for (key, text) in form_urlencoded::parse(query.as_bytes()).chain(form_urlencoded::parse(form)) {
        params.entry(key).or_insert_with(|| serde_json::from_str(&text).unwrap_or_else(|_| text.into()));
    }
    Value::Object(params).to_string()
}
