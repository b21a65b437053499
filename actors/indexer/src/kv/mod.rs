//! The index in redb.

#[cfg(feature = "fuzzing")]
pub(crate) mod fuzzing;
mod layout;
mod number;
mod plan;
mod prune;
mod rows;
mod search;
#[cfg(test)]
mod tests;
mod write;

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;
use std::{fs, io};

use redb::{Database, Durability, ReadableDatabase, ReadableTable};
use troupe_messages::chain::{Hash, Height};
use troupe_messages::indexer::{IndexError, Page, Position, Search};
use troupe_runtime::Fault;

use self::layout::{BASE, HASHES, META, TIP, hash_key};
pub(crate) use self::prune::Sweep;
pub(crate) use self::rows::Rows;
use self::search::Stop;

const CACHE_BYTES: usize = 16 << 20;
/// How often writes are synced. It can be rare, since whatever a crash loses is indexed again from the store.
const SECONDS_PER_SYNC: u64 = 5;

pub(crate) struct Kv {
    database: Database,
    path: PathBuf,
    opened: Instant,
    /// When the index was last synced, in seconds since it was opened.
    synced: AtomicU64,
    /// The store's lowest block. Rows below it are passed over until a sweep removes them.
    base: AtomicU64,
}

fn broken(path: &Path, error: impl Display) -> Fault {
    Fault::halt(
        format!("cannot use the index {}: {error}", path.display()),
        "Free some space or mend the disk. If the file is damaged, delete it, and it is built again",
    )
}

impl Kv {
    /// Opens the index of a store that has reached `executed`. One that is damaged, or ahead, starts over.
    pub(crate) fn open(path: &Path, executed: Height) -> Result<Self, Fault> {
        let why = match Self::create(path) {
            Ok(kv) if kv.tip()? <= executed => return Ok(kv),
            Ok(_) => "it is ahead of the store".to_owned(),
            Err(redb::Error::DatabaseAlreadyOpen) => {
                return Err(Fault::Unavailable(format!("{} is in use", path.display())));
            }
            Err(redb::Error::Io(error))
                if !matches!(error.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof) =>
            {
                return Err(broken(path, error));
            }
            Err(error) => error.to_string(),
        };
        tracing::warn!(file = %path.display(), why, "building the index again");
        Self::afresh(path)
    }

    pub(crate) fn afresh(path: &Path) -> Result<Self, Fault> {
        match fs::remove_file(path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(broken(path, error)),
            _ => Self::create(path).map_err(|error| broken(path, error)),
        }
    }

    fn create(path: &Path) -> Result<Self, redb::Error> {
        let database = Database::builder().set_cache_size(CACHE_BYTES).create(path)?;
        let kv = Self {
            database,
            path: path.to_owned(),
            opened: Instant::now(),
            synced: AtomicU64::new(0),
            base: AtomicU64::new(0),
        };
        kv.commit(&Rows::default(), true).map(|()| kv)
    }

    /// Turns a database error into a fault. The index is derived data, so a corrupt one is deleted and
    /// rebuilt instead of halting the node.
    fn failure(&self, error: redb::Error) -> Fault {
        if matches!(error, redb::Error::Corrupted(_)) && fs::remove_file(&self.path).is_ok() {
            return Fault::Unavailable(format!(
                "{} is damaged, and will be built again: {error}",
                self.path.display()
            ));
        }
        broken(&self.path, error)
    }

    fn commit(&self, rows: &Rows, is_durable: bool) -> Result<(), redb::Error> {
        let mut transaction = self.database.begin_write()?;
        if is_durable {
            transaction.set_quick_repair(true);
        } else {
            transaction.set_durability(Durability::None)?;
        }
        write::rows(&transaction, rows)?;
        Ok(transaction.commit()?)
    }

    /// Adds consecutive blocks, the last of which becomes the tip. Adding a block twice does no harm.
    pub(crate) fn add(&self, rows: &Rows) -> Result<(), Fault> {
        let period = self.opened.elapsed().as_secs() / SECONDS_PER_SYNC * SECONDS_PER_SYNC;
        let is_due = self.synced.swap(period, Ordering::Relaxed) != period;
        self.commit(rows, is_due).map_err(|error| self.failure(error))
    }

    pub(crate) fn sync(&self) -> Result<(), Fault> {
        self.commit(&Rows::default(), true).map_err(|error| self.failure(error))
    }

    pub(crate) fn tip(&self) -> Result<Height, Fault> {
        self.height(TIP)
    }

    fn height(&self, name: &str) -> Result<Height, Fault> {
        let read = || -> Result<_, redb::Error> {
            Ok(self.database.begin_read()?.open_table(META)?.get(name)?.map_or(0, |row| row.value()))
        };
        read().map_err(|error| self.failure(error))
    }

    pub(crate) fn hide_below(&self, base: Height) {
        self.base.fetch_max(base, Ordering::Relaxed);
    }

    pub(crate) fn is_sweep_due(&self, base: Height) -> Result<bool, Fault> {
        Ok(prune::is_due(self.height(BASE)?, base, self.tip()?))
    }

    /// Takes one step in removing the rows below `base`, and gives what is left to do.
    pub(crate) fn sweep(&self, sweep: Sweep, base: Height) -> Result<Option<Sweep>, Fault> {
        let step = || -> Result<_, redb::Error> {
            let mut transaction = self.database.begin_write()?;
            transaction.set_durability(Durability::None)?;
            let rest = sweep.step(&transaction, base)?;
            transaction.commit()?;
            Ok(rest)
        };
        let rest = step().map_err(|error| self.failure(error))?;
        // Freed pages are reused only after a durable commit.
        if rest.is_none() { self.sync().map(|()| None) } else { Ok(rest) }
    }

    pub(crate) fn find_tx(&self, hash: Hash) -> Result<Option<Position>, IndexError> {
        let read = || -> Result<_, Stop> {
            Ok(self.database.begin_read()?.open_table(HASHES)?.get(hash_key(hash))?.map(|row| row.value()))
        };
        let found = read().map_err(|stop| self.explain(stop))?;
        let found = found.filter(|(height, _)| *height >= self.base.load(Ordering::Relaxed));
        Ok(found.map(|(height, index)| Position { height, index }))
    }

    pub(crate) fn search(
        &self,
        search: &Search,
        is_abandoned: &dyn Fn() -> bool,
    ) -> Result<Page, IndexError> {
        if let Some(hash) = plan::wanted_hash(search).map_err(IndexError::Failed)? {
            let found = hash.map_or(Ok(None), |hash| self.find_tx(hash))?;
            let mut page = Page::default();
            page.total = found.is_some().into();
            page.positions.extend(found.filter(|_| search.skip == 0 && search.take > 0));
            return Ok(page);
        }
        let run = || {
            search::run(&self.database.begin_read()?, search, self.base.load(Ordering::Relaxed), is_abandoned)
        };
        run().map_err(|stop| self.explain(stop))
    }

    fn explain(&self, stop: Stop) -> IndexError {
        IndexError::Failed(match stop {
            Stop::Refused(why) => why,
            Stop::Unreadable(error) => {
                tracing::error!(file = %self.path.display(), %error, "cannot read the index: run `troupe reindex-event`");
                "the node cannot read its index; its log has the cause".into()
            }
        })
    }
}
