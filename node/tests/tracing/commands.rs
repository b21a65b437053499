//! The commands, on one running validator.

use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;

use serde_json::Value;
use troupe_harness::{PATIENCE, wait_for};

use crate::{assert_has, first_lines, json_lines, list, output, quick_home, troupe, try_json};

#[test]
fn the_socket_is_its_owners_alone_however_deep_it_lies() {
    let (home, deep) = (quick_home(), format!("{0}/{0}", "deep".repeat(40)));
    home.set("db_dir", deep.as_str());
    assert_has(&output(&mut troupe([&home], "why")).unwrap_err(), &["no node answers", "--file"]);
    let mut node = home.start();
    node.wait_for_height(1);
    assert_has(&output(&mut troupe([&home], "why")).unwrap(), &["height"]);
    let mode =
        |path: &str| fs::metadata(home.path().join(&deep).join(path)).unwrap().permissions().mode() & 0o777;
    assert_eq!((mode("troupe/admin"), mode("troupe/admin/socket")), (0o700, 0o600));
}

#[test]
fn follow_filters_and_exports() {
    let home = quick_home();
    let mut node = home.start();
    let height = node.wait_for_height(3) - 1;
    let lines = first_lines(
        &mut troupe([&home], "trace --follow --actor signer --kind signprevote --kind reply"),
        16,
    );
    assert!(
        lines
            .iter()
            .all(|line| line["kind"] == "SignPrevote" || line["from"] == "signer" || line["from"] == "disk"),
        "{lines:?}"
    );
    let prevotes = lines.iter().filter(|line| line["kind"] == "SignPrevote");
    let heights: Vec<u64> = prevotes.map(|line| line["height"].as_u64().unwrap()).collect();
    assert!(heights[0] > height && heights[1] == heights[0] + 1, "{heights:?}");

    let export =
        |format| output(&mut troupe([&home], &format!("trace --height {height} --format {format}"))).unwrap();
    let perfetto: Value = serde_json::from_str(&export("perfetto")).unwrap();
    let events =
        |phase: &'static str| list(&perfetto["traceEvents"]).iter().filter(move |event| event["ph"] == phase);
    let finalize = events("X").find(|event| event["name"] == "FinalizeBlock").unwrap();
    assert!(
        events("M").any(|track| track["tid"] == finalize["tid"] && track["args"]["name"] == "abci-consensus")
    );
    assert!(
        events("s").count() > 10
            && events("s").map(|start| &start["id"]).eq(events("f").map(|end| &end["id"]))
    );
    assert_has(&export("mermaid"), &["sequenceDiagram\n", " as signer\n", ": SignPrecommit at "]);

    for (arguments, words) in [
        ("trace --height 999999", "it has 1 to"),
        ("trace --tx abc", "64 hex digits"),
        (&format!("trace --tx {}", "0".repeat(64)), "tracing.recorder_messages"),
    ] {
        assert_has(&output(&mut troupe([&home], arguments)).unwrap_err(), &[words]);
    }
}

#[test]
fn actors_restart_and_top() {
    let home = quick_home();
    home.set("tracing.recorder_messages", 0);
    let mut node = home.start();
    node.wait_for_height(1);
    assert_has(&output(&mut troupe([&home], "trace")).unwrap_err(), &["records nothing"]);
    assert_has(&output(&mut troupe([&home], "actors restart bus")).unwrap_err(), &["\"bus\"", "event-bus"]);
    output(&mut troupe([&home], "actors restart router")).unwrap();
    let actors = wait_for("the restart", PATIENCE, || {
        try_json(&mut troupe([&home], "actors"))
            .filter(|all| list(all).iter().any(|actor| actor["restarts"] == 1))
    });
    let restarted = list(&actors).iter().filter(|actor| actor["restarts"] != 0);
    assert!(restarted.map(|actor| &actor["name"]).eq(["router"].iter()), "{actors}");
    assert_has(
        &output(&mut troupe([&home], "actors")).unwrap(),
        &["MAILBOX", "\n  network/\n    peer-manager"],
    );
    node.rpc.commit_tx(b"still=running");

    let frames = first_lines(&mut troupe([&home], "top"), 2);
    let consensus = list(&frames[1]["actors"]).iter().find(|actor| actor["name"] == "consensus").unwrap();
    assert!(consensus["messages_per_second"].as_f64().unwrap() > 0.0, "{consensus}");
    assert!(frames[1]["why"]["summary"].is_string());
}

#[test]
fn replay_shows_each_input_and_steps() {
    let home = quick_home();
    let mut node = home.start();
    node.wait_for_height(3);
    let hash = node.rpc.at_height("block", 2)["block_id"]["hash"].take();
    node.process.terminate();
    let text = output(&mut troupe([&home], "replay --height 2")).unwrap();
    assert_has(
        &text,
        &["step: Prevote → Precommit", &format!("⇒ sign the proposal of {:.12}", hash.as_str().unwrap())],
    );
    let frames = json_lines(&output(&mut troupe([&home], "replay --height 2 --json")).unwrap());
    assert!(frames.len() > 5 && frames.iter().all(|frame| frame["height"] == 2));

    for (keys, shown) in [("\n\nq\n", 3), ("\nc\n", frames.len())] {
        home.write("keys", keys);
        let keys = File::open(home.path().join("keys")).unwrap();
        let stepped = output(troupe([&home], "replay --height 2 --json --step").stdin(keys)).unwrap();
        assert_eq!(json_lines(&stepped), frames[..shown]);
    }
    assert_has(&output(&mut troupe([&home], "replay --height 9999")).unwrap_err(), &["it has 1 to"]);
}
