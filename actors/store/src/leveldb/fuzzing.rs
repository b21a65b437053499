//! Entry points that put right checksums around any contents.

use prost::encoding::encode_varint;
use troupe_proto::fuzzing::{Parser, file, join, pieces};

use super::table::{FOOTER_BYTES, MAGIC};
use super::*;

const ALL_KEYS: RangeInclusive<&[u8]> = &[]..=&[0xff; 4];

fn write_journal(path: &Path, records: &[&[u8]]) {
    let mut journal = JournalWriter::new(File::create(path).expect("a scratch file"));
    records.iter().for_each(|record| journal.append(record).expect("room for a record"));
}

fn batch() -> Vec<u8> {
    let mut batch = Batch::default();
    batch.put("b", b"value");
    batch.delete("a");
    batch.encode(9)
}

fn key(name: u8) -> [u8; 9] {
    [name, 1, 5, 0, 0, 0, 0, 0, 0]
}

/// A block of one entry, followed by its kind of compression.
fn block(value: &[u8], is_packed: bool) -> Vec<u8> {
    let plain = [&[0, 9, value.len() as u8][..], &key(b'a'), value, &[0, 0, 0, 0, 1, 0, 0, 0]].concat();
    let packed = || snap::raw::Encoder::new().compress_vec(&plain).expect("a small block");
    [if is_packed { packed() } else { plain.clone() }, vec![is_packed.into()]].concat()
}

/// A block of data and its index.
fn blocks(is_packed: bool) -> [Vec<u8>; 2] {
    let data = block(b"value value value value", is_packed);
    let index = block(&[0, data.len() as u8 - 1], false);
    [data, index]
}

/// The last block is the index.
fn table(blocks: &[&[u8]]) -> Vec<u8> {
    let (mut bytes, mut footer) = (Vec::new(), Vec::new());
    for block in blocks {
        footer = vec![0, 0];
        encode_varint(bytes.len() as u64, &mut footer);
        encode_varint(block.len().saturating_sub(1) as u64, &mut footer);
        bytes.extend([block, &checksum([block, &[]]).to_le_bytes()[..]].concat());
    }
    footer.resize(FOOTER_BYTES as usize - MAGIC.len(), 0);
    [&bytes[..], &footer, &MAGIC].concat()
}

/// A journal as it is on disk.
pub const JOURNALS: Parser = Parser {
    name: "LevelDB journals",
    seeds: |dir| {
        write_journal(&dir.join("journal"), &[&batch(), &batch()]);
        vec![std::fs::read(dir.join("journal")).expect("a scratch file")]
    },
    run: |input, dir| {
        let mut journal = JournalReader::open(&file(dir, "journal", input), 0).expect("a scratch file");
        std::iter::from_fn(|| journal.next_record().transpose()).all(|record| record.is_ok())
    },
};

/// A table as it is on disk.
pub const TABLES: Parser = Parser {
    name: "LevelDB tables",
    seeds: |_| vec![table(&blocks(false).each_ref().map(Vec::as_slice))],
    run: |input, dir| {
        Table::open(file(dir, "table", input))
            .and_then(|table| table.visit(&ALL_KEYS, &mut |_, _| {}))
            .is_ok()
    },
};

/// A record of the manifest, a record of a journal, and the blocks of table 1.
pub const DATABASES: Parser = Parser {
    name: "LevelDB databases",
    seeds: |_| {
        let edit = [&[2, 2, 3, 3, 4, 8, 6, 1, 7, 7, 0, 1, 99, 9][..], &key(b'a'), &[9], &key(b'z')].concat();
        let seed = |[data, index]: [Vec<u8>; 2]| join(&[edit.clone(), batch(), data, index]);
        vec![seed(blocks(false)), seed(blocks(true))]
    },
    run: |input, dir| {
        let [edit, batch, blocks @ ..] = &pieces(input)[..] else { return false };
        file(dir, "CURRENT", b"MANIFEST-000000\n");
        write_journal(&dir.join("MANIFEST-000000"), &[edit]);
        write_journal(&numbered(dir, 2, "log"), &[batch]);
        file(dir, "000001.ldb", &table(blocks));
        LevelDb::open(dir.to_owned()).and_then(|db| db.range(ALL_KEYS).and(db.get("a"))).is_ok()
    },
};
