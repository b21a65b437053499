//! Inserts a batch with one statement for each table. Every value is a parameter.

use std::collections::HashMap;

use prost::Message;
use tokio_postgres::{Error, Transaction};
use troupe_messages::abci::types::{Event, TxResult};

use crate::source::Executed;

/// Three texts of this size fit one entry of a PostgreSQL index.
pub(super) const MAX_NAME_BYTES: usize = 800;

const BLOCKS: &str = "insert into blocks (height, chain_id, created_at) \
    select unnest($1::bigint[]), $2::text, now() on conflict do nothing returning height, rowid";
const IDS: &str = "select nextval(pg_get_serial_sequence($1, 'rowid')) from generate_series(1, $2::bigint)";
const TXS: &str = "insert into tx_results (rowid, block_id, index, tx_hash, tx_result, created_at) \
    select *, now() from unnest($1::bigint[], $2::bigint[], $3::integer[], $4::text[], $5::bytea[])";
const EVENTS: &str = "insert into events (rowid, block_id, tx_id, type) \
    select * from unnest($1::bigint[], $2::bigint[], $3::bigint[], $4::text[])";
/// The schema allows an event one attribute for each key, so only the first is kept.
const ATTRIBUTES: &str = "insert into attributes (event_id, key, composite_key, value) \
    select * from unnest($1::bigint[], $2::text[], $3::text[], $4::text[]) on conflict do nothing";

/// What PostgreSQL can hold of a text: no NUL, and at most `limit` bytes.
pub(super) fn text(text: &str, limit: usize) -> String {
    let mut text = text.replace('\0', "\u{FFFD}");
    text.truncate((0..=limit.min(text.len())).rfind(|end| text.is_char_boundary(*end)).unwrap_or(0));
    text
}

/// A block's row, and a transaction's if the event is one of its own.
type Owner = (i64, Option<i64>);
/// Row, block, index, hash and encoded result.
type Txs = (Vec<i64>, Vec<i64>, Vec<i32>, Vec<String>, Vec<Vec<u8>>);

#[derive(Default)]
struct Events {
    max_value: usize,
    /// Block, transaction and type.
    rows: (Vec<i64>, Vec<Option<i64>>, Vec<String>),
    /// The event's place in `rows`, key, composite key and value.
    attributes: (Vec<usize>, Vec<String>, Vec<String>, Vec<String>),
}

impl Events {
    fn push<'a>(
        &mut self,
        (block, tx): Owner,
        kind: &str,
        attributes: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) {
        let place = self.rows.0.len();
        let kind = text(kind, MAX_NAME_BYTES);
        self.attributes.extend(attributes.into_iter().map(|(key, value)| {
            let key = text(key, MAX_NAME_BYTES);
            let composite = format!("{kind}.{key}");
            (place, key, composite, text(value, self.max_value))
        }));
        self.rows.extend([(block, tx, kind)]);
    }

    fn push_all(&mut self, owner: Owner, events: &[Event]) {
        for event in events.iter().filter(|event| !event.r#type.is_empty()) {
            let indexed = event.attributes.iter().filter(|attribute| attribute.index);
            self.push(owner, &event.r#type, indexed.map(|attribute| (&*attribute.key, &*attribute.value)));
        }
    }
}

async fn new_ids(transaction: &Transaction<'_>, table: &str, count: usize) -> Result<Vec<i64>, Error> {
    transaction.query(IDS, &[&table, &(count as i64)]).await?.iter().map(|row| row.try_get(0)).collect()
}

/// Blocks that are there already are left as they are.
pub(super) async fn insert(
    transaction: &Transaction<'_>,
    chain_id: &str,
    batch: &[Executed],
    max_value: usize,
) -> Result<(), Error> {
    let whole =
        || batch.iter().filter_map(|it| Some((it.block.height() as i64, &it.block, it.results.as_ref()?)));
    let heights: Vec<i64> = whole().map(|(height, ..)| height).collect();
    let added = transaction.query(BLOCKS, &[&heights, &text(chain_id, usize::MAX)]).await?;
    let block_ids: HashMap<i64, i64> =
        added.iter().map(|row| Ok((row.try_get(0)?, row.try_get(1)?))).collect::<Result<_, Error>>()?;
    let new = || {
        whole()
            .filter_map(|(height, block, results)| Some((*block_ids.get(&height)?, height, block, results)))
    };
    let tx_ids =
        new_ids(transaction, "tx_results", new().map(|(_, _, block, _)| block.txs().len()).sum()).await?;

    let mut unused = tx_ids.into_iter();
    let mut events = Events { max_value, ..Events::default() };
    let mut txs = Txs::default();
    for (block_id, height, block, results) in new() {
        let height_text = height.to_string();
        events.push((block_id, None), "block", [("height", &*height_text)]);
        events.push_all((block_id, None), &results.events);
        for (((tx, result), index), id) in
            block.txs().iter().zip(&results.tx_results).zip(0..).zip(&mut unused)
        {
            let owner = (block_id, Some(id));
            let hash = tx.hash().to_string();
            events.push(owner, "tx", [("hash", &*hash)]);
            events.push(owner, "tx", [("height", &*height_text)]);
            events.push_all(owner, &result.events);
            let record = TxResult { height, index, tx: tx.bytes().clone(), result: Some(result.clone()) };
            txs.extend([(id, block_id, index as i32, hash, record.encode_to_vec())]);
        }
    }
    transaction.execute(TXS, &[&txs.0, &txs.1, &txs.2, &txs.3, &txs.4]).await?;

    let Events { rows, attributes, .. } = events;
    let ids = new_ids(transaction, "events", rows.0.len()).await?;
    transaction.execute(EVENTS, &[&ids, &rows.0, &rows.1, &rows.2]).await?;
    let owners: Vec<Option<i64>> = attributes.0.iter().map(|place| ids.get(*place).copied()).collect();
    transaction.execute(ATTRIBUTES, &[&owners, &attributes.1, &attributes.2, &attributes.3]).await.map(drop)
}
