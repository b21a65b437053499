//! Gossip between Troupe nodes, one peer at a time.

use std::time::Duration;

use bytes::Bytes;
use troupe_messages::chain::{Address, Timestamp, Tx};
use troupe_messages::testing::TestChain;

use super::extra::Compact;
use super::*;
use crate::Timing;
use crate::machine::HeightStart;

/// A node that is no validator and holds a proposed block, and its Troupe peer in the same round.
struct Pair {
    chain: TestChain,
    block: Arc<Block>,
    machine: Machine,
    peer_state: PeerState,
    pace: Pace,
}

fn at(millis: u64) -> Timestamp {
    Timestamp::from_unix_nanos(0).plus(Duration::from_millis(millis))
}

impl Pair {
    fn new() -> Self {
        let (chain, timing) = (TestChain::new(4, 0), Timing::default());
        let block = chain.block((0..200).map(|fill| Tx::new(vec![fill; 1000])).collect(), Vec::new());
        let (state, address) = (Arc::clone(&chain.state), Address::default());
        let mut machine = Machine::new(HeightStart {
            state,
            last: None,
            since: at(0),
            needs_proof: false,
            address,
            timing,
        });
        let mut proposal = Proposal::new(1, 0, None, block.id(), at(0));
        let (proposer, _) = chain.state.validators.find(block.header().proposer_address).expect("a member");
        proposal.signature = chain.keys[proposer].sign(&proposal.sign_bytes("test"));
        for input in [Input::Start(None), Input::Proposal(proposal), Input::Rebuilt(Arc::clone(&block))] {
            assert_eq!(machine.handle(&input, at(0)), Ok(true));
        }
        let (mut peer_state, mut pace) = (PeerState::new(0), Pace::new(&timing));
        peer_state.move_to(Position { height: 1, round: 0, step: Step::Propose });
        peer_state.hear_hello();
        pace.proposal_came = at(0);
        pace.block_came = at(0);
        Self { chain, block, machine, peer_state, pace }
    }

    fn hear(&mut self, extra: Extra) -> Heard {
        self.peer_state.hear_extra(extra, &self.machine, at(0))
    }

    fn sent_at(&mut self, millis: u64) -> Vec<Outgoing> {
        self.pace.start(at(millis));
        let Self { peer_state, machine, pace, .. } = self;
        std::iter::from_fn(|| {
            peer_state
                .next_vote(machine, pace)
                .map(Outgoing::Ordinary)
                .or_else(|| peer_state.next_data(machine, pace))
        })
        .collect()
    }

    fn kinds_at(&mut self, millis: u64) -> Vec<&'static str> {
        let kind = |message: &Outgoing| match message {
            Outgoing::Ordinary(message) => message.subject().0,
            Outgoing::Extra(extra) => extra.label().0,
        };
        self.sent_at(millis).iter().map(kind).collect()
    }

    fn compact(&mut self) -> Compact {
        match &self.sent_at(0)[..] {
            [Outgoing::Ordinary(Message::Proposal(_)), Outgoing::Extra(Extra::Compact(compact))] => {
                *compact.clone()
            }
            other => panic!("{other:?}"),
        }
    }

    /// Rebuilds the block from a mempool that lacks the first `lacking` transactions.
    fn rebuild(&mut self, compact: &Compact, lacking: usize) -> (Rebuild, Option<Extra>) {
        let mut rebuild = Rebuild::new(self.block.id(), compact);
        let held = &self.block.txs()[lacking..];
        let found = compact.keys.iter().map(|key| held.iter().find(|tx| tx.hash().key() == *key).cloned());
        let answer = rebuild.take_found(found.collect()).map(|set| {
            match self.hear(Extra::Lacks(compact.subject, set)) {
                Heard::Answer(Outgoing::Extra(answer)) => answer,
                _ => panic!("no answer"),
            }
        });
        (rebuild, answer)
    }
}

const PARTS: [&str; 4] = ["BlockPart"; 4];

#[test]
fn a_block_is_rebuilt_from_the_mempool_and_the_rest_and_no_part_is_sent() {
    let mut pair = Pair::new();
    let compact = pair.compact();
    let (rebuild, Some(Extra::Rest(_, rest))) = pair.rebuild(&compact, 7) else { panic!("no rest") };
    assert_eq!(rest.len(), 7 * 1003);
    assert_eq!(rebuild.finish(&rest).unwrap().encoded(), pair.block.encoded());
    pair.hear(Extra::HasBlock { subject: compact.subject, round: 0, pol_round: None });
    assert!(pair.kinds_at(5000).is_empty());
}

#[test]
fn parts_follow_silence_a_refusal_too_much_lacking_or_a_second_request() {
    let mut pair = Pair::new();
    pair.compact();
    assert!(pair.kinds_at(999).is_empty());
    assert_eq!((pair.pace.finish(), pair.kinds_at(1000)), (Some(Duration::from_millis(1)), PARTS.into()));

    let mut pair = Pair::new();
    let subject = pair.compact().subject;
    pair.hear(Extra::UseParts(subject));
    assert_eq!(pair.kinds_at(0), PARTS);

    for requests in [&[101][..], &[1, 1]] {
        let mut pair = Pair::new();
        let compact = pair.compact();
        let answers: Vec<_> = requests.iter().map(|lacking| pair.rebuild(&compact, *lacking).1).collect();
        assert_eq!(answers.last(), Some(&Some(Extra::UseParts(subject))));
        assert_eq!(pair.kinds_at(0), PARTS);
    }
}

#[test]
fn a_false_compact_block_makes_no_block() {
    let lies: [fn(&mut Compact); 5] = [
        |compact| compact.keys.swap(0, 1),
        |compact| compact.keys.truncate(199),
        |compact| compact.keys = vec![compact.keys[0]; 5000],
        |compact| compact.shell = [&compact.shell[..], &[0x78, 1]].concat().into(),
        |compact| compact.shell = TestChain::new(3, 0).block(Vec::new(), Vec::new()).shell(),
    ];
    for lie in lies {
        let mut pair = Pair::new();
        let mut compact = pair.compact();
        lie(&mut compact);
        assert!(pair.rebuild(&compact, 0).0.finish(&Bytes::new()).is_err());
    }
    for rest in [&b""[..], b"\x0a\x01x", b"\x0a\x05x"] {
        let mut pair = Pair::new();
        let compact = pair.compact();
        assert!(pair.rebuild(&compact, 1).0.finish(&Bytes::from_static(rest)).is_err());
    }
}

#[test]
fn a_spared_peer_gets_only_what_it_still_lacks_after_the_grace() {
    let mut pair = Pair::new();
    pair.hear(Extra::Spare(Bits::from_fn(4, |_| true)));
    for voter in 0..2 {
        let vote = Arc::new(pair.chain.vote(voter, VoteKind::Prevote, 0, None));
        pair.machine.handle(&Input::Vote(Arc::clone(&vote)), at(0)).unwrap();
        pair.pace.note_vote(&vote, false, at(0));
    }
    assert!(pair.kinds_at(199).is_empty());
    pair.hear(Extra::HasVotes((1, 0, VoteKind::Prevote), Bits::from_fn(4, |index| index == 0)));
    let sent = pair.sent_at(200);
    assert!(matches!(&sent[0], Outgoing::Ordinary(Message::Vote(vote)) if vote.validator_index == 1));
    assert!(matches!(
        sent[1..],
        [Outgoing::Ordinary(Message::Proposal(_)), Outgoing::Extra(Extra::Compact(_))]
    ));
}

#[test]
fn a_peer_is_asked_to_hold_back_only_while_another_is_faster() {
    let mut pair = Pair::new();
    let mut asked = |was_first, millis| {
        pair.peer_state.note_source(2, was_first, &pair.machine);
        pair.pace.note_change(at(millis));
        pair.pace.start(at(millis + 25));
        let hints = pair.peer_state.hints(&pair.machine, &pair.pace);
        hints.into_iter().find_map(|hint| if let Extra::Spare(set) = hint { Some(set.get(2)) } else { None })
    };
    assert_eq!(
        [asked(true, 0), asked(false, 50), asked(false, 100), asked(true, 150)],
        [None, Some(true), None, Some(false)]
    );
}

#[test]
fn what_was_sent_on_a_guess_is_sent_again_when_the_peer_first_says_where_it_is() {
    let mut pair = Pair::new();
    pair.peer_state = PeerState::new(0);
    pair.peer_state.assume_level_with(&pair.machine);
    let sent = pair.kinds_at(0);
    let position = Position { height: 1, round: 0, step: Step::NewHeight };
    let mut after_its_step = || {
        let step = Message::Step { position, seconds_since_start: 0, last_commit_round: None };
        pair.peer_state.hear(step, &pair.machine).unwrap();
        pair.kinds_at(0)
    };
    assert_eq!((sent.len(), [after_its_step(), after_its_step()]), (5, [sent, Vec::new()]));
}

#[test]
fn a_batched_peer_gets_a_block_only_if_it_has_not_had_it_from_others() {
    let batched = || {
        let mut pair = Pair::new();
        pair.peer_state.speaks_extra = false;
        pair.peer_state.is_batched = true;
        assert_eq!(pair.kinds_at(79), ["Proposal"]);
        pair
    };
    assert_eq!(batched().kinds_at(80), PARTS);

    let mut pair = batched();
    let (position, header) = (Position { height: 1, round: 0, step: Step::Prevote }, pair.block.id().parts);
    let step = Message::Step { position, seconds_since_start: 0, last_commit_round: None };
    pair.peer_state.hear(step, &pair.machine).unwrap();
    assert!(pair.kinds_at(1000).is_empty());
    let lacks_all =
        Message::Collecting { height: 1, round: 0, header, parts: Bits::new(4), is_commit: false };
    pair.peer_state.is_due = false;
    pair.peer_state.hear(lacks_all, &pair.machine).unwrap();
    assert_eq!((pair.peer_state.is_due, pair.kinds_at(1000)), (true, PARTS.into()));
}

#[test]
fn a_validator_has_a_moment_to_prevote_before_it_relays_the_block() {
    let mut pair = Pair::new();
    let validators = &pair.chain.state.validators;
    let addresses = [0, 1].map(|index| validators.get(index).unwrap().address);
    pair.machine.height_start.address =
        addresses[usize::from(addresses[0] == pair.block.header().proposer_address)];
    pair.peer_state.speaks_extra = false;
    assert_eq!(pair.kinds_at(9), ["Proposal"]);
    assert_eq!(pair.kinds_at(10), PARTS);
}

#[test]
fn a_has_vote_is_read_alike_as_a_hint() {
    let (ballot, index) = ((1 << 40, 3, VoteKind::Precommit), 149);
    let encoded = Message::HasVote(ballot, index).encode();
    assert!(
        wire::is_has_vote(wire::STATE_CHANNEL, &encoded) && !wire::is_has_vote(wire::VOTE_CHANNEL, &encoded)
    );
    assert_eq!(wire::decode_has_vote(&encoded), Ok((ballot, index)));
    let followed_by_more = [&encoded[..], &Message::Majority(ballot, None).encode()].concat();
    assert!(!wire::is_has_vote(wire::STATE_CHANNEL, &followed_by_more));
}

#[test]
fn what_an_honest_peer_sends_in_a_round_is_free_and_more_is_not() {
    let Pair { machine, block, chain, .. } = Pair::new();
    let mut quotas = Quotas::new(&machine);
    let (vote, part) = (Arc::new(chain.vote(0, VoteKind::Prevote, 0, None)), block.part(0).unwrap());
    let round = [
        (Message::Vote(vote), 8),
        (Message::HasVote((1, 0, VoteKind::Prevote), 0), 8),
        (Message::Part(1, 0, part), 4),
    ];
    let mut charge = |times: usize| {
        quotas.begin_round(&machine, 4);
        round.each_ref().map(|(message, count)| {
            (0..count * times).any(|_| !quotas.charge_for(message, 100, &machine).is_zero())
        })
    };
    assert!((0..1000).all(|_| charge(2) == [false; 3]));
    assert_eq!(charge(200), [true; 3]);
}

#[test]
fn padding_is_charged_for_within_the_quota_and_lists_of_later_heights_are_not() {
    let Pair { machine, block, .. } = Pair::new();
    let mut quotas = Quotas::new(&machine);
    let report = Message::HasVote((1, 0, VoteKind::Prevote), 0);
    assert_eq!(quotas.charge_for(&report, 1_000_000, &machine).as_millis(), 8);
    let header = block.id().parts;
    let list = |height| Message::Collecting {
        height,
        round: 0,
        header,
        parts: Bits::new(header.total),
        is_commit: true,
    };
    assert!((2..30).all(|height| quotas.charge_for(&list(height), 100, &machine).is_zero()));
    assert!((2..30).any(|_| !quotas.charge_for(&list(1), 100, &machine).is_zero()));
}

#[test]
fn a_silent_peer_is_looked_for_at_two_heights_and_kept_if_it_answers_at_either() {
    let mut chain = TestChain::new(4, 0);
    let mut grow = || {
        let signers = Arc::clone(&chain.state.validators);
        let last = Some(Decision::from_commit(&chain.grow().1, &signers));
        let (state, address, timing) = (Arc::clone(&chain.state), Address::default(), Timing::default());
        Machine::new(HeightStart { state, last, since: at(0), needs_proof: false, address, timing })
    };
    let machines = [grow(), grow(), grow()];
    let is_kept = |peer_height: Height| {
        let (mut peer_state, machine) = (PeerState::new(0), &machines[2]);
        peer_state.assume_level_with(&machines[1]);
        (0..20).all(|_| {
            if let Some(Need::Commit(height)) = peer_state.need(machine) {
                peer_state.supply_decision(machines[height as usize - 1].height_start.last.clone().unwrap());
            }
            let Some(claims) = peer_state.tick(machine) else { return false };
            for claim in claims {
                if let Message::Majority(ballot, choice) = claim
                    && ballot.0 == peer_height
                {
                    peer_state.hear(Message::VoteBits(ballot, choice, Bits::new(4)), machine).unwrap();
                }
            }
            true
        })
    };
    assert_eq!([3, 2, 1].map(is_kept), [true, true, false]);
}
