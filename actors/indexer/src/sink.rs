//! Writing to either kind of index.

use std::ops::RangeInclusive;
use std::sync::Arc;

use troupe_messages::chain::Height;
use troupe_messages::event_bus::AppliedBlock;
use troupe_messages::store::StoreReader;
use troupe_runtime::{Fault, blocking};

use crate::kv::{Kv, Sweep};
use crate::psql::Session;
use crate::{Backend, source};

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

    /// Indexes one batch from the start of `heights`, and gives its last height.
    pub(crate) async fn advance(
        &mut self,
        store: &StoreReader,
        announced: Vec<Arc<AppliedBlock>>,
        heights: RangeInclusive<Height>,
    ) -> Result<Height, Fault> {
        let store = Arc::clone(store);
        let first = *heights.start();
        let batch = blocking(move || source::batch(&store, announced, heights)).await??;
        let last = first + batch.len() as Height - 1;
        match self {
            Self::Kv(kv) => {
                let kv = Arc::clone(kv);
                blocking(move || kv.add(&batch)).await??;
            }
            Self::Psql(session) => session.add(&batch).await?,
        }
        Ok(last)
    }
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
    mut progress: impl FnMut(Height),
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
    let mut next = (sink.tip().await? + 1).min(*heights.start()).max(base);
    let last = executed.min(*heights.end());
    while next <= last {
        next = sink.advance(store, Vec::new(), next..=last).await? + 1;
        progress(next - 1);
    }
    if let Sink::Kv(kv) = sink { kv.sync() } else { Ok(()) }
}
