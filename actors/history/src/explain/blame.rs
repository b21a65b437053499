//! Finds what took up a stretch of a height's time.

use std::cmp::Reverse;

use super::{Cause, Finding, moment};
use crate::record::{Condition, HeightRecord, NodeState, Party, RoundRecord, Wait, overlap, span};

/// A finding, and the time that it accounts for.
pub(super) type Suspect = (u64, Finding);

pub(super) fn worst(suspects: impl IntoIterator<Item = Suspect>) -> Option<Suspect> {
    suspects.into_iter().filter(|(time, _)| *time > 0).min_by_key(|(time, _)| Reverse(*time))
}

pub(super) fn of_condition(Condition { state, period }: &Condition) -> Option<Finding> {
    let (cause, what) = match state {
        NodeState::Stopped => (Cause::Stopped, "the node was stopped"),
        NodeState::Suspended => {
            (Cause::Stopped, "the process did not run: it was suspended, or its machine was")
        }
        NodeState::ConsensusDown => (Cause::Stopped, "the node was starting, or its consensus was down"),
        NodeState::Alone => (Cause::Alone, "the node was alone: it had no peers, or heard from none"),
        NodeState::ApplicationDown => (Cause::ApplicationDown, "the application was down"),
        NodeState::AwaitingApplication => {
            (Cause::ApplicationSlow, "the node was waiting for the application")
        }
        NodeState::AwaitingSigner => (Cause::SignerSlow, "the node was waiting for the signer"),
        NodeState::AwaitingDisk => (Cause::DiskStalled, "the disk had stalled"),
        NodeState::Running | NodeState::Unrecorded => return None,
    };
    Some(Finding::new(
        cause,
        format!("{what}, from {} for {}", moment(period.0), span(period.1.saturating_sub(period.0))),
    ))
}

/// Whether the node could take no part. The other states are told more exactly by the calls that were open.
pub(super) fn is_absent(condition: &Condition) -> bool {
    matches!(
        condition.state,
        NodeState::Stopped
            | NodeState::Suspended
            | NodeState::ConsensusDown
            | NodeState::Alone
            | NodeState::ApplicationDown
    )
}

/// The times within `period` in which the node could take no part.
pub(super) fn absences(record: &HeightRecord, period: (u64, u64)) -> impl Iterator<Item = Suspect> {
    let absences = record.conditions.iter().filter(|condition| is_absent(condition));
    absences.filter_map(move |condition| Some((overlap(condition.period, period), of_condition(condition)?)))
}

pub(super) fn of_wait(record: &HeightRecord, wait: &Wait) -> Finding {
    let Wait { party, call, height, period } = wait;
    let took = span(period.1.saturating_sub(period.0));
    let earlier = if *height == record.height { String::new() } else { format!(" of height {height}") };
    match party {
        Party::Application => Finding::new(
            Cause::ApplicationSlow,
            format!("the application was slow: {call}{earlier} took {took}"),
        ),
        Party::Signer => Finding::new(
            Cause::SignerSlow,
            format!("the signer was slow: the node waited {took} for {call}{earlier}"),
        ),
        Party::Disk => {
            Finding::new(Cause::DiskStalled, format!("the disk stalled: {call}{earlier} took {took}"))
        }
    }
}

/// The time within `period` in each of the application, the signer and the disk, of the calls that `count`.
pub(super) fn callees(
    record: &HeightRecord,
    period: (u64, u64),
    count: impl Fn(&Wait) -> bool,
) -> Vec<Suspect> {
    let of = |party: Party| record.waits.iter().filter(move |wait| wait.party == party);
    // The file signer shares a thread with the log, and writes a file itself. That time is the disk's.
    let own_time = |wait: &Wait| {
        let within = (wait.period.0.max(period.0), wait.period.1.min(period.1));
        let syncs =
            of(Party::Disk).filter(|other| wait.party == Party::Signer && other.call.starts_with("Sync"));
        syncs.fold(overlap(wait.period, period), |time, sync| {
            time.saturating_sub(overlap(sync.period, within))
        })
    };
    let suspect = |party: Party| {
        let waits = || of(party).filter(|wait| count(wait));
        let longest = waits().max_by_key(|wait| own_time(wait))?;
        Some((waits().map(own_time).fold(0, u64::saturating_add), of_wait(record, longest)))
    };
    [Party::Disk, Party::Application, Party::Signer].into_iter().filter_map(suspect).collect()
}

pub(super) fn proposer(record: &HeightRecord, round: &RoundRecord) -> String {
    round
        .proposer
        .and_then(|index| record.address(index))
        .map_or_else(|| "the proposer".into(), |address| address.to_string())
}

/// When the round's block was whole, if it came from a peer. The proposal may come after its parts.
pub(super) fn block_came(round: &RoundRecord) -> Option<u64> {
    let last = round.last_part.filter(|_| round.has_block)?;
    Some(last.at.max(round.proposal.map_or(0, |proposal| proposal.at)))
}

pub(super) fn through(peer: Option<[u8; 20]>) -> String {
    peer.map(|peer| format!(", through peer {}", hex::encode(&peer[..4]))).unwrap_or_default()
}

/// For a round whose block this node had to wait for.
pub(super) fn late_proposal(record: &HeightRecord, round: &RoundRecord) -> Finding {
    let who = proposer(record, round);
    let reason = match block_came(round).filter(|_| round.began > 0) {
        Some(came) => format!(
            "the proposal came late: the block of {who} was here {} into round {}{}",
            span(came.saturating_sub(round.began)),
            round.round,
            through(round.last_part.and_then(|part| part.peer))
        ),
        None => format!("the block of {who} did not come in time in round {}", round.round),
    };
    Finding::new(Cause::ProposalLate, reason)
}

pub(super) fn setback(record: &HeightRecord, round: u32, names: &[&str]) -> Option<String> {
    let found = record
        .setbacks
        .iter()
        .rfind(|setback| setback.round == round && names.contains(&setback.name.as_str()))?;
    Some(if found.words.is_empty() { String::new() } else { format!(": {}", found.words) })
}

pub(super) fn refusal_to_sign(record: &HeightRecord, round: u32) -> Option<Finding> {
    let refused = setback(record, round, &["SignerRefused"])
        .or_else(|| setback(record, 0, &["SignerRefused"]).filter(|_| record.signatures.is_empty()));
    let is_ahead =
        || setback(record, 0, &["KeyIsAhead"]).map(|_| ": the key had signed at a later height".into());
    refused
        .or_else(is_ahead)
        .map(|words: String| Finding::new(Cause::SignerRefuses, format!("the signer would not sign{words}")))
}

/// A request that never got past the signer's mailbox is no call, so only consensus can tell of it.
pub(super) fn silent_signer(record: &HeightRecord) -> Option<Finding> {
    let is_late = record.setbacks.iter().any(|setback| setback.name == "SignerLate");
    is_late.then(|| {
        Finding::new(Cause::SignerSlow, "the signer was slow: it had not answered when the height ended")
    })
}

pub(super) fn refusal_to_vote(record: &HeightRecord, round: u32) -> Option<Finding> {
    let words = setback(record, round, &["Declined", "Invalid", "ClockSkew"])?;
    Some(Finding::new(
        Cause::ApplicationRejects,
        format!("this node would not vote for the block of round {round}{words}"),
    ))
}

/// For a round in which this node took no part.
pub(super) fn no_part(record: &HeightRecord, time: u64) -> Finding {
    let covers = |period: (u64, u64)| (period.0..=period.1).contains(&time);
    let condition = record.conditions.iter().find(|condition| covers(condition.period));
    let is_long =
        |wait: &&Wait| covers(wait.period) && wait.period.1 - wait.period.0 >= crate::record::SECOND / 2;
    let wait = record.waits.iter().filter(is_long).max_by_key(|wait| wait.party as i32);
    if record.source == crate::record::Source::Unknown && record.period().is_none() {
        return Finding::unknown("the node had the block, but no record of that height was written");
    }
    if condition.is_some_and(|condition| condition.state == NodeState::Unrecorded) {
        return Finding::unknown("it was not being kept then, and the block came later");
    }
    let absence = condition.filter(|condition| is_absent(condition)).and_then(of_condition);
    let held_up = || wait.map(|wait| of_wait(record, wait)).or_else(|| condition.and_then(of_condition));
    absence.or_else(held_up).unwrap_or_else(|| {
        let reached = [record.entered, record.committed].into_iter().find(|reached| *reached > time);
        let lag = reached.map(|reached| {
            format!(": it reached the height {} after the others had voted", span(reached - time))
        });
        Finding::new(Cause::Behind, format!("the node was behind{}", lag.unwrap_or_default()))
    })
}
