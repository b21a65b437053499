use std::future::ready;
use std::sync::atomic::{AtomicBool, Ordering};

use troupe_messages::event_bus::Interest;
use troupe_messages::peer_manager::Conduct;
use troupe_runtime::Mailbox;

use super::*;
use crate::built_in;

/// Breaks the actor that is about to read `mailbox`, by changing or dropping what it is sent.
fn spoil<M: troupe_runtime::Message>(mailbox: &Mailbox<M>, change: fn(M) -> Option<M>) {
    mailbox.intercept(move |message| ready(change(message)));
}

#[test]
fn our_mempools_pass() {
    mempool(built_in::mempool);
    mempool(built_in::priority_mempool);
}

#[test]
fn our_event_bus_passes() {
    event_bus(built_in::event_bus);
}

#[test]
fn our_evidence_pool_passes() {
    evidence_pool(built_in::evidence_pool);
}

#[test]
fn our_block_pool_passes() {
    block_pool(built_in::block_pool);
}

#[test]
fn our_consensus_passes() {
    consensus(built_in::consensus);
}

#[test]
fn our_router_passes() {
    router(built_in::router);
}

#[test]
fn our_peer_manager_passes() {
    peer_manager(built_in::peer_manager);
}

#[test]
#[should_panic = "the mempool broke its promise that Reap fills max_gas"]
fn a_mempool_that_ignores_gas_fails() {
    mempool(|setup| {
        spoil(setup.roles.mempool.mailbox(), |mut message| {
            if let MempoolMessage::Reap { max_gas, .. } = &mut message {
                *max_gas = None;
            }
            Some(message)
        });
        built_in::mempool(setup)
    });
}

#[test]
#[should_panic = "the mempool broke its promise that it starts: mempool: no luck"]
fn an_actor_that_does_not_start_fails() {
    static HAS_FAILED: AtomicBool = AtomicBool::new(false);
    mempool(async |setup| match HAS_FAILED.swap(true, Ordering::SeqCst) {
        false => Err(Fault::Crashed("no luck".into())),
        true => built_in::mempool(setup).await,
    });
}

#[test]
#[should_panic = "the event-bus broke its promise that Interest::Blocks brings just the blocks"]
fn a_bus_that_ignores_interest_fails() {
    event_bus(|setup| {
        spoil(setup.roles.event_bus.mailbox(), |mut message| {
            if let EventBusMessage::Subscribe { interest, .. } = &mut message {
                *interest = Interest::Everything;
            }
            Some(message)
        });
        built_in::event_bus(setup)
    });
}

#[test]
#[should_panic = "the evidence-pool broke its promise that Check refuses repeated evidence"]
fn an_evidence_pool_that_overlooks_repeats_fails() {
    evidence_pool(|setup| {
        spoil(setup.roles.evidence_pool.mailbox(), |mut message| {
            if let EvidencePoolMessage::Check { evidence, .. } = &mut message {
                evidence.dedup();
            }
            Some(message)
        });
        built_in::evidence_pool(setup)
    });
}

#[test]
#[should_panic = "the block-pool broke its promise that"]
fn a_block_pool_that_does_not_answer_fails() {
    block_pool(|setup| {
        spoil(setup.roles.block_pool.mailbox(), |_| None);
        built_in::block_pool(setup)
    });
}

#[test]
#[should_panic = "the consensus broke its promise that it rests while block sync lasts"]
fn a_consensus_that_never_rests_fails() {
    consensus(|setup| {
        spoil(setup.roles.consensus.mailbox(), |message| {
            Some(message).filter(|message| !matches!(message, ConsensusMessage::Syncing(true)))
        });
        built_in::consensus(setup)
    });
}

#[test]
#[should_panic = "the router broke its promise that Peers lists who is connected"]
fn a_router_that_hides_its_peers_fails() {
    router(|setup| {
        spoil(setup.roles.router.mailbox(), |message| match message {
            RouterMessage::Peers { reply, .. } => {
                reply.send(Vec::new());
                None
            }
            other => Some(other),
        });
        built_in::router(setup)
    });
}

#[test]
#[should_panic = "the peer-manager broke its promise that a peer that Misbehaved is banned"]
fn a_peer_manager_that_bans_nobody_fails() {
    peer_manager(|setup| {
        spoil(setup.roles.peer_manager.mailbox(), |mut message| {
            if let PeerManagerMessage::Report(_, conduct @ Conduct::Misbehaved(_)) = &mut message {
                *conduct = Conduct::Unhelpful("forgiven".into());
            }
            Some(message)
        });
        built_in::peer_manager(setup)
    });
}
