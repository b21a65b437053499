//! Random calls, failures and fees on three nodes and a model. One node keeps being killed, and one begins from a
//! snapshot. No coin and no token is made or lost.

#[path = "../../../../ledger-contract/examples/escrow.rs"]
#[expect(dead_code, reason = "its `main` is for WebAssembly")]
mod escrow;
mod model;
#[path = "../../../../ledger-contract/examples/token.rs"]
#[expect(dead_code, reason = "its `main` is for WebAssembly")]
mod token;

use std::collections::BTreeSet;

use bytes::Bytes;
use ciborium::{Value as Cbor, cbor};
use model::{Model, Step};
use rand::rngs::Xoshiro256PlusPlus as Dice;
use rand::seq::IteratorRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use tempfile::TempDir;
use troupe_ledger::testing::contracts::{call, construct, with_fuel};
use troupe_ledger::testing::{Driver, account, key, outcome, transaction};
use troupe_ledger::{Account, Action, Builtins, Code, Offer, Query, Reference, Transaction, WASM};
use troupe_ledger_contract::Contract;
use troupe_messages::abci::types::{ExecTxResult, ResponseFinalizeBlock};

use crate::{COUNTER, snapshots};

const BLOCKS: u64 = 45;
const SNAPSHOT_HEIGHT: u64 = 32;
/// Key 4 owns the contracts. Keys 0 to 3 are validators, and have only the fees that they earn.
const ADMIN: u8 = 4;
const KEYS: u8 = 8;
const GENESIS_COINS: [(u8, u64); 4] = [(ADMIN, 1 << 40), (5, 1 << 40), (6, 300_000), (7, 50_000)];
const FUEL_PRICE: u64 = 3;
const BYTE_PRICE: u64 = 2;
const TRANSACTION_FUEL: u64 = 50_000;
const AMPLE_FUEL: u64 = 2_000_000;
/// Less than any call needs.
const SCANT_FUEL: u64 = 30_000;
/// No step stores more.
const MOST_STORED_BYTES: u64 = 20_000;

type Node = (Driver, TempDir);

fn open(dir: TempDir, snapshot_interval: u64) -> Node {
    let balances = GENESIS_COINS.map(|(number, coins)| (account(&key(number)).to_string(), json!(coins)));
    let fees =
        json!({"fuel_price": FUEL_PRICE, "byte_price": BYTE_PRICE, "balances": Value::from_iter(balances)});
    let builtins =
        Builtins([("token".into(), token::token as Contract), ("escrow".into(), escrow::escrow)].into());
    (Driver::open_with(dir.path(), snapshot_interval, &json!({ "fees": fees }), builtins), dir)
}

fn new_dir() -> TempDir {
    TempDir::new().expect("a directory")
}

/// What a kill leaves: the file as it is, without the blocks that are only in memory.
fn killed(node: &Node) -> Node {
    let dir = new_dir();
    std::fs::copy(node.1.path().join("state.redb"), dir.path().join("state.redb")).expect("a copy");
    open(dir, 0)
}

fn encoded(value: Result<Cbor, ciborium::value::Error>) -> Vec<u8> {
    let mut bytes = Vec::new();
    ciborium::into_writer(&value.expect("a value"), &mut bytes).expect("CBOR");
    bytes
}

fn name(reference: Reference) -> Cbor {
    Cbor::Bytes(reference.0.into())
}

struct World {
    node: Node,
    model: Model,
    dice: Dice,
    token: Reference,
    escrow_prototype: Reference,
    /// The counters' prototype, its latest state, and its code.
    counter: [Reference; 3],
}

impl World {
    fn new(seed: u64) -> Self {
        let ((node, dir), admin) = (open(new_dir(), SNAPSHOT_HEIGHT), &key(ADMIN));
        let (mut node, mut model) = (node.founded(), Model::default());
        let [token, escrow_prototype] =
            ["token", "escrow"].map(|name| node.prototype(admin, "builtin", name.as_bytes()));
        let (token, counter) = (node.construct(admin, token), node.wasm_prototype(admin, COUNTER));
        let code = node.deploy(admin, WASM, &wat::parse_str(COUNTER).expect("a module"));
        model.counters = (0..3).map(|_| (node.construct(admin, counter), (0, 0))).collect();
        model.coins =
            (0..KEYS).map(|number| account(&key(number))).map(|it| (it, coins(&node, it))).collect();
        let dice = Dice::seed_from_u64(seed);
        Self { node: (node, dir), model, dice, token, escrow_prototype, counter: [counter, counter, code] }
    }

    /// A step, and a key that is likely to be allowed it.
    fn invent(&mut self, may_migrate: bool) -> (Step, u8) {
        let (Self { model, dice, .. }, height) = (&mut *self, 20..BLOCKS);
        let ([from, to], anyone) =
            ([(); 2].map(|()| model.wallets.keys().copied().choose(dice)), dice.random_range(0..KEYS));
        let (Some(from), Some(to)) = (from, to) else { return (Step::Open, ADMIN) };
        let key_of =
            |owner: Account| (0..KEYS).find(|number| account(&key(*number)) == owner).expect("a key");
        let (holder, other) = (key_of(model.wallets[&from].owner), account(&key(dice.random_range(0..KEYS))));
        let [first, second] =
            [(); 2].map(|()| model.counters.keys().copied().choose(dice).expect("a counter"));
        let (step, signer) = match (dice.random_range(0..24), model.escrows.iter().choose(dice)) {
            (0..3, _) => (Step::Send { to: other, amount: 1 << dice.random_range(0..24) }, anyone),
            (3, _) => (Step::Open, anyone),
            (4..7, _) => (Step::Mint { to, amount: dice.random_range(0..1000) }, ADMIN),
            (7, _) => (Step::SetOwner { wallet: from, owner: other }, holder),
            (8, _) => (Step::Escrow { buyer: from, seller: to, deadline: dice.random_range(height) }, anyone),
            (9 | 10, Some((escrow, deal))) => {
                (Step::Settle { escrow: *escrow, is_refund: dice.random() }, key_of(deal.owner))
            }
            (11..14, _) => (Step::Forward { from: first, to: second }, anyone),
            (14, _) if may_migrate && dice.random_ratio(1, 4) => (Step::Migrate, ADMIN),
            _ => (Step::Pay { from, to, amount: dice.random_range(0..400) }, holder),
        };
        (step, if dice.random_ratio(1, 8) { anyone } else { signer })
    }

    fn action(&self, step: Step) -> Action {
        let payment = |to, amount: u64| encoded(cbor!({"to" => name(to), "amount" => amount}));
        let [prototype, replaces, code] = self.counter;
        match step {
            Step::Send { to, amount } => Action::Transfer { to, amount },
            Step::Open => call(self.token, "open", Vec::new()),
            Step::Mint { to, amount } => call(self.token, "mint", payment(to, amount)),
            Step::Pay { from, to, amount } => call(from, "transfer", payment(to, amount)),
            Step::SetOwner { wallet, owner } => Action::SetOwner { subject: wallet, owner },
            Step::Escrow { buyer, seller, deadline } => construct(
                self.escrow_prototype,
                encoded(cbor!({"buyer" => name(buyer), "seller" => name(seller), "deadline" => deadline})),
            ),
            Step::Settle { escrow, is_refund } => {
                call(escrow, if is_refund { "refund" } else { "release" }, Vec::new())
            }
            Step::Forward { from, to } => call(from, "forward", encoded(Ok(name(to)))),
            Step::Migrate => {
                Action::UpdatePrototype { prototype, replaces, code, memory: None, migrations: vec![code] }
            }
        }
    }

    fn sign(&mut self, step: Step, signer: u8) -> (Transaction, Bytes) {
        let fuel = if self.dice.random_ratio(1, 12) { SCANT_FUEL } else { AMPLE_FUEL };
        let mut tx = transaction(&key(signer), self.dice.random(), with_fuel(self.action(step), fuel));
        let offer = Offer { limit: 1 << self.dice.random_range(8..20), tip: self.dice.random_range(0..100) };
        tx.offer = self.dice.random_ratio(1, 3).then_some(offer);
        let bytes = tx.sign(&key(signer));
        (tx, bytes)
    }

    /// The objects that a call made. Its record is verified on the way.
    fn made(&self, tx: &Transaction, result: &ExecTxResult) -> Vec<Reference> {
        let (Action::Call(_), Ok(reference)) = (&tx.action, result.data[..].try_into().map(Reference)) else {
            return Vec::new();
        };
        let record = self.node.0.ask(&Query::VerifyCall { reference }).expect("a true record");
        let made =
            record["calls"].as_array().expect("calls").iter().filter(|call| call["kind"] == "constructor");
        made.map(|call| serde_json::from_value(call["object"].clone()).expect("a reference")).collect()
    }

    /// Checks one result against the model, and gives its fee.
    fn follow(&mut self, step: Step, (tx, bytes): &(Transaction, Bytes), result: &ExecTxResult) -> u64 {
        let (Offer { limit, tip }, call_fuel) =
            (tx.offer.unwrap_or_default(), if let Action::Call(it) = &tx.action { it.fuel } else { 0 });
        let least = |fuel: u64| tip + (fuel * FUEL_PRICE).div_ceil(1000) + bytes.len() as u64 * BYTE_PRICE;
        let fee = result
            .events
            .iter()
            .find(|event| event.r#type == "fee")
            .map(|it| it.attributes[1].value.parse::<u64>().expect("a fee"));
        if least(TRANSACTION_FUEL + call_fuel) > limit.min(*self.model.coins_of(tx.signer)) {
            assert_eq!((result.code, fee), (Code::CannotPay as u32, None));
            return 0;
        }
        let (fee, least, mut next) = (
            fee.expect("a fee"),
            least(result.gas_used.max(result.gas_wanted / 2) as u64),
            self.model.clone(),
        );
        let expected = match next.apply(
            (tx.signer, account(&key(ADMIN))),
            self.node.0.height,
            step,
            &self.made(tx, result),
        ) {
            Err(Code::Deactivated) => Err(Code::Deactivated),
            _ if call_fuel == SCANT_FUEL => Err(Code::OutOfFuel),
            verdict => verdict,
        };
        let code = expected.map_or_else(|code| code as u32, |()| 0);
        if result.code == Code::CannotPay as u32 && code != result.code {
            let means = limit.min(*next.coins_of(tx.signer));
            assert!(
                means < least + MOST_STORED_BYTES * BYTE_PRICE && fee == least,
                "only what it stores can make it unaffordable"
            );
        } else {
            assert_eq!(result.code, code, "{step:?}: {}", result.log);
            assert!(
                fee <= limit
                    && (least..least + MOST_STORED_BYTES * BYTE_PRICE).contains(&fee)
                    && (fee > least || code != 0)
            );
        }
        if result.code == 0 {
            self.model = next;
        }
        if let (Step::Migrate, Ok(state)) = (step, outcome(result)) {
            self.counter[1] = state;
        }
        *self.model.coins_of(tx.signer) -= fee;
        fee
    }

    fn block(&mut self) -> (Vec<Bytes>, ResponseFinalizeBlock) {
        let steps = Vec::from_iter((0..14).map(|place| self.invent(place < 1)));
        let signed = Vec::from_iter(steps.iter().map(|(step, signer)| self.sign(*step, *signer)));
        let txs = Vec::from_iter(signed.iter().map(|(_, bytes)| bytes.clone()));
        let results = self.node.0.block(&txs);
        let each = steps.iter().zip(&signed).zip(&results.tx_results);
        let fees: u64 = each.map(|(((step, _), signed), result)| self.follow(*step, signed, result)).sum();
        *self.model.coins_of(account(&key(self.node.0.proposer(self.node.0.height)))) += fees;
        (txs, results)
    }

    fn compare(&self, node: &Driver) {
        let view = |object, method: &str| -> Option<u64> {
            let answer = node
                .ask(&Query::View { object, method: method.into(), arguments: Vec::new(), caller: None })
                .ok()?;
            ciborium::from_reader(&base64_simd::STANDARD.decode_to_vec(answer["result"].as_str()?).ok()?[..])
                .ok()
        };
        let Model { coins: expected, supply, wallets, counters, migrations, .. } = &self.model;
        assert!(expected.iter().all(|(account, expected)| coins(node, *account) == *expected));
        assert_eq!(expected.values().sum::<u64>(), GENESIS_COINS.iter().map(|(_, coins)| coins).sum::<u64>());
        assert!(wallets.iter().all(|(wallet, expected)| view(*wallet, "balance") == Some(expected.balance)));
        assert_eq!(
            [Some(wallets.values().map(|it| it.balance).sum()), view(self.token, "supply")],
            [Some(*supply); 2]
        );
        for (counter, (count, done)) in counters {
            assert_eq!(
                view(*counter, "get"),
                Some(count * 10u64.pow(migrations - done)).filter(|count| *count <= 0xffff)
            );
        }
    }
}

fn coins(node: &Driver, account: Account) -> u64 {
    node.ask(&Query::Balance { account }).expect("an answer")["balance"].as_u64().expect("a balance")
}

/// Gives the codes that came up, and how many blocks the kills lost.
fn run(seed: u64) -> (BTreeSet<u32>, u64) {
    let (mut world, mut codes, mut lost) = (World::new(seed), BTreeSet::new(), 0);
    let (mut dying, mut late) = (open(new_dir(), 0), None::<Node>);
    while world.node.0.height < BLOCKS {
        let (txs, results) = world.block();
        codes.extend(results.tx_results.iter().map(|result| result.code));
        if world.dice.random_ratio(1, 6) {
            dying.0.finalize(&txs);
            let before = dying.0.height;
            dying = killed(&dying);
            lost += before - dying.0.height;
        }
        for (node, _) in [&mut dying].into_iter().chain(&mut late) {
            let missed = &world.node.0.blocks[node.height as usize..];
            assert_eq!(missed.iter().map(|txs| node.block(txs)).last(), Some(results.clone()), "seed {seed}");
        }
        if world.node.0.height == SNAPSHOT_HEIGHT {
            let empty = open(new_dir(), 0);
            snapshots::restore_into(&empty.0, &world.node.0);
            late = Some(killed(&empty));
        }
        if world.node.0.height.is_multiple_of(9) {
            world.compare(&late.as_ref().unwrap_or(&dying).0);
        }
    }
    [&world.node, &dying].into_iter().for_each(|(node, _)| world.compare(node));
    (codes, lost)
}

#[test]
fn the_model_and_every_node_agree_on_calls_failures_and_fees() {
    let (codes, lost): (Vec<_>, Vec<u64>) = (0..3).map(run).unzip();
    let expected = [
        Code::NotOwner,
        Code::Deactivated,
        Code::CannotPay,
        Code::ContractFailed,
        Code::OutOfFuel,
        Code::Reentry,
    ];
    assert_eq!(
        BTreeSet::from_iter(codes.into_iter().flatten()),
        expected.map(|code| code as u32).into_iter().chain([0]).collect()
    );
    assert!(lost.iter().sum::<u64>() > 0);
}
