//! The routes that ask the indexer for positions, and read what is there from the store.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;
use troupe_messages::Answer;
use troupe_messages::chain::{Block, Hash, Height, merkle};
use troupe_messages::indexer::{IndexError, Position, Search, Subject};
use troupe_messages::mempool::{Reason, TxStatus};
use troupe_messages::query::MAX_QUERY_BYTES;
use troupe_messages::store::StoreReader;

use super::stored::{Executed, page_size};
use crate::budget::BUDGET_BYTES;
use crate::call::Question;
use crate::error::{Error, Outcome};
use crate::render::{abci, chain};
use crate::server::Server;
use troupe_messages::json::Json;

const ANSWER_WITHIN: Duration = Duration::from_secs(60);
/// How far back `tx_status` looks on a node that has no index to search.
const RECENT_BLOCKS: usize = 100;
const RECENT_BYTES: usize = 32 << 20;

async fn ask<T>(call: impl Answer<Result<T, IndexError>>) -> Result<Result<T, IndexError>, Error> {
    let late =
        |_| Error::Internal(format!("the index did not answer within {ANSWER_WITHIN:?}; narrow the heights"));
    Ok(timeout(ANSWER_WITHIN, call).await.map_err(late)??)
}

fn refusal(method: &'static str) -> impl Fn(IndexError) -> Error {
    move |error| match error {
        IndexError::Unsupported => Error::Internal(format!("the {method} method is not supported")),
        other => Error::internal(other),
    }
}

fn require_index(server: &Server, subject: Subject) -> Outcome {
    let noun = if subject == Subject::Txs { "transaction" } else { "block" };
    if server.settings.is_indexed {
        Ok(())
    } else {
        Err(Error::Internal(format!("{noun} indexing is disabled")))
    }
}

pub(super) async fn tx(server: &Server, hash: Vec<u8>, prove: bool, out: &mut Json) -> Outcome {
    require_index(server, Subject::Txs)?;
    let found = match Hash::try_from(&hash[..]) {
        Ok(hash) => ask(server.roles.indexer.find_tx(hash)).await?.map_err(refusal("TxIndexer.Get"))?,
        Err(_) if hash.is_empty() => return Err(Error::internal("transaction hash cannot be empty")),
        Err(_) => None,
    };
    let not_found = move || Error::Internal(format!("tx ({:.1000}) not found", hex::encode_upper(&hash)));
    let (at, store) = (found.ok_or_else(&not_found)?, Arc::clone(&server.store));
    let write = move |out: &mut Json| {
        write_txs(&store, &[at], prove, out)
            .map_err(|why| if is_pruned(&store, at.height) { not_found() } else { why })
    };
    server.bulky.write(out, write).await
}

pub(super) async fn run(server: &Server, question: Question, out: &mut Json) -> Outcome {
    let Question { subject, query, prove, page, per_page, order_by } = question;
    require_index(server, subject)?;
    if query.len() > MAX_QUERY_BYTES {
        return Err(Error::internal("maximum query length exceeded"));
    }
    let (page, per_page) = (page.unwrap_or(1), page_size(per_page));
    let mut search = Search::new(subject, query.parse().map_err(Error::internal)?, per_page);
    search.skip = (page.max(1) as u64 - 1).saturating_mul(per_page as u64);
    search.descending = match &*order_by {
        "" => subject == Subject::Blocks,
        "asc" => false,
        "desc" => true,
        _ => return Err(Error::internal("expected order_by to be either `asc` or `desc` or empty")),
    };
    let (method, list) =
        if subject == Subject::Txs { ("TxIndexer.Search", "txs") } else { ("BlockIndexer.Search", "blocks") };
    let found = ask(server.roles.indexer.search(search)).await?.map_err(refusal(method))?;
    let pages = found.total.div_ceil(per_page as u64).max(1);
    if page < 1 || page as u64 > pages {
        return Err(Error::Internal(format!("page should be within [1, {pages}] range, given {page}")));
    }
    out.open().key(list).raw("[");
    // Charge the budget as the page grows, because many pages may be growing at once.
    let (mut growing, start) = (server.budget.open(), out.0.len());
    // Take a worker for one block at a time, so that other reads get a turn and a client can cancel.
    for run in found.positions.chunk_by(|a, b| a.height == b.height) {
        let (store, run) = (Arc::clone(&server.store), run.to_vec());
        let write = move |out: &mut Json| {
            let written = match subject {
                Subject::Blocks => write_block(&store, run[0].height, out),
                _ => write_txs(&store, &run, prove, out),
            };
            // A block that was pruned since the index found it is left out.
            written.or_else(|why| if is_pruned(&store, run[0].height) { Ok(()) } else { Err(why) })
        };
        if out.0.len() > BUDGET_BYTES {
            return Err(Error::Internal(format!(
                "the page exceeds {} MiB; lower per_page",
                BUDGET_BYTES >> 20
            )));
        }
        server.bulky.write(out, write).await?;
        growing.grow_to(out.0.len() - start)?;
    }
    out.0.push(b']');
    out.key("total_count").long(found.total).close();
    Ok(())
}

pub(super) async fn status(server: &Server, hash: Vec<u8>, out: &mut Json) -> Outcome {
    let hash = Hash::try_from(&hash[..]).map_err(|_| {
        Error::Internal(format!("a transaction hash has 32 bytes, but this has {}", hash.len()))
    })?;
    // The first look works while the application is down. The second finds what committed in between.
    let (mut position, mut held) = (committed(server, hash).await?, None);
    if position.is_none() {
        held = server.roles.mempool.status(hash).await?;
        if held != Some(TxStatus::Pending) {
            position = committed(server, hash).await?;
        }
    }
    let why = |out: &mut Json, code: u32, codespace: &str, text: &str| {
        out.key("code").number(code).key("codespace").string(codespace).key("reason").string(text);
    };
    out.open().key("hash").hex(hash).key("status");
    match (position, held) {
        (Some(Position { height, index }), _) => {
            out.string("committed").key("height").long(height).key("index").number(index);
            let store = Arc::clone(&server.store);
            let write = move |out: &mut Json| {
                for result in store.tx_results(height, &[index])?.unwrap_or_default() {
                    why(out, result.code, &result.codespace, if result.code == 0 { "" } else { &result.log });
                }
                Ok(())
            };
            server.bulky.write(out, write).await?;
        }
        (_, Some(TxStatus::Rejected(Reason { code, codespace, text, .. }))) => {
            why(out.string("rejected"), code, &codespace, &text);
        }
        (_, Some(TxStatus::Evicted(Reason { code, codespace, text, .. }))) => {
            why(out.string("evicted"), code, &codespace, &text);
        }
        (_, held) => _ = out.string(if held == Some(TxStatus::Pending) { "pending" } else { "unknown" }),
    }
    out.close();
    Ok(())
}

async fn committed(server: &Server, hash: Hash) -> Result<Option<Position>, Error> {
    match ask(server.roles.indexer.find_tx(hash)).await? {
        Err(IndexError::Unsupported) => {}
        answer => return answer.map_err(Error::internal),
    }
    let store = Arc::clone(&server.store);
    let scan = move || {
        let (Executed { base, tip, .. }, mut bytes) = (Executed::new(Arc::clone(&store)), 0);
        let mut last_failure = None;
        for height in (base.max(1)..=tip).rev().take(RECENT_BLOCKS) {
            let block = stored_block(&store, height)?;
            let repeats = block.txs().iter().zip(0..).filter(|(tx, _)| tx.hash() == hash);
            let indexes: Vec<u32> = repeats.map(|(_, index)| index).collect();
            if let Some(&last) = indexes.last() {
                // Where results were discarded, the last execution is all that can be told.
                let Some(results) = store.tx_results(height, &indexes)? else {
                    return Ok(Some(Position { height, index: last }));
                };
                if let Some(place) = results.iter().rposition(|result| result.code == 0) {
                    return Ok(Some(Position { height, index: indexes[place] }));
                }
                last_failure.get_or_insert(Position { height, index: last });
            }
            bytes += block.encoded().len();
            if bytes > RECENT_BYTES {
                break;
            }
        }
        Ok(last_failure)
    };
    server.bulky.run(scan).await?
}

fn stored_block(store: &StoreReader, height: Height) -> Result<Arc<Block>, Error> {
    store.block(height)?.ok_or_else(|| Error::Internal(format!("height {height} is not available")))
}

fn is_pruned(store: &StoreReader, height: Height) -> bool {
    store.block_range().is_some_and(|(base, _)| height < base)
}

fn write_block(store: &StoreReader, height: Height, out: &mut Json) -> Outcome {
    let block = stored_block(store, height)?;
    out.open().key("block_id").with(Some(block.id()), chain::block_id);
    out.key("block").with(&*block, chain::block).close();
    Ok(())
}

/// Writes transactions of one block.
fn write_txs(store: &StoreReader, run: &[Position], prove: bool, out: &mut Json) -> Outcome {
    let (height, indexes) = (run[0].height, Vec::from_iter(run.iter().map(|at| at.index)));
    let discarded = || Error::Internal(format!("this node discarded the results of height {height}"));
    let (results, block) =
        (store.tx_results(height, &indexes)?.ok_or_else(discarded)?, stored_block(store, height)?);
    let tree = prove.then(|| merkle::Tree::new(block.txs().iter().map(|tx| tx.hash().0)));
    for (index, result) in indexes.into_iter().zip(&results) {
        let astray = || Error::internal("the index does not match the store; run `troupe reindex-event`");
        let tx = block.txs().get(index as usize).ok_or_else(astray)?;
        out.open().key("hash").hex(tx.hash()).key("height").long(height).key("index").number(index);
        out.key("tx_result").with(result, abci::result).key("tx").bytes(tx.bytes());
        if let Some((root, proof)) =
            tree.as_ref().and_then(|tree| Some((tree.root(), tree.proof(index as usize)?)))
        {
            out.key("proof")
                .open()
                .key("root_hash")
                .hex(root)
                .key("data")
                .bytes(tx.bytes())
                .key("proof")
                .open();
            out.key("total").long(proof.total).key("index").long(proof.index);
            out.key("leaf_hash").base64(&proof.leaf_hash.0);
            out.key("aunts").list(&proof.aunts, |out, aunt| out.base64(&aunt.0));
            out.close().close();
        }
        out.close();
    }
    Ok(())
}
