//! What the extra channels save. The figures are of virtual time, and so the same in every run.

use troupe_sim::{Broadcast, measure};

const BLOCK: u64 = 1_000_000;

#[test]
fn between_troupe_nodes_a_transaction_travels_about_once_and_its_block_as_a_list() {
    let [plain, extra] =
        [false, true].map(|extra| measure(1, 8, extra).unwrap_or_else(|failure| panic!("{failure}")));
    println!("{plain:?}\n{extra:?}");
    assert_eq!([plain.txs, extra.txs], [4000; 2]);
    assert!(plain.received.mempool > 3 * BLOCK && plain.received.blocks > BLOCK);
    assert!(extra.received.mempool < 3 * BLOCK / 2 && extra.received.blocks < BLOCK / 5);
    assert!(extra.received.votes < plain.received.votes && extra.slowest < plain.slowest);
}

#[test]
fn a_block_that_only_its_proposer_holds_reaches_each_node_about_once_and_withholders_do_not_stop_it() {
    let measure = |has_cascade, has_withholders| {
        let broadcast = Broadcast { validators: 12, bytes: 3_000_000, has_cascade, has_withholders };
        broadcast.measure(1).unwrap_or_else(|failure| panic!("{failure}"))
    };
    let (plain, cascade, withheld) = (measure(false, false), measure(true, false), measure(true, true));
    println!("{plain:?}\n{cascade:?}\n{withheld:?}");
    assert!(cascade.sent_by_proposer <= 3.0 && cascade.received < 1.5 && plain.received > 3.0);
    assert!(cascade.slowest < plain.slowest && withheld.slowest < 2 * plain.slowest);
}
