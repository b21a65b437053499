//! A persistent key-value store with the results, events and app hash of CometBFT's `kvstore`, so that
//! the two can share a network.

mod txs;

use std::path::Path;

use bytes::Bytes;
use parking_lot::{Mutex, RwLock};
use prost::Message;
use redb::{Database, Durability, ReadableDatabase, ReadableTable, TableDefinition};
use troupe_abci::{Application, Outcome, SyncSchedule};
use troupe_messages::ABCI_VERSION;
use troupe_messages::abci::types::response_process_proposal::ProposalStatus;
use troupe_messages::abci::types::*;
use troupe_messages::chain::Validator as Member;
#[cfg(feature = "fuzzing")]
pub(crate) use txs::TXS;
use txs::{Changes, Command};

const PAIRS: TableDefinition<'_, &[u8], &[u8]> = TableDefinition::new("pairs");
const SUMMARY: TableDefinition<'_, (), &[u8]> = TableDefinition::new("summary");
const CACHE_BYTES: usize = 32 * 1024 * 1024;
const BAD_FORMAT: u32 = 2;

/// All the state but the pairs.
#[derive(Clone, Message)]
struct Summary {
    #[prost(int64, tag = "1")]
    height: i64,
    /// How many transactions there have been.
    #[prost(uint64, tag = "2")]
    size: u64,
    #[prost(message, repeated, tag = "3")]
    validators: Vec<ValidatorUpdate>,
    #[prost(string, repeated, tag = "4")]
    key_types: Vec<String>,
}

impl Summary {
    /// The size as a zigzag varint, padded to 8 bytes.
    fn app_hash(&self) -> Bytes {
        let mut hash = Vec::new();
        prost::encoding::encode_varint(self.size << 1, &mut hash);
        hash.resize(8, 0);
        hash.into()
    }

    fn with_changes<T>(&self, misbehavior: &[Misbehavior], work: impl FnOnce(Changes<'_>) -> T) -> T {
        let members: Vec<Member> =
            self.validators.iter().filter_map(|update| Member::from_update(update).ok()).collect();
        work(Changes::new(&members, &self.key_types, misbehavior))
    }
}

pub(crate) struct KvStore {
    database: Database,
    committed: RwLock<Summary>,
    /// The block that awaits `commit`.
    staged: Mutex<Option<(Summary, Vec<Bytes>)>>,
    syncs: SyncSchedule,
}

impl KvStore {
    pub(crate) fn open(file: &Path) -> Outcome<Self> {
        let open = || -> Outcome<Self> {
            let database = Database::builder().set_cache_size(CACHE_BYTES).create(file)?;
            let transaction = database.begin_write()?;
            transaction.open_table(PAIRS)?;
            let summary = transaction
                .open_table(SUMMARY)?
                .get(())?
                .map(|row| Summary::decode(row.value()))
                .transpose()?;
            transaction.commit()?;
            let committed = RwLock::new(summary.unwrap_or_default());
            Ok(Self { database, committed, staged: Mutex::default(), syncs: SyncSchedule::default() })
        };
        open().map_err(|error| {
            format!("{}: {error}; if you delete this file, it is rebuilt from the blocks", file.display())
                .into()
        })
    }

    fn write(&self, summary: Summary, txs: &[Bytes], must_sync: bool) -> Outcome<()> {
        let mut transaction = self.database.begin_write()?;
        if must_sync {
            transaction.set_quick_repair(true);
        } else {
            transaction.set_durability(Durability::None)?;
        }
        let mut pairs = transaction.open_table(PAIRS)?;
        for tx in txs {
            if let Some(Command::Set { key, value }) = txs::parse(tx) {
                pairs.insert(key, value)?;
            }
        }
        drop(pairs);
        transaction.open_table(SUMMARY)?.insert((), summary.encode_to_vec().as_slice())?;
        // The lock is held across the commit, so that a query never pairs a new value with the old height.
        let mut committed = self.committed.write();
        transaction.commit()?;
        *committed = summary;
        Ok(())
    }

    fn get(&self, key: &[u8]) -> Outcome<Option<Bytes>> {
        Ok(self
            .database
            .begin_read()?
            .open_table(PAIRS)?
            .get(key)?
            .map(|row| Bytes::copy_from_slice(row.value())))
    }
}

fn tx_result(tx: &[u8]) -> ExecTxResult {
    let mut marks = memchr::memchr_iter(b'=', tx);
    let mark = marks.next().filter(|_| marks.next().is_none());
    let (key, value) = mark.map_or((tx, tx), |mark| (&tx[..mark], &tx[mark + 1..]));
    let attribute =
        |key: &str, value: &str, index| EventAttribute { key: key.into(), value: value.into(), index };
    let event = |creator, text: &[u8]| Event {
        r#type: "app".into(),
        attributes: vec![
            attribute("creator", creator, true),
            attribute("key", &troupe_proto::lossy::text(text), true),
            attribute("index_key", "index is working", true),
            attribute("noindex_key", "index is working", false),
        ],
    };
    ExecTxResult {
        events: vec![event("Cosmoshi Netowoko", key), event("Cosmoshi", value)],
        ..ExecTxResult::default()
    }
}

impl Application for KvStore {
    fn info(&self, _: RequestInfo) -> Outcome<ResponseInfo> {
        let summary = self.committed.read();
        Ok(ResponseInfo {
            data: format!("{{\"size\":{}}}", summary.size),
            version: ABCI_VERSION.into(),
            app_version: 1,
            last_block_height: summary.height,
            last_block_app_hash: summary.app_hash(),
        })
    }

    fn init_chain(&self, request: RequestInitChain) -> Outcome<ResponseInitChain> {
        let mut summary = self.committed.write();
        summary.validators = request.validators;
        summary.key_types =
            request.consensus_params.and_then(|params| params.validator).unwrap_or_default().pub_key_types;
        Ok(ResponseInitChain { app_hash: summary.app_hash(), ..ResponseInitChain::default() })
    }

    fn check_tx(&self, request: RequestCheckTx) -> Outcome<ResponseCheckTx> {
        let is_good = match txs::parse(&request.tx) {
            Some(Command::Empower(change)) => {
                self.committed.read().with_changes(&[], |mut changes| changes.admit(change))
            }
            // A block holds `key:value` as `key=value`, so only a recheck can drop it from the mempool.
            Some(Command::Set { key, value })
                if request.r#type() == CheckTxType::Recheck && request.tx[key.len()] == b':' =>
            {
                self.get(key)?.is_none_or(|stored| stored != value)
            }
            command => command.is_some(),
        };
        let (code, gas_wanted) = if is_good { (0, 1) } else { (BAD_FORMAT, 0) };
        Ok(ResponseCheckTx { code, gas_wanted, ..ResponseCheckTx::default() })
    }

    fn prepare_proposal(&self, request: RequestPrepareProposal) -> Outcome<ResponsePrepareProposal> {
        let include =
            |mut changes: Changes<'_>| request.txs.into_iter().filter_map(|tx| changes.include(tx)).collect();
        let txs = self.committed.read().with_changes(&request.misbehavior, include);
        Ok(ResponsePrepareProposal { txs: troupe_abci::txs_that_fit(txs, request.max_tx_bytes) })
    }

    fn process_proposal(&self, request: RequestProcessProposal) -> Outcome<ResponseProcessProposal> {
        let check = |mut changes: Changes<'_>| {
            request.txs.iter().all(|tx| changes.include(tx.clone()).as_ref() == Some(tx))
        };
        let is_good = self.committed.read().with_changes(&request.misbehavior, check);
        Ok(ResponseProcessProposal {
            status: if is_good { ProposalStatus::Accept } else { ProposalStatus::Reject } as i32,
        })
    }

    fn finalize_block(&self, request: RequestFinalizeBlock) -> Outcome<ResponseFinalizeBlock> {
        let mut summary = self.committed.read().clone();
        let validator_updates: Vec<ValidatorUpdate> =
            summary.with_changes(&request.misbehavior, |mut changes| {
                request.txs.iter().for_each(|tx| drop(changes.include(tx.clone())));
                changes.accepted.iter().map(Member::to_update).collect()
            });
        for update in &validator_updates {
            summary.validators.retain(|member| member.pub_key != update.pub_key);
            summary.validators.extend((update.power > 0).then(|| update.clone()));
        }
        summary.height = request.height;
        summary.size += request.txs.len() as u64;
        let tx_results = request.txs.iter().map(|tx| tx_result(tx)).collect();
        let app_hash = summary.app_hash();
        *self.staged.lock() = Some((summary, request.txs));
        Ok(ResponseFinalizeBlock {
            tx_results,
            validator_updates,
            app_hash,
            ..ResponseFinalizeBlock::default()
        })
    }

    fn commit(&self, _: RequestCommit) -> Outcome<ResponseCommit> {
        let (summary, txs) = self.staged.lock().take().ok_or("there is no finalized block to commit")?;
        self.syncs.commit(summary.height as u64, |must_sync| self.write(summary, &txs, must_sync))?;
        Ok(ResponseCommit::default())
    }

    fn query(&self, request: RequestQuery) -> Outcome<ResponseQuery> {
        let summary = self.committed.read();
        let answer = ResponseQuery { key: request.data, ..ResponseQuery::default() };
        if request.path == "/val" {
            let has_key = |update: &&ValidatorUpdate| {
                Member::from_update(update).is_ok_and(|member| member.pub_key.as_bytes() == answer.key)
            };
            let value = summary.validators.iter().find(has_key).map(Message::encode_length_delimited_to_vec);
            return Ok(ResponseQuery { value: value.unwrap_or_default().into(), ..answer });
        }
        let value = self.get(&answer.key)?;
        Ok(ResponseQuery {
            log: if value.is_some() { "exists" } else { "does not exist" }.into(),
            index: if request.prove { -1 } else { 0 },
            value: value.unwrap_or_default(),
            height: summary.height,
            ..answer
        })
    }
}
