//! A transaction that calls a contract: its request, its execution and its result.

mod host;
mod machine;
mod meter;

use machine::Machine;
use meter::Meter;
use troupe_ledger_contract::wire::Event;

use super::{Run, check_active};
use crate::limits::{MAX_FUEL, MAX_IDENTIFIER_BYTES, MAX_VALUE_BYTES};
use crate::names::{Id, encode};
use crate::record::{Body, Origin};
use crate::refusal::{Result, require};
use crate::state::{Draft, View, Writes};
use crate::trace::Trace;
use crate::{Code, Error, Invocation, Reference, Refusal, Runner, Target};

/// All that an execution depends on, besides the state.
pub(crate) struct CallRequest<'a> {
    /// The request's record.
    pub(crate) reference: Reference,
    pub(crate) origin: Origin,
    pub(crate) invocation: &'a Invocation,
    pub(crate) root: Reference,
    pub(crate) height: u64,
}

/// What came of a request.
pub(crate) struct Execution {
    pub(crate) trace: Trace,
    pub(crate) fuel: u64,
    pub(crate) refusal: Option<Refusal>,
    /// Whether it did more than read and migrate.
    pub(crate) has_effects: bool,
    /// A failed call has none of either.
    writes: Writes,
    tags: Vec<(&'static str, Reference)>,
}

/// Whether it is fit to name a method, an event, an attribute or a built-in contract. It then needs no escaping.
pub(crate) fn is_identifier(name: &str) -> bool {
    (1..=MAX_IDENTIFIER_BYTES).contains(&name.len())
        && name.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'_')
}

pub(super) fn check_identifier(what: &str, name: &str) -> Result<()> {
    require!(
        is_identifier(name),
        Malformed,
        "{what} must be 1 to {MAX_IDENTIFIER_BYTES} letters, digits and underscores"
    );
    Ok(())
}

fn check_call(method: &str, arguments: &[u8]) -> Result<()> {
    require!(arguments.len() <= MAX_VALUE_BYTES, TooLarge, "the arguments have over {MAX_VALUE_BYTES} bytes");
    check_identifier("a method's name", method)
}

/// Runs a request on `view`. Only a fault of this machine, or a false proof, is an error.
pub(crate) fn execute(view: &impl View, runner: &Runner, request: &CallRequest<'_>) -> Result<Execution> {
    let meter = Meter::new(view, request.invocation.fuel.min(MAX_FUEL));
    let CallRequest { root, height, origin, .. } = *request;
    let mut machine = Machine::new(
        Run { draft: Draft::new(&meter), root, height, origin, tags: Vec::new() },
        runner,
        request.reference,
    );
    let refusal = match machine.begin(request.invocation) {
        Ok(()) => None,
        Err(Error::Refused(refusal)) if refusal.code != Code::BadProof => Some(refusal),
        Err(error) => return Err(error),
    };
    let Machine { run, mut trace, has_changed_an_object, .. } = machine;
    let (mut writes, mut tags) = (run.draft.writes, run.tags);
    if refusal.is_some() {
        (writes, tags, trace.events) = Default::default();
        trace.calls.iter_mut().for_each(|call| call.state = None);
    }
    trace.reads = meter.take_reads();
    let has_effects = has_changed_an_object || !trace.events.is_empty();
    Ok(Execution { trace, fuel: meter.used(), refusal, has_effects, writes, tags })
}

/// What a recorded call adds to its transaction's outcome.
#[derive(Default)]
pub(super) struct Called {
    pub(super) fuel: u64,
    pub(super) refusal: Option<Refusal>,
    pub(super) events: Vec<(Reference, Event)>,
}

impl<V: View> Run<'_, V> {
    /// Checks what can be known without running any code, and gives the domain of the call's records.
    pub(super) fn check_invocation(&self, invocation: &Invocation) -> Result<Id> {
        require!(invocation.fuel <= MAX_FUEL, TooLarge, "it asks for over {MAX_FUEL} fuel");
        check_call(&invocation.method, &invocation.arguments)?;
        match invocation.target {
            Target::Object(object) => self.contract(object).map(|_| object.domain()),
            Target::New { prototype, parent, .. } => {
                check_active(prototype, &self.draft.prototype(prototype)?)?;
                self.domain_under(parent.unwrap_or(self.root))
            }
        }
    }

    /// Gives the result's record, which a call that fails has too.
    pub(super) fn call(&mut self, runner: &Runner, invocation: &Invocation) -> Result<(Reference, Called)> {
        let domain = self.check_invocation(invocation)?;
        let reference = self.append(domain, Body::Call(invocation.clone()));
        let request =
            CallRequest { reference, origin: self.origin, invocation, root: self.root, height: self.height };
        let Execution { trace, fuel, refusal, writes, mut tags, .. } =
            execute(self.draft.base, runner, &request)?;
        self.draft.writes.extend(writes);
        tags.extend(trace.calls.first().map(|call| ("object", call.object)));
        tags.sort_unstable();
        tags.dedup();
        self.tags.extend(tags);
        let code = refusal.as_ref().map_or(0, |refusal| refusal.code as u32);
        let body =
            Body::CallResult { request: reference, code, fuel, trace: self.draft.put_blob(&encode(&trace)) };
        Ok((self.append(domain, body), Called { fuel, refusal, events: trace.events }))
    }
}
