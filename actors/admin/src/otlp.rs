//! Sends each recorded message to an OpenTelemetry collector as a span, by OTLP over HTTP in JSON.

use std::str::FromStr;
use std::time::Duration;

use actix::{Actor, Context, Handler};
use serde_json::{Value, json};
use troupe_proto::http::{Client, Endpoint, Limits};
use troupe_runtime::{Idle, Life, TreeHandle, spawn};

use troupe_trace::{NodeName, Snapshot, Timeline};

use crate::AdminError;

const INTERVAL: Duration = Duration::from_secs(1);
const LIMITS: Limits = (Duration::from_secs(5), 1 << 20);
const SPANS_PER_REQUEST: usize = 2048;

/// Where a collector takes traces.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Collector(Endpoint);

impl FromStr for Collector {
    type Err = AdminError;

    fn from_str(url: &str) -> Result<Self, AdminError> {
        let is_http = url.starts_with("http://") || url.starts_with("https://");
        match url.parse::<Endpoint>() {
            Ok(endpoint) if is_http => Ok(Self(endpoint.with_default_path("/v1/traces"))),
            _ => Err(AdminError(
                "use http://HOST:PORT or https://HOST:PORT, as in http://127.0.0.1:4318".into(),
            )),
        }
    }
}

async fn post(client: &Client, body: &Value) -> Result<(), String> {
    let (status, _) = client.post(body.to_string().into(), LIMITS).await?;
    if status.is_success() { Ok(()) } else { Err(format!("it answered HTTP {status}")) }
}

/// Exports spans. What a slow or absent collector misses is lost, and the node never waits for it.
pub struct OtlpActor {
    node: NodeName,
    tree: TreeHandle,
    collector: Collector,
}

impl OtlpActor {
    /// Exports what the tree's recorder notes.
    pub fn new(life: &Life, node: NodeName, collector: Collector) -> Self {
        Self { node, tree: life.tree().clone(), collector }
    }
}

impl Actor for OtlpActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        spawn(ctx, export(self.node.clone(), self.tree.clone(), self.collector.clone()), |(), _, _| {});
    }
}

impl Handler<Idle> for OtlpActor {
    type Result = ();

    fn handle(&mut self, message: Idle, _: &mut Context<Self>) {
        match message {}
    }
}

async fn export(node: NodeName, tree: TreeHandle, Collector(collector): Collector) {
    let client = match Client::new(collector.clone()) {
        Ok(client) => client,
        Err(error) => return tracing::error!(%collector, error, "cannot export spans"),
    };
    let start = Snapshot::take(&node, &tree, None);
    let (run, mut next, mut was_working) =
        (format!("{} {}", node.id, start.taken_at), start.next.max(1), true);
    loop {
        tokio::time::sleep(INTERVAL).await;
        let snapshot = Snapshot::take(&node, &tree, Some(next));
        next = snapshot.next;
        for spans in spans(&Timeline::new(vec![snapshot]), &node.chain_id, &run).chunks(SPANS_PER_REQUEST) {
            let resource =
                [("service.name", "troupe"), ("service.instance.id", &node.id), ("host.name", &node.moniker)];
            let resource = json!({ "attributes": resource.map(|(key, value)| attribute(key, value)) });
            let body = json!({ "resourceSpans": [{ "resource": resource, "scopeSpans": [{ "scope": { "name": "troupe" }, "spans": spans }] }] });
            let sent = post(&client, &body).await;
            if let (Err(error), true) = (&sent, std::mem::replace(&mut was_working, sent.is_ok())) {
                tracing::warn!(%collector, %error, "cannot export spans: check tracing.otlp_endpoint");
            }
            if sent.is_err() {
                break;
            }
        }
    }
}

fn attribute(key: &str, value: &str) -> Value {
    json!({ "key": key, "value": { "stringValue": value } })
}

/// Each height is one trace on every node of the chain. Any other message belongs to its first cause's.
fn spans(timeline: &Timeline, chain_id: &str, run: &str) -> Vec<Value> {
    let id = |of: String, bytes: usize| hex::encode(&blake3::hash(of.as_bytes()).as_bytes()[..bytes]);
    let mut traces: Vec<String> = Vec::new();
    let mut spans = Vec::new();
    for step in &timeline.steps {
        let (line, inherited) = (&step.line, step.parent.and_then(|parent| traces.get(parent)).cloned());
        let trace = match line.height {
            0 => inherited.clone().unwrap_or_else(|| id(format!("{run} {}", line.id), 16)),
            height => id(format!("{chain_id} {height}"), 16),
        };
        let parent = line
            .cause
            .filter(|_| inherited.as_ref() == Some(&trace))
            .map(|cause| id(format!("{run} {cause}"), 8));
        let mut attributes =
            vec![attribute("from", &line.from), attribute("to", &line.to), attribute("fate", &line.fate)];
        attributes.extend((line.height > 0).then(|| attribute("height", &line.height.to_string())));
        attributes.extend(line.round.map(|round| attribute("round", &round.to_string())));
        attributes.extend(line.peer.as_ref().map(|peer| attribute("peer", peer)));
        spans.push(json!({
            "traceId": trace,
            "spanId": id(format!("{run} {}", line.id), 8),
            "parentSpanId": parent.unwrap_or_default(),
            "name": format!("{} {}", line.to, line.kind),
            "kind": 1,
            "startTimeUnixNano": line.queued.to_string(),
            "endTimeUnixNano": (line.started + line.took).to_string(),
            "attributes": attributes,
        }));
        traces.push(trace);
    }
    spans
}
