//! The questions. None of them adds a transaction to a mempool, so the chain stays at rest.

use std::fmt;

use base64_simd::STANDARD as BASE64;
use serde_json::{Value, json};

pub struct Facts {
    pub latest: u64,
    pub tx_height: u64,
    pub block_hash: Vec<u8>,
    pub tx_hash: Vec<u8>,
}

pub enum Question {
    Get(String),
    Post(String),
}

impl fmt::Display for Question {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Get(text) | Self::Post(text)) = self;
        formatter.pad(text)
    }
}

#[derive(Default)]
struct List(Vec<Question>);

impl List {
    fn get(&mut self, target: &str) {
        let escape = |byte: u8| match byte {
            b'+' | b'%' | b'#' | ..=b' ' | 127.. => format!("%{byte:02X}"),
            _ => char::from(byte).into(),
        };
        self.0.push(Question::Get(format!("/{}", target.bytes().map(escape).collect::<String>())));
    }

    fn post(&mut self, method: &str, params: &Value) {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        self.0.push(Question::Post(request.to_string()));
    }

    /// Asks by POST, and by GET with each argument as JSON.
    fn both(&mut self, method: &str, params: Value) {
        self.post(method, &params);
        let fields = params.as_object().expect("named parameters");
        let pairs: Vec<String> = fields.iter().map(|(name, value)| format!("{name}={value}")).collect();
        self.get(&format!("{method}?{}", pairs.join("&")));
    }
}

pub fn all(facts: &Facts) -> Vec<Question> {
    let mut list = List::default();
    for add in [node, heights, hashes, application, tx_searches, block_searches, envelopes] {
        add(&mut list, facts);
    }
    // It comes last, because it makes a node forget which transactions it has seen.
    list.both("unsafe_flush_mempool", json!({}));
    list.0
}

fn node(list: &mut List, _: &Facts) {
    let routes = "health status net_info genesis abci_info num_unconfirmed_txs unconfirmed_txs consensus_state \
        dump_consensus_state dial_seeds dial_peers broadcast_evidence blockchain \
        subscribe unsubscribe unsubscribe_all no_such_route";
    for route in routes.split_whitespace() {
        list.both(route, json!({}));
    }
    for number in ["0", "1", "-1", "1000", "x"] {
        list.both("genesis_chunked", json!({"chunk": number}));
        list.both("unconfirmed_txs", json!({"limit": number}));
    }
    list.both("dial_seeds", json!({"seeds": ["no-id"]}));
    list.both("dial_peers", json!({"peers": ["no-id"], "persistent": true}));
    list.both("broadcast_evidence", json!({"evidence": {}}));
    list.both("broadcast_evidence", json!({"evidence": {"type": "other", "value": {}}}));
}

fn heights(list: &mut List, facts: &Facts) {
    let good = [1, facts.tx_height, facts.latest, facts.latest + 1, facts.latest + 2].map(|n| n.to_string());
    for route in ["block", "block_results", "commit", "header", "consensus_params", "validators"] {
        list.both(route, json!({}));
        for height in good.iter().map(String::as_str).chain(["0", "-1", "x", "9223372036854775808"]) {
            list.both(route, json!({"height": height}));
        }
        list.both(route, json!({"height": 2}));
        list.post(route, &json!({"height": null}));
        list.post(route, &json!(["2"]));
        list.get(&format!("{route}?height=0x02"));
        list.get(&format!("{route}?height=&other=1"));
    }
    for (low, high) in [(1, 2), (0, 0), (2, 2), (3, 1), (-1, 2), (1, -2), (2, 1000), (1000, 2000)] {
        list.both("blockchain", json!({"minHeight": low.to_string(), "maxHeight": high.to_string()}));
    }
    for (page, size) in [("1", "1"), ("2", "1"), ("0", "1"), ("-1", "1"), ("1", "0"), ("1", "1000")] {
        list.both("validators", json!({"height": "2", "page": page, "per_page": size}));
    }
}

fn hashes(list: &mut List, facts: &Facts) {
    for hash in [&facts.block_hash[..], &facts.tx_hash, &[7; 32], &[7; 3]] {
        for route in ["block_by_hash", "header_by_hash", "tx"] {
            list.get(&format!("{route}?hash=0x{}", hex::encode(hash)));
        }
        list.get(&format!("tx?hash=0x{}&prove=true", hex::encode_upper(hash)));
        list.post("block_by_hash", &json!({"hash": BASE64.encode_to_string(hash)}));
        list.post("header_by_hash", &json!({"hash": hex::encode(hash)}));
        list.post("tx", &json!([BASE64.encode_to_string(hash), true]));
    }
    for route in ["block_by_hash", "header_by_hash", "tx"] {
        list.both(route, json!({}));
        list.both(route, json!({"hash": "!!"}));
        list.get(&format!("{route}?hash=0x1"));
        list.get(&format!("{route}?hash=0xZZ"));
    }
}

fn application(list: &mut List, _: &Facts) {
    for key in ["name", "7", "a b", "absent"] {
        list.get(&format!("abci_query?data=\"{key}\""));
        list.get(&format!("abci_query?data=0x{}&prove=true&path=\"/key\"", hex::encode(key)));
        list.post("abci_query", &json!({"data": hex::encode(key), "height": "1"}));
    }
    list.post("abci_query", &json!(["", "6e616d65", "0", false]));
    list.post("abci_query", &json!({"data": "name"}));
    for route in ["check_tx", "broadcast_tx_sync", "broadcast_tx_async", "broadcast_tx_commit"] {
        // One was committed, and the application refuses the others. Each of those is sent once, since
        // the answer to a repeat depends on whether the first check is over.
        for tx in ["name=troupe", &format!("get-{route}"), &format!("a=get={route}")] {
            list.get(&format!("{route}?tx=\"{tx}\""));
            list.post(route, &json!({"tx": BASE64.encode_to_string(tx.replace("get", "post"))}));
        }
        list.get(&format!("{route}?tx=0x0"));
        list.get(&format!("{route}?tx=abc"));
        list.post(route, &json!({"tx": "a!=="}));
    }
}

fn tx_searches(list: &mut List, facts: &Facts) {
    let (height, hash) = (facts.tx_height, hex::encode_upper(&facts.tx_hash));
    let queries = format!(
        "app.key='name'|app.key = 'absent'|app.key='a b'|app.key=7|app.key=5.5|app.key>30|app.key>=5 AND app.key<7|\
         app.key<=2|app.key CONTAINS 'am'|app.key EXISTS|app.none EXISTS|app.noindex_key EXISTS|\
         app.index_key='index is working'|app.key='name' AND app.creator='Cosmoshi Netowoko'|\
         app.key='name' AND app.key='troupe'|app.key='name' AND tx.height>{height}|\
         app.key='name' AND tx.height={height}|tx.height={height}|tx.height>{height}|tx.height<={height}|\
         tx.height>1000|tx.height=0|tx.hash='{hash}'|tx.hash='{hash}' AND app.key='absent'|tx.hash='00'|\
         tx.hash='zz'|tm.event='Tx'||app.key|app.key=|app.key=='a'|app.key='a' OR app.key='b'|app.key='a' AND"
    );
    for query in queries.split('|') {
        list.both("tx_search", json!({"query": query}));
    }
    list.both("tx_search", json!({"query": format!("app.key='{}'", "a".repeat(600))}));
    list.both("tx_search", json!({"query": "app.key='7'", "prove": true}));
    paging(list, "tx_search", "tx.height>0");
}

fn block_searches(list: &mut List, _: &Facts) {
    let queries = "block.height=2|block.height>2|block.height>=2 AND block.height<4|block.height=1000|\
        block.height<1|block.height EXISTS|app.key='name'|app.key EXISTS||block.height>";
    for query in queries.split('|') {
        list.both("block_search", json!({"query": query}));
    }
    paging(list, "block_search", "block.height>0");
}

fn paging(list: &mut List, route: &str, query: &str) {
    for order in ["asc", "desc", "", "sideways"] {
        list.both(route, json!({"query": query, "order_by": order, "per_page": "3", "page": "2"}));
    }
    for (page, size) in [("1", "100"), ("1", "0"), ("1", "-1"), ("1", "101"), ("0", "5"), ("99", "5")] {
        list.both(route, json!({"query": query, "page": page, "per_page": size}));
    }
}

fn envelopes(list: &mut List, _: &Facts) {
    let call = |id: Value| json!({"jsonrpc": "2.0", "id": id, "method": "header", "params": {"height": "1"}});
    let ids = [json!("text"), json!(-7), json!(1.5), json!(null), json!(true)];
    let unknown = json!({"jsonrpc": "2.0", "id": 2, "method": "none", "params": {}});
    let batches = [
        json!([]),
        json!([call(json!(1))]),
        json!([call(json!(1)), unknown, call(json!(null)), call(json!("b"))]),
        json!(vec![call(json!(1)); 10]),
        json!(vec![call(json!(1)); 11]),
    ];
    list.0.extend(ids.map(call).iter().chain(&batches).map(|body| Question::Post(body.to_string())));
    list.0.extend(["{".into(), "not JSON".into(), " ".repeat(1_000_001)].map(Question::Post));
    list.post("block", &json!([]));
    list.post("block", &json!(["1", "2"]));
}
