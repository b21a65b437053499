//! Chooses the recorder's notes that are worth keeping, and counts the peers' chatter.

use foldhash::{HashMap, HashSet};
use troupe_runtime::{Chatter, Fate, MessageId, Note};

use crate::record::SECOND;

/// Routine messages are kept too while they are few: so many for each block, and for each pass.
const ROUTINE_ALLOWANCE: u32 = 256;
/// For the sends that may carry a sampled or a watched transaction, in each pass.
const RELAY_ALLOWANCE: u32 = 256;
const WATCHED_RELAY_ALLOWANCE: u32 = 8192;
/// A routine message is held at least this long, in case it turns out to be the cause of a kept one.
const HELD_FOR: u64 = 2 * SECOND;
/// Seven eighths of a power of two, which is what a table of that size takes.
const MOST_HELD: usize = 3584;
const MOST_CAUSES: usize = 1792;
/// Under load each batch of checks causes the next, so a chain of held causes must be cut somewhere.
const MOST_ANCESTORS: usize = 3;

/// The latest notes by id, in two generations.
#[derive(Default)]
pub(crate) struct RecentNotes {
    young: HashMap<MessageId, Note>,
    old: HashMap<MessageId, Note>,
}

impl RecentNotes {
    fn get(&self, id: MessageId) -> Option<&Note> {
        self.young.get(&id).or_else(|| self.old.get(&id))
    }

    fn remove(&mut self, id: MessageId) -> Option<Note> {
        self.young.remove(&id).or_else(|| self.old.remove(&id))
    }

    /// Forgets the old generation, and gives its notes.
    fn age(&mut self) -> impl Iterator<Item = Note> {
        std::mem::swap(&mut self.young, &mut self.old);
        self.young.drain().map(|(_, note)| note)
    }

    /// The causes of `note`, the nearest first.
    pub(crate) fn ancestors(&self, note: &Note) -> impl Iterator<Item = &Note> {
        let cause = |note: &Note| self.get(note.cause?);
        std::iter::successors(cause(note), move |note| cause(note))
    }
}

fn decides_blocks(actor: &str) -> bool {
    matches!(
        actor,
        "consensus"
            | "event-bus"
            | "executor"
            | "signer"
            | "disk"
            | "store"
            | "abci-consensus"
            | "mempool"
            | "timer"
            | "block-pool"
            | "evidence-pool"
            | "indexer"
    )
}

fn is_always_kept(note: &Note) -> bool {
    note.fate == Fate::Restart
        || (decides_blocks(note.sender) && decides_blocks(note.receiver) && note.kind != "PeerHeight")
}

/// Such a message is chatter unless it causes something.
fn is_gossip(note: &Note) -> bool {
    note.sender == "peer" && note.receiver == "consensus"
}

#[derive(Default)]
pub(crate) struct Retention {
    /// Those kept since they were last taken.
    pub(crate) kept: Vec<Note>,
    /// The kept notes that can be causes.
    pub(crate) causes: RecentNotes,
    pub(crate) chatter: Chatter,
    held: RecentNotes,
    held_since: u64,
    /// The messages that carried a sampled transaction, as told in this pass and in the last.
    mentioned: [HashSet<MessageId>; 2],
    routine_allowance: u32,
    relay_allowance: u32,
    was_watched: bool,
}

fn spend(allowance: &mut u32) -> bool {
    allowance.checked_sub(1).map(|left| *allowance = left).is_some()
}

impl Retention {
    /// Begins a pass over new notes, given the sampled mentions since the last one.
    pub(crate) fn begin_pass(&mut self, now: u64, mentions: &[(u64, MessageId)], is_any_watched: bool) {
        self.allow_routine();
        let is_watched = std::mem::replace(&mut self.was_watched, is_any_watched) || is_any_watched;
        self.relay_allowance = if is_watched { WATCHED_RELAY_ALLOWANCE } else { RELAY_ALLOWANCE };
        self.mentioned.swap(0, 1);
        self.mentioned[0].clear();
        for (_, id) in mentions {
            self.mentioned[0].insert(*id);
            self.keep_held(Some(*id), MOST_ANCESTORS);
        }
        if now.saturating_sub(self.held_since) >= HELD_FOR {
            self.release_oldest(now);
        }
    }

    fn allow_routine(&mut self) {
        self.routine_allowance = (self.routine_allowance + ROUTINE_ALLOWANCE).min(4 * ROUTINE_ALLOWANCE);
    }

    fn release_oldest(&mut self, now: u64) {
        self.held_since = now;
        for note in self.held.age().filter(is_gossip) {
            *self.chatter.entry((note.tags.peer.unwrap_or_default(), note.kind)).or_default() += 1;
        }
    }

    /// Takes the next note, and tells whether it is one of those that decide blocks.
    pub(crate) fn take(&mut self, note: &Note) -> bool {
        if note.receiver == "connection" {
            if self.is_worthy_send(note) {
                self.keep(note, 1);
            }
            return false;
        }
        if is_always_kept(note) {
            if note.kind == "Block" && note.receiver == "event-bus" {
                self.allow_routine();
            }
            self.keep(note, MOST_ANCESTORS);
            return true;
        }
        if matches!(note.sender, "history" | "event-bus") || note.receiver == "history" {
            return false;
        }
        if !is_gossip(note) && (self.is_mentioned(note.id) || spend(&mut self.routine_allowance)) {
            self.keep(note, MOST_ANCESTORS);
        } else {
            if self.held.young.len() >= MOST_HELD {
                self.release_oldest(note.started);
            }
            self.held.young.insert(note.id, *note);
        }
        false
    }

    fn is_mentioned(&self, id: MessageId) -> bool {
        self.mentioned.iter().any(|ids| ids.contains(&id))
    }

    fn is_worthy_send(&mut self, note: &Note) -> bool {
        let is_needed = match note.kind {
            "Vote" | "Data" => {
                self.causes.ancestors(note).next().is_some_and(|cause| cause.sender == "signer")
            }
            "Txs" => {
                let may_carry = self.relay_allowance > RELAY_ALLOWANCE
                    || note.cause.is_some_and(|id| self.is_mentioned(id));
                may_carry && spend(&mut self.relay_allowance)
            }
            _ => false,
        };
        is_needed || spend(&mut self.routine_allowance)
    }

    fn keep_held(&mut self, id: Option<MessageId>, ancestors: usize) {
        if let Some(note) = id.and_then(|id| self.held.remove(id)) {
            self.keep(&note, ancestors);
        }
    }

    fn keep(&mut self, note: &Note, ancestors: usize) {
        // Gossip that only made this node answer, or pass something on, is still chatter.
        let is_relay = !is_always_kept(note) && note.sender == "consensus";
        if is_relay
            && let Some(cause) = note.cause.and_then(|id| self.held.get(id)).filter(|cause| is_gossip(cause))
        {
            *self.chatter.entry((cause.tags.peer.unwrap_or_default(), cause.kind)).or_default() += 1;
        }
        if let Some(fewer) = ancestors.checked_sub(1) {
            self.keep_held(note.cause, fewer);
        }
        self.kept.push(*note);
        if !matches!(note.receiver, "event-bus" | "connection") {
            if self.causes.young.len() >= MOST_CAUSES {
                self.causes.age().for_each(drop);
            }
            self.causes.young.insert(note.id, *note);
        }
    }
}
