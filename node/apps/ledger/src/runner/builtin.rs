//! Contracts that a program has registered in Rust. Their code on the ledger is their name.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use troupe_ledger_contract::wire::{self, Input, Output, Request};
use troupe_ledger_contract::{Contract, Failure};

use super::{Executor, Host, Served};
use crate::record::Blob;
use crate::refusal::{Result, require};
use crate::{Code, Error};

/// Built-in contracts, by name.
#[derive(Clone, Default)]
pub struct Builtins(pub BTreeMap<String, Contract>);

/// Keeps the first error, so that a contract cannot go on by ignoring it.
struct Session<'a> {
    host: &'a mut dyn Host,
    error: Option<Error>,
    is_in_host: bool,
}

impl wire::Host for Session<'_> {
    fn ask(&mut self, request: Request) -> std::result::Result<Vec<u8>, Failure> {
        if self.error.is_none() {
            self.is_in_host = true;
            let served = self.host.serve(request);
            self.is_in_host = false;
            match served {
                Ok(Served::Answer(answer)) => return Ok(answer),
                Ok(Served::Returned(_)) => self.error = Some(Code::BadRequest.because("it returns twice")),
                Err(error) => self.error = Some(error),
            }
        }
        Err("the transaction has failed".into())
    }
}

impl Builtins {
    pub(crate) fn check_names(&self) -> std::result::Result<(), String> {
        let unfit = self.0.keys().find(|name| !crate::rules::is_identifier(name));
        unfit.map_or(Ok(()), |name| {
            Err(format!(
                "the built-in contract {name:?} needs a name of 1 to 64 letters, digits and underscores"
            ))
        })
    }

    /// Fails, and does not refuse, for one that this program lacks: other nodes have it.
    pub(crate) fn find(&self, name: &str) -> Result<Contract> {
        let fix = "Use a program that registers it with NodeBuilder::ledger_contract";
        let lacking = || Error::Failed(format!("this program has no built-in contract {name:?}. {fix}"));
        self.0.get(name).copied().ok_or_else(lacking)
    }
}

impl Executor for Builtins {
    fn run(&self, code: Blob, input: Input, host: &mut dyn Host) -> Result<Output> {
        let name = String::from_utf8(host.code(code)?).unwrap_or_default();
        require!(crate::rules::is_identifier(&name), BadCode, "the code is not a built-in contract's name");
        require!(host.has_builtin(&name)?, BadCode, "this chain has no built-in contract {name:?}");
        let (contract, mut session) = (self.find(&name)?, Session { host, error: None, is_in_host: false });
        let last_request = match catch_unwind(AssertUnwindSafe(|| wire::run(contract, input, &mut session))) {
            Ok(request) => Ok(request),
            // A panic of the node's own is no result: other nodes may not have it.
            Err(panic) if session.is_in_host => resume_unwind(panic),
            Err(_) => Err(Code::Trapped.because(format!("the built-in contract {name:?} panicked"))),
        };
        match session.host.serve(session.error.map_or(last_request, Err)?)? {
            Served::Returned(output) => Ok(output),
            Served::Answer(_) => Err(Code::BadRequest.because("it ended without a result")),
        }
    }
}
