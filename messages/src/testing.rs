//! A chain with known keys, for the tests of the crates that build on this one.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::time::Duration;

use crate::abci::types::{ExecTxResult, ResponseFinalizeBlock};
use crate::chain::light::{LightBlock, Source};
use crate::chain::{
    Block, BlockId, Commit, Evidence, Extension, Genesis, GenesisValidator, Header, Height, KeyKind,
    PrivateKey, Round, State, TimeRules, Timestamp, Tx, Validator, Vote, VoteKind,
};

const BY_CONSTRUCTION: &str = "a test chain is legal by construction";

/// Validators of equal power, and the state that they have reached.
#[derive(Clone, Debug)]
pub struct TestChain {
    /// The keys, by validator index at genesis.
    pub keys: Vec<PrivateKey>,
    /// The state after the last block.
    pub state: Arc<State>,
    /// The commit of the last block.
    pub commit: Option<Arc<Commit>>,
}

impl TestChain {
    /// A chain before its first block, with vote extensions from `extensions_from` (0 for never).
    pub fn new(validators: u8, extensions_from: Height) -> Self {
        let key = |seed| PrivateKey::from_secret(KeyKind::Ed25519, [seed; 32]).expect(BY_CONSTRUCTION);
        let mut keys: Vec<PrivateKey> = (0..validators).map(key).collect();
        keys.sort_by_key(|key| key.public_key().address());
        let members = keys.iter().map(|key| GenesisValidator::new(key.public_key(), 10, "")).collect();
        let mut genesis = Genesis::new("test", Timestamp::from_unix_nanos(0), members);
        genesis.params.vote_extensions_enable_height = extensions_from;
        Self {
            keys,
            state: Arc::new(State::initial(&genesis, 0, &Default::default()).expect(BY_CONSTRUCTION)),
            commit: None,
        }
    }

    /// A valid next block.
    pub fn block(&self, txs: Vec<Tx>, evidence: Vec<Evidence>) -> Arc<Block> {
        let header = self.state.next_header(
            self.state.validators.proposer().address,
            self.commit.as_deref(),
            &TimeRules::default(),
        );
        Arc::new(Block::new(header, txs, evidence, self.commit.as_deref().cloned()))
    }

    /// A signed vote at the next height.
    pub fn vote(&self, voter: usize, kind: VoteKind, round: Round, choice: Option<BlockId>) -> Vote {
        let (key, state) = (&self.keys[voter], &self.state);
        let mut vote = Vote::new(kind, state.next_height(), round, choice);
        vote.validator_address = key.public_key().address();
        vote.validator_index = state.validators.find(vote.validator_address).expect(BY_CONSTRUCTION).0 as u32;
        vote.timestamp = Timestamp::from_unix_nanos(0).plus(Duration::from_secs(vote.height));
        vote.extension = (vote.can_be_extended() && state.params.extensions_enabled(vote.height))
            .then(|| Extension::unsigned("more".into()));
        Self::sign(key, &state.chain_id, vote)
    }

    /// Signs a vote, and its extension if it has one.
    pub fn sign(key: &PrivateKey, chain_id: &str, mut vote: Vote) -> Vote {
        let signature = vote.extension.is_some().then(|| key.sign(&vote.extension_sign_bytes(chain_id)));
        vote.extension =
            vote.extension.zip(signature).map(|(extension, signature)| Extension { signature, ..extension });
        vote.signature = key.sign(&vote.sign_bytes(chain_id));
        vote
    }

    /// The answer of an application that accepts all and counts heights.
    pub fn results(block: &Block) -> ResponseFinalizeBlock {
        let (tx_results, app_hash) =
            (vec![ExecTxResult::default(); block.txs().len()], block.height().to_be_bytes().to_vec().into());
        ResponseFinalizeBlock { tx_results, app_hash, ..Default::default() }
    }

    /// Has every validator precommit `block`, and moves on by `results`.
    pub fn commit(&mut self, block: &Block, results: &ResponseFinalizeBlock) -> Arc<Commit> {
        let is_member =
            |voter: &usize| self.state.validators.find(self.keys[*voter].public_key().address()).is_some();
        let mut votes: Vec<Vote> = (0..self.keys.len())
            .filter(is_member)
            .map(|voter| self.vote(voter, VoteKind::Precommit, 0, Some(block.id())))
            .collect();
        votes.sort_by_key(|vote| vote.validator_index);
        let commit = Arc::new(Commit::from_votes(block.height(), 0, block.id(), votes.iter().map(Some)));
        self.state = Arc::new(self.state.after(block, results).expect(BY_CONSTRUCTION));
        Arc::clone(self.commit.insert(commit))
    }

    /// A next block with a changed header, precommitted in `round` by all but the validators in `absent` slots.
    pub fn forge(&self, round: Round, absent: &[usize], change: impl FnOnce(&mut Header)) -> LightBlock {
        let block = self.block(Vec::new(), Vec::new());
        let mut header = block.header().clone();
        change(&mut header);
        let id = BlockId::new(header.hash(), block.id().parts);
        let vote = |(slot, member): (usize, &Validator)| {
            let voter = self.keys.iter().position(|key| key.public_key() == member.pub_key)?;
            let vote =
                Vote { height: header.height, ..self.vote(voter, VoteKind::Precommit, round, Some(id)) };
            (!absent.contains(&slot)).then(|| Self::sign(&self.keys[voter], &self.state.chain_id, vote))
        };
        let votes: Vec<_> = self.state.validators.iter().enumerate().map(vote).collect();
        let commit = Commit::from_votes(header.height, round, id, votes.iter().map(Option::as_ref));
        LightBlock::new(header, commit, Arc::clone(&self.state.validators)).expect(BY_CONSTRUCTION)
    }

    /// Commits a block with one transaction.
    pub fn grow(&mut self) -> (Arc<Block>, Arc<Commit>) {
        let block = self.block(vec![Tx::new(self.state.next_height().to_string())], Vec::new());
        let commit = self.commit(&block, &Self::results(&block));
        (block, commit)
    }
}

/// A source of light blocks that notes what it is asked and told.
#[derive(Clone, Debug, Default)]
pub struct TestSource {
    /// From the lowest.
    pub blocks: Vec<LightBlock>,
    /// How often it was asked for one.
    pub fetches: Cell<usize>,
    /// The evidence that it was given.
    pub reports: RefCell<Vec<Evidence>>,
}

impl TestSource {
    /// A source of the next blocks of `chain`.
    pub fn grown(chain: &mut TestChain, blocks: usize) -> Self {
        let mut source = Self::default();
        source.grow(chain, blocks);
        source
    }

    /// Adds so many blocks to both.
    pub fn grow(&mut self, chain: &mut TestChain, blocks: usize) {
        (0..blocks).for_each(|_| self.grow_changing(chain, &[]));
    }

    /// Adds one block, whose results give each of these keys of the chain this power.
    pub fn grow_changing(&mut self, chain: &mut TestChain, changes: &[(usize, u64)]) {
        let (block, validators) = (chain.block(Vec::new(), Vec::new()), Arc::clone(&chain.state.validators));
        let update =
            |(key, power): &(usize, u64)| Validator::new(chain.keys[*key].public_key(), *power).to_update();
        let validator_updates = changes.iter().map(update).collect();
        let commit =
            chain.commit(&block, &ResponseFinalizeBlock { validator_updates, ..TestChain::results(&block) });
        let block = LightBlock::new(block.header().clone(), Arc::unwrap_or_clone(commit), validators);
        self.blocks.push(block.expect(BY_CONSTRUCTION));
    }
}

impl std::fmt::Display for TestSource {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "a source of {} blocks", self.blocks.len())
    }
}

impl Source for TestSource {
    async fn light_block(&self, height: Option<Height>) -> Result<LightBlock, String> {
        self.fetches.set(self.fetches.get() + 1);
        let found =
            self.blocks.iter().rev().find(|block| height.is_none_or(|height| height == block.height()));
        found.cloned().ok_or_else(|| "it lacks that block".into())
    }

    async fn report(&self, evidence: Evidence) {
        self.reports.borrow_mut().push(evidence);
    }
}
