//! The ledger's side: the example token with fees on, and plain amendments.

use std::collections::HashMap;
use std::path::Path;

use base64_simd::STANDARD as BASE64;
use ciborium::{Value as Cbor, cbor};
use serde_json::{Value, json};
use troupe_harness::{Home, Node, network};
use troupe_ledger::testing::contracts::{call, construct, with_fuel};
use troupe_ledger::testing::{account, activate, amend, transaction};
use troupe_ledger::{Account, Action, Reference, Transaction, WASM};
use troupe_messages::chain::{KeyKind, PrivateKey};

use super::HOLDERS;
use crate::report::Measurement;
use crate::signed::{Committed, Pace, attribute, commit};
use crate::{Result, stand};

/// Each run lasts long enough to include several saves.
const TRANSFERS: usize = 50_000;
const WRITES: usize = 150_000;
/// Writes are too quick for the pace of the transfers to keep a node busy.
const WRITES_PACE: Pace = Pace { in_flight: 8000, batch: 100 };
const CALL_FUEL: u64 = 1_400_000;

struct Chain {
    nodes: Vec<Node>,
    _homes: Vec<Home>,
    id: String,
    pace: Pace,
    keys: Vec<PrivateKey>,
}

impl Chain {
    fn start(troupe: &Path, validators: usize, has_fees: bool, pace: Pace) -> Result<Self> {
        let (homes, keys) = (
            network(&vec![troupe; validators]),
            Vec::from_iter((0..HOLDERS).map(|_| PrivateKey::generate(KeyKind::Ed25519))),
        );
        let balances = Value::from_iter(keys.iter().map(|key| (account(key).to_string(), 1u64 << 40)));
        let fees = json!({"fees": {"fuel_price": 1, "byte_price": 1, "balances": balances}});
        for home in &homes {
            stand::tune(home);
            home.set("proxy_app", "ledger").set("mempool.recheck", true).set("ledger.snapshot_interval", 0);
            home.edit_genesis(|genesis| {
                genesis["app_state"] = if has_fees { fees.clone() } else { json!({}) }
            });
        }
        let id = homes[0].genesis()["chain_id"].as_str().ok_or("no chain id")?.into();
        Ok(Self { nodes: stand::start(&homes, false), _homes: homes, id, pace, keys })
    }

    /// Commits actions, each from the holder of that number.
    fn run(&self, actions: impl IntoIterator<Item = (usize, Action)>) -> Result<Committed> {
        let sign = |(holder, action): (usize, Action)| {
            let tx = transaction(&self.keys[holder], rand::random(), with_fuel(action, CALL_FUEL));
            BASE64.encode_to_string(Transaction { chain_id: self.id.clone(), ..tx }.sign(&self.keys[holder]))
        };
        commit(&self.nodes, &Vec::from_iter(actions.into_iter().map(sign)), self.pace)
    }

    fn reference(&self, action: Action, key: &str) -> Result<Reference> {
        Ok(attribute(&self.run([(0, action)])?.results[0], key)?.parse()?)
    }

    fn prototype(&self, module: &[u8]) -> Result<Reference> {
        let code =
            self.reference(Action::DeployCode { images: vec![(WASM.into(), module.into())] }, "record")?;
        self.reference(Action::ActivatePrototype { of_type: None, code, memory: Vec::new() }, "record")
    }

    /// The object that each transaction made, with its signer's number.
    fn made(&self, committed: &Committed) -> Result<Vec<(usize, Reference)>> {
        let numbers: HashMap<Account, usize> = self.keys.iter().map(account).zip(0..).collect();
        let made = |result: &Value| {
            let attributes = result["events"][0]["attributes"].as_array().into_iter().flatten();
            let objects = attributes
                .filter(|it| it["key"] == "object")
                .filter_map(|it| it["value"].as_str()?.parse().ok());
            let newest = objects.max_by_key(Reference::height).ok_or("a transaction made no object")?;
            Ok((numbers[&attribute(result, "signer")?.parse()?], newest))
        };
        committed.results.iter().map(made).collect()
    }
}

fn payment(to: Reference, amount: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    let value = cbor!({"to" => Cbor::Bytes(to.0.into()), "amount" => amount}).expect("a map");
    ciborium::into_writer(&value, &mut bytes).map(|()| bytes).expect("a vector takes any write")
}

pub(super) fn token_transfers(troupe: &Path, validators: usize, module: &[u8]) -> Result<Measurement> {
    let chain = Chain::start(troupe, validators, true, crate::wasmd::PACE)?;
    let token = chain.reference(construct(chain.prototype(module)?, Vec::new()), "object")?;
    let wallets =
        chain.made(&chain.run((0..HOLDERS).map(|holder| (holder, call(token, "open", Vec::new()))))?)?;
    chain.run(wallets.iter().map(|(_, wallet)| (0, call(token, "mint", payment(*wallet, 1000)))))?;
    let transfer = |at: usize| {
        let ((holder, from), (_, to)) = (wallets[at % HOLDERS], wallets[(at + 1) % HOLDERS]);
        (holder, call(from, "transfer", payment(to, 7)))
    };
    Ok(chain.run((0..TRANSFERS).map(transfer))?.measurement)
}

pub(super) fn plain_writes(troupe: &Path) -> Result<Measurement> {
    let chain = Chain::start(troupe, 1, false, WRITES_PACE)?;
    let prototype = chain.prototype(b"code")?;
    let objects = chain.made(&chain.run((0..WRITES).map(|at| (at % HOLDERS, activate(prototype))))?)?;
    let write =
        |(holder, object): (usize, Reference)| (holder, amend(object, object, &rand::random::<[u8; 100]>()));
    Ok(chain.run(objects.into_iter().map(write))?.measurement)
}
