//! The immutable records. They are hashed as borsh, so the order of variants and fields is for ever.

use borsh::{BorshDeserialize, BorshSerialize};
use serde::Serialize;
use troupe_messages::chain::Height;

use crate::{Account, Digest, Invocation, Reference, ValidatorKey};

/// Bytes that are stored apart, once. Records stay small, so no rule costs more for what it passes over.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize, Serialize)]
pub(crate) struct Blob {
    pub(crate) hash: Digest,
    pub(crate) size: u32,
}

#[derive(Debug, BorshSerialize, BorshDeserialize, Serialize)]
pub(crate) struct Record {
    /// Only the root has none.
    #[serde(flatten)]
    pub(crate) origin: Option<Origin>,
    #[serde(flatten)]
    pub(crate) body: Body,
}

#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize, Serialize)]
pub(crate) struct Origin {
    pub(crate) author: Account,
    pub(crate) transaction: Digest,
}

#[derive(Debug, BorshSerialize, BorshDeserialize, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(crate) enum Body {
    Root {
        chain_id: String,
    },
    Type {
        name: String,
        definition: Blob,
    },
    Code {
        images: Vec<Image>,
    },
    /// The first state of a prototype or an object is also its name, and has neither subject nor previous.
    State {
        subject: Option<Reference>,
        previous: Option<Reference>,
        number: u64,
        #[serde(flatten)]
        version: Version,
    },
    Request {
        object: Reference,
        payload: Blob,
    },
    Result {
        request: Reference,
        payload: Blob,
    },
    Verdict {
        state: Reference,
        is_approved: bool,
    },
    Vote {
        ballot: Ballot,
        validator: ValidatorKey,
        is_enacted: bool,
    },
    /// The request of a call to a contract. Its transaction's receipt names the result.
    Call(Invocation),
    CallResult {
        request: Reference,
        code: u32,
        fuel: u64,
        /// A [`Trace`](crate::trace::Trace).
        trace: Blob,
    },
    Transfer {
        to: Account,
        amount: u64,
    },
    NewOwner {
        subject: Reference,
        owner: Account,
    },
    NewApprover {
        object: Reference,
        approver: Account,
    },
    TermsVote {
        from_height: Height,
        /// The hash of the change.
        change: Digest,
        is_enacted: bool,
    },
}

#[derive(Debug, BorshSerialize, BorshDeserialize, Serialize)]
pub(crate) struct Image {
    pub(crate) machine: String,
    pub(crate) code: Blob,
}

/// What a state holds.
#[derive(Debug, BorshSerialize, BorshDeserialize, Serialize)]
#[serde(tag = "is", rename_all = "snake_case")]
pub(crate) enum Version {
    Prototype {
        #[serde(rename = "type")]
        of_type: Option<Reference>,
        code: Reference,
        memory: Blob,
        /// The code that takes an object's memory from the state before to this one, in order.
        migrations: Vec<Reference>,
    },
    Object {
        /// The state of the prototype that the memory is written for.
        prototype_state: Reference,
        memory: Blob,
    },
    Deactivated,
    /// An object that is run by its code.
    Contract {
        prototype_state: Reference,
        memory: Blob,
        /// The number of the call that wrote it, in its transaction. Without it, two new objects could be one record.
        call: u32,
    },
}

/// What one operator wants for a validator.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, Serialize)]
pub(crate) struct Ballot {
    pub(crate) voter: Account,
    pub(crate) power: u64,
    /// None for a validator that is to leave.
    pub(crate) operator: Option<Account>,
}

impl Body {
    /// The bytes that it is about.
    pub(crate) fn content(&self) -> Option<Blob> {
        match self {
            Self::Type { definition: blob, .. }
            | Self::Request { payload: blob, .. }
            | Self::Result { payload: blob, .. }
            | Self::State {
                version:
                    Version::Prototype { memory: blob, .. }
                    | Version::Object { memory: blob, .. }
                    | Version::Contract { memory: blob, .. },
                ..
            } => Some(*blob),
            _ => None,
        }
    }
}
