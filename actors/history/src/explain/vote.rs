//! Why this validator's precommit is not in the chain.
//!
//! The others had precommitted by the record's due time. So the cause is whatever this node was waiting for from
//! then until it signed.

use super::blame::{self, block_came, worst};
use super::{Cause, Finding};
use crate::record::{
    HeightRecord, MILLISECOND, NodeState, Outcome, Party, SignatureKind, Source, Wait, span,
};

/// A vote this soon after the others' is in time, even on a chain with no pause between heights.
const LEAST_GRACE: u64 = 20 * MILLISECOND;

pub(crate) fn missed_vote(record: &HeightRecord) -> Option<Finding> {
    let outcome = record.outcome.as_ref().filter(|_| record.is_signed() == Some(false))?;
    let precommit = record.signature(SignatureKind::Precommit, outcome.round);
    let signed_at = precommit
        .filter(|precommit| precommit.block != 0 && precommit.signed > 0)
        .map(|precommit| precommit.signed);
    // The next proposer waits `timeout_commit` for late votes, and half of that is left for the way there.
    let deadline = outcome.due.saturating_add((record.timeouts[0] / 2).max(LEAST_GRACE));
    let absence = record
        .conditions
        .iter()
        .find(|it| blame::is_absent(it) && (it.period.0..=it.period.1).contains(&outcome.due));
    Some(match signed_at.filter(|signed_at| *signed_at <= deadline) {
        Some(signed_at) => {
            match absence.filter(|absence| {
                matches!(absence.state, NodeState::Alone | NodeState::Stopped | NodeState::Suspended)
            }) {
                Some(absence) => blame::of_condition(absence)?,
                None => left_out(record, outcome, signed_at),
            }
        }
        None if record.has_gap && record.source != Source::BlockSync => {
            Finding::unknown("messages went by faster than they were read. Raise tracing.recorder_messages")
        }
        None => match absence.and_then(blame::of_condition).filter(|_| record.period().is_some()) {
            Some(finding) => finding,
            None => {
                blame::refusal_to_sign(record, outcome.round).unwrap_or_else(|| why_late(record, outcome))
            }
        },
    })
}

fn left_out(record: &HeightRecord, outcome: &Outcome, signed_at: u64) -> Finding {
    let side = if signed_at <= outcome.due { "before" } else { "after" };
    let reason = format!(
        "the next proposer, {}, left it out or did not get it. It was signed in time, {} {side} the others' quorum, with {} peers connected",
        outcome.next_proposer,
        span(signed_at.abs_diff(outcome.due)),
        record.peers
    );
    Finding::new(Cause::LeftOut, reason)
}

fn why_late(record: &HeightRecord, outcome: &Outcome) -> Finding {
    if record.source != Source::Consensus && record.entered == 0 {
        return blame::no_part(record, outcome.due);
    }
    let (due, round) = (outcome.due, record.round(outcome.round));
    let precommit = record.signature(SignatureKind::Precommit, outcome.round);
    let signer_waits =
        record.waits.iter().filter(|wait| wait.party == Party::Signer && wait.height == record.height);
    let given_up = signer_waits.map(|wait| wait.period.1).fold(record.committed, u64::max);
    let end = precommit.map(|precommit| precommit.signed).filter(|signed| *signed > 0).unwrap_or(given_up);
    // This height's own block is executed and stored while or after the vote is signed.
    let comes_first = |wait: &Wait| {
        wait.height != record.height
            || !matches!(wait.call.as_str(), "FinalizeBlock" | "Commit" | "SaveBlock" | "SaveOutcome")
    };
    let is_nil = precommit.is_some_and(|precommit| precommit.block == 0);
    if is_nil && let Some(finding) = blame::refusal_to_vote(record, outcome.round) {
        return finding;
    }
    let callees = blame::callees(record, (due, end), comes_first);
    if callees.is_empty()
        && let Some(finding) = blame::silent_signer(record)
    {
        return finding;
    }
    let before_entry = blame::callees(record, (due, record.entered), comes_first);
    let lag = before_entry
        .iter()
        .fold(record.entered.saturating_sub(due), |lag, (time, _)| lag.saturating_sub(*time));
    // A node that enters late gets the block late for that very reason.
    let block = round.filter(|_| record.entered <= due).map(|round| {
        let is_own = round.proposer.is_some() && round.proposer == record.own;
        let came = block_came(round).unwrap_or(if is_own { 0 } else { end });
        let is_late = came > round.prevotes.quorum_at && round.prevotes.quorum_at > 0;
        (came.saturating_sub(due).max(u64::from(is_late)), blame::late_proposal(record, round))
    });
    let catching_up = (record.entered > due).then(|| {
        let fetching = round.and_then(block_came).map_or(0, |came| came.saturating_sub(record.entered));
        let behind = format!(
            "the node was behind: it reached the height {} after the others had voted",
            span(record.entered - due)
        );
        // What held the node up at the due time is the cause of the catching up that followed.
        let held_up = worst(before_entry).filter(|(time, _)| *time >= lag).map(|(_, finding)| finding);
        (lag + fetching, held_up.unwrap_or_else(|| Finding::new(Cause::Behind, behind)))
    });
    let votes = round.map(|round| {
        let late_by = round.prevotes.quorum_at.min(end).saturating_sub(due.max(record.entered));
        let reason =
            format!("the others' prevotes reached this node {} after they had precommitted", span(late_by));
        (late_by, Finding::new(Cause::VotesLate, reason))
    });
    let lateness = end.saturating_sub(due);
    let found = worst(callees.into_iter().chain(block).chain(catching_up).chain(votes));
    match found.filter(|(time, _)| *time >= lateness / 3 || is_nil) {
        Some((_, finding)) => finding,
        None => blame::refusal_to_vote(record, outcome.round)
            .or_else(|| blame::silent_signer(record))
            .or_else(|| is_nil.then(|| Finding::new(Cause::VotesLate, "it precommitted nil: two thirds of the prevotes for the block had not come in time")))
            .unwrap_or_else(|| Finding::unknown("it was late, and no call or message accounts for that. The machine may have been overloaded")),
    }
}
