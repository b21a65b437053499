//! `troupe why --height` names the cause of each missed vote, long after it has passed.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use serde_json::Value;
use troupe_harness::{Home, PATIENCE, Rpc, Scrape, free_port, network, wait_for, wait_until};
use troupe_node::messages::abci::types::{RequestProcessProposal, ResponseProcessProposal};
use troupe_node::messages::chain::Address;
use troupe_node::messages::consensus::{ConsensusMessage, DATA_CHANNEL};
use troupe_node::messages::peer::PeerEvent;
use troupe_node::messages::signer::{SignRefusal, SignerMessage};
use troupe_node::{Application, Node, NodeBuilder, Outcome, role};
use troupe_os::disk::{self, Step};

use crate::{TROUPE, assert_has, list, output, troupe, try_json};

const VICTIM: usize = 3;
const POLL: Duration = Duration::from_millis(10);

/// The fault that is on, by the name of its cause.
#[derive(Clone)]
struct Faults {
    on: Arc<Mutex<&'static str>>,
    victim: Address,
    /// The last height at which the victim's block was rejected.
    rejected: Arc<AtomicU64>,
}

impl Faults {
    fn is(&self, cause: &str) -> bool {
        *self.on.lock() == cause
    }

    fn block_while(&self, cause: &str) {
        while self.is(cause) {
            std::thread::sleep(POLL);
        }
    }

    async fn wait_while(&self, cause: &str) {
        while self.is(cause) {
            tokio::time::sleep(POLL).await;
        }
    }
}

struct Hampered {
    faults: Faults,
    is_victim: bool,
}

impl Application for Hampered {
    fn process_proposal(&self, request: RequestProcessProposal) -> Outcome<ResponseProcessProposal> {
        if self.is_victim {
            self.faults.block_while("application_slow");
        } else if self.faults.is("block_rejected") && request.proposer_address == self.faults.victim.to_vec()
        {
            self.faults.rejected.store(request.height as u64, Ordering::Relaxed);
            return Ok(ResponseProcessProposal { status: 2 });
        }
        Ok(ResponseProcessProposal { status: 1 })
    }
}

fn builder(faults: &Faults, is_victim: bool) -> NodeBuilder {
    let [for_application, for_gossip, for_signer, for_sync] = [(); 4].map(|()| faults.clone());
    let builder =
        NodeBuilder::new().application(move |_| Ok(Hampered { faults: for_application.clone(), is_victim }));
    let builder = builder.wrap(role::CONSENSUS, move |message| {
        let is_lost = match &message {
            ConsensusMessage::Peer(PeerEvent::Received { channel, .. }) if is_victim => {
                *channel == DATA_CHANNEL && for_gossip.is("proposal_late")
            }
            ConsensusMessage::Peer(PeerEvent::Received { channel: 0x22, bytes, .. }) => {
                for_gossip.is("left_out") && bytes.windows(20).any(|window| window == for_gossip.victim.0)
            }
            _ => false,
        };
        async move { (!is_lost).then_some(message) }
    });
    if !is_victim {
        return builder;
    }
    let sign = move |request| {
        let faults = for_signer.clone();
        async move {
            match request {
                SignerMessage::SignVote { reply, .. } if faults.is("signer_refuses") => {
                    reply.send(Err(SignRefusal("the key is locked away".into())));
                    None
                }
                request => {
                    faults.wait_while("signer_slow").await;
                    Some(request)
                }
            }
        }
    };
    // Block sync would bring the blocks that gossip loses.
    builder.wrap(role::SIGNER, sign).wrap(role::BLOCK_POOL, move |message| {
        let faults = for_sync.clone();
        async move {
            faults.wait_while("proposal_late").await;
            Some(message)
        }
    })
}

struct Network {
    faults: Faults,
    victim: Option<Node>,
    others: Vec<Node>,
    homes: Vec<Home>,
}

/// A fault that stayed on would keep the nodes from stopping.
impl Drop for Network {
    fn drop(&mut self) {
        *self.faults.on.lock() = "";
    }
}

fn rpc(node: &Node) -> Rpc {
    Rpc::new(node.rpc_addresses()[0].rsplit(':').next().and_then(|port| port.parse().ok()).expect("a port"))
}

impl Network {
    fn start() -> Self {
        let homes = network(&[TROUPE; 4]);
        for home in &homes {
            home.set("consensus.timeout_commit", "600ms").set("consensus.timeout_propose", "2s");
            home.set("consensus.timeout_precommit", "100ms")
                .set("p2p.extra_channels", false)
                .set("p2p.pex", false);
            home.edit_genesis(|genesis| {
                genesis["validators"][VICTIM]["power"] = "4".into();
                genesis["validators"][VICTIM]["name"] = "Ours".into();
            });
        }
        let address = homes[VICTIM].read_json("config/priv_validator_key.json")["address"].take();
        let victim = address.as_str().and_then(|address| address.parse().ok()).expect("an address");
        let faults = Faults { on: Arc::default(), victim, rejected: Arc::default() };
        let others = homes[..VICTIM]
            .iter()
            .map(|home| builder(&faults, false).start(home.path()).expect("a node"))
            .collect();
        Self { faults, victim: None, others, homes }
    }

    fn start_victim(&mut self) {
        self.victim = None;
        self.victim = Some(builder(&self.faults, true).start(self.homes[VICTIM].path()).expect("the victim"));
    }

    fn height(&self) -> u64 {
        wait_for("the RPC", PATIENCE, || rpc(&self.others[0]).height().ok())
    }

    fn carries_vote(&self, height: u64) -> bool {
        wait_until("the next block", PATIENCE, || self.height() > height);
        let block = rpc(&self.others[0]).at_height("block", height + 1);
        let is_own = |slot: &Value| {
            slot["validator_address"] == self.faults.victim.to_string() && slot["block_id_flag"] == 2
        };
        list(&block["block"]["last_commit"]["signatures"]).iter().any(is_own)
    }

    fn wait_until_signing(&self) {
        wait_until("the victim's vote in a block", PATIENCE, || self.carries_vote(self.height() + 1));
    }

    /// Waits for a height that is decided well within whatever ails the victim now, and checks that it is missed.
    fn miss_one(&self) -> u64 {
        let height = self.height() + 3;
        assert!(!self.carries_vote(height));
        wait_until("one more block", PATIENCE, || self.height() > height + 1);
        height
    }

    /// Gives the height at which the victim stood at the end of the fault, and one that it missed meanwhile.
    fn suffer(&self, cause: &'static str) -> (u64, u64) {
        self.wait_until_signing();
        *self.faults.on.lock() = cause;
        let missed = self.miss_one();
        let stuck = rpc(self.victim.as_ref().expect("the victim")).height().expect("its height") + 1;
        *self.faults.on.lock() = "";
        (stuck, missed)
    }

    fn why(&self, height: u64) -> Value {
        try_json(&mut troupe([&self.homes[VICTIM]], &format!("why --height {height}"))).expect("an answer")
    }

    /// Restarts the victim, stops it, and only then asks.
    #[track_caller]
    fn assert_causes(&mut self, expected: &[(u64, &str, &str)]) {
        self.wait_until_signing();
        let last = expected.iter().map(|(height, ..)| *height).max().unwrap_or(0);
        wait_until("the history to know the outcome", PATIENCE, || self.why(last)["is_signed"].is_boolean());
        self.start_victim();
        self.wait_until_signing();
        self.victim = None;
        for (height, cause, words) in expected {
            let text = output(&mut troupe([&self.homes[VICTIM]], &format!("why --height {height}")))
                .expect("an answer");
            println!("{text}");
            assert_eq!(self.why(*height)["cause"], *cause, "{text}");
            assert_has(text.lines().next().unwrap_or_default(), &[&height.to_string(), words]);
        }
    }
}

#[test]
fn a_slow_application_signer_or_disk() {
    let mut network = Network::start();
    let (home, faults) = (&network.homes[VICTIM], network.faults.clone());
    let (metrics, log) = (home.serve_metrics(), home.path().join("data/troupe/wal"));
    let stall = move |_: &_, step: Step<'_>| {
        if let Step::Sync = step {
            faults.block_while("disk_stalled");
        }
        Ok(())
    };
    disk::watch(&log, Some(Arc::new(stall)));
    network.start_victim();
    let mut expected = Vec::new();
    for (cause, words) in [("application_slow", "ProcessProposal"), ("disk_stalled", "SyncLog")] {
        let (stuck, missed) = network.suffer(cause);
        expected.extend([(stuck, cause, words), (missed, cause, words)]);
    }
    for (cause, words) in
        [("signer_slow", "the signer was slow"), ("signer_refuses", "the key is locked away")]
    {
        expected.push((network.suffer(cause).1, cause, words));
    }
    for (_, cause, _) in &expected {
        Scrape::when(metrics, cause, |scrape| {
            scrape.value(&format!("troupe_missed_votes_total cause={cause}")) > 0.0
        });
    }
    network.assert_causes(&expected);
    disk::watch(&log, None);

    let home = &network.homes[VICTIM];
    let report = try_json(&mut troupe([home], "report --since 1h")).unwrap();
    let (first, last) = (report["range"][0].as_u64().unwrap(), report["range"][1].as_u64().unwrap());
    let missed = (first..=last).filter(|height| !network.carries_vote(*height)).count() as u64;
    assert_eq!([&report["missed"], &report["signed"]], [missed, last + 1 - first - missed], "{report}");
    assert!(list(&report["peers"]).iter().all(|peer| peer["first_votes"].as_u64() > Some(0)), "{report}");
    assert!(
        list(&report["peers"]).iter().all(|peer| peer["chatter"]["HasVote"].as_u64() > Some(0)),
        "{report}"
    );
    let text = output(&mut troupe([home], "report")).unwrap();
    println!("{text}");
    assert_has(&text, &["application_slow", "disk_stalled", "signer_slow", "signer_refuses", "Ours ("]);
}

#[test]
fn a_late_proposal_a_rejected_block_and_a_vote_left_out() {
    let mut network = Network::start();
    network.start_victim();
    let (stuck, missed) = network.suffer("proposal_late");
    let left_out = network.suffer("left_out").1;
    network.wait_until_signing();
    *network.faults.on.lock() = "block_rejected";
    let rejected = wait_for("its turn", PATIENCE, || {
        Some(network.faults.rejected.load(Ordering::Relaxed)).filter(|at| *at > 0)
    });
    network.carries_vote(rejected);
    *network.faults.on.lock() = "";
    network.assert_causes(&[
        (stuck, "proposal_late", "vote for block"),
        (missed, "behind", "the node was behind"),
        (left_out, "left_out", "signed in time"),
        (rejected, "block_rejected", "peers rejected its block"),
    ]);
    let why = try_json(&mut troupe([&network.homes[0]], &format!("why --height {rejected}"))).unwrap();
    assert_eq!(why["slowness"]["cause"], "application_rejects", "{why}");
}

#[test]
fn a_node_that_was_stopped_or_alone_or_kept_no_history() {
    let mut network = Network::start();
    network.start_victim();
    network.wait_until_signing();
    network.victim = None;
    let unrecorded = network.miss_one();
    fs::remove_dir_all(network.homes[VICTIM].path().join("data/troupe/history")).unwrap();
    network.start_victim();
    network.wait_until_signing();

    network.victim = None;
    let stopped = network.miss_one();
    let home = &network.homes[VICTIM];
    let settings = home.read("config/config.toml");
    home.set("p2p.persistent_peers", "").set("p2p.laddr", format!("tcp://127.0.0.1:{}", free_port()));
    let _it_may_have_none = fs::remove_file(home.path().join("data/troupe/addrbook.json"));
    network.start_victim();
    let alone = network.miss_one();
    network.homes[VICTIM].write("config/config.toml", &settings);
    network.start_victim();
    network.assert_causes(&[
        (unrecorded, "unknown", "the history does not show"),
        (stopped, "stopped", "the node was stopped, from"),
        (alone, "alone", "no peers"),
    ]);
    let home = &network.homes[VICTIM];
    output(&mut troupe([home], &format!("rollback --hard --to {}", stopped - 2))).unwrap();
    network.start_victim();
    network
        .assert_causes(&[(stopped, "stopped", "the node was stopped, from"), (alone, "alone", "no peers")]);
    let report = try_json(&mut troupe([&network.homes[VICTIM]], "report")).unwrap();
    let [first, last] = [0, 1].map(|end| report["range"][end].as_u64().unwrap());
    assert_eq!(report["heights"], last + 1 - first, "a rollback counts no height twice");

    let future = network.why(999_999);
    assert_eq!(future["cause"], "unknown");
    assert_has(future["summary"].as_str().unwrap(), &["It is not known", "The history has"]);
}
