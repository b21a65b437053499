//! Counts a transaction's fuel, and notes what its calls read.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

use crate::Digest;
use crate::limits::{MAX_READS, READ_BYTE_FUEL, READ_FUEL};
use crate::refusal::{Result, require};
use crate::state::{Key, View};
use crate::trace::Seen;

/// A view that charges for each read, and records it.
pub(super) struct Meter<'a, V> {
    pub(super) base: &'a V,
    limit: u64,
    left: Cell<u64>,
    reads: RefCell<Vec<(Key, Seen)>>,
    hashes_read: RefCell<BTreeSet<Digest>>,
}

impl<'a, V> Meter<'a, V> {
    pub(super) fn new(base: &'a V, limit: u64) -> Self {
        Self { base, limit, left: limit.into(), reads: RefCell::default(), hashes_read: RefCell::default() }
    }

    pub(super) fn left(&self) -> u64 {
        self.left.get()
    }

    pub(super) fn used(&self) -> u64 {
        self.limit - self.left()
    }

    /// Asking for more than is left uses all of it.
    pub(super) fn spend(&self, fuel: u64) -> Result<()> {
        let before = self.left.replace(self.left().saturating_sub(fuel));
        require!(fuel <= before, OutOfFuel, "it needs more than {} fuel", self.limit);
        Ok(())
    }

    pub(super) fn note(&self, key: &Key, hash: Digest, seen: impl FnOnce() -> Seen) -> Result<()> {
        let mut reads = self.reads.borrow_mut();
        if self.hashes_read.borrow_mut().insert(hash) {
            reads.push((key.clone(), seen()));
        }
        require!(reads.len() <= MAX_READS, TooLarge, "it reads over {MAX_READS} entries");
        Ok(())
    }

    pub(super) fn take_reads(&self) -> Vec<(Key, Seen)> {
        self.reads.take()
    }
}

impl<V: View> View for Meter<'_, V> {
    /// A read is recorded before it can fail the call, since a replay must get as far.
    fn entry(&self, key: &Key, hash: Digest) -> Result<Option<Vec<u8>>> {
        let value = self.base.entry(key, hash)?;
        self.note(key, hash, || match &value {
            None => Seen::Absent,
            Some(_) if key.is_immutable() => Seen::Immutable,
            Some(value) => Seen::Value(value.clone()),
        })?;
        self.spend(READ_FUEL + READ_BYTE_FUEL * value.as_ref().map_or(0, Vec::len) as u64).map(|()| value)
    }
}
