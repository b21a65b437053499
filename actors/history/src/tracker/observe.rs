//! Fills in a height's record from the notes about it.

use troupe_messages::chain::{Address, Round};
use troupe_runtime::Note;

use super::OpenHeight;
use crate::Message;
use crate::record::{Arrival, RoundRecord, Setback, Signature, SignatureKind, Source, VoteSeen};
use crate::retention::RecentNotes;

/// Beyond this, the first half of the rounds is kept, and the latest.
const MOST_ROUNDS: usize = 16;
const MOST_SIGNATURES: usize = 3 * MOST_ROUNDS;
const LONGEST_PATH: usize = 128;
/// From a peer's message to its event, by way of the application's word on an extension.
const MOST_STEPS_FROM_A_PEER: usize = 8;

fn push_bounded<T>(list: &mut Vec<T>, most: usize, item: T) {
    if list.len() >= most {
        list.remove(most / 2);
    }
    list.push(item);
}

/// The receipt that led to `note`, unless this validator's own signature lies between them.
fn arrival(note: &Note, causes: &RecentNotes) -> Arrival {
    let mut chain =
        causes.ancestors(note).take(MOST_STEPS_FROM_A_PEER).take_while(|cause| cause.sender != "signer");
    match chain.find(|cause| cause.sender == "peer") {
        Some(receipt) => Arrival { at: receipt.queued, peer: receipt.tags.peer },
        None => Arrival { at: note.queued, peer: None },
    }
}

impl OpenHeight {
    /// Takes a note that names this height. `shift` turns the recorder's clock into the machine's.
    pub(super) fn observe(&mut self, note: &Note, causes: &RecentNotes, shift: i64) {
        let shifted = |time: u64| time.saturating_add_signed(shift);
        let (at, round) = (shifted(note.queued), note.tags.round.unwrap_or(0));
        let arrival = || {
            let Arrival { at, peer } = arrival(note, causes);
            Arrival { at: shifted(at), peer }
        };
        match (note.receiver, note.kind) {
            ("event-bus", "Prevote" | "NilPrevote" | "Precommit" | "NilPrecommit") => {
                self.note_vote(note, arrival())
            }
            ("event-bus", "StepNewHeight") if self.record.entered == 0 => self.record.entered = at,
            ("event-bus", "NewRound") => {
                self.round = self.round.max(round);
                self.round_mut(round).proposer =
                    note.tags.peer.and_then(|address| self.members.index(Address(address)));
            }
            ("event-bus", "StepPropose" | "StepPrevote") if self.round_mut(round).began == 0 => {
                self.round_mut(round).began = at
            }
            ("event-bus", "CompleteProposal") => self.round_mut(round).has_block = true,
            ("event-bus", "StepCommit") if self.record.decided == 0 => self.record.decided = at,
            ("event-bus", "Block") => {
                self.record.committed = at;
                self.note_path(note, causes);
            }
            ("executor", "Apply") if note.sender == "consensus" => {
                self.record.source = Source::Consensus;
                self.round_mut(self.round).has_block = true;
            }
            ("executor", "Apply") if self.record.source == Source::Unknown => {
                self.record.source = Source::BlockSync
            }
            ("signer", "SignProposal") => self.note_request(SignatureKind::Proposal, note, at),
            ("signer", "SignPrevote") => self.note_request(SignatureKind::Prevote, note, at),
            ("signer", "SignPrecommit") => self.note_request(SignatureKind::Precommit, note, at),
            ("consensus", "reply") if note.sender == "signer" => self.note_answer(at),
            ("consensus", "NewProposal") => self.round_mut(round).proposal = Some(arrival()),
            ("consensus", "NewPart") => self.round_mut(round).last_part = Some(arrival()),
            ("consensus", name) if note.sender == "consensus" => {
                if name == "SignerRefused" {
                    self.note_answer(0);
                }
                let setback = Setback { round, name: name.into(), words: String::new() };
                push_bounded(&mut self.record.setbacks, MOST_ROUNDS, setback);
                self.lacks_words = true;
            }
            _ => {}
        }
    }

    fn round_mut(&mut self, round: Round) -> &mut RoundRecord {
        let rounds = &mut self.record.rounds;
        let find = |rounds: &[RoundRecord]| rounds.binary_search_by_key(&round, |known| known.round);
        if find(rounds).is_err() && rounds.len() >= MOST_ROUNDS {
            rounds.remove(MOST_ROUNDS / 2);
        }
        let place = find(rounds).unwrap_or_else(|place| {
            rounds.insert(place, RoundRecord { round, ..RoundRecord::default() });
            place
        });
        &mut rounds[place]
    }

    fn note_vote(&mut self, note: &Note, arrival: Arrival) {
        // A faulty validator can vote in any round, and must not push the real ones out.
        let round = note.tags.round.filter(|round| *round <= self.round.saturating_add(1));
        let index = note.tags.peer.and_then(|address| self.members.index(Address(address)));
        let Some((round, index)) = round.zip(index) else { return };
        let count = self.members.addresses.len();
        let round = self.round_mut(round);
        let ballot = if note.kind.ends_with("Prevote") { &mut round.prevotes } else { &mut round.precommits };
        ballot.votes.resize(count, None);
        ballot.votes[index as usize]
            .get_or_insert(VoteSeen { arrival, is_nil: note.kind.starts_with("Nil") });
    }

    fn note_request(&mut self, kind: SignatureKind, note: &Note, asked: u64) {
        let round = note.tags.round.unwrap_or(0);
        // After a restart the signer is asked again for what it has signed.
        if self.record.signature(kind, round).is_none_or(|earlier| earlier.signed == 0) {
            let signature = Signature { kind, round, block: note.tags.fingerprint, asked, signed: 0 };
            push_bounded(&mut self.record.signatures, MOST_SIGNATURES, signature);
            self.is_signing = true;
        } else {
            self.is_signing = false;
        }
    }

    fn note_answer(&mut self, signed: u64) {
        if let Some(signature) = self.record.signatures.last_mut().filter(|_| self.is_signing) {
            signature.signed = signed;
        }
    }

    /// The path keeps what explains its time, with each message numbered as the cause of the next.
    fn note_path(&mut self, end: &Note, causes: &RecentNotes) {
        let is_of_this_height = |cause: &&Note| !(1..self.record.height).contains(&cause.tags.height);
        let chain = std::iter::once(end).chain(causes.ancestors(end).take_while(is_of_this_height));
        let mut path: Vec<Message> = chain.take(LONGEST_PATH).map(Message::from).collect();
        path.reverse();
        for (message, id) in path.iter_mut().zip(1..) {
            message.id = id;
            message.cause = (id > 1).then(|| id - 1);
            message.fingerprint = 0;
            message.size = 0;
            message.took = 0;
        }
        self.record.path = path;
    }
}
