//! Runs a recorded call again, and compares the outcome with its record.
//!
//! Only the latest state can be proven. So the entries that never change are taken from there, and those that do are
//! taken from the record, once they are found to fit the objects' proven histories.

mod departure;
mod histories;
mod reads;
#[cfg(test)]
mod tests;

use serde_json::{Value, json};

use super::calls::RecordedCall;
use super::with;
use crate::names::Id;
use crate::refusal::{Result, require};
use crate::rules::{self, CallRequest};
use crate::state::{Key, View};
use crate::{Code, Digest, Reference, Runner};

/// A proof shows only that validators signed an entry. This view also refuses a record or a blob that is not the one
/// that its name is the hash of.
struct Authentic<'a, V>(&'a V);

impl<V: View> View for Authentic<'_, V> {
    fn entry(&self, key: &Key, hash: Digest) -> Result<Option<Vec<u8>>> {
        let Some(value) = self.0.entry(key, hash)? else { return Ok(None) };
        let is_authentic = match key {
            Key::Record(name) => {
                *name == Reference::new(name.domain(), Id::new(name.height(), Digest::of(&value)))
            }
            Key::Blob(name) => value.get(size_of::<u32>()..).is_some_and(|bytes| Digest::of(bytes) == *name),
            _ => true,
        };
        require!(is_authentic, FalseResult, "{key:?} holds something other than what it is the hash of");
        Ok(Some(value))
    }
}

pub(super) fn verify(view: &impl View, runner: &Runner, reference: Reference) -> Result<Value> {
    let view = &Authentic(view);
    let recorded = RecordedCall::find(view, reference)?;
    let (root, height) = (view.chain()?.root, recorded.request.height());
    // All proofs are gathered before any code runs, so a node whose engine is false cannot leave one out by it.
    let mut audit = reads::Audit::new(view, height);
    let (past, mut unstored) = (audit.check_reads(&recorded.trace.reads)?, None);
    for state in recorded.trace.states(recorded.code) {
        unstored = unstored.or((!audit.is_stored(state)?).then_some(state));
    }
    let RecordedCall { request, origin, ref invocation, .. } = recorded;
    let replayed =
        rules::execute(&past, runner, &CallRequest { reference: request, origin, invocation, root, height })?;
    let lost = || {
        unstored
            .map(|state| format!("the call wrote the state {state}, which is not in its object's history"))
    };
    if let Some(departure) = departure::find(&recorded, &replayed).or_else(lost) {
        return Err(Code::FalseResult.because(departure));
    }
    let message = replayed.refusal.map(|refusal| refusal.message);
    Ok(with(
        recorded.show(),
        json!({ "verified": true, "message": message, "unconfirmed": audit.unconfirmed }),
    ))
}
