//! Drives a ledger with no node around it, for tests and benchmarks. Whatever fails, panics.

pub mod contracts;

use std::path::Path;

use bytes::Bytes;
use serde_json::Value;
use troupe_abci::Application;
use troupe_messages::abci::ProofOp;
use troupe_messages::abci::types::*;
use troupe_messages::chain::{Height, KeyKind, Params, PrivateKey, Timestamp, Validator as Member};

use crate::{
    Account, Action, Builtins, Digest, Error, Ledger, Query, Reference, Runner, SnapshotSettings, Transaction,
};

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
    Transaction {
        chain_id: CHAIN_ID.into(),
        signer: account(key),
        nonce,
        valid_until: Height::MAX,
        action,
        offer: None,
    }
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

/// The time of a block, in nanoseconds.
pub fn time_of(height: Height) -> u64 {
    1_700_000_000_000_000_000 + height * 1_000_000_007
}

/// The record that a transaction made, or its code.
pub fn outcome(result: &ExecTxResult) -> Result<Reference, u32> {
    result.data[..].try_into().ok().filter(|_| result.code == 0).map(Reference).ok_or(result.code)
}

pub struct Driver {
    pub ledger: Ledger,
    pub height: Height,
    pub app_hash: Bytes,
    /// The blocks that it has committed since it was opened.
    pub blocks: Vec<Vec<Bytes>>,
    /// A client's, which shares no cache with the ledger.
    runner: Runner,
}

impl Driver {
    /// Shakes hands as a node does. It takes a snapshot at each multiple of `interval`.
    ///
    /// Unless [`Driver::founded`] follows, the chain is one of the first release.
    pub fn open(dir: &Path, interval: Height) -> Self {
        Self::open_with(dir, interval, &Value::Null, Builtins::default())
    }

    pub fn open_with(dir: &Path, interval: Height, app_state: &Value, builtins: Builtins) -> Self {
        let runner = Runner::new(builtins.clone());
        let ledger =
            Ledger::open(dir, SnapshotSettings { interval, kept: 2 }, builtins).expect("the ledger opens");
        let info = ledger.info(RequestInfo::default()).expect("Info");
        let genesis = RequestInitChain { app_state_bytes: app_state.to_string().into(), ..genesis() };
        let app_hash = match info.last_block_height {
            0 => ledger.init_chain(genesis).expect("InitChain").app_hash,
            _ => info.last_block_app_hash,
        };
        Self { ledger, height: info.last_block_height as Height, app_hash, blocks: Vec::new(), runner }
    }

    /// Commits the first block as this release proposes it.
    pub fn founded(mut self) -> Self {
        let txs = self.prepare(Vec::new());
        assert!(self.accepts(txs.clone()) && self.block(&txs).tx_results[0].code == 0);
        self
    }

    pub fn prepare(&self, txs: Vec<Bytes>) -> Vec<Bytes> {
        let request =
            RequestPrepareProposal { txs, max_tx_bytes: i64::MAX, ..RequestPrepareProposal::default() };
        self.ledger.prepare_proposal(request).expect("PrepareProposal").txs
    }

    pub fn accepts(&self, txs: Vec<Bytes>) -> bool {
        let response =
            self.ledger.process_proposal(RequestProcessProposal { txs, ..RequestProcessProposal::default() });
        response.expect("ProcessProposal").status() == response_process_proposal::ProposalStatus::Accept
    }

    /// The key that proposes a block.
    pub fn proposer(&self, height: Height) -> u8 {
        (height % Height::from(VALIDATORS)) as u8
    }

    pub fn check(&self, tx: &Bytes) -> u32 {
        self.ledger
            .check_tx(RequestCheckTx { tx: tx.clone(), ..RequestCheckTx::default() })
            .expect("CheckTx")
            .code
    }

    /// Executes the next block, and does not commit it.
    pub fn finalize(&self, txs: &[Bytes]) -> ResponseFinalizeBlock {
        let height = self.height + 1;
        let request = RequestFinalizeBlock {
            txs: txs.to_vec(),
            height: height as i64,
            hash: Digest::of(&height.to_le_bytes()).0.to_vec().into(),
            time: Some(Timestamp::from_unix_nanos(time_of(height).into()).to_proto()),
            proposer_address: key(self.proposer(height)).public_key().address().into(),
            ..RequestFinalizeBlock::default()
        };
        self.ledger.finalize_block(request).expect("FinalizeBlock")
    }

    pub fn block(&mut self, txs: &[Bytes]) -> ResponseFinalizeBlock {
        let results = self.finalize(txs);
        self.ledger.commit(RequestCommit {}).expect("Commit");
        self.height += 1;
        self.blocks.push(txs.to_vec());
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
        crate::verify(query, &self.proof(query), &self.app_hash, &self.runner)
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
