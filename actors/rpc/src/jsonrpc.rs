//! JSON-RPC envelopes: reading requests and batches, and writing their answers in order.

use bytes::Bytes;
use troupe_messages::chain::Tx;

use crate::budget::Charge;
use crate::call::{self, Call, Wait};
use crate::error::{Error, Outcome};
use crate::order::{Id, Order};
use crate::plain;
use crate::routes::{self, broadcast};
use crate::server::Server;
use crate::settings::Settings;
use crate::syntax::{self, Fields, Objects};
use troupe_messages::json::Json;

/// Go reads these names in any case, and its own clients may leave them capitalised.
const FIELDS: &[&str] = &["id", "method", "params", "ID", "Id", "Method", "Params"];
type Envelope<'a> = [Option<&'a str>; FIELDS.len()];

/// How many calls of a batch run before other connections get a turn.
const CALLS_PER_TURN: usize = 64;

/// The request in an envelope, or `None` for a notification, which is not run.
fn order<'a>(
    envelope: Envelope<'a>,
    settings: &Settings,
    on_websocket: bool,
) -> Result<Option<Order<'a>>, Error> {
    let [id, method, params, upper_id, title_id, title_method, title_params] = envelope;
    let Some(id) = id.or(upper_id).or(title_id) else { return Ok(None) };
    let method =
        syntax::string(method.or(title_method).unwrap_or(r#""""#), "string").map_err(Error::Parse)?;
    let route = call::route(&method, settings).filter(|route| on_websocket || !route.needs_websocket());
    let params = params.or(title_params);
    let (route, call) = match (route, settings.added_route(&method)) {
        (Some(route), _) => (route.name, Call::from_json(route, params)),
        (None, Some(added)) => (added.name, Ok(Call::Added(added.clone(), params.unwrap_or("{}").into()))),
        (None, None) => ("unknown", Err(Error::MethodNotFound)),
    };
    Ok(Some(Order { id: Id::read(id)?, call, route, size: params.map_or(0, str::len) }))
}

fn text(bytes: &[u8]) -> Result<&str, Error> {
    let text = str::from_utf8(bytes).map_err(|error| Error::Parse(error.to_string()))?;
    Ok(text.strip_prefix('\u{FEFF}').unwrap_or(text).trim_ascii_start())
}

fn batch_limit(settings: &Settings) -> usize {
    Some(settings.max_request_batch_size).filter(|limit| *limit > 0).unwrap_or(usize::MAX)
}

/// Reads one request or a batch, leaving out notifications.
pub(crate) fn parse_body<'a>(body: &'a [u8], settings: &Settings) -> Result<Vec<Order<'a>>, Error> {
    parse_plain_body(body, settings).map_or_else(|| parse_any_body(body, settings), Ok)
}

fn parse_plain_body<'a>(body: &'a [u8], settings: &Settings) -> Option<Vec<Order<'a>>> {
    plain::read_batch(body, batch_limit(settings)).or_else(|| plain::read_one(body).map(|order| vec![order]))
}

fn parse_any_body<'a>(body: &'a [u8], settings: &Settings) -> Result<Vec<Order<'a>>, Error> {
    let text = text(body)?;
    let envelopes = if text.starts_with('[') {
        let limit = batch_limit(settings);
        syntax::read(text, Objects { names: FIELDS, limit }).map_err(Error::Parse)?.ok_or_else(|| {
            Error::InvalidRequest(format!(
                "batch request exceeds maximum ({limit}) allowed number of requests"
            ))
        })?
    } else {
        vec![syntax::read(text, Fields(FIELDS)).map_err(Error::Parse)?]
    };
    let mut orders = Vec::with_capacity(envelopes.len());
    for envelope in envelopes {
        orders.extend(order(envelope, settings, false)?);
    }
    Ok(orders)
}

/// Requires that whatever [`plain`] reads is what the general parser reads, and tells whether it read anything.
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) fn assert_agreement(body: &[u8], settings: &Settings) -> bool {
    let outline = |order: &Order<'_>| match (&order.id, &order.call) {
        (Id::Verbatim(id), Ok(Call::Broadcast(wait, tx))) => {
            Some((id.to_string(), *wait, tx.clone(), order.route, order.size))
        }
        _ => None,
    };
    let Some(orders) = parse_plain_body(body, settings) else { return false };
    let general = parse_any_body(body, settings).unwrap_or_default();
    assert!(orders.iter().map(outline).eq(general.iter().map(outline)), "{}", body.escape_ascii());
    true
}

/// Reads the one request of a WebSocket message.
pub(crate) fn parse_message<'a>(message: &'a [u8], settings: &Settings) -> Result<Option<Order<'a>>, Error> {
    if let Some(order) = plain::read_one(message) {
        return Ok(Some(order));
    }
    order(syntax::read(text(message)?, Fields(FIELDS)).map_err(Error::Parse)?, settings, true)
}

/// A whole answer that is an error.
pub(crate) fn failure(id: Id<'_>, error: &Error) -> Vec<u8> {
    let mut out = Json::default();
    error.write(id.open(&mut out).key("error"));
    out.close();
    out.0
}

/// A whole answer with an empty result.
pub(crate) fn done(id: Id<'_>) -> Vec<u8> {
    let mut out = Json::default();
    id.open(&mut out).key("result").open().close().close();
    out.0
}

/// The answers to one HTTP request or WebSocket message. Several make a list; one stands bare.
pub(crate) struct Answers<'s> {
    server: &'s Server,
    out: Json,
    charge: Charge,
    has_failure: bool,
    is_permanent: bool,
}

impl<'s> Answers<'s> {
    pub(crate) fn new(server: &'s Server) -> Self {
        Self {
            server,
            out: Json::default(),
            charge: server.budget.open(),
            has_failure: false,
            is_permanent: true,
        }
    }

    /// Runs the orders in turn. Neighbouring broadcasts of one kind go to the mempool together.
    async fn run(&mut self, orders: Vec<Order<'_>>) {
        let is_list = orders.len() > 1;
        self.out.0.reserve(orders.len().min(1024) * 192);
        if is_list {
            self.out.raw("[");
        }
        let mut orders = orders.into_iter().enumerate().peekable();
        while let Some((index, order)) = orders.next() {
            self.is_permanent &= order.call.as_ref().is_ok_and(Call::is_permanent);
            if let Ok(Call::Broadcast(wait, tx)) = order.call {
                let (mut ids, mut txs, mut bytes) = (vec![order.id], vec![tx], order.size);
                while let Some((_, Order { id, call: Ok(Call::Broadcast(_, tx)), size, .. })) =
                    orders.next_if(|(_, next)| next.wait() == Some(wait))
                {
                    ids.push(id);
                    txs.push(tx);
                    bytes += size;
                }
                troupe_runtime::arrive("client", order.route, bytes);
                self.broadcast(wait, ids, Tx::each(txs).collect()).await;
                continue;
            }
            order.arrive();
            let start = self.begin(order.id);
            let outcome = match order.call {
                Ok(call) => routes::run(self.server, call, &mut self.out).await,
                Err(error) => Err(error),
            };
            self.end(start, outcome);
            if index % CALLS_PER_TURN == CALLS_PER_TURN - 1 {
                tokio::task::yield_now().await;
            }
        }
        if is_list {
            self.out.0.push(b']');
        }
    }

    /// Like [`Answers::run`], but gives up on long questions when the client is `gone`.
    pub(crate) async fn run_until(
        mut self,
        orders: Vec<Order<'_>>,
        gone: impl Future<Output = ()>,
    ) -> Option<Self> {
        let any = |test: fn(&Call) -> bool| orders.iter().any(|order| order.call.as_ref().is_ok_and(test));
        let may_stop = any(Call::is_long_question) && !any(Call::has_effect);
        tokio::select! {
            biased;
            () = self.server.count(orders.len(), self.run(orders)) => Some(self),
            () = gone, if may_stop => None,
        }
    }

    async fn broadcast(&mut self, wait: Wait, ids: Vec<Id<'_>>, txs: Vec<Tx>) {
        for (id, sent) in ids.into_iter().zip(broadcast::send(self.server, wait, txs).await) {
            let start = self.begin(id);
            let outcome = match sent {
                Ok(sent) if wait == Wait::Commit => sent.write_when_committed(&mut self.out).await,
                Ok(sent) => {
                    sent.write(&mut self.out);
                    Ok(())
                }
                Err(error) => Err(error),
            };
            self.end(start, outcome);
        }
    }

    /// Opens a result, and returns the offset to truncate to if the call fails.
    fn begin(&mut self, id: Id<'_>) -> usize {
        let start = id.open(&mut self.out).0.len();
        self.out.key("result");
        start
    }

    fn end(&mut self, start: usize, outcome: Outcome) {
        if let Err(error) = outcome.and_then(|()| self.charge.grow_to(self.out.0.len())) {
            let was_large = self.out.0.len() - start > 1 << 16;
            self.out.0.truncate(start);
            if was_large {
                self.out.0.shrink_to_fit();
            }
            error.write(self.out.key("error"));
            self.has_failure = true;
        }
        self.out.close();
    }

    pub(crate) fn has_failure(&self) -> bool {
        self.has_failure
    }

    pub(crate) fn is_permanent(&self) -> bool {
        self.is_permanent && !self.has_failure
    }

    pub(crate) fn finish(self) -> Bytes {
        self.charge.attach(self.out.0)
    }
}
