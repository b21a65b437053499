//! A validator whose block time rule is not its network's is told so.

use std::process::Command;

use serde_json::Value;
use troupe_harness::{Home, PATIENCE, wait_for, wait_until};
use troupe_interop::{troupe, witness_of};

use crate::cluster::{address, advance, block, lay_out, start, start_all};

const ADVICE: &str = "Set consensus.time_rule = \"v0.38.26\"";

fn run(home: &Home, words: &[&str]) -> (bool, String) {
    let output =
        Command::new(troupe()).args(words).arg("--home").arg(home.path()).output().expect("run troupe");
    (output.status.success(), String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned())
}

#[test]
fn import_check_and_why_name_the_setting_under_which_proposals_are_committed() {
    let mut homes = lay_out(&[(); 4].map(|()| witness_of("v0.38.26")), &[10; 4]);
    // With a pause for the fourth precommit, the two rules choose different ones.
    homes.iter().for_each(|home| _ = home.set("consensus.timeout_commit", "150ms"));
    let mut nodes = start_all(&homes);
    advance(&mut nodes[3], 10);
    nodes.pop().expect("the fourth").process.terminate();
    let home = homes.pop().expect("the fourth").run_by(troupe());

    let (imported, checked) = (run(&home, &["import"]), run(&home, &["check"]));
    assert!(imported.0 && imported.1.contains(ADVICE), "{imported:?}");
    assert!(!checked.0 && checked.1.contains(ADVICE), "{checked:?}");
    let mut node = start(&home);
    let why = wait_for("`why` to notice", PATIENCE, || {
        serde_json::from_str::<Value>(&run(&home, &["why", "--json"]).1)
            .ok()
            .filter(|why| why["cause"] == "proposals_lost")
    });
    assert!(why["summary"].as_str().is_some_and(|summary| summary.contains(ADVICE)), "{why}");
    assert!(node.process.log().contains(ADVICE));
    assert!(node.process.terminate().success());

    home.set("consensus.time_rule", "v0.38.26");
    assert!(run(&home, &["check"]).0);
    let (mut node, mut own) = (start(&home), 0);
    let mut height = advance(&mut nodes[0], 1);
    wait_until("five blocks of its own", PATIENCE, || {
        height += 1;
        node.wait_for_height(height);
        own += u32::from(block(node.rpc, height)["header"]["proposer_address"] == address(&home));
        own == 5
    });
    assert!(!node.process.log().contains("consensus.time_rule"));
}
