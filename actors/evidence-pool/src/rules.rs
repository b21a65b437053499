//! The pure rules for what counts as evidence.

use std::sync::Arc;

use troupe_messages::chain::{
    Address, Commit, DuplicateVote, Evidence, Hash, Header, Height, Invalid, LightClientAttack, Round, State,
    Timestamp, ValidatorSet, Vote, VoteKind, required,
};
use troupe_messages::ensure;
use troupe_runtime::Fault;

/// One act of voting twice. Many items of evidence, with different hashes, can show the same one.
pub type Offence = (Height, Round, VoteKind, Address);

pub(crate) fn offence(vote: &Vote) -> Offence {
    (vote.height, vote.round, vote.kind, vote.validator_address)
}

/// What the pool needs to know of the chain so far.
pub trait Past {
    /// The time and validators of an executed block.
    fn block(&self, height: Height) -> Result<Option<(Timestamp, Arc<ValidatorSet>)>, Fault>;
    /// A header, a commit for it, and whether that is the one in the next block.
    fn signed_header(&self, height: Height) -> Result<Option<(Header, Commit, bool)>, Fault>;
    /// Whether a block has carried this very item.
    fn has_committed(&self, evidence: Hash) -> Result<bool, Fault>;
    /// Whether a block has carried any item that shows this offence.
    fn has_punished(&self, offence: Offence) -> Result<bool, Fault>;
    /// The last block whose evidence is unknown, or 0. Evidence from below it may have been committed.
    fn last_forgotten(&self) -> Height;
}

/// What can be done with evidence that has been verified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Finding {
    Punishable,
    /// The chain is not yet past the forged block.
    Early,
    /// An attack that convicts nobody. CometBFT refuses such evidence from peers and in blocks.
    Blameless,
}

/// Why evidence is rejected.
#[derive(Debug)]
pub(crate) enum Rejection {
    /// No honest node would send it.
    False(Invalid),
    /// The evidence is too old, too new, not verifiable by this node, or valid only under an old release's
    /// checks.
    Unusable(Invalid),
}

impl From<Rejection> for Invalid {
    fn from(rejection: Rejection) -> Self {
        let (Rejection::False(why) | Rejection::Unusable(why)) = rejection;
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

/// The lowest height whose block can carry `evidence`. For an attack, a node must have the commit for the
/// forged height that the chain records, which comes a block later.
pub(crate) fn first_block_for(evidence: &Evidence) -> Height {
    match evidence {
        Evidence::LightClientAttack(attack) => attack.conflicting_height() + 2,
        _ => evidence.height() + 1,
    }
}

fn unusable<T>(why: String) -> Result<Result<T, Rejection>, Fault> {
    Ok(Err(Rejection::Unusable(Invalid::new(why))))
}

fn verify_attack(
    attack: &LightClientAttack,
    common: &ValidatorSet,
    state: &State,
    past: &impl Past,
) -> Result<Result<Finding, Rejection>, Fault> {
    let forged = attack.conflicting_height();
    let Some((header, commit, is_canonical)) = past.signed_header(forged.min(state.last_height))? else {
        return unusable(format!("this node has no block at height {forged}"));
    };
    let rejection = |why, is_sure: bool| {
        if attack.passes_oldest_release(common, &header, &commit) {
            return unusable(format!("{why}, so it passes only the checks of old releases"));
        }
        Ok(Err(if is_sure { Rejection::False(why) } else { Rejection::Unusable(why) }))
    };
    let culprits = match attack.verify(common, &header, &commit) {
        Ok(culprits) => culprits,
        Err(why) => return rejection(why, forged <= state.last_height),
    };
    if forged >= state.last_height {
        return Ok(Ok(Finding::Early));
    }
    if !attack.accuses(&culprits) {
        let why =
            Invalid::new(format!("it does not accuse exactly the {} validators at fault", culprits.len()));
        // Another commit for the same block may have other signers.
        return rejection(why, is_canonical);
    }
    Ok(Ok(if culprits.is_empty() { Finding::Blameless } else { Finding::Punishable }))
}

pub(crate) fn verify(
    evidence: &Evidence,
    state: &State,
    past: &impl Past,
) -> Result<Result<Finding, Rejection>, Fault> {
    let height = evidence.height();
    if is_expired(state, height, evidence.time()) {
        return unusable(format!("evidence from height {height} is too old"));
    }
    match verify_truth(evidence, state, past)? {
        Ok(_) if height < past.last_forgotten() => {
            unusable(format!("evidence from height {height} may be in a block that this node has pruned"))
        }
        verdict => Ok(verdict),
    }
}

fn verify_truth(
    evidence: &Evidence,
    state: &State,
    past: &impl Past,
) -> Result<Result<Finding, Rejection>, Fault> {
    let height = evidence.height();
    let Some((time, validators)) = past.block(height)?.filter(|_| height <= state.last_height) else {
        return unusable(format!("this node has no block at height {height}"));
    };
    if evidence.time() != time {
        return Ok(Err(Rejection::False(Invalid::new(format!(
            "its time is not that of block {height}, {time}"
        )))));
    }
    match evidence {
        Evidence::DuplicateVote(votes) => {
            let verdict = verify_votes(votes, &state.chain_id, &validators);
            Ok(verdict.map(|()| Finding::Punishable).map_err(Rejection::False))
        }
        Evidence::LightClientAttack(attack) => verify_attack(attack, &validators, state, past),
        _ => unusable("it is of an unknown kind".into()),
    }
}

/// Checks the evidence in a block that is proposed after `state`.
pub fn check_block(
    evidence: &[Evidence],
    state: &State,
    past: &impl Past,
) -> Result<Result<(), Invalid>, Fault> {
    check_each(evidence, past, |item| verify(item, state, past))
}

/// Checks the evidence in a block that the network has committed. Expired evidence is accepted: CometBFT does
/// not recheck pending evidence, and removes it only some time after it expires.
pub fn check_committed_block(
    evidence: &[Evidence],
    state: &State,
    past: &impl Past,
) -> Result<Result<(), Invalid>, Fault> {
    check_each(evidence, past, |item| {
        let height = item.height();
        let is_in_range = height >= state.initial_height && first_block_for(item) <= state.next_height();
        Ok(match verify_truth(item, state, past)? {
            Err(Rejection::Unusable(why)) if is_in_range => {
                tracing::warn!(height, %why, "taking the word of those who committed evidence");
                Ok(Finding::Punishable)
            }
            verdict => verdict,
        })
    })
}

fn check_each(
    evidence: &[Evidence],
    past: &impl Past,
    judge: impl Fn(&Evidence) -> Result<Result<Finding, Rejection>, Fault>,
) -> Result<Result<(), Invalid>, Fault> {
    let mut seen = std::collections::BTreeSet::new();
    for item in evidence {
        let hash = item.hash();
        if !seen.insert(hash) || past.has_committed(hash)? {
            return Ok(Err(Invalid::new(format!("its evidence {hash} is a repeat"))));
        }
        let why = match judge(item)? {
            Ok(Finding::Punishable) => continue,
            Ok(Finding::Early) => Invalid::new("the chain is not yet past the conflicting block"),
            Ok(Finding::Blameless) => Invalid::new("it accuses nobody"),
            Err(rejection) => rejection.into(),
        };
        return Ok(Err(Invalid::new(format!("its evidence {hash} is refused: {why}"))));
    }
    Ok(Ok(()))
}
