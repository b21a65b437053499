//! Encodes each vote and part of a round once, however many peers it goes to.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use troupe_messages::chain::Vote;
use troupe_messages::chain::merkle::Proof;

use super::Outgoing;
use super::wire::Message;
use crate::machine::Machine;

/// A cache of encoded messages. It is cleared each round, and holds only what the machine also holds.
#[derive(Default)]
pub(crate) struct Encodings {
    /// Keyed by the vote's memory address. The entry holds the `Arc`, so the address cannot be reused.
    votes: HashMap<usize, (Arc<Vote>, Bytes)>,
    /// Keyed by part index. A round can have several blocks, so the proof is compared too.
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
