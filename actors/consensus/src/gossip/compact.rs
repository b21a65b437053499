//! Compact blocks: a block goes to a Troupe peer as a list of its transactions, which the peer mostly holds.
//!
//! The peer takes the rebuilt block only if it has the id that was proposed. On any failure the ordinary parts
//! follow: at once if either side says so, and otherwise after a timeout.

use std::sync::Arc;

use bytes::Bytes;
use prost::Message;
use troupe_messages::chain::{Block, BlockId, Height, Invalid, PART_BYTES, Timestamp, Tx, TxKey};
use troupe_messages::ensure;
use troupe_proto::block::Txs;
use troupe_proto::lists;

use super::extra::{Compact, Extra, MAX_KEYS, MAX_REST_BYTES, MAX_SHELL_BYTES, Subject};
use super::{Bits, Pace, PeerState};
use crate::machine::Machine;

/// After this many failed compact blocks in a row, a peer is sent ordinary parts for some heights. That
/// happens, for example, where mempools do not gossip.
const FAILURES_BEFORE_BACKOFF: u32 = 2;
const BACKOFF_HEIGHTS: Height = 16;

/// The sender's state for the compact blocks offered to one peer.
#[derive(Default)]
pub(super) struct Offer {
    /// The last block that was offered in the peer's round.
    subject: Option<Subject>,
    /// While the peer is rebuilding: the block, when the wait began, and whether the missing transactions
    /// have been sent.
    open: Option<(Arc<Block>, Timestamp, bool)>,
    failures: u32,
    backoff_until: Height,
}

/// How to send a block that a peer lacks.
pub(super) enum NextSend {
    Send(Extra),
    Wait,
    Parts,
}

fn is_worth_compacting(block: &Block) -> bool {
    let (size, txs) = (block.encoded().len(), block.meta().tx_count);
    size > PART_BYTES
        && (1..=MAX_KEYS).contains(&txs)
        && 3 * txs * size_of::<TxKey>() <= size
        && block.is_canonical()
}

impl Offer {
    /// Closes the offer, because the peer has the block or has left the round.
    pub(super) fn close(&mut self) {
        if self.open.take().is_some() {
            self.failures = 0;
        }
        self.subject = None;
    }

    pub(super) fn fail(&mut self, subject: Subject) {
        if self.subject == Some(subject) && self.open.take().is_some() {
            self.failures = self.failures.saturating_add(1);
            if self.failures >= FAILURES_BEFORE_BACKOFF {
                self.backoff_until = subject.0 + BACKOFF_HEIGHTS;
            }
        }
    }

    /// Answers a request for missing transactions. A repeated or oversized request gets `UseParts` instead.
    pub(super) fn rest(&mut self, subject: Subject, lacking: &Bits, now: Timestamp) -> Extra {
        if let Some((block, since, is_served @ false)) =
            self.open.as_mut().filter(|_| self.subject == Some(subject))
        {
            let lacked = block.txs().iter().zip(0..).filter(|(_, index)| lacking.get(*index));
            let rest = Txs { txs: lacked.map(|(tx, _)| tx.bytes().clone()).collect() };
            if rest.encoded_len() <= MAX_REST_BYTES.min(block.encoded().len() / 2) {
                *since = now;
                *is_served = true;
                return Extra::Rest(subject, rest.encode_to_vec().into());
            }
        }
        self.fail(subject);
        Extra::UseParts(subject)
    }
}

impl PeerState {
    pub(super) fn next_send(&mut self, block: &Arc<Block>, machine: &Machine, pace: &Pace) -> NextSend {
        let subject = (block.height(), block.id().parts);
        if self.offer.subject == Some(subject) {
            if self.offer.open.as_ref().is_some_and(|(_, since, _)| pace.lasts(pace.compact_timeout, *since))
            {
                return NextSend::Wait;
            }
            self.offer.fail(subject);
            return NextSend::Parts;
        }
        let has_most = self.parts.as_ref().is_some_and(|(header, known)| 2 * known.count() > header.total);
        if !self.speaks_extra
            || has_most
            || subject.0 < self.offer.backoff_until
            || !is_worth_compacting(block)
        {
            return NextSend::Parts;
        }
        if self.is_spared_the_block(machine) && pace.lasts(pace.grace, pace.block_came) {
            return NextSend::Wait;
        }
        let shell = block.shell();
        self.offer.subject = Some(subject);
        self.offer.open = None;
        if shell.len() > MAX_SHELL_BYTES.min(block.encoded().len() / 2) {
            return NextSend::Parts;
        }
        self.offer.open = Some((Arc::clone(block), pace.now, false));
        let proposal = machine.proposal().filter(|proposal| proposal.block_id == block.id()).cloned();
        let keys = block.txs().iter().map(|tx| tx.hash().key()).collect();
        NextSend::Send(Extra::Compact(Compact { subject, proposal, shell, keys }.into()))
    }
}

/// The receiver's side: a block that is being rebuilt.
pub(crate) struct Rebuild {
    pub(crate) subject: Subject,
    pub(crate) id: BlockId,
    shell: Bytes,
    count: usize,
    /// Empty until the mempool has answered.
    txs: Vec<Option<Tx>>,
}

impl Rebuild {
    pub(crate) fn new(id: BlockId, compact: &Compact) -> Self {
        Self {
            subject: compact.subject,
            id,
            shell: compact.shell.clone(),
            count: compact.keys.len(),
            txs: Vec::new(),
        }
    }

    /// Stores the transactions that the mempool found, and returns the indexes of the missing ones, if any.
    pub(crate) fn take_found(&mut self, found: Vec<Option<Tx>>) -> Option<Bits> {
        self.txs = found;
        self.txs.resize(self.count, None);
        let lacking = Bits::from_fn(self.count as u32, |index| self.txs[index as usize].is_none());
        (lacking.count() > 0).then_some(lacking)
    }

    pub(crate) fn awaits_sender(&self) -> bool {
        !self.txs.is_empty()
    }

    /// Assembles the block, using the encoded transactions in `rest` to fill the gaps.
    pub(crate) fn finish(self, rest: &Bytes) -> Result<Block, Invalid> {
        let mut fetched = lists::entries(rest, [1]);
        let fill = |found: Option<Tx>| found.or_else(|| Some(Tx::new(rest.slice_ref(fetched.next()?.ok()?))));
        let txs: Option<Vec<Tx>> = self.txs.into_iter().map(fill).collect();
        let txs = txs.ok_or_else(|| Invalid::new("some transactions did not come"))?;
        let size: usize = txs.iter().map(Tx::framed_size).sum();
        ensure!(size <= self.id.parts.total as usize * PART_BYTES, "its transactions overfill the block");
        let block = Block::from_shell(&self.shell, txs)?;
        ensure!(block.id() == self.id, "it makes block {}", block.id());
        Ok(block)
    }
}
