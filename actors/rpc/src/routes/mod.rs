//! What each route does. A route writes its result, or returns an error and its writing is undone.

pub(crate) mod broadcast;
mod node;
mod search;
mod stored;

use troupe_messages::abci::types::CheckTxType;

use crate::call::Call;
use crate::error::{Error, Outcome};
use crate::render::{abci, consensus};
use crate::server::Server;
use crate::workers::DEADLINE;
use troupe_messages::json::Json;

/// Runs any call but those that need more than a buffer: broadcasts and subscriptions.
pub(crate) async fn run(server: &Server, call: Call, out: &mut Json) -> Outcome {
    let roles = &server.roles;
    match call {
        Call::Read(read) => return stored::run(server, read, out).await,
        Call::Added(route, params) => return route.run(params, out).await,
        Call::Status => return node::status(server, out).await,
        Call::NetInfo => return node::net_info(server, out).await,
        Call::Genesis => return server.genesis.write(&server.settings, &server.store, None, out).await,
        Call::GenesisChunk(chunk) => {
            return server.genesis.write(&server.settings, &server.store, Some(chunk), out).await;
        }
        Call::DialSeeds(seeds) => return node::dial_seeds(server, seeds, out).await,
        Call::DialPeers { peers, persistent, unconditional, private } => {
            return node::dial_peers(server, peers, [persistent, unconditional, private], out).await;
        }
        Call::BroadcastEvidence(evidence) => return broadcast::evidence(server, evidence, out).await,
        Call::Search(question) => return search::run(server, *question, out).await,
        Call::Tx { hash, prove } => return search::tx(server, hash, prove, out).await,
        Call::TxStatus(hash) => return search::status(server, hash, out).await,
        Call::Broadcast(..) | Call::Subscribe(_) | Call::Unsubscribe(_) | Call::UnsubscribeAll => {
            return Err(Error::MethodNotFound);
        }
        Call::Health => out.open().close(),
        Call::AbciInfo => {
            let info = roles.abci.query.info(DEADLINE).await?;
            out.open().key("response").with(&info, abci::info).close()
        }
        Call::AbciQuery(query) => {
            // CometBFT's operators raise this setting to allow slow queries.
            let deadline = DEADLINE.max(server.settings.timeout_broadcast_tx_commit);
            let response = roles.abci.query.call(deadline, *query).await?;
            out.open().key("response").with(&response, abci::query).close()
        }
        Call::CheckTx(tx) => {
            let checks = roles.abci.mempool.check_txs(DEADLINE, vec![tx.into()], CheckTxType::New).await?;
            out.maybe(checks.first(), abci::check)
        }
        Call::UnconfirmedTxs(limit) => {
            let (usage, txs) = roles.mempool.list(stored::page_size(limit)).await?;
            let write = move |out: &mut Json| {
                out.open().key("n_txs").long(txs.len()).key("total").long(usage.txs);
                out.key("total_bytes").long(usage.bytes);
                out.key("txs").list(&txs, |out, tx| out.base64(tx.bytes())).close();
                Ok(())
            };
            return server.bulky.write(out, write).await;
        }
        Call::NumUnconfirmedTxs => {
            let (usage, _) = roles.mempool.list(0).await?;
            out.open().key("n_txs").long(usage.txs).key("total").long(usage.txs);
            out.key("total_bytes").long(usage.bytes).key("txs").null().close()
        }
        Call::FlushMempool => roles.mempool.flush().await.map(|()| out.open().close())?,
        Call::ConsensusState => consensus::summary(out, &*roles.consensus.inspect().await?),
        Call::DumpConsensusState => {
            let view = roles.consensus.inspect().await?;
            let write = move |out: &mut Json| {
                consensus::dump(out, &view);
                Ok(())
            };
            return server.bulky.write(out, write).await;
        }
    };
    Ok(())
}
