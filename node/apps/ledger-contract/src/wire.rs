//! The messages between the ledger and a contract. They are borsh, so the order of variants and fields is for ever.
//!
//! The node shares this module. A contract needs only what the crate's root exports.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Account, Failure, Reference};

/// Why the code runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
#[non_exhaustive]
pub enum Kind {
    /// An account or an object calls a method.
    Method,
    /// The object has just been made, and has its prototype's memory. This happens once.
    Constructor,
    /// The memory is written for an earlier state of the prototype. A migration can only change it.
    Migration,
}

/// Who makes a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
#[non_exhaustive]
pub enum Caller {
    /// The account that signed the transaction.
    Account(Account),
    /// The object whose code makes the call.
    Object(Reference),
}

/// The circumstances of a call.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub struct Context {
    /// Why the code runs.
    pub kind: Kind,
    /// The object that is called.
    pub callee: Reference,
    /// Its prototype.
    pub prototype: Reference,
    /// Its parent, which for a top-level object is the root.
    pub parent: Reference,
    /// Its owner, who has only the rights that the code grants.
    pub owner: Account,
    /// The record of the transaction's request. In a query it is all zeros.
    pub request: Reference,
    /// The block's height.
    pub height: u64,
    /// The block's time, in nanoseconds since 1970.
    pub time: u64,
    /// A hash of the block's hash. The proposer can influence it, and every call in the block sees the same.
    pub entropy: [u8; 32],
    /// Who makes the call.
    pub caller: Caller,
}

/// The value of an event's attribute. The ledger writes each as text.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
#[non_exhaustive]
pub enum Value {
    /// As it is.
    Text(String),
    /// In decimal.
    Number(u64),
    /// In base58.
    Account(Account),
    /// In base58.
    Reference(Reference),
}

/// Where an object stands.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub struct Description {
    /// Its prototype.
    pub prototype: Reference,
    /// Its parent.
    pub parent: Reference,
    /// Its owner.
    pub owner: Account,
    /// Whether it is not deactivated.
    pub is_active: bool,
}

/// A page of an object's children.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub struct Children {
    /// The active ones, oldest first. A page that is not the last may be empty.
    pub active: Vec<Reference>,
    /// Where the next page begins, if there is one.
    pub next: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Event {
    pub name: String,
    pub attributes: Vec<(String, Value)>,
}

/// The first message that a contract reads.
#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub struct Input {
    pub method: String,
    pub arguments: Vec<u8>,
    pub memory: Vec<u8>,
    pub context: Context,
}

#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub struct Output {
    pub memory: Vec<u8>,
    pub result: Vec<u8>,
}

/// A message that a contract writes.
#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub enum Request {
    Return(Output),
    Fail(String),
    Emit(Event),
    Deactivate,
    Spend(u64),
    /// Answered with the result's bytes.
    Call {
        object: Reference,
        method: String,
        arguments: Vec<u8>,
    },
    /// Answered with a [`Reference`].
    Construct {
        prototype: Reference,
        as_delegate: bool,
        owner: Account,
        constructor: String,
        arguments: Vec<u8>,
    },
    /// Answered with [`Children`].
    Children {
        from: u64,
    },
    /// Answered with an optional [`Reference`].
    Delegate {
        prototype: Reference,
    },
    /// Answered with a [`Description`].
    Describe {
        object: Reference,
    },
}

impl Request {
    pub fn has_answer(&self) -> bool {
        !matches!(self, Self::Return(_) | Self::Fail(_) | Self::Emit(_) | Self::Deactivate | Self::Spend(_))
    }
}

/// The ledger, as a contract reaches it.
pub trait Host {
    /// Gives the answer, which is empty for a request that has none.
    fn ask(&mut self, request: Request) -> Result<Vec<u8>, Failure>;
}

/// Runs a contract, and gives its last message.
pub fn run(contract: crate::Contract, input: Input, host: &mut dyn Host) -> Request {
    let mut call = crate::Call::new(input, host);
    match contract(&mut call) {
        Ok(()) => Request::Return(call.into_output()),
        Err(Failure(reason)) => Request::Fail(reason),
    }
}
