//! Runs contracts' code, with an executor for each machine type.

mod builtin;
mod wasm;

pub use builtin::Builtins;
use troupe_ledger_contract::wire::{Input, Output, Request};
pub use wasm::assemble;

use crate::record::{Blob, Image};
use crate::refusal::Result;

/// The machine type of WebAssembly modules.
pub const WASM: &str = "wasm";
const BUILTIN: &str = "builtin";

/// The ledger, as an executor reaches it.
pub(crate) trait Host {
    fn fuel_left(&self) -> u64;

    fn spend(&self, fuel: u64) -> Result<()>;

    /// The bytes of code. It costs nothing and is not recorded, because an executor may have them cached.
    fn code(&self, code: Blob) -> Result<Vec<u8>>;

    /// Whether the chain has agreed on a built-in contract of this name.
    fn has_builtin(&self, name: &str) -> Result<bool>;

    /// Does what a contract asks. An error ends the whole transaction.
    fn serve(&mut self, request: Request) -> Result<Served>;

    /// Records a contract's last words, for a call that fails. They enter the app hash, so they must come from the
    /// code on the ledger, and not from a library in this program.
    fn set_reason(&mut self, reason: &str);
}

pub(crate) enum Served {
    /// The contract goes on. The bytes are empty for a request that has no answer.
    Answer(Vec<u8>),
    Returned(Output),
}

/// Runs the code of one machine type. The same code, input and answers must give the same requests, fuel and outcome
/// on every node.
pub(crate) trait Executor {
    fn run(&self, code: Blob, input: Input, host: &mut dyn Host) -> Result<Output>;
}

/// The executors, and the modules that they have compiled.
#[derive(Default)]
pub struct Runner {
    wasm: wasm::Wasm,
    pub(crate) builtins: Builtins,
}

impl Runner {
    /// One that also has these built-in contracts.
    pub fn new(builtins: Builtins) -> Self {
        Self { builtins, ..Self::default() }
    }

    /// The first of the images that it can run, with its executor.
    pub(crate) fn choose(&self, images: &[Image]) -> Option<(&dyn Executor, Blob)> {
        images.iter().find_map(|image| match image.machine.as_str() {
            WASM => Some((&self.wasm as &dyn Executor, image.code)),
            BUILTIN => Some((&self.builtins, image.code)),
            _ => None,
        })
    }
}
