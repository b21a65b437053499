//! Why a turn of this validator to propose led to no block.

use troupe_messages::chain::Round;

use super::blame::{self, worst};
use super::{Cause, Finding};
use crate::record::{HeightRecord, RoundRecord, SignatureKind, span};

pub(crate) fn lost_proposal(record: &HeightRecord) -> Option<Finding> {
    let (own, outcome) = record.own.zip(record.outcome.as_ref())?;
    // A block may be committed in a later round than the one in which it was proposed.
    let turn = outcome
        .passed_over
        .iter()
        .position(|proposer| *proposer == own)
        .filter(|_| record.proposer != Some(own))?;
    let taken = record.round(turn as Round).filter(|round| round.began > 0 && round.began <= outcome.due);
    Some(taken.map_or_else(|| blame::no_part(record, outcome.due), |round| own_round(record, round)))
}

pub(super) fn propose_timeout(record: &HeightRecord, round: Round) -> u64 {
    record.timeouts[1].saturating_add(record.timeouts[2].saturating_mul(round.into()))
}

/// Whether over a third prevoted nil without having waited for the proposal in vain.
pub(super) fn was_rejected(record: &HeightRecord, round: &RoundRecord) -> bool {
    let waited = round.prevotes.refused_at.saturating_sub(round.began);
    round.prevotes.refused_at > 0 && waited < propose_timeout(record, round.round) / 4 * 3
}

fn came_late(record: &HeightRecord, round: &RoundRecord) -> Finding {
    let timeout = propose_timeout(record, round.round);
    let before = (round.began.saturating_sub(timeout), round.began);
    let held_up = worst(blame::absences(record, before).chain(blame::callees(record, before, |_| true)));
    let behind = || {
        Finding::new(
            Cause::Behind,
            "the node was behind: the others had given the round up before it proposed",
        )
    };
    held_up.filter(|(time, _)| *time >= timeout / 2).map_or_else(behind, |(_, finding)| finding)
}

pub(super) fn own_round(record: &HeightRecord, round: &RoundRecord) -> Finding {
    let sent = record
        .signature(SignatureKind::Proposal, round.round)
        .map(|proposal| proposal.signed)
        .filter(|signed| *signed > 0);
    let (timeout, refused_at) = (propose_timeout(record, round.round), round.prevotes.refused_at);
    if let Some(sent) = sent.filter(|sent| *sent < refused_at && was_rejected(record, round)) {
        let reason = format!(
            "peers rejected its block: over a third of the power prevoted nil {} after it was sent, before timeout_propose. Compare the application's version with theirs",
            span(refused_at - sent)
        );
        return Finding::new(Cause::BlockRejected, reason);
    }
    let period = (round.began, sent.unwrap_or(round.began.saturating_add(timeout)));
    let held_up = worst(blame::callees(record, period, |_| true)).filter(|(time, _)| *time >= timeout / 3);
    let absence = || worst(blame::absences(record, (round.began, round.began.saturating_add(timeout))));
    let known =
        blame::refusal_to_sign(record, round.round).or(held_up.or_else(absence).map(|(_, finding)| finding));
    known.or_else(|| blame::silent_signer(record).filter(|_| sent.is_none())).unwrap_or_else(|| match sent {
        _ if record.has_gap => Finding::unknown("messages went by faster than they were read. Raise tracing.recorder_messages"),
        Some(sent) if refused_at > sent => Finding::new(
            Cause::ProposalLate,
            format!("its block did not reach the others in time: it was sent {} into the round, and they prevoted nil after their timeout", span(sent.saturating_sub(round.began))),
        ),
        _ if refused_at > 0 => came_late(record, round),
        Some(_) => Finding::new(Cause::VotesLate, "too few of the others voted for its block in time"),
        None => Finding::unknown("no proposal was signed"),
    })
}
