//! What a call's result records. It is hashed as borsh, so the order of variants and fields is for ever.

use borsh::{BorshDeserialize, BorshSerialize};
use troupe_ledger_contract::wire::Event;
use troupe_ledger_contract::{Kind, Value};

use crate::state::Key;
use crate::{Account, Reference};

#[derive(Clone, Debug, Default, PartialEq, BorshSerialize, BorshDeserialize)]
pub(crate) struct Trace {
    /// In the order in which they began.
    pub(crate) calls: Vec<TracedCall>,
    /// The entries from before the transaction, each once, in the order of reading.
    pub(crate) reads: Vec<(Key, Seen)>,
    /// Each with the object that emitted it. A failed transaction has none.
    pub(crate) events: Vec<(Reference, Event)>,
    /// The contract's own words about a failure. The ledger's are not recorded, since a release may reword them.
    pub(crate) reason: String,
}

#[derive(Clone, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub(crate) struct TracedCall {
    /// 0 for the transaction's own call.
    pub(crate) depth: u8,
    pub(crate) kind: Kind,
    pub(crate) object: Reference,
    pub(crate) method: String,
    pub(crate) arguments: Vec<u8>,
    /// A call that did not return has none.
    pub(crate) result: Option<Vec<u8>>,
    /// The state that it gave the object, if it changed it.
    pub(crate) state: Option<Reference>,
    /// With that of the calls that it made.
    pub(crate) fuel: u64,
}

impl Trace {
    /// The states that its calls wrote, with the first of each object that they made. `code` is the outcome.
    pub(crate) fn states(&self, code: u32) -> impl Iterator<Item = Reference> {
        let written =
            |call: &TracedCall| [(call.kind == Kind::Constructor).then_some(call.object), call.state];
        self.calls.iter().filter(move |_| code == 0).flat_map(written).flatten()
    }
}

/// What a read found.
#[derive(Clone, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Seen {
    Absent,
    /// An entry that never changes, and so can be proven at any later height.
    Immutable,
    Value(Vec<u8>),
}

pub(crate) fn kind_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Constructor => "constructor",
        Kind::Migration => "migration",
        _ => "method",
    }
}

pub(crate) fn attribute_text(value: &Value) -> String {
    match value {
        Value::Text(text) => text.clone(),
        Value::Number(number) => number.to_string(),
        Value::Account(account) => Account(account.0).to_string(),
        Value::Reference(reference) => Reference(reference.0).to_string(),
        other => format!("{other:?}"),
    }
}
