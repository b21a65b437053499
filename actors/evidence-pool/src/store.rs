//! The pool's file: the pending evidence, and what blocks have already carried.
//!
//! Committed evidence is derived from the block store, and is read again if the file lags or is lost. For a
//! pruned block, the header shows only whether it had any evidence.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use prost::Message;
use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition, WriteTransaction};
use troupe_messages::chain::{Commit, Evidence, Hash, Header, Height, State, Timestamp, ValidatorSet};
use troupe_messages::store::StoreReader;
use troupe_proto::comet::types as pb;
use troupe_runtime::Fault;

use crate::rules::{Offence, Past, is_expired, offence};

/// The hashes of committed evidence and of the offences that it shows, each with the height of its block.
const COMMITTED: TableDefinition<'_, [u8; 32], Height> = TableDefinition::new("committed");
/// The key in [`COMMITTED`] of the last block whose evidence could not be read.
const FORGOTTEN: [u8; 32] = [0; 32];
/// One row: the last height read, and CometBFT's `EvidenceList` of what is pending.
const PROGRESS: TableDefinition<'_, (), (Height, &[u8])> = TableDefinition::new("progress");
/// Progress is saved at least this often, so a restart rereads at most this many blocks.
const HEIGHTS_PER_SAVE: u64 = 1000;
const CACHE_BYTES: usize = 1024 * 1024;

pub(crate) struct EvidenceStore {
    database: Database,
    path: PathBuf,
    reader: StoreReader,
    read_up_to: Height,
    saved_up_to: Height,
    last_forgotten: Height,
}

fn offence_key((height, round, kind, address): Offence) -> [u8; 32] {
    Hash::of(
        &[b"offence".as_slice(), &height.to_be_bytes(), &round.to_be_bytes(), &[kind as u8], &address.0]
            .concat(),
    )
    .0
}

fn has_evidence(header: &Header) -> bool {
    header.evidence_hash != Evidence::root(&[])
}

fn broken(path: &Path, error: impl std::fmt::Display) -> Fault {
    Fault::halt(
        format!("{}: {error}", path.display()),
        "Check the disk. If the file is damaged, delete it: pending evidence is lost, and the node leaves to others any evidence that a pruned block may hold",
    )
}

/// Adds to what is pending in the file of a stopped node, and gives all of it. The pool verifies it as it starts.
pub fn extend_pending(file: &Path, store: &StoreReader, more: &[Evidence]) -> Result<Vec<Evidence>, Fault> {
    let Some(state) = store.state() else { return Ok(Vec::new()) };
    let (mut evidence_store, mut pending) = EvidenceStore::open(file, Arc::clone(store), &state)?;
    evidence_store.advance(state.last_height, None)?;
    pending.retain(|known| !more.contains(known));
    pending.extend_from_slice(more);
    evidence_store.save(pending.iter()).map(|()| pending)
}

impl EvidenceStore {
    /// Opens the file, and gives the evidence that was pending.
    pub(crate) fn open(
        path: &Path,
        reader: StoreReader,
        state: &State,
    ) -> Result<(Self, Vec<Evidence>), Fault> {
        let is_new = !path.exists();
        let mut database = Database::builder()
            .set_cache_size(CACHE_BYTES)
            .create(path)
            .map_err(|error| broken(path, error))?;
        // redb verifies its checksums only when asked, and the file is small.
        if !is_new {
            database.check_integrity().map_err(|error| broken(path, error))?;
        }
        let mut evidence_store = Self {
            database,
            path: path.to_owned(),
            reader,
            read_up_to: 0,
            saved_up_to: 0,
            last_forgotten: 0,
        };
        let saved = evidence_store.write(|transaction| {
            let saved =
                transaction.open_table(PROGRESS)?.get(())?.map(|row| (row.value().0, row.value().1.to_vec()));
            // The store may have been restored to an earlier height.
            transaction.open_table(COMMITTED)?.retain(|_, height| height <= state.last_height)?;
            Ok(saved)
        })?;
        evidence_store.last_forgotten = evidence_store.height_of(FORGOTTEN)?.unwrap_or(0);
        let (height, pending) = match saved {
            Some(saved) => saved,
            None => {
                // Mark the skipped blocks as unknown, since raising the maximum age later could make them
                // matter.
                let expired = evidence_store.last_expired(state)?;
                evidence_store.forget(expired).map(|()| (expired, Vec::new()))?
            }
        };
        let height = height.clamp(state.initial_height - 1, state.next_height() - 1);
        evidence_store.read_up_to = height;
        evidence_store.saved_up_to = height;
        let pending = pb::EvidenceList::decode(&pending[..]).map_err(|error| broken(path, error))?.evidence;
        Ok((
            evidence_store,
            pending.into_iter().filter_map(|evidence| Evidence::from_proto(evidence).ok()).collect(),
        ))
    }

    /// The last height whose evidence can no longer matter.
    fn last_expired(&self, state: &State) -> Result<Height, Fault> {
        let mut height = state.last_height.saturating_sub(state.params.evidence_max_age_blocks);
        while self.reader.meta(height)?.is_some_and(|meta| !is_expired(state, height, meta.header.time)) {
            height -= 1;
        }
        Ok(height.max(state.initial_height - 1))
    }

    fn write<T>(&self, change: impl FnOnce(&WriteTransaction) -> Result<T, redb::Error>) -> Result<T, Fault> {
        let write = || -> Result<T, redb::Error> {
            let mut transaction = self.database.begin_write()?;
            transaction.set_quick_repair(true);
            let outcome = change(&transaction)?;
            transaction.commit()?;
            Ok(outcome)
        };
        write().map_err(|error| broken(&self.path, error))
    }

    /// Notes the evidence in the block at `height`, and reads from the store any blocks before it.
    pub(crate) fn advance(&mut self, height: Height, known: Option<&[Evidence]>) -> Result<(), Fault> {
        // Blocks before a snapshot, and pruned ones, cannot be read.
        let base = self.reader.block_range().map_or(height + 1, |(base, _)| base);
        let last_gone = height.min(base - 1);
        for gone in (self.read_up_to + 1..=last_gone).rev() {
            if self.reader.meta(gone)?.is_none_or(|meta| has_evidence(&meta.header)) {
                self.forget(gone)?;
                break;
            }
        }
        self.read_up_to = self.read_up_to.max(last_gone);
        while self.read_up_to < height {
            let next = self.read_up_to + 1;
            match known.filter(|_| next == height) {
                Some(evidence) => self.note(next, evidence)?,
                None if self.reader.meta(next)?.is_some_and(|meta| !has_evidence(&meta.header)) => {}
                None => match self.reader.block(next)? {
                    Some(block) => self.note(next, block.evidence())?,
                    None => self.forget(next)?,
                },
            }
            self.read_up_to = next;
        }
        Ok(())
    }

    /// Notes that the evidence in the block at `height` is unknown.
    fn forget(&mut self, height: Height) -> Result<(), Fault> {
        if height <= self.last_forgotten {
            return Ok(());
        }
        self.last_forgotten = height;
        self.write(|transaction| {
            Ok(transaction.open_table(COMMITTED)?.insert(FORGOTTEN, height).map(drop)?)
        })
    }

    fn note(&self, height: Height, evidence: &[Evidence]) -> Result<(), Fault> {
        if evidence.is_empty() {
            return Ok(());
        }
        self.write(|transaction| {
            let mut committed = transaction.open_table(COMMITTED)?;
            for item in evidence {
                committed.insert(item.hash().0, height)?;
                if let Evidence::DuplicateVote(votes) = item {
                    committed.insert(offence_key(offence(&votes.vote_a)), height)?;
                }
            }
            Ok(())
        })
    }

    pub(crate) fn is_save_due(&self) -> bool {
        self.read_up_to >= self.saved_up_to + HEIGHTS_PER_SAVE
    }

    pub(crate) fn save<'a>(&mut self, pending: impl Iterator<Item = &'a Evidence>) -> Result<(), Fault> {
        let list = pb::EvidenceList { evidence: pending.map(Evidence::to_proto).collect() }.encode_to_vec();
        self.saved_up_to = self.read_up_to;
        self.write(|transaction| {
            Ok(transaction.open_table(PROGRESS)?.insert((), (self.read_up_to, &list[..])).map(drop)?)
        })
    }

    fn height_of(&self, key: [u8; 32]) -> Result<Option<Height>, Fault> {
        let read = || -> Result<Option<Height>, redb::Error> {
            Ok(self.database.begin_read()?.open_table(COMMITTED)?.get(key)?.map(|row| row.value()))
        };
        read().map_err(|error| broken(&self.path, error))
    }
}

impl Past for EvidenceStore {
    fn block(&self, height: Height) -> Result<Option<(Timestamp, Arc<ValidatorSet>)>, Fault> {
        Ok(self.reader.meta(height)?.map(|meta| meta.header.time).zip(self.reader.validators(height)?))
    }

    fn signed_header(&self, height: Height) -> Result<Option<(Header, Commit, bool)>, Fault> {
        let Some(meta) = self.reader.meta(height)? else { return Ok(None) };
        let has_next = self.reader.block_range().is_some_and(|(base, _)| base <= height + 1);
        Ok(match self.reader.canonical_commit(height)? {
            Some(commit) => Some((meta.header, commit, has_next)),
            None => {
                self.reader.seen_commit(height)?.map(|seen| (meta.header, Arc::unwrap_or_clone(seen), false))
            }
        })
    }

    fn has_committed(&self, evidence: Hash) -> Result<bool, Fault> {
        Ok(self.height_of(evidence.0)?.is_some())
    }

    fn has_punished(&self, offence: Offence) -> Result<bool, Fault> {
        Ok(self.height_of(offence_key(offence))?.is_some())
    }

    fn last_forgotten(&self) -> Height {
        self.last_forgotten
    }
}
