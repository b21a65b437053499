//! An escrow for the token in `token.rs`. The buyer constructs it, and pays into the wallet that it opens.
//!
//! Build it with `cargo build -p troupe-ledger-contract --example escrow --target wasm32-wasip1 --profile contract`.

use serde::{Deserialize, Serialize};
use troupe_ledger_contract::{Call, Caller, Kind, Outcome, Reference, Value};

#[derive(Serialize, Deserialize)]
struct Deal {
    /// The wallet that a refund goes to.
    buyer: Reference,
    /// The wallet that a release goes to.
    seller: Reference,
    /// The last height at which there can be no refund.
    deadline: u64,
}

#[derive(Serialize, Deserialize)]
struct Memory {
    deal: Deal,
    wallet: Reference,
}

#[derive(Serialize)]
struct Payment {
    to: Reference,
    amount: u64,
}

/// It has the constructor `new`, and the methods `wallet`, `release` and `refund`.
pub fn escrow(call: &mut Call<'_>) -> Outcome {
    let context = call.context().clone();
    if (context.kind, call.method()) == (Kind::Constructor, "new") {
        let deal: Deal = call.arguments()?;
        let token = call.describe(deal.buyer)?.parent;
        if call.describe(deal.seller)?.parent != token {
            return Err("the two wallets are of different tokens".into());
        }
        let wallet = call.call(token, "open", &())?;
        call.set_memory(&Memory { deal, wallet })?;
        return call.set_result(&wallet);
    }
    if context.kind != Kind::Method {
        return Err("an escrow is made by `new`".into());
    }
    let Memory { deal, wallet } = call.memory()?;
    let to = match call.method() {
        "wallet" => return call.set_result(&wallet),
        "release" if context.caller == Caller::Account(context.owner) => deal.seller,
        "release" => return Err("only the escrow's owner can release it".into()),
        "refund" if context.height > deal.deadline => deal.buyer,
        "refund" => return Err("the deadline has not passed".into()),
        _ => return Err("an escrow has no such method".into()),
    };
    let amount = call.call(wallet, "balance", &())?;
    call.call::<()>(wallet, "transfer", &Payment { to, amount })?;
    call.emit("settled", &[("to", Value::Reference(to)), ("amount", Value::Number(amount))])?;
    // Anyone can ask for a refund. If that ended the escrow, it would strand a payment that is still on its way.
    if call.method() == "release" { call.deactivate() } else { Ok(()) }
}

fn main() {
    troupe_ledger_contract::serve(escrow);
}
