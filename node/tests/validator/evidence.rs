//! A follower, fed blocks by the test, and the evidence that it must apply but not propose.

use std::sync::Arc;

use serde_json::json;
use troupe_harness::{Home, PATIENCE, wait_until};
use troupe_node::messages::abci::types::ResponseFinalizeBlock;
use troupe_node::messages::chain::{
    Block, DuplicateVote, Evidence, Genesis, PrivateKey, Round, State, VoteKind,
};
use troupe_node::messages::executor::{Source, Verdict};
use troupe_node::messages::testing::TestChain;
use troupe_node::{Node, NodeBuilder};

use crate::embedded::wait_until_all_run;
use crate::quick_home;

struct FullNode {
    node: Node,
    chain: TestChain,
}

fn start(home: &Home) -> Node {
    let node = NodeBuilder::new().start(home.path()).expect("a node");
    wait_until_all_run(&node);
    node
}

impl FullNode {
    fn new(home: &Home, max_age_blocks: u64) -> Self {
        let mut chain = TestChain::new(4, 0);
        home.set("proxy_app", "noop").set("storage.retain_blocks", 100).edit_genesis(|genesis| {
            let member = |key: &PrivateKey| json!({"pub_key": key.public_key(), "power": "10"});
            genesis["genesis_time"] = "1970-01-01T00:00:00Z".into();
            genesis["validators"] = chain.keys.iter().map(member).collect();
            genesis["consensus_params"]["evidence"] = json!({
                "max_age_num_blocks": max_age_blocks.to_string(), "max_age_duration": "1000000000", "max_bytes": "500",
            });
        });
        let genesis = Genesis::parse(home.read("config/genesis.json")).expect("a genesis");
        chain.state = State::initial(&genesis, 0, &Default::default()).expect("a first state").into();
        Self { node: start(home), chain }
    }

    /// A double vote at the next height.
    fn offence(&self, round: Round) -> Evidence {
        let (chain, block) = (&self.chain, self.chain.block(Vec::new(), Vec::new()));
        let [one, other] =
            [None, Some(block.id())].map(|choice| chain.vote(1, VoteKind::Prevote, round, choice));
        let votes = DuplicateVote::new(one, other, &chain.state.validators, block.header().time);
        Evidence::DuplicateVote(votes.expect("a conflict").into())
    }

    async fn votes_for(&self, evidence: &Evidence) -> bool {
        let block = self.chain.block(Vec::new(), vec![evidence.clone()]);
        let verdict = self.node.roles().executor.judge(block, false, self.chain.commit.clone()).await;
        verdict.expect("an answer").expect("a verdict") == Verdict::Accepted
    }

    async fn commit(&mut self, evidence: Vec<Evidence>) {
        let block = self.chain.block(Vec::new(), evidence);
        let commit = self.chain.commit(&block, &ResponseFinalizeBlock::default());
        let state = self.node.roles().executor.apply(block, commit, None, Source::BlockSync).await;
        assert_eq!(state.expect("the block is applied"), Arc::clone(&self.chain.state));
    }

    async fn grow_to(&mut self, height: u64) {
        while self.chain.state.last_height < height {
            self.commit(Vec::new()).await;
        }
    }

    async fn submit(&self, evidence: &Evidence) -> bool {
        self.node.roles().evidence_pool.submit(evidence.clone()).await.expect("an answer").is_ok()
    }

    async fn pending(&self) -> Vec<Evidence> {
        self.node.roles().evidence_pool.pending(usize::MAX).await.expect("an answer")
    }
}

#[tokio::test]
async fn evidence_that_is_committed_after_it_expired_is_applied() {
    let home = quick_home();
    let mut follower = FullNode::new(&home, 5);
    follower.grow_to(1).await;
    let items = [0, 1, 2].map(|round| follower.offence(round));
    follower.grow_to(6).await;
    for item in &items {
        assert!(follower.submit(item).await);
    }
    // Each block has room for one, so the third is in block 9.
    for (item, is_in_time) in items.into_iter().zip([true, true, false]) {
        assert_eq!(follower.votes_for(&item).await, is_in_time);
        follower.commit(vec![item]).await;
    }
    follower.grow_to(10).await;
}

#[tokio::test]
async fn a_pruned_node_that_lost_its_evidence_file_proposes_no_repeat() {
    let home = quick_home();
    let mut follower = FullNode::new(&home, 10_000);
    let [punished, unpunished] = [0, 1].map(|round| follower.offence(round));
    follower.grow_to(2).await;
    follower.commit(vec![punished.clone()]).await;
    let later = follower.offence(0);
    follower.grow_to(1130).await;
    wait_until("the first segment's blocks to go", PATIENCE, || {
        let files = std::fs::read_dir(home.path().join("data/troupe/blocks")).unwrap().flatten();
        files.filter(|file| file.path().extension().is_some_and(|kind| kind == "seg")).count() == 1
    });

    // The second start shows that the new file remembers what it lacks.
    for is_deleted in [true, false] {
        follower.node.handle().stop();
        follower.node.wait().unwrap();
        if is_deleted {
            std::fs::remove_file(home.path().join("data/troupe/evidence.redb")).unwrap();
        }
        follower.node = start(&home);
        let height = follower.chain.state.next_height();
        follower.grow_to(height).await;
        assert!(!follower.submit(&punished).await && !follower.votes_for(&punished).await);
        assert!(follower.submit(&later).await, "no block after the third had evidence");
        assert_eq!(follower.pending().await, std::slice::from_ref(&later));
    }
    follower.commit(vec![unpunished]).await;
}

/// From v0.39, a node that has found a block valid applies any other block with the same header.
#[tokio::test]
async fn a_twin_of_a_valid_block_is_applied_where_the_release_applies_it() {
    for (release, is_applied) in [("v0.40.1", true), ("v0.38.27", false)] {
        let home = quick_home();
        home.set("consensus.release", release);
        let mut follower = FullNode::new(&home, 5);
        follower.grow_to(2).await;
        let (executor, chain) = (&follower.node.roles().executor, &mut follower.chain);
        let (valid, verified) = (chain.block(Vec::new(), Vec::new()), chain.commit.clone());
        let mut last_commit = valid.last_commit().cloned().expect("a commit");
        last_commit.round += 1;
        let twin = Arc::new(Block::new(valid.header().clone(), Vec::new(), Vec::new(), Some(last_commit)));
        for (block, earns_a_vote) in [(&valid, true), (&twin, false)] {
            let verdict =
                executor.judge(Arc::clone(block), false, verified.clone()).await.expect("an answer");
            assert_eq!(verdict == Some(Verdict::Accepted), earns_a_vote);
        }
        let commit = chain.commit(&twin, &ResponseFinalizeBlock::default());
        assert_eq!(executor.apply(twin, commit, verified, Source::Consensus).await.is_ok(), is_applied);
    }
}
