//! How the dishonest behave. Each runs the production node, and breaks the rules around it.

use bytes::Bytes;
use prost::Message;
use rand::RngExt;
use rand::seq::IndexedRandom;
use troupe_messages::chain::{BlockId, Extension, Hash, PartSetHeader, Vote};
use troupe_messages::testing::TestChain;
use troupe_proto::comet::consensus::{self as pb, message::Sum};

use crate::plan::CHAIN_ID;
use crate::world::Shared;
use crate::{Dice, app, lies};

const FLOOD: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Vice {
    /// Tells each peer other votes, often several.
    Equivocator,
    /// Keeps losing its log and its sign state, and so its locks.
    Amnesiac,
    /// Keeps most of what it should send from some peers.
    Withholder,
    /// Adds votes for many far rounds.
    Flooder,
    /// Lies on the channels that only Troupe nodes share, and never sends a transaction.
    Liar,
    /// Runs twice with one key.
    Twin,
}

impl Vice {
    pub(crate) const ALL: [Self; 6] =
        [Self::Equivocator, Self::Amnesiac, Self::Withholder, Self::Flooder, Self::Liar, Self::Twin];
}

/// What seat `from` really sends in place of a message, which may be its `own` vote.
pub(crate) fn tamper(
    shared: &Shared,
    (from, to): (usize, usize),
    (channel, bytes): (u8, Bytes),
    own: Option<&Vote>,
    dice: &mut Dice,
) -> Vec<(u8, Bytes)> {
    let messages = match (shared.plan.seats[from].vice, own) {
        (Some(Vice::Liar), _) => return lies::tell(shared, channel, bytes, dice),
        (Some(Vice::Withholder), _) if (from + to) % 2 == 0 && dice.random_ratio(3, 4) => Vec::new(),
        (Some(Vice::Withholder), Some(_)) if dice.random_bool(0.5) => Vec::new(),
        (Some(Vice::Flooder), Some(vote)) if dice.random_ratio(1, 8) => {
            let mut far = vote.clone();
            let mut flood = |_| {
                far.round = vote.round + dice.random_range(2..1000);
                forge(shared, from, &far, dice)
            };
            (0..FLOOD).map(&mut flood).chain([bytes]).collect()
        }
        (Some(Vice::Equivocator), Some(vote)) => {
            let mut votes: Vec<Bytes> =
                (0..dice.random_range(1..=2)).map(|_| forge(shared, from, vote, dice)).collect();
            votes.extend(std::iter::repeat_n(bytes, dice.random_range(0..=2)));
            votes
        }
        _ => vec![bytes],
    };
    messages.into_iter().map(|bytes| (channel, bytes)).collect()
}

fn forge(shared: &Shared, from: usize, model: &Vote, dice: &mut Dice) -> Bytes {
    let (mut audit, mut vote, plan) = (shared.audit.lock(), model.clone(), &shared.plan);
    let unheard_of = BlockId::new(Hash([7; 32]), PartSetHeader::new(1, Hash([7; 32])));
    let mut choices: Vec<_> = audit.candidates(vote.height).into_iter().map(Some).collect();
    choices.extend([None, Some(unheard_of)]);
    vote.block_id = choices.choose(dice).copied().flatten();
    vote.round += if dice.random_ratio(1, 8) { dice.random_range(1..5) } else { 0 };
    let is_extended = vote.can_be_extended() && (1..=vote.height).contains(&plan.extensions_from);
    let data = app::extension(vote.height + u64::from(dice.random_ratio(1, 8)));
    vote.extension = is_extended.then(|| Extension::unsigned(data));
    let vote = TestChain::sign(&plan.keys[plan.seats[from].key], CHAIN_ID, vote);
    audit.voted(&vote);
    pb::Message { sum: Some(Sum::Vote(pb::Vote { vote: Some(vote.to_proto()) })) }.encode_to_vec().into()
}
