//! The promises of consensus.

use std::future::ready;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use prost::Message;
use troupe_messages::block_pool::BlockPoolMessage;
use troupe_messages::chain::{Height, Tx, VoteKind};
use troupe_messages::consensus::ConsensusMessage;
use troupe_messages::event_bus::{Event, Interest};
use troupe_messages::evidence_pool::EvidencePoolMessage;
use troupe_messages::mempool::MempoolMessage;
use troupe_messages::peer::PeerEvent;
use troupe_proto::comet::consensus as wire;
use troupe_runtime::{Capacity, Mailbox, NO_DEADLINE};

use super::harness::{Promise, TestNetwork, Verdict, untested};
use crate::{NodeBuilder, role};

const VOTE_CHANNEL: u8 = 0x22;

/// What consensus has told the pools: the highest peer height for each, and whether it saw conflicting votes.
#[derive(Default)]
struct Reports {
    mempool: AtomicU64,
    evidence_pool: AtomicU64,
    block_pool: AtomicU64,
    has_conflict: AtomicBool,
}

impl Reports {
    fn record(builder: NodeBuilder) -> (NodeBuilder, Arc<Self>) {
        let reports = Arc::new(Self::default());
        let [for_mempool, for_evidence, for_blocks] = [(); 3].map(|()| Arc::clone(&reports));
        let builder = builder
            .wrap(role::MEMPOOL, move |message| {
                if let MempoolMessage::Peer(PeerEvent::Height(_, height)) = &message {
                    for_mempool.mempool.fetch_max(*height, Ordering::SeqCst);
                }
                ready(Some(message))
            })
            .wrap(role::EVIDENCE_POOL, move |message| {
                if let EvidencePoolMessage::Peer(PeerEvent::Height(_, height)) = &message {
                    for_evidence.evidence_pool.fetch_max(*height, Ordering::SeqCst);
                }
                if let EvidencePoolMessage::Conflict(..) = &message {
                    for_evidence.has_conflict.store(true, Ordering::SeqCst);
                }
                ready(Some(message))
            })
            .wrap(role::BLOCK_POOL, move |message| {
                if let BlockPoolMessage::Peer(PeerEvent::Height(_, height)) = &message {
                    for_blocks.block_pool.fetch_max(*height, Ordering::SeqCst);
                }
                ready(Some(message))
            });
        (builder, reports)
    }

    async fn reach(&self, height: Height) -> Verdict {
        for (highest, promise) in [
            (&self.mempool, Promise("it sends PeerEvent::Height to the mempool")),
            (&self.evidence_pool, Promise("it sends PeerEvent::Height to the evidence pool")),
            (&self.block_pool, Promise("it sends PeerEvent::Height to the block pool")),
        ] {
            promise.eventually(async || (highest.load(Ordering::SeqCst) >= height).then_some(())).await?;
        }
        Ok(())
    }
}

pub(super) async fn check(candidate: NodeBuilder) -> Verdict {
    informs_the_pools(candidate.clone()).await?;
    agrees(candidate).await
}

/// The peer does not vote, so the chain stays at its first height and the kit can vote with the other key.
async fn informs_the_pools(candidate: NodeBuilder) -> Verdict {
    let network = TestNetwork::new();
    let (candidate, reports) = Reports::record(candidate);
    let tested = network.start_as(candidate, network.keys.first()).await?;
    let other = network.start(NodeBuilder::new()).await?;
    let (_, to_tested) = tested.connect(&other).await?;
    reports.reach(1).await?;
    Promise("Inspect shows each peer's height")
        .gives(tested.roles.consensus.inspect(), |view| view.peers.iter().any(|(_, peer)| peer.height == 1))
        .await?;

    for choice in [None, Some(tested.chain.block(Vec::new(), Vec::new()).id())] {
        let vote = Some(tested.chain.vote(1, VoteKind::Prevote, 0, choice).to_proto());
        let message = wire::Message { sum: Some(wire::message::Sum::Vote(wire::Vote { vote })) };
        to_tested.send(VOTE_CHANNEL, message.encode_to_vec().into()).await.map_err(untested)?;
    }
    Promise("it reports conflicting votes to the evidence pool")
        .eventually(async || reports.has_conflict.load(Ordering::SeqCst).then_some(()))
        .await
}

async fn agrees(candidate: NodeBuilder) -> Verdict {
    let (candidate, reports) = Reports::record(candidate);
    let network = TestNetwork::new();
    let tested = network.start_as(candidate, network.keys.first()).await?;
    let (consensus, inspects) =
        (&tested.roles.consensus, Promise("Inspect shows the height, the validators and the peers"));
    inspects
        .gives(consensus.inspect(), |view| {
            view.height == 1 && view.validators.is_some_and(|set| set.len() == 2)
        })
        .await?;

    // The other validator never has this transaction, so only the candidate can propose it.
    let (tx, events) = (Tx::new("mine"), Mailbox::new("subscriber", Capacity::new(4096, usize::MAX)));
    tested.roles.event_bus.subscribe(Interest::Blocks, events.clone()).await.map_err(untested)?;
    tested.roles.mempool.submit(NO_DEADLINE, vec![tx.clone()], true).await.map_err(untested)?;
    let without_gossip = NodeBuilder::new().wrap(role::MEMPOOL, |message| async {
        Some(message).filter(|message| !matches!(message, MempoolMessage::Peer(_)))
    });
    let other = network.start_as(without_gossip, network.keys.last()).await?;
    tested.dial(&other).await?;
    for node in [&tested, &other] {
        node.reach(3, Promise("it commits blocks with another validator")).await?;
    }
    let proposed = async {
        while !matches!(events.receive().await, Event::Block(applied) if applied.block.txs().contains(&tx)) {}
    };
    Promise("it proposes blocks of the mempool's transactions").soon(proposed).await?;
    let [ours, theirs] = [&tested, &other].map(|node| node.store.meta(3).ok().flatten().map(|meta| meta.id));
    Promise("it commits the same blocks as the others").holds(ours.is_some() && ours == theirs)?;
    inspects.gives(consensus.inspect(), |view| view.height >= 3 && view.peers.len() == 1).await?;
    reports.reach(3).await?;

    let rests = Promise("it rests while block sync lasts");
    rests.answer(consensus.mailbox().send(ConsensusMessage::Syncing(true))).await?;
    rests.gives(consensus.inspect(), |view| view.is_syncing).await?;
    let resumes = Promise("it takes up the store's height when block sync ends");
    resumes.answer(consensus.mailbox().send(ConsensusMessage::Syncing(false))).await?;
    tested.reach(tested.height() + 3, resumes).await?;

    tested.restart("consensus").await?;
    tested.reach(tested.height() + 3, Promise("it finds its peers and votes again after a restart")).await
}
