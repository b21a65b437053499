//! What a running contract can ask of the ledger.

use troupe_ledger_contract::wire::{Event, Output, Request};
use troupe_ledger_contract::{Caller, Children, Description, Kind, Value};

use super::check_identifier;
use super::machine::{Frame, Machine, NewObject};
use crate::limits::{
    MAX_ATTRIBUTES, MAX_EVENTS, MAX_MEMORY_BYTES, MAX_TEXT_BYTES, MAX_VALUE_BYTES, READ_FUEL, REQUEST_FUEL,
};
use crate::names::encode;
use crate::record::Blob;
use crate::refusal::{Result, clip, require};
use crate::runner::{Host, Served};
use crate::state::{Key, View};
use crate::{Code, Error, MAX_PAGE, Reference};

/// The ledger adds these attributes to each event, and a contract must not be able to fake them.
const RESERVED_ATTRIBUTES: [&str; 2] = ["object", "event"];

impl<V: View> Host for Machine<'_, V> {
    fn fuel_left(&self) -> u64 {
        self.meter().left()
    }

    fn spend(&self, fuel: u64) -> Result<()> {
        self.meter().spend(fuel)
    }

    fn code(&self, code: Blob) -> Result<Vec<u8>> {
        self.meter().base.blob(code)
    }

    fn has_builtin(&self, name: &str) -> Result<bool> {
        Ok(self.run.draft.get(&Key::Builtin(name.into()))?.is_some())
    }

    fn set_reason(&mut self, reason: &str) {
        self.trace.reason = clip(reason, MAX_TEXT_BYTES).into();
    }

    fn serve(&mut self, request: Request) -> Result<Served> {
        self.spend(REQUEST_FUEL)?;
        let Frame { object: callee, kind, .. } = *self.frame()?;
        let is_allowed = kind != Kind::Migration
            || matches!(request, Request::Return(_) | Request::Fail(_) | Request::Spend(_));
        require!(is_allowed, BadRequest, "a migration may only return new memory, or fail");
        let caller = Caller::Object(callee.into());
        Ok(Served::Answer(match request {
            Request::Return(output) => return self.check_output(&output).map(|()| Served::Returned(output)),
            Request::Fail(reason) => {
                return Err(Code::ContractFailed
                    .because(format!("{callee} says {:?}", clip(&reason, MAX_TEXT_BYTES))));
            }
            Request::Emit(event) => self.emit(callee, event).map(|()| Vec::new())?,
            Request::Deactivate => {
                self.frame()?.is_deactivating = true;
                Vec::new()
            }
            Request::Spend(fuel) => self.spend(fuel).map(|()| Vec::new())?,
            Request::Call { object, method, arguments } => {
                self.call(object.into(), Kind::Method, caller, &method, &arguments)?
            }
            Request::Construct { prototype, as_delegate: is_delegate, owner, constructor, arguments } => {
                let domain = self.run.domain_below(callee, &self.run.draft.object(callee)?.1);
                let new = NewObject {
                    prototype: prototype.into(),
                    parent: callee,
                    domain,
                    is_delegate,
                    owner: owner.into(),
                };
                encode(&self.construct(&new, caller, &constructor, &arguments)?)
            }
            Request::Children { from } => encode(&self.children(callee, from)?),
            Request::Delegate { prototype } => encode(&self.run.active_delegate(callee, prototype.into())?),
            Request::Describe { object } => {
                let (head, ties) = self.run.draft.object(object.into())?;
                let (prototype, parent) = (ties.prototype.into(), ties.parent.into());
                encode(&Description {
                    prototype,
                    parent,
                    owner: head.owner.into(),
                    is_active: head.is_active,
                })
            }
        }))
    }
}

impl<V: View> Machine<'_, V> {
    fn frame(&mut self) -> Result<&mut Frame> {
        self.stack.last_mut().ok_or_else(|| Error::failed("a request came from no call"))
    }

    fn check_output(&self, Output { memory, result }: &Output) -> Result<()> {
        require!(
            memory.len() <= MAX_MEMORY_BYTES,
            TooLarge,
            "an object's memory has over {MAX_MEMORY_BYTES} bytes"
        );
        require!(result.len() <= MAX_VALUE_BYTES, TooLarge, "a result has over {MAX_VALUE_BYTES} bytes");
        self.pay_to_keep(0, result.len())
    }

    fn emit(&mut self, object: Reference, event: Event) -> Result<()> {
        require!(self.trace.events.len() < MAX_EVENTS, TooLarge, "it emits over {MAX_EVENTS} events");
        require!(
            event.attributes.len() <= MAX_ATTRIBUTES,
            TooLarge,
            "an event has over {MAX_ATTRIBUTES} attributes"
        );
        check_identifier("an event's name", &event.name)?;
        for (at, (key, value)) in event.attributes.iter().enumerate() {
            check_identifier("an attribute's name", key)?;
            require!(
                !RESERVED_ATTRIBUTES.contains(&key.as_str()),
                Malformed,
                "the attribute {key:?} is the ledger's"
            );
            require!(
                event.attributes[..at].iter().all(|(earlier, _)| earlier != key),
                Malformed,
                "the attribute {key:?} is given twice"
            );
            let fits = !matches!(value, Value::Text(text) if text.len() > MAX_TEXT_BYTES);
            require!(fits, TooLarge, "the attribute {key:?} has over {MAX_TEXT_BYTES} bytes");
        }
        self.pay_to_keep(1 + event.attributes.len() as u64, encode(&event).len())?;
        self.trace.events.push((object, event));
        Ok(())
    }

    fn children(&self, parent: Reference, from: u64) -> Result<Children> {
        let count: u64 = self.run.draft.find(&Key::ChildCount(parent))?.unwrap_or(0);
        let (end, mut active) = (count.min(from.saturating_add(MAX_PAGE.into())), Vec::new());
        for place in from..end {
            // The meter does not see children that this transaction has made.
            self.spend(READ_FUEL)?;
            let child: Reference = self.run.draft.read(&Key::Child(parent, place))?;
            active.extend(
                self.run.draft.head(child)?.is_active.then(|| troupe_ledger_contract::Reference::from(child)),
            );
        }
        Ok(Children { active, next: (end < count).then_some(end) })
    }
}
