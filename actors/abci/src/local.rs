//! A connection to an application in this process.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use bytes::Bytes;
use troupe_messages::abci::AbciMessage;
use troupe_messages::abci::types::RequestCheckTx;
use troupe_runtime::{Fault, Serial, panic_message};

use crate::application::{self, Application, Outcome};
use crate::failures::{Attempt, Cause, Failures};

pub(crate) struct Connection {
    pub(crate) application: Arc<dyn Application>,
    pub(crate) failures: Failures,
}

impl Connection {
    fn run<T>(
        &self,
        attempt: Attempt,
        call: impl FnOnce(&dyn Application) -> Outcome<T>,
    ) -> Result<T, Fault> {
        let outcome = catch_unwind(AssertUnwindSafe(|| call(&*self.application)));
        let outcome = outcome.unwrap_or_else(|panic| Err(panic_message(&*panic).into()));
        outcome.map_err(|error| self.failures.fault(Some(attempt), Cause::Reported(error.to_string())))
    }
}

impl Serial<AbciMessage> for Connection {
    async fn handle(&mut self, message: AbciMessage) -> Result<(), Fault> {
        match message {
            AbciMessage::Call { request, reply, .. } => {
                let attempt = self.failures.attempt(&request)?;
                let response = self.run(attempt, |app| application::dispatch(app, *request))?;
                self.failures.answered(attempt)?;
                reply.send(response);
            }
            AbciMessage::CheckTxs { txs, kind, reply, .. } => {
                // An application may keep a transaction, which must not keep the mempool's whole batch alive.
                let request = |tx| RequestCheckTx { tx: Bytes::copy_from_slice(tx), r#type: kind as i32 };
                let requests = txs.iter().map(Bytes::as_ref).map(request);
                reply.send(self.run(Attempt::CHECK_TX, |app| {
                    app.preview_txs(&txs);
                    Ok(requests.map(|tx| application::check_tx(app, tx)).collect())
                })?);
            }
            AbciMessage::InsertTxs { .. } | AbciMessage::ReapTxs { .. } => {
                let cause = "an application in the node's process has no mempool of its own";
                return Err(Fault::halt(cause, "Set mempool.type = \"flood\""));
            }
            _ => {}
        }
        Ok(())
    }
}
