//! An application that asks for what the chain's rules forbid.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

use parking_lot::Mutex;
use prost::Message;
use troupe_harness::{Home, PATIENCE};
use troupe_messages::abci::types::request::Value as Ask;
use troupe_messages::abci::types::response::Value as Tell;
use troupe_messages::abci::types::response_process_proposal::ProposalStatus;
use troupe_messages::abci::types::*;
use troupe_messages::chain::{KeyKind, PrivateKey, PublicKey, Validator};
use troupe_proto::comet::crypto::{self, public_key};
use troupe_proto::comet::types::{AbciParams, BlockParams, ConsensusParams, EvidenceParams, ValidatorParams};

use crate::TROUPE;
use crate::arena::{assert_unharmed, peak_memory};

#[derive(Default)]
struct MockApp {
    /// The answer to every block.
    results: ResponseFinalizeBlock,
    finalized: i64,
    committed: i64,
}

impl MockApp {
    fn answer(&mut self, request: Ask) -> Tell {
        match request {
            Ask::Flush(_) => Tell::Flush(ResponseFlush {}),
            Ask::Echo(echo) => Tell::Echo(ResponseEcho { message: echo.message }),
            Ask::Info(_) => {
                Tell::Info(ResponseInfo { last_block_height: self.committed, ..Default::default() })
            }
            Ask::InitChain(_) => Tell::InitChain(Default::default()),
            Ask::PrepareProposal(_) => Tell::PrepareProposal(Default::default()),
            Ask::ProcessProposal(_) => {
                Tell::ProcessProposal(ResponseProcessProposal { status: ProposalStatus::Accept as i32 })
            }
            Ask::FinalizeBlock(block) => {
                self.finalized = block.height;
                Tell::FinalizeBlock(self.results.clone())
            }
            Ask::Commit(_) => {
                self.committed = self.finalized;
                Tell::Commit(Default::default())
            }
            other => Tell::Exception(ResponseException { error: format!("unexpected: {other:?}") }),
        }
    }
}

fn serve(app: &Mutex<MockApp>, mut stream: TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    loop {
        let mut prefix = Vec::new();
        while prefix.last().is_none_or(|byte| *byte >= 0x80) {
            let mut byte = [0];
            stream.read_exact(&mut byte)?;
            prefix.extend(byte);
        }
        let mut body = vec![0; prost::decode_length_delimiter(&prefix[..])?];
        stream.read_exact(&mut body)?;
        let value = Request::decode(&body[..])?.value.map(|request| app.lock().answer(request));
        stream.write_all(&Response { value }.encode_length_delimited_to_vec())?;
    }
}

fn illegal_results(own: &PublicKey) -> Vec<(ResponseFinalizeBlock, &'static str)> {
    let update =
        |key: &PublicKey, power| ValidatorUpdate { power, ..Validator::new(key.clone(), 0).to_update() };
    let [new, foreign] =
        [KeyKind::Ed25519, KeyKind::Secp256k1].map(|kind| PrivateKey::generate(kind).public_key());
    let short_key = Some(crypto::PublicKey { sum: Some(public_key::Sum::Ed25519(vec![1; 31])) });
    let validators = [
        (vec![update(&new, -1)], "power is -1"),
        (vec![update(&new, i64::MAX)], "the total voting power would be"),
        (vec![update(&new, 1), update(&new, 2)], "is listed twice"),
        (vec![update(&new, 0)], "is not in the set"),
        (vec![update(own, 0)], "no validator would be left"),
        (vec![update(&foreign, 1)], "validator.pub_key_types does not allow"),
        (vec![ValidatorUpdate { pub_key: short_key, power: 1 }], "31"),
    ];
    let none = ConsensusParams::default;
    let block =
        |max_bytes, max_gas| ConsensusParams { block: Some(BlockParams { max_bytes, max_gas }), ..none() };
    let params = [
        (block(0, -1), "block.max_bytes is 0"),
        (block(1 << 40, -1), "block.max_bytes is 1099511627776"),
        (block(-1, -2), "block.max_gas is -2"),
        (ConsensusParams { evidence: Some(EvidenceParams::default()), ..none() }, "max_age_num_blocks"),
        (ConsensusParams { validator: Some(ValidatorParams::default()), ..none() }, "must name a key type"),
        (
            ConsensusParams { abci: Some(AbciParams { vote_extensions_enable_height: 1 }), ..none() },
            "vote_extensions_enable_height cannot go from 0 to 1",
        ),
    ];
    let blank = ResponseFinalizeBlock::default;
    let validators = validators
        .map(|(validator_updates, cause)| (ResponseFinalizeBlock { validator_updates, ..blank() }, cause));
    let params = params.map(|(update, cause)| {
        (ResponseFinalizeBlock { consensus_param_updates: Some(update), ..blank() }, cause)
    });
    validators.into_iter().chain(params).collect()
}

#[test]
fn illegal_updates_halt_the_node_until_the_application_is_mended() {
    let (app, listener) = (Arc::<Mutex<MockApp>>::default(), TcpListener::bind("127.0.0.1:0").unwrap());
    let home = Home::init(TROUPE);
    home.set("proxy_app", format!("tcp://{}", listener.local_addr().unwrap()))
        .set("consensus.timeout_commit", "20ms");
    let (metrics_port, served) = (home.serve_metrics(), Arc::clone(&app));
    std::thread::spawn(move || {
        for (stream, app) in listener.incoming().flatten().zip(std::iter::repeat(served)) {
            std::thread::spawn(move || serve(&app, stream));
        }
    });
    let mut running = Some(home.start());
    running.as_mut().unwrap().wait_for_height(2);
    let memory_before = peak_memory(running.as_ref().unwrap());

    // The first fault meets a running node, and the others one that replays the same block.
    let own = serde_json::from_value(home.genesis()["validators"][0]["pub_key"].take()).unwrap();
    let mut last_good = None;
    for (results, cause) in illegal_results(&own) {
        let finalized = {
            let mut app = app.lock();
            app.results = results;
            app.finalized
        };
        let height = *last_good.get_or_insert(finalized);
        let mut node = running.take().unwrap_or_else(|| home.start());
        assert_eq!(node.process.wait_for_exit(PATIENCE).code(), Some(1));
        let (log, halt) = (node.process.log(), format!("answer to block {} is illegal", height + 1));
        let names_it = |line: &str| line.split_once(&halt).is_some_and(|(_, rest)| rest.contains(cause));
        assert!(log.lines().any(names_it) && log.contains("Mend the application"), "{cause}");
        assert_eq!(app.lock().committed, height);
    }

    app.lock().results = Default::default();
    let mut node = home.start();
    node.wait_for_height(last_good.unwrap() as u64 + 4);
    assert_unharmed(&node, metrics_port, memory_before.min(peak_memory(&node)));
}
