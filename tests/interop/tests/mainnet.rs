//! The history at mainnet size, on default settings. Run it with `tests/interop/mainnet`.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use troupe_harness::{Home, PATIENCE, Process, wait_for};
use troupe_interop::{mainnet, troupe};

/// The height whose block the peers hold back.
const MISSED: u64 = 15;
/// That many heights go by at once, after the first 20.
const HURRIED: u64 = 4900;
const LAST: u64 = MISSED + 5050;
const HEIGHTS_IN_A_WEEK: u64 = 7 * 24 * 3600;

fn ask(home: &Home, subcommand: &str, arguments: &str) -> String {
    let output = home.command(subcommand).args(arguments.split(' ')).output().expect("run troupe");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).expect("UTF-8")
}

fn json(home: &Home, subcommand: &str, arguments: &str) -> Value {
    serde_json::from_str(&ask(home, subcommand, &format!("--json {arguments}"))).expect("JSON")
}

fn bytes_of_records(home: &Home) -> u64 {
    let files = std::fs::read_dir(home.path().join("data/troupe/history/heights")).expect("a folder");
    files.map(|file| file.and_then(|file| file.metadata()).expect("a file").len()).sum()
}

#[track_caller]
fn assert_remembers(home: &Home) {
    let trace = json(home, "trace", &format!("--height {}", LAST - 100));
    let flow = trace["flow"].as_array().expect("a flow");
    let received = flow.iter().filter(|step| step["from"] == "peer" && step["kind"] == "Precommit").count();
    assert!(trace["is_committed"] == true && trace["is_path_only"] == false && received >= 146, "{received}");

    let (why, text) =
        (json(home, "why", &format!("--height {MISSED}")), ask(home, "why", &format!("--height {MISSED}")));
    println!("{text}");
    assert!(why["cause"] == "proposal_late" && text.contains("Validator "), "{text}");
    let votes = why["votes"].as_array().expect("votes");
    assert_eq!(
        votes.iter().filter(|row| row["through"][0].is_string() && row["through"][1].is_string()).count(),
        146
    );
    assert_eq!(json(home, "trace", &format!("--height {MISSED}"))["is_path_only"], false);
    assert_eq!(json(home, "why", &format!("--height {}", MISSED + 1000))["is_signed"], true);
}

#[test]
fn a_height_100_back_is_traced_and_one_5000_back_is_explained_also_after_a_kill() {
    let home = Home::init(troupe());
    // The played peers all dial from one address.
    home.set("proxy_app", "noop").set("p2p.allow_duplicate_ip", true).set("p2p.max_num_inbound_peers", 50);
    let mut driver = Command::new(mainnet());
    driver.arg("-home").arg(home.path());
    assert!(driver.status().unwrap().success());
    let mut node = home.start();
    driver.args(["-node", &format!("127.0.0.1:{}", home.p2p_port()), "-pid", &node.process.id().to_string()]);
    driver.args(["-heights", "1000", "-absent", "3", "-pause", "1s", "-mempool"]);
    driver.args(["-late-block", &MISSED.to_string(), "-hurried", &HURRIED.to_string()]);
    let mut network = Process::spawn("the network", &mut driver);

    let first = node.wait_for_height(HURRIED + 25);
    let before = bytes_of_records(&home);
    let last = node.wait_for_height(LAST);
    let record = bytes_of_records(&home) - before;
    println!("Bytes of a height's record: {}", record / (last - first));
    assert!(record / (last - first) * HEIGHTS_IN_A_WEEK <= 850_000_000);
    assert_remembers(&home);
    println!("{}", ask(&home, "report", "--since 1h"));

    let mut console =
        Process::spawn("console", home.command("console").args(["--json", "--listen", "127.0.0.1:0"]));
    let printed = wait_for("its address", PATIENCE, || serde_json::from_str::<Value>(&console.log()).ok());
    let mut browser = Command::new("node");
    browser.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("../console/mainnet.js"));
    browser.args([printed["url"].as_str().unwrap(), &MISSED.to_string()]);
    browser.arg(Path::new(env!("CARGO_TARGET_TMPDIR")).join("console"));
    let mut browser = Process::spawn("the browser", &mut browser);
    assert!(browser.wait_for_exit(PATIENCE * 3).success());
    print!("{}", browser.log());
    console.assert_running();
    network.assert_running();

    node.process.kill();
    assert_remembers(&home);
}
