//! Contracts for tests, and the actions that call them.

use troupe_ledger_contract::wire::{Output, Request};
use troupe_messages::chain::PrivateKey;

use super::Driver;
use crate::names::encode;
use crate::{Action, Invocation, Query, Reference, Target, WASM};

/// A module whose arguments are the messages that it sends.
pub const PUPPET: &str = include_str!("puppet.wat");
/// Enough for a few dozen small calls.
pub const FUEL: u64 = 10_000_000;

/// The arguments that make a puppet send `requests`.
pub fn script(requests: &[Request]) -> Vec<u8> {
    requests.iter().flat_map(|request| encode(&encode(request))).collect()
}

/// A request to call a puppet.
pub fn pull(object: Reference, requests: &[Request]) -> Request {
    Request::Call { object: object.into(), method: "run".into(), arguments: script(requests) }
}

/// A request to return new memory, and no result.
pub fn remember(memory: &[u8]) -> Request {
    Request::Return(Output { memory: memory.into(), result: Vec::new() })
}

pub fn call(object: Reference, method: &str, arguments: Vec<u8>) -> Action {
    Action::Call(Invocation { target: Target::Object(object), method: method.into(), arguments, fuel: FUEL })
}

pub fn construct(prototype: Reference, arguments: Vec<u8>) -> Action {
    let target = Target::New { prototype, parent: None, as_delegate: false };
    Action::Call(Invocation { target, method: "new".into(), arguments, fuel: FUEL })
}

pub fn with_fuel(action: Action, fuel: u64) -> Action {
    match action {
        Action::Call(invocation) => Action::Call(Invocation { fuel, ..invocation }),
        other => other,
    }
}

impl Driver {
    pub fn deploy(&mut self, key: &PrivateKey, machine: &str, code: &[u8]) -> Reference {
        self.act(key, Action::DeployCode { images: vec![(machine.into(), code.into())] }).expect("code")
    }

    /// A prototype with no memory.
    pub fn prototype(&mut self, key: &PrivateKey, machine: &str, code: &[u8]) -> Reference {
        let code = self.deploy(key, machine, code);
        self.act(key, Action::ActivatePrototype { of_type: None, code, memory: Vec::new() })
            .expect("a prototype")
    }

    /// The prototype of a module in text.
    pub fn wasm_prototype(&mut self, key: &PrivateKey, text: &str) -> Reference {
        self.prototype(key, WASM, &wat::parse_str(text).expect("the text of a module"))
    }

    /// The object that a call's result is about.
    pub fn callee(&self, result: Reference) -> Reference {
        let mut trace = self.ask(&Query::Trace { reference: result }).expect("a trace");
        serde_json::from_value(trace["object"].take()).expect("a call that succeeded")
    }

    /// A top-level object, from a constructor `new` with no arguments.
    pub fn construct(&mut self, key: &PrivateKey, prototype: Reference) -> Reference {
        let result = self.act(key, construct(prototype, Vec::new())).expect("a constructor");
        self.callee(result)
    }
}
