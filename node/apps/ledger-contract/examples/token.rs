//! A token. Each wallet is a child of the token's object, so a transfer touches only two small memories.
//!
//! Build it with `cargo build -p troupe-ledger-contract --example token --target wasm32-wasip1 --profile contract`.

use serde::{Deserialize, Serialize};
use troupe_ledger_contract::{Call, Caller, Kind, Outcome, Reference, Value};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Memory {
    Token {
        supply: u64,
    },
    /// A wallet that an object opened obeys that object. Any other obeys its owner.
    Wallet {
        balance: u64,
        holder: Option<Reference>,
    },
}

#[derive(Deserialize)]
struct Payment {
    to: Reference,
    amount: u64,
}

/// The token's object has `new`, `open`, `mint` and `supply`. A wallet has `transfer`, `credit` and `balance`.
pub fn token(call: &mut Call<'_>) -> Outcome {
    let context = call.context();
    let is_from_parent = context.caller == Caller::Object(context.parent);
    match (context.kind, call.method()) {
        (Kind::Constructor, "new") => call.set_memory(&Memory::Token { supply: 0 }),
        (Kind::Constructor, "wallet") if is_from_parent => {
            call.set_memory(&Memory::Wallet { balance: 0, holder: call.arguments()? })
        }
        (Kind::Method, _) => match call.memory()? {
            Memory::Token { supply } => issuer(call, supply),
            Memory::Wallet { balance, holder } => wallet(call, balance, holder),
        },
        _ => Err("a token is made by `new`, and a wallet by its token's `open`".into()),
    }
}

fn issuer(call: &mut Call<'_>, supply: u64) -> Outcome {
    let context = call.context().clone();
    match call.method() {
        "supply" => call.set_result(&supply),
        "open" => {
            let (owner, holder) = match context.caller {
                Caller::Account(account) => (account, None),
                Caller::Object(object) => (call.describe(object)?.owner, Some(object)),
                _ => return Err("only an account or an object can hold a wallet".into()),
            };
            let wallet = call.make_child(context.prototype, owner, "wallet", &holder)?;
            call.set_result(&wallet)
        }
        "mint" if context.caller == Caller::Account(context.owner) => {
            let Payment { to, amount } = call.arguments()?;
            let supply = supply.checked_add(amount).ok_or("the supply would overflow")?;
            pay(call, context.callee, to, amount)?;
            call.set_memory(&Memory::Token { supply })
        }
        "mint" => Err("only the token's owner can mint".into()),
        _ => Err("a token has no such method".into()),
    }
}

fn wallet(call: &mut Call<'_>, balance: u64, holder: Option<Reference>) -> Outcome {
    let context = call.context();
    let (token, caller) = (context.parent, context.caller);
    let balance = match (call.method(), caller) {
        ("balance", _) => return call.set_result(&balance),
        ("transfer", _) if caller == holder.map_or(Caller::Account(context.owner), Caller::Object) => {
            let Payment { to, amount } = call.arguments()?;
            let left = balance.checked_sub(amount).ok_or("the balance is too low")?;
            pay(call, token, to, amount).map(|()| left)?
        }
        ("transfer", _) => return Err("only the wallet's holder can transfer".into()),
        ("credit", Caller::Object(payer)) => {
            if payer != token && !is_wallet_of(call, token, payer)? {
                return Err("only the token and its wallets can credit a wallet".into());
            }
            balance.checked_add(call.arguments()?).ok_or("the balance would overflow")?
        }
        _ => return Err("a wallet has no such method for this caller".into()),
    };
    call.set_memory(&Memory::Wallet { balance, holder })
}

/// Only the token's code can give the token a child, so a wallet cannot be faked.
fn is_wallet_of(call: &mut Call<'_>, token: Reference, object: Reference) -> Outcome<bool> {
    Ok(call.describe(object)?.parent == token)
}

fn pay(call: &mut Call<'_>, token: Reference, to: Reference, amount: u64) -> Outcome {
    if !is_wallet_of(call, token, to)? {
        return Err("the recipient is not a wallet of this token".into());
    }
    call.call::<()>(to, "credit", &amount)?;
    call.emit("paid", &[("to", Value::Reference(to)), ("amount", Value::Number(amount))])
}

fn main() {
    troupe_ledger_contract::serve(token);
}
