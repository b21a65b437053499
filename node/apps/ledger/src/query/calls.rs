//! The questions about calls: what one would do, and what one has done.

use base64_simd::STANDARD as BASE64;
use serde_json::{Map, Value, json};
use troupe_ledger_contract::wire::Event;

use crate::limits::{MAX_FUEL, TRANSACTION_FUEL};
use crate::record::{Body, Origin, Record};
use crate::refusal::{Result, require};
use crate::rules::{self, CallRequest, Execution, Setting};
use crate::state::{Key, Receipt, View};
use crate::trace::{Trace, TracedCall, attribute_text, kind_name};
use crate::tx::{Received, SIGNATURE_BYTES};
use crate::{Account, Code, Digest, Error, Invocation, Reference, Runner, Target};

/// Queries run as if they were last in the last block, since the next one has no time or entropy yet.
fn in_last_block<'a>(view: &impl View, runner: &'a Runner) -> Result<Setting<'a>> {
    require!(!view.awaits_first_block()?, NotReady, "the chain has no block yet");
    Setting::after(view, runner).map(|setting| Setting { height: setting.chain.height, ..setting })
}

pub(super) fn read_only(
    view: &impl View,
    runner: &Runner,
    object: Reference,
    (method, arguments): (&str, &[u8]),
    caller: Option<Account>,
) -> Result<Value> {
    let Setting { chain, terms, height, .. } = in_last_block(view, runner)?;
    require!(terms.is_some(), NotEnabled, "this chain has no contracts yet");
    let invocation = &Invocation {
        target: Target::Object(object),
        method: method.into(),
        arguments: arguments.into(),
        fuel: MAX_FUEL,
    };
    let origin = Origin { author: caller.unwrap_or(Account([0; 32])), transaction: Digest([0; 32]) };
    let request = CallRequest { reference: Reference([0; 80]), origin, invocation, root: chain.root, height };
    let Execution { trace, fuel, refusal, has_effects, .. } = rules::execute(view, runner, &request)?;
    refusal.map_or(Ok(()), |refusal| Err(Error::Refused(refusal)))?;
    require!(!has_effects, ReadOnly, "{method} changes an object or emits an event");
    Ok(json!({ "result": result_of(&trace), "fuel": fuel, "calls": show_calls(&trace) }))
}

/// `fuel` is that of the transaction's calls.
pub(super) fn estimate(view: &impl View, runner: &Runner, unsigned: &[u8]) -> Result<Value> {
    let bytes = [unsigned, &[0; SIGNATURE_BYTES]].concat();
    let (setting, received) = (in_last_block(view, runner)?, Received::decode(&bytes)?);
    setting.check_enabled(&received.tx)?;
    let deed = rules::estimate(view, &setting, received)?;
    Ok(json!({ "fuel": deed.fuel - TRANSACTION_FUEL, "fee": deed.fee }))
}

/// A call's request and result.
pub(super) struct RecordedCall {
    pub(super) request: Reference,
    pub(super) origin: Origin,
    pub(super) invocation: Invocation,
    pub(super) record: Reference,
    pub(super) code: u32,
    pub(super) fuel: u64,
    pub(super) trace: Trace,
}

impl RecordedCall {
    /// `reference` is its request, its result, or a state that it wrote.
    pub(super) fn find(view: &impl View, reference: Reference) -> Result<Self> {
        let no_call = || Code::WrongKind.because(format!("{reference} was not made by a call"));
        let transaction = view.record(reference)?.origin.ok_or_else(no_call)?.transaction;
        let record = view.read::<Receipt>(&Key::Receipt(transaction))?.record.ok_or_else(no_call)?;
        let Body::CallResult { request, code, fuel, trace } = view.record(record)?.body else {
            return Err(no_call());
        };
        let false_result = |what: &str| Code::FalseResult.because(format!("the result {record} {what}"));
        let Some(Record { origin: Some(origin), body: Body::Call(invocation) }) = view
            .find(&Key::Record(request))?
            .filter(|it: &Record| it.origin.is_some_and(|it| it.transaction == transaction))
        else {
            return Err(false_result("names no request of its transaction"));
        };
        let trace: Trace = borsh::from_slice(&view.blob(trace)?)
            .map_err(|_| false_result("has a trace that cannot be read"))?;
        let is_its_own =
            [request, record].contains(&reference) || trace.states(code).any(|state| state == reference);
        require!(
            is_its_own,
            FalseResult,
            "{reference} claims to come from the call {record}, which did not write it"
        );
        Ok(Self { request, origin, invocation, record, code, fuel, trace })
    }

    pub(super) fn show(&self) -> Value {
        let Self { request, origin, record, code, fuel, trace, .. } = self;
        let is_done = *code == 0;
        json!({
            "request": request,
            "record": record,
            "transaction": origin.transaction,
            "block": request.height(),
            "caller": origin.author,
            "object": trace.calls.first().map(|call| call.object).filter(|_| is_done),
            "code": code,
            "reason": Some(&trace.reason).filter(|reason| !reason.is_empty()),
            "result": result_of(trace),
            "fuel": fuel,
            "events": Value::from_iter(trace.events.iter().map(show_event)),
            "calls": show_calls(trace),
            "reads": Value::from_iter(trace.reads.iter().map(|(key, _)| format!("{key:?}"))),
        })
    }
}

fn result_of(trace: &Trace) -> Option<String> {
    trace.calls.first()?.result.as_ref().map(|result| BASE64.encode_to_string(result))
}

fn show_event((object, event): &(Reference, Event)) -> Value {
    let attributes = event.attributes.iter().map(|(key, value)| (key.clone(), attribute_text(value).into()));
    json!({ "object": object, "event": event.name, "attributes": Map::from_iter(attributes) })
}

fn show_calls(trace: &Trace) -> Value {
    let show = |call: &TracedCall| {
        json!({
            "depth": call.depth,
            "kind": kind_name(call.kind),
            "object": call.object,
            "method": call.method,
            "arguments": BASE64.encode_to_string(&call.arguments),
            "result": call.result.as_ref().map(|result| BASE64.encode_to_string(result)),
            "state": call.state,
            "fuel": call.fuel,
        })
    };
    trace.calls.iter().map(show).collect()
}
