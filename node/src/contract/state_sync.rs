//! The promises of state sync.

use std::future::ready;

use prost::Message as _;
use tokio::sync::mpsc;
use troupe_messages::peer::PeerEvent;
use troupe_messages::state_sync::StateSyncMessage;
use troupe_proto::comet::statesync::message::Sum;
use troupe_proto::comet::statesync::{ChunkRequest, Message, SnapshotsRequest};

use super::application::{CHUNK, SNAPSHOT_HEIGHT};
use super::harness::{Promise, TestNetwork, Verdict};
use crate::{NodeBuilder, role};

const SNAPSHOTS: u8 = 0x60;
const CHUNKS: u8 = 0x61;

pub(super) async fn check(candidate: NodeBuilder) -> Verdict {
    let (sender, mut answers) = mpsc::channel(16);
    let asker = NodeBuilder::new().wrap(role::STATE_SYNC, move |message| {
        let StateSyncMessage::Peer(PeerEvent::Received { bytes, .. }) = message else {
            return ready(Some(message));
        };
        let heard = Message::decode(bytes).ok().and_then(|message| message.sum);
        if matches!(heard, Some(Sum::SnapshotsResponse(_) | Sum::ChunkResponse(_))) {
            let _a_flood_is_dropped = sender.try_send(heard);
        }
        ready(None)
    });
    let network = TestNetwork::new();
    let (mut tested, asker) = (network.start(candidate).await?, network.start(asker).await?);
    tested.commit(Vec::new()).await?;
    Promise("Restore is answered when there is nothing to restore")
        .answer(tested.roles.state_sync.restore())
        .await?;

    let (ours, peer) = tested.connect(&asker).await?;
    let mut ask = async |promise: Promise, channel, question: Sum| {
        promise.answer(peer.send(channel, Message { sum: Some(question) }.encode_to_vec().into())).await?;
        promise.soon(answers.recv()).await.map(Option::flatten)
    };
    let lists = Promise("it lists the application's snapshots to a peer");
    let answer = ask(lists, SNAPSHOTS, Sum::SnapshotsRequest(SnapshotsRequest {})).await?;
    lists.holds(matches!(answer, Some(Sum::SnapshotsResponse(it)) if it.height == SNAPSHOT_HEIGHT))?;
    let chunk = |height| Sum::ChunkRequest(ChunkRequest { height, format: 1, index: 0 });
    let serves = Promise("it serves a chunk");
    let answer = ask(serves, CHUNKS, chunk(SNAPSHOT_HEIGHT)).await?;
    serves.holds(matches!(answer, Some(Sum::ChunkResponse(it)) if it.chunk == CHUNK && !it.missing))?;
    let lacks = Promise("it says that a chunk is missing");
    let answer = ask(lacks, CHUNKS, chunk(SNAPSHOT_HEIGHT + 1)).await?;
    lacks.holds(matches!(answer, Some(Sum::ChunkResponse(it)) if it.missing))?;

    let reports = Promise("it reports a peer that sends a malformed message");
    reports.answer(peer.send(CHUNKS, vec![0xff; 4].into())).await?;
    reports.soon(ours.closed()).await
}
