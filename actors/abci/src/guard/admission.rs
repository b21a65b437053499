//! The actor that holds the executor back until the application may be given blocks.

use std::time::Duration;

use actix::{Actor, Context, Handler};
use tokio::sync::oneshot;
use troupe_messages::abci::AbciConnection;
use troupe_messages::abci::types::RequestQuery;
use troupe_messages::store::Store;
use troupe_runtime::{Fault, Idle, Life, NO_DEADLINE, blocking};

use super::{FailedHeight, Guard, OpenBlock, Owner, Replay};
use crate::process::{UPGRADE_INFO, UpgradePlan};

/// How often to try the query that detects an SDK application. The SDK answers every query, so an application
/// that fails this many in a row is not built on it.
const PROBES: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
const REMINDER: Duration = Duration::from_secs(60);

/// Starts after the connections and before the executor. Its start completes once the application may be
/// given blocks.
pub struct GuardActor(());

impl Actor for GuardActor {
    type Context = Context<Self>;
}

impl Handler<Idle> for GuardActor {
    type Result = ();

    fn handle(&mut self, message: Idle, _: &mut Context<Self>) {
        match message {}
    }
}

impl GuardActor {
    /// Waits for as long as the application at the other end of `query` must not be given the next block.
    pub async fn start(life: Life, guard: Guard, query: AbciConnection, store: Store) -> Result<Self, Fault> {
        if guard.has_connected() {
            // The answer to `Info` also shows that any call still running in the application has ended.
            let info = query.info(NO_DEADLINE).await?;
            // Probe only a likely SDK application, which reports its name or has an `app.toml`. Others may
            // not expect the query.
            if !info.data.is_empty() || guard.home.join("config/app.toml").exists() {
                guard.recognise_sdk(&query).await?;
            }
            if let Owner::Operator(_) = guard.owner {
                let stored = store.reader().await?.block_range().map_or(0, |(_, top)| top as i64);
                guard.await_new_process(&life, info.last_block_height, stored).await?;
            }
        }
        if !matches!(guard.owner, Owner::Operator(_)) {
            guard.pause_between_tries(&life).await;
        }
        Ok(Self(()))
    }
}

impl Guard {
    async fn recognise_sdk(&self, query: &AbciConnection) -> Result<(), Fault> {
        {
            let mut state = self.state.lock();
            if state.is_sdk || self.replay != Replay::Auto || state.failed_probes == PROBES {
                state.failed_probes = 0;
                return Ok(());
            }
            state.failed_probes += 1;
        }
        let probe = RequestQuery { path: "/app/version".into(), ..Default::default() };
        let answer = query.call(NO_DEADLINE, probe).await?;
        let mut state = self.state.lock();
        state.is_sdk = answer.codespace == "sdk";
        state.failed_probes = 0;
        Ok(())
    }

    async fn await_new_process(&self, life: &Life, committed: i64, stored: i64) -> Result<(), Fault> {
        let other_end = {
            let state = self.state.lock();
            if !self.needs_new_process(&state) {
                return Ok(());
            }
            state.other_end
        };
        let process = blocking(move || other_end?.identity()).await?;
        let (open, refusal) = {
            let mut state = self.state.lock();
            state.process.clone_from(&process);
            // With no record file, assume that an earlier node gave the application the next stored block.
            if stored > committed && state.file.as_ref().is_some_and(|file| !file.exists()) {
                state.open = Some(OpenBlock { height: committed + 1, process: None });
            }
            (state.open.clone(), state.failed_height.clone())
        };
        let Some(open) = open else { return Ok(()) };
        let is_same = open.process.as_ref().zip(process).map(|(then, now)| *then == now);
        if committed < open.height && is_same != Some(false) {
            let cause = match refusal.filter(|refusal| refusal.height == open.height) {
                Some(refusal) => self.describe(&refusal),
                None if open.process.is_none() => {
                    format!(
                        "the application may have been given block {}, and has not committed it",
                        open.height
                    )
                }
                None => format!("the application was given block {}, and has not committed it", open.height),
            };
            if is_same.is_some() {
                let notice =
                    format!("{cause}. Only a new process may be given that block: restart the application");
                remind(life, notice, std::future::pending()).await;
            } else {
                let notice = format!(
                    "{cause}. Only a new process may be given that block, and the node cannot tell whether this is one. \
                     Restart the application unless you have done so since, and then run `troupe resume`"
                );
                remind(life, notice, self.resumed()).await;
            }
        }
        self.state.lock().close_block()
    }

    /// Backs off between attempts at a failing block, since a new process may well fail it too. The
    /// application serves queries meanwhile.
    async fn pause_between_tries(&self, life: &Life) {
        let refusal = {
            let state = self.state.lock();
            state
                .failed_height
                .clone()
                .filter(|refusal| refusal.tries > 1 && self.retries_without_limit(&state))
        };
        let Some(refusal) = refusal else { return };
        let pause = FIRST_PAUSE.saturating_mul(2_u32.saturating_pow(refusal.tries - 2)).min(LONGEST_PAUSE);
        let notice = format!(
            "{}. A new process is given the block after {pause:?}, or on `troupe resume`",
            self.describe(&refusal)
        );
        remind(life, notice, async { drop(tokio::time::timeout(pause, self.resumed()).await) }).await;
    }

    pub(crate) async fn resumed(&self) {
        let (resume, resumed) = oneshot::channel();
        self.state.lock().resume = Some(resume);
        if resumed.await.is_err() {
            std::future::pending().await
        }
    }

    fn describe(&self, FailedHeight { height, reason, is_from_application, .. }: &FailedHeight) -> String {
        let plan =
            UpgradePlan::read(&self.home.join(UPGRADE_INFO)).filter(|plan| plan.height as i64 == *height);
        let mut text = format!("the application failed block {height}: {reason}");
        match plan {
            Some(plan) => text += &format!(". The upgrade {:?} is due at that height", plan.name),
            // CometBFT's server often closes the connection before it has sent the error.
            None if !is_from_application => {
                text += ", as it does at its halt-height or on an error: see its log"
            }
            None => {}
        }
        self.state.lock().upgrade_advice.iter().fold(text, |text, advice| format!("{text}. {advice}"))
    }
}

/// Shows the notice in the log, `/ready` and `why` until `end` comes.
pub(crate) async fn remind(life: &Life, notice: String, end: impl Future<Output = ()>) {
    life.set_notice(Some(notice.clone()));
    let mut end = std::pin::pin!(end);
    loop {
        tracing::warn!("waiting: {notice}");
        if tokio::time::timeout(REMINDER, &mut end).await.is_ok() {
            return life.set_notice(None);
        }
    }
}
