//! The entries of the state, and the ways to read and change them.
//!
//! The tree proves one key at a time, so every list is laid out to be walked by single reads. No entry is ever removed.

use std::collections::BTreeMap;

use borsh::{BorshDeserialize, BorshSerialize};
use serde::Serialize;
use troupe_messages::chain::Height;

use crate::names::encode;
use crate::record::{Blob, Body, Record, Version};
use crate::refusal::{Result, require};
use crate::terms::Terms;
use crate::{Account, Code, Digest, Error, Reference, ValidatorKey};

/// Each names the type of its value.
#[derive(Clone, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Key {
    /// [`Chain`].
    Chain,
    /// [`Record`].
    Record(Reference),
    /// `Vec<u8>`.
    Blob(Digest),
    /// [`Receipt`], by transaction.
    Receipt(Digest),
    /// [`Head`], by prototype or object.
    Head(Reference),
    /// `u64`, by parent.
    ChildCount(Reference),
    /// [`Reference`], by parent and order of activation.
    Child(Reference, u64),
    /// [`Reference`], by parent and prototype.
    Delegate(Reference, Reference),
    /// [`Queue`], by object.
    Queue(Reference),
    /// [`ListPosition`], by request.
    ListPosition(Reference),
    /// `bool`, by state: whether it is approved.
    Verdict(Reference),
    /// [`Entropy`], by height.
    Entropy(Height),
    /// `Vec<Member>` in the order of their keys, by a number that each change raises.
    Roster(u64),
    /// `Vec<Ballot>`, by the validator that they are about.
    Ballots(ValidatorKey),
    /// [`Terms`], for the next block.
    Terms,
    /// [`TermsChange`](crate::TermsChange): the last that a vote enacted.
    NextTerms,
    /// [`Height`]: the first that this change holds for.
    NextTermsHeight,
    /// `Vec<TermsBallot>`.
    TermsBallots,
    /// [`Height`], by the name of a built-in contract: the first at which it can run.
    Builtin(String),
    /// `u64` nanoseconds since 1970, by height. Only blocks that contracts can see have one.
    Time(Height),
    /// `u64`, by account.
    Balance(Account),
    /// [`Height`], by prototype or object: that of its last change of owner.
    OwnerChange(Reference),
}

impl Key {
    pub(crate) fn hash(&self) -> Digest {
        Digest::of(&encode(self))
    }

    /// Whether its value never changes once it has one.
    pub(crate) fn is_immutable(&self) -> bool {
        matches!(
            self,
            Self::Record(_)
                | Self::Blob(_)
                | Self::Child(..)
                | Self::Entropy(_)
                | Self::Time(_)
                | Self::Builtin(_)
        )
    }
}

#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Chain {
    pub(crate) id: String,
    pub(crate) height: Height,
    pub(crate) root: Reference,
    pub(crate) key_types: Vec<String>,
    /// The validators of the next block.
    pub(crate) next_roster: u64,
    /// Those of the block after it.
    pub(crate) latest_roster: u64,
}

#[derive(Debug, BorshSerialize, BorshDeserialize, Serialize)]
pub(crate) struct Receipt {
    pub(crate) height: Height,
    pub(crate) code: u32,
    pub(crate) record: Option<Reference>,
}

/// Where a prototype or an object stands.
#[derive(Debug, BorshSerialize, BorshDeserialize, Serialize)]
pub(crate) struct Head {
    pub(crate) owner: Account,
    pub(crate) latest: Reference,
    /// How many states it has had.
    pub(crate) states: u64,
    pub(crate) is_active: bool,
    /// A prototype has none.
    #[serde(flatten)]
    pub(crate) ties: Option<Ties>,
}

#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize, Serialize)]
pub(crate) struct Ties {
    pub(crate) prototype: Reference,
    pub(crate) parent: Reference,
    pub(crate) is_delegate: bool,
    pub(crate) approver: Account,
    pub(crate) latest_approved: Option<Reference>,
}

/// The ends of an object's list of pending requests.
#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Queue {
    pub(crate) first: Option<Reference>,
    pub(crate) last: Option<Reference>,
    pub(crate) length: u64,
}

/// A request's place in that list, or the one that it had when it was answered.
#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct ListPosition {
    pub(crate) previous: Option<Reference>,
    pub(crate) next: Option<Reference>,
    pub(crate) result: Option<Reference>,
}

#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Entropy {
    pub(crate) block_hash: Vec<u8>,
    pub(crate) roster: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, Serialize)]
pub(crate) struct Member {
    pub(crate) key: ValidatorKey,
    pub(crate) power: u64,
    /// Who votes with its power.
    pub(crate) operator: Account,
}

/// What one operator wants of the terms.
#[derive(Debug, BorshSerialize, BorshDeserialize, Serialize)]
pub(crate) struct TermsBallot {
    pub(crate) voter: Account,
    pub(crate) from_height: Height,
    /// The hash of the change.
    pub(crate) change: Digest,
}

/// A state record, taken apart.
pub(crate) struct State {
    pub(crate) subject: Reference,
    pub(crate) previous: Option<Reference>,
    pub(crate) number: u64,
    pub(crate) version: Version,
}

/// The state at one moment.
pub(crate) trait View {
    /// `hash` is the key's, which each layer would otherwise work out again.
    fn entry(&self, key: &Key, hash: Digest) -> Result<Option<Vec<u8>>>;

    /// Says that an answer depends on an entry, which the reader may have in a cache.
    fn mention(&self, _key: &Key) -> Result<()> {
        Ok(())
    }

    fn get(&self, key: &Key) -> Result<Option<Vec<u8>>> {
        self.entry(key, key.hash())
    }

    fn find<T: BorshDeserialize>(&self, key: &Key) -> Result<Option<T>> {
        let damaged = |why| Error::Failed(format!("the ledger's entry {key:?} is damaged: {why}"));
        self.get(key)?.map(|bytes| borsh::from_slice(&bytes).map_err(damaged)).transpose()
    }

    /// An entry that another one names.
    fn read<T: BorshDeserialize>(&self, key: &Key) -> Result<T> {
        self.find(key)?.ok_or_else(|| Error::Failed(format!("the ledger has lost its entry {key:?}")))
    }

    fn chain(&self) -> Result<Chain> {
        self.find(&Key::Chain)?.ok_or_else(|| Code::NotReady.because("the ledger has not begun"))
    }

    fn terms(&self) -> Result<Option<Terms>> {
        self.find(&Key::Terms)
    }

    fn awaits_first_block(&self) -> Result<bool> {
        Ok(self.get(&Key::Entropy(self.chain()?.height))?.is_none())
    }

    fn balance(&self, account: Account) -> Result<u64> {
        Ok(self.find(&Key::Balance(account))?.unwrap_or(0))
    }

    fn blob(&self, blob: Blob) -> Result<Vec<u8>> {
        if blob.size == 0 { Ok(Vec::new()) } else { self.read(&Key::Blob(blob.hash)) }
    }

    fn record(&self, reference: Reference) -> Result<Record> {
        let absent = || Code::NotFound.because(format!("there is no record {reference}"));
        self.find(&Key::Record(reference))?.ok_or_else(absent)
    }

    fn state(&self, reference: Reference) -> Result<State> {
        match self.record(reference)?.body {
            Body::State { subject, previous, number, version } => {
                Ok(State { subject: subject.unwrap_or(reference), previous, number, version })
            }
            _ => Err(Code::WrongKind.because(format!("{reference} is not a state"))),
        }
    }

    fn head(&self, subject: Reference) -> Result<Head> {
        if let Some(head) = self.find(&Key::Head(subject))? {
            return Ok(head);
        }
        self.record(subject)?;
        Err(Code::WrongKind.because(format!("{subject} is neither an object nor a prototype")))
    }

    fn prototype(&self, prototype: Reference) -> Result<Head> {
        let head = self.head(prototype)?;
        require!(head.ties.is_none(), WrongKind, "{prototype} is an object, not a prototype");
        Ok(head)
    }

    fn object(&self, object: Reference) -> Result<(Head, Ties)> {
        let head = self.head(object)?;
        let ties = head
            .ties
            .ok_or_else(|| Code::WrongKind.because(format!("{object} is a prototype, not an object")))?;
        Ok((head, ties))
    }
}

/// New values, by the hashes of their keys.
pub(crate) type Writes = BTreeMap<Digest, Vec<u8>>;

/// The state before the chain.
pub(crate) struct Nothing;

impl View for Nothing {
    fn entry(&self, _: &Key, _: Digest) -> Result<Option<Vec<u8>>> {
        Ok(None)
    }
}

/// Changes on top of a view, which are kept or dropped as a whole.
pub(crate) struct Draft<'a, V> {
    pub(crate) base: &'a V,
    pub(crate) writes: Writes,
}

impl<'a, V> Draft<'a, V> {
    pub(crate) fn new(base: &'a V) -> Self {
        Self { base, writes: Writes::new() }
    }

    pub(crate) fn put(&mut self, key: &Key, value: &impl BorshSerialize) {
        self.writes.insert(key.hash(), encode(value));
    }

    pub(crate) fn put_blob(&mut self, bytes: &[u8]) -> Blob {
        let blob = Blob { hash: Digest::of(bytes), size: bytes.len() as u32 };
        if blob.size > 0 {
            self.put(&Key::Blob(blob.hash), &bytes);
        }
        blob
    }
}

impl<V: View> View for Draft<'_, V> {
    fn entry(&self, key: &Key, hash: Digest) -> Result<Option<Vec<u8>>> {
        self.writes.get(&hash).map_or_else(|| self.base.entry(key, hash), |value| Ok(Some(value.clone())))
    }

    fn mention(&self, key: &Key) -> Result<()> {
        self.base.mention(key)
    }
}
