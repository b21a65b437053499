//! A node in the test's own process, where its actors and its application can be made to fail.

use std::sync::Arc;

use parking_lot::Mutex;
use troupe_harness::{Home, PATIENCE, Rpc, wait_for, wait_until};
use troupe_node::messages::abci::types::*;
use troupe_node::messages::chain::{Block, TimeRules, Tx};
use troupe_node::messages::event_bus::{Event, EventBusMessage};
use troupe_node::messages::executor::Verdict;
use troupe_node::messages::store::StoreMessage;
use troupe_node::runtime::{ActorState, ActorStatus};
use troupe_node::{Application, Node, NodeBuilder, Outcome, role};

use crate::quick_home;

pub(crate) fn rpc_of(node: &Node) -> Rpc {
    Rpc::new(node.rpc_addresses()[0].rsplit(':').next().and_then(|port| port.parse().ok()).expect("a port"))
}

pub(crate) fn status(node: &Node, name: &str) -> ActorStatus {
    node.handle().actors().into_iter().find(|actor| actor.name == name).expect("the actor")
}

pub(crate) fn wait_until_all_run(node: &Node) {
    wait_until("every actor to run", PATIENCE, || {
        node.handle().actors().iter().all(|actor| actor.state == ActorState::Running)
    });
}

#[test]
fn a_panic_in_any_actor_is_survived() {
    let home = quick_home();
    let start = || NodeBuilder::new().start(home.path()).unwrap();
    let names: Vec<&str> = start().handle().actors().iter().map(|actor| actor.name).collect();
    assert!(names.len() >= 15, "{names:?}");
    for name in &names {
        // A new node each time, or the panics together would rightly exhaust a budget.
        let node = start();
        wait_until_all_run(&node);
        let rpc = rpc_of(&node);
        rpc.commit_tx(format!("before {name}=yes").as_bytes());
        assert!(node.handle().inject_panic(name));
        wait_until("the restart", PATIENCE, || status(&node, name).starts == 2);
        wait_until_all_run(&node);
        assert!(status(&node, name).last_fault.unwrap().to_string().contains("panicked"));
        rpc.commit_tx(format!("after {name}=yes").as_bytes());
        assert_eq!(rpc.query(format!("before {name}").as_bytes()), b"yes");
        assert_eq!(status(&node, "store").starts, if *name == "store" { 2 } else { 1 });
        node.handle().stop();
        node.wait().unwrap();
    }
}

#[test]
fn an_actor_that_keeps_panicking_ends_the_node() {
    let home = quick_home();
    let node = NodeBuilder::new().start(home.path()).unwrap();
    for starts in 1..=4 {
        wait_until("the signer", PATIENCE, || status(&node, "signer").starts == starts);
        node.handle().inject_panic("signer");
    }
    assert!(node.wait().unwrap_err().to_string().contains("signer: panicked: a panic was injected (gave up"));
}

#[test]
fn a_sign_state_that_cannot_be_written_halts_the_node() {
    let home = quick_home();
    let node = NodeBuilder::new().start(home.path()).unwrap();
    home.jam_sign_state();
    assert!(node.wait().unwrap_err().to_string().contains("priv_validator_state.json: cannot write it"));
}

/// Proposes one transaction of this size.
struct Padding(usize);

impl Application for Padding {
    fn prepare_proposal(&self, _: RequestPrepareProposal) -> Outcome<ResponsePrepareProposal> {
        Ok(ResponsePrepareProposal { txs: vec![vec![0; self.0].into()] })
    }
}

#[test]
fn middleware_that_drops_save_block_halts_the_node_and_harms_no_data() {
    // The executor waits for the store to save a large block, and may not for a small one.
    for size in [1, 100_000] {
        let home = quick_home();
        let sound = NodeBuilder::new().application(move |_| Ok(Padding(size)));
        let faulty = sound.clone().wrap(role::STORE, async |message| match message {
            StoreMessage::SaveBlock { block, .. } if block.height() == 2 => None,
            other => Some(other),
        });
        let node = faulty.start(home.path()).unwrap();
        wait_until("the halt", PATIENCE, || {
            node.handle().actors().iter().any(|actor| actor.last_fault.is_some())
        });
        let error = node.wait().unwrap_err().to_string();
        let words =
            ["block 2", "Middleware on the store must pass every SaveBlock on", "start the node again"];
        assert!(words.iter().all(|word| error.contains(word)) && !error.contains("gave up"), "{error}");
        let node = sound.start(home.path()).unwrap();
        wait_until("block 3", PATIENCE, || rpc_of(&node).height().is_ok_and(|height| height >= 3));
    }
}

#[tokio::test]
async fn a_block_over_max_bytes_earns_no_vote_though_it_has_no_part_too_many() {
    let home = quick_home();
    home.edit_genesis(|genesis| {
        // The chain waits for this time, and so stays at its first height.
        genesis["genesis_time"] = "9000-01-01T00:00:00Z".into();
        genesis["consensus_params"]["block"]["max_bytes"] = "1100000".into();
    });

    let node = NodeBuilder::new().start(home.path()).unwrap();
    wait_until_all_run(&node);
    let (_, state) = node.roles().store.reader_and_state().await.unwrap();
    for (size, is_too_large) in [(1_099_000, false), (1_100_000, true)] {
        let header = state.next_header(state.validators.proposer().address, None, &TimeRules::default());
        let block = Block::new(header, vec![Tx::new(vec![0; size])], Vec::new(), None);
        let verdict = node.roles().executor.judge(block.into(), false, None).await.unwrap().unwrap();
        assert_eq!(
            matches!(&verdict, Verdict::Invalid(why) if why.contains("max_bytes")),
            is_too_large,
            "{verdict:?}"
        );
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Failure {
    FailFinalize,
    PanicInFinalize,
    FailBeforePersisting,
    FailAfterPersisting,
    ForgetEverything,
    ComeBackDifferent,
    DropAResult,
    ExtendTooFar,
}

/// What outlives each instance of [`RecordingApp`].
#[derive(Default)]
struct Disk {
    committed: Vec<i64>,
    salt: i64,
    /// What goes wrong, once each, by height.
    failures: Vec<(i64, Failure)>,
}

impl Disk {
    fn take_failure(&mut self, height: i64, failure: Failure) -> bool {
        let before = self.failures.len();
        self.failures.retain(|planned| *planned != (height, failure));
        self.failures.len() < before
    }

    fn hash(&self, height: i64) -> Vec<u8> {
        (height + self.salt).to_be_bytes().to_vec()
    }
}

struct RecordingApp {
    disk: Arc<Mutex<Disk>>,
    finalized: Mutex<i64>,
}

impl Application for RecordingApp {
    fn info(&self, _: RequestInfo) -> Outcome<ResponseInfo> {
        let disk = self.disk.lock();
        let height = disk.committed.len() as i64;
        Ok(ResponseInfo {
            last_block_height: height,
            last_block_app_hash: disk.hash(height).into(),
            ..Default::default()
        })
    }

    fn prepare_proposal(&self, _: RequestPrepareProposal) -> Outcome<ResponsePrepareProposal> {
        Ok(ResponsePrepareProposal { txs: vec!["one".into()] })
    }

    fn extend_vote(&self, request: RequestExtendVote) -> Outcome<ResponseExtendVote> {
        let size =
            if self.disk.lock().take_failure(request.height, Failure::ExtendTooFar) { 1 << 20 } else { 1 };
        Ok(ResponseExtendVote { vote_extension: vec![0; size].into() })
    }

    fn finalize_block(&self, request: RequestFinalizeBlock) -> Outcome<ResponseFinalizeBlock> {
        let (mut disk, height) = (self.disk.lock(), request.height);
        assert!(!disk.take_failure(height, Failure::PanicInFinalize), "as planned");
        if disk.take_failure(height, Failure::FailFinalize) {
            return Err("as planned".into());
        }
        *self.finalized.lock() = height;
        let tx_results =
            vec![ExecTxResult::default(); usize::from(!disk.take_failure(height, Failure::DropAResult))];
        Ok(ResponseFinalizeBlock { tx_results, app_hash: disk.hash(height).into(), ..Default::default() })
    }

    fn commit(&self, _: RequestCommit) -> Outcome<ResponseCommit> {
        let (mut disk, height) = (self.disk.lock(), *self.finalized.lock());
        if disk.take_failure(height, Failure::ForgetEverything) {
            disk.committed.clear();
        } else if disk.take_failure(height, Failure::ComeBackDifferent) {
            disk.committed = Vec::new();
            disk.salt = 1000;
        } else if !disk.take_failure(height, Failure::FailBeforePersisting) {
            disk.committed.push(height);
            if !disk.take_failure(height, Failure::FailAfterPersisting) {
                return Ok(ResponseCommit::default());
            }
        }
        Err("as planned".into())
    }
}

fn start_recording_app(home: &Home, failures: Vec<(i64, Failure)>) -> (Node, Arc<Mutex<Disk>>) {
    let disk = Arc::new(Mutex::new(Disk { failures, ..Disk::default() }));
    let shared = Arc::clone(&disk);
    let builder = NodeBuilder::new()
        .application(move |_| Ok(RecordingApp { disk: Arc::clone(&shared), finalized: Mutex::new(0) }));
    (builder.start(home.path()).expect("a node"), disk)
}

#[test]
fn the_application_commits_each_height_once_from_whatever_point_it_fails() {
    use Failure::*;
    let home = quick_home();
    let failures = vec![
        (1, FailFinalize),
        (2, FailBeforePersisting),
        (3, FailAfterPersisting),
        (4, PanicInFinalize),
        (6, ForgetEverything),
    ];
    let (node, disk) = start_recording_app(&home, failures);
    let committed = wait_for("eight blocks", PATIENCE, || {
        Some(disk.lock().committed.clone()).filter(|heights| heights.len() >= 8)
    });
    assert_eq!(committed, Vec::from_iter(1..=committed.len() as i64));
    assert_eq!((disk.lock().failures.len(), status(&node, "rpc").starts), (0, 1));
}

#[test]
fn a_block_whose_commit_failed_is_still_published_once() {
    let (home, heights) = (quick_home(), Arc::new(Mutex::new(Vec::new())));
    let failures = vec![(2, Failure::FailBeforePersisting), (4, Failure::FailAfterPersisting)];
    let (disk, seen) = (Arc::new(Mutex::new(Disk { failures, ..Disk::default() })), Arc::clone(&heights));
    let _node = NodeBuilder::new()
        .application(move |_| Ok(RecordingApp { disk: Arc::clone(&disk), finalized: Mutex::new(0) }))
        .wrap(role::EVENT_BUS, move |message| {
            if let EventBusMessage::Publish(Event::Block(applied)) = &message {
                seen.lock().push(applied.block.height());
            }
            std::future::ready(Some(message))
        })
        .start(home.path())
        .unwrap();
    wait_until("six blocks", PATIENCE, || heights.lock().len() >= 6);
    assert_eq!(heights.lock()[..6], [1, 2, 3, 4, 5, 6]);
}

#[test]
fn an_application_that_differs_or_breaks_the_rules_halts_the_node() {
    for (failure, words) in [
        (Failure::ComeBackDifferent, "the application's app hash at height 1 is \"00000000000003E9\""),
        (Failure::DropAResult, "answer to block 3 is illegal: there are 0 results for 1 transactions"),
        (Failure::ExtendTooFar, "ExtendVote returned 1048576 bytes"),
    ] {
        let home = quick_home();
        home.edit_genesis(|genesis| {
            genesis["consensus_params"]["abci"]["vote_extensions_enable_height"] = "1".into()
        });
        let error = start_recording_app(&home, vec![(3, failure)]).0.wait().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
