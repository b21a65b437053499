//! What the extra channels save. The figures are of virtual time, and so the same in every run.

use troupe_sim::measure;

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
