use std::future::ready;
use std::sync::atomic::{AtomicBool, Ordering};

use troupe_messages::event_bus::Interest;
use troupe_messages::peer::PeerEvent;
use troupe_messages::peer_manager::Conduct;
use troupe_runtime::Mailbox;

use super::*;
use crate::built_in;

/// Breaks the actor that is about to read `mailbox`, by changing or dropping what it is sent.
fn tamper<M: troupe_runtime::Message>(mailbox: &Mailbox<M>, change: fn(M) -> Option<M>) {
    mailbox.intercept(move |message| ready(change(message)));
}

#[test]
fn our_mempools_pass() {
    mempool(built_in::mempool);
    mempool(built_in::priority_mempool);
    mempool_gossip_and_rechecks(built_in::mempool);
    mempool_gossip_and_rechecks(built_in::priority_mempool);
}

#[test]
fn our_event_bus_passes() {
    event_bus(built_in::event_bus);
}

#[test]
fn our_evidence_pool_passes() {
    evidence_pool(built_in::evidence_pool);
    evidence_gossip_and_expiry(built_in::evidence_pool);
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
    peer_exchange(built_in::peer_manager);
}

#[test]
fn our_executor_passes() {
    executor(built_in::executor);
}

#[test]
fn our_indexer_passes() {
    indexer(built_in::indexer);
}

#[test]
fn our_state_sync_passes() {
    state_sync(built_in::state_sync);
}

#[test]
#[should_panic = "the indexer broke its promise that Search gives the wanted page"]
fn an_indexer_that_ignores_the_page_fails() {
    indexer(|setup| {
        tamper(setup.roles.indexer.mailbox(), |mut message| {
            if let IndexerMessage::Search { search, .. } = &mut message {
                search.skip = 0;
            }
            Some(message)
        });
        built_in::indexer(setup)
    });
}

#[test]
#[should_panic = "the mempool broke its promise that Reap fills max_gas"]
fn a_mempool_that_ignores_gas_fails() {
    mempool(|setup| {
        tamper(setup.roles.mempool.mailbox(), |mut message| {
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
        tamper(setup.roles.event_bus.mailbox(), |mut message| {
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
        tamper(setup.roles.evidence_pool.mailbox(), |mut message| {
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
        tamper(setup.roles.block_pool.mailbox(), |_| None);
        built_in::block_pool(setup)
    });
}

#[test]
#[should_panic = "the consensus broke its promise that it rests while block sync lasts"]
fn a_consensus_that_never_rests_fails() {
    consensus(|setup| {
        tamper(setup.roles.consensus.mailbox(), |message| {
            Some(message).filter(|message| !matches!(message, ConsensusMessage::Syncing(true)))
        });
        built_in::consensus(setup)
    });
}

#[test]
#[should_panic = "the router broke its promise that Peers lists who is connected"]
fn a_router_that_hides_its_peers_fails() {
    router(|setup| {
        tamper(setup.roles.router.mailbox(), |message| match message {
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
        tamper(setup.roles.peer_manager.mailbox(), |mut message| {
            if let PeerManagerMessage::Report(_, conduct @ Conduct::Misbehaved(_)) = &mut message {
                *conduct = Conduct::Unhelpful("forgiven".into());
            }
            Some(message)
        });
        built_in::peer_manager(setup)
    });
}

#[test]
fn our_signer_passes() {
    signer(built_in::file_signer);
}

#[test]
#[should_panic = "the signer broke its promise that it refuses a conflicting vote after a restart"]
fn a_signer_that_forgets_its_last_signature_fails() {
    signer(|setup| {
        troupe_signer::write_blank_state(&setup.parts.config.base.priv_validator_state_file).unwrap();
        built_in::file_signer(setup)
    });
}

#[test]
fn our_store_passes() {
    store(built_in::store);
}

#[test]
#[should_panic = "the store broke its promise that Prune keeps the blocks from retain_height on"]
fn a_store_that_prunes_too_much_fails() {
    store(|setup| {
        tamper(setup.roles.store.mailbox(), |mut message| {
            if let StoreMessage::Prune { retain_height: height @ 3, .. } = &mut message {
                *height += 1;
            }
            Some(message)
        });
        built_in::store(setup)
    });
}

#[test]
#[should_panic = "the store broke its promise that it keeps every block across a restart"]
fn a_store_that_starts_empty_each_time_fails() {
    store(|setup| {
        let dir = tempfile::tempdir_in(setup.home()).unwrap().keep();
        let settings = troupe_store::Settings::new(dir, setup.chain_id());
        ready(troupe_store::start(setup.life, &settings))
    });
}

#[test]
#[should_panic = "the evidence-pool broke its promise that Check refuses expired evidence"]
fn an_evidence_pool_that_accepts_expired_evidence_fails() {
    evidence_gossip_and_expiry(|setup| {
        tamper(setup.roles.evidence_pool.mailbox(), |mut message| {
            if let EvidencePoolMessage::Check { is_committed, .. } = &mut message {
                *is_committed = true;
            }
            Some(message)
        });
        built_in::evidence_pool(setup)
    });
}

/// Each kit waits out its whole deadline, so they all run at once.
fn assert_all_fail(kits: &[(&str, fn())]) {
    let runs: Vec<_> = kits.iter().map(|(promise, kit)| (promise, std::thread::spawn(*kit))).collect();
    for (promise, run) in runs {
        let panic = run.join().expect_err(promise);
        let message = troupe_runtime::panic_message(&*panic);
        assert!(message.contains(&format!("broke its promise that {promise}")), "{message}");
    }
}

#[test]
fn an_actor_that_neglects_a_duty_fails() {
    // A new handle leads to a mailbox that nobody reads.
    assert_all_fail(&[
        ("it sends PeerEvent::Height to the mempool", || {
            consensus(|mut setup| {
                setup.roles.mempool = Default::default();
                built_in::consensus(setup)
            })
        }),
        ("it sends PeerEvent::Height to the evidence pool", || {
            consensus(|mut setup| {
                setup.roles.evidence_pool = Default::default();
                built_in::consensus(setup)
            })
        }),
        ("it sends PeerEvent::Height to the block pool", || {
            // Consensus needs the block pool's answers, so only the heights are dropped.
            let builder = NodeBuilder::new().wrap(role::BLOCK_POOL, |message| {
                ready(
                    Some(message)
                        .filter(|sent| !matches!(sent, BlockPoolMessage::Peer(PeerEvent::Height(..)))),
                )
            });
            harness::run("consensus", builder, consensus::check)
        }),
        ("after a block it drops what fails its recheck", || {
            mempool_gossip_and_rechecks(|setup| {
                let mut settings = troupe_mempool::Settings::default();
                settings.recheck = false;
                troupe_mempool::MempoolActor::start(setup.life, settings, setup.roles, setup.inherited)
            })
        }),
        ("it gossips what it holds to a new peer", || {
            mempool_gossip_and_rechecks(|setup| {
                let mut settings = troupe_mempool::Settings::default();
                settings.broadcast = false;
                troupe_mempool::MempoolActor::start(setup.life, settings, setup.roles, setup.inherited)
            })
        }),
        ("it updates the evidence pool", || {
            executor(|mut setup| {
                setup.roles.evidence_pool = Default::default();
                built_in::executor(setup)
            })
        }),
        ("it reports a peer that sends a malformed message", || {
            state_sync(|mut setup| {
                setup.roles.peer_manager = Default::default();
                built_in::state_sync(setup)
            })
        }),
        ("it gossips its evidence", || {
            evidence_gossip_and_expiry(|setup| {
                tamper(setup.roles.evidence_pool.mailbox(), |message| {
                    Some(message).filter(|message| !matches!(message, EvidencePoolMessage::Peer(_)))
                });
                built_in::evidence_pool(setup)
            })
        }),
        ("it dials an address that a peer gave it", || {
            peer_exchange(|setup| {
                tamper(setup.roles.peer_manager.mailbox(), |message| {
                    Some(message)
                        .filter(|sent| !matches!(sent, PeerManagerMessage::Peer(PeerEvent::Received { .. })))
                });
                built_in::peer_manager(setup)
            })
        }),
    ]);
}
