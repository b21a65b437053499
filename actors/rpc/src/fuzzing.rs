//! The entry points of this crate's parsers, for fuzzers. They read calls, and run none.

use std::io::Cursor;

use serde_json::json;
use troupe_messages::fuzzing::Samples;
use troupe_messages::json::write;
use troupe_proto::fuzzing::{Parser, block_on, texts};

use crate::call::{self, Call};
use crate::http::{Response, Wire};
use crate::jsonrpc;
use crate::order::Order;
use crate::settings::Settings;
use crate::{added, cors, websocket};

fn settings() -> Settings {
    let cors_allowed_origins = vec!["http://*.localhost".into()];
    Settings {
        unsafe_routes: true,
        cors_allowed_origins,
        max_header_bytes: 2000,
        max_body_bytes: 2000,
        ..Settings::default()
    }
}

/// What a client sends on one connection.
pub const HTTP: Parser = Parser {
    name: "HTTP",
    seeds: |_| {
        texts(&[
            "GET http://localhost/block?height=1 HTTP/1.0\r\nConnection: keep-alive\r\n\r\n",
            "POST / HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n{}HEAD / HTTP/1.1\n\n",
            "POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n1;a=b\r\n{\r\n1\r\n}\r\n0\r\nA: b\r\n\r\n",
            "GET /websocket HTTP/1.1\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n",
            "OPTIONS / HTTP/1.1\r\nOrigin: http://a.localhost\r\nAccess-Control-Request-Method: POST\r\n\
             Access-Control-Request-Headers: accept, origin\r\n\r\n",
        ])
    },
    run: |input, _| {
        // The read is cut at a place that the input chooses.
        let (first, second) = input.split_at(input.last().map_or(0, |last| usize::from(*last) % input.len()));
        let source =
            tokio::io::AsyncReadExt::chain(Cursor::new(first.to_vec()), Cursor::new(second.to_vec()));
        let (mut wire, settings) =
            (Wire::new(Box::new(tokio::io::join(source, tokio::io::sink()))), settings());
        let mut is_any_read = false;
        while let Ok(request) = block_on(wire.read_request(&settings)) {
            request.path_and_query();
            websocket::is_wanted(&request);
            cors::is_preflight(&settings, &request);
            let mut response = Response::empty("200 OK");
            cors::allow(&settings, &request, &mut response);
            assert!(response.headers.iter().all(|(_, value)| !value.contains(['\r', '\n'])));
            is_any_read = block_on(wire.respond(Some(&request), response)).is_ok();
        }
        is_any_read
    },
};

/// A route and its query.
pub const URI: Parser = Parser {
    name: "URI arguments",
    seeds: |_| {
        texts(&[
            "abci_query?path=\"/a%20b\"&data=0x6162&height=\"3\"&prove=true",
            "tx_search?query=\"tx.height>1\"&page=1&per_page=-2&order_by=0x617363",
            "broadcast_tx_sync?tx=\"a=\\u0062\"",
            "tx?hash=[1,2]&prove=null",
            "dial_peers?peers=[\"a\",\"b\"]&private=false",
        ])
    },
    run: |input, _| {
        let text = String::from_utf8_lossy(input);
        let (name, query) = text.split_once('?').unwrap_or((&text, ""));
        added::params_of_uri(query, &[]);
        call::route(name, &settings()).is_some_and(|route| Call::from_uri(route, query, input).is_ok())
    },
};

/// Whatever an answer repeats of a request must leave it valid JSON.
fn is_sound(order: &Order<'_>) -> bool {
    let answer = match &order.call {
        Ok(_) => jsonrpc::done(order.id),
        Err(error) => jsonrpc::failure(order.id, error),
    };
    serde_json::from_slice::<serde::de::IgnoredAny>(&answer).expect("an answer in JSON");
    order.call.is_ok()
}

/// A request or a batch, as a body and as a WebSocket message.
pub const JSON_RPC: Parser = Parser {
    name: "JSON-RPC",
    seeds: |_| {
        let call = |method, params| json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        let evidence = Samples::get().evidence.iter().map(|evidence| write::evidence(&evidence.to_proto()));
        let requests = [
            call("abci_query", json!({"path": "/", "data": "6162", "height": "3", "prove": true})),
            call("validators", json!(["1", null, "30"])),
            call("dial_seeds", json!({"seeds": ["a"]})),
            json!([call("broadcast_tx_sync", json!({"tx": "YT1i\nYR=="})), {"ID": "a", "Method": "health"}]),
            json!([
                call("broadcast_tx_sync", json!({"tx": "YT1i"})),
                call("broadcast_tx_async", json!(["YQ=="]))
            ]),
            json!({"id": 1.5e3, "method": "tx", "params": {"hash": [1, 2]}}),
        ];
        let reports = evidence.map(|evidence| call("broadcast_evidence", json!([evidence])));
        requests.into_iter().chain(reports).map(|request| request.to_string().into()).collect()
    },
    run: |input, _| {
        let settings = settings();
        jsonrpc::assert_agreement(input, &settings);
        jsonrpc::parse_message(input, &settings).ok().flatten().as_ref().map(is_sound);
        let orders = jsonrpc::parse_body(input, &settings).unwrap_or_else(|why| vec![Order::refused(why)]);
        orders.iter().filter(|order| !is_sound(order)).count() == 0
    },
};
