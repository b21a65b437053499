//! Hands transactions and evidence to the node.

use tokio::time::{Instant, timeout};
use troupe_messages::abci::types::{ExecTxResult, ResponseCheckTx};
use troupe_messages::chain::{Evidence, Hash, Tx};
use troupe_proto::comet::types as pb;

use crate::call::Wait;
use crate::commits::Watch;
use crate::error::{Error, Outcome};
use crate::render::abci;
use crate::server::Server;
use crate::workers::DEADLINE;
use troupe_messages::json::Json;

/// A transaction that the mempool did not turn away.
pub(crate) struct Sent<'s> {
    hash: Hash,
    check: ResponseCheckTx,
    /// The wait for its block, and when that began.
    watch: Option<(Watch<'s>, Instant)>,
    server: &'s Server,
}

/// Submits `txs` in one message, and gives the fate of each.
pub(crate) async fn send(server: &Server, wait: Wait, txs: Vec<Tx>) -> Vec<Result<Sent<'_>, Error>> {
    let count = txs.len();
    let sent = try_send(server, wait, txs).await;
    sent.unwrap_or_else(|error| (0..count).map(|_| Err(error.clone())).collect())
}

async fn try_send(server: &Server, wait: Wait, txs: Vec<Tx>) -> Result<Vec<Result<Sent<'_>, Error>>, Error> {
    let hashes: Vec<Hash> = txs.iter().map(Tx::hash).collect();
    let mut watches = Vec::new();
    // Watching comes first, as the block may commit before the mempool's answer is read.
    if wait == Wait::Commit {
        server.commits.ready().await?;
        watches.extend(hashes.iter().map(|hash| server.commits.watch(*hash)));
    }
    let admissions = server.roles.mempool.submit(DEADLINE, txs, wait != Wait::Nothing).await?;
    if admissions.len() != hashes.len() {
        return Err(Error::internal("the mempool did not answer for every transaction"));
    }
    let (mut watches, now) = (watches.into_iter(), Instant::now());
    let fates =
        hashes.into_iter().zip(admissions).map(|(hash, admission)| match (admission, watches.next()) {
            (Ok(check), watch) => Ok(Sent { hash, check, watch: watch.map(|watch| (watch, now)), server }),
            (Err(refusal), Some(_)) => Err(Error::Internal(format!("error on broadcastTxCommit: {refusal}"))),
            (Err(refusal), None) => Err(Error::internal(refusal)),
        });
    Ok(fates.collect())
}

impl Sent<'_> {
    pub(crate) fn write(&self, out: &mut Json) {
        let ResponseCheckTx { code, data, log, codespace, .. } = &self.check;
        out.open().key("code").number(*code).key("data").hex(data).key("log").string(log);
        out.key("codespace").string(codespace).key("hash").hex(self.hash).close();
    }

    pub(crate) async fn write_when_committed(self, out: &mut Json) -> Outcome {
        out.open().key("check_tx").with(&self.check, abci::check).key("tx_result");
        let Some((mut watch, since)) = self.watch.filter(|_| self.check.code == 0) else {
            abci::result(out, &ExecTxResult::default())
                .key("hash")
                .hex(self.hash)
                .key("height")
                .long(0)
                .close();
            return Ok(());
        };
        let left = self.server.settings.timeout_broadcast_tx_commit.saturating_sub(since.elapsed());
        let (applied, index) = timeout(left, &mut watch.place)
            .await
            .map_err(|_| Error::internal("timed out waiting for tx to be included in a block"))?
            .map_err(|_| {
                Error::internal(
                    "txSub was canceled (reason: the event bus lost its place; the tx may still commit)",
                )
            })?;
        out.maybe(applied.results.tx_results.get(index), abci::result);
        out.key("hash").hex(self.hash).key("height").long(applied.block.height()).close();
        Ok(())
    }
}

pub(super) async fn evidence(server: &Server, sent: Option<Box<pb::Evidence>>, out: &mut Json) -> Outcome {
    let sent = sent.ok_or_else(|| Error::internal("no evidence was provided"))?;
    let evidence = Evidence::from_proto(*sent)
        .map_err(|why| Error::Internal(format!("evidence.ValidateBasic failed: {why}")))?;
    let hash = evidence.hash();
    let verdict = server.roles.evidence_pool.submit(evidence).await?;
    verdict.map_err(|why| Error::Internal(format!("failed to add evidence: {why}")))?;
    out.open().key("hash").base64(&hash.0).close();
    Ok(())
}
