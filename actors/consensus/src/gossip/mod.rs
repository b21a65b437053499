//! The pure core of gossip: what one peer is known to have, and so what it is sent next.

mod bits;
mod cascade;
mod compact;
mod encodings;
pub(crate) mod extra;
mod pace;
mod pick;
mod quotas;
mod suppression;
#[cfg(test)]
mod tests;
pub(crate) mod wire;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use bits::Bits;
use bytes::Bytes;
use cascade::Cascade;
pub(crate) use cascade::CascadePass;
use compact::Offer;
pub(crate) use compact::Rebuild;
pub(crate) use encodings::Encodings;
use extra::{Compact, EXTRA_CHANNEL, Extra, Subject};
pub(crate) use pace::{BLOCK_DELAY, Pace, RELAY_INTERVAL};
pub(crate) use pick::Need;
pub(crate) use quotas::{Quotas, most_parts};
use suppression::Suppression;
use troupe_messages::chain::{
    Block, Height, Invalid, MAX_PARTS, MAX_VALIDATORS, PartSetHeader, Proposal, Round, Timestamp, VoteKind,
};
use troupe_messages::consensus::{PeerView, Step};
use troupe_messages::ensure;
use wire::{Ballot, Message, Position};

use crate::machine::{Decision, Input, Machine, Tally};

/// What this node believes about one peer.
#[derive(Default)]
pub(crate) struct PeerState {
    /// Whether the peer must be served in the next pass, even if the machine has not changed.
    pub(crate) is_due: bool,
    /// Whether it is among the peers that are relayed to at intervals.
    pub(crate) is_batched: bool,
    /// The peer's height, round and step. They are unknown while the peer syncs.
    position: Option<Position>,
    /// Set while the position is only assumed, since the peer connected before this actor started.
    guess: Option<Guess>,
    last_commit_round: Option<Round>,
    has_proposal: bool,
    pol_round: Option<Round>,
    parts: Option<(PartSetHeader, Bits)>,
    /// Whether the peer has shown, in its current round, that it is not getting the block from others.
    needs_parts: bool,
    /// The votes that the peer has, or was sent.
    votes: BTreeMap<Ballot, Bits>,
    /// The commit and block of a lagging peer's height, read from the store.
    stored_decision: Option<Decision>,
    stored_block: Option<Arc<Block>>,

    /// The position and block that this node last announced to the peer.
    told_position: Option<Position>,
    told_block: Option<(Height, Round, PartSetHeader, bool)>,
    /// Whether the peer may believe that this node has messages that a restart lost.
    must_correct: bool,
    owes_pol: bool,
    /// The peer's position at the last tick, and for how many ticks it has been there.
    idle: (Option<Position>, u32),
    /// Different peers are sent different parts first.
    first_part: u32,

    /// Whether the peer has sent `Hello` on the extra channel, and so runs Troupe.
    pub(crate) speaks_extra: bool,
    suppression: Suppression,
    offer: Offer,
    cascade: Cascade,
}

/// The assumed position of a peer that has not announced its own.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Guess {
    Level,
    /// One height behind, which is where an upgrade leaves the peers that still run the old binary.
    OneBehind,
    /// The peer answered a `VoteSetMaj23`, which CometBFT does only for its own height.
    Confirmed,
}

/// A message for any channel.
#[derive(Debug)]
pub(crate) enum Outgoing {
    Ordinary(Message),
    Extra(Extra),
}

impl Outgoing {
    pub(crate) fn encode(&self) -> (u8, Bytes) {
        match self {
            Self::Ordinary(message) => (message.channel(), message.encode()),
            Self::Extra(extra) => (EXTRA_CHANNEL.id, extra.encode()),
        }
    }
}

/// What a peer's message leads to.
pub(crate) enum Heard {
    Nothing,
    Input(Input),
    Answer(Outgoing),
    Compact(Box<Compact>),
    /// The transactions that a compact block lacked, or `None` if the peer will send parts instead.
    Rest(Subject, Option<Bytes>),
}

impl PeerState {
    pub(crate) fn new(seed: u32) -> Self {
        Self { first_part: seed, is_due: true, ..Self::default() }
    }

    /// Assumes that the peer is at this node's height and round. A connected peer announces its position only
    /// when it moves, and it may need this node's vote to move.
    pub(crate) fn assume_level_with(&mut self, machine: &Machine) {
        if self.position.is_none() {
            self.move_to(Position {
                height: machine.height(),
                round: machine.round(),
                step: Step::NewHeight,
            });
            self.guess = Some(Guess::Level);
        }
    }

    /// Marks everything to be announced again, after a period in which the peer's messages were ignored.
    pub(crate) fn start_over(&mut self) {
        self.told_position = None;
        self.told_block = None;
        self.must_correct = true;
        self.is_due = true;
    }

    /// The height that the peer has announced or shown by its votes. A guessed height does not count.
    pub(crate) fn height(&self) -> Option<Height> {
        self.position.filter(|_| self.guess.is_none()).map(|position| position.height)
    }

    fn is_at(&self, height: Height, round: Round) -> bool {
        self.position.is_some_and(|position| (position.height, position.round) == (height, round))
    }

    fn move_to(&mut self, to: Position) {
        let from = self.position.replace(to).unwrap_or_default();
        if (from.height, from.round) != (to.height, to.round) {
            self.has_proposal = false;
            self.pol_round = None;
            self.owes_pol = false;
            self.parts = None;
            self.needs_parts = false;
            self.is_due = true;
            self.offer.close();
            self.cascade.end();
            // Forget the votes sent for this round before the peer reached it: it may have dropped them.
            self.votes.retain(|(height, round, kind), _| match to.height.checked_sub(*height) {
                Some(0) => *round != to.round,
                Some(1) => *kind == VoteKind::Precommit,
                _ => false,
            });
        }
        if from.height != to.height {
            self.stored_decision = None;
            self.stored_block = None;
            self.last_commit_round = None;
        }
    }

    /// Notes a message. An error means that the peer broke the protocol.
    pub(crate) fn hear(&mut self, message: Message, machine: &Machine) -> Result<Heard, Invalid> {
        match message {
            Message::Step { position, last_commit_round, .. } => {
                self.hear_step(position, last_commit_round, machine)?
            }
            Message::Collecting { height, round, header, parts, is_commit } => {
                if self.position.is_some_and(|at| at.height == height && (at.round == round || is_commit)) {
                    self.needs_parts = !parts.is_full();
                    self.is_due |= self.needs_parts;
                    self.cascade.keep_only(&parts);
                    self.parts = Some((header, parts));
                }
            }
            Message::Proposal(proposal) => {
                self.is_due |= !self.has_proposal;
                self.note_proposal(&proposal);
                return Ok(Heard::Input(Input::Proposal(proposal)));
            }
            Message::ProposalPol(height, round, prevotes) => {
                if let Some(known) = self.known((height, round, VoteKind::Prevote), machine) {
                    known.add(&prevotes);
                }
            }
            Message::Part(height, round, part) => {
                if let (true, Some((_, parts))) = (self.is_at(height, round), &mut self.parts) {
                    parts.set(part.index());
                }
                return Ok(if height == machine.height() {
                    Heard::Input(Input::Part(part))
                } else {
                    Heard::Nothing
                });
            }
            Message::Vote(vote) => {
                // A vote shows that the peer has reached that round, even if its `NewRoundStep` was lost.
                let shown = Position { height: vote.height, round: vote.round, step: Step::NewHeight };
                if self.position.is_none_or(|position| position < shown) {
                    self.move_to(shown);
                }
                self.note_vote((vote.height, vote.round, vote.kind), vote.validator_index, machine);
                return Ok(Heard::Input(Input::Vote(vote)));
            }
            Message::HasVote(ballot, index) => self.note_vote(ballot, index, machine),
            Message::Majority(ballot @ (height, round, kind), choice) if height == machine.height() => {
                let has = |index| machine.tally(round, kind).is_some_and(|tally| tally.has(index, choice));
                let ours = Bits::from_fn(machine.state().validators.len() as u32, has);
                return Ok(Heard::Answer(Outgoing::Ordinary(Message::VoteBits(ballot, choice, ours))));
            }
            Message::Majority(..) => {}
            Message::VoteBits(ballot, choice, theirs) => {
                if self.guess.is_some() && self.position.is_some_and(|at| at.height == ballot.0) {
                    self.guess = Some(Guess::Confirmed);
                }
                // The bits cover only the votes for `choice`. If this node has no such vote, treat them as
                // covering all votes.
                let is_for_choice =
                    |ours: &Tally| Bits::from_fn(ours.votes().len() as u32, |index| ours.has(index, choice));
                let spoken_of = self
                    .tally(ballot, machine)
                    .map(is_for_choice)
                    .filter(|bits| *bits != Bits::new(bits.len()));
                if let Some(known) = self.known(ballot, machine) {
                    let stands =
                        |index| known.get(index) && spoken_of.as_ref().is_some_and(|bits| !bits.get(index));
                    *known = Bits::from_fn(known.len(), |index| theirs.get(index) || stands(index));
                    self.is_due = true;
                }
            }
        }
        Ok(Heard::Nothing)
    }

    pub(crate) fn hear_extra(&mut self, extra: Extra, machine: &Machine, now: Timestamp) -> Heard {
        let answer = |extra| Heard::Answer(Outgoing::Extra(extra));
        self.is_due |= !matches!(extra, Extra::HasVotes(..));
        match extra {
            Extra::Hello { is_answer } => {
                self.hear_hello();
                if !is_answer {
                    return answer(Extra::Hello { is_answer: true });
                }
            }
            Extra::Spare(validators) => self.suppression.theirs = validators,
            Extra::HasVotes(ballot, voters) => {
                self.known(ballot, machine).into_iter().for_each(|known| known.add(&voters))
            }
            Extra::HasBlock { subject, round, pol_round } => self.hear_has_block(subject, round, pol_round),
            Extra::Compact(compact) => {
                compact.proposal.iter().for_each(|proposal| self.note_proposal(proposal));
                return Heard::Compact(compact);
            }
            Extra::Lacks(subject, lacking) => return answer(self.offer.rest(subject, &lacking, now)),
            Extra::Rest(subject, txs) => return Heard::Rest(subject, Some(txs)),
            Extra::UseParts(subject) => {
                self.offer.fail(subject);
                return Heard::Rest(subject, None);
            }
            Extra::Cascade { min_parts } => self.cascade.min_parts = Some(min_parts),
            Extra::HasParts(subject, round, parts) => self.hear_has_parts(subject, round, parts),
            Extra::WantParts(subject, round, parts) => self.hear_want_parts(subject, round, &parts),
        }
        Heard::Nothing
    }

    fn hear_step(
        &mut self,
        position: Position,
        last_commit_round: Option<Round>,
        machine: &Machine,
    ) -> Result<(), Invalid> {
        let first = machine.state().initial_height;
        ensure!(position.height >= first, "height {} is below the chain's first, {first}", position.height);
        ensure!(
            last_commit_round.is_some() == (position.height > first),
            "only the first height has no last commit"
        );
        if self.guess.take().is_some() {
            // The peer may have been syncing, and so have dropped all that was sent to its guessed position.
            (self.position, self.votes) = Default::default();
        }
        if self.position.is_none_or(|known| known <= position) {
            self.move_to(position);
            self.is_due |= self.last_commit_round != last_commit_round;
            self.last_commit_round = last_commit_round;
        }
        Ok(())
    }

    fn note_proposal(&mut self, proposal: &Proposal) {
        let header = proposal.block_id.parts;
        if self.is_at(proposal.height, proposal.round) && !self.has_proposal && header.total <= MAX_PARTS {
            self.has_proposal = true;
            self.pol_round = proposal.pol_round;
            self.parts.get_or_insert_with(|| (header, Bits::new(header.total)));
        }
    }

    pub(crate) fn note_vote(&mut self, ballot: Ballot, index: u32, machine: &Machine) {
        if let Some(known) = self.known(ballot, machine) {
            known.set(index);
        }
    }

    /// The votes that this node holds for `ballot`.
    fn tally<'a>(&'a self, (height, round, kind): Ballot, machine: &'a Machine) -> Option<&'a Tally> {
        if height == machine.height() {
            return machine.tally(round, kind);
        }
        let decisions = machine.height_start.last.iter().chain(&self.stored_decision);
        let mut fitting = decisions.filter(|decision| {
            (decision.height, decision.round, VoteKind::Precommit) == (height, round, kind)
        });
        fitting.next().map(|decision| &decision.precommits)
    }

    /// The record of the peer's votes for `ballot`. It exists only for a ballot that this node has or is
    /// about to have, so a peer cannot make it grow.
    fn known(&mut self, ballot @ (height, round, _): Ballot, machine: &Machine) -> Option<&mut Bits> {
        let state = machine.state();
        let size = match self.tally(ballot, machine) {
            Some(tally) => tally.votes().len(),
            None if height == machine.height() && round <= machine.round() + 1 => state.validators.len(),
            None if (height, round) == (machine.height() + 1, 0) => state.next_validators.len(),
            None => return None,
        };
        if !self.votes.contains_key(&ballot) {
            self.votes.retain(|(old, ..), _| {
                old + 2 > machine.height() || self.position.is_some_and(|at| at.height == *old)
            });
        }
        Some(self.votes.entry(ballot).or_insert_with(|| Bits::new(size.min(MAX_VALIDATORS) as u32)))
    }

    pub(crate) fn view(&self, machine: &Machine) -> PeerView {
        let Position { height, round, step } = self.position.unwrap_or_default();
        let votes = |ballot: Ballot| self.votes.get(&ballot).map(Bits::to_vec).unwrap_or_default();
        let mut view = PeerView::default();
        view.height = height;
        view.round = round;
        view.step = step;
        view.has_proposal = self.has_proposal;
        view.parts = self.parts.as_ref().map(|(header, parts)| (*header, parts.to_vec()));
        view.prevotes = votes((height, round, VoteKind::Prevote));
        view.precommits = votes((height, round, VoteKind::Precommit));
        view.last_commit_round = self.last_commit_round;
        view.last_commit = self
            .last_commit_round
            .map(|round| votes((height - 1, round, VoteKind::Precommit)))
            .unwrap_or_default();
        view.proposal_pol = self.pol_round.map(|round| (round, votes((height, round, VoteKind::Prevote))));
        let decision = machine
            .height_start
            .last
            .iter()
            .chain(&self.stored_decision)
            .find(|decision| decision.height == height);
        view.catchup_commit =
            decision.map(|decision| (decision.round, votes((height, decision.round, VoteKind::Precommit))));
        view
    }
}
