//! A network of both kinds of node, scraped.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use serde_json::Value;
use troupe_harness::{Home, Node, PATIENCE, Process, Rpc, Scrape, free_port, network, wait_for, wait_until};

use crate::{binary, documents, path, read};

/// CometBFT serves these only once a node has synced a block, which these validators need not do.
const AFTER_BLOCK_SYNC: [&str; 3] =
    ["blocksync_num_txs", "blocksync_block_size_bytes", "blocksync_latest_block_height"];

/// Troupe and CometBFT as validators, with the ports of their metrics, after a few transactions.
fn mixed_network() -> ([Node; 2], [u16; 2], Vec<Home>) {
    let homes = network(&[binary("TROUPE"), binary("WITNESS")]);
    for home in &homes {
        home.set("proxy_app", "kvstore").set("consensus.timeout_commit", "50ms");
    }
    let ports = [homes[0].serve_metrics(), homes[1].serve_metrics()];
    let mut nodes = [homes[0].start(), homes[1].start()];
    for (number, node) in nodes.iter_mut().enumerate() {
        node.wait_for_height(3);
        node.rpc.commit_tx(format!("key{number}=value").as_bytes());
        node.rpc.broadcast("sync", b"malformed").expect("an answer");
    }
    let height = nodes[1].wait_for_height(1);
    nodes[0].wait_for_height(height + 3);
    (nodes, ports, homes)
}

/// The label names of each series.
fn shapes(scrape: &Scrape) -> BTreeMap<&str, Vec<&String>> {
    scrape.samples.iter().map(|sample| (sample.name.as_str(), sample.labels.keys().collect())).collect()
}

/// Every name that CometBFT's source declares, with its type and labels, whether or not a run shows it.
fn declared() -> Vec<(String, String, BTreeSet<String>)> {
    let mut list = Command::new("go");
    list.arg("-C").arg(path("tests/interop/witness"));
    let source = crate::run(list.args(["list", "-m", "-f", "{{.Dir}}", "github.com/cometbft/cometbft"]));
    let mut all = Vec::new();
    for package in ["consensus", "p2p", "mempool", "state", "blocksync", "statesync", "proxy"] {
        let code =
            std::fs::read_to_string(format!("{}/{package}/metrics.gen.go", source.trim())).expect(package);
        for entry in code.split(": prometheus.New").skip(1) {
            let between = |start, end| entry.split_once(start).and_then(|(_, rest)| rest.split(end).next());
            let subsystem = if package == "proxy" { "abci_connection" } else { package };
            let name = format!("{subsystem}_{}", between("\"", "\"").expect("a name"));
            let labels = between("append(labels, ", ")").unwrap_or_default().split('"').skip(1).step_by(2);
            let kind = entry.split("From(").next().expect("a type").to_lowercase();
            all.push((name, kind, labels.chain(["chain_id"]).map(String::from).collect()));
        }
    }
    all
}

#[test]
fn the_names_types_labels_and_buckets_are_those_of_cometbft() {
    let (nodes, ports, homes) = mixed_network();
    let [ours, theirs] = ports.map(|port| Scrape::when(port, "a scrape", |_| true));
    let is_shared = |name: &str| name.starts_with("cometbft_") && !AFTER_BLOCK_SYNC.contains(&&name[9..]);
    let compared: Vec<_> = theirs.types.iter().filter(|(name, _)| is_shared(name)).collect();
    assert!(compared.len() > 35, "{compared:?}");
    for (name, kind) in compared {
        assert_eq!(ours.types.get(name), Some(kind), "{name}");
    }
    let our_shapes = shapes(&ours);
    for (name, labels) in shapes(&theirs).into_iter().filter(|(name, _)| is_shared(name)) {
        assert_eq!(our_shapes.get(name), Some(&labels), "{name}");
    }
    // The values of these labels are words that a dashboard may name.
    for sample in theirs.samples.iter().filter(|sample| is_shared(&sample.name)) {
        for label in ["le", "chID", "vote_type", "status", "matches_current"] {
            let Some(value) = sample.labels.get(label) else { continue };
            assert!(ours.find(&format!("{} {label}={value}", sample.name)).is_some(), "{sample:?}");
        }
    }
    let words = |scrape: &Scrape, label| -> BTreeSet<String> {
        scrape.samples.iter().filter_map(|sample| sample.labels.get(label).cloned()).collect()
    };
    for (label, word) in [
        ("message_type", "consensus_BlockPart"),
        ("message_type", "consensus_Vote"),
        ("message_type", "mempool_Txs"),
        ("method", "prepare_proposal"),
        ("step", "Precommit"),
    ] {
        assert!(words(&ours, label).contains(word) && words(&theirs, label).contains(word), "{word}");
    }
    assert!(
        words(&theirs, "message_type")
            .is_subset(&words(&Scrape::when(ports[0], "a scrape", |_| true), "message_type"))
    );
    for name in ["total_txs", "validators", "validators_power", "validator_power"] {
        let name = format!("cometbft_consensus_{name}");
        assert_eq!(ours.value(&name), theirs.value(&name), "{name}");
    }
    let sent = |scrape: &Scrape, way| scrape.value(&format!("cometbft_p2p_peer_{way}_bytes_total chID=0x30"));
    assert_eq!(
        (sent(&ours, "send"), sent(&ours, "receive")),
        (sent(&theirs, "receive"), sent(&theirs, "send"))
    );

    // A node that joins now shows the metrics of block sync too.
    let late = Home::init(binary("TROUPE"));
    late.edit_genesis(|genesis| *genesis = homes[0].genesis()).set("proxy_app", "kvstore");
    let port = late.set("p2p.persistent_peers", homes[0].peer_address()).serve_metrics();
    let _late = late.start();
    let synced =
        Scrape::when(port, "a synced block", |scrape| scrape.find("cometbft_blocksync_num_txs").is_some());
    drop(nodes);
    check_against_the_source(&[&ours, &synced]);
}

fn check_against_the_source(scrapes: &[&Scrape]) {
    let (declared, page) = (declared(), read("docs/monitoring.md"));
    let (served, unserved) = page.split_once("### Not served").expect("the list of what is not served");
    assert!(declared.len() > 55);
    for (name, kind, labels) in &declared {
        let (full, quoted) = (format!("cometbft_{name}"), format!("`{name}`"));
        let Some(scrape) = scrapes.iter().find(|scrape| scrape.types.contains_key(&full)) else {
            assert!(
                unserved.split("\n#").next().is_some_and(|list| list.contains(&quoted)),
                "{name} is missing"
            );
            continue;
        };
        assert!(served.contains(&quoted), "{name} is not in the docs");
        assert_eq!(&scrape.types[&full], kind, "{name}");
        let series = if kind == "histogram" { format!("{full}_count") } else { full };
        assert_eq!(shapes(scrape)[series.as_str()], labels.iter().collect::<Vec<_>>(), "{name}");
    }
    for name in scrapes.iter().flat_map(|scrape| scrape.types.keys()) {
        match name.strip_prefix("cometbft_") {
            Some(name) => {
                assert!(declared.iter().any(|(theirs, ..)| theirs == name), "CometBFT has no {name}")
            }
            None => assert!(page.contains(&format!("`{name}`")), "{name} is not in the docs"),
        }
    }
}

/// The series that `expression` gives now, once Prometheus answers.
fn query(prometheus: Rpc, expression: &str) -> Vec<Value> {
    let encoded: String = form_urlencoded::byte_serialize(expression.as_bytes()).collect();
    let (status, answer) =
        wait_for("Prometheus", PATIENCE, || prometheus.get(&format!("/api/v1/query?query={encoded}")).ok());
    assert_eq!(status, 200, "{expression}: {answer}");
    answer["data"]["result"].as_array().expect("a vector").clone()
}

#[test]
fn prometheus_scrapes_a_node_and_has_all_that_the_dashboard_and_the_rules_ask() {
    let (_nodes, ports, homes) = mixed_network();
    let (home, prometheus) = (&homes[0], Rpc::new(free_port()));
    let settings = read("deploy/prometheus/prometheus.yml");
    let (settings, _) = settings.split_once("- targets:").unwrap();
    home.write(
        "prometheus.yml",
        &format!("{}- targets: [127.0.0.1:{}]\n", settings.replace("15s", "500ms"), ports[0]),
    );
    home.write("alerts.yml", &read("deploy/prometheus/alerts.yml"));
    let mut command = Command::new("prometheus");
    command.current_dir(home.path()).args(["--config.file=prometheus.yml", "--storage.tsdb.path=series"]);
    let _server = Process::spawn(
        "prometheus",
        command.arg(format!("--web.listen-address=127.0.0.1:{}", prometheus.port())),
    );
    wait_until("two scrapes", PATIENCE, || {
        !query(prometheus, r#"sum_over_time(up{job="troupe"}[1m]) > 2"#).is_empty()
    });

    let dashboard: Value = serde_json::from_str(&read("deploy/grafana/troupe.json")).unwrap();
    let targets =
        dashboard["panels"].as_array().unwrap().iter().filter_map(|panel| panel["targets"].as_array());
    let graphs: Vec<_> = targets.flatten().map(|target| target["expr"].as_str().unwrap()).collect();
    assert!(graphs.len() > 20);
    let chain_id = home.genesis()["chain_id"].take();
    for graph in &graphs {
        let graph = graph.replace("$chain_id", chain_id.as_str().unwrap()).replace("$instance", ".*");
        assert!(!query(prometheus, &graph.replace("$__rate_interval", "1m")).is_empty(), "{graph}");
    }
    let rules = documents("deploy/prometheus/alerts.yml").remove(0);
    let rules =
        rules["groups"][0]["rules"].as_vec().unwrap().iter().map(|rule| rule["expr"].as_str().unwrap());
    let variables =
        dashboard["templating"]["list"].as_array().unwrap().iter().filter_map(|one| one["query"].as_str());
    let words = rules
        .chain(graphs)
        .chain(variables)
        .flat_map(|text| text.split(|c: char| !c.is_alphanumeric() && c != '_'));
    let names: BTreeSet<_> =
        words.filter(|word| word.starts_with("cometbft_") || word.starts_with("troupe_")).collect();
    assert!(names.len() > 25);
    for name in names {
        assert!(!query(prometheus, name).is_empty(), "{name}");
    }
    let (_, loaded) = prometheus.get("/api/v1/rules").unwrap();
    let loaded = loaded["data"]["groups"][0]["rules"].as_array().unwrap();
    assert!(loaded.iter().all(|rule| rule["health"] == "ok"), "{loaded:?}");
}
