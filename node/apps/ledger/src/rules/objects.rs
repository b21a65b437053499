//! Objects, their states, and the verdicts on those.

use super::{Run, check_active, check_latest};
use crate::names::Id;
use crate::record::{Blob, Body, Version};
use crate::refusal::{Result, require};
use crate::state::{Head, Key, State, Ties, View};
use crate::{Account, Code, Error, Reference};

impl<V: View> Run<'_, V> {
    /// Each top-level object is the domain of all that is below it.
    pub(super) fn domain_below(&self, parent: Reference, ties: &Ties) -> Id {
        if ties.parent == self.root { parent.id() } else { parent.domain() }
    }

    /// Anyone may add to the root, and otherwise only who may change the parent.
    pub(super) fn domain_under(&self, parent: Reference) -> Result<Id> {
        if parent == self.root {
            return Ok(parent.id());
        }
        Ok(self.domain_below(parent, &self.owned_object(parent)?.1))
    }

    /// An object that the signer may change, with the state of the prototype that its memory is written for.
    fn owned_object(&self, object: Reference) -> Result<(Head, Ties, Reference)> {
        let (head, ties) = self.draft.object(object)?;
        self.check_may_change(object, &head)?;
        match self.draft.state(head.latest)?.version {
            Version::Object { prototype_state, .. } => Ok((head, ties, prototype_state)),
            Version::Contract { .. } => {
                Err(Code::RunByCode.because(format!("only its code can change {object}")))
            }
            _ => Err(Error::Failed(format!("the ledger is damaged: {} is no object's state", head.latest))),
        }
    }

    /// An active object that is run by its code, with the state of the prototype that its memory is written for.
    pub(super) fn contract(&self, object: Reference) -> Result<(Head, Ties, Reference, Blob)> {
        let (head, ties) = self.draft.object(object)?;
        check_active(object, &head)?;
        match self.draft.state(head.latest)?.version {
            Version::Contract { prototype_state, memory, .. } => Ok((head, ties, prototype_state, memory)),
            _ => {
                Err(Code::WrongKind
                    .because(format!("{object} was not made by a constructor, and runs no code")))
            }
        }
    }

    pub(super) fn active_delegate(
        &self,
        parent: Reference,
        prototype: Reference,
    ) -> Result<Option<Reference>> {
        let Some(present) = self.draft.find(&Key::Delegate(parent, prototype))? else { return Ok(None) };
        Ok(self.draft.head(present)?.is_active.then_some(present))
    }

    pub(super) fn check_room_for_delegate(&self, parent: Reference, prototype: Reference) -> Result<()> {
        require!(parent != self.root, WrongKind, "the root has no delegates, so a delegate needs a parent");
        self.active_delegate(parent, prototype)?.map_or(Ok(()), |present| {
            Err(Code::DelegateExists
                .because(format!("the parent's delegate for this prototype is {present}")))
        })
    }

    /// Makes an object, as its parent's child or delegate.
    pub(super) fn attach(
        &mut self,
        domain: Id,
        version: Version,
        ties: Ties,
        owner: Account,
    ) -> Result<Reference> {
        let (object, Ties { prototype, parent, .. }) =
            (self.create(domain, version, Some(ties), owner), ties);
        if ties.is_delegate {
            self.draft.put(&Key::Delegate(parent, prototype), &object);
        } else {
            let count: u64 = self.draft.find(&Key::ChildCount(parent))?.unwrap_or(0);
            self.draft.put(&Key::Child(parent, count), &object);
            self.draft.put(&Key::ChildCount(parent), &(count + 1));
        }
        self.tags.extend([("prototype", prototype), ("parent", parent)]);
        Ok(object)
    }

    pub(super) fn activate(
        &mut self,
        (prototype, expected_state): (Reference, Option<Reference>),
        parent: Reference,
        is_delegate: bool,
        approver: Option<Account>,
        memory: Option<&[u8]>,
    ) -> Result<Reference> {
        let model = self.draft.prototype(prototype)?;
        check_active(prototype, &model)?;
        check_latest(&model, expected_state.unwrap_or(model.latest))?;
        let domain = self.domain_under(parent)?;
        if is_delegate {
            self.check_room_for_delegate(parent, prototype)?;
        }
        let memory = match memory {
            Some(bytes) => self.draft.put_blob(bytes),
            None => self.defaults(&model)?.1,
        };
        let approver = approver.unwrap_or(self.origin.author);
        let ties = Ties { prototype, parent, is_delegate, approver, latest_approved: None };
        self.attach(
            domain,
            Version::Object { prototype_state: model.latest, memory },
            ties,
            self.origin.author,
        )
    }

    /// Only the owner knows whether the memory is migrated, so an update of the prototype changes nothing here.
    pub(super) fn amend(
        &mut self,
        object: Reference,
        replaces: Reference,
        memory: &[u8],
        migrated_to: Option<Reference>,
    ) -> Result<Reference> {
        let (head, Ties { prototype, .. }, written_for) = self.owned_object(object)?;
        check_latest(&head, replaces)?;
        if let Some(named) = migrated_to {
            let State { subject, version, .. } = self.draft.state(named)?;
            let is_its_own = subject == prototype && !matches!(version, Version::Deactivated);
            require!(is_its_own, WrongKind, "{named} is not a state with code of the prototype {prototype}");
        }
        let prototype_state = migrated_to.unwrap_or(written_for);
        let memory = self.draft.put_blob(memory);
        Ok(self.advance(object, head, Version::Object { prototype_state, memory }))
    }

    pub(super) fn deactivate(&mut self, object: Reference) -> Result<Reference> {
        let (head, ..) = self.owned_object(object)?;
        Ok(self.advance(object, head, Version::Deactivated))
    }

    /// An active object whose approver is the signer.
    fn object_to_judge(&self, object: Reference) -> Result<(Head, Ties)> {
        let (head, ties) = self.draft.object(object)?;
        let approver = ties.approver;
        require!(approver == self.origin.author, NotApprover, "the approver of {object} is {approver}");
        check_active(object, &head).map(|()| (head, ties))
    }

    /// The approver hands its role on. If the owner could, an approval would prove nothing.
    pub(super) fn set_approver(&mut self, object: Reference, approver: Account) -> Result<Reference> {
        let (head, ties) = self.object_to_judge(object)?;
        self.draft.put(&Key::Head(object), &Head { ties: Some(Ties { approver, ..ties }), ..head });
        self.tags.push(("object", object));
        Ok(self.append(object.domain(), Body::NewApprover { object, approver }))
    }

    pub(super) fn judge(&mut self, state: Reference, is_approved: bool) -> Result<Reference> {
        let State { subject: object, number, .. } = self.draft.state(state)?;
        let (head, ties) = self.object_to_judge(object)?;
        require!(self.draft.get(&Key::Verdict(state))?.is_none(), AlreadyJudged, "{state} has its verdict");
        let best = ties.latest_approved.map(|best| self.draft.state(best)).transpose()?;
        if is_approved && best.is_none_or(|best| best.number < number) {
            let ties = Some(Ties { latest_approved: Some(state), ..ties });
            self.draft.put(&Key::Head(object), &Head { ties, ..head });
        }
        self.draft.put(&Key::Verdict(state), &is_approved);
        self.tags.extend([("object", object), ("state", state)]);
        Ok(self.append(object.domain(), Body::Verdict { state, is_approved }))
    }
}
