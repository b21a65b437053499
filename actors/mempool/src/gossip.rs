//! The pure rule for what one peer is sent next.

use bytes::Bytes;
use troupe_messages::chain::Height;

use crate::pool::{Link, Number, Pool};

const BATCH_BYTES: usize = 64 * 1024;

/// How far through the pool one peer has been taken.
pub(crate) struct Cursor {
    pub(crate) link: Link,
    /// The height that the peer is deciding. It has none while it syncs.
    pub(crate) height: Option<Height>,
    next: Number,
}

impl Cursor {
    pub(crate) fn new(link: Link) -> Self {
        Self { link, height: None, next: 0 }
    }

    /// The next transactions that the peer did not send and is far enough along to check. Together they
    /// are no larger than `max_tx_bytes`, which is all that a peer takes in one message.
    pub(crate) fn next_batch(&mut self, pool: &Pool, max_tx_bytes: usize) -> Vec<Bytes> {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        let Some(height) = self.height else { return batch };
        for (number, entry) in pool.checked_from(self.next) {
            // An empty transaction would get this node disconnected.
            if !entry.senders.contains(&self.link) && !entry.tx.bytes().is_empty() {
                bytes += entry.tx.framed_size();
                if height + 1 < entry.height || (!batch.is_empty() && bytes > BATCH_BYTES.min(max_tx_bytes)) {
                    break;
                }
                batch.push(entry.tx.bytes().clone());
            }
            self.next = number + 1;
        }
        batch
    }
}

#[cfg(test)]
mod tests {
    use troupe_messages::chain::Timestamp;

    use super::*;
    use crate::Settings;
    use crate::pool::Origin;
    use crate::pool::tests::{check_all, state, tx};

    #[test]
    fn a_peer_gets_each_checked_transaction_once_unless_it_sent_it() {
        let mut pool = Pool::new(Settings::default(), &state(10));
        for (text, link) in [("a", 1), ("b", 2), ("c", 2), ("bad", 2), ("d", 2), ("b", 1)] {
            let _ = pool.offer(tx(text), Origin::Peer(link), Timestamp::ZERO);
        }
        let mut cursor = Cursor::new(1);
        cursor.height = Some(11);
        assert!(cursor.next_batch(&pool, 100).is_empty(), "none is checked yet");
        check_all(&mut pool, &["bad"]);
        cursor.height = Some(8);
        assert!(cursor.next_batch(&pool, 100).is_empty(), "the peer lags");
        cursor.height = Some(9);
        assert_eq!(cursor.next_batch(&pool, 5), ["c"]);
        assert_eq!(cursor.next_batch(&pool, 5), ["d"]);
        assert!(cursor.next_batch(&pool, 5).is_empty());
    }
}
