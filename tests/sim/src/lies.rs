//! What a liar makes of the channels that only Troupe nodes share.

use bytes::Bytes;
use prost::Message;
use rand::RngExt;
use troupe_proto::comet::consensus::{self as pb, message::Sum};
use troupe_proto::extra::{
    CONSENSUS_CHANNEL, Consensus, ConsensusEnvelope, MEMPOOL_CHANNEL, Mempool, MempoolEnvelope, OfBlock,
};

use crate::Dice;
use crate::network::{DATA, TXS, extra_of};
use crate::world::Shared;

fn to_consensus(message: Consensus) -> (u8, Bytes) {
    (CONSENSUS_CHANNEL, ConsensusEnvelope { message: Some(message) }.encode_to_vec().into())
}

fn spoil(bytes: &mut Bytes, dice: &mut Dice) {
    let mut spoilt = bytes.to_vec();
    if !spoilt.is_empty() {
        spoilt[dice.random_range(0..bytes.len())] ^= 1;
    }
    *bytes = spoilt.into();
}

/// It announces what it will never send, spoils compact blocks or leaves them unfinished, and makes up others.
pub(crate) fn tell(shared: &Shared, channel: u8, bytes: Bytes, dice: &mut Dice) -> Vec<(u8, Bytes)> {
    let mut sent = match extra_of(channel, &bytes) {
        Some(Consensus::Compact(mut block)) => {
            spoil(if dice.random() { &mut block.txs } else { &mut block.shell }, dice);
            vec![to_consensus(Consensus::Compact(block))]
        }
        Some(Consensus::Rest(mut block)) if dice.random() => {
            spoil(&mut block.txs, dice);
            vec![to_consensus(Consensus::Rest(block))]
        }
        Some(Consensus::Rest(_) | Consensus::UseParts(_)) => Vec::new(),
        _ if channel == TXS => Vec::new(),
        _ => vec![(channel, bytes.clone())],
    };
    let data = (channel == DATA).then(|| pb::Message::decode(bytes).ok()?.sum).flatten();
    if let Some(Sum::Proposal(pb::Proposal { proposal: Some(proposal) })) = data {
        let (height, parts) =
            (proposal.height as u64, proposal.block_id.clone().and_then(|id| id.part_set_header));
        let txs = dice.random::<[u8; 32]>().to_vec().into();
        let made_up = OfBlock { height, parts, txs, proposal: Some(proposal), ..OfBlock::default() };
        sent.insert(0, to_consensus(Consensus::Compact(made_up.into())));
    }
    if dice.random_ratio(1, 8) {
        let mut keys: Vec<[u8; 16]> = vec![dice.random()];
        keys.extend(shared.audit.lock().submitted_keys.iter().rev().take(4));
        let message = Some(Mempool::Have(keys.concat().into()));
        sent.push((MEMPOOL_CHANNEL, MempoolEnvelope { message }.encode_to_vec().into()));
    }
    sent
}
