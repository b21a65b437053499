//! What consensus and the mempool count for themselves.

use prometheus::proto::MetricFamily;
use troupe_messages::consensus::ConsensusMetrics;
use troupe_messages::mempool::MempoolMetrics;

use crate::page::Page;

pub(crate) fn consensus(page: &Page, metrics: &ConsensusMetrics) {
    let ConsensusMetrics { proposals, extensions, .. } = metrics;
    for (name, help, count) in [
        ("consensus_proposal_create_count", "Blocks built to propose.", metrics.proposals_built),
        (
            "consensus_duplicate_block_part",
            "Block parts received that the node had.",
            metrics.duplicate_parts,
        ),
        ("consensus_duplicate_vote", "Votes received that the node had.", metrics.duplicate_votes),
    ] {
        page.counter(name, help).inc_by(count as f64);
    }
    let split = |name, help, label, counts: [(&str, u64); 2]| {
        let counters = page.counters(name, help, &[label]);
        counts.iter().for_each(|(value, count)| counters.with_label_values(&[value]).inc_by(*count as f64));
    };
    for (name, help, verdicts) in [
        ("consensus_proposal_receive_count", "Verdicts on proposals.", proposals),
        ("consensus_vote_extension_receive_count", "Verdicts on vote extensions.", extensions),
    ] {
        split(name, help, "status", [("accepted", verdicts.accepted), ("rejected", verdicts.rejected)]);
    }
    let late = [("prevote", metrics.late_prevotes), ("precommit", metrics.late_precommits)];
    split("consensus_late_votes", "Votes received for an earlier height or round.", "vote_type", late);
    let matching = metrics.new_parts + metrics.duplicate_parts;
    let parts = [("true", matching), ("false", metrics.parts.saturating_sub(matching))];
    let help = "Block parts received, by whether they are of a block being collected.";
    split("consensus_block_gossip_parts_received", help, "matches_current", parts);

    let parts = page.counters("consensus_block_parts", "Block parts from each peer.", &["peer_id"]);
    for (peer, count) in &metrics.parts_by_peer {
        parts.with_label_values(&[peer.to_string()]).inc_by(*count as f64);
    }
    if let Some((count, share)) = metrics.last_precommits {
        page.gauge("consensus_precommits_counted", "Precommits held when timeout_commit ended.")
            .set(count as f64);
        page.gauge("consensus_precommits_staking_percentage", "Their share of the power, from 0 to 1.")
            .set(share);
    }
    let gauges = [
        ("consensus_quorum_prevote_delay", "Seconds from a proposal to two thirds of the prevotes."),
        ("consensus_full_prevote_delay", "Seconds from a proposal to the last of all prevotes."),
        ("consensus_quorum_precommit_delay", "Seconds from a proposal to two thirds of the precommits."),
    ]
    .map(|(name, help)| page.gauges(name, help, &["proposer_address"]));
    for (proposer, delays) in &metrics.delays {
        let delays = [delays.prevote_quorum, delays.all_prevotes, delays.precommit_quorum];
        for (gauge, delay) in gauges.iter().zip(delays) {
            delay.inspect(|delay| gauge.with_label_values(&[proposer.to_string()]).set(*delay));
        }
    }
}

/// Gives the histogram, which a page cannot hold.
pub(crate) fn mempool(page: &Page, metrics: &MempoolMetrics) -> Vec<MetricFamily> {
    for (name, help, count) in [
        ("mempool_failed_txs", "Transactions that failed their first check.", metrics.failed),
        ("mempool_rejected_txs", "Transactions turned away for lack of room.", metrics.rejected),
        ("mempool_evicted_txs", "Transactions dropped before a block took them.", metrics.evicted),
        ("mempool_recheck_times", "Checks of a transaction after its first.", metrics.rechecks),
    ] {
        page.counter(name, help).inc_by(count as f64);
    }
    let help = "Peers that are sent transactions.";
    page.gauge("mempool_active_outbound_connections", help).set(metrics.recipients as f64);
    let (bounds, sum) = (MempoolMetrics::SIZES.map(|size| size as f64), metrics.admitted_bytes as f64);
    page.counted(
        "mempool_tx_size_bytes",
        "Sizes of the admitted transactions.",
        &bounds,
        &metrics.admitted,
        sum,
    )
}

pub(crate) fn duplicates(own: &Page, consensus: Option<&ConsensusMetrics>, mempool: Option<&MempoolMetrics>) {
    let help = "Bytes of block parts, votes and transactions received that the node already had.";
    let counters = own.counters("p2p_duplicate_bytes_total", help, &["chID"]);
    for (channel, bytes) in [
        ("0x21", consensus.map(|metrics| metrics.duplicate_part_bytes)),
        ("0x22", consensus.map(|metrics| metrics.duplicate_vote_bytes)),
        ("0x30", mempool.map(|metrics| metrics.duplicate_bytes)),
    ] {
        bytes.inspect(|bytes| counters.with_label_values(&[channel]).inc_by(*bytes as f64));
    }
}
