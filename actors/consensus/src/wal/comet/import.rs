//! Takes the height under way from CometBFT's log, for a validator that moves to Troupe.
//!
//! The two state machines take different steps, so CometBFT's log is not replayed in order. This validator's
//! own votes are fed first, to restore the round, step and lock before other votes can trigger a rule.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use troupe_messages::chain::{
    Address, Block, BlockId, Commit, Height, PartSet, Proposal, Round, State, Timestamp, Vote, VoteKind,
};
use troupe_messages::executor::Verdict;
use troupe_messages::signer::LastSigned;
use troupe_runtime::Fault;

use super::{CometLog, Record, export, is_genuine};
use crate::Timing;
use crate::gossip::wire::Message;
use crate::machine::{Body, Decision, Effect, HeightStart, Input, Machine, Request};
use crate::wal::Wal;

/// What is known of the validator's key.
#[derive(Clone, Copy, Debug)]
pub enum Signer {
    /// The key is in a file. These are its address and its last signature.
    File(Address, Option<LastSigned>),
    /// A remote signer holds the key, so its address must be found in the log.
    Remote,
}

/// The messages of one height, in CometBFT's log and in Troupe's own. Both may have been at that height.
struct Logs<'a> {
    comet: &'a CometLog,
    troupe: Vec<Record>,
    height: Height,
}

impl Logs<'_> {
    /// Visits the height's messages in both logs, and returns whether damage may hide some.
    fn visit(&self, mut visit: impl FnMut(Message)) -> Result<bool, Fault> {
        let mut is_damaged = false;
        for record in &self.troupe {
            match record {
                Record::Heard(message, _) => visit(message.clone()),
                _ => is_damaged |= matches!(record, Record::Damage),
            }
        }
        Ok(self.comet.visit(self.height, |message, _| visit(message))? || is_damaged)
    }

    /// The genuine votes in the order of rounds and steps, and whether damage may hide some.
    fn votes(&self, state: &State) -> Result<(Vec<Arc<Vote>>, bool), Fault> {
        let mut votes = BTreeMap::new();
        let is_damaged = self.visit(|message| {
            let Message::Vote(vote) = message else { return };
            let key = (vote.round, vote.kind, vote.validator_index, vote.block_id);
            if vote.height == self.height && !votes.contains_key(&key) && is_genuine(&vote, state) {
                votes.insert(key, vote);
            }
        })?;
        Ok((votes.into_values().collect(), is_damaged))
    }

    fn block(&self, id: BlockId) -> Result<Option<Arc<Block>>, Fault> {
        let Ok(mut parts) = PartSet::new(id.parts) else { return Ok(None) };
        self.visit(|message| {
            if let Message::Part(_, _, part) = message {
                parts.add(&part);
            }
        })?;
        Ok(parts.assemble().and_then(Result::ok).filter(|block| block.id() == id).map(Arc::new))
    }

    /// The key that this node voted with at this height or the last. `None` if the log is already past this
    /// height, or does not show exactly one key.
    fn author(&self) -> Result<Option<Address>, Fault> {
        let mut authors = BTreeSet::new();
        for height in [self.height - 1, self.height] {
            self.comet.visit(height, |message, is_own| match message {
                Message::Vote(vote) if is_own => _ = authors.insert(vote.validator_address),
                _ => {}
            })?;
        }
        let is_ahead = self.comet.reached()?.is_some_and(|reached| reached.executed >= self.height);
        Ok(authors.pop_first().filter(|_| authors.is_empty() && !is_ahead))
    }
}

/// A machine, and the inputs that have changed it.
struct Rebuilt {
    machine: Machine,
    inputs: Vec<Input>,
    time: Timestamp,
    /// The round of the proposal that the machine has asked to have signed.
    unsigned_proposal: Option<Round>,
}

impl Rebuilt {
    /// CometBFT logs what peers send before it checks it, so an input that the machine refuses is left out.
    fn feed(&mut self, input: Input) {
        if self.machine.handle(&input, self.time) == Ok(true) {
            self.inputs.push(input);
        }
        for effect in self.machine.take_effects() {
            if let Effect::Ask(Request::SignProposal(proposal)) = effect {
                self.unsigned_proposal = Some(proposal.round);
            }
        }
    }

    /// Feeds this validator's own votes. The last lock also gets its block and polka, which make it the valid
    /// block, to be proposed again.
    fn take_own_votes(&mut self, own: &[&Arc<Vote>], all: &[Arc<Vote>], logs: &Logs) -> Result<(), Fault> {
        let lock = own.iter().rposition(|vote| vote.can_be_extended());
        for (place, vote) in own.iter().enumerate() {
            self.feed(Input::Imported(Arc::clone(vote)));
            self.unsigned_proposal = None;
            let Some(id) = vote.block_id.filter(|_| lock == Some(place)) else { continue };
            self.take_blocks(logs)?;
            let prevotes = all.iter().filter(|it| (it.round, it.kind) == (vote.round, VoteKind::Prevote));
            prevotes.for_each(|prevote| self.feed(Input::Vote(Arc::clone(prevote))));
            if let Some(Body::Whole(_)) = self.machine.body(id) {
                self.feed(Input::Judged { id, for_prevote: None, verdict: Verdict::Accepted });
            }
        }
        Ok(())
    }

    fn take_blocks(&mut self, logs: &Logs) -> Result<(), Fault> {
        let partial = self.machine.bodies().filter(|(_, body)| matches!(body, Body::Partial(_)));
        for id in partial.map(|(id, _)| id).collect::<Vec<_>>() {
            logs.block(id)?.into_iter().for_each(|block| self.feed(Input::Rebuilt(block)));
        }
        Ok(())
    }

    /// Restores this validator's own proposal. It must not build a new one, which the signer would refuse.
    fn take_own_proposal(&mut self, proposal: Proposal) {
        if let Some(Body::Whole(block)) = self.machine.body(proposal.block_id) {
            self.feed(Input::Built(proposal.round, Arc::clone(block)));
        }
        if self.unsigned_proposal.take() == Some(proposal.round) {
            self.feed(Input::SignedProposal(proposal));
        }
    }
}

/// Whether the key may hold a lock that the `own` votes in the logs do not show.
///
/// A signature is logged before any peer sees it, so the sign state may be a step ahead of a whole log.
fn may_hide_a_lock(signer: Signer, height: Height, own: &[&Arc<Vote>], is_damaged: bool) -> bool {
    let Signer::File(_, last) = signer else { return is_damaged };
    let next_round = own.last().map_or(0, |vote| vote.round + Round::from(vote.kind == VoteKind::Precommit));
    let covered = if is_damaged { 0 } else { next_round };
    last.is_some_and(|last| last.height == height && last.precommitted.is_none() && last.round > covered)
}

/// Writes into Troupe's log in `dir` what CometBFT's has of the height after `state`, whose last block has
/// `last_commit`. Gives the number of this validator's votes there, or `None` if the log is of no use.
pub fn import_log(
    comet: &CometLog,
    dir: &Path,
    (state, last_commit): (Arc<State>, Option<&Commit>),
    signer: Signer,
) -> Result<Option<usize>, Fault> {
    let height = state.next_height();
    let time = Timestamp::now();
    let logs = Logs { comet, troupe: export::own_records(dir, height)?, height };
    let (address, last_signed) = match signer {
        Signer::File(address, last) => (address, last.filter(|last| last.height >= height)),
        Signer::Remote => match logs.author()? {
            Some(address) => (address, None),
            None => return Ok(None),
        },
    };
    let (votes, is_damaged) = logs.votes(&state)?;
    let own: Vec<_> = votes.iter().filter(|vote| vote.validator_address == address).collect();
    // Write no log for an idle key. It may have been voting elsewhere, and if it later moved to a remote
    // signer, the log would be taken as its full history.
    let is_idle = matches!(signer, Signer::File(_, last) if last.is_none_or(|last| last.height + 1 < height));
    if is_idle && own.is_empty() {
        return Ok(None);
    }
    let last = last_commit.zip(state.last_validators.as_deref());
    let last = last.map(|(commit, signers)| Decision::from_commit(commit, signers));
    let height_start =
        HeightStart { state, last, since: time, needs_proof: true, address, timing: Timing::default() };
    let mut rebuilt =
        Rebuilt { machine: Machine::new(height_start), inputs: Vec::new(), time, unsigned_proposal: None };

    rebuilt.take_own_votes(&own, &votes, &logs)?;
    if may_hide_a_lock(signer, height, &own, is_damaged) {
        rebuilt.feed(Input::Abstain);
    }
    rebuilt.feed(Input::Start(last_signed));
    votes.iter().for_each(|vote| rebuilt.feed(Input::Vote(Arc::clone(vote))));
    logs.visit(|message| {
        if let Message::Proposal(proposal) = message {
            rebuilt.feed(Input::Proposal(proposal));
        }
    })?;
    rebuilt.take_blocks(&logs)?;
    rebuilt.machine.proposal().cloned().into_iter().for_each(|proposal| rebuilt.take_own_proposal(proposal));

    // Only the last `Begin` record of a height is replayed, so earlier records can stay.
    let mut wal = Wal::open(dir)?;
    wal.unfinished = None;
    wal.begin(&rebuilt.machine.height_start)?;
    rebuilt.inputs.iter().try_for_each(|input| wal.append(input, time))?;
    wal.sync().map(|()| Some(own.len()))
}
