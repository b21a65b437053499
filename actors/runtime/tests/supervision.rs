//! Trees of real actors on real threads.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use troupe_runtime::{
    ActorState, Budget, CallError, Capacity, Child, Fault, Mailbox, Message, Reply, Serial, SerialActor,
    Stamp, Strategy, Supervisor, Tree,
};

const PATIENCE: Duration = Duration::from_secs(30);
const BUDGET: Budget = Budget::new(2, Duration::from_secs(600));

enum Order {
    Count(Reply<u32>),
    Panic(Reply<()>),
    Fail(Fault),
    /// Passes on through the mailboxes, and answers with the stamps seen on the way there and back.
    Relay(Vec<Mailbox<Order>>, Reply<Vec<Stamp>>),
}

impl actix::Message for Order {
    type Result = ();
}

impl Message for Order {
    fn kind(&self) -> &'static str {
        "order"
    }
}

type Journal = Arc<Mutex<Vec<String>>>;

struct Counter {
    name: &'static str,
    count: u32,
    journal: Journal,
}

impl Drop for Counter {
    fn drop(&mut self) {
        self.journal.lock().push(format!("-{}", self.name));
    }
}

impl Serial<Order> for Counter {
    async fn handle(&mut self, order: Order) -> Result<(), Fault> {
        match order {
            Order::Count(reply) => {
                self.count += 1;
                reply.send(self.count);
            }
            Order::Panic(_reply) => panic!("boom"),
            Order::Fail(fault) => return Err(fault),
            Order::Relay(mut rest, reply) => {
                let mut stamps = Vec::from_iter(troupe_runtime::current());
                if let Some(next) = rest.pop() {
                    stamps.extend(next.call(PATIENCE, |reply| Order::Relay(rest, reply)).await?);
                    stamps.extend(troupe_runtime::current());
                }
                reply.send(stamps);
            }
        }
        Ok(())
    }
}

struct TestTree {
    boxes: [Mailbox<Order>; 3],
    journal: Journal,
}

impl TestTree {
    fn new() -> Self {
        Self {
            boxes: ["a", "b", "c"].map(|name| Mailbox::new(name, Capacity::new(16, 1))),
            journal: Journal::default(),
        }
    }

    fn child(&self, index: usize) -> Child {
        let (name, journal) = (self.boxes[index].name(), self.journal.clone());
        let factory = move |life| {
            let journal = journal.clone();
            async move {
                tokio::task::yield_now().await;
                journal.lock().push(format!("+{name}"));
                Ok(SerialActor::new(life, Counter { name, count: 0, journal }))
            }
        };
        Child::actor(&self.boxes[index], factory).on_thread(name)
    }

    async fn start(&self, strategy: Strategy) -> Tree {
        let root =
            (0..3).fold(Supervisor::new("root", strategy, BUDGET), |root, i| root.child(self.child(i)));
        let tree = Tree::start(root).expect("a thread");
        self.count(2).await;
        tree
    }

    async fn count(&self, index: usize) -> u32 {
        self.boxes[index].call(PATIENCE, Order::Count).await.expect("an answer")
    }

    fn fail(&self, index: usize, fault: Fault) {
        self.boxes[index].tell(Order::Fail(fault)).expect("room");
    }

    fn story(&self) -> String {
        self.journal.lock().join(" ")
    }
}

async fn until(condition: impl Fn() -> bool) {
    let wait = async {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    };
    tokio::time::timeout(PATIENCE, wait).await.expect("the condition");
}

#[tokio::test]
async fn each_strategy_rebuilds_its_children_in_order() {
    for (strategy, restart) in [
        (Strategy::OneForOne, "-b +b"),
        (Strategy::RestForOne, "-b -c +b +c"),
        (Strategy::AllForOne, "-b -c -a +a +b +c"),
    ] {
        let cast = TestTree::new();
        let tree = cast.start(strategy).await;
        assert_eq!(cast.count(1).await, 1);
        assert_eq!(cast.boxes[1].call(PATIENCE, Order::Panic).await, Err(CallError::Dropped("b")));
        assert_eq!(cast.count(1).await, 1, "the same address reaches fresh state");
        cast.count(2).await;
        assert_eq!(tree.handle().actors()[1].last_fault, Some(Fault::Crashed("panicked: boom".into())));
        tree.handle().stop();
        assert_eq!(tree.wait(), Ok(()));
        assert_eq!(cast.story(), format!("+a +b +c {restart} -c -b -a"));
    }
}

#[tokio::test]
async fn crashes_past_the_budget_end_the_tree_but_absences_cost_nothing() {
    let cast = TestTree::new();
    let tree = cast.start(Strategy::OneForOne).await;
    (0..4).for_each(|_| cast.fail(0, Fault::Unavailable("away".into())));
    assert_eq!(cast.count(0).await, 1);
    (0..3).for_each(|_| cast.fail(1, Fault::Crashed("bug".into())));
    assert_eq!(tree.wait(), Err(Fault::Crashed("b: bug (gave up after 2 restarts in 600s)".into())));
}

#[tokio::test]
async fn a_halt_is_never_restarted() {
    let cast = TestTree::new();
    let tree = cast.start(Strategy::OneForOne).await;
    cast.fail(1, Fault::halt("the disk is full", "Free some space"));
    assert_eq!(tree.wait(), Err(Fault::Halt("b: the disk is full. Free some space".into())));
    assert_eq!(cast.story().matches("+b").count(), 1);
}

#[tokio::test]
async fn a_subtree_without_budget_hands_its_fault_to_the_parent() {
    let cast = TestTree::new();
    let inner =
        Supervisor::new("inner", Strategy::AllForOne, Budget::NONE).child(cast.child(0)).child(cast.child(1));
    let root = Supervisor::new("root", Strategy::RestForOne, BUDGET).child(inner).child(cast.child(2));
    let tree = Tree::start(root).unwrap();
    cast.count(2).await;
    assert!(tree.handle().inject_panic("a"));
    assert!(!tree.handle().inject_panic("nobody"));
    until(|| tree.handle().actors().iter().all(|actor| actor.starts == 2)).await;
    assert_eq!(cast.story(), "+a +b +c -a -b -c +a +b +c");
}

#[tokio::test]
async fn a_background_child_holds_up_neither_siblings_nor_shutdown() {
    let cast = TestTree::new();
    let waiting =
        Child::actor(&cast.boxes[0], |_| std::future::pending::<Result<SerialActor<Counter>, Fault>>());
    let root = Supervisor::new("root", Strategy::RestForOne, BUDGET).child(waiting.in_background());
    let tree = Tree::start(root.child(cast.child(1))).unwrap();
    assert_eq!(cast.count(1).await, 1);
    until(|| tree.handle().actors()[0].state == ActorState::Starting).await;
    tree.handle().stop();
    assert_eq!(tree.wait(), Ok(()));
}

#[tokio::test]
async fn causes_form_a_chain_across_threads_and_replies() {
    let cast = TestTree::new();
    let _tree = cast.start(Strategy::OneForOne).await;
    let rest = vec![cast.boxes[2].clone(), cast.boxes[1].clone()];
    let stamps = cast.boxes[0].call(PATIENCE, |reply| Order::Relay(rest, reply)).await.unwrap();
    assert_eq!(Vec::from_iter(stamps.iter().map(|stamp| stamp.sender)), ["outside", "a", "b", "c", "b"]);
    assert!(stamps.windows(2).all(|pair| pair[1].cause == Some(pair[0].id)));
}

/// A tree whose second actor does uninterrupted work until it is released, and restarts with the first.
async fn within_uninterrupted_work(cast: &TestTree) -> (Tree, tokio::sync::oneshot::Sender<()>) {
    let ((release, released), (has_begun, begun)) =
        (tokio::sync::oneshot::channel(), tokio::sync::oneshot::channel());
    let (work, journal) = (Mutex::new(Some((has_begun, released))), cast.journal.clone());
    let factory = move |life: troupe_runtime::Life| {
        let (work, journal) = (work.lock().take(), journal.clone());
        async move {
            if let Some((has_begun, released)) = work {
                let _whole = life.uninterrupted().await;
                has_begun.send(()).expect("the test waits");
                released.await.expect("a release");
                journal.lock().push("finished".into());
            }
            Ok(SerialActor::new(life, Counter { name: "b", count: 0, journal }))
        }
    };
    let root = Supervisor::new("root", Strategy::RestForOne, BUDGET)
        .child(cast.child(0).restarted_in_order())
        .child(Child::actor(&cast.boxes[1], factory));
    let tree = Tree::start(root).expect("a thread");
    begun.await.expect("the work begins");
    (tree, release)
}

#[tokio::test]
async fn a_stop_and_a_restart_wait_for_uninterrupted_work() {
    for stops in [true, false] {
        let cast = TestTree::new();
        let (tree, release) = within_uninterrupted_work(&cast).await;
        if stops {
            tree.handle().stop()
        } else {
            assert!(tree.handle().restart("a"))
        }
        tree.handle().pulse().await;
        assert_eq!(cast.count(0).await, 1, "the actors still serve the work");
        release.send(()).expect("the work goes on");
        while !stops && cast.count(0).await > 1 {}
        drop(tree);
        assert_eq!(cast.journal.lock()[..2], ["+a", "finished"]);
    }
}

#[tokio::test]
async fn a_halt_does_not_wait_for_uninterrupted_work() {
    let cast = TestTree::new();
    let (tree, _release) = within_uninterrupted_work(&cast).await;
    tree.handle().stop();
    cast.fail(0, Fault::Halt("the disk failed".into()));
    assert_eq!(tree.wait(), Err(Fault::Halt("a: the disk failed".into())));
    assert_eq!(*cast.journal.lock(), ["+a", "-a"]);
}
