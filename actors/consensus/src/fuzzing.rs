//! The entry points of this crate's parsers, for fuzzers.

use std::ops::ControlFlow;
use std::sync::Arc;

use bytes::Bytes;
use prost::Message as _;
use troupe_messages::chain::{Timestamp, VoteKind};
use troupe_messages::consensus::Step;
use troupe_messages::executor::Verdict;
use troupe_messages::fuzzing::Samples;
use troupe_messages::signer::LastSigned;
use troupe_os::files;
use troupe_proto::block::Txs;
use troupe_proto::fuzzing::{Parser, join, pieces, read_records, write_records};

use crate::Timing;
use crate::gossip::extra::{Compact, Extra};
use crate::gossip::wire::{Message, Position};
use crate::gossip::{Bits, Heard, Pace, PeerState, Rebuild};
use crate::machine::{Decision, HeightStart, Input, Machine, Wait};
pub use crate::wal::comet::fuzzing::COMET_LOG;
use crate::wal::{self, Entry, Wal};

fn height_start() -> HeightStart {
    let Samples { before, block, .. } = Samples::get();
    let last = block.last_commit().zip(before.last_validators.as_ref());
    HeightStart {
        state: Arc::clone(before),
        last: last.map(|(commit, signers)| Decision::from_commit(commit, signers)),
        since: Timestamp::ZERO,
        needs_proof: false,
        address: before.validators.proposer().address,
        timing: Timing::default(),
    }
}

pub(crate) fn messages() -> Vec<Message> {
    let Samples { block, proposal, vote, .. } = Samples::get();
    let height = block.height();
    let id = block.id();
    let bits = |len| Bits::from_fn(len, |index| index == 0);
    let position = Position { height, round: 0, step: Step::Propose };
    let ballot = (height, 0, VoteKind::Prevote);
    vec![
        Message::Step { position, seconds_since_start: 1, last_commit_round: Some(0) },
        Message::Collecting { height, round: 0, header: id.parts, parts: bits(1), is_commit: true },
        Message::Proposal(proposal.clone()),
        Message::ProposalPol(height, 0, bits(2)),
        Message::Part(height, 0, block.part(0).expect("a first part")),
        Message::Vote(Arc::new(vote.clone())),
        Message::HasVote(ballot, 1),
        Message::Majority(ballot, Some(id)),
        Message::VoteBits(ballot, None, bits(70)),
    ]
}

fn inputs() -> Vec<Input> {
    let Samples { block, proposal, vote, .. } = Samples::get();
    let id = block.id();
    let vote = Arc::new(vote.clone());
    vec![
        Input::Start(Some(LastSigned::new(block.height(), 1, Some(id)))),
        Input::Elapsed(0, Wait::Propose),
        Input::Proposal(proposal.clone()),
        Input::Part(block.part(0).expect("a first part")),
        Input::Built(0, Arc::clone(block)),
        Input::Rebuilt(Arc::clone(block)),
        Input::Judged { id, for_prevote: Some(0), verdict: Verdict::Declined("no".into()) },
        Input::Extended(0, "more".into()),
        Input::ExtensionChecked(Arc::clone(&vote), true),
        Input::SignedVote(vote),
        Input::Refused,
    ]
}

/// A peer's messages in turn, through the gossip and into the state machine.
pub const MESSAGES: Parser = Parser {
    name: "consensus messages",
    seeds: |_| {
        let encoded: Vec<Vec<u8>> = messages().iter().map(|message| message.encode().into()).collect();
        let after_step = encoded[1..].iter().map(|message| join(&[&encoded[0], message]));
        after_step.chain([join(&encoded)]).collect()
    },
    run: |input, _| {
        let mut machine = Machine::new(height_start());
        let mut peer_state = PeerState::new(0);
        let now = Timestamp::ZERO;
        machine.handle(&Input::Start(None), now).expect("a start");
        pieces(input).into_iter().all(|piece| {
            let Ok(message) = Message::decode(Bytes::copy_from_slice(piece)) else { return false };
            let again = Message::decode(message.encode()).expect("what was read can be sent");
            assert_eq!(again.encode(), message.encode());
            let is_sound = match peer_state.hear(message, &machine) {
                Ok(Heard::Input(input)) => machine.handle(&input, now).is_ok(),
                other => other.is_ok(),
            };
            serve(&mut peer_state, &machine);
            is_sound
        })
    },
};

fn serve(peer_state: &mut PeerState, machine: &Machine) {
    let pace = Pace::new(&machine.height_start.timing);
    peer_state.next_news(machine, &pace);
    peer_state.hints(machine, &pace);
    peer_state.next_vote(machine, &pace);
    peer_state.next_data(machine, &pace);
    peer_state.need(machine);
    peer_state.tick(machine);
    peer_state.view(machine);
}

fn extras() -> Vec<Extra> {
    let Samples { block, proposal, .. } = Samples::get();
    let subject = (block.height(), block.id().parts);
    let bits = Bits::from_fn(8, |index| index == 0);
    let keys = block.txs().iter().map(|tx| tx.hash().key()).collect();
    vec![
        Extra::Compact(
            Compact { subject, proposal: Some(proposal.clone()), shell: block.shell(), keys }.into(),
        ),
        Extra::Rest(subject, Txs { txs: block.tx_bodies() }.encode_to_vec().into()),
        Extra::Hello { is_answer: false },
        Extra::Spare(bits.clone()),
        Extra::HasVotes((block.height(), 0, VoteKind::Prevote), bits.clone()),
        Extra::HasBlock { subject, round: 1, pol_round: Some(0) },
        Extra::Lacks(subject, bits),
        Extra::UseParts(subject),
        Extra::Cascade { min_parts: 1 },
        Extra::HasParts(subject, 0, Bits::from_fn(subject.1.total, |_| true)),
        Extra::WantParts(subject, 0, Bits::from_fn(subject.1.total, |_| true)),
    ]
}

/// A Troupe peer's messages on the extra channel, through the gossip and into a rebuilt block.
pub const EXTRA_MESSAGES: Parser = Parser {
    name: "compact blocks and hints",
    seeds: |_| {
        let encoded: Vec<Vec<u8>> = extras().iter().map(|extra| extra.encode().into()).collect();
        encoded.iter().map(|extra| join(&[extra])).chain([join(&encoded[..2]), join(&encoded)]).collect()
    },
    run: |input, _| {
        let machine = Machine::new(height_start());
        let mut peer_state = PeerState::new(0);
        let mut rebuild = None;
        let block = &Samples::get().block;
        peer_state.assume_level_with(&machine);
        pieces(input).into_iter().all(|piece| {
            let Ok(Some(extra)) = Extra::decode(Bytes::copy_from_slice(piece)) else { return false };
            assert_eq!(Extra::decode(extra.encode()), Ok(Some(extra.clone())));
            match peer_state.hear_extra(extra, &machine, Timestamp::ZERO) {
                Heard::Compact(compact) => {
                    _ = rebuild.insert(Rebuild::new(block.id(), &compact)).take_found(Vec::new())
                }
                Heard::Rest(_, Some(rest)) => {
                    let rebuilt = rebuild.take().and_then(|rebuild| rebuild.finish(&rest).ok());
                    assert!(rebuilt.is_none_or(|rebuilt| rebuilt.encoded() == block.encoded()));
                }
                _ => {}
            }
            serve(&mut peer_state, &machine);
            true
        })
    },
};

/// The records of a log, behind their checksums.
pub const LOG: Parser = Parser {
    name: "consensus log",
    seeds: |dir| {
        let path = files::numbered_path(dir, 0, "wal");
        let log = |input: &Input| {
            files::remove(&path).expect("a scratch directory");
            let mut wal = Wal::open(dir).expect("a new log");
            wal.begin(&height_start()).expect("room for a record");
            wal.append(input, Timestamp::ZERO).and_then(|()| wal.sync()).expect("room for a record");
            read_records(&path)
        };
        inputs().iter().map(log).collect()
    },
    run: |input, dir| {
        write_records(&files::numbered_path(dir, 0, "wal"), input);
        let visit = |entry| {
            if let Entry::Begin(begin) = entry {
                Machine::new(begin.height_start(Timing::default()));
            }
            ControlFlow::Continue(())
        };
        wal::read_all(dir, visit).is_ok()
    },
};
