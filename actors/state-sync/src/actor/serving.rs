//! Answers peers from the application's snapshots and from the store.

use std::cmp::Reverse;
use std::collections::BTreeMap;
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
use troupe_messages::peer::waste::cost_of_message;
use troupe_messages::store::{Found, StoreReader};
use troupe_runtime::{Fault, NO_DEADLINE};

use crate::wire::{Answer, CHUNKS, Chunk, ChunkId, LIGHT, Message, Question, SNAPSHOTS};
use crate::{Settings, offers};

/// However often peers ask, the application lists its snapshots no more often than this.
const LIST_LIFETIME: Duration = Duration::from_millis(500);
/// How many times a peer may make one request free of charge. It asks again when an answer is late, or its
/// application rejects a chunk.
const FREE_REQUESTS: u8 = 3;
const ANSWERS_REMEMBERED: usize = 4096;
const COST_OF_A_LOOKUP: Duration = Duration::from_micros(100);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PeerRequest {
    Snapshots,
    Chunk(ChunkId),
    Question(Question),
}

pub(super) struct Responder {
    application: AbciConnection,
    reader: StoreReader,
    max_chunks: usize,
    /// The last list, newest first. Its lock is held through each call, so peers take turns.
    listed: Mutex<(Option<Instant>, Vec<Snapshot>)>,
}

impl Responder {
    pub(super) fn new(application: AbciConnection, reader: StoreReader, settings: &Settings) -> Self {
        Self { application, reader, max_chunks: settings.max_snapshot_chunks, listed: Mutex::default() }
    }

    /// Answers one request, and returns the size of the answer.
    pub(super) async fn respond(
        self: Rc<Self>,
        peer: Peer,
        peer_request: PeerRequest,
    ) -> Result<usize, Fault> {
        let channel = match peer_request {
            PeerRequest::Snapshots => SNAPSHOTS.id,
            PeerRequest::Chunk(_) => CHUNKS.id,
            PeerRequest::Question(_) => LIGHT.id,
        };
        // Nothing is loaded for a peer that does not read.
        if peer.room(channel).await.is_err() {
            return Ok(0);
        }
        let messages = match peer_request {
            PeerRequest::Question(question) => {
                let encoded = self.look_up(question)?.unwrap_or_default().into();
                vec![Message::Answer(Answer { number: question.number, encoded })]
            }
            PeerRequest::Chunk(id) => self.ask_application(Some(id)).await?,
            PeerRequest::Snapshots => self.ask_application(None).await?,
        };
        let bytes = messages.iter().map(Message::encoded_len).sum();
        for message in messages {
            match message.check(self.max_chunks) {
                Ok(()) => _ = peer.send(channel, message.into_bytes()).await,
                Err(why) => tracing::warn!(%why, "not serving what peers would refuse"),
            }
        }
        Ok(bytes)
    }

    /// Asks the application for one chunk, or with `None` for its newest snapshots.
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
        // Ask only for a listed chunk. The application may fail on any other, which would restart consensus.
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

/// How often one peer has been given each answer.
#[derive(Default)]
pub(super) struct ServedCounts(BTreeMap<(Height, u32, u32), u8>);

impl ServedCounts {
    /// Counts an answer of `bytes`, and gives the charge for it.
    pub(super) fn charge_for(&mut self, peer_request: PeerRequest, bytes: usize) -> Duration {
        let subject = match peer_request {
            PeerRequest::Snapshots => (0, 0, 0),
            PeerRequest::Chunk(id) => (id.height, id.format, id.index),
            PeerRequest::Question(question) => (question.height, u32::MAX, question.wants_params.into()),
        };
        if self.0.len() >= ANSWERS_REMEMBERED {
            self.0.clear();
        }
        let times = self.0.entry(subject).or_default();
        *times = times.saturating_add(1);
        if *times > FREE_REQUESTS { COST_OF_A_LOOKUP + cost_of_message(bytes) } else { Duration::ZERO }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chunk_is_free_three_times_however_slowly_it_is_asked_for() {
        let mut served = ServedCounts::default();
        let mut charge =
            |index| served.charge_for(PeerRequest::Chunk(ChunkId { height: 5, format: 1, index }), 1_000_000);
        assert_eq!([0, 1, 0, 0, 1, 0].map(|index| charge(index).as_millis()), [0, 0, 0, 0, 0, 8]);
    }
}
