//! Writing to either kind of index.

use std::ops::RangeInclusive;
use std::sync::Arc;

use troupe_messages::chain::Height;
use troupe_messages::store::StoreReader;
use troupe_runtime::{Fault, blocking};

use crate::Backend;
use crate::kv::{Kv, Rows, Sweep};
use crate::psql::Session;
use crate::source::{self, Batch, Batches, WholeBlocks};

pub(crate) enum Sink {
    Kv(Arc<Kv>),
    Psql(Session),
}

impl Sink {
    /// The last indexed height, or 0.
    pub(crate) async fn tip(&self) -> Result<Height, Fault> {
        match self {
            Self::Kv(kv) => kv.tip(),
            Self::Psql(session) => session.tip().await,
        }
    }

    /// Indexes `batches`, and tells `progress` each height that it reaches.
    pub(crate) async fn advance(
        &mut self,
        batches: Batches,
        progress: impl FnMut(Height),
    ) -> Result<(), Fault> {
        match self {
            Self::Kv(kv) => {
                let write = async |rows: Rows| {
                    let kv = Arc::clone(kv);
                    blocking(move || kv.add(&rows)).await?
                };
                write_all(batches, write, progress).await
            }
            Self::Psql(session) => {
                write_all(batches, async |batch: WholeBlocks| session.add(&batch.blocks).await, progress)
                    .await
            }
        }
    }
}

/// Reads one batch while it writes the one before.
async fn write_all<B: Batch>(
    batches: Batches,
    mut write: impl AsyncFnMut(B) -> Result<(), Fault>,
    mut progress: impl FnMut(Height),
) -> Result<(), Fault> {
    let (mut batch, mut rest) = batches.next::<B>().await?;
    while let Some(last) = batch.last_height() {
        let writing = async { write(batch).await.map(|()| progress(last)) };
        // The write is awaited even if the read fails, so that it does not outlast the actor.
        let (written, next) = tokio::join!(writing, rest.next());
        (batch, rest) = written.and(next)?;
    }
    Ok(())
}

/// Removes from a `kv` index the heights that the store has pruned, while no node runs.
pub fn prune(backend: &Backend, store: &StoreReader) -> Result<(), Fault> {
    let (Backend::Kv(path), Some((base, executed))) = (backend, source::executed_range(store)) else {
        return Ok(());
    };
    let kv = Kv::open(path, executed)?;
    let mut rest = Some(Sweep::START);
    while let Some(sweep) = rest {
        rest = kv.sweep(sweep, base)?;
    }
    Ok(())
}

/// Indexes stored `heights` again, while no node runs, and tells `progress` each height that it reaches.
///
/// An index has no gaps, so one that ends before `heights` is brought up to them first. A `kv` index is
/// made afresh if they start at the store's lowest block. PostgreSQL keeps the blocks that it has.
pub async fn reindex(
    backend: &Backend,
    store: &StoreReader,
    heights: RangeInclusive<Height>,
    progress: impl FnMut(Height),
) -> Result<(), Fault> {
    let (base, executed) = source::executed_range(store).unwrap_or((1, 0));
    let mut sink = match backend {
        Backend::Null => {
            return Err(Fault::halt("indexing is off", "Set tx_index.indexer to \"kv\" or \"psql\""));
        }
        Backend::Kv(path) if *heights.start() <= base => Sink::Kv(Arc::new(Kv::afresh(path)?)),
        Backend::Kv(path) => Sink::Kv(Arc::new(Kv::open(path, executed)?)),
        Backend::Psql(postgres) => Sink::Psql(postgres.connect().await?),
    };
    let first = (sink.tip().await? + 1).min(*heights.start()).max(base);
    sink.advance(Batches::new(store, Vec::new(), first..=executed.min(*heights.end())), progress).await?;
    if let Sink::Kv(kv) = sink { kv.sync() } else { Ok(()) }
}
