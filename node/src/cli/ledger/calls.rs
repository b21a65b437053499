//! The commands that call contracts, and the way that calls are shown.

use std::path::{Path, PathBuf};

use serde_json::Value;
use troupe_ledger::{Account, Action, Error, Invocation, MAX_FUEL, Query, Reference, Target, Transaction};
use troupe_os::text;

use super::client::{Client, unless_refused};
use super::{Flags, Result, at, cbor, output, read_bytes};

/// What a call's answer has, for `--field`.
pub(super) const FIELDS: [&str; 8] =
    ["record", "request", "transaction", "block", "object", "result", "fuel", "events"];
/// For a call that is signed with no node to ask.
const OFFLINE_FUEL: u64 = 10_000_000;
/// Of the arguments and the result in a line of the tree.
const SHOWN_CHARACTERS: usize = 300;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Make an object that is run by its prototype's code
    Construct {
        prototype: Reference,
        #[command(flatten)]
        arguments: Arguments,
        /// The constructor's name
        #[arg(long, default_value = "new", value_name = "NAME")]
        constructor: String,
        /// An object of yours that runs no code [default: the root]
        #[arg(long, value_name = "OBJECT")]
        parent: Option<Reference>,
        /// Make it the parent's delegate for the prototype, and not a child
        #[arg(long, requires = "parent")]
        delegate: bool,
        #[command(flatten)]
        fuel: Fuel,
    },
    /// Call a contract's method, in a transaction
    Call {
        object: Reference,
        method: String,
        #[command(flatten)]
        arguments: Arguments,
        #[command(flatten)]
        fuel: Fuel,
    },
}

#[derive(clap::Subcommand)]
pub(super) enum Question {
    /// Call a method that changes nothing, as a query
    View {
        object: Reference,
        method: String,
        #[command(flatten)]
        arguments: Arguments,
        /// Whom the contract sees as its caller [default: the account of all zeros]
        #[arg(long, value_name = "ACCOUNT")]
        caller: Option<Account>,
    },
    /// Show a recorded call: its tree of calls, their fuel, and what they read
    Trace {
        /// The call's request, its result, or a state that it wrote
        reference: Reference,
    },
    /// Run a recorded call again on this machine, and compare it with its record
    VerifyCall {
        /// The call's request, its result, or a state that it wrote
        reference: Reference,
    },
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// JSON, or @FILE
    #[arg(default_value = "null", allow_negative_numbers = true)]
    arguments: String,
    /// Send this file's bytes as the arguments
    #[arg(long, value_name = "FILE", conflicts_with = "arguments")]
    cbor: Option<PathBuf>,
    /// Show the tree of calls, with their fuel
    #[arg(long)]
    trace: bool,
}

#[derive(clap::Args)]
pub(super) struct Fuel {
    /// The most fuel that the call may use [default: a quarter more than it needs now, or 10 million with no node to ask]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..=MAX_FUEL))]
    fuel: Option<u64>,
}

impl Arguments {
    fn encode(&self) -> Result<Vec<u8>> {
        match (&self.cbor, self.arguments.strip_prefix('@').map(Path::new)) {
            (Some(file), _) => read_bytes(file),
            (_, Some(file)) => cbor::encode(&text::read(file).map_err(at(file, "Name a file of JSON"))?),
            _ => cbor::encode(&self.arguments),
        }
    }
}

fn decode_field(object: &mut Value, name: &str) {
    if let Some(field) = object.get_mut(name) {
        *field = field.as_str().map(cbor::decode).unwrap_or_default();
    }
}

fn shorten(value: &Value) -> String {
    let text = value.to_string();
    if text.chars().count() > SHOWN_CHARACTERS { format!("{text:.SHOWN_CHARACTERS$}…") } else { text }
}

/// One line of the tree.
fn describe(call: &Value, has_returned: bool) -> Value {
    let text = |name: &str| call[name].as_str().unwrap_or_default();
    let indent = "  ".repeat(call["depth"].as_u64().unwrap_or(0) as usize);
    let outcome = if has_returned { format!("= {}", shorten(&call["result"])) } else { "failed".into() };
    let (kind, method, arguments) = (text("kind"), text("method"), shorten(&call["arguments"]));
    format!("{indent}{kind} {method}({arguments}) {outcome}, fuel {}, on {}", call["fuel"], text("object"))
        .into()
}

/// Decodes an answer's CBOR. For people, each call, each event and the result become one line.
fn show(flags: &Flags, mut answer: Value, with_calls: bool) -> Value {
    decode_field(&mut answer, "result");
    for call in answer.get_mut("calls").and_then(Value::as_array_mut).into_iter().flatten() {
        let has_returned = !call["result"].is_null();
        ["arguments", "result"].into_iter().for_each(|name| decode_field(call, name));
        call["returned"] = has_returned.into();
        if !flags.json {
            *call = describe(call, has_returned);
        }
    }
    for event in
        answer.get_mut("events").and_then(Value::as_array_mut).into_iter().flatten().filter(|_| !flags.json)
    {
        let text = |name: &str| event[name].as_str().unwrap_or_default();
        *event = format!("{} {}, from {}", text("event"), event["attributes"], text("object")).into();
    }
    if !flags.json && (answer["result"].is_array() || answer["result"].is_object()) {
        answer["result"] = answer["result"].to_string().into();
    }
    if let Some(fields) = answer.as_object_mut().filter(|_| !with_calls) {
        fields.retain(|name, _| name != "calls" && name != "reads");
    }
    answer
}

/// The fuel to ask for. It is the node's word: a false one can make the call fail, or pay for fuel that it does not use.
async fn estimate(client: &Client<'_>, tx: &Transaction) -> Result<u64> {
    let estimate =
        client.ask_unproven(&Query::Estimate { transaction: tx.unsigned() }).await.map_err(|mut error| {
            if let Error::Refused(refusal) = &mut error {
                refusal.message += ". That is the node's trial, and nothing was sent. --fuel skips the trial";
            }
            error
        })?;
    Ok(estimate["fuel"].as_u64().map_or(MAX_FUEL, |fuel| fuel.saturating_add(fuel / 4).min(MAX_FUEL)))
}

impl Command {
    /// Gives the answer, and its headline.
    pub(super) async fn execute(
        &self,
        flags: &Flags,
        client: &Client<'_>,
    ) -> Result<(Value, Option<&'static str>)> {
        let (target, method, arguments, Fuel { fuel }) = match self {
            Self::Construct { prototype, arguments, constructor, parent, delegate, fuel } => (
                Target::New { prototype: *prototype, parent: *parent, as_delegate: *delegate },
                constructor,
                arguments,
                fuel,
            ),
            Self::Call { object, method, arguments, fuel } => {
                (Target::Object(*object), method, arguments, fuel)
            }
        };
        let invocation =
            Invocation { target, method: method.clone(), arguments: arguments.encode()?, fuel: MAX_FUEL };
        let (mut tx, key) = flags.transaction(client, Action::Call(invocation.clone())).await?;
        let fuel = match fuel {
            Some(fuel) => *fuel,
            None if flags.is_offline() => OFFLINE_FUEL,
            None => estimate(client, &tx).await?,
        };
        tx.action = Action::Call(Invocation { fuel, ..invocation });
        let signed = tx.sign(&key);
        if let Some(saved) = flags.save(&signed)? {
            return Ok(saved);
        }
        let receipt = client.submit(&signed).await?;
        let Ok(reference) = serde_json::from_value(receipt["record"].clone()) else {
            return unless_refused(receipt, "").map(|receipt| (receipt, None));
        };
        // Without this context, the user would take it for the call's failure and send the call again.
        let committed = |error| {
            let (block, code) = (&receipt["block"], &receipt["code"]);
            Error::Failed(format!(
                "the call is in block {block} with code {code}, so do not send it again. `troupe ledger trace {reference}` shows it, which failed just now: {error}"
            ))
        };
        let (trace, _) = client.ask(&Query::Trace { reference }).await.map_err(committed)?;
        let mut answer = show(flags, trace, arguments.trace);
        answer.as_object_mut().map(|fields| fields.remove("reads"));
        let reason =
            answer["reason"].as_str().map(|reason| format!(", saying {reason:?}")).unwrap_or_default();
        unless_refused(receipt, &reason).inspect_err(|_| {
            if arguments.trace && !flags.json {
                output::print(flags, &answer, None).ok();
            }
        })?;
        Ok((answer, (matches!(self, Self::Construct { .. }) && !arguments.trace).then_some("object")))
    }
}

impl Question {
    pub(super) async fn execute(&self, flags: &Flags, client: &Client<'_>) -> Result<Value> {
        let (query, with_calls) = match self {
            Self::View { object, method, arguments, caller } => {
                let (object, method, caller) = (*object, method.clone(), *caller);
                (Query::View { object, method, arguments: arguments.encode()?, caller }, arguments.trace)
            }
            Self::Trace { reference } => (Query::Trace { reference: *reference }, true),
            Self::VerifyCall { reference } => (Query::VerifyCall { reference: *reference }, false),
        };
        Ok(show(flags, client.ask(&query).await?.0, with_calls))
    }
}
