//! The ledger's rules once more, on plain lists that are searched from end to end.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use troupe_ledger::{Account, Action, Code, Reference};

type Verdict<T> = Result<T, Code>;

#[derive(Clone)]
pub struct State {
    pub reference: Reference,
    /// None is a deactivation.
    pub memory: Option<Vec<u8>>,
    pub is_approved: Option<bool>,
    pub code: Option<Reference>,
    pub migrations: Vec<Reference>,
    pub prototype_state: Option<Reference>,
}

pub struct Object {
    pub prototype: Reference,
    pub parent: Option<Reference>,
    pub is_delegate: bool,
    pub approver: Account,
}

/// A prototype, or with `object` an object.
pub struct Subject {
    pub owner: Account,
    pub states: Vec<State>,
    pub object: Option<Object>,
}

pub struct Request {
    pub reference: Reference,
    pub object: Reference,
    pub is_answered: bool,
}

#[derive(Default)]
pub struct Model {
    pub records: Vec<Reference>,
    pub types: Vec<Reference>,
    pub codes: BTreeMap<Reference, Vec<(String, Vec<u8>)>>,
    pub subjects: Vec<Subject>,
    pub requests: Vec<Request>,
}

fn unless(holds: bool, code: Code) -> Verdict<()> {
    if holds { Ok(()) } else { Err(code) }
}

impl Subject {
    pub fn name(&self) -> Reference {
        self.states[0].reference
    }

    pub fn latest(&self) -> &State {
        &self.states[self.states.len() - 1]
    }

    pub fn is_active(&self) -> bool {
        self.latest().memory.is_some()
    }
}

impl Model {
    /// Why `reference` is not what was wanted.
    fn misfit(&self, reference: Reference) -> Code {
        if self.records.contains(&reference) { Code::WrongKind } else { Code::NotFound }
    }

    pub fn place(&self, name: Reference, is_object: bool) -> Verdict<usize> {
        let is_it = |subject: &Subject| subject.name() == name && subject.object.is_some() == is_object;
        self.subjects.iter().position(is_it).ok_or_else(|| self.misfit(name))
    }

    fn active(&self, name: Reference, is_object: bool) -> Verdict<usize> {
        let place = self.place(name, is_object)?;
        unless(self.subjects[place].is_active(), Code::Deactivated).map(|()| place)
    }

    fn owned(&self, signer: Account, name: Reference, is_object: bool) -> Verdict<usize> {
        unless(self.subjects[self.place(name, is_object)?].owner == signer, Code::NotOwner)?;
        self.active(name, is_object)
    }

    fn is_code(&self, code: Reference) -> Verdict<()> {
        unless(self.codes.contains_key(&code), self.misfit(code))
    }

    pub fn under(&self, parent: Option<Reference>) -> impl Iterator<Item = (&Subject, &Object)> {
        let objects = self.subjects.iter().filter_map(|subject| Some((subject, subject.object.as_ref()?)));
        objects.filter(move |(_, object)| object.parent == parent)
    }

    pub fn delegate(&self, parent: Reference, prototype: Reference) -> Option<&Subject> {
        let delegates =
            self.under(Some(parent)).filter(|(_, it)| it.is_delegate && it.prototype == prototype);
        delegates.last().map(|(subject, _)| subject)
    }

    /// `reference` is the one that the ledger gave, if it gave any.
    pub fn apply(&mut self, signer: Account, action: &Action, reference: Reference) -> Verdict<()> {
        let state = State {
            reference,
            memory: None,
            is_approved: None,
            code: None,
            migrations: Vec::new(),
            prototype_state: None,
        };
        match action.clone() {
            Action::DeclareType { .. } => self.types.push(reference),
            Action::DeployCode { images } => _ = self.codes.insert(reference, images),
            Action::ActivatePrototype { of_type, code, memory } => {
                of_type.map_or(Ok(()), |named| unless(self.types.contains(&named), self.misfit(named)))?;
                self.is_code(code)?;
                let states = vec![State { memory: Some(memory), code: Some(code), ..state }];
                self.subjects.push(Subject { owner: signer, states, object: None });
            }
            Action::UpdatePrototype { prototype, replaces, code, memory, migrations } => {
                let place = self.owned(signer, prototype, false)?;
                let latest = self.subjects[place].latest().clone();
                unless(latest.reference == replaces, Code::StaleState)?;
                [code].iter().chain(&migrations).try_for_each(|code| self.is_code(*code))?;
                let memory = memory.or(latest.memory);
                self.subjects[place].states.push(State { memory, code: Some(code), migrations, ..state });
            }
            Action::DeactivatePrototype { prototype: name } | Action::Deactivate { object: name } => {
                let place = self.owned(signer, name, matches!(action, Action::Deactivate { .. }))?;
                self.subjects[place].states.push(state);
            }
            Action::Activate { prototype, parent, as_delegate, approver, memory, prototype_state } => {
                let model = self.subjects[self.active(prototype, false)?].latest();
                unless(prototype_state.is_none_or(|named| named == model.reference), Code::StaleState)?;
                let state = State {
                    memory: memory.or(model.memory.clone()),
                    prototype_state: Some(model.reference),
                    ..state
                };
                parent.map(|parent| self.owned(signer, parent, true)).transpose()?;
                if as_delegate {
                    let present = self.delegate(parent.ok_or(Code::WrongKind)?, prototype);
                    unless(!present.is_some_and(Subject::is_active), Code::DelegateExists)?;
                }
                let (approver, is_delegate) = (approver.unwrap_or(signer), as_delegate);
                let object = Some(Object { prototype, parent, is_delegate, approver });
                self.subjects.push(Subject { owner: signer, states: vec![state], object });
            }
            Action::Amend { object, replaces, memory, prototype_state } => self.amend(
                signer,
                object,
                replaces,
                State { memory: Some(memory), prototype_state, ..state },
            )?,
            Action::Request { object, .. } => {
                self.active(object, true)?;
                self.requests.push(Request { reference, object, is_answered: false });
            }
            Action::Result { request, .. } => self.answer(signer, request)?,
            Action::Approve { state } => self.judge(signer, state, true)?,
            Action::Reject { state } => self.judge(signer, state, false)?,
            _ => unreachable!("votes, and calls with fees, have models of their own"),
        }
        self.records.push(reference);
        Ok(())
    }

    fn amend(
        &mut self,
        signer: Account,
        name: Reference,
        replaces: Reference,
        mut state: State,
    ) -> Verdict<()> {
        let place = self.owned(signer, name, true)?;
        let subject = &self.subjects[place];
        unless(subject.latest().reference == replaces, Code::StaleState)?;
        let prototype = self.place(subject.object.as_ref().map_or(name, |object| object.prototype), false)?;
        let named = state.prototype_state.or(subject.latest().prototype_state).ok_or(Code::NotFound)?;
        let has_code = |it: &State| it.reference == named && it.code.is_some();
        unless(self.subjects[prototype].states.iter().any(has_code), self.misfit(named))?;
        state.prototype_state = Some(named);
        self.subjects[place].states.push(state);
        Ok(())
    }

    fn answer(&mut self, signer: Account, request: Reference) -> Verdict<()> {
        let place =
            self.requests.iter().position(|it| it.reference == request).ok_or(self.misfit(request))?;
        self.owned(signer, self.requests[place].object, true)?;
        unless(!std::mem::replace(&mut self.requests[place].is_answered, true), Code::AlreadyAnswered)
    }

    fn judge(&mut self, signer: Account, state: Reference, is_approved: bool) -> Verdict<()> {
        let misfit = self.misfit(state);
        let find = |subject: &Subject| subject.states.iter().position(|it| it.reference == state);
        let (number, subject) =
            self.subjects.iter_mut().find_map(|it| Some((find(it)?, it))).ok_or(misfit)?;
        unless(subject.object.as_ref().ok_or(Code::WrongKind)?.approver == signer, Code::NotApprover)?;
        unless(subject.is_active(), Code::Deactivated)?;
        unless(subject.states[number].is_approved.is_none(), Code::AlreadyJudged)?;
        subject.states[number].is_approved = Some(is_approved);
        Ok(())
    }
}

pub fn content(bytes: Option<&Vec<u8>>) -> Value {
    json!(bytes.map(|bytes| base64_simd::STANDARD.encode_to_string(bytes)))
}
