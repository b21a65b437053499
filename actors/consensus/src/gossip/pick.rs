//! Chooses the next message for a peer on each channel, and notes it as delivered.

use std::sync::Arc;
use std::time::Duration;

use troupe_messages::chain::{Block, BlockId, Hash, Height, PartSetHeader, VoteKind};
use troupe_messages::consensus::Step;

use super::compact::NextSend;
use super::wire::{Ballot, Message, Position};
use super::{BLOCK_DELAY, Bits, Guess, Outgoing, Pace, PeerState};
use crate::machine::{Body, Decision, Machine};

/// How long the rest of a block waits for this validator's prevote.
const VOTE_HEAD_START: Duration = Duration::from_millis(10);
/// A guessed position that nothing has confirmed in this many ticks, while this node moved on, is wrong.
const TICKS_TO_DOUBT_A_GUESS: u32 = 3;

/// What must be read from the store before a lagging peer can be served.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    Commit(Height),
    Block(Height),
}

/// Whether to delay relaying another validator's block until this one has prevoted, since both compete for
/// CPU.
fn votes_first(machine: &Machine, pace: &Pace) -> bool {
    let address = machine.height_start.address;
    let has_prevoted = |index: usize| {
        machine
            .tally(machine.round(), VoteKind::Prevote)
            .is_some_and(|tally| tally.of(index as u32).is_some())
    };
    pace.now.is_within(VOTE_HEAD_START, pace.block_came)
        && matches!(machine.proposal().and_then(|it| machine.body(it.block_id)), Some(Body::Whole(_)))
        && machine.proposers().proposer().address != address
        && machine.state().validators.find(address).is_some_and(|(index, _)| !has_prevoted(index))
        && pace.lasts(VOTE_HEAD_START, pace.block_came)
}

impl PeerState {
    /// The next state message for the peer: this node's step, or the block whose parts it is collecting.
    pub(crate) fn next_news(&mut self, machine: &Machine, pace: &Pace) -> Option<Message> {
        let position = Position { height: machine.height(), round: machine.round(), step: machine.step() };
        let can_wait = self.speaks_extra
            && pace.hints.is_none()
            && self
                .told_position
                .is_some_and(|told| (told.height, told.round) == (position.height, position.round));
        if !can_wait && self.told_position.replace(position) != Some(position) {
            let seconds_since_start = pace.now.since(machine.start_time()).as_secs() as i64;
            let last_commit_round = machine.height_start.last.as_ref().map(|last| last.round);
            return Some(Message::Step { position, seconds_since_start, last_commit_round });
        }
        let proposed = machine.proposal().map(|proposal| proposal.block_id).filter(|_| self.must_correct);
        let id = machine.chosen().or(proposed)?;
        let body = machine.body(id)?;
        let is_partial = matches!(body, Body::Partial(_));
        // Announcing a complete block only saves the peer some sending, so skip it for a one-part block.
        let is_commit = position.step == Step::Commit;
        let news = (position.height, position.round, id.parts, is_commit && is_partial);
        if !(is_partial || (matches!(body, Body::Whole(_)) && id.parts.total > 1))
            || self.told_block.replace(news) == Some(news)
        {
            return None;
        }
        let parts = Bits::from_fn(id.parts.total, |index| body.has_part(index));
        Some(Message::Collecting {
            height: position.height,
            round: position.round,
            header: id.parts,
            parts,
            is_commit,
        })
    }

    /// After a restart, corrects the peer's record of which votes this node has in this round. CometBFT
    /// applies a `VoteSetBits` for a block with no votes to all votes, so a dummy block id is used.
    pub(crate) fn corrections(&mut self, machine: &Machine) -> Vec<Message> {
        let no_block = Some(BlockId::new(Hash::default(), PartSetHeader::new(1, Hash::default())));
        let correct = |kind| {
            let has =
                |index| machine.tally(machine.round(), kind).is_some_and(|tally| tally.of(index).is_some());
            let ours = Bits::from_fn(machine.state().validators.len() as u32, has);
            Message::VoteBits((machine.height(), machine.round(), kind), no_block, ours)
        };
        if std::mem::take(&mut self.must_correct) {
            [VoteKind::Prevote, VoteKind::Precommit].map(correct).into()
        } else {
            Vec::new()
        }
    }

    /// The decision of the peer's height, if this node is past it.
    fn missed_decision<'a>(&'a self, machine: &'a Machine) -> Option<&'a Decision> {
        let height = self.position?.height;
        machine
            .height_start
            .last
            .iter()
            .chain(&self.stored_decision)
            .find(|decision| decision.height == height)
    }

    /// The ballots that could move the peer on, most useful first.
    fn useful_ballots(&self, machine: &Machine) -> [Option<Ballot>; 5] {
        let Some(at) = self.position else { return [None; 5] };
        let of = |decision: &Decision| (decision.height, decision.round, VoteKind::Precommit);
        if at.height != machine.height() {
            return [self.missed_decision(machine).map(of), None, None, None, None];
        }
        let late = machine
            .height_start
            .last
            .as_ref()
            .filter(|last| at.step == Step::NewHeight && self.last_commit_round == Some(last.round));
        [
            machine.decided().map(|(round, ..)| (at.height, round, VoteKind::Precommit)),
            self.pol_round.map(|round| (at.height, round, VoteKind::Prevote)),
            Some((at.height, at.round, VoteKind::Prevote)),
            Some((at.height, at.round, VoteKind::Precommit)),
            late.map(of),
        ]
    }

    pub(crate) fn next_vote(&mut self, machine: &Machine, pace: &Pace) -> Option<Message> {
        if self.guess.is_some()
            && self.position.is_some_and(|at| at.height == machine.height() && at.round < machine.round())
        {
            self.move_to(Position {
                height: machine.height(),
                round: machine.round(),
                step: Step::NewHeight,
            });
        }
        let (ballot, vote) = self.useful_ballots(machine).into_iter().flatten().find_map(|ballot| {
            let tally = self.tally(ballot, machine)?;
            let is_held = |index| self.suppression.theirs.get(index) && pace.is_fresh(ballot, index);
            let index = Bits::voters_beyond(tally, self.votes.get(&ballot)).find(|index| !is_held(*index))?;
            Some((ballot, Arc::clone(tally.of(index)?)))
        })?;
        self.known(ballot, machine)?.set(vote.validator_index);
        Some(Message::Vote(vote))
    }

    /// The proposal, then the parts of whichever block the peer collects.
    pub(crate) fn next_data(&mut self, machine: &Machine, pace: &Pace) -> Option<Outgoing> {
        let is_lacking =
            machine.proposal().is_some() && self.parts.as_ref().is_none_or(|(_, known)| !known.is_full());
        if is_lacking && self.is_spared_the_block(machine) && pace.lasts(pace.grace, pace.proposal_came) {
            return None;
        }
        if let Some(message) = self.next_of_proposal(machine) {
            return Some(Outgoing::Ordinary(message));
        }
        if is_lacking
            && (self.gets_block_from_others(machine, pace)
                || (!self.speaks_extra && votes_first(machine, pace)))
        {
            return None;
        }
        match self
            .lacked_block(machine)
            .filter(|_| !self.cascade.is_open())
            .map_or(NextSend::Parts, |block| self.next_send(&block, machine, pace))
        {
            NextSend::Send(compact) => Some(Outgoing::Extra(compact)),
            NextSend::Wait => None,
            NextSend::Parts => self.next_part(machine).map(Outgoing::Ordinary),
        }
    }

    /// Whether to hold the block back from a batched peer, which usually gets it from other nodes first. A
    /// peer that prevoted without the block asks for it when it sees a quorum for it.
    fn gets_block_from_others(&self, machine: &Machine, pace: &Pace) -> bool {
        self.is_batched
            && !self.needs_parts
            && self.is_at(machine.height(), machine.round())
            && machine.proposers().proposer().address != machine.height_start.address
            && (self.position.is_some_and(|at| at.step >= Step::Prevote)
                || pace.lasts(BLOCK_DELAY, pace.proposal_came))
    }

    /// The block that the peer is collecting, if this node has all of it.
    fn lacked_block(&self, machine: &Machine) -> Option<Arc<Block>> {
        let (at, (header, _)) =
            self.position.zip(self.parts.as_ref().filter(|(_, known)| !known.is_full()))?;
        let live = machine
            .bodies()
            .filter_map(|(_, body)| if let Body::Whole(block) = body { Some(block) } else { None });
        live.chain(&self.stored_block)
            .find(|block| (block.height(), block.id().parts) == (at.height, *header))
            .cloned()
    }

    fn next_of_proposal(&mut self, machine: &Machine) -> Option<Message> {
        let at = self.position?;
        if let Some(proposal) = machine
            .proposal()
            .filter(|proposal| !self.has_proposal && self.is_at(proposal.height, proposal.round))
        {
            self.note_proposal(proposal);
            self.owes_pol = true;
            return Some(Message::Proposal(proposal.clone()));
        }
        if std::mem::take(&mut self.owes_pol)
            && let Some(round) = self.pol_round
            && let Some(prevotes) = self.tally((at.height, round, VoteKind::Prevote), machine)
        {
            return Some(Message::ProposalPol(at.height, round, Bits::of_voters(prevotes)));
        }
        None
    }

    fn next_part(&mut self, machine: &Machine) -> Option<Message> {
        let at = self.position?;
        let (header, known) = self.parts.as_mut()?;
        let stored = self
            .stored_block
            .as_ref()
            .filter(|block| block.id().parts == *header)
            .map(|block| Body::Whole(Arc::clone(block)));
        let live = machine
            .bodies()
            .filter(|(id, _)| id.parts == *header && at.height == machine.height())
            .map(|(_, body)| body);
        let first = self.first_part % header.total;
        let allowed = self.cascade.open();
        let lacked = || known.unset_from(first).filter(|index| allowed.is_none_or(|it| it.get(*index)));
        let part = live.chain(&stored).find_map(|body| lacked().find_map(|index| body.part(index)));
        let Some(part) = part else {
            self.stored_block = None;
            return None;
        };
        known.set(part.index());
        Some(Message::Part(at.height, at.round, part))
    }

    pub(crate) fn need(&self, machine: &Machine) -> Option<Need> {
        let height = self.position.map(|at| at.height).filter(|height| *height < machine.height())?;
        let Some(decision) = self.missed_decision(machine) else { return Some(Need::Commit(height)) };
        let lacks_parts = self
            .parts
            .as_ref()
            .is_some_and(|(header, known)| *header == decision.id.parts && !known.is_full());
        (lacks_parts && self.stored_block.is_none()).then_some(Need::Block(height))
    }

    /// How many parts of the block that `need` reads the peer has already.
    pub(crate) fn spare_parts(&self, need: Need) -> usize {
        self.parts
            .as_ref()
            .filter(|_| matches!(need, Need::Block(_)))
            .map_or(0, |(_, known)| known.count() as usize)
    }

    pub(crate) fn supply_decision(&mut self, decision: Decision) {
        self.stored_decision =
            Some(decision).filter(|decision| self.position.is_some_and(|at| at.height == decision.height));
    }

    pub(crate) fn supply_block(&mut self, block: Arc<Block>) {
        self.stored_block =
            Some(block).filter(|block| self.position.is_some_and(|at| at.height == block.height()));
    }

    /// Returns the `VoteSetMaj23` claims for a peer that has not moved since the last tick. `None` means that
    /// the peer's position is unknown, and only reconnecting will reveal it.
    pub(crate) fn tick(&mut self, machine: &Machine) -> Option<Vec<Message>> {
        self.idle = if self.idle.0 == self.position {
            (self.position, self.idle.1.saturating_add(1))
        } else {
            (self.position, 0)
        };
        // Announce the position again: a peer that restarted its consensus cannot ask for it.
        self.told_position = None;
        self.is_due = true;
        let (Some(at), ticks @ 1..) = self.idle else { return Some(Vec::new()) };
        self.needs_parts = true;
        if at.height < machine.height() && ticks >= TICKS_TO_DOUBT_A_GUESS {
            match self.guess {
                Some(Guess::Level) if at.height > machine.state().initial_height => {
                    self.guess = Some(Guess::OneBehind);
                    self.move_to(Position { height: at.height - 1, round: 0, step: Step::NewHeight });
                    return Some(Vec::new());
                }
                Some(Guess::Level | Guess::OneBehind) => return None,
                Some(Guess::Confirmed) | None => {}
            }
        }
        let ballots = self.useful_ballots(machine);
        // The peer may have dropped the votes that were sent, so resend them with exponential backoff.
        if ticks.is_power_of_two() {
            ballots.iter().flatten().for_each(|ballot| drop(self.votes.remove(ballot)));
        }
        if let Some(header) = self.missed_decision(machine).map(|decision| decision.id.parts)
            && self.parts.as_ref().is_none_or(|(known, _)| *known != header)
        {
            self.parts = Some((header, Bits::new(header.total)));
        }
        let claim = |ballot: Ballot| Some(Message::Majority(ballot, self.tally(ballot, machine)?.quorum()?));
        Some(
            ballots
                .into_iter()
                .flatten()
                .filter(|(height, ..)| *height == at.height)
                .filter_map(claim)
                .collect(),
        )
    }
}
