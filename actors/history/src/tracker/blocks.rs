//! What the history takes from committed blocks.

use std::sync::Arc;

use foldhash::HashMap;
use troupe_messages::chain::{Address, Commit, Header, Height, Timestamp, ValidatorSet};
use troupe_messages::event_bus::AppliedBlock;
use troupe_messages::store::StoreReader;

use crate::record::{Ballot, Outcome};

/// Later rounds' proposers are not worked out.
const MOST_FAILED_ROUNDS: u32 = 64;

pub(crate) fn nanos(time: Timestamp) -> u64 {
    time.unix_nanos().clamp(0, u64::MAX.into()) as u64
}

/// One block, without its transactions.
pub(crate) struct BlockFacts {
    pub(crate) height: Height,
    pub(crate) proposer: Address,
    pub(crate) txs: u64,
    /// Those of this height and of the next.
    pub(crate) validators: [Arc<ValidatorSet>; 2],
    /// Of the height before, with `due` by the validators' clocks.
    pub(crate) last_outcome: Option<Outcome>,
}

fn outcome(commit: &Commit, next_proposer: Address) -> Option<Outcome> {
    let mut times: Vec<Timestamp> =
        commit.signatures.iter().flatten().map(|signature| signature.timestamp).collect();
    let middle = times.len().checked_sub(1)? / 2;
    let those = |choice: Option<bool>| {
        let slots = commit.signatures.iter().zip(0..);
        slots
            .filter(|(slot, _)| slot.as_ref().map(|signature| signature.for_block) == choice)
            .map(|(_, index)| index)
            .collect()
    };
    Some(Outcome {
        round: commit.round,
        absent: those(None),
        nil: those(Some(false)),
        due: nanos(*times.select_nth_unstable(middle).1),
        next_proposer,
        delay: 0,
        passed_over: Vec::new(),
    })
}

impl BlockFacts {
    fn new(
        header: &Header,
        txs: usize,
        last_commit: Option<&Commit>,
        validators: [Arc<ValidatorSet>; 2],
    ) -> Self {
        let (height, proposer) = (header.height, header.proposer_address);
        Self {
            height,
            proposer,
            txs: txs as u64,
            validators,
            last_outcome: last_commit.and_then(|it| outcome(it, proposer)),
        }
    }

    pub(crate) fn of(AppliedBlock { block, state, .. }: &AppliedBlock) -> Option<Self> {
        let validators = [state.last_validators.clone()?, Arc::clone(&state.validators)];
        Some(Self::new(block.header(), block.tx_count(), block.last_commit(), validators))
    }

    /// A store that cannot be read is for the chain's own actors to report.
    pub(crate) fn read(store: &StoreReader, height: Height) -> Option<Self> {
        let meta = store.meta(height).ok()??;
        let validators = [store.validators(height).ok()??, store.validators(height + 1).ok()??];
        let last_commit = store.canonical_commit(height.checked_sub(1)?).ok().flatten();
        Some(Self::new(&meta.header, meta.tx_count, last_commit.as_ref(), validators))
    }
}

/// The validators of one height. Neighbouring heights share the tables while the order stays the same.
#[derive(Clone)]
pub(super) struct Members {
    set: Arc<ValidatorSet>,
    pub(super) addresses: Arc<Vec<Address>>,
    indexes: Arc<HashMap<Address, u32>>,
}

impl Members {
    pub(super) fn new(set: Arc<ValidatorSet>, like: Option<&Self>) -> Self {
        let addresses = || set.iter().map(|validator| validator.address);
        match like.filter(|other| addresses().eq(other.addresses.iter().copied())) {
            Some(other) => Self { set, ..other.clone() },
            None => Self {
                addresses: Arc::new(addresses().collect()),
                indexes: Arc::new(addresses().zip(0..).collect()),
                set,
            },
        }
    }

    pub(super) fn index(&self, address: Address) -> Option<u32> {
        self.indexes.get(&address).copied()
    }

    pub(super) fn decides_alone(&self, index: u32) -> bool {
        self.set.get(index as usize).is_some_and(|validator| self.set.is_quorum(validator.power))
    }

    /// The proposers of the first so many rounds.
    pub(super) fn proposers(&self, rounds: u32) -> Vec<u32> {
        let sets = std::iter::successors(Some(Arc::clone(&self.set)), |set| Some(Arc::new(set.rotated(1))));
        let wanted = rounds.min(MOST_FAILED_ROUNDS) as usize;
        sets.take(wanted).filter_map(|set| self.index(set.proposer().address)).collect()
    }

    /// Works out when the ballot's votes reached each threshold.
    pub(super) fn weigh(&self, ballot: &mut Ballot) {
        let cast = ballot.votes.iter().zip(self.set.iter());
        let mut votes: Vec<_> = cast
            .filter_map(|(vote, voter)| vote.map(|vote| (vote.arrival.at, voter.power, vote.is_nil)))
            .collect();
        votes.sort_unstable();
        let (mut all, mut nil) = (0, 0);
        ballot.quorum_at = 0;
        ballot.refused_at = 0;
        for (at, power, is_nil) in votes {
            all += power;
            nil += if is_nil { power } else { 0 };
            if ballot.quorum_at == 0 && self.set.is_quorum(all) {
                ballot.quorum_at = at;
            }
            if ballot.refused_at == 0 && self.set.is_over_a_third(nil) {
                ballot.refused_at = at;
            }
        }
    }
}
