//! Transactions. Their bytes are borsh, so the order of variants and fields is for ever.

use std::io;

use borsh::{BorshDeserialize, BorshSerialize};
use bytes::Bytes;
use troupe_messages::chain::{Height, PrivateKey, PublicKey, SignatureBatch};
use troupe_proto::blake3_lanes;

use crate::limits::{MAX_FUEL, TRANSACTION_FUEL};
use crate::names::encode;
use crate::refusal::{Result, require};
use crate::{Account, Code, Digest, Offer, Reference, TermsChange, ValidatorKey};

/// The size of one transaction.
pub const MAX_TX_BYTES: usize = 4 << 20;
/// No vote or proposal begins so, which lets a validator's key sign both.
const SIGNING_CONTEXT: &[u8] = b"troupe ledger 1\n";
pub(crate) const SIGNATURE_BYTES: usize = 64;

/// What a transaction does.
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
    Call(Invocation),
    Transfer {
        to: Account,
        amount: u64,
    },
    SetOwner {
        subject: Reference,
        owner: Account,
    },
    SetApprover {
        object: Reference,
        approver: Account,
    },
    VoteTerms {
        from_height: Height,
        change: TermsChange,
    },
}

/// A call of a contract's method or constructor.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, serde::Serialize)]
pub struct Invocation {
    /// What is called.
    pub target: Target,
    /// The name of the method or the constructor.
    pub method: String,
    /// CBOR, which only the contract reads.
    #[serde(with = "crate::names::base64")]
    pub arguments: Vec<u8>,
    /// The most that it may use, with the calls that it makes.
    pub fuel: u64,
}

/// The object that a call is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[expect(missing_docs, reason = "docs/contracts.md describes each")]
pub enum Target {
    Object(Reference),
    New { prototype: Reference, parent: Option<Reference>, as_delegate: bool },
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
            Self::Call(Invocation { target: Target::Object(_), .. }) => "call",
            Self::Call(_) => "construct",
            Self::Transfer { .. } => "transfer",
            Self::SetOwner { .. } => "set-owner",
            Self::SetApprover { .. } => "set-approver",
            Self::VoteTerms { .. } => "vote-terms",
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
    /// Without one, it pays what the prices ask, and its bytes are those of the first release.
    #[borsh(serialize_with = "write_offer", deserialize_with = "read_offer")]
    pub offer: Option<Offer>,
}

/// A transaction that has been read, with the bytes that it was read from.
pub(crate) struct Received<'a> {
    pub(crate) tx: Transaction,
    pub(crate) id: Digest,
    body: &'a [u8],
    pub(crate) signature: [u8; SIGNATURE_BYTES],
}

fn write_offer(offer: &Option<Offer>, writer: &mut impl io::Write) -> io::Result<()> {
    offer.iter().try_for_each(|offer| offer.serialize(writer))
}

fn read_offer(reader: &mut impl io::Read) -> io::Result<Option<Offer>> {
    let mut rest = Vec::new();
    reader.read_to_end(&mut rest)?;
    (!rest.is_empty()).then(|| borsh::from_slice(&rest)).transpose()
}

fn sign_bytes(body: &[u8]) -> Vec<u8> {
    [SIGNING_CONTEXT, body].concat()
}

impl Transaction {
    /// The bytes that the signature follows.
    pub fn unsigned(&self) -> Vec<u8> {
        encode(self)
    }

    /// The bytes to broadcast.
    pub fn sign(&self, key: &PrivateKey) -> Bytes {
        let body = encode(self);
        [&body[..], &key.sign(&sign_bytes(&body))].concat().into()
    }

    /// Reads broadcast bytes, and gives the id too. The id leaves the signature out, which can be varied.
    pub fn decode(bytes: &[u8]) -> Result<(Self, Digest)> {
        Received::decode(bytes).map(|received| (received.tx, received.id))
    }

    /// Reads broadcast bytes, without hashing them.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        require!(bytes.len() <= MAX_TX_BYTES, TooLarge, "it has {} bytes, above {MAX_TX_BYTES}", bytes.len());
        let unreadable = |why| Code::Malformed.because(format!("it is no ledger transaction: {why}"));
        borsh::from_slice(split(bytes).0).map_err(unreadable)
    }

    /// The most fuel that it can use.
    pub(crate) fn fuel_wanted(&self) -> u64 {
        TRANSACTION_FUEL
            + if let Action::Call(invocation) = &self.action { invocation.fuel.min(MAX_FUEL) } else { 0 }
    }

    /// Whether a chain takes it only once it has [`Terms`](crate::terms::Terms).
    pub(crate) fn needs_terms(&self) -> bool {
        use Action::{Call, SetApprover, SetOwner, Transfer};
        self.offer.is_some()
            || matches!(self.action, Call(_) | Transfer { .. } | SetOwner { .. } | SetApprover { .. })
    }
}

/// The body and the signature. Bytes that are too short for a signature have no body.
fn split(bytes: &[u8]) -> (&[u8], [u8; SIGNATURE_BYTES]) {
    bytes.split_last_chunk().map_or((&[], [0; SIGNATURE_BYTES]), |(body, signature)| (body, *signature))
}

impl<'a> Received<'a> {
    fn new(bytes: &'a [u8], id: impl FnOnce(&[u8]) -> Digest) -> Result<Self> {
        let (tx, (body, signature)) = (Transaction::parse(bytes)?, split(bytes));
        Ok(Self { tx, id: id(body), body, signature })
    }

    pub(crate) fn decode(bytes: &'a [u8]) -> Result<Self> {
        Self::new(bytes, Digest::of)
    }

    /// Hashes them together, which is quicker.
    pub(crate) fn decode_each(txs: &'a [Bytes]) -> Vec<Result<Self>> {
        let ids = blake3_lanes::of_each(&Vec::from_iter(txs.iter().map(|bytes| split(bytes).0)));
        txs.iter().zip(ids).map(|(bytes, id)| Self::new(bytes, |_| Digest(id))).collect()
    }

    pub(crate) fn size(&self) -> usize {
        self.body.len() + SIGNATURE_BYTES
    }

    pub(crate) fn offer(&self) -> Offer {
        self.tx.offer.unwrap_or_default()
    }

    /// Leaves the signature in `batch`, unless it is refused at sight.
    pub(crate) fn add_signature(&self, batch: &mut SignatureBatch) -> bool {
        let is_plausible = !self.tx.signer.is_anyones();
        if is_plausible {
            batch.add(&PublicKey::Ed25519(self.tx.signer.0), &sign_bytes(self.body), &self.signature);
        }
        is_plausible
    }

    pub(crate) fn check_signature(&self) -> Result<()> {
        let signer = self.tx.signer;
        require!(!signer.is_anyones(), BadSignature, "anyone can sign as {signer}");
        let is_signed = PublicKey::Ed25519(signer.0).verify(&sign_bytes(self.body), &self.signature);
        require!(is_signed, BadSignature, "{signer} did not sign it");
        Ok(())
    }
}
