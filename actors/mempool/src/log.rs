//! The mempool log: one file of [records](troupe_proto::records), from which a new process gets the pending
//! transactions.
//!
//! The first record names the format and the chain. Each later one says which transactions have left since the
//! record before, and which have come. A file that has grown is replaced by one that has only the pending ones.
//! The node can do without the log, so no fault in it is more than a warning.

use std::collections::{HashMap, VecDeque};
use std::error::Error;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use parking_lot::Mutex;
use prost::Message;
use troupe_messages::chain::{Height, Tx, TxKey};
use troupe_os::files;
use troupe_proto::records::{RecordReader, RecordWriter};

use crate::recovery::Saved;

const FORMAT: u32 = 1;
/// A record ends with the transaction that takes it past this size.
const RECORD_BYTES: usize = 1 << 20;

const RESERVED_BYTES: u64 = 128 << 20;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// The log's file, for a `mempool.wal_dir` of `dir`.
pub fn log_file(dir: &Path) -> PathBuf {
    dir.join("pending.log")
}

#[derive(Message)]
struct Opening {
    #[prost(uint32, tag = "1")]
    format: u32,
    #[prost(string, tag = "2")]
    chain_id: String,
}

#[derive(Message)]
struct Record {
    #[prost(uint64, tag = "1")]
    height: Height,
    /// Keys, joined. They are removed before this record's transactions are added.
    #[prost(bytes = "bytes", tag = "2")]
    removed: Bytes,
    #[prost(bytes = "bytes", repeated, tag = "3")]
    added: Vec<Bytes>,
}

/// How the pending transactions differ from those in the log.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Change {
    /// Whether `added` has all of them, and replaces the log.
    pub(crate) is_whole: bool,
    /// No block up to this height has any of them.
    pub(crate) height: Height,
    pub(crate) removed: Vec<TxKey>,
    pub(crate) added: Vec<Bytes>,
}

impl Change {
    /// At least the bytes that it takes in the file.
    pub(crate) fn size(&self) -> usize {
        const RECORD_OVERHEAD: usize = 64;
        let added: usize = self.added.iter().map(|tx| prost::encoding::bytes::encoded_len(3, tx)).sum();
        let records = 1 + added / RECORD_BYTES;
        records * RECORD_OVERHEAD + size_of_val(&self.removed[..]) + added
    }

    fn append_to(self, file: &mut RecordWriter) -> Outcome {
        let (mut removed, mut added) = (Bytes::from(self.removed.concat()), self.added.into_iter());
        loop {
            let (mut txs, mut bytes) = (Vec::new(), 0);
            while bytes < RECORD_BYTES
                && let Some(tx) = added.next()
            {
                bytes += prost::encoding::bytes::encoded_len(3, &tx);
                txs.push(tx);
            }
            let record = Record { height: self.height, removed: std::mem::take(&mut removed), added: txs };
            file.append(&[&record.encode_to_vec()])?;
            if added.len() == 0 {
                return Ok(file.sync()?);
            }
        }
    }
}

#[derive(Default)]
struct Writer {
    /// `None` until a whole change has been written, and again after a failure.
    file: Option<RecordWriter>,
    is_failing: bool,
}

pub(crate) struct Log {
    dir: PathBuf,
    chain_id: String,
    /// Changes are written in this order, whichever thread and whichever run of the mempool gets to them.
    queue: Mutex<VecDeque<Change>>,
    writer: Mutex<Writer>,
}

impl Log {
    pub(crate) fn new(dir: &Path, chain_id: &str) -> Self {
        Self {
            dir: dir.to_owned(),
            chain_id: chain_id.into(),
            queue: Mutex::default(),
            writer: Mutex::default(),
        }
    }

    pub(crate) fn enqueue(&self, change: Change) {
        self.queue.lock().push_back(change);
    }

    /// Makes the queued changes durable, and tells whether it could. If not, the next change must be whole.
    pub(crate) fn write(&self) -> bool {
        let mut writer = self.writer.lock();
        let next = || self.queue.lock().pop_front();
        while let Some(change) = next() {
            let written = match writer.file.take() {
                _ if change.is_whole => self.replace(change),
                Some(mut file) => {
                    self.check_room(&change).and_then(|()| change.append_to(&mut file)).map(|()| file)
                }
                None => continue,
            };
            match (&written, std::mem::replace(&mut writer.is_failing, written.is_err())) {
                (Err(error), false) => tracing::warn!(
                    dir = %self.dir.display(),
                    %error,
                    "cannot write the mempool log, so a kill may lose pending transactions. \
                     Free some space, or change mempool.wal_dir"
                ),
                (Ok(_), true) => tracing::info!("the mempool log is written again"),
                _ => {}
            }
            writer.file = written.ok();
        }
        writer.file.is_some()
    }

    /// The node halts if it cannot store a block, so the log must not take the last of the disk.
    fn check_room(&self, change: &Change) -> Outcome {
        match files::space(&self.dir)?.free {
            free if free < change.size() as u64 + RESERVED_BYTES => {
                Err(format!("only {free} bytes are free").into())
            }
            _ => Ok(()),
        }
    }

    fn replace(&self, change: Change) -> Outcome<RecordWriter> {
        let path = log_file(&self.dir);
        let draft = path.with_extension("tmp");
        let write = || -> Outcome<RecordWriter> {
            files::create_dir(&self.dir)?;
            files::remove(&draft)?;
            self.check_room(&change)?;
            let (mut file, _) = RecordWriter::open(&draft, 0)?;
            file.append(&[&Opening { format: FORMAT, chain_id: self.chain_id.clone() }.encode_to_vec()])?;
            change.append_to(&mut file)?;
            files::rename(&draft, &path)?;
            Ok(RecordWriter::open(&path, file.end())?.0)
        };
        write().inspect_err(|_| drop(std::fs::remove_file(&draft)))
    }

    /// The transactions in the file. Of a damaged file, those before the damage.
    pub(crate) fn read(&self) -> Saved {
        let (_no_write_meanwhile, path) = (self.writer.lock(), log_file(&self.dir));
        let mut contents = Contents::default();
        if path.is_file()
            && let Err(error) = contents.read(&path, &self.chain_id)
        {
            let kept = path.with_extension("unreadable");
            let _the_next_write_replaces_it = std::fs::rename(&path, &kept);
            tracing::warn!(%error, moved_to = %kept.display(), "cannot read all of the mempool log");
        }
        let txs = contents.txs.into_iter().flatten().map(|tx| (tx, 0)).collect();
        Saved { height: contents.height, txs, recent: Vec::new() }
    }
}

#[derive(Default)]
pub(crate) struct Contents {
    height: Height,
    /// In order of arrival, with a gap for each that has left.
    txs: Vec<Option<Tx>>,
    places: HashMap<TxKey, usize>,
}

impl Contents {
    pub(crate) fn read(&mut self, path: &Path, chain_id: &str) -> Outcome {
        let take = |offset: u64, record: Bytes| -> Outcome {
            if offset > 0 {
                return self.apply(Record::decode(record)?);
            }
            match Opening::decode(record)? {
                Opening { format: FORMAT, chain_id: found } if found == chain_id => Ok(()),
                Opening { format: FORMAT, chain_id: found } => {
                    Err(format!("it is of chain {found:?}").into())
                }
                Opening { format, .. } => Err(format!("its format is {format}, and not {FORMAT}").into()),
            }
        };
        // A file gets its name only once its opening is durable.
        match RecordReader::open(path)?.scan(0, take)? {
            0 => Err("it is no mempool log".into()),
            _ => Ok(()),
        }
    }

    fn apply(&mut self, Record { height, removed, added }: Record) -> Outcome {
        let (removed, []) = removed.as_chunks() else { return Err("a list of keys is cut short".into()) };
        for key in removed {
            self.places.remove(key).into_iter().for_each(|place| self.txs[place] = None);
        }
        for tx in Tx::each(added) {
            self.places.entry(tx.hash().key()).or_insert_with(|| {
                self.txs.push(Some(tx));
                self.txs.len() - 1
            });
        }
        self.height = height;
        Ok(())
    }
}

#[cfg(test)]
mod tests;
