//! What the router knows. A peer is named only by its id, and only while it is connected.

use troupe_messages::router::Overview;

use crate::page::Page;

/// CometBFT's name, or Troupe's, for the message that is in `field` of the channel's envelope.
fn message_type(channel: u8, field: u8) -> String {
    let (package, names): (_, &[_]) = match channel {
        0x00 => ("p2p", &["PexRequest", "PexAddrs"]),
        0x20..=0x23 => (
            "consensus",
            &[
                "NewRoundStep",
                "NewValidBlock",
                "Proposal",
                "ProposalPOL",
                "BlockPart",
                "Vote",
                "HasVote",
                "VoteSetMaj23",
                "VoteSetBits",
            ],
        ),
        0x2f => (
            "troupe",
            &["Hello", "Spare", "HasVotes", "HasBlock", "CompactBlock", "LacksTxs", "RestOfTxs", "UseParts"],
        ),
        0x30 => ("mempool", &["Txs"]),
        0x37 => ("troupe", &["Hello", "Goodbye", "HaveTxs", "WantTxs", "GoneTxs"]),
        0x38 => ("types", &["EvidenceList"]),
        0x40 => (
            "blocksync",
            &["BlockRequest", "NoBlockResponse", "BlockResponse", "StatusRequest", "StatusResponse"],
        ),
        0x60 | 0x61 => {
            ("statesync", &["SnapshotsRequest", "SnapshotsResponse", "ChunkRequest", "ChunkResponse"])
        }
        _ => ("", &[]),
    };
    let name = usize::from(field).checked_sub(1).and_then(|index| names.get(index));
    name.map_or_else(|| "other".into(), |name| format!("{package}_{name}"))
}

pub(crate) fn note(page: &Page, overview: &Overview) {
    page.gauge("p2p_peers", "Connected peers.").set(overview.peers.len() as f64);
    let labels = ["peer_id", "chID"];
    let sent = page.counters("p2p_peer_send_bytes_total", "Bytes sent to each peer.", &labels);
    let received = page.counters("p2p_peer_receive_bytes_total", "Bytes received from each peer.", &labels);
    let help = "Messages, as in CometBFT, that wait to be sent to each peer.";
    let pending = page.gauges("p2p_peer_pending_send_bytes", help, &["peer_id"]);
    for (peer, status) in &overview.peers {
        let id = peer.id().to_string();
        for channel in &status.channels {
            let values = [&id, &format!("{:#x}", channel.id)];
            sent.with_label_values(&values).inc_by(channel.traffic.sent as f64);
            received.with_label_values(&values).inc_by(channel.traffic.received as f64);
            pending.with_label_values(&[&id]).add(channel.queue_size as f64);
        }
    }
    let labels = ["message_type"];
    let sent = page.counters("p2p_message_send_bytes_total", "Bytes sent, by type.", &labels);
    let received = page.counters("p2p_message_receive_bytes_total", "Bytes received, by type.", &labels);
    for ((channel, field), traffic) in &overview.traffic {
        let values = [message_type(*channel, *field)];
        sent.with_label_values(&values).inc_by(traffic.sent as f64);
        received.with_label_values(&values).inc_by(traffic.received as f64);
    }
}
