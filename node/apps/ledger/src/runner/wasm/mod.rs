//! Runs WebAssembly in the `wasmi` interpreter.
//!
//! Each call gets a new instance. The instance is suspended whenever it has written a whole message, so the ledger's
//! work, and the calls that this makes, never run on the interpreter's stack.

mod cache;
mod guest;
mod module;

use std::panic::{AssertUnwindSafe, catch_unwind};

use cache::Cache;
use guest::{Guest, Stop};
pub use module::assemble;
use troupe_ledger_contract::wire::{Input, Output, Request};
use wasmi::errors::ErrorKind;
use wasmi::{Store, TrapCode, TypedResumableCall, Val};

use super::{Executor, Host, Served};
use crate::limits::{MAX_LINEAR_MEMORY_BYTES, MAX_TABLE_ELEMENTS};
use crate::names::encode;
use crate::record::Blob;
use crate::refusal::Result;
use crate::{Code, Error};

#[derive(Default)]
pub(super) struct Wasm {
    cache: Cache,
}

/// A call that is running.
struct Session<'a> {
    store: Store<Guest>,
    host: &'a mut dyn Host,
}

/// A panic of the engine depends on the module alone, and so becomes a refusal. One inside an instruction cannot be
/// caught on x86-64, where `wasmi` aborts.
fn guarded<T>(
    work: impl FnOnce() -> std::result::Result<T, wasmi::Error>,
) -> std::result::Result<T, wasmi::Error> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(wasmi::Error::new("the engine cannot handle it")))
}

fn out_of_system_memory() -> Error {
    Error::failed("this machine has no memory left for a contract. Free some, and start the node again")
}

impl Executor for Wasm {
    fn run(&self, code: Blob, input: Input, host: &mut dyn Host) -> Result<Output> {
        if usize::BITS < 64 {
            // There, `wasmi` refuses some sizes of memory in another way.
            return Err(Error::failed("WebAssembly contracts need a 64-bit machine"));
        }
        let compiled = self.cache.get_or_compile(code, || host.code(code))?;
        host.spend(compiled.instance_fuel)?;
        let mut store = Store::new(compiled.module.engine(), Guest::default());
        store.limiter(|guest| guest);
        store.data_mut().send(&encode(&input));
        let mut session = Session { store, host };
        let instance =
            session.enter(|store| compiled.linker.instantiate_and_start(store, &compiled.module))?;
        session.store.data_mut().memory = instance.get_memory(&session.store, module::MEMORY);
        let mut progress = session.enter(|store| {
            instance.get_typed_func::<(), ()>(&*store, module::ENTRY)?.call_resumable(store, ())
        })?;
        loop {
            let suspended = match progress {
                TypedResumableCall::HostTrap(suspended) => suspended,
                TypedResumableCall::OutOfFuel(_) => return Err(session.out_of_fuel()),
                TypedResumableCall::Finished(()) => return Err(session.stopped(Stop::Exited)),
            };
            if let Some(stop) = session.store.data().stop {
                return Err(session.stopped(stop));
            }
            if let Some(output) = session.serve_messages()? {
                return Ok(output);
            }
            progress = session.enter(|store| suspended.resume(store, &[Val::I32(guest::SUCCESS)]))?;
        }
    }
}

impl Session<'_> {
    /// Lets the engine work on the fuel that the transaction has left.
    fn enter<T>(
        &mut self,
        work: impl FnOnce(&mut Store<Guest>) -> std::result::Result<T, wasmi::Error>,
    ) -> Result<T> {
        let given = self.host.fuel_left();
        self.store.set_fuel(given).map_err(Error::failed)?;
        let outcome = guarded(|| work(&mut self.store));
        self.host.spend(given - self.store.get_fuel().map_err(Error::failed)?)?;
        outcome.map_err(|error| self.refusal(&error))
    }

    /// Gives the output, if one of the messages returns.
    fn serve_messages(&mut self) -> Result<Option<Output>> {
        for message in self.store.data_mut().take_messages() {
            let unreadable = |why| Code::BadRequest.because(format!("a message cannot be read: {why}"));
            let request: Request = borsh::from_slice(&message).map_err(unreadable)?;
            if let Request::Fail(reason) = &request {
                self.host.set_reason(reason);
            }
            let has_answer = request.has_answer();
            match self.host.serve(request)? {
                Served::Returned(output) => return Ok(Some(output)),
                Served::Answer(answer) if has_answer => self.store.data_mut().send(&answer),
                Served::Answer(_) => {}
            }
        }
        Ok(None)
    }

    fn out_of_fuel(&self) -> Error {
        self.host.spend(u64::MAX).err().unwrap_or_else(|| Code::OutOfFuel.because("the fuel has run out"))
    }

    fn trapped(&mut self, code: Code, cause: impl std::fmt::Display) -> Error {
        // Unicode's tables differ between compilers, so only ASCII decides what is recorded.
        let printed = String::from_utf8_lossy(self.store.data().standard_error.trim_ascii()).into_owned();
        self.host.set_reason(&printed);
        code.because(if printed.is_empty() {
            cause.to_string()
        } else {
            format!("{cause}, after it printed {printed:?}")
        })
    }

    fn stopped(&mut self, stop: Stop) -> Error {
        match stop {
            Stop::Exited => self.trapped(Code::Trapped, "the contract ended without a result"),
            Stop::OutOfBounds => self.trapped(Code::Trapped, "the contract passed an address outside its memory"),
            Stop::OutOfFuel => self.out_of_fuel(),
            Stop::MessageTooLarge => Code::TooLarge.because("the contract wrote more than a message can hold"),
            Stop::MemoryLimit => Code::OutOfMemory.because(format!(
                "a module may have {MAX_LINEAR_MEMORY_BYTES} bytes of memory, and {MAX_TABLE_ELEMENTS} elements in its table"
            )),
            Stop::OutOfSystemMemory => out_of_system_memory(),
        }
    }

    fn refusal(&mut self, error: &wasmi::Error) -> Error {
        match (self.store.data().stop, error.as_trap_code()) {
            (Some(stop), _) => self.stopped(stop),
            (_, Some(TrapCode::OutOfFuel)) => self.out_of_fuel(),
            (_, Some(TrapCode::OutOfSystemMemory)) => out_of_system_memory(),
            (_, Some(TrapCode::StackOverflow)) => {
                self.trapped(Code::TooDeep, "the contract's stack overflowed")
            }
            _ if matches!(error.kind(), ErrorKind::Linker(_) | ErrorKind::Instantiation(_)) => Code::BadCode
                .because(format!("the module cannot be instantiated: {:.300}", error.to_string())),
            _ => self.trapped(Code::Trapped, format_args!("the contract trapped: {error}")),
        }
    }
}
