use std::sync::Arc;

use troupe_messages::chain::Address;
use troupe_runtime::Fate;

use super::{Cause, Explanation};
use crate::Message;
use crate::record::{
    Arrival, Ballot, Condition, HeightRecord, MILLISECOND, NodeState, Outcome, Party, RoundRecord, SECOND,
    Setback, Signature, SignatureKind, Source, VoteSeen, Wait,
};

const OWN: u32 = 3;

/// So many milliseconds after the round began.
fn at(millis: i64) -> u64 {
    (1_800_000_000 * SECOND).saturating_add_signed(millis * MILLISECOND as i64)
}

fn from_a_peer(millis: i64) -> Arrival {
    Arrival { at: at(millis), peer: Some([1; 20]) }
}

fn ballot(millis: i64) -> Ballot {
    let vote = |index| Some(VoteSeen { arrival: from_a_peer(millis - 2 + index), is_nil: false });
    Ballot { votes: (0..3).map(vote).chain([None]).collect(), quorum_at: at(millis), refused_at: 0 }
}

fn wait(party: Party, call: &str, height: u64, from: i64, until: i64) -> Wait {
    Wait { party, call: call.into(), height, period: (at(from), at(until)) }
}

/// The block comes after 50 ms, the prevotes after 200 and the precommits after 400.
pub(crate) fn signed(height: u64) -> HeightRecord {
    let round = RoundRecord {
        proposer: Some(0),
        began: at(0),
        proposal: Some(from_a_peer(40)),
        last_part: Some(from_a_peer(50)),
        has_block: true,
        prevotes: ballot(200),
        precommits: ballot(400),
        ..RoundRecord::default()
    };
    let end = Message {
        id: 1,
        cause: None,
        label: ["executor", "event-bus", "Block"].map(Into::into),
        height,
        round: Some(0),
        peer: Some([1; 20]),
        fingerprint: u64::MAX,
        size: 9,
        queued: at(450),
        started: at(451),
        took: MILLISECOND,
        fate: Fate::Handled,
    };
    HeightRecord {
        height,
        validators: Arc::new((0..4).map(|index| Address([index; 20])).collect()),
        own: Some(OWN),
        entered: at(-900),
        decided: at(400),
        committed: at(450),
        as_of: at(3000),
        source: Source::Consensus,
        proposer: Some(0),
        rounds: vec![round],
        signatures: vec![Signature {
            kind: SignatureKind::Precommit,
            round: 0,
            block: u64::MAX,
            asked: at(200),
            signed: at(205),
        }],
        outcome: Some(Outcome { due: at(400), next_proposer: Address([1; 20]), ..Outcome::default() }),
        usual: 450 * MILLISECOND,
        timeouts: [SECOND, 3 * SECOND, SECOND / 2],
        peers: 3,
        path: vec![end],
        ..HeightRecord::default()
    }
}

/// The precommit is signed two seconds late. The record has something of every kind, and none of it is the cause.
pub(crate) fn missed(height: u64) -> HeightRecord {
    let mut record = signed(height);
    record.outcome.as_mut().unwrap().absent = vec![OWN];
    record.signatures[0].signed = at(2400);
    record.waits = vec![wait(Party::Application, "FinalizeBlock", height - 1, -900, -10)];
    record.conditions = vec![Condition { state: NodeState::Alone, period: (at(-5000), at(-1)) }];
    record.setbacks = vec![Setback { round: 9, name: "Declined".into(), words: "no".into() }];
    record
}

fn cause(mut record: HeightRecord, change: impl FnOnce(&mut HeightRecord)) -> Cause {
    change(&mut record);
    Explanation::of(&record).cause
}

#[test]
fn a_late_vote_is_blamed_only_on_what_it_waited_for() {
    let with = |waits: &[Wait]| cause(missed(9), |record| record.waits.extend_from_slice(waits));
    assert_eq!(with(&[]), Cause::Unknown);
    assert_eq!(with(&[wait(Party::Application, "FinalizeBlock", 9, 400, 2400)]), Cause::Unknown);
    assert_eq!(with(&[wait(Party::Application, "ExtendVote", 9, 200, 2390)]), Cause::ApplicationSlow);
    let signing = wait(Party::Signer, "SignPrecommit", 9, 200, 2400);
    assert_eq!(with(std::slice::from_ref(&signing)), Cause::SignerSlow);
    assert_eq!(with(&[signing, wait(Party::Disk, "SyncSignState", 9, 201, 2399)]), Cause::DiskStalled);
    assert_eq!(
        cause(missed(9), |record| record.rounds[0].last_part = Some(from_a_peer(2390))),
        Cause::ProposalLate
    );
    assert_eq!(cause(missed(9), |record| record.signatures[0].signed = at(800)), Cause::LeftOut);
}

#[test]
fn a_node_that_came_late_blames_what_held_it_up() {
    let late = |waits: &[Wait]| {
        cause(missed(9), |record| {
            record.entered = at(2000);
            record.rounds[0].last_part = Some(from_a_peer(2390));
            record.waits = waits.into();
        })
    };
    assert_eq!(late(&[]), Cause::Behind);
    assert_eq!(late(&[wait(Party::Application, "Commit", 8, -900, 1990)]), Cause::ApplicationSlow);
    assert_eq!(late(&[wait(Party::Disk, "SaveBlock", 8, -900, 1990)]), Cause::DiskStalled);
}

#[test]
fn a_record_with_a_gap_blames_nobody() {
    let change = |record: &mut HeightRecord| {
        record.waits.push(wait(Party::Signer, "SignPrecommit", 9, 200, 2400));
        record.has_gap = true;
    };
    assert_eq!(cause(missed(9), change), Cause::Unknown);
}

#[test]
fn a_slow_height_is_blamed_on_its_longest_wait() {
    let slow = |change: &dyn Fn(&mut HeightRecord)| {
        cause(signed(9), |record| {
            record.committed = at(3000);
            change(record);
        })
    };
    assert_eq!(cause(signed(9), |_| {}), Cause::Healthy);
    assert_eq!(slow(&|_| {}), Cause::Unknown);
    assert_eq!(
        slow(&|record| record.waits.push(wait(Party::Application, "FinalizeBlock", 9, 400, 2900))),
        Cause::ApplicationSlow
    );
    assert_eq!(slow(&|record| record.rounds[0].precommits = ballot(2900)), Cause::VotesLate);
    assert_eq!(slow(&|record| record.rounds[0].last_part = Some(from_a_peer(2500))), Cause::ProposalLate);
}

#[test]
fn a_round_that_stood_still_for_lack_of_votes_is_not_its_proposers_fault() {
    let halted = |quorum: i64| {
        cause(signed(9), |record| {
            let failed = RoundRecord {
                began: at(0),
                prevotes: ballot(quorum),
                precommits: ballot(quorum + 10),
                ..RoundRecord::default()
            };
            record.rounds =
                vec![failed, RoundRecord { round: 1, began: at(quorum + 1000), ..RoundRecord::default() }];
            record.committed = at(quorum + 1100);
            record.outcome.as_mut().unwrap().round = 1;
        })
    };
    assert_eq!([halted(3050), halted(60_000)], [Cause::ProposalLate, Cause::VotesLate]);
}

#[test]
fn a_height_with_no_commit_is_not_called_healthy() {
    let cut_short =
        |record: &mut HeightRecord| (record.committed, record.as_of, record.outcome) = (0, at(500), None);
    assert_eq!(cause(signed(9), cut_short), Cause::Unknown);
}

#[test]
fn nil_prevotes_are_a_rejection_only_if_they_come_before_the_timeout() {
    let lost = |sent: i64, refused: i64, waits: &[Wait]| {
        cause(signed(9), |record| {
            let outcome = record.outcome.as_mut().unwrap();
            outcome.round = 1;
            outcome.passed_over = vec![OWN];
            outcome.due = at(6000);
            record.rounds[0].proposer = Some(OWN);
            record.rounds[0].prevotes.refused_at = at(refused);
            record.signatures = vec![Signature {
                kind: SignatureKind::Proposal,
                round: 0,
                block: 1,
                asked: at(sent),
                signed: at(sent),
            }];
            record.waits = waits.into();
        })
    };
    assert_eq!(lost(10, 100, &[]), Cause::BlockRejected);
    assert_eq!(lost(10, 3050, &[]), Cause::ProposalLate);
    assert_eq!(
        lost(3200, 3050, &[wait(Party::Application, "PrepareProposal", 9, 0, 3190)]),
        Cause::ApplicationSlow
    );
    assert_eq!(lost(10, -500, &[]), Cause::Behind);
    assert_eq!(lost(10, -500, &[wait(Party::Disk, "SaveBlock", 8, -4000, -100)]), Cause::DiskStalled);
}
