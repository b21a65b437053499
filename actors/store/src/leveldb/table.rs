//! Tables: sorted blocks of keys that share prefixes, and an index of each block's last key.

use std::fs::File;
use std::ops::RangeInclusive;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use bytes::Bytes;

use super::{Version, checksum, damaged, failed, varint};
use crate::CometError;

pub(super) const FOOTER_BYTES: u64 = 48;
pub(super) const MAGIC: [u8; 8] = 0xdb47_7524_8b80_fb57_u64.to_le_bytes();
/// The kind of compression, and a checksum.
const TRAILER_BYTES: u64 = 5;
/// Snappy expands 3 bytes to at most 64.
const MAX_EXPANSION: usize = 22;

/// A block's offset and size.
type Handle = (u64, u64);

pub(super) struct Table {
    file: File,
    path: PathBuf,
    length: u64,
    index: Vec<(Vec<u8>, Handle)>,
}

/// The user's key, its sequence number, and whether it is a put.
pub(super) fn split_key(key: &[u8]) -> Option<(&[u8], u64, bool)> {
    let (key, tail) = key.split_last_chunk()?;
    Some((key, u64::from_le_bytes(*tail) >> 8, tail[0] == 1))
}

fn handle(bytes: &mut &[u8]) -> Option<Handle> {
    Some((varint(bytes)?, varint(bytes)?))
}

fn each_entry(block: &Bytes, mut visit: impl FnMut((&[u8], u64, bool), Bytes) -> Option<()>) -> Option<()> {
    let (rest, restarts) = block.split_last_chunk()?;
    let end = rest.len().checked_sub((u32::from_le_bytes(*restarts) as usize).checked_mul(4)?)?;
    let mut rest = &rest[..end];
    let mut key = Vec::new();
    while !rest.is_empty() {
        let mut length = || usize::try_from(varint(&mut rest)?).ok();
        let (shared, own, value) = (length()?, length()?, length()?);
        key.truncate(shared);
        key.extend_from_slice(rest.split_off(..own)?);
        visit(split_key(&key)?, block.slice_ref(rest.split_off(..value)?))?;
    }
    Some(())
}

fn unpack(mut stored: Vec<u8>) -> Option<Bytes> {
    let (body, &[kind, a, b, c, d]) = stored.split_last_chunk()?;
    (checksum([body, &[kind]]) == u32::from_le_bytes([a, b, c, d])).then_some(())?;
    match kind {
        0 => {
            stored.truncate(body.len());
            Some(stored.into())
        }
        1 if snap::raw::decompress_len(body).ok()? / MAX_EXPANSION <= body.len() => {
            snap::raw::Decoder::new().decompress_vec(body).ok().map(Bytes::from)
        }
        _ => None,
    }
}

impl Table {
    pub(super) fn open(path: PathBuf) -> Result<Self, CometError> {
        let file = File::open(&path).map_err(failed(&path))?;
        let length = file.metadata().map_err(failed(&path))?.len();
        let mut table = Self { file, path, length, index: Vec::new() };
        let at = length.saturating_sub(FOOTER_BYTES);
        let footer = table.bytes(at, FOOTER_BYTES)?;
        let second_handle = |mut handles: &[u8]| handle(&mut handles).and_then(|_| handle(&mut handles));
        let place =
            footer.strip_suffix(&MAGIC).and_then(second_handle).ok_or_else(|| damaged(&table.path, at))?;
        let mut index = Vec::new();
        table.visit_block(place, |(key, ..), value| {
            index.push((key.to_vec(), handle(&mut &value[..])?));
            Some(())
        })?;
        table.index = index;
        Ok(table)
    }

    fn bytes(&self, offset: u64, size: u64) -> Result<Vec<u8>, CometError> {
        if offset.saturating_add(size) > self.length {
            return Err(damaged(&self.path, offset));
        }
        let mut bytes = vec![0; size as usize];
        self.file.read_exact_at(&mut bytes, offset).map_err(failed(&self.path))?;
        Ok(bytes)
    }

    fn visit_block(
        &self,
        (offset, size): Handle,
        visit: impl FnMut((&[u8], u64, bool), Bytes) -> Option<()>,
    ) -> Result<(), CometError> {
        let block = unpack(self.bytes(offset, size.saturating_add(TRAILER_BYTES))?);
        block.and_then(|block| each_entry(&block, visit)).ok_or_else(|| damaged(&self.path, offset))
    }

    /// Visits every version of these keys, and some of their neighbours.
    pub(super) fn visit(
        &self,
        keys: &RangeInclusive<&[u8]>,
        visit: &mut impl FnMut(&[u8], Version),
    ) -> Result<(), CometError> {
        let first = self.index.partition_point(|(last, _)| last[..] < **keys.start());
        for (last, place) in &self.index[first..] {
            self.visit_block(*place, |(key, sequence, is_put), value| {
                visit(key, (sequence, is_put.then_some(value)));
                Some(())
            })?;
            if last[..] > **keys.end() {
                break;
            }
        }
        Ok(())
    }
}
