//! The state of the network for a while.

use std::time::Duration;

use rand::RngExt;
use troupe_messages::chain::{Hash, Height, Round};

use crate::Dice;

/// The kind of a consensus message, and its height and round.
pub(crate) type Subject = (Topic, Height, Round);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Topic {
    Block,
    Prevote,
    Precommit,
}

#[derive(Clone, Debug)]
pub(crate) enum Weather {
    Calm,
    /// Each message takes up to this long, and may overtake another.
    Slow(Duration),
    /// So many in a hundred are lost.
    Lossy(u32),
    /// Nothing gets from the marked to the others, and unless it is one-way, nothing back.
    Split {
        is_marked: Vec<bool>,
        is_one_way: bool,
    },
    /// Some nodes hear none of a round's blocks, prevotes or precommits. That splits rounds where it hurts:
    /// one node locks or decides, and the others move on.
    Selective {
        salt: u8,
        per_256: u8,
    },
}

impl Weather {
    pub(crate) fn stormy(seats: usize, dice: &mut Dice) -> Self {
        match dice.random_range(0..10) {
            0 => Self::Calm,
            1 | 2 => Self::Slow(Duration::from_millis(dice.random_range(30..400))),
            3 => Self::Lossy(dice.random_range(2..40)),
            4 | 5 => Self::Split {
                is_marked: (0..seats).map(|_| dice.random_ratio(1, 3)).collect(),
                is_one_way: dice.random(),
            },
            _ => Self::Selective { salt: dice.random(), per_256: dice.random_range(40..130) },
        }
    }

    pub(crate) fn blocks(&self, from: usize, to: usize) -> bool {
        matches!(self, Self::Split { is_marked, is_one_way } if is_marked[from] != is_marked[to] && (is_marked[from] || !is_one_way))
    }

    /// Whether a message that is not blocked is lost all the same.
    pub(crate) fn loses(&self, to: usize, subject: Option<Subject>, dice: &mut Dice) -> bool {
        match (self, subject) {
            (Self::Lossy(percent), _) => dice.random_ratio(*percent, 100),
            (Self::Selective { salt, per_256 }, Some((topic, height, round))) => {
                Hash::of(&[*salt, to as u8, topic as u8, height as u8, round as u8]).0[0] < *per_256
            }
            _ => false,
        }
    }

    pub(crate) fn delay(&self, dice: &mut Dice) -> Duration {
        if let Self::Slow(most) = self { dice.random_range(Duration::ZERO..*most) } else { Duration::ZERO }
    }
}
