//! The pure core: what counts as evidence, and which of it waits for a block.

use std::collections::BTreeMap;
use std::sync::Arc;

use troupe_messages::chain::{
    Address, DuplicateVote, Evidence, Hash, Height, Invalid, Round, State, Timestamp, ValidatorSet, Vote,
    VoteKind, required,
};
use troupe_messages::ensure;
use troupe_runtime::Fault;

/// One offender can make any amount of evidence, so no more than this much of its own waits at once.
const PENDING_PER_VALIDATOR: usize = 16;
/// Extensions prove nothing, and are dropped from evidence that they would swell beyond this.
const MAX_PENDING_BYTES_EACH: usize = 32 * 1024;

/// One act of voting twice. Many items of evidence, with different hashes, can show the same one.
pub(crate) type Offence = (Height, Round, VoteKind, Address);

pub(crate) fn offence(vote: &Vote) -> Offence {
    (vote.height, vote.round, vote.kind, vote.validator_address)
}

/// What the pool needs to know of the chain so far.
pub(crate) trait Past {
    /// The time and validators of an executed block.
    fn block(&self, height: Height) -> Result<Option<(Timestamp, Arc<ValidatorSet>)>, Fault>;
    fn has_committed(&self, evidence: Hash) -> Result<bool, Fault>;
    fn has_punished(&self, offence: Offence) -> Result<bool, Fault>;
}

/// Why evidence is not taken.
#[derive(Debug)]
pub(crate) enum Doubt {
    /// No honest node would send it.
    False(Invalid),
    /// It is too old, too new, or beyond this node to check.
    Unusable(Invalid),
}

impl From<Doubt> for Invalid {
    fn from(doubt: Doubt) -> Self {
        let (Doubt::False(why) | Doubt::Unusable(why)) = doubt;
        why
    }
}

pub(crate) fn is_expired(state: &State, height: Height, time: Timestamp) -> bool {
    state.last_height.saturating_sub(height) > state.params.evidence_max_age_blocks
        && state.last_block_time.since(time) > state.params.evidence_max_age
}

fn verify_votes(votes: &DuplicateVote, chain_id: &str, validators: &ValidatorSet) -> Result<(), Invalid> {
    let (a, b) = (&votes.vote_a, &votes.vote_b);
    ensure!(offence(a) == offence(b), "the votes differ in height, round, type or validator");
    let (_, voter) =
        required(validators.find(a.validator_address), "the voter's place in the validator set")?;
    let (power, total) = (voter.power as i64, validators.total_power() as i64);
    ensure!(
        (votes.validator_power, votes.total_voting_power) == (power, total),
        "the voter had {power} of {total} power"
    );
    let is_signed = |vote: &Vote| voter.pub_key.verify(&vote.sign_bytes(chain_id), &vote.signature);
    ensure!(is_signed(a) && is_signed(b), "a vote has a wrong signature");
    Ok(())
}

fn verify<'a>(
    evidence: &'a Evidence,
    state: &State,
    past: &impl Past,
) -> Result<Result<&'a DuplicateVote, Doubt>, Fault> {
    let height = evidence.height();
    let unusable = |why: String| Ok(Err(Doubt::Unusable(Invalid::new(why))));
    let Some((time, validators)) = past.block(height)?.filter(|_| height <= state.last_height) else {
        return unusable(format!("this node has no block at height {height}"));
    };
    if is_expired(state, height, time) {
        return unusable(format!("evidence from height {height} is too old"));
    }
    let Evidence::DuplicateVote(votes) = evidence else {
        return unusable("this release cannot verify evidence of a light client attack".into());
    };
    if evidence.time() != time {
        return Ok(Err(Doubt::False(Invalid::new(format!(
            "its time is not that of block {height}, {time}"
        )))));
    }
    Ok(verify_votes(votes, &state.chain_id, &validators).map(|()| &**votes).map_err(Doubt::False))
}

/// Checks the evidence in the block after `state`.
pub(crate) fn check_block(
    evidence: &[Evidence],
    state: &State,
    past: &impl Past,
) -> Result<Result<(), Invalid>, Fault> {
    let mut seen = std::collections::BTreeSet::new();
    for item in evidence {
        let hash = item.hash();
        if !seen.insert(hash) || past.has_committed(hash)? {
            return Ok(Err(Invalid::new(format!("its evidence {hash} is a repeat"))));
        }
        if let Err(doubt) = verify(item, state, past)? {
            return Ok(Err(Invalid::new(format!(
                "its evidence {hash} is refused: {}",
                Invalid::from(doubt)
            ))));
        }
    }
    Ok(Ok(()))
}

#[derive(Default)]
pub(crate) struct Pool {
    pending: BTreeMap<Offence, Evidence>,
    /// Conflicts at a height whose block, and so whose time, is not yet known.
    conflicts: BTreeMap<Offence, (Arc<Vote>, Arc<Vote>)>,
}

fn has_room<'a>(held: impl Iterator<Item = &'a Offence>, (.., offender): Offence) -> bool {
    held.filter(|(.., address)| *address == offender).count() < PENDING_PER_VALIDATOR
}

impl Pool {
    /// Verifies evidence, and tells whether it is newly pending.
    pub(crate) fn add(
        &mut self,
        evidence: &Evidence,
        state: &State,
        past: &impl Past,
    ) -> Result<Result<bool, Doubt>, Fault> {
        if let Evidence::DuplicateVote(votes) = evidence
            && self.pending.get(&offence(&votes.vote_a)) == Some(evidence)
        {
            return Ok(Ok(false));
        }
        let mut votes = match verify(evidence, state, past)? {
            Ok(votes) => votes.clone(),
            Err(doubt) => return Ok(Err(doubt)),
        };
        let offence = offence(&votes.vote_a);
        if self.pending.contains_key(&offence)
            || past.has_punished(offence)?
            || !has_room(self.pending.keys(), offence)
        {
            return Ok(Ok(false));
        }
        if evidence.framed_size() > MAX_PENDING_BYTES_EACH {
            (votes.vote_a.extension, votes.vote_b.extension) = (None, None);
        }
        self.pending.insert(offence, Evidence::DuplicateVote(votes.into()));
        Ok(Ok(true))
    }

    pub(crate) fn note_conflict(&mut self, one: Arc<Vote>, other: Arc<Vote>) {
        if has_room(self.conflicts.keys(), offence(&one)) {
            self.conflicts.entry(offence(&one)).or_insert((one, other));
        }
    }

    /// Drops what is punished or expired, makes evidence of the conflicts whose height is decided, and
    /// tells whether the pending evidence changed.
    pub(crate) fn settle(&mut self, state: &State, past: &impl Past) -> Result<bool, Fault> {
        let mut changed = false;
        for (offence, evidence) in std::mem::take(&mut self.pending) {
            if is_expired(state, evidence.height(), evidence.time()) || past.has_punished(offence)? {
                changed = true;
            } else {
                self.pending.insert(offence, evidence);
            }
        }
        let undecided =
            self.conflicts.split_off(&(state.last_height + 1, 0, VoteKind::Prevote, Address::default()));
        for (one, other) in std::mem::replace(&mut self.conflicts, undecided).into_values() {
            let Some((time, validators)) = past.block(one.height)? else { continue };
            if let Ok(votes) =
                DuplicateVote::new(Arc::unwrap_or_clone(one), Arc::unwrap_or_clone(other), &validators, time)
            {
                changed |= matches!(self.add(&Evidence::DuplicateVote(votes.into()), state, past)?, Ok(true));
            }
        }
        Ok(changed)
    }

    /// Oldest first.
    pub(crate) fn pending(&self) -> impl Iterator<Item = (Offence, &Evidence)> {
        self.pending.iter().map(|(offence, evidence)| (*offence, evidence))
    }

    pub(crate) fn reap(&self, mut room: usize) -> Vec<Evidence> {
        let fits =
            |evidence: &&Evidence| room.checked_sub(evidence.framed_size()).map(|left| room = left).is_some();
        self.pending.values().filter(fits).cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use troupe_messages::testing::TestChain;

    use super::*;

    struct Fake {
        chain: TestChain,
        times: Vec<Timestamp>,
        committed: Vec<Evidence>,
    }

    impl Past for Fake {
        fn block(&self, height: Height) -> Result<Option<(Timestamp, Arc<ValidatorSet>)>, Fault> {
            Ok(self
                .times
                .get(height as usize - 1)
                .map(|time| (*time, Arc::clone(&self.chain.state.validators))))
        }

        fn has_committed(&self, hash: Hash) -> Result<bool, Fault> {
            Ok(self.committed.iter().any(|evidence| evidence.hash() == hash))
        }

        fn has_punished(&self, asked: Offence) -> Result<bool, Fault> {
            Ok(self.committed.iter().any(|evidence| matches!(evidence, Evidence::DuplicateVote(votes) if offence(&votes.vote_a) == asked)))
        }
    }

    impl Fake {
        fn grow(&mut self) {
            self.times.push(self.chain.grow().0.header().time);
        }
    }

    /// A pool that saw validator 1 vote twice in so many rounds of the first height.
    fn offended(rounds: Round) -> (Pool, Fake) {
        let (mut pool, mut past) =
            (Pool::default(), Fake { chain: TestChain::new(4, 0), times: Vec::new(), committed: Vec::new() });
        let id = past.chain.block(Vec::new(), Vec::new()).id();
        for round in 0..rounds {
            let vote = |choice| Arc::new(past.chain.vote(1, VoteKind::Prevote, round, choice));
            pool.note_conflict(vote(Some(id)), vote(None));
        }
        assert!(!pool.settle(&past.chain.state, &past).unwrap(), "the height is still open");
        past.grow();
        assert!(pool.settle(&past.chain.state, &past).unwrap());
        (pool, past)
    }

    #[test]
    fn a_conflict_is_proposed_until_it_is_committed_and_never_again() {
        let (mut pool, mut past) = offended(1);
        let evidence = pool.reap(usize::MAX);
        assert_eq!(pool.reap(evidence[0].framed_size() - 1), []);
        assert_eq!(check_block(&evidence, &past.chain.state, &past), Ok(Ok(())));
        assert!(
            check_block(&[evidence.clone(), evidence.clone()].concat(), &past.chain.state, &past)
                .unwrap()
                .is_err()
        );

        past.committed.clone_from(&evidence);
        assert!(pool.settle(&past.chain.state, &past).unwrap());
        assert!(matches!(pool.add(&evidence[0], &past.chain.state, &past), Ok(Ok(false))));
        assert!(check_block(&evidence, &past.chain.state, &past).unwrap().is_err());
        assert_eq!(pool.reap(usize::MAX), []);
    }

    #[test]
    fn tampered_evidence_is_false() {
        let (pool, past) = offended(1);
        let [Evidence::DuplicateVote(good)] = &pool.reap(usize::MAX)[..] else { panic!() };
        let tamperings: [fn(&mut DuplicateVote); 5] = [
            |votes| votes.validator_power += 1,
            |votes| votes.total_voting_power += 1,
            |votes| votes.timestamp = Timestamp::ZERO,
            |votes| votes.vote_b.round += 1,
            |votes| votes.vote_a.signature = votes.vote_b.signature.clone(),
        ];
        for tamper in tamperings {
            let mut votes = good.clone();
            tamper(&mut votes);
            let added = Pool::default().add(&Evidence::DuplicateVote(votes), &past.chain.state, &past);
            assert!(matches!(added, Ok(Err(Doubt::False(_)))));
        }
    }

    #[test]
    fn evidence_is_bounded_and_expires_only_past_both_ages() {
        let (mut pool, mut past) = offended(40);
        assert_eq!(pool.pending().count(), PENDING_PER_VALIDATOR);
        (0..3).for_each(|_| past.grow());
        let mut state = State::clone(&past.chain.state);
        Arc::make_mut(&mut state.params).evidence_max_age_blocks = 2;
        assert!(!pool.settle(&state, &past).unwrap());
        Arc::make_mut(&mut state.params).evidence_max_age = std::time::Duration::from_secs(2);
        assert!(pool.settle(&state, &past).unwrap());
        assert_eq!(pool.pending().count(), 0);
    }
}
