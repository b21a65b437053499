//! The pure core: which evidence waits for a block.

use std::collections::BTreeMap;
use std::sync::Arc;

use troupe_messages::chain::{
    Address, DuplicateVote, Evidence, Hash, Height, Invalid, LightClientAttack, State, Vote, VoteKind,
};
use troupe_runtime::Fault;

use crate::CHANNEL;
use crate::rules::{Finding, Offence, Past, Rejection, is_expired, offence, verify};

/// The limit on pending evidence against one validator, since an offender can produce any amount.
const PENDING_PER_VALIDATOR: usize = 16;
/// The limit on pending light client attacks, each of which takes over a third of the voting power.
const MAX_ATTACKS: usize = 16;
/// Evidence above this size has its vote extensions removed, since they prove nothing.
const MAX_PENDING_BYTES_EACH: usize = 32 * 1024;

/// What an item of evidence is about. The oldest sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct EvidenceKey(Height, Accusation);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Accusation {
    Attack(Hash),
    Votes(Offence),
}

impl EvidenceKey {
    fn of(evidence: &Evidence) -> Self {
        match evidence {
            Evidence::DuplicateVote(votes) => {
                Self(evidence.height(), Accusation::Votes(offence(&votes.vote_a)))
            }
            _ => Self(evidence.height(), Accusation::Attack(evidence.hash())),
        }
    }

    fn is_closed(self, past: &impl Past) -> Result<bool, Fault> {
        match self.1 {
            Accusation::Attack(hash) => past.has_committed(hash),
            Accusation::Votes(offence) => past.has_punished(offence),
        }
    }

    fn offender(self) -> Option<Address> {
        if let Accusation::Votes((.., offender)) = self.1 { Some(offender) } else { None }
    }
}

#[derive(Default)]
pub(crate) struct Pool {
    pending: BTreeMap<EvidenceKey, Evidence>,
    /// Conflicts at a height whose block, and so whose time, is not yet known.
    conflicts: BTreeMap<Offence, (Arc<Vote>, Arc<Vote>)>,
    /// Verified attacks that no block can carry until the chain is past the forged height.
    early: BTreeMap<EvidenceKey, LightClientAttack>,
}

impl Pool {
    pub(crate) fn holds(&self, evidence: &Evidence) -> bool {
        self.pending.get(&EvidenceKey::of(evidence)) == Some(evidence)
    }

    /// Verifies evidence, and tells whether it is newly pending.
    pub(crate) fn add(
        &mut self,
        evidence: &Evidence,
        state: &State,
        past: &impl Past,
    ) -> Result<Result<bool, Rejection>, Fault> {
        if self.holds(evidence) {
            return Ok(Ok(false));
        }
        let case = EvidenceKey::of(evidence);
        let finding = match verify(evidence, state, past)? {
            Ok(finding) => finding,
            Err(rejection) => return Ok(Err(rejection)),
        };
        let held = self.pending.keys().filter(|held| held.offender() == case.offender()).count();
        let limit = if case.offender().is_some() { PENDING_PER_VALIDATOR } else { MAX_ATTACKS };
        if self.pending.contains_key(&case) || case.is_closed(past)? || held >= limit {
            return Ok(Ok(false));
        }
        let mut evidence = evidence.clone();
        let size = evidence.framed_size();
        match (&mut evidence, finding) {
            (Evidence::DuplicateVote(votes), _) if size > MAX_PENDING_BYTES_EACH || is_padded(votes) => {
                votes.vote_a.extension = None;
                votes.vote_b.extension = None;
            }
            (Evidence::LightClientAttack(_), _) if size > CHANNEL.max_message_bytes => {
                return Ok(Err(Rejection::Unusable(Invalid::new("it is too large to be sent to peers"))));
            }
            (Evidence::LightClientAttack(attack), Finding::Early) => {
                self.early.insert(case, LightClientAttack::clone(attack));
                let farthest = self.early.iter().max_by_key(|(_, attack)| attack.conflicting_height());
                if let Some(case) = farthest.map(|(case, _)| *case).filter(|_| self.early.len() > MAX_ATTACKS)
                {
                    self.early.remove(&case);
                }
                return Ok(Ok(false));
            }
            (_, Finding::Blameless) => {
                tracing::error!(
                    height = evidence.height(),
                    "a light client was shown a block that this chain's validators signed in another round. \
                     That proves no one validator at fault, so it goes in no block"
                );
                return Ok(Ok(false));
            }
            _ => {}
        }
        self.pending.insert(case, evidence);
        Ok(Ok(true))
    }

    pub(crate) fn note_conflict(&mut self, one: Arc<Vote>, other: Arc<Vote>) {
        let held = self.conflicts.keys().filter(|(.., voter)| *voter == one.validator_address).count();
        if held < PENDING_PER_VALIDATOR {
            self.conflicts.entry(offence(&one)).or_insert((one, other));
        }
    }

    /// Drops what is punished or expired, takes up the conflicts and attacks whose height is decided, and
    /// tells whether the pending evidence changed.
    pub(crate) fn settle(&mut self, state: &State, past: &impl Past) -> Result<bool, Fault> {
        let mut changed = false;
        for (case, evidence) in std::mem::take(&mut self.pending) {
            let is_doubtful = evidence.height() < past.last_forgotten();
            if is_doubtful || is_expired(state, evidence.height(), evidence.time()) || case.is_closed(past)? {
                changed = true;
            } else {
                self.pending.insert(case, evidence);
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
        for (case, attack) in std::mem::take(&mut self.early) {
            if attack.conflicting_height() >= state.last_height {
                self.early.insert(case, attack);
            } else if let Some(evidence) = brought_up_to_date(&attack, case.0, past)? {
                changed |= matches!(self.add(&evidence, state, past)?, Ok(true));
            }
        }
        Ok(changed)
    }

    /// The pending evidence, oldest first.
    pub(crate) fn pending(&self) -> impl Iterator<Item = (EvidenceKey, &Evidence)> {
        self.pending.iter().map(|(case, evidence)| (*case, evidence))
    }

    pub(crate) fn reap(&self, mut room: usize) -> Vec<Evidence> {
        let fits =
            |evidence: &&Evidence| room.checked_sub(evidence.framed_size()).map(|left| room = left).is_some();
        self.pending.values().filter(fits).cloned().collect()
    }
}

/// Whether an extension's signature is longer than its vote's. Nothing verifies it, and peers of some
/// releases disconnect a node that sends a long one.
fn is_padded(votes: &DuplicateVote) -> bool {
    let is_long =
        |vote: &Vote| vote.extension.as_ref().is_some_and(|it| it.signature.len() > vote.signature.len());
    is_long(&votes.vote_a) || is_long(&votes.vote_b)
}

/// Recomputes whom an early attack accuses. Its reporter could not know the commit that this depends on.
fn brought_up_to_date(
    attack: &LightClientAttack,
    common_height: Height,
    past: &impl Past,
) -> Result<Option<Evidence>, Fault> {
    let known = past.block(common_height)?.zip(past.signed_header(attack.conflicting_height())?);
    let Some(((_, common), (header, commit, _))) = known else { return Ok(None) };
    let amended = attack.verify(&common, &header, &commit).and_then(|culprits| attack.accusing(&culprits));
    Ok(amended.ok().map(|attack| Evidence::LightClientAttack(attack.into())))
}

#[cfg(test)]
mod tests;
