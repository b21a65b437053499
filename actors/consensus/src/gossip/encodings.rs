//! Encodes each vote and part of a round once, however many peers it goes to.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use troupe_messages::chain::Vote;
use troupe_messages::chain::merkle::Proof;

use super::Outgoing;
use super::wire::Message;
use crate::machine::Machine;

/// It holds only what the machine holds too, and is cleared with each round.
#[derive(Default)]
pub(crate) struct Encodings {
    /// By the address of the vote, which the entry keeps in use.
    votes: HashMap<usize, (Arc<Vote>, Bytes)>,
    /// By index. A round can have several blocks, which the proof tells apart.
    parts: HashMap<u32, (Proof, Bytes)>,
}

impl Encodings {
    /// The channel and the bytes of a message.
    pub(crate) fn of(&mut self, outgoing: &Outgoing, machine: &Machine) -> (u8, Bytes) {
        let Outgoing::Ordinary(message) = outgoing else { return outgoing.encode() };
        let bytes = match message {
            Message::Vote(vote) if vote.height + 1 >= machine.height() => {
                let entry = self.votes.entry(Arc::as_ptr(vote).addr());
                entry.or_insert_with(|| (Arc::clone(vote), message.encode())).1.clone()
            }
            Message::Part(height, round, part)
                if (*height, *round) == (machine.height(), machine.round()) =>
            {
                match self.parts.get(&part.index()).filter(|(proof, _)| *proof == part.proof) {
                    Some((_, bytes)) => bytes.clone(),
                    None => {
                        let bytes = message.encode();
                        self.parts.insert(part.index(), (part.proof.clone(), bytes.clone()));
                        bytes
                    }
                }
            }
            _ => message.encode(),
        };
        (message.channel(), bytes)
    }
}
