//! Answers peers from the application's snapshots and from the store.

use std::cmp::Reverse;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use prost::Message as _;
use tokio::sync::Mutex;
use troupe_messages::abci::AbciConnection;
use troupe_messages::abci::types::{RequestListSnapshots, RequestLoadSnapshotChunk, Snapshot};
use troupe_messages::chain::Height;
use troupe_messages::chain::light::LightBlock;
use troupe_messages::peer::Peer;
use troupe_messages::store::{Found, StoreReader};
use troupe_runtime::{Fault, NO_DEADLINE};

use crate::wire::{Answer, CHUNKS, Chunk, ChunkId, LIGHT, Message, Question, SNAPSHOTS};
use crate::{Settings, offers};

/// However often peers ask, the application lists its snapshots no more often than this.
const LIST_LIFETIME: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wish {
    Snapshots,
    Chunk(ChunkId),
    Question(Question),
}

pub(super) struct Library {
    application: AbciConnection,
    reader: StoreReader,
    max_chunks: usize,
    /// The last list, newest first. Its lock is held through each call, so peers take turns.
    listed: Mutex<(Option<Instant>, Vec<Snapshot>)>,
}

impl Library {
    pub(super) fn new(application: AbciConnection, reader: StoreReader, settings: &Settings) -> Self {
        Self { application, reader, max_chunks: settings.max_snapshot_chunks, listed: Mutex::default() }
    }

    pub(super) async fn grant(self: Rc<Self>, peer: Peer, wish: Wish) -> Result<(), Fault> {
        let channel = match wish {
            Wish::Snapshots => SNAPSHOTS.id,
            Wish::Chunk(_) => CHUNKS.id,
            Wish::Question(_) => LIGHT.id,
        };
        // Nothing is loaded for a peer that does not read.
        if peer.room(channel).await.is_err() {
            return Ok(());
        }
        let messages = match wish {
            Wish::Question(question) => {
                let encoded = self.look_up(question)?.unwrap_or_default().into();
                vec![Message::Answer(Answer { number: question.number, encoded })]
            }
            Wish::Chunk(id) => self.ask_application(Some(id)).await?,
            Wish::Snapshots => self.ask_application(None).await?,
        };
        for message in messages {
            match message.check(self.max_chunks) {
                Ok(()) => _ = peer.send(channel, message.into_bytes()).await,
                Err(why) => tracing::warn!(%why, "not serving what peers would refuse"),
            }
        }
        Ok(())
    }

    /// One chunk, or else the newest snapshots.
    async fn ask_application(&self, chunk: Option<ChunkId>) -> Result<Vec<Message>, Fault> {
        let (since, listed) = &mut *self.listed.lock().await;
        if since.is_none_or(|since| since.elapsed() >= LIST_LIFETIME) {
            *listed = self.application.call(NO_DEADLINE, RequestListSnapshots {}).await?.snapshots;
            listed.sort_by_key(|snapshot| Reverse((snapshot.height, snapshot.format)));
            *since = Some(Instant::now());
        }
        let Some(id @ ChunkId { height, format, index }) = chunk else {
            return Ok(listed.iter().take(offers::PER_PEER).cloned().map(Message::Snapshot).collect());
        };
        // An application may fail on a chunk that it never had, and that would restart consensus.
        let bytes =
            if listed.iter().any(|has| (has.height, has.format) == (height, format) && index < has.chunks) {
                let request = RequestLoadSnapshotChunk { height, format, chunk: index };
                self.application.call(NO_DEADLINE, request).await?.chunk
            } else {
                Bytes::new()
            };
        Ok(vec![Message::Chunk(Chunk::new(id, bytes))])
    }

    fn look_up(&self, question: Question) -> Found<Vec<u8>> {
        let last = self.reader.state().map_or(0, |state| state.last_height);
        let height = if question.height == 0 { last } else { question.height };
        Ok(match ((1..=last).contains(&height), question.wants_params) {
            (false, _) => None,
            (true, true) => self.reader.params(height)?.map(|params| params.to_proto().encode_to_vec()),
            (true, false) => self.light_block(height)?.map(|block| block.to_proto().encode_to_vec()),
        })
    }

    fn light_block(&self, height: Height) -> Found<LightBlock> {
        let commit = match self.reader.canonical_commit(height)? {
            None => self.reader.seen_commit(height)?.map(Arc::unwrap_or_clone),
            canonical => canonical,
        };
        let parts = self.reader.meta(height)?.zip(commit).zip(self.reader.validators(height)?);
        Ok(parts
            .and_then(|((meta, commit), validators)| LightBlock::new(meta.header, commit, validators).ok()))
    }
}
