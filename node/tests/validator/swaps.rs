//! `troupe actors swap` on a running node.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Barrier};

use serde_json::json;
use troupe_harness::{Home, PATIENCE, wait_for, wait_until};
use troupe_node::actix::{Actor, Context, Handler};
use troupe_node::messages::abci::types::*;
use troupe_node::messages::event_bus::{Event as BusEvent, Interest};
use troupe_node::messages::mempool::MempoolMessage;
use troupe_node::runtime::{Capacity, Fault, Mailbox};
use troupe_node::{Application, Node, NodeBuilder, Outcome, role};

use crate::embedded::{rpc_of, wait_until_all_run};
use crate::examples::replace::LoggingBus;
use crate::{quick_home, run};

/// The last byte of a transaction is its priority. Blocks take at most this many, so that some wait.
struct Auction(usize);

impl Application for Auction {
    fn check_tx(&self, request: RequestCheckTx) -> Outcome<ResponseCheckTx> {
        let value = request.tx.last().map(u8::to_string).unwrap_or_default();
        let attributes = vec![EventAttribute { key: "priority".into(), value, index: false }];
        Ok(ResponseCheckTx {
            events: vec![Event { r#type: "mempool".into(), attributes }],
            ..Default::default()
        })
    }

    fn prepare_proposal(&self, request: RequestPrepareProposal) -> Outcome<ResponsePrepareProposal> {
        Ok(ResponsePrepareProposal { txs: request.txs.into_iter().take(self.0).collect() })
    }
}

fn swap(home: &Home, role: &str, name: &str) -> Result<(), String> {
    let (succeeded, output) = run(home.command("actors").args(["swap", role, name]));
    if succeeded { Ok(()) } else { Err(output) }
}

fn restarted(node: &Node) -> Vec<&'static str> {
    node.handle().actors().iter().filter(|actor| actor.starts != 1).map(|actor| actor.name).collect()
}

#[test]
fn swapping_the_mempool_under_load_commits_every_accepted_transaction_once() {
    let home = quick_home();
    let node = NodeBuilder::new().application(|_| Ok(Auction(50))).start(home.path()).unwrap();
    wait_until_all_run(&node);
    let (rpc, sent) = (rpc_of(&node), AtomicUsize::new(0));
    let mut accepted = Vec::new();
    std::thread::scope(|scope| {
        let swaps = scope.spawn(|| {
            for name in ["priority", "default", "priority", "default", ""] {
                let goal = sent.load(Ordering::SeqCst) + 100;
                wait_until("more load", PATIENCE, || sent.load(Ordering::SeqCst) >= goal);
                if !name.is_empty() {
                    swap(&home, "mempool", name).unwrap();
                }
            }
        });
        while !swaps.is_finished() {
            let number = sent.fetch_add(1, Ordering::SeqCst);
            let tx = format!("{number:08}").into_bytes();
            match rpc.broadcast(["sync", "async"][number % 2], &tx) {
                Ok(_) => accepted.push(tx),
                Err(error) => assert!(format!("{error:?}").contains("mempool is full"), "{error:?}"),
            }
        }
    });
    // Checks keep their order, so the ones sent without waiting are in once this is.
    let last = b"last".to_vec();
    wait_until("room", PATIENCE, || rpc.broadcast("sync", &last).is_ok());
    accepted.push(last);
    wait_until("an empty mempool", PATIENCE, || rpc.call("num_unconfirmed_txs", json!({}))["total"] == "0");
    let height = rpc.commit_tx(b"sentinel");
    let mut committed: Vec<Vec<u8>> = (1..height).flat_map(|height| rpc.block_txs(height)).collect();
    committed.sort();
    assert!(committed == accepted, "{} committed of {} accepted", committed.len(), accepted.len());
    assert_eq!(restarted(&node), ["mempool"]);
}

/// Its check of "slow" lasts from one meeting with the test until the next.
struct Slow(Arc<Barrier>);

impl Application for Slow {
    fn check_tx(&self, request: RequestCheckTx) -> Outcome<ResponseCheckTx> {
        if request.r#type() == CheckTxType::New && request.tx == "slow" {
            self.0.wait();
            self.0.wait();
        }
        Ok(ResponseCheckTx::default())
    }
}

#[test]
fn a_mempool_that_cannot_finish_its_checks_in_time_stays_and_loses_nothing() {
    let (home, gate) = (quick_home(), Arc::new(Barrier::new(2)));
    home.set("consensus.create_empty_blocks", false).set("consensus.timeout_commit", "0s");
    let theirs = Arc::clone(&gate);
    let node =
        NodeBuilder::new().application(move |_| Ok(Slow(Arc::clone(&theirs)))).start(home.path()).unwrap();
    wait_until_all_run(&node);
    let rpc = rpc_of(&node);
    rpc.broadcast("async", b"slow").unwrap();
    gate.wait();
    let refusal = swap(&home, "mempool", "priority");
    gate.wait();
    assert!(refusal.unwrap_err().contains("did not hand over its state"));
    wait_until("the transaction's block", PATIENCE, || {
        (1..=rpc.height().unwrap()).any(|height| rpc.block_txs(height) == [b"slow"])
    });
    assert_eq!(restarted(&node), [""; 0]);
}

struct Stillborn;

impl Actor for Stillborn {
    type Context = Context<Self>;

    fn started(&mut self, _: &mut Context<Self>) {
        panic!("as planned");
    }
}

impl Handler<MempoolMessage> for Stillborn {
    type Result = ();

    fn handle(&mut self, _: MempoolMessage, _: &mut Context<Self>) {}
}

#[test]
fn a_mempool_that_does_not_start_gives_way_to_the_old_with_its_state() {
    type Start = Result<Stillborn, Fault>;
    let home = quick_home();
    home.set("actors.mempool", "priority");
    let builder = NodeBuilder::new()
        .application(|_| Ok(Auction(0)))
        .register(role::MEMPOOL, "fails", async |_| Start::Err(Fault::Crashed("no luck".into())))
        .register(role::MEMPOOL, "panics", async |_| -> Start { panic!("as planned") })
        .register(role::MEMPOOL, "stillborn", async |_| Ok(Stillborn))
        .register(role::MEMPOOL, "hangs", |_| std::future::pending::<Start>());
    let node = builder.start(home.path()).unwrap();
    wait_until_all_run(&node);
    let rpc = rpc_of(&node);
    for tx in [b"1", b"3", b"2"] {
        rpc.broadcast("sync", tx).unwrap();
    }
    for (name, why) in [
        ("hangs", "did not start within"),
        ("fails", "no luck"),
        ("panics", "as planned"),
        ("stillborn", "as planned"),
    ] {
        let refusal = swap(&home, "mempool", name).unwrap_err();
        assert!(refusal.contains("\"priority\" is back") && refusal.contains(why), "{refusal}");
        let pending = || rpc.call("unconfirmed_txs", json!({}))["txs"].take();
        assert_eq!(pending().as_array().unwrap().len(), 3);
        wait_until("the order of priority", PATIENCE, || pending() == json!(["Mw==", "Mg==", "MQ=="]));
    }
    assert_eq!(restarted(&node), ["mempool"]);
}

#[test]
fn each_role_swaps_or_says_why_not_and_the_bus_keeps_its_subscribers() {
    let home = quick_home();
    let node = NodeBuilder::new()
        .register(role::EVENT_BUS, "logging", LoggingBus::start)
        .start(home.path())
        .unwrap();
    wait_until_all_run(&node);
    for role in ["store", "signer", "executor", "consensus", "abci"] {
        assert!(
            swap(&home, role, "default")
                .unwrap_err()
                .contains(&format!("stop the node, and set actors.{role}"))
        );
    }
    assert!(swap(&home, "jester", "default").unwrap_err().contains("there is no such role"));
    assert!(swap(&home, "mempool", "fancy").unwrap_err().contains("use one of default, priority"));
    assert_eq!(restarted(&node), [""; 0]);

    let events = Mailbox::new("test", Capacity::new(1 << 16, usize::MAX));
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(node.roles().event_bus.subscribe(Interest::Blocks, events.clone())).unwrap();
    let next = || {
        wait_for("a block", PATIENCE, || match events.try_receive()? {
            BusEvent::Block(applied) => Some(applied.block.height()),
            _ => None,
        })
    };
    let mut heard = next();
    let others =
        ["evidence-pool", "block-pool", "indexer", "router", "peer-manager"].map(|role| (role, "default"));
    for (role, name) in [("event-bus", "logging"), ("event-bus", "default")].into_iter().chain(others) {
        swap(&home, role, name).unwrap();
        let height = rpc_of(&node).commit_tx(format!("{role}={name}").as_bytes());
        while heard < height {
            heard += 1;
            assert_eq!(next(), heard);
        }
    }
    assert_eq!(restarted(&node).len(), 1 + others.len());
}

#[test]
fn a_swap_finishes_though_its_caller_leaves() {
    let home = quick_home();
    let node = NodeBuilder::new().start(home.path()).unwrap();
    let _ = futures_util::FutureExt::now_or_never(node.swap("mempool", "priority"));
    wait_until("the new mempool", PATIENCE, || {
        run(home.command("actors").arg("--json")).1.contains("priority")
    });
}
