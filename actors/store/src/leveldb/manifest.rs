//! The manifest: which tables and journals make up the database.

use std::collections::BTreeMap;
use std::fs::File;
use std::ops::RangeInclusive;
use std::path::Path;

use troupe_os::files;

use super::journal::{JournalReader, JournalWriter};
use super::table::split_key;
use super::{damaged, failed, sized, varint};
use crate::CometError;

const COMPARATOR: u8 = 1;
const JOURNAL: u8 = 2;
const NEXT_FILE: u8 = 3;
const LAST_SEQUENCE: u8 = 4;
const COMPACTION_POINT: u8 = 5;
const TABLE_REMOVED: u8 = 6;
const TABLE_ADDED: u8 = 7;
const PREVIOUS_JOURNAL: u8 = 9;
const BYTEWISE: &[u8] = b"leveldb.BytewiseComparator";

struct Span {
    number: u64,
    smallest: Vec<u8>,
    largest: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Manifest {
    journal: u64,
    previous_journal: Option<u64>,
    pub(super) next_file: u64,
    pub(super) last_sequence: u64,
    /// Runs of tables in key order that do not overlap: a level, or one table of level 0.
    runs: Vec<Vec<Span>>,
}

impl Manifest {
    pub(super) fn read(dir: &Path) -> Result<Self, CometError> {
        let current = dir.join("CURRENT");
        let name = std::fs::read_to_string(&current).map_err(failed(&current))?;
        let number = name.trim().strip_prefix("MANIFEST-").filter(|number| number.parse::<u64>().is_ok());
        let path = dir.join(format!("MANIFEST-{}", number.ok_or_else(|| damaged(&current, 0))?));
        let mut manifest = Self::default();
        let mut tables = BTreeMap::new();
        let mut file = JournalReader::open(&path, 0)?;
        while let Some((offset, record)) = file.next_record()? {
            manifest.edit(&record, &mut tables).ok_or_else(|| damaged(&path, offset))?;
        }
        let mut runs = BTreeMap::<_, Vec<Span>>::new();
        for ((level, number), span) in tables {
            runs.entry((level, if level == 0 { number } else { 0 })).or_default().push(span);
        }
        manifest.runs = runs.into_values().collect();
        manifest.runs.iter_mut().for_each(|run| run.sort_by(|a, b| a.largest.cmp(&b.largest)));
        Ok(manifest)
    }

    fn edit(&mut self, mut record: &[u8], tables: &mut BTreeMap<(u64, u64), Span>) -> Option<()> {
        let record = &mut record;
        while let Some(tag) = record.split_off_first() {
            match *tag {
                COMPARATOR => (sized(record)? == BYTEWISE).then_some(())?,
                JOURNAL => self.journal = varint(record)?,
                PREVIOUS_JOURNAL => self.previous_journal = Some(varint(record)?),
                NEXT_FILE => self.next_file = varint(record)?,
                LAST_SEQUENCE => self.last_sequence = varint(record)?,
                COMPACTION_POINT => _ = (varint(record)?, sized(record)?),
                TABLE_REMOVED => _ = tables.remove(&(varint(record)?, varint(record)?)),
                TABLE_ADDED => {
                    let (level, number, _size) = (varint(record)?, varint(record)?, varint(record)?);
                    let mut key = || Some(split_key(sized(record)?)?.0.to_vec());
                    tables.insert((level, number), Span { number, smallest: key()?, largest: key()? });
                }
                _ => return None,
            }
        }
        Some(())
    }

    /// Makes `dir` an empty database.
    pub(super) fn create(dir: &Path) -> Result<(), CometError> {
        let record =
            [&[COMPARATOR, BYTEWISE.len() as u8], BYTEWISE, &[JOURNAL, 0, NEXT_FILE, 1, LAST_SEQUENCE, 0]];
        let create = || {
            // A running Troupe holds this, which keeps CometBFT from starting with the same key.
            File::create(dir.join("LOCK"))?;
            let mut file = JournalWriter::new(File::create(dir.join("MANIFEST-000000"))?);
            file.append(&record.concat())?;
            file.sync()?;
            files::replace(&dir.join("CURRENT"), b"MANIFEST-000000\n", 0o644)
        };
        create().map_err(failed(dir))
    }

    pub(super) fn is_live(&self, journal: u64) -> bool {
        journal >= self.journal || Some(journal) == self.previous_journal
    }

    pub(super) fn tables_with<'a>(
        &'a self,
        keys: &'a RangeInclusive<&[u8]>,
    ) -> impl Iterator<Item = u64> + 'a {
        self.runs.iter().flat_map(|run| {
            let first = run.partition_point(|span| span.largest[..] < **keys.start());
            run[first..].iter().take_while(|span| span.smallest[..] <= **keys.end()).map(|span| span.number)
        })
    }
}
