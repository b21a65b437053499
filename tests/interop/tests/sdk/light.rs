//! `troupe light` verifies the SDK's ICS-23 proofs.

use std::process::Command;

use serde_json::{Value, json};
use troupe_harness::{PATIENCE, Process, Rpc, free_port, integer, wait_until};
use troupe_interop::witness;

use crate::chain::{Chain, Mode};

/// The key of the supply of `stake` in the bank's store.
const SUPPLY: &[u8] = b"\0stake";

fn url(rpc: Rpc) -> String {
    format!("http://127.0.0.1:{}", rpc.port())
}

fn serve(name: &str, command: &mut Command, address_flag: &str) -> (Process, Rpc) {
    let rpc = Rpc::new(free_port());
    let mut process =
        Process::spawn(name, command.args([address_flag, &format!("127.0.0.1:{}", rpc.port())]));
    wait_until(name, PATIENCE, || {
        process.assert_running();
        rpc.try_call("health", json!({})).is_ok()
    });
    (process, rpc)
}

fn light(chain: &mut Chain, primary: Rpc) -> (Process, Rpc) {
    let hash = chain.rpc().at_height("block", 1)["block_id"]["hash"].take();
    let mut command = chain.troupe("light");
    command.arg(chain.home.genesis()["chain_id"].as_str().expect("a chain id"));
    command.args(["-p", &url(primary), "-w", &url(chain.rpc()), "--hash", hash.as_str().expect("a hash")]);
    serve("the light client", &mut command, "--laddr")
}

#[test]
fn values_and_absent_keys_are_proven_and_lies_about_them_are_refused() {
    let mut chain = Chain::of_bank(Mode::Tcp);
    let (node, height) = (chain.start(), chain.advance(2));
    let query = |key: &[u8]| json!({"path": "/store/bank/key", "data": hex::encode(key), "height": height.to_string(), "prove": true});
    let answer = |rpc: Rpc, key: &[u8]| rpc.call("abci_query", query(key))["response"].take();
    let (supply, absent) = (answer(node, SUPPLY), answer(node, b"\0stakes"));
    assert!(supply["value"].is_string() && supply["proofOps"]["ops"][0]["type"] == "ics23:iavl", "{supply}");
    {
        let (_process, proxy) = light(&mut chain, node);
        let proven = answer(proxy, SUPPLY);
        assert_eq!((&proven["value"], integer(&proven["height"])), (&supply["value"], height));
        // Before the first key, between two, and after the last.
        for key in [&b"\0"[..], b"\0stakes", b"\xff"] {
            assert_eq!(answer(proxy, key)["value"].as_str().unwrap_or_default(), "");
        }
    }

    let swap =
        |old: &Value, new: &Value| format!("{},{}", old.as_str().expect("text"), new.as_str().expect("text"));
    let proof = |answer: &Value, step: usize| answer["proofOps"]["ops"][step]["data"].clone();
    let mut of_accounts = query(SUPPLY);
    of_accounts["path"] = "/store/acc/key".into();
    let of_accounts = node.call("abci_query", of_accounts)["response"].take();
    let no_value = swap(&supply["value"], &json!(""));
    for (lies, why) in [
        (swap(&supply["value"], &json!("MQ==")), "for another value"),
        (no_value.clone(), "that the key is absent"),
        (format!("{},{no_value}", swap(&proof(&supply, 0), &proof(&absent, 0))), "that the key is absent"),
        (swap(&proof(&supply, 1), &proof(&of_accounts, 1)), "does not lead to the app hash"),
    ] {
        let flags = ["liar", "--node", &url(node), "--replace", &lies];
        let (_liar, primary) = serve("the liar", Command::new(witness()).args(flags), "--listen");
        let (_process, proxy) = light(&mut chain, primary);
        let refusal = proxy.try_call("abci_query", query(SUPPLY)).expect_err(why).to_string();
        assert!(refusal.contains(why), "{refusal}");
    }
}
