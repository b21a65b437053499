//! Removing the rows of pruned heights.
//!
//! Most tables are not ordered by height, so a sweep reads them whole. It waits until a fifth of the index is
//! pruned, which keeps the cost per row constant. It runs in steps, so that indexing can continue.

use std::ops::Bound;

use redb::{Key, ReadableTable, TableDefinition, Value, WriteTransaction};
use troupe_messages::chain::Height;

use super::layout::*;

const ROWS_PER_STEP: usize = 20_000;
const FEWEST_HEIGHTS: Height = 32;

/// The table that a sweep has reached, and the last key done there.
#[derive(Clone, Copy)]
pub(crate) enum Sweep {
    Hashes(Option<HashKey>),
    Columns(Option<(HashKey, Height)>),
    Marks(Option<(u16, Height)>),
    Rest,
}

pub(super) fn is_due(swept: Height, base: Height, tip: Height) -> bool {
    base.saturating_sub(swept) >= (tip.saturating_sub(base) / 4).max(FEWEST_HEIGHTS)
}

impl Sweep {
    pub(crate) const START: Self = Self::Hashes(None);

    /// Removes some of the rows below `base`, and gives what is left to do.
    pub(super) fn step(
        self,
        transaction: &WriteTransaction,
        base: Height,
    ) -> Result<Option<Self>, redb::Error> {
        Ok(Some(match self {
            Self::Hashes(after) => retain_some(transaction, HASHES, after, |_, (height, _)| height >= base)?
                .map_or(Self::Columns(None), |last| Self::Hashes(Some(last))),
            Self::Columns(after) => {
                retain_some(transaction, COLUMNS, after, |(_, height), _| height >= base)?
                    .map_or(Self::Marks(None), |last| Self::Columns(Some(last)))
            }
            Self::Marks(after) => retain_some(transaction, MARKS, after, |(_, first), row| {
                let last = row.last_chunk().map_or(0, |distance| u16::from_be_bytes(*distance));
                first + Height::from(last) >= base
            })?
            .map_or(Self::Rest, |last| Self::Marks(Some(last))),
            Self::Rest => {
                transaction.open_table(REPEATED)?.retain_in(..(base, 0), |_, _| false)?;
                transaction.open_table(FAILED)?.retain_in(..base, |_, _| false)?;
                transaction.open_table(COUNTS)?.retain_in(..base, |_, _| false)?;
                let mut meta = transaction.open_table(META)?;
                if meta.get(BASE)?.is_some_and(|swept| swept.value() < base) {
                    meta.insert(BASE, base)?;
                }
                return Ok(None);
            }
        }))
    }
}

/// Goes through one step's rows, and gives the last of them unless the table has ended.
fn retain_some<K, V: Value + 'static>(
    transaction: &WriteTransaction,
    table: TableDefinition<'_, K, V>,
    after: Option<K>,
    is_kept: impl for<'f> FnMut(K, V::SelfType<'f>) -> bool,
) -> Result<Option<K>, redb::Error>
where
    K: for<'a> Key<SelfType<'a> = K> + Copy + 'static,
{
    let mut table = transaction.open_table(table)?;
    let start = after.map_or(Bound::Unbounded, Bound::Excluded);
    let last =
        table.range((start, Bound::Unbounded))?.nth(ROWS_PER_STEP).transpose()?.map(|(key, _)| key.value());
    table.retain_in((start, last.map_or(Bound::Unbounded, Bound::Included)), is_kept)?;
    Ok(last)
}
