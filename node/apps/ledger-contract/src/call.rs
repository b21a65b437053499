//! One call, and all that a contract can do in it.

use borsh::BorshDeserialize;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::wire::{Event, Host, Input, Output, Request};
use crate::{Account, Children, Context, Description, Reference, Value};

const NULL: [u8; 1] = [0xf6];
/// How `cbor4ii` writes `()`. Between contracts it is null, as other languages expect.
const UNIT: [u8; 1] = [0x80];

/// Why a contract refuses a call. The whole transaction then changes nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure(pub(crate) String);

impl<T: Into<String>> From<T> for Failure {
    fn from(reason: T) -> Self {
        Self(reason.into())
    }
}

/// A value, or the failure of the call.
pub type Outcome<T = ()> = Result<T, Failure>;

/// The code of a contract: its constructors, its methods and its migrations.
pub type Contract = fn(&mut Call<'_>) -> Outcome;

/// A call that is running.
pub struct Call<'a> {
    input: Input,
    result: Vec<u8>,
    host: &'a mut dyn Host,
}

fn decode<T: DeserializeOwned>(what: &str, cbor: &[u8]) -> Outcome<T> {
    let cbor = if size_of::<T>() == 0 && cbor == NULL { &UNIT } else { cbor };
    cbor4ii::serde::from_slice(cbor).map_err(|error| match error {
        cbor4ii::serde::DecodeError::Custom(why) => Failure([what, " cannot be read: ", &why].concat()),
        _ => Failure([what, " cannot be read: a value is missing, or has the wrong type"].concat()),
    })
}

fn encode<T: Serialize>(value: &T) -> Outcome<Vec<u8>> {
    let cbor = cbor4ii::serde::to_vec(Vec::with_capacity(256), value)
        .map_err(|_| "a value cannot be written as CBOR")?;
    Ok(if size_of::<T>() == 0 && cbor == UNIT { NULL.into() } else { cbor })
}

impl<'a> Call<'a> {
    pub(crate) fn new(input: Input, host: &'a mut dyn Host) -> Self {
        Self { input, result: NULL.into(), host }
    }

    pub(crate) fn into_output(self) -> Output {
        Output { memory: self.input.memory, result: self.result }
    }

    fn ask<T: BorshDeserialize>(&mut self, request: Request) -> Outcome<T> {
        borsh::from_slice(&self.host.ask(request)?).map_err(|_| "the ledger's answer cannot be read".into())
    }

    fn construct(
        &mut self,
        prototype: Reference,
        as_delegate: bool,
        owner: Account,
        constructor: String,
        arguments: Vec<u8>,
    ) -> Outcome<Reference> {
        self.ask(Request::Construct { prototype, as_delegate, owner, constructor, arguments })
    }

    /// Who calls what, and in which block.
    pub fn context(&self) -> &Context {
        &self.input.context
    }

    /// The name of the method or the constructor.
    pub fn method(&self) -> &str {
        &self.input.method
    }

    /// Reads the arguments.
    pub fn arguments<T: DeserializeOwned>(&self) -> Outcome<T> {
        decode("the arguments", &self.input.arguments)
    }

    /// Reads the object's memory.
    pub fn memory<T: DeserializeOwned>(&self) -> Outcome<T> {
        decode("the memory", &self.input.memory)
    }

    /// Replaces the object's memory.
    pub fn set_memory(&mut self, memory: &impl Serialize) -> Outcome {
        encode(memory).map(|cbor| self.input.memory = cbor)
    }

    /// Sets what the caller gets, which is otherwise null.
    pub fn set_result(&mut self, result: &impl Serialize) -> Outcome {
        encode(result).map(|cbor| self.result = cbor)
    }

    /// Emits an event, by which clients can find the transaction.
    pub fn emit(&mut self, name: &str, attributes: &[(&str, Value)]) -> Outcome {
        let attributes = attributes.iter().map(|(key, value)| ((*key).into(), value.clone())).collect();
        self.ask(Request::Emit(Event { name: name.into(), attributes }))
    }

    /// Calls a method of another object. If that fails, so does the whole transaction.
    pub fn call<T: DeserializeOwned>(
        &mut self,
        object: Reference,
        method: &str,
        arguments: &impl Serialize,
    ) -> Outcome<T> {
        let request = Request::Call { object, method: method.into(), arguments: encode(arguments)? };
        decode("a result", &self.host.ask(request)?)
    }

    /// Makes a child of this object, and runs its constructor.
    pub fn make_child(
        &mut self,
        prototype: Reference,
        owner: Account,
        constructor: &str,
        arguments: &impl Serialize,
    ) -> Outcome<Reference> {
        self.construct(prototype, false, owner, constructor.into(), encode(arguments)?)
    }

    /// Makes this object's one delegate for `prototype`, and runs its constructor.
    pub fn make_delegate(
        &mut self,
        prototype: Reference,
        owner: Account,
        constructor: &str,
        arguments: &impl Serialize,
    ) -> Outcome<Reference> {
        self.construct(prototype, true, owner, constructor.into(), encode(arguments)?)
    }

    /// Lists this object's children. The first page is from 0.
    pub fn children(&mut self, from: u64) -> Outcome<Children> {
        self.ask(Request::Children { from })
    }

    /// Finds this object's active delegate for `prototype`.
    pub fn delegate(&mut self, prototype: Reference) -> Outcome<Option<Reference>> {
        self.ask(Request::Delegate { prototype })
    }

    /// Tells an object's prototype, parent and owner. Use it to decide whether to trust a caller.
    pub fn describe(&mut self, object: Reference) -> Outcome<Description> {
        self.ask(Request::Describe { object })
    }

    /// Deactivates this object for good, once the call returns.
    pub fn deactivate(&mut self) -> Outcome {
        self.ask(Request::Deactivate)
    }

    /// Uses up fuel. A built-in contract's own work is not metered, so it calls this in its loops.
    pub fn spend(&mut self, fuel: u64) -> Outcome {
        self.ask(Request::Spend(fuel))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_null_and_an_empty_list_is_not() {
        assert_eq!(
            [encode(&()), encode(&None::<u8>), encode(&Vec::<u8>::new())].map(Result::unwrap),
            [NULL, NULL, UNIT]
        );
        assert_eq!((decode("it", &NULL), decode("it", &NULL)), (Ok(()), Ok(None::<Reference>)));
        let short = decode::<Account>("it", &[0x41, 0]).unwrap_err();
        assert_eq!(short, "it cannot be read: invalid length 1, expected a string of 32 bytes".into());
    }
}
