//! What must hold throughout, judged with arithmetic of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use troupe_messages::abci::types::RequestFinalizeBlock;
use troupe_messages::chain::{
    Address, Block, BlockId, Commit, Hash, Height, Proposal, Round, Timestamp, TxKey, Vote, VoteKind,
};

use crate::app::MARK;
use crate::plan::MAX_SKEW;
use crate::{Dated, Plan};

type Choice = Option<BlockId>;
/// A key, and the one place where it may vote once.
type Slot = (usize, Height, Round, VoteKind);

pub(crate) struct Audit {
    plan: Arc<Plan>,
    keys: BTreeMap<Address, usize>,
    /// The first breach.
    pub(crate) breach: Option<String>,
    /// The keys of every vote that exists, or that a signer was asked for.
    cast: BTreeMap<(Height, Round, VoteKind, Choice), BTreeSet<usize>>,
    promised: BTreeMap<Slot, Choice>,
    proposed: BTreeMap<(usize, Height, Round), BlockId>,
    decided: BTreeMap<Height, BlockId>,
    app_hashes: BTreeMap<Height, Hash>,
    pub(crate) submitted: BTreeSet<Bytes>,
    pub(crate) submitted_keys: Vec<TxKey>,
    /// When each height was first proposed, and when each node stored it.
    pub(crate) times: BTreeMap<Height, (Duration, Vec<Duration>)>,
    /// The first height that has each transaction.
    pub(crate) committed: BTreeMap<Bytes, Height>,
    /// By seat: the last height that it has executed.
    pub(crate) heights: Vec<Height>,
    pub(crate) dated: BTreeMap<Height, Dated>,
    pub(crate) highest_round: Round,
    pub(crate) evidence: usize,
}

impl Audit {
    pub(crate) fn new(plan: Arc<Plan>) -> Self {
        Self {
            keys: plan.keys.iter().map(|key| key.public_key().address()).zip(0..).collect(),
            heights: vec![0; plan.seats.len()],
            plan,
            breach: None,
            cast: BTreeMap::new(),
            promised: BTreeMap::new(),
            proposed: BTreeMap::new(),
            decided: BTreeMap::new(),
            app_hashes: BTreeMap::new(),
            submitted: BTreeSet::new(),
            submitted_keys: Vec::new(),
            times: BTreeMap::new(),
            committed: BTreeMap::new(),
            dated: BTreeMap::new(),
            highest_round: 0,
            evidence: 0,
        }
    }

    pub(crate) fn require(&mut self, holds: bool, breach: impl FnOnce() -> String) {
        if !holds && self.breach.is_none() {
            self.breach = Some(breach());
        }
    }

    fn is_over_two_thirds(&self, height: Height, keys: impl IntoIterator<Item = usize>) -> bool {
        let powers = self.plan.powers_at(height);
        3 * keys.into_iter().map(|key| powers[key]).sum::<u64>() > 2 * powers.iter().sum::<u64>()
    }

    fn has_polka(&self, height: Height, round: Round, choice: Choice) -> bool {
        let voters = self.cast.get(&(height, round, VoteKind::Prevote, choice));
        voters.is_some_and(|keys| self.is_over_two_thirds(height, keys.iter().copied()))
    }

    pub(crate) fn key_of(&self, vote: &Vote) -> Option<usize> {
        self.keys.get(&vote.validator_address).copied()
    }

    /// A vote that went to a signer or onto the network. The log is synced first, so not even a crash
    /// lets an honest validator ask for another in its place.
    pub(crate) fn voted(&mut self, vote: &Vote) {
        let Some(key) = self.key_of(vote) else { return };
        let Vote { height, round, kind, block_id: choice, .. } = *vote;
        if !self.cast.entry((height, round, kind, choice)).or_default().insert(key)
            || !self.plan.is_honest(key)
        {
            return;
        }
        self.highest_round = self.highest_round.max(round);
        let first = *self.promised.entry((key, height, round, kind)).or_insert(choice);
        let at = || format!("validator {key} at height {height}, round {round}");
        self.require(first == choice, || {
            format!("double vote: {} chose {first:?}, then {choice:?}, as its {kind:?}", at())
        });
        if choice.is_none() {
            return;
        }
        if kind == VoteKind::Precommit {
            let has_polka = self.has_polka(height, round, choice);
            return self.require(has_polka, || {
                format!("quorum: {} precommitted a block that two thirds did not prevote", at())
            });
        }
        let earlier =
            self.promised.range((key, height, 0, VoteKind::Prevote)..(key, height, round, VoteKind::Prevote));
        let lock =
            earlier.rev().find(|((.., kind), locked)| *kind == VoteKind::Precommit && locked.is_some());
        if let Some((&(_, _, since, _), _)) = lock.filter(|(_, locked)| **locked != choice) {
            let is_released = (since..=round).any(|round| self.has_polka(height, round, choice));
            self.require(is_released, || {
                format!("lock: {} prevoted against its lock of round {since}", at())
            });
        }
    }

    pub(crate) fn proposed(&mut self, key: usize, proposal: &Proposal, at: Duration) {
        self.times.entry(proposal.height).or_insert((at, Vec::new()));
        let first = *self.proposed.entry((key, proposal.height, proposal.round)).or_insert(proposal.block_id);
        self.require(first == proposal.block_id, || {
            format!(
                "double proposal: validator {key} at height {}, round {}",
                proposal.height, proposal.round
            )
        });
    }

    /// An honest node stores a block, at the true time `now`.
    pub(crate) fn decided(&mut self, seat: usize, block: &Block, commit: &Commit, now: Timestamp) {
        let (height, id) = (block.height(), block.id());
        let first = *self.decided.entry(height).or_insert(id);
        self.require(first == id, || {
            format!("agreement: node {seat} decided {id} at height {height}, and another {first}")
        });
        let signers = commit.signatures.iter().flatten().filter(|sig| sig.for_block);
        let signers: BTreeSet<usize> =
            signers.filter_map(|sig| self.keys.get(&sig.validator_address).copied()).collect();
        let is_proven = commit.block_id == id && self.is_over_two_thirds(height, signers);
        self.require(is_proven, || {
            format!("quorum: node {seat} decided height {height} without over two thirds")
        });
        self.check_time(block, commit.round, now);
    }

    fn check_time(&mut self, block: &Block, round: Round, now: Timestamp) {
        let (height, time) = (block.height(), block.header().time);
        let lead_millis = ((time.unix_nanos() - now.unix_nanos()) / 1_000_000) as i64;
        let slack = match self.plan.proposer_time.filter(|rule| rule.covers(height)) {
            // An honest clock is within half the precision of the true time, and takes a whole one on trust.
            Some(rule) => 3 * rule.precision.as_millis() as i64 / 2,
            // A vote is dated a millisecond after its block, so time can creep ahead of the clocks.
            None => MAX_SKEW + height as i64,
        };
        self.require(lead_millis <= slack, || {
            format!("time: block {height} is dated {time}, after what any honest clock allows")
        });
        let mut votes = block.last_commit().into_iter().flat_map(|commit| commit.signatures.iter().flatten());
        let (is_median, txs) = (votes.any(|vote| vote.timestamp == time), block.txs().len());
        let proposer = self.keys[&block.header().proposer_address];
        self.dated.entry(height).or_insert(Dated { proposer, round, lead_millis, is_median, txs });
    }

    /// An honest node's application, which has committed height `last`, is given a block.
    pub(crate) fn executed(
        &mut self,
        seat: usize,
        last: Height,
        request: &RequestFinalizeBlock,
        app_hash: Hash,
    ) {
        let height = request.height as Height;
        self.require(height == last + 1, || {
            format!("order: node {seat} executed height {height} after {last}")
        });
        self.heights[seat] = height;
        if let Some(first) = self.app_hashes.insert(height, app_hash) {
            return self.require(first == app_hash, || {
                format!("agreement: node {seat} has another app hash at height {height}")
            });
        }
        for tx in &request.txs {
            let is_valid = self.submitted.contains(tx) || tx.starts_with(MARK.as_bytes());
            self.require(is_valid, || format!("validity: block {height} has the transaction {tx:?}"));
            self.committed.entry(tx.clone()).or_insert(height);
        }
        for accused in request.misbehavior.iter().filter_map(|misbehavior| misbehavior.validator.as_ref()) {
            let key =
                self.keys.iter().find(|(address, _)| address.0[..] == accused.address).map(|(_, key)| *key);
            let is_guilty = key.is_some_and(|key| !self.plan.is_honest(key));
            self.require(is_guilty, || {
                format!("evidence: block {height} accuses the honest validator {key:?}")
            });
            self.evidence += 1;
        }
    }

    pub(crate) fn top(&self) -> Height {
        self.decided.last_key_value().map_or(0, |(height, _)| *height)
    }

    /// The blocks that have a vote at this height.
    pub(crate) fn candidates(&self, height: Height) -> Vec<BlockId> {
        let of_height =
            self.cast.range((height, 0, VoteKind::Prevote, None)..(height + 1, 0, VoteKind::Prevote, None));
        of_height.filter_map(|((.., choice), _)| *choice).collect()
    }
}
