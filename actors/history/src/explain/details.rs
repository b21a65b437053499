//! The facts of a height, a sentence each.

use super::blame::{self, block_came, through};
use super::moment;
use crate::record::{Ballot, HeightRecord, RoundRecord, Signature, SignatureKind, Source, span};

const WAITS_SHOWN: usize = 3;

pub(super) fn describe(record: &HeightRecord) -> Vec<String> {
    let origin = record.period().map_or(record.time(), |(began, _)| began);
    let after =
        |time: u64| format!("{}{}", if time < origin { "-" } else { "+" }, span(time.abs_diff(origin)));
    let mut lines = vec![heading(record)];
    for round in record.rounds.iter().filter(|round| round.began > 0 || round.round == record.last_round()) {
        lines.push(round_line(record, round, &after));
        let signatures = record.signatures.iter().filter(|signature| signature.round == round.round);
        let signatures: Vec<String> =
            signatures.map(|signature| signature_clause(signature, &after)).collect();
        lines.extend(
            (!signatures.is_empty())
                .then(|| format!("In round {}, this validator {}.", round.round, signatures.join(", "))),
        );
    }
    if record.time_in != [0; 3] {
        let [application, signer, disk] = record.time_in.map(span);
        lines.push(format!(
            "It spent {application} in the application, {signer} in the signer and {disk} on the disk."
        ));
    }
    lines.extend(record.waits.iter().take(WAITS_SHOWN).map(|wait| {
        let took = span(wait.period.1.saturating_sub(wait.period.0));
        format!("{} of height {} took {took}, from {}.", wait.call, wait.height, after(wait.period.0))
    }));
    lines.extend(
        record
            .conditions
            .iter()
            .filter_map(blame::of_condition)
            .map(|finding| format!("Meanwhile {}.", finding.reason)),
    );
    if let Some(outcome) = &record.outcome {
        let (all, missing) = (record.validators.len(), outcome.absent.len() + outcome.nil.len());
        let own_nil = record.own.is_some_and(|own| outcome.nil.contains(&own));
        lines.push(format!(
            "The next block, of {}, carries {} of the {all} precommits{}.{}",
            outcome.next_proposer,
            all.saturating_sub(missing),
            if own_nil { ", and this validator's for nil" } else { "" },
            record
                .period()
                .map(|_| format!(" The others had precommitted by {}.", after(outcome.due)))
                .unwrap_or_default()
        ));
    }
    lines.extend(
        record.has_gap.then(|| {
            "Some messages of this height were not read in time, so this record is not whole.".into()
        }),
    );
    lines
}

fn heading(record: &HeightRecord) -> String {
    let peers = record.peers;
    match record.period() {
        Some((began, end)) => {
            let fate = if record.committed > 0 { "was committed" } else { "had no commit" };
            let usual = if record.usual > 0 {
                format!(", where {} was usual", span(record.usual))
            } else {
                String::new()
            };
            format!(
                "It began at {}, and {fate} {} later{usual}. Transactions: {}. Peers: {peers}.",
                moment(began),
                span(end.saturating_sub(began)),
                record.txs
            )
        }
        None if record.source == Source::BlockSync && record.committed > 0 => {
            format!(
                "It was decided at {}, and came by block sync at {}.",
                moment(record.time()),
                moment(record.committed)
            )
        }
        None => format!("It was decided at {}.", moment(record.time())),
    }
}

fn round_line(record: &HeightRecord, round: &RoundRecord, after: &impl Fn(u64) -> String) -> String {
    let is_own = round.proposer.is_some() && round.proposer == record.own;
    let block = match (block_came(round), round.proposal) {
        _ if is_own => "this validator was the proposer".into(),
        (Some(came), _) => format!(
            "the block of {} came at {}{}",
            blame::proposer(record, round),
            after(came),
            through(round.last_part.and_then(|part| part.peer))
        ),
        (None, Some(proposal)) => format!(
            "the proposal of {} came at {}{}, but not its whole block",
            blame::proposer(record, round),
            after(proposal.at),
            through(proposal.peer)
        ),
        (None, None) => format!("nothing came from {}", blame::proposer(record, round)),
    };
    let ballot = |kind: &str, ballot: &Ballot| {
        let cast = || ballot.votes.iter().flatten();
        let nil = Some(cast().filter(|vote| vote.is_nil).count())
            .filter(|nil| *nil > 0)
            .map(|nil| format!(", {nil} of them nil"));
        let quorum = (ballot.quorum_at > 0).then(|| format!(", two thirds by {}", after(ballot.quorum_at)));
        format!("{} {kind} came{}{}", cast().count(), nil.unwrap_or_default(), quorum.unwrap_or_default())
    };
    format!(
        "In round {}, {block}. {}; {}.",
        round.round,
        ballot("prevotes", &round.prevotes),
        ballot("precommits", &round.precommits)
    )
}

fn signature_clause(signature: &Signature, after: &impl Fn(u64) -> String) -> String {
    let kind = match signature.kind {
        SignatureKind::Proposal => "proposal",
        SignatureKind::Prevote => "prevote",
        SignatureKind::Precommit => "precommit",
    };
    let choice = if signature.block == 0 { "nil".into() } else { format!("{:012X}", signature.block >> 16) };
    match signature.signed {
        0 => format!("asked at {} for a {kind} for {choice} and did not get it", after(signature.asked)),
        signed => format!("signed a {kind} for {choice} at {}", after(signed)),
    }
}
