//! Write contracts for Troupe's object ledger.
//!
//! A contract is one function. Compile it for `wasm32-wasip1`, or register it in a node as a built-in contract.
//!
//! ```no_run
//! use troupe_ledger_contract::{Call, Kind, Outcome, serve};
//!
//! fn counter(call: &mut Call<'_>) -> Outcome {
//!     let count: u64 = match (call.context().kind, call.method()) {
//!         (Kind::Constructor, "new") => 0,
//!         (Kind::Method, "add") => call.memory::<u64>()?.saturating_add(call.arguments()?),
//!         _ => return Err("there is no such method".into()),
//!     };
//!     call.set_memory(&count)?;
//!     call.set_result(&count)
//! }
//!
//! fn main() {
//!     serve(counter);
//! }
//! ```

mod call;
mod names;
mod stdio;
#[doc(hidden)]
pub mod wire;

pub use call::{Call, Contract, Failure, Outcome};
pub use names::{Account, Reference};
pub use stdio::serve;
pub use wire::{Caller, Children, Context, Description, Kind, Value};
