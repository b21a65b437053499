//! Gives the proposer its transactions.
//!
//! An application does one thing at a time. With no pause between heights, blocks would leave it little time to
//! check transactions, and each would cost it a commit for the few that it had got through.

use std::time::Duration;

use actix::Context;
use troupe_messages::chain::Tx;
use troupe_runtime::{Reply, spawn};

use super::MempoolActor;

/// How long after a commit a block that has room waits for an application that is behind with its checks.
const TIME_FOR_CHECKS: Duration = Duration::from_millis(100);

pub(super) struct Reap {
    pub(super) max_bytes: Option<usize>,
    pub(super) max_gas: Option<u64>,
    pub(super) reply: Reply<Vec<Tx>>,
}

impl MempoolActor {
    pub(super) fn reap(&mut self, reap: Reap, ctx: &mut Context<Self>) {
        self.answer_held_reap();
        let txs = self.pool.reap(reap.max_bytes, reap.max_gas);
        let left = self.updated.and_then(|since| TIME_FOR_CHECKS.checked_sub(since.elapsed()));
        let may_grow = || self.pool.has_backlog() && self.pool.checked().nth(txs.len()).is_none();
        let Some(left) = left.filter(|_| may_grow()) else { return reap.reply.send(txs) };
        self.held_reap = Some(reap);
        let updated = self.updated;
        spawn(ctx, tokio::time::sleep(left), move |(), actor, _| {
            if actor.updated == updated {
                actor.answer_held_reap();
            }
        });
    }

    pub(super) fn answer_held_reap(&mut self) {
        if let Some(Reap { max_bytes, max_gas, reply }) = self.held_reap.take() {
            reply.send(self.pool.reap(max_bytes, max_gas));
        }
    }
}
