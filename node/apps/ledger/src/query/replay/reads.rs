//! The state as a call's record says that it found it.

use std::collections::BTreeMap;

use troupe_messages::chain::Height;

use super::histories::{Histories, Numbered};
use crate::limits::MAX_READS;
use crate::record::Version;
use crate::refusal::{Result, require};
use crate::state::{Head, Key, State, Ties, View};
use crate::trace::Seen;
use crate::{Code, Digest, Reference};

pub(super) struct Past<'a, V> {
    present: &'a V,
    seen: BTreeMap<Digest, &'a Seen>,
}

/// Compares what a call's record says of the state with the proven present.
pub(super) struct Audit<'a, V> {
    present: &'a V,
    /// The call's.
    height: Height,
    histories: Histories<'a, V>,
    /// The reads and writes that fit the present, but that it cannot confirm.
    pub(super) unconfirmed: usize,
}

impl<V: View> View for Past<'_, V> {
    fn entry(&self, key: &Key, hash: Digest) -> Result<Option<Vec<u8>>> {
        match self.seen.get(&hash) {
            None => {
                Err(Code::FalseResult.because(format!("it reads {key:?}, which the record does not list")))
            }
            Some(Seen::Absent) => Ok(None),
            Some(Seen::Immutable) => self.present.entry(key, hash),
            Some(Seen::Value(value)) => Ok(Some(value.clone())),
        }
    }

    fn mention(&self, key: &Key) -> Result<()> {
        self.get(key).map(drop)
    }
}

impl<'a, V: View> Audit<'a, V> {
    pub(super) fn new(present: &'a V, height: Height) -> Self {
        Self { present, height, histories: Histories::new(present), unconfirmed: 0 }
    }

    pub(super) fn check_reads(&mut self, reads: &'a [(Key, Seen)]) -> Result<Past<'a, V>> {
        require!(
            reads.len() <= MAX_READS + 1,
            FalseResult,
            "the record lists more reads than a call can make"
        );
        for (key, seen) in reads {
            require!(
                self.could_have_seen(key, seen)?,
                FalseResult,
                "the record's read of {key:?} contradicts the ledger"
            );
        }
        Ok(Past { present: self.present, seen: reads.iter().map(|(key, seen)| (key.hash(), seen)).collect() })
    }

    /// Whether a state is in its object's history, with its memory.
    pub(super) fn is_stored(&mut self, reference: Reference) -> Result<bool> {
        let Some(state) = self.state(reference)? else { return Ok(false) };
        let has_memory = match state.version {
            Version::Contract { memory, .. } if memory.size > 0 => {
                self.present.get(&Key::Blob(memory.hash))?.is_some()
            }
            _ => true,
        };
        Ok(has_memory && self.is_in_history(reference, &state)?)
    }

    fn state(&self, reference: Reference) -> Result<Option<State>> {
        match self.present.state(reference) {
            Err(error) if matches!(error.code(), Some(Code::NotFound | Code::WrongKind)) => Ok(None),
            state => state.map(Some),
        }
    }

    fn is_in_history(&mut self, reference: Reference, state: &State) -> Result<bool> {
        if self.present.get(&Key::Head(state.subject))?.is_none() {
            return Ok(false);
        }
        let found = self.histories.state(state.subject, state.number)?;
        self.unconfirmed += usize::from(found == Numbered::TooOld);
        Ok([Numbered::Is(reference), Numbered::TooOld].contains(&found))
    }

    /// A record's height tells only its block, so anything from the call's own block may have come before it or after.
    fn could_have_seen(&mut self, key: &Key, seen: &Seen) -> Result<bool> {
        let Some(now) = self.present.get(key)? else { return Ok(*seen == Seen::Absent) };
        let height = self.height;
        Ok(match (key, seen) {
            (Key::Record(reference), Seen::Immutable) => reference.height() <= height,
            (_, Seen::Immutable) => key.is_immutable(),
            (Key::Record(reference) | Key::Head(reference), Seen::Absent) => reference.height() >= height,
            (Key::Builtin(_), Seen::Absent) => {
                borsh::from_slice(&now).is_ok_and(|from: Height| from > height)
            }
            (Key::ChildCount(parent), Seen::Absent) => self.had_children(*parent, 0)?,
            (Key::ChildCount(parent), Seen::Value(count)) => {
                borsh::from_slice(count).map_or(Ok(false), |count| self.had_children(*parent, count))?
            }
            (Key::Head(subject), Seen::Value(then)) => {
                borsh::from_slice(then).map_or(Ok(false), |then| self.had_head(*subject, &then))?
            }
            (Key::Delegate(parent, prototype), _) => self.had_delegate(*parent, *prototype, seen)?,
            _ => false,
        })
    }

    fn had_children(&self, parent: Reference, count: u64) -> Result<bool> {
        let height_of =
            |place| Ok(self.present.find(&Key::Child(parent, place))?.map(|it: Reference| it.height()));
        let had_last = count == 0 || height_of(count - 1)?.is_some_and(|height| height <= self.height);
        Ok(had_last && height_of(count)?.is_none_or(|height| height >= self.height))
    }

    fn had_delegate(&mut self, parent: Reference, prototype: Reference, seen: &Seen) -> Result<bool> {
        let now: Reference = self.present.read(&Key::Delegate(parent, prototype))?;
        if *seen == Seen::Value(now.0.to_vec()) {
            return Ok(now.height() <= self.height);
        }
        // Earlier delegates are not listed.
        self.unconfirmed += 1;
        Ok(now.height() >= self.height)
    }

    fn had_head(&mut self, subject: Reference, then: &Head) -> Result<bool> {
        let (now, lasting) =
            (self.present.head(subject)?, |it: Ties| (it.prototype, it.parent, it.is_delegate));
        let Some(state) = self.state(then.latest)? else { return Ok(false) };
        let is_its_own = (state.subject, state.number) == (subject, then.states)
            && then.is_active != matches!(state.version, Version::Deactivated)
            && then.ties.map(lasting) == now.ties.map(lasting)
            && then.latest.height() <= self.height
            && self.is_in_history(then.latest, &state)?;
        let next = self.histories.state(subject, then.states.saturating_add(1))?;
        let was_replaced = matches!(next, Numbered::Is(next) if next.height() < self.height);
        Ok(is_its_own
            && !was_replaced
            && (then.owner == now.owner || self.has_changed_owner_since(subject)?))
    }

    fn has_changed_owner_since(&mut self, subject: Reference) -> Result<bool> {
        // Earlier owners are not listed.
        self.unconfirmed += 1;
        Ok(self.present.find(&Key::OwnerChange(subject))?.is_some_and(|change: Height| change >= self.height))
    }
}
