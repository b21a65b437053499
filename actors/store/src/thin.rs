//! Thin segments: of pruned heights, the headers, commits and validators that evidence is checked against.

use std::ops::Range;
use std::path::Path;

use bytes::Bytes;
use prost::Message;
use troupe_messages::chain::{Height, Invalid};
use troupe_messages::store::{Found, StoreError, StoreRead};
use troupe_os::files;
use troupe_proto::records::{RecordReader, RecordWriter};
use troupe_runtime::Fault;

use crate::reader::Reader;
use crate::segment::{self, Entry, Kind, Scan, Summary, append};
use crate::{refused, unreadable, unwritable};

/// Writes the thin form of the whole segment that holds `heights`, and gives its entries.
pub(crate) fn write(reader: &Reader, heights: Range<Height>) -> Result<Vec<Entry>, Fault> {
    let segment = heights.start;
    let draft = reader.dir.join("thin.tmp");
    let (mut file, _) = RecordWriter::open(&draft, 0).map_err(unwritable)?;
    let mut entries = Vec::new();
    let mut copied = None;
    let mut anchor = 0;
    for height in heights {
        let old = held(reader.entry(height), height)?;
        if copied.replace(old.anchor) != Some(old.anchor) {
            anchor = append(
                &mut file,
                Kind::WholeState,
                &held(reader.read(height, Kind::WholeState, Ok), height)?,
            )?;
        }
        // Keep the canonical commit, since every node must verify evidence against the same one.
        let (meta, commit) =
            (held(reader.meta(height), height)?, held(reader.canonical_commit(height), height)?);
        let summary = append(&mut file, Kind::Summary, &Summary::new(&meta, &commit).encode_to_vec())?;
        entries.push(Entry { segment, anchor, body: None, summary, results: None, hash: meta.id.hash });
    }
    file.sync().map_err(unwritable)?;
    let path = segment::thin_path(&reader.dir, segment);
    files::rename(&draft, &path).map_err(refused(&path))?;
    Ok(entries)
}

pub(crate) fn held<T>(found: Found<T>, height: Height) -> Result<T, StoreError> {
    found?.ok_or_else(|| StoreError(format!("the store has lost height {height}")))
}

/// Reads a thin segment.
pub(crate) fn scan(dir: &Path, segment: Height) -> Result<Vec<Entry>, StoreError> {
    let path = segment::thin_path(dir, segment);
    let mut entries = Vec::new();
    let mut anchor = 0;
    let mut take_in = |offset: u64, record: Bytes| {
        match record.first() {
            Some(kind) if *kind == Kind::WholeState as u8 => anchor = offset,
            Some(kind) if *kind == Kind::Summary as u8 => {
                let hash = Summary::meta(record.slice(1..))?.id.hash;
                entries.push(Entry { segment, anchor, body: None, summary: offset, results: None, hash });
            }
            _ => return Err(Invalid::new("its kind is unknown")),
        }
        Ok(())
    };
    let visit = |offset, record| {
        take_in(offset, record).map_err(|why| Scan(segment::bad_record(&path, offset, &why)))
    };
    RecordReader::open(&path).map_err(unreadable)?.scan_sealed(0, visit).map_err(|Scan(error)| error)?;
    Ok(entries)
}
