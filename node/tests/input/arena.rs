//! A node to attack. It has over two thirds of the power, and the test has the key to the rest.

use serde_json::{Value, json};
use troupe_harness::{Home, Node, PATIENCE, Scrape, integer, wait_for, wait_until};
use troupe_messages::abci::types::{ExecTxResult, ResponseFinalizeBlock};
use troupe_messages::chain::*;
use troupe_messages::json::read;
use troupe_messages::testing::TestChain;
use troupe_proto::comet::consensus as pb;

use crate::TROUPE;
use crate::peer::{DATA, Gossip, MockPeer, VOTES};

/// How far an attack may raise the node's peak memory.
const MEMORY_CAP: u64 = 16 << 20;
/// The test's validator comes after the node's in the set.
pub const TRAITOR: usize = 1;

pub struct Arena {
    pub node: Node,
    pub home: Home,
    pub metrics_port: u16,
    /// The node's state. It makes a block only for a transaction, so it waits at the next height.
    pub chain: TestChain,
    memory_before: u64,
}

/// Checks that no actor has restarted, and that the peak memory is within the cap of `before`.
#[track_caller]
pub fn assert_unharmed(node: &Node, metrics_port: u16, before: u64) {
    let growth = peak_memory(node) - before;
    println!("the peak memory rose by {:.1} MiB", growth as f64 / f64::from(1 << 20));
    assert!(growth < MEMORY_CAP, "the peak memory rose by {growth} bytes");
    assert_eq!(Scrape::when(metrics_port, "metrics", |_| true).value("troupe_actor_restarts_total"), 0.0);
    let log = node.process.log();
    assert!(!log.contains("panicked") && !log.contains("crashed"));
}

pub fn peak_memory(node: &Node) -> u64 {
    node.process.peak_memory().expect("a running node")
}

pub fn some_block_id() -> BlockId {
    BlockId::new(Hash([1; 32]), PartSetHeader::new(1, Hash([2; 32])))
}

impl Arena {
    pub fn new() -> Self {
        Self::with(|_| {})
    }

    pub fn with(adjust: impl FnOnce(&Home)) -> Self {
        let (home, traitor) = (Home::init(TROUPE), PrivateKey::generate(KeyKind::Ed25519));
        home.set("proxy_app", "noop").set("p2p.allow_duplicate_ip", true).set("p2p.recv_rate", 0);
        home.set("consensus.create_empty_blocks", false).set("consensus.timeout_commit", "0s");
        home.set("consensus.timeout_propose", "200ms").set("consensus.timeout_precommit", "10ms");
        home.set("rpc.timeout_broadcast_tx_commit", "60s");
        home.edit_genesis(|genesis| {
            let mut own = genesis["validators"][0].take();
            own["power"] = "70".into();
            genesis["validators"] = json!([own, {"pub_key": traitor.public_key(), "power": "30"}]);
        });
        let metrics_port = home.serve_metrics();
        adjust(&home);
        let genesis = Genesis::parse(home.read("config/genesis.json")).expect("a genesis");
        let own = home.read_json("config/priv_validator_key.json")["priv_key"].take();
        let chain = TestChain {
            keys: vec![serde_json::from_value(own).expect("a key"), traitor],
            state: State::initial(&genesis, 0, &Default::default()).expect("a first state").into(),
            commit: None,
        };
        let mut arena = Self { node: home.start(), home, metrics_port, chain, memory_before: 0 };
        arena.node.wait_for_height(1);
        arena.advance();
        arena.memory_before = peak_memory(&arena.node);
        arena
    }

    /// The height that the node is deciding.
    pub fn height(&self) -> u64 {
        self.chain.state.next_height()
    }

    /// Has the node commit a transaction, and follows it to its next height.
    pub fn advance(&mut self) {
        let committed = self.node.rpc.commit_tx(format!("at={}", self.height()).as_bytes());
        while self.height() <= committed {
            let json = &self.node.rpc.at_height("block", self.height())["block"];
            let header =
                Header::from_proto(read::header(&json["header"]).expect("a header")).expect("a header");
            let txs: Vec<Tx> = self.node.rpc.block_txs(self.height()).into_iter().map(Tx::new).collect();
            let tx_results = vec![ExecTxResult::default(); txs.len()];
            let block = Block::new(header, txs, Vec::new(), commit(&json["last_commit"]));
            let results = ResponseFinalizeBlock { tx_results, ..Default::default() };
            self.chain.state = self.chain.state.after(&block, &results).expect("a state").into();
        }
        self.chain.commit =
            commit(&self.node.rpc.at_height("commit", committed)["signed_header"]["commit"]).map(Into::into);
        wait_until("the next height", PATIENCE, || {
            integer(&self.consensus()["round_state"]["height"]) == self.height()
        });
    }

    pub fn advance_to_the_traitors_turn(&mut self) {
        while self.chain.state.validators.proposer().pub_key != self.chain.keys[TRAITOR].public_key() {
            self.advance();
        }
    }

    pub fn consensus(&self) -> Value {
        self.node.rpc.call("dump_consensus_state", json!({}))
    }

    pub fn peer(&self) -> MockPeer {
        MockPeer::connect(&self.home)
    }

    /// Checks that a new peer which does this is dropped, for a reason that has these words.
    #[track_caller]
    pub fn assert_drops(&self, reason: &str, act: impl FnOnce(&mut MockPeer)) {
        let mut peer = self.peer();
        act(&mut peer);
        self.assert_dropped(peer, reason);
    }

    /// The same, and that it is not banned.
    #[track_caller]
    pub fn assert_drops_without_ban(&self, reason: &str, act: impl FnOnce(&mut MockPeer)) {
        let mut peer = self.peer();
        act(&mut peer);
        self.assert_dropped(peer, reason).come_back(&self.home);
    }

    #[track_caller]
    pub fn assert_dropped(&self, mut peer: MockPeer, reason: &str) -> MockPeer {
        let is_about_it = |line: &&str| line.contains("dropping peer") && line.contains(&peer.id.to_string());
        let line = wait_for(&format!("a peer to be dropped for {reason:?}"), PATIENCE, || {
            self.node.process.log().lines().find(is_about_it).map(String::from)
        });
        assert!(line.contains(reason), "{line}");
        peer.wait_for_end();
        peer
    }

    /// The traitor's signed proposal for the first round.
    pub fn proposal(&self, id: BlockId) -> Gossip {
        let mut proposal = Proposal::new(self.height(), 0, None, id, Timestamp::now());
        proposal.signature = self.chain.keys[TRAITOR].sign(&proposal.sign_bytes(&self.chain.state.chain_id));
        Gossip::Proposal(pb::Proposal { proposal: Some(proposal.to_proto()) })
    }

    /// Proposes these bytes as a block with this header, in the traitor's turn. Tells whether the node
    /// prevotes it, and moves on a height.
    pub fn propose(&mut self, header: &Header, encoded: &[u8]) -> bool {
        let (mut peer, height) = (self.peer(), self.height() as i64);
        let tree = merkle::Tree::new(encoded.chunks(PART_BYTES));
        let parts = PartSetHeader::new(encoded.len().div_ceil(PART_BYTES) as u32, tree.root());
        let id = BlockId::new(header.hash(), parts);
        peer.step(height, 0);
        peer.gossip(DATA, self.proposal(id));
        for (index, bytes) in encoded.chunks(PART_BYTES).enumerate() {
            let proof = tree.proof(index).map(|proof| proof.to_proto());
            let part = troupe_proto::comet::types::Part { index: index as u32, bytes: bytes.into(), proof };
            peer.gossip(DATA, Gossip::BlockPart(pb::BlockPart { height, round: 0, part: Some(part) }));
        }
        // The node's wait for a proposal begins with a transaction, which is sent once it has the block.
        let heard = format!("cometbft_consensus_block_parts peer_id={}", peer.id);
        Scrape::when(self.metrics_port, "every part", |page| page.find(&heard) == Some(parts.total.into()));
        self.advance();
        peer.wait_for(VOTES, |message: pb::Message| match message.sum {
            Some(Gossip::Vote(pb::Vote { vote: Some(vote) })) if (vote.height, vote.round) == (height, 0) => {
                Some(Vote::from_proto(vote).expect("a vote").block_id == Some(id))
            }
            _ => None,
        })
    }

    /// Checks that blocks go on, and that nothing was harmed.
    #[track_caller]
    pub fn finish(mut self) {
        self.advance();
        assert_unharmed(&self.node, self.metrics_port, self.memory_before);
    }
}

fn commit(json: &Value) -> Option<Commit> {
    Commit::from_proto(read::commit(json).expect("a commit")).ok()
}
