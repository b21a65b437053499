//! Turns a height's record into its stored form, and back. Any bytes that decode give some record.

use prost::Message as _;

use super::columns::{self, Dictionary, Interner, at, micros, nanos};
use super::format;
use crate::record::{
    Arrival, Ballot, Condition, HeightRecord, MILLISECOND, Outcome, PeerChatter, RoundRecord, Setback,
    Signature, VoteSeen, Wait,
};

/// The time from which a record's moments count back, in microseconds.
#[derive(Clone, Copy)]
struct AsOf(u64);

impl AsOf {
    fn encode(self, moment: u64) -> i64 {
        let before = self.0 as i64 - micros(moment) as i64;
        if moment == 0 { 0 } else { before + i64::from(before >= 0) }
    }

    fn decode(self, stored: i64) -> u64 {
        let before = stored - i64::from(stored > 0);
        if stored == 0 { 0 } else { nanos(self.0.saturating_add_signed(before.saturating_neg())) }
    }
}

fn index_number(index: Option<u32>) -> u64 {
    index.map_or(0, |index| u64::from(index) + 1)
}

fn index(number: u64) -> Option<u32> {
    number.checked_sub(1)?.try_into().ok()
}

fn variant<T: TryFrom<i32> + Default>(number: i64) -> T {
    T::try_from(number as i32).unwrap_or_default()
}

pub(super) fn encode_conditions(conditions: &[Condition]) -> Vec<u64> {
    let numbers = |Condition { state, period }: &Condition| {
        [*state as u64, micros(period.0), micros(period.1).saturating_sub(micros(period.0))]
    };
    conditions.iter().flat_map(numbers).collect()
}

pub(super) fn decode_conditions(numbers: &[u64]) -> impl Iterator<Item = Condition> {
    numbers.as_chunks().0.iter().map(|&[state, from, length]| Condition {
        state: variant(state as i64),
        period: (nanos(from), nanos(from.saturating_add(length))),
    })
}

pub(super) fn encode_chatter(chatter: &PeerChatter, tables: &mut Interner) -> format::Chatter {
    format::Chatter {
        peer: tables.peer(chatter.peer),
        moniker: tables.text(&chatter.moniker),
        counts: chatter.counts.iter().flat_map(|(kind, count)| [tables.text(kind).into(), *count]).collect(),
    }
}

pub(super) fn decode_chatter(stored: &format::Chatter, tables: &Dictionary) -> PeerChatter {
    PeerChatter {
        peer: tables.any_peer(stored.peer.saturating_add(1)).unwrap_or_default(),
        moniker: tables.text(stored.moniker),
        counts: stored
            .counts
            .as_chunks()
            .0
            .iter()
            .map(|&[kind, count]| (tables.text(kind as u32), count))
            .collect(),
    }
}

fn encode_ballot(ballot: &Ballot, as_of: AsOf, tables: &mut Interner) -> format::Ballot {
    let cast = || ballot.votes.iter().flatten();
    let Some(first) = cast().map(|vote| vote.arrival.at).min() else { return format::Ballot::default() };
    format::Ballot {
        moments: [first, ballot.quorum_at, ballot.refused_at].map(|moment| as_of.encode(moment)).into(),
        peers: ballot
            .votes
            .iter()
            .map(|vote| vote.map_or(0, |vote| tables.any_peer(vote.arrival.peer) + 1))
            .collect(),
        delays: cast().map(|vote| (vote.arrival.at - first) / MILLISECOND).collect(),
        nil: ballot
            .votes
            .iter()
            .zip(0..)
            .filter(|(vote, _)| vote.is_some_and(|vote| vote.is_nil))
            .map(|(_, index)| index)
            .collect(),
    }
}

fn decode_ballot(stored: &format::Ballot, as_of: AsOf, tables: &Dictionary) -> Ballot {
    let [first, quorum_at, refused_at] = [0, 1, 2].map(|place| as_of.decode(at(&stored.moments, place)));
    let mut delays = stored.delays.iter();
    let vote = |peer: &u32| {
        let peer = tables.any_peer(peer.checked_sub(1)?);
        let at = first + nanos(delays.next()?.saturating_mul(1000));
        Some(VoteSeen { arrival: Arrival { at, peer }, is_nil: false })
    };
    let mut votes: Vec<Option<VoteSeen>> = stored.peers.iter().map(vote).collect();
    for index in &stored.nil {
        if let Some(Some(vote)) = votes.get_mut(*index as usize) {
            vote.is_nil = true;
        }
    }
    Ballot { votes, quorum_at, refused_at }
}

fn encode_round(round: &RoundRecord, as_of: AsOf, tables: &mut Interner) -> format::Round {
    let mut numbers = vec![
        round.round.into(),
        index_number(round.proposer) as i64,
        round.has_block.into(),
        as_of.encode(round.began),
    ];
    for arrival in [round.proposal, round.last_part] {
        numbers.extend(arrival.map_or([0; 2], |it| [as_of.encode(it.at), tables.any_peer(it.peer).into()]));
    }
    format::Round {
        numbers,
        prevotes: encode_ballot(&round.prevotes, as_of, tables),
        precommits: encode_ballot(&round.precommits, as_of, tables),
    }
}

fn decode_round(stored: &format::Round, as_of: AsOf, tables: &Dictionary) -> RoundRecord {
    let number = |place| at(&stored.numbers, place);
    let arrival = |place| {
        (number(place) != 0).then(|| Arrival {
            at: as_of.decode(number(place)),
            peer: tables.any_peer(number(place + 1) as u32),
        })
    };
    RoundRecord {
        round: number(0) as u32,
        proposer: index(number(1) as u64),
        has_block: number(2) != 0,
        began: as_of.decode(number(3)),
        proposal: arrival(4),
        last_part: arrival(6),
        prevotes: decode_ballot(&stored.prevotes, as_of, tables),
        precommits: decode_ballot(&stored.precommits, as_of, tables),
    }
}

pub(super) fn encode(record: HeightRecord, tables: &mut Interner) -> format::Height {
    let as_of = AsOf(micros(record.as_of));
    let signature = |it: &Signature| {
        [it.kind as i64, it.round.into(), it.block as i64, as_of.encode(it.asked), as_of.encode(it.signed)]
    };
    let mut waits = Vec::new();
    for Wait { party, call, height, period } in &record.waits {
        let earlier = record.height.wrapping_sub(*height) as i64;
        waits.extend([
            *party as i64,
            tables.text(call).into(),
            earlier,
            as_of.encode(period.0),
            as_of.encode(period.1),
        ]);
    }
    let setback = |it: &Setback| format::Setback {
        round: it.round,
        name: tables.text(&it.name),
        words: tables.text(&it.words),
    };
    let setbacks = record.setbacks.iter().map(setback).collect();
    let (own, proposer) = (index_number(record.own), index_number(record.proposer));
    format::Height {
        as_of: as_of.0,
        set: tables.set(&record.validators),
        numbers: vec![
            own,
            proposer,
            record.source as u64,
            record.txs,
            record.peers.into(),
            record.has_gap.into(),
        ],
        moments: [record.entered, record.decided, record.committed].map(|moment| as_of.encode(moment)).into(),
        spans: record.time_in.into_iter().chain([record.usual]).chain(record.timeouts).map(micros).collect(),
        rounds: record.rounds.iter().map(|round| encode_round(round, as_of, tables)).collect(),
        signatures: record.signatures.iter().flat_map(signature).collect(),
        setbacks,
        waits,
        conditions: encode_conditions(&record.conditions),
        outcome: record.outcome.map(
            |Outcome { round, absent, nil, due, delay, next_proposer, passed_over }| format::Outcome {
                round,
                absent,
                nil,
                due: as_of.encode(due),
                delay: delay / 1000,
                next_proposer: tables.validator(next_proposer),
                passed_over,
            },
        ),
        path: columns::encode(record.path.into_iter(), (as_of.0, record.height), tables)
            .encode_to_vec()
            .into(),
    }
}

pub(super) fn decode(
    height: u64,
    stored: format::Height,
    tables: &Dictionary,
    with_path: bool,
) -> HeightRecord {
    let as_of = AsOf(stored.as_of);
    let (number, length) = (|place| at(&stored.numbers, place), |place| nanos(at(&stored.spans, place)));
    let [entered, decided, committed] = [0, 1, 2].map(|place| as_of.decode(at(&stored.moments, place)));
    let signature = |&[kind, round, block, asked, signed]: &[i64; 5]| Signature {
        kind: variant(kind),
        round: round as u32,
        block: block as u64,
        asked: as_of.decode(asked),
        signed: as_of.decode(signed),
    };
    let wait = |&[party, call, earlier, from, until]: &[i64; 5]| Wait {
        party: variant(party),
        call: tables.text(call as u32),
        height: height.wrapping_sub(earlier as u64),
        period: (as_of.decode(from), as_of.decode(until)),
    };
    let setback = |it: &format::Setback| Setback {
        round: it.round,
        name: tables.text(it.name),
        words: tables.text(it.words),
    };
    let path = with_path.then(|| format::Columns::decode(stored.path).ok()).flatten();
    HeightRecord {
        height,
        validators: tables.set(stored.set),
        own: index(number(0)),
        proposer: index(number(1)),
        source: variant(number(2) as i64),
        txs: number(3),
        peers: number(4) as u32,
        has_gap: number(5) != 0,
        entered,
        decided,
        committed,
        as_of: nanos(as_of.0),
        time_in: [0, 1, 2].map(length),
        usual: length(3),
        timeouts: [4, 5, 6].map(length),
        rounds: stored.rounds.iter().map(|round| decode_round(round, as_of, tables)).collect(),
        signatures: stored.signatures.as_chunks().0.iter().map(signature).collect(),
        setbacks: stored.setbacks.iter().map(setback).collect(),
        waits: stored.waits.as_chunks().0.iter().map(wait).collect(),
        conditions: decode_conditions(&stored.conditions).collect(),
        outcome: stored.outcome.map(
            |format::Outcome { round, absent, nil, due, delay, next_proposer, passed_over }| Outcome {
                round,
                absent,
                nil,
                due: as_of.decode(due),
                delay: delay.saturating_mul(1000),
                next_proposer: tables.validator(next_proposer),
                passed_over,
            },
        ),
        path: path.map(|path| columns::decode(&path, (as_of.0, height), tables)).unwrap_or_default(),
    }
}
