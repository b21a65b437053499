//! Why a height took long.

use super::blame::{self, Suspect, block_came, worst};
use super::proposal::{own_round, propose_timeout, was_rejected};
use super::{Cause, Finding};
use crate::record::{Ballot, HeightRecord, RoundRecord, span};

const VALIDATORS_NAMED: usize = 5;

pub(crate) fn slowness(record: &HeightRecord) -> Option<Finding> {
    let period = record.period().filter(|_| record.is_slow())?;
    let took = period.1.saturating_sub(period.0);
    let ends = record.rounds.iter().skip(1).map(|next| next.began).chain([0]);
    let rounds =
        record.rounds.iter().zip(ends).filter(|(round, _)| round.began > 0).flat_map(|(round, next)| {
            if round.round < record.last_round() {
                let mut suspects = waits_for_votes(record, round, if next > 0 { next } else { period.1 });
                let rest = suspects
                    .iter()
                    .fold(next.saturating_sub(round.began), |rest, (time, _)| rest.saturating_sub(*time));
                suspects.push((rest.max(1), failed_round(record, round)));
                suspects
            } else {
                last_round(record, round, period.1)
            }
        });
    // What this node waited for itself comes first: the proposal and the votes seem late then too.
    let own =
        worst(blame::callees(record, period, |_| true).into_iter().chain(blame::absences(record, period)));
    let found =
        own.clone().filter(|(time, _)| *time >= took / 2).or_else(|| worst(own.into_iter().chain(rounds)));
    Some(match found.filter(|(time, _)| *time >= took / 4 || record.last_round() > 0) {
        Some((_, finding)) if !record.has_gap => finding,
        _ => Finding::unknown(&format!("no one wait accounts for its {}", span(took))),
    })
}

fn failed_round(record: &HeightRecord, round: &RoundRecord) -> Finding {
    let is_late = blame::setback(record, round.round, &["NoProposal"]).is_some() || !round.has_block;
    if round.proposer.is_some() && round.proposer == record.own {
        own_round(record, round)
    } else if let Some(refusal) = blame::refusal_to_vote(record, round.round) {
        refusal
    } else if is_late {
        blame::late_proposal(record, round)
    } else if was_rejected(record, round) {
        let reason = format!(
            "over a third of the power rejected the block of {} in round {}",
            blame::proposer(record, round),
            round.round
        );
        Finding::new(Cause::BlockRejected, reason)
    } else {
        Finding::new(Cause::VotesLate, format!("the votes of round {} did not agree in time", round.round))
    }
}

/// When the node stopped waiting for the round's block.
fn end_of_proposal(record: &HeightRecord, round: &RoundRecord, end: u64) -> u64 {
    let is_own = round.proposer.is_some() && round.proposer == record.own;
    let timed_out = round.began.saturating_add(propose_timeout(record, round.round));
    block_came(round).unwrap_or(if is_own { round.began } else { end }).min(timed_out).max(round.began)
}

fn waits_for_votes(record: &HeightRecord, round: &RoundRecord, end: u64) -> Vec<Suspect> {
    let or_end = |moment: u64| if moment > 0 { moment } else { end };
    let block = end_of_proposal(record, round, end);
    // A node that joins a round late sees the precommits without the prevotes.
    let precommitted = or_end(round.precommits.quorum_at);
    let prevoted = or_end(round.prevotes.quorum_at).min(precommitted).max(block);
    vec![
        (prevoted - block, late_votes(record, "prevotes", &round.prevotes, (block, prevoted))),
        (
            precommitted.saturating_sub(prevoted),
            late_votes(record, "precommits", &round.precommits, (prevoted, precommitted)),
        ),
    ]
}

fn last_round(record: &HeightRecord, round: &RoundRecord, end: u64) -> Vec<Suspect> {
    // A block that the others have decided is waited for beyond any timeout.
    let (came, decided) = (block_came(round).unwrap_or(end), round.precommits.quorum_at);
    let after_decision =
        if decided > 0 && round.proposer != record.own { came.saturating_sub(decided) } else { 0 };
    let waited = (end_of_proposal(record, round, end) - round.began).max(after_decision);
    [(waited, blame::late_proposal(record, round))]
        .into_iter()
        .chain(waits_for_votes(record, round, end))
        .collect()
}

fn late_votes(record: &HeightRecord, kind: &str, ballot: &Ballot, (from, until): (u64, u64)) -> Finding {
    let halfway = from.midpoint(until);
    let is_late = |index: &usize| {
        ballot.votes.get(*index).copied().flatten().is_none_or(|vote| vote.arrival.at > halfway)
    };
    let late: Vec<String> = (0..record.validators.len())
        .filter(is_late)
        .map(|index| record.validators[index].to_string())
        .collect();
    let more = late.len().saturating_sub(VALIDATORS_NAMED);
    let names = late[..late.len() - more].join(", ")
        + &if more > 0 { format!(" and {more} more") } else { String::new() };
    let waited = span(until.saturating_sub(from));
    Finding::new(
        Cause::VotesLate,
        format!("the node waited {waited} for two thirds of the {kind}. Late or missing: {names}"),
    )
}
