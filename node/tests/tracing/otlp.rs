//! Spans reach a collector.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

use serde_json::Value;
use troupe_harness::{PATIENCE, integer, wait_for};

use crate::{list, quick_home};

fn collect(collector: &TcpListener, status: &str) -> Option<Vec<Value>> {
    let mut stream = BufReader::new(collector.accept().ok()?.0);
    stream.get_ref().set_read_timeout(Some(PATIENCE)).ok()?;
    let head: Vec<String> =
        stream.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    assert!(head[0] == "POST /v1/traces HTTP/1.1" && head.contains(&"Content-Type: application/json".into()));
    let length = head.iter().find_map(|line| line.strip_prefix("Content-Length: ")?.parse().ok());
    let request: Value =
        serde_json::from_reader(stream.by_ref().take(length.expect("a length"))).expect("OTLP");
    stream.get_mut().write_all(format!("HTTP/1.1 {status}\r\nContent-Length: 0\r\n\r\n").as_bytes()).ok()?;
    Some(list(&request["resourceSpans"][0]["scopeSpans"][0]["spans"]).to_vec())
}

#[test]
fn spans_reach_a_collector_that_failed_at_first() {
    let (home, collector) = (quick_home(), TcpListener::bind("127.0.0.1:0").unwrap());
    collector.set_nonblocking(true).unwrap();
    home.set("tracing.otlp_endpoint", format!("http://{}", collector.local_addr().unwrap()));
    let mut node = home.start();
    wait_for("an export", PATIENCE, || collect(&collector, "503 Service Unavailable"));
    node.process.wait_for_log("cannot export spans");

    let mut spans = Vec::new();
    let (child, parent) = wait_for("a span and its parent", PATIENCE, || {
        spans.extend(collect(&collector, "200 OK")?);
        let child = spans.iter().rfind(|span| span["name"] == "abci-consensus FinalizeBlock")?;
        Some((child.clone(), spans.iter().find(|span| span["spanId"] == child["parentSpanId"])?.clone()))
    });
    assert!(parent["name"] == "executor Apply" && parent["traceId"] == child["traceId"], "{parent} {child}");
    for span in spans {
        let bytes = |key| hex::decode(span[key].as_str().unwrap()).unwrap().len();
        assert_eq!((bytes("traceId"), bytes("spanId")), (16, 8));
        assert!(
            (1..=integer(&span["endTimeUnixNano"])).contains(&integer(&span["startTimeUnixNano"])),
            "{span}"
        );
    }
}
