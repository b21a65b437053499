//! Writes a batch of rows to the tables.

use redb::{ReadableTable, WriteTransaction};
use troupe_messages::chain::Height;

use super::layout::*;
use super::rows::Rows;

pub(super) fn rows(transaction: &WriteTransaction, rows: &Rows) -> Result<(), redb::Error> {
    // Every table is opened even for no rows, which creates it.
    let (mut meta, mut counts) = (transaction.open_table(META)?, transaction.open_table(COUNTS)?);
    let (mut columns, mut marks) = (transaction.open_table(COLUMNS)?, transaction.open_table(MARKS)?);
    for (height, count) in &rows.counts {
        counts.insert(height, count)?;
    }
    for (key, column) in &rows.columns {
        columns.insert(key, &column[..])?;
    }
    if let Some(height) = rows.last_discarded
        && meta.get(LAST_DISCARDED)?.is_none_or(|known| known.value() < height)
    {
        meta.insert(LAST_DISCARDED, height)?;
    }
    if let Some((first, last)) = rows.heights.clone().map(|heights| heights.into_inner()) {
        for (row, bucket) in rows.marks.iter().zip(0..).filter(|(row, _)| !row.is_empty()) {
            marks.insert((bucket, first), row.as_flattened())?;
        }
        if meta.get(BASE)?.is_none() {
            meta.insert(BASE, first)?;
        }
        meta.insert(TIP, last)?;
    }
    hashes(transaction, rows)
}

fn hashes(transaction: &WriteTransaction, rows: &Rows) -> Result<(), redb::Error> {
    let (mut hashes, mut repeated) = (transaction.open_table(HASHES)?, transaction.open_table(REPEATED)?);
    let mut failed = transaction.open_table(FAILED)?;
    for (height, indexes) in &rows.failed {
        failed.insert(height, &indexes[..])?;
    }
    let rank = |position @ (height, index): (Height, u32)| -> Result<_, redb::Error> {
        let row = failed.get(height)?;
        let has_failed =
            row.is_some_and(|row| row.value().as_chunks().0.binary_search(&index.to_be_bytes()).is_ok());
        Ok((!has_failed, position))
    };
    for &(key, position) in &rows.hashes {
        let known = hashes.insert(key, position)?.map(|known| known.value());
        if let Some(known) = known.filter(|known| *known != position) {
            let (shown, hidden) =
                if rank(known)? > rank(position)? { (known, position) } else { (position, known) };
            repeated.remove(shown)?;
            repeated.insert(hidden, key)?;
            hashes.insert(key, shown)?;
        }
    }
    Ok(())
}
