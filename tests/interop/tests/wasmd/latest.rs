//! A chain on Cosmos SDK v0.54, whose CometBFT sends the `authority` parameter.

use troupe_harness::Node;
use troupe_harness::sdk::{output, serve_clients, wasmd};

use crate::chain::troupe_in;
use crate::client::{transact, try_query};
use crate::switching::{assert_proposals_are_committed, quicken, start_supervised, wait_until_ready};
use crate::{network_of, path_in};

#[test]
fn it_runs_from_genesis_with_both_kinds_of_validator_and_each_changes_kind() {
    let homes = quicken(network_of(&path_in("WASMD").with_file_name("wasmd-latest"), 4));
    // The SDK estimates gas only while one of these services is on.
    serve_clients(&homes[0]);
    let mut nodes: Vec<Node> =
        vec![start_supervised(&homes[0]), start_supervised(&homes[1]), homes[2].start(), homes[3].start()];
    wait_until_ready(&mut nodes[0]);
    assert_proposals_are_committed(&homes[0], &mut nodes[3]);
    let other = wasmd::operator(&homes[3]);
    let sent = transact(&homes[0], &["bank", "send", wasmd::KEY, &other, "5stake"]);
    let params = |node: &Node| node.rpc.at_height("consensus_params", 2);
    assert_eq!(params(&nodes[0]), params(&nodes[3]));

    nodes[2].process.terminate();
    nodes[2] = start_supervised(&homes[2]);
    assert_proposals_are_committed(&homes[2], &mut nodes[3]);
    assert!(nodes[0].process.terminate().success());
    output(&mut troupe_in(&homes[0], "export"));
    nodes[0] = homes[0].start();
    assert_proposals_are_committed(&homes[0], &mut nodes[3]);
    let found = try_query(&homes[0], &["tx", sent["txhash"].as_str().expect("a hash")]);
    assert_eq!(found.expect("the transaction")["height"], sent["height"]);
}
