//! Proves an answer by proving each entry that it was worked out from, present or absent.

use std::cell::RefCell;
use std::collections::BTreeMap;

use jmt::{KeyHash, RootHash};
use serde_json::Value;
use troupe_messages::abci::ProofOp;

use crate::names::encode;
use crate::refusal::{Result, require};
use crate::state::{Key, View};
use crate::store::Stored;
use crate::tree::Proof;
use crate::{Code, Digest, Error, Query, Runner};

const OP_TYPE: &str = "troupe:ledger";

/// A view that notes a proof of whatever is read.
pub(crate) struct Prover<'a> {
    stored: &'a Stored,
    ops: RefCell<BTreeMap<Digest, ProofOp>>,
}

impl<'a> Prover<'a> {
    pub(crate) fn new(stored: &'a Stored) -> Self {
        Self { stored, ops: RefCell::default() }
    }

    pub(crate) fn into_ops(self) -> Vec<ProofOp> {
        self.ops.into_inner().into_values().collect()
    }
}

impl View for Prover<'_> {
    fn mention(&self, key: &Key) -> Result<()> {
        self.get(key).map(drop)
    }

    fn entry(&self, key: &Key, hash: Digest) -> Result<Option<Vec<u8>>> {
        if self.stored.height.is_none() || self.ops.borrow().contains_key(&hash) {
            return self.stored.entry(key, hash);
        }
        let proven = self.stored.tree.prove(hash).map_err(Error::failed)?;
        self.ops
            .borrow_mut()
            .insert(hash, ProofOp { r#type: OP_TYPE.into(), key: encode(key), data: encode(&proven) });
        Ok(proven.0)
    }
}

/// A view of only those entries that are proven. It checks each as it is read, so that others cost nothing.
struct Witness<'a> {
    ops: BTreeMap<&'a [u8], &'a ProofOp>,
    root: RootHash,
}

impl View for Witness<'_> {
    fn entry(&self, key: &Key, hash: Digest) -> Result<Option<Vec<u8>>> {
        let unproven = |why: &str| Code::BadProof.because(format!("the proof of {key:?} {why}"));
        let op = self.ops.get(&encode(key)[..]).ok_or_else(|| unproven("is missing"))?;
        require!(op.r#type == OP_TYPE, BadProof, "a proof is of type {:?}, not {OP_TYPE}", op.r#type);
        let (value, proof): (Option<Vec<u8>>, Proof) =
            borsh::from_slice(&op.data).map_err(|_| unproven("cannot be read"))?;
        let verdict = proof.verify(self.root, KeyHash(hash.0), value.as_ref());
        verdict.map(|()| value).map_err(|_| unproven("does not lead to the app hash"))
    }
}

/// Answers `query` from `ops` alone. Any refusal but [`Code::BadProof`] is as proven as an answer is.
pub fn verify(
    query: &Query,
    ops: &[ProofOp],
    app_hash: &[u8],
    runner: &Runner,
) -> std::result::Result<Value, Error> {
    let root = app_hash.try_into().map_err(|_| Error::failed("the chain's app hash is not a ledger's"))?;
    query.answer(
        &Witness { ops: ops.iter().map(|op| (&op.key[..], op)).collect(), root: RootHash(root) },
        runner,
    )
}
