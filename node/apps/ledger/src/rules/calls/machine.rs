//! The stack of running calls: how one begins, migrates its object, and leaves a new state.

use std::collections::BTreeSet;

use troupe_ledger_contract::wire::{Input, Output};
use troupe_ledger_contract::{Caller, Context, Kind};

use super::check_call;
use super::meter::Meter;
use crate::limits::{
    CALL_FUEL, CODE_BYTE_FUEL, MAX_CALLS, MAX_DEPTH, MAX_MODULE_BYTES, WRITE_BYTE_FUEL, WRITE_FUEL,
};
use crate::names::Id;
use crate::record::{Blob, Body, Version};
use crate::refusal::{Result, require};
use crate::rules::{Run, check_active};
use crate::state::{Entropy, Key, State, Ties, View};
use crate::trace::{Seen, Trace, TracedCall};
use crate::{Account, Code, Digest, Error, Invocation, Reference, Runner, Target};

const MIGRATION_METHOD: &str = "migrate";
/// A state's record, its memory and its object's head.
const ENTRIES_PER_STATE: u64 = 3;
/// A first state's record, its head, and its place under its parent.
const ENTRIES_PER_OBJECT: u64 = 4;

/// A call that has begun and not ended.
pub(super) struct Frame {
    pub(super) object: Reference,
    pub(super) kind: Kind,
    pub(super) is_deactivating: bool,
}

/// An object to make.
pub(super) struct NewObject {
    pub(super) prototype: Reference,
    pub(super) parent: Reference,
    pub(super) domain: Id,
    pub(super) is_delegate: bool,
    pub(super) owner: Account,
}

/// The code that an object runs now.
struct Lineage {
    prototype_state: Reference,
    code: Reference,
    /// What its memory must go through first, oldest first.
    migrations: Vec<Reference>,
}

pub(super) struct Machine<'a, V> {
    pub(super) run: Run<'a, Meter<'a, V>>,
    pub(super) trace: Trace,
    pub(super) stack: Vec<Frame>,
    /// A migration does not count.
    pub(super) has_changed_an_object: bool,
    runner: &'a Runner,
    request: Reference,
    /// The block's time and entropy, once they are read.
    moment: (u64, [u8; 32]),
    code_paid_for: BTreeSet<Digest>,
}

impl<'a, V: View> Machine<'a, V> {
    pub(super) fn new(run: Run<'a, Meter<'a, V>>, runner: &'a Runner, request: Reference) -> Self {
        let (trace, stack, moment, code_paid_for) = Default::default();
        Self { run, trace, stack, has_changed_an_object: false, runner, request, moment, code_paid_for }
    }

    pub(super) fn meter(&self) -> &'a Meter<'a, V> {
        self.run.draft.base
    }

    /// Charges for entries and bytes that stay on the ledger.
    pub(super) fn pay_to_keep(&self, entries: u64, bytes: usize) -> Result<()> {
        self.meter().spend(WRITE_FUEL * entries + WRITE_BYTE_FUEL * bytes as u64)
    }

    /// Runs the transaction's own call.
    pub(super) fn begin(&mut self, invocation: &Invocation) -> Result<()> {
        let Entropy { block_hash, .. } = self.run.draft.read(&Key::Entropy(self.run.height))?;
        self.moment = (self.run.draft.read(&Key::Time(self.run.height))?, Digest::of(&block_hash).0);
        let (Invocation { method, arguments, .. }, owner) = (invocation, self.run.origin.author);
        let caller = Caller::Account(owner.into());
        match invocation.target {
            Target::Object(object) => self.call(object, Kind::Method, caller, method, arguments).map(drop),
            Target::New { prototype, parent, as_delegate: is_delegate } => {
                let parent = parent.unwrap_or(self.run.root);
                let new = NewObject {
                    prototype,
                    parent,
                    domain: self.run.domain_under(parent)?,
                    is_delegate,
                    owner,
                };
                self.construct(&new, caller, method, arguments).map(drop)
            }
        }
    }

    /// An object exists before its constructor runs, so that the constructor knows its reference.
    pub(super) fn construct(
        &mut self,
        new: &NewObject,
        caller: Caller,
        constructor: &str,
        arguments: &[u8],
    ) -> Result<Reference> {
        let NewObject { prototype, parent, domain, is_delegate, owner } = *new;
        self.pay_to_keep(ENTRIES_PER_OBJECT, 0)?;
        let model = self.run.draft.prototype(prototype)?;
        check_active(prototype, &model)?;
        if is_delegate {
            self.run.check_room_for_delegate(parent, prototype)?;
        }
        let (memory, call) = (self.run.defaults(&model)?.1, self.trace.calls.len() as u32);
        let version = Version::Contract { prototype_state: model.latest, memory, call };
        let ties = Ties { prototype, parent, is_delegate, approver: owner, latest_approved: None };
        let object = self.run.attach(domain, version, ties, owner)?;
        self.call(object, Kind::Constructor, caller, constructor, arguments).map(|_| object)
    }

    /// Gives the call's result.
    pub(super) fn call(
        &mut self,
        object: Reference,
        kind: Kind,
        caller: Caller,
        method: &str,
        arguments: &[u8],
    ) -> Result<Vec<u8>> {
        check_call(method, arguments)?;
        require!(
            self.stack.iter().all(|frame| frame.object != object),
            Reentry,
            "{object} is called while it runs"
        );
        let call = self.trace.calls.len();
        let output = self.in_frame(object, kind, method, arguments, |machine| {
            let (head, ties, written_for, stored) = machine.run.contract(object)?;
            let Lineage { prototype_state, code, migrations } =
                machine.lineage(ties.prototype, written_for)?;
            let context = machine.context(object, kind, caller, head.owner, &ties);
            let memory = machine.migrate(machine.run.draft.blob(stored)?, &migrations, &context)?;
            let given = if migrations.is_empty() { stored.hash } else { Digest::of(&memory) };
            let output = machine.run_code(
                code,
                Input { method: method.into(), arguments: arguments.into(), memory, context },
            )?;
            let is_deactivating = machine.stack.last().is_some_and(|frame| frame.is_deactivating);
            let is_changed = Digest::of(&output.memory) != given;
            machine.has_changed_an_object |= is_deactivating || is_changed || kind == Kind::Constructor;
            let version = if is_deactivating {
                machine.pay_to_keep(ENTRIES_PER_STATE, 0)?;
                Version::Deactivated
            } else if is_changed || prototype_state != written_for {
                machine.pay_to_keep(ENTRIES_PER_STATE, output.memory.len())?;
                let memory = machine.run.draft.put_blob(&output.memory);
                Version::Contract { prototype_state, memory, call: call as u32 }
            } else {
                return Ok(output);
            };
            machine.trace.calls[call].state = Some(machine.run.advance(object, head, version));
            Ok(output)
        })?;
        Ok(output.result)
    }

    /// Runs `body` as a call of its own, on the stack and in the trace.
    fn in_frame(
        &mut self,
        object: Reference,
        kind: Kind,
        method: &str,
        arguments: &[u8],
        body: impl FnOnce(&mut Self) -> Result<Output>,
    ) -> Result<Output> {
        require!(self.stack.len() < MAX_DEPTH, TooDeep, "calls are nested over {MAX_DEPTH} deep");
        require!(self.trace.calls.len() < MAX_CALLS, TooLarge, "it makes over {MAX_CALLS} calls");
        let (call, depth, used_before) =
            (self.trace.calls.len(), self.stack.len() as u8, self.meter().used());
        self.meter().spend(CALL_FUEL)?;
        self.pay_to_keep(0, method.len() + arguments.len())?;
        let (method, arguments) = (method.into(), arguments.into());
        self.trace.calls.push(TracedCall {
            depth,
            kind,
            object,
            method,
            arguments,
            result: None,
            state: None,
            fuel: 0,
        });
        self.stack.push(Frame { object, kind, is_deactivating: false });
        let outcome = body(self);
        self.stack.pop();
        self.trace.calls[call].fuel = self.meter().used() - used_before;
        self.trace.calls[call].result = outcome.as_ref().ok().map(|output| output.result.clone());
        outcome
    }

    fn context(&self, object: Reference, kind: Kind, caller: Caller, owner: Account, ties: &Ties) -> Context {
        Context {
            kind,
            callee: object.into(),
            prototype: ties.prototype.into(),
            parent: ties.parent.into(),
            owner: owner.into(),
            request: self.request.into(),
            height: self.run.height,
            time: self.moment.0,
            entropy: self.moment.1,
            caller,
        }
    }

    /// The objects of a deactivated prototype go on with its last code.
    fn lineage(&self, prototype: Reference, written_for: Reference) -> Result<Lineage> {
        let (mut next, mut current, mut newest_first) =
            (Some(self.run.draft.head(prototype)?.latest), None, Vec::new());
        while let Some(reference) = next {
            let State { previous, version, .. } = self.run.draft.state(reference)?;
            if let Version::Prototype { code, migrations, .. } = version {
                let (prototype_state, code) = *current.get_or_insert((reference, code));
                if reference == written_for {
                    newest_first.reverse();
                    return Ok(Lineage { prototype_state, code, migrations: newest_first });
                }
                newest_first.extend(migrations.into_iter().rev());
            }
            next = previous;
        }
        Err(Error::Failed(format!("the ledger is damaged: {written_for} is no state of {prototype}")))
    }

    fn migrate(
        &mut self,
        mut memory: Vec<u8>,
        migrations: &[Reference],
        context: &Context,
    ) -> Result<Vec<u8>> {
        for code in migrations {
            let context = Context { kind: Kind::Migration, ..context.clone() };
            let (object, input) = (
                context.callee.into(),
                Input { method: MIGRATION_METHOD.into(), arguments: Vec::new(), memory, context },
            );
            let run = |machine: &mut Self| machine.run_code(*code, input);
            memory = self.in_frame(object, Kind::Migration, MIGRATION_METHOD, &[], run)?.memory;
        }
        Ok(memory)
    }

    fn run_code(&mut self, code: Reference, input: Input) -> Result<Output> {
        let Body::Code { images } = self.run.draft.record(code)?.body else {
            return Err(Error::Failed(format!("the ledger is damaged: {code} is not code")));
        };
        let unrunnable = || Code::BadCode.because(format!("{code} is neither wasm nor builtin"));
        let (executor, image) = self.runner.choose(&images).ok_or_else(unrunnable)?;
        self.pay_for_code(image)?;
        executor.run(image, input, self)
    }

    fn pay_for_code(&mut self, code: Blob) -> Result<()> {
        let is_fit = (1..=MAX_MODULE_BYTES).contains(&(code.size as usize));
        require!(is_fit, BadCode, "the code has {} bytes, and may have 1 to {MAX_MODULE_BYTES}", code.size);
        if self.code_paid_for.insert(code.hash) {
            let key = Key::Blob(code.hash);
            self.meter().spend(CODE_BYTE_FUEL * u64::from(code.size))?;
            self.meter().base.mention(&key)?;
            self.meter().note(&key, key.hash(), || Seen::Immutable)?;
        }
        Ok(())
    }
}
