//! An application whose checks are slower than its blocks.

use std::time::{Duration, Instant};

use troupe_node::messages::abci::types::{RequestCheckTx, ResponseCheckTx};
use troupe_node::messages::chain::Tx;
use troupe_node::runtime::NO_DEADLINE;
use troupe_node::{Application, NodeBuilder, Outcome};

use crate::embedded::{rpc_of, wait_until_all_run};
use crate::quick_home;

struct SlowChecks;

impl Application for SlowChecks {
    fn check_tx(&self, _: RequestCheckTx) -> Outcome<ResponseCheckTx> {
        std::thread::sleep(Duration::from_millis(2));
        Ok(ResponseCheckTx::default())
    }
}

#[tokio::test]
async fn blocks_wait_for_a_backlog_of_checks_but_not_until_it_ends() {
    const COUNT: usize = 1000;
    let home = quick_home();
    home.set("consensus.timeout_commit", "0s").set("mempool.recheck", false);
    let node = NodeBuilder::new().application(|_| Ok(SlowChecks)).start(home.path()).unwrap();
    wait_until_all_run(&node);
    let rpc = rpc_of(&node);
    let (first, start) = (rpc.commit_tx(b"first") + 1, Instant::now());
    let txs = (0..COUNT).map(|number| Tx::new(number.to_string())).collect();
    node.roles().mempool.submit(NO_DEADLINE, txs, true).await.unwrap();
    let last = rpc.commit_tx(b"last");
    // A slow machine only raises this bound. The last few checks are no backlog.
    let most = start.elapsed().as_millis() as usize / 100 + 10;
    let sizes: Vec<usize> =
        (first..=last).map(|height| rpc.block_txs(height).len()).filter(|size| *size > 0).collect();
    assert_eq!(sizes.iter().sum::<usize>(), COUNT + 1);
    assert!((3..=most).contains(&sizes.len()), "{sizes:?}");
}
