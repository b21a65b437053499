//! Transactions. Their bytes are borsh, so the order of variants and fields is for ever.

use borsh::{BorshDeserialize, BorshSerialize};
use bytes::Bytes;
use troupe_messages::chain::{Height, PrivateKey, PublicKey};

use crate::names::encode;
use crate::refusal::{Result, require};
use crate::{Account, Code, Digest, Reference, ValidatorKey};

/// The size of one transaction.
pub const MAX_TX_BYTES: usize = 4 << 20;
/// No vote or proposal begins so, which lets a validator's key sign both.
const SIGNING_CONTEXT: &[u8] = b"troupe ledger 1\n";
const SIGNATURE_BYTES: usize = 64;

/// What a transaction does. Each makes one record.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
#[expect(missing_docs, reason = "docs/ledger.md describes each")]
pub enum Action {
    DeclareType {
        name: String,
        definition: Vec<u8>,
    },
    DeployCode {
        images: Vec<(String, Vec<u8>)>,
    },
    ActivatePrototype {
        of_type: Option<Reference>,
        code: Reference,
        memory: Vec<u8>,
    },
    UpdatePrototype {
        prototype: Reference,
        replaces: Reference,
        code: Reference,
        memory: Option<Vec<u8>>,
        migrations: Vec<Reference>,
    },
    DeactivatePrototype {
        prototype: Reference,
    },
    Activate {
        prototype: Reference,
        parent: Option<Reference>,
        as_delegate: bool,
        approver: Option<Account>,
        memory: Option<Vec<u8>>,
        prototype_state: Option<Reference>,
    },
    Amend {
        object: Reference,
        replaces: Reference,
        memory: Vec<u8>,
        prototype_state: Option<Reference>,
    },
    Deactivate {
        object: Reference,
    },
    Request {
        object: Reference,
        payload: Vec<u8>,
    },
    Result {
        request: Reference,
        payload: Vec<u8>,
    },
    Approve {
        state: Reference,
    },
    Reject {
        state: Reference,
    },
    Vote {
        validator: ValidatorKey,
        power: u64,
        operator: Option<Account>,
    },
}

impl Action {
    /// Its name in events, which is also its command's.
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::DeclareType { .. } => "declare-type",
            Self::DeployCode { .. } => "deploy-code",
            Self::ActivatePrototype { .. } => "activate-prototype",
            Self::UpdatePrototype { .. } => "update-prototype",
            Self::DeactivatePrototype { .. } => "deactivate-prototype",
            Self::Activate { .. } => "activate",
            Self::Amend { .. } => "amend",
            Self::Deactivate { .. } => "deactivate",
            Self::Request { .. } => "request",
            Self::Result { .. } => "result",
            Self::Approve { .. } => "approve",
            Self::Reject { .. } => "reject",
            Self::Vote { .. } => "vote",
        }
    }
}

/// What is signed. Transactions need no order among themselves: the receipt that each leaves keeps it from running twice.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Transaction {
    /// The only chain that takes it.
    pub chain_id: String,
    /// Who signs.
    pub signer: Account,
    /// Any number, to tell it from a transaction that is otherwise the same.
    pub nonce: u64,
    /// The last block that may hold it.
    pub valid_until: Height,
    /// What it does.
    pub action: Action,
}

fn sign_bytes(body: &[u8]) -> Vec<u8> {
    [SIGNING_CONTEXT, body].concat()
}

impl Transaction {
    /// The bytes to broadcast.
    pub fn sign(&self, key: &PrivateKey) -> Bytes {
        let body = encode(self);
        [&body[..], &key.sign(&sign_bytes(&body))].concat().into()
    }

    /// Reads broadcast bytes, and gives the id too. The id leaves the signature out, which can be varied.
    pub fn decode(bytes: &[u8]) -> Result<(Self, Digest)> {
        require!(bytes.len() <= MAX_TX_BYTES, TooLarge, "it has {} bytes, above {MAX_TX_BYTES}", bytes.len());
        let body = &bytes[..bytes.len().saturating_sub(SIGNATURE_BYTES)];
        let unreadable = |why| Code::Malformed.because(format!("it is no ledger transaction: {why}"));
        Ok((borsh::from_slice(body).map_err(unreadable)?, Digest::of(body)))
    }

    /// `bytes` are those that it was decoded from.
    pub(crate) fn check_signature(&self, bytes: &[u8]) -> Result<()> {
        let (body, signature) = bytes.split_at(bytes.len().saturating_sub(SIGNATURE_BYTES));
        require!(!self.signer.is_anyones(), BadSignature, "anyone can sign as {}", self.signer);
        let is_signed = PublicKey::Ed25519(self.signer.0).verify(&sign_bytes(body), signature);
        require!(is_signed, BadSignature, "{} did not sign it", self.signer);
        Ok(())
    }
}
