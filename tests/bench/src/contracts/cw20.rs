//! Transfers of CosmWasm's `cw20-base` token, on `wasmd` with its embedded CometBFT.

use std::process::Command;

use base64_simd::STANDARD as BASE64;
use prost::encoding::{bytes, uint64};
use serde_json::{Value, json};
use troupe_harness::sdk::{Transfers, output, wasmd};

use super::HOLDERS;
use crate::report::Measurement;
use crate::signed::{attribute, commit};
use crate::{Options, Result};

const SET_UP_GAS: u64 = 1_000_000_000;
const TRANSFER_GAS: u64 = 400_000;

/// A message of the `wasm` module, with its fields by their numbers.
fn message(
    name: &str,
    (sender, sequence, gas): (usize, u64, u64),
    fields: &[(u32, &[u8])],
    mut value: Vec<u8>,
) -> Value {
    fields.iter().for_each(|(number, field)| bytes::encode(*number, &field.to_vec(), &mut value));
    let (type_url, value) = (format!("/cosmwasm.wasm.v1.{name}"), BASE64.encode_to_string(value));
    json!({"sender": sender, "sequence": sequence, "gas": gas, "type_url": type_url, "value": value})
}

pub(super) fn transfers(options: &Options, validators: usize) -> Result<Measurement> {
    let (binary, bank) =
        options.wasmd.as_deref().zip(options.bank.as_deref()).ok_or("pass --wasmd and --bank")?;
    let module = std::fs::read(options.cw20.as_ref().ok_or("pass --cw20")?)?;
    // The account after the holders sets the token up.
    let accounts = &Transfers::addresses(bank, wasmd::PREFIX, HOLDERS + 1)[1..];
    let homes = wasmd::network(binary, validators, accounts);
    let nodes = crate::wasmd::start(options, &homes, false);
    let run = |messages: Vec<Value>| {
        homes[0].write("messages.json", &json!(messages).to_string());
        let signed = output(
            Command::new(bank).args(["sign", "--messages"]).arg(homes[0].path().join("messages.json")),
        );
        commit(&nodes, &Vec::from_iter(signed.lines().map(String::from)), crate::wasmd::PACE)
    };

    let admin = accounts[HOLDERS].as_bytes();
    let stored = run(vec![message(
        "MsgStoreCode",
        (HOLDERS, 0, SET_UP_GAS),
        &[(1, admin), (2, &module)],
        Vec::new(),
    )])?;
    let balances =
        Value::from_iter(accounts.iter().map(|address| json!({"address": address, "amount": "1000"})));
    let (settings, mut code_id) = (
        json!({"name": "Token", "symbol": "TOK", "decimals": 0, "initial_balances": balances}).to_string(),
        Vec::new(),
    );
    uint64::encode(3, &attribute(&stored.results[0], "code_id")?.parse()?, &mut code_id);
    let fields = [(1, admin), (4, b"token"), (5, settings.as_bytes())];
    let made = run(vec![message("MsgInstantiateContract", (HOLDERS, 1, SET_UP_GAS), &fields, code_id)])?;
    let contract = attribute(&made.results[0], "_contract_address")?.as_bytes();

    let transfer = |holder: usize| {
        let order =
            json!({"transfer": {"recipient": accounts[(holder + 1) % HOLDERS], "amount": "7"}}).to_string();
        let fields = [(1, accounts[holder].as_bytes()), (2, contract), (3, order.as_bytes())];
        message("MsgExecuteContract", (holder, 0, TRANSFER_GAS), &fields, Vec::new())
    };
    Ok(run((0..HOLDERS).map(transfer).collect())?.measurement)
}
