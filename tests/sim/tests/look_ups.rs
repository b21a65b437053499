//! Look-ups by id among nodes of which a fifth lie or are silent. A seed gives the same figures in every run.

use troupe_sim::look_up;

#[test]
fn among_a_thousand_nodes_nearly_every_look_up_succeeds_within_few_hops() {
    let [small, large] = [125, 1000].map(|size| look_up(1, size, 800));
    println!("{small:?}\n{large:?}");
    assert!(small.success >= 0.99 && large.success >= 0.99);
    // Three doublings add no more than half a hop each.
    assert!(large.hops <= small.hops + 1.5);
}
