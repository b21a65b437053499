//! Serves stored blocks to a peer that syncs, and charges it for those that it asks for again and again.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use prost::Message as _;
use troupe_messages::chain::Height;
use troupe_messages::peer::Peer;
use troupe_messages::peer::waste::cost_of_message;
use troupe_messages::store::StoreReader;
use troupe_proto::comet::blocksync::NoBlockResponse;
use troupe_runtime::Fault;

use crate::wire::{self, BlockResponse, CHANNEL, Message};

/// Well above the 20 requests that CometBFT and Troupe keep open with one peer.
const MAX_OPEN_REQUESTS: usize = 128;
/// Above the 600 heights that CometBFT fetches ahead, and so may fetch again.
const HEIGHTS_REMEMBERED: usize = 1024;
/// A peer asks again after another has sent it a false block, or its own block sync has restarted.
const FREE_REQUESTS: u8 = 2;
const COST_OF_A_READ: Duration = Duration::from_micros(20);

/// What one peer has asked for.
#[derive(Default)]
pub(crate) struct BlockRequests {
    /// The requested heights that have not been sent yet.
    open: VecDeque<Height>,
    /// How many times each height was sent. Only the highest heights are remembered.
    served: BTreeMap<Height, u8>,
}

impl BlockRequests {
    pub(crate) fn add(&mut self, peer: &Peer, height: Height) {
        if self.open.len() < MAX_OPEN_REQUESTS {
            self.open.push_back(height);
        } else {
            peer.charge(cost_of_message(0));
        }
    }

    /// Sends blocks while the peer's queue has room, and tells whether all are sent.
    pub(crate) fn send_blocks(&mut self, peer: &Peer, reader: &StoreReader) -> Result<bool, Fault> {
        while peer.has_room(CHANNEL.id) {
            let Some(height) = self.open.pop_front() else { return Ok(true) };
            let block = stored_block(reader, height)?;
            let is_needless = block.is_none() || self.is_needless(height);
            let message =
                wire::encode(block.unwrap_or(Message::NoBlock(NoBlockResponse { height: height as i64 })));
            if is_needless {
                peer.charge(COST_OF_A_READ + cost_of_message(message.len()));
            }
            let _closed_meanwhile = peer.try_send(CHANNEL.id, message);
        }
        Ok(false)
    }

    /// Counts that `height` was served, and returns whether an honest syncing peer would not have needed it.
    fn is_needless(&mut self, height: Height) -> bool {
        let times = self.served.entry(height).or_default();
        *times = times.saturating_add(1);
        let is_repeat = *times > FREE_REQUESTS;
        let forgotten = (self.served.len() > HEIGHTS_REMEMBERED).then(|| self.served.pop_first()).flatten();
        is_repeat || forgotten.is_some_and(|(lowest, _)| lowest == height)
    }
}

fn stored_block(reader: &StoreReader, height: Height) -> Result<Option<Message>, Fault> {
    let Some(block) = reader.encoded_block(height)? else { return Ok(None) };
    // The commit is read only if it may have extensions.
    let has_extensions = reader.state().is_some_and(|it| it.params.extensions_enabled(height));
    let commit = if has_extensions { reader.seen_commit(height)? } else { None };
    let extended_commit = commit
        .filter(|commit| commit.check_extensions(true).is_ok())
        .map(|commit| commit.to_extended_proto().encode_to_vec().into());
    // A block that was imported by RPC has no extended commit, and a peer would drop this node for that.
    if has_extensions && extended_commit.is_none() {
        return Ok(None);
    }
    Ok(Some(Message::Block(BlockResponse { block, extended_commit })))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_chain_is_free_but_not_a_third_time_or_from_far_back() {
        let mut requested = BlockRequests::default();
        assert!(!(1..=5000).any(|height| requested.is_needless(height)));
        assert_eq!(
            [4500, 4500, 1, 5001].map(|height| requested.is_needless(height)),
            [false, true, true, false]
        );
        assert_eq!(requested.served.len(), HEIGHTS_REMEMBERED);
    }
}
