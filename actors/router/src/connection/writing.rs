//! Writes what actors have queued for a peer, in batches.

use std::io;
use std::rc::Rc;
use std::task::{self, Poll};
use std::vec;

use bytes::Bytes;
use tokio::time::timeout;
use troupe_proto::packet::Packet;
use troupe_proto::secret::SecretWriter;
use troupe_runtime::Message as _;

use super::State;
use crate::flow::Limiter;
use crate::outbox::Outbox;
use crate::transport::Sink;

/// A larger buffer is given back when there is nothing to write, since most peers are quiet most of the time.
const IDLE_BUFFER_BYTES: usize = 8 * 1024;

impl State {
    pub(super) async fn write(self: Rc<Self>, mut writer: SecretWriter<Sink>) -> io::Result<()> {
        let channels = self.queues.0.iter().map(|(channel, _)| *channel);
        let mut outbox = Outbox::new(channels, self.settings.max_packet_msg_payload_size);
        let mut limiter = Limiter::new(self.settings.send_rate);
        let patience = self.settings.ping_interval.saturating_add(self.settings.pong_timeout);
        let (mut batch, mut further) = (vec![], vec![vec::IntoIter::default(); self.queues.0.len()]);
        loop {
            batch.clear();
            let budget = limiter.batch();
            std::future::poll_fn(|cx| self.poll_batch(cx, &mut outbox, &mut further, &mut batch, budget))
                .await;
            if batch.is_empty() {
                // Shut down only the write half: closing a socket with unread bytes could discard those
                // already sent.
                return writer.shutdown().await;
            }
            let outcome = timeout(patience, writer.write(&batch)).await;
            outcome.map_err(|_| io::Error::other("it stopped reading"))??;
            self.pace(&self.sent, &mut limiter, batch.len()).await;
        }
    }

    /// Ready with packets in `batch`, or with none once the connection is finishing. `further` holds, for
    /// each channel, the messages that are left of the last entry of its queue.
    fn poll_batch(
        &self,
        cx: &mut task::Context,
        outbox: &mut Outbox,
        further: &mut [vec::IntoIter<Bytes>],
        batch: &mut Vec<u8>,
        budget: usize,
    ) -> Poll<()> {
        self.writer.register(cx.waker());
        for (is_due, packet) in [(&self.pong_is_due, Packet::Pong), (&self.ping_is_due, Packet::Ping)] {
            if is_due.take() {
                packet.encode(batch);
            }
        }
        let now = self.opened.elapsed();
        let mut meters = self.sent_by_channel.borrow_mut();
        let take = |index: usize| {
            let (channel, queue) = &self.queues.0[index];
            further[index].next().or_else(|| {
                let Poll::Ready(entry) = queue.poll_receive(cx) else { return None };
                // The messages of one entry are of one type.
                self.traffic_counter.count(
                    channel.id,
                    entry.bytes.first().copied(),
                    entry.size(),
                    |traffic| &mut traffic.sent,
                );
                further[index] = entry.further.into_iter();
                Some(entry.bytes)
            })
        };
        outbox.fill(batch, budget, take, |index, size| meters[index].count(size, now));
        if !batch.is_empty() || self.is_finishing.get() {
            return Poll::Ready(());
        }
        if batch.capacity() > IDLE_BUFFER_BYTES {
            *batch = Vec::new();
        }
        Poll::Pending
    }
}
