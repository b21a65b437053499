//! Replaces the mempool with one that puts short transactions first, and the event bus with one that logs.
//! Both are written from nothing. To change only the mempool's order, see `order.rs`.
//!
//! `cargo run -p troupe-node --example replace -- devnet --validators 1`

use std::process::ExitCode;

use troupe_node::actix::{Actor, ActorFutureExt, AsyncContext, Context, Handler, WrapFuture};
use troupe_node::messages::abci::types::CheckTxType;
use troupe_node::messages::chain::Tx;
use troupe_node::messages::event_bus::{Event, EventBusMessage, Interest, Subscribers};
use troupe_node::messages::mempool::{
    Admission, MempoolHandover, MempoolMessage, TxRefusal, TxStatus, Usage,
};
use troupe_node::runtime::{Fault, Life, NO_DEADLINE, Reply};
use troupe_node::{NodeBuilder, Setup, role};

fn main() -> ExitCode {
    node().run_command_line()
}

pub(crate) fn node() -> NodeBuilder {
    NodeBuilder::new().replace(role::MEMPOOL, "shortest", ShortestFirst::start).replace(
        role::EVENT_BUS,
        "logging",
        LoggingBus::start,
    )
}

const LIMIT: Usage = Usage { txs: 1000, bytes: 64 << 20 };
const CACHE_SIZE: usize = 1000;

type Submission = (Vec<Tx>, Reply<Vec<Admission>>);

/// A small mempool, which neither gossips nor rechecks.
pub(crate) struct ShortestFirst {
    setup: Setup<MempoolHandover>,
    held: MempoolHandover,
    max_tx_bytes: usize,
    /// While it is paused, the submissions that wait.
    paused: Option<Vec<Submission>>,
    handing_over: Option<Reply<MempoolHandover>>,
    awaiting_txs: Vec<Reply<()>>,
}

fn cache_key(tx: &Tx) -> [u8; 16] {
    std::array::from_fn(|index| tx.hash().0[index])
}

impl ShortestFirst {
    pub(crate) async fn start(mut setup: Setup<MempoolHandover>) -> Result<Self, Fault> {
        let max_tx_bytes =
            setup.setting("mempool.max_tx_bytes").and_then(|text| text.parse().ok()).unwrap_or(1 << 20);
        let held = std::mem::take(&mut setup.inherited);
        Ok(Self { setup, held, max_tx_bytes, paused: None, handing_over: None, awaiting_txs: Vec::new() })
    }

    fn usage(&self) -> Usage {
        Usage { txs: self.held.txs.len(), bytes: self.held.txs.iter().map(|(tx, _)| tx.bytes().len()).sum() }
    }

    fn vet(&self, tx: &Tx) -> Result<(), TxRefusal> {
        let (size, held) = (tx.bytes().len(), self.usage());
        if size > self.max_tx_bytes {
            Err(TxRefusal::TooLarge { size, limit: self.max_tx_bytes })
        } else if self.held.recent.contains(&cache_key(tx))
            || self.held.txs.iter().any(|(known, _)| known == tx)
        {
            Err(TxRefusal::InCache)
        } else if held.txs >= LIMIT.txs || held.bytes + size > LIMIT.bytes {
            Err(TxRefusal::Full { held, limit: LIMIT })
        } else {
            Ok(())
        }
    }

    /// `ctx.wait` takes no message until the check ends, so none is under way at a `Pause` or `HandOver`.
    fn check(&mut self, (txs, reply): Submission, ctx: &mut Context<Self>) {
        // A check may advance the sender's nonce, so the application sees only what could be admitted.
        let verdicts: Vec<Result<(), TxRefusal>> = txs.iter().map(|tx| self.vet(tx)).collect();
        let passed = txs.iter().zip(&verdicts).filter(|(_, verdict)| verdict.is_ok());
        let bodies = passed.map(|(tx, _)| tx.bytes().clone()).collect();
        let answers = self.setup.roles.abci.mempool.check_txs(NO_DEADLINE, bodies, CheckTxType::New);
        ctx.wait(answers.into_actor(self).map(move |answers, pool, _| {
            let Ok(answers) = answers else { return };
            let (mut answers, mut admissions) = (answers.into_iter(), Vec::new());
            for (tx, verdict) in txs.into_iter().zip(verdicts) {
                if let Err(refusal) = verdict {
                    admissions.push(Err(refusal));
                    continue;
                }
                let Some(answer) = answers.next() else { return };
                // The batch may repeat itself, or have filled the pool.
                let verdict = pool.vet(&tx);
                if verdict.is_ok() && answer.code == 0 {
                    pool.held.txs.push((tx, answer.gas_wanted));
                    pool.awaiting_txs.drain(..).for_each(|reply| reply.send(()));
                }
                admissions.push(verdict.map(|()| answer));
            }
            reply.send(admissions);
        }));
    }

    fn reap(&self, max_bytes: Option<usize>, max_gas: Option<u64>) -> Vec<Tx> {
        let (mut txs, mut bytes, mut gas) = (self.held.txs.clone(), 0, 0_u64);
        txs.retain(|(_, wanted)| max_gas.is_none_or(|max| wanted.unsigned_abs() <= max));
        txs.sort_by_key(|(tx, _)| tx.bytes().len());
        let fits = |(tx, wanted): &(Tx, i64)| {
            bytes += tx.framed_size();
            gas = gas.saturating_add(wanted.unsigned_abs());
            max_bytes.is_none_or(|max| bytes <= max) && max_gas.is_none_or(|max| gas <= max)
        };
        txs.into_iter().take_while(fits).map(|(tx, _)| tx).collect()
    }
}

impl Actor for ShortestFirst {
    type Context = Context<Self>;
}

impl Handler<MempoolMessage> for ShortestFirst {
    type Result = ();

    fn handle(&mut self, message: MempoolMessage, ctx: &mut Context<Self>) {
        match message {
            MempoolMessage::Submit { txs, reply, .. } => match &mut self.paused {
                Some(waiting) if waiting.len() < LIMIT.txs => waiting.push((txs, reply)),
                Some(_) => {
                    reply.send(vec![Err(TxRefusal::Full { held: self.usage(), limit: LIMIT }); txs.len()])
                }
                None => self.check((txs, reply), ctx),
            },
            MempoolMessage::Reap { max_bytes, max_gas, reply, .. } => {
                reply.send(self.reap(max_bytes, max_gas))
            }
            MempoolMessage::Pause { reply, .. } => {
                self.paused.get_or_insert_default();
                reply.send(());
            }
            MempoolMessage::Update(applied) => {
                let MempoolHandover { txs, recent, .. } = &mut self.held;
                txs.retain(|(tx, _)| !applied.block.txs().contains(tx));
                recent.extend(applied.block.txs().iter().map(cache_key));
                recent.drain(..recent.len().saturating_sub(CACHE_SIZE));
                let waiting = self.paused.take().unwrap_or_default();
                // A successor cannot answer those who wait here: they get an error, and send again.
                if self.handing_over.is_none() {
                    waiting.into_iter().for_each(|submission| self.check(submission, ctx));
                }
            }
            MempoolMessage::AwaitTxs { reply, .. } if self.held.txs.is_empty() => {
                self.awaiting_txs.retain(|earlier| !earlier.is_abandoned());
                self.awaiting_txs.push(reply);
            }
            MempoolMessage::AwaitTxs { reply, .. } => reply.send(()),
            MempoolMessage::List { limit, reply, .. } => {
                reply.send((self.usage(), self.reap(None, None).into_iter().take(limit).collect()))
            }
            MempoolMessage::Status { hash, reply, .. } => {
                reply.send(self.held.txs.iter().any(|(tx, _)| tx.hash() == hash).then_some(TxStatus::Pending))
            }
            MempoolMessage::Flush { reply, .. } => {
                self.held = MempoolHandover::default();
                reply.send(());
            }
            MempoolMessage::HandOver { reply, .. } => self.handing_over = Some(reply),
            // Dropping a reply declines the request, and later versions may bring new messages.
            _ => {}
        }
        if let Some(reply) = self.handing_over.take_if(|_| self.paused.is_none()) {
            self.setup.life.retire();
            reply.send(self.held.clone());
        }
    }
}

/// An event bus that prints each block.
pub(crate) struct LoggingBus {
    life: Life,
    subscribers: Subscribers,
    last_block: Option<u64>,
}

impl LoggingBus {
    pub(crate) async fn start(setup: Setup<Subscribers>) -> Result<Self, Fault> {
        Ok(Self { life: setup.life, subscribers: setup.inherited, last_block: None })
    }

    fn close_all(&mut self) {
        self.subscribers.drain(..).for_each(|(_, mailbox)| mailbox.close());
    }
}

impl Drop for LoggingBus {
    fn drop(&mut self) {
        self.close_all();
    }
}

impl Actor for LoggingBus {
    type Context = Context<Self>;
}

impl Handler<EventBusMessage> for LoggingBus {
    type Result = ();

    fn handle(&mut self, message: EventBusMessage, _: &mut Context<Self>) {
        match message {
            EventBusMessage::Publish(event) => {
                if let Event::Block(applied) = &event {
                    let height = applied.block.height();
                    println!("the bus carries block {height}");
                    if self.last_block.replace(height).is_some_and(|last| height != last + 1) {
                        self.close_all();
                    }
                }
                self.subscribers.retain(|(interest, mailbox)| {
                    let is_wanted = *interest == Interest::Everything || matches!(event, Event::Block(_));
                    !is_wanted || mailbox.tell(event.clone()).inspect_err(|_| mailbox.close()).is_ok()
                });
            }
            EventBusMessage::Subscribe { interest, mailbox, reply, .. } => {
                self.subscribers.push((interest, mailbox));
                reply.send(());
            }
            EventBusMessage::HandOver { reply, .. } => {
                self.life.retire();
                reply.send(std::mem::take(&mut self.subscribers));
            }
            _ => {}
        }
    }
}
