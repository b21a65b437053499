//! Takes the height under way from CometBFT's log, for a validator that moves to Troupe.
//!
//! The two machines do not take the same steps, so CometBFT's are not replayed. This validator's own votes
//! go in first, and give the round, the step and the lock. Only then can the others' votes start any rule.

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
use crate::machine::{Body, Decision, Effect, Input, Machine, Opening, Request};
use crate::wal::Wal;

/// What is known of the validator's key.
#[derive(Clone, Copy, Debug)]
pub enum Signer {
    /// It is in a file, and has signed this last.
    File(Address, Option<LastSigned>),
    /// It is elsewhere, and only the log can tell whose it is.
    Remote,
}

/// The messages of one height, in CometBFT's log and in Troupe's own. Both may have been at that height.
struct Logs<'a> {
    comet: &'a CometLog,
    troupe: Vec<Record>,
    height: Height,
}

impl Logs<'_> {
    /// Tells whether damage may hide some.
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

    /// The key that this node voted with at this height or the last. A log that has gone further is no guide.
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
    /// The round of the proposal that it waits to have signed.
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

    /// With its block and its polka, the last lock is the valid block too, which is proposed again.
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

    /// A proposal of this validator's own must not be made again: the signer would refuse another block.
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
    let (height, time) = (state.next_height(), Timestamp::now());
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
    // A log in its name would vouch for a key that has been voting elsewhere, if a remote signer then held it.
    let is_idle = matches!(signer, Signer::File(_, last) if last.is_none_or(|last| last.height + 1 < height));
    if is_idle && own.is_empty() {
        return Ok(None);
    }
    let last = last_commit.zip(state.last_validators.as_deref());
    let last = last.map(|(commit, signers)| Decision::from_commit(commit, signers));
    let opening = Opening { state, last, since: time, needs_proof: true, address, timing: Timing::default() };
    let mut rebuilt =
        Rebuilt { machine: Machine::new(opening), inputs: Vec::new(), time, unsigned_proposal: None };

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

    // The last opening of a height is the one that is replayed, so the earlier log can stay.
    let mut wal = Wal::open(dir)?;
    wal.unfinished = None;
    wal.begin(&rebuilt.machine.opening)?;
    rebuilt.inputs.iter().try_for_each(|input| wal.append(input, time))?;
    wal.sync().map(|()| Some(own.len()))
}
