//! Keeps the modules that were last used, compiled.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::module::{Compiled, compile};
use crate::record::Blob;
use crate::refusal::Result;
use crate::{Digest, Error};

const MAX_MODULES: usize = 512;
/// Of the modules as they are deployed. Compiled, they take several times as much.
const MAX_BYTES: usize = 16 << 20;

struct Entry {
    /// A refusal is kept too, so that a bad module is compiled no more often than a good one.
    outcome: Result<Arc<Compiled>>,
    bytes: usize,
    last_use: u64,
}

#[derive(Default)]
struct Entries {
    by_hash: HashMap<Digest, Entry>,
    uses: u64,
}

#[derive(Default)]
pub(super) struct Cache(Mutex<Entries>);

impl Entries {
    fn find(&mut self, hash: &Digest) -> Option<Result<Arc<Compiled>>> {
        self.uses += 1;
        let entry = self.by_hash.get_mut(hash)?;
        entry.last_use = self.uses;
        Some(entry.outcome.clone())
    }

    fn is_overfull(&self) -> bool {
        self.by_hash.len() > MAX_MODULES
            || self.by_hash.values().map(|entry| entry.bytes).sum::<usize>() > MAX_BYTES
    }

    fn insert(&mut self, code: Blob, outcome: Result<Arc<Compiled>>) {
        self.by_hash.insert(code.hash, Entry { outcome, bytes: code.size as usize, last_use: self.uses });
        while self.is_overfull() {
            let oldest = self.by_hash.iter().min_by_key(|(_, entry)| entry.last_use).map(|(hash, _)| *hash);
            oldest.map(|hash| self.by_hash.remove(&hash));
        }
    }
}

impl Cache {
    /// The lock is not held while compiling, so a query never holds up a block.
    pub(super) fn get_or_compile(
        &self,
        code: Blob,
        read: impl FnOnce() -> Result<Vec<u8>>,
    ) -> Result<Arc<Compiled>> {
        if let Some(outcome) = self.0.lock().find(&code.hash) {
            return outcome;
        }
        let outcome = compile(&read()?).map(Arc::new);
        if !matches!(outcome, Err(Error::Failed(_))) {
            self.0.lock().insert(code, outcome.clone());
        }
        outcome
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_compiles_once_and_forgets_the_least_recently_used() {
        let (cache, reads) = (Cache::default(), std::cell::Cell::new(0));
        let ask = |number: u8| {
            let code = Blob { hash: Digest([number; 32]), size: (MAX_BYTES / 2) as u32 };
            let read = || Ok(vec![reads.replace(reads.get() + 1)]);
            assert!(cache.get_or_compile(code, read).is_err());
            reads.get()
        };
        assert_eq!([1, 2, 1, 3, 1, 2].map(ask), [1, 2, 2, 3, 3, 4]);
    }
}
