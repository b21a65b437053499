//! Drives a ledger with no node around it, for tests and benchmarks. Whatever fails, panics.

use std::path::Path;

use bytes::Bytes;
use serde_json::Value;
use troupe_abci::Application;
use troupe_messages::abci::ProofOp;
use troupe_messages::abci::types::*;
use troupe_messages::chain::{Height, KeyKind, Params, PrivateKey, Validator as Member};

use crate::{Account, Action, Digest, Error, Ledger, Query, Reference, SnapshotSettings, Transaction};

pub const CHAIN_ID: &str = "test";
/// The keys below this are validators at genesis, with a power of 1 each.
pub const VALIDATORS: u8 = 4;

pub fn key(number: u8) -> PrivateKey {
    PrivateKey::from_secret(KeyKind::Ed25519, [number; 32]).expect("any 32 bytes are an Ed25519 key")
}

pub fn account(key: &PrivateKey) -> Account {
    Account::of(&key.public_key()).expect("an Ed25519 key")
}

pub fn transaction(key: &PrivateKey, nonce: u64, action: Action) -> Transaction {
    Transaction { chain_id: CHAIN_ID.into(), signer: account(key), nonce, valid_until: Height::MAX, action }
}

pub fn genesis() -> RequestInitChain {
    RequestInitChain {
        chain_id: CHAIN_ID.into(),
        consensus_params: Some(Params::default().to_proto()),
        validators: (0..VALIDATORS)
            .map(|number| Member::new(key(number).public_key(), 1).to_update())
            .collect(),
        ..RequestInitChain::default()
    }
}

/// The record that a transaction made, or its code.
pub fn outcome(result: &ExecTxResult) -> Result<Reference, u32> {
    result.data[..].try_into().map(Reference).map_err(|_| result.code)
}

pub struct Driver {
    pub ledger: Ledger,
    pub height: Height,
    pub app_hash: Bytes,
}

impl Driver {
    /// Shakes hands as a node does. It takes a snapshot at each multiple of `interval`.
    pub fn open(dir: &Path, interval: Height) -> Self {
        let ledger = Ledger::open(dir, SnapshotSettings { interval, kept: 2 }).expect("the ledger opens");
        let info = ledger.info(RequestInfo::default()).expect("Info");
        let app_hash = match info.last_block_height {
            0 => ledger.init_chain(genesis()).expect("InitChain").app_hash,
            _ => info.last_block_app_hash,
        };
        Self { ledger, height: info.last_block_height as Height, app_hash }
    }

    pub fn check(&self, tx: &Bytes) -> u32 {
        self.ledger
            .check_tx(RequestCheckTx { tx: tx.clone(), ..RequestCheckTx::default() })
            .expect("CheckTx")
            .code
    }

    /// Executes the next block, and does not commit it.
    pub fn finalize(&self, txs: &[Bytes]) -> ResponseFinalizeBlock {
        let height = self.height as i64 + 1;
        let hash = Digest::of(&height.to_le_bytes()).0.to_vec().into();
        let request =
            RequestFinalizeBlock { txs: txs.to_vec(), height, hash, ..RequestFinalizeBlock::default() };
        self.ledger.finalize_block(request).expect("FinalizeBlock")
    }

    pub fn block(&mut self, txs: &[Bytes]) -> ResponseFinalizeBlock {
        let results = self.finalize(txs);
        self.ledger.commit(RequestCommit {}).expect("Commit");
        self.height += 1;
        self.app_hash = results.app_hash.clone();
        results
    }

    /// Runs one action in a block of its own.
    pub fn act(&mut self, key: &PrivateKey, action: Action) -> Result<Reference, u32> {
        outcome(&self.block(&[transaction(key, self.height, action).sign(key)]).tx_results[0])
    }

    /// Code, a prototype with the memory `default`, and an object, all of one key.
    pub fn furnish(&mut self, key: &PrivateKey) -> [Reference; 3] {
        let mut act = |action| self.act(key, action).expect("a legal action");
        let code = act(Action::DeployCode { images: vec![("wasm".into(), b"code".into())] });
        let prototype = act(Action::ActivatePrototype { of_type: None, code, memory: b"default".into() });
        [code, prototype, act(activate(prototype))]
    }

    pub fn proof(&self, query: &Query) -> Vec<ProofOp> {
        let request = RequestQuery { data: query.encode().into(), prove: true, ..RequestQuery::default() };
        self.ledger.query(request).expect("Query").proof_ops.unwrap_or_default().ops
    }

    /// What a client makes of the proof.
    pub fn ask(&self, query: &Query) -> Result<Value, Error> {
        crate::verify(query, &self.proof(query), &self.app_hash)
    }
}

/// A top-level object with its prototype's memory.
pub fn activate(prototype: Reference) -> Action {
    Action::Activate {
        prototype,
        parent: None,
        as_delegate: false,
        approver: None,
        memory: None,
        prototype_state: None,
    }
}

pub fn amend(object: Reference, replaces: Reference, memory: &[u8]) -> Action {
    Action::Amend { object, replaces, memory: memory.into(), prototype_state: None }
}
