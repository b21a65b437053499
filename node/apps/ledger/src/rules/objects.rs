//! Objects, their states, and the verdicts on those.

use super::{Run, check_active, check_latest};
use crate::names::Id;
use crate::record::{Body, Version};
use crate::refusal::{Result, require};
use crate::state::{Head, Key, State, Ties, View};
use crate::{Account, Error, Reference};

impl<V: View> Run<'_, V> {
    /// Anyone may add to the root. Each object there is the domain of all that is below it.
    fn domain_under(&self, parent: Reference) -> Result<Id> {
        if parent == self.root {
            return Ok(parent.id());
        }
        let (head, ties) = self.draft.object(parent)?;
        self.check_may_change(parent, &head)?;
        Ok(if ties.parent == self.root { parent.id() } else { parent.domain() })
    }

    fn check_room_for_delegate(&self, parent: Reference, prototype: Reference) -> Result<()> {
        require!(parent != self.root, WrongKind, "the root has no delegates, so a delegate needs a parent");
        if let Some(present) = self.draft.find(&Key::Delegate(parent, prototype))? {
            let is_free = !self.draft.head(present)?.is_active;
            require!(is_free, DelegateExists, "the parent's delegate for this prototype is {present}");
        }
        Ok(())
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
        let object =
            self.create(domain, Version::Object { prototype_state: model.latest, memory }, Some(ties));
        if is_delegate {
            self.draft.put(&Key::Delegate(parent, prototype), &object);
        } else {
            let count: u64 = self.draft.find(&Key::ChildCount(parent))?.unwrap_or(0);
            self.draft.put(&Key::Child(parent, count), &object);
            self.draft.put(&Key::ChildCount(parent), &(count + 1));
        }
        self.tags.extend([("prototype", prototype), ("parent", parent)]);
        Ok(object)
    }

    /// Only the owner knows whether the memory is migrated, so an update of the prototype changes nothing here.
    pub(super) fn amend(
        &mut self,
        object: Reference,
        replaces: Reference,
        memory: &[u8],
        migrated_to: Option<Reference>,
    ) -> Result<Reference> {
        let (head, Ties { prototype, .. }) = self.draft.object(object)?;
        self.check_may_change(object, &head)?;
        check_latest(&head, replaces)?;
        let prototype_state = match (migrated_to, self.draft.state(replaces)?.version) {
            (Some(named), _) => {
                let State { subject, version, .. } = self.draft.state(named)?;
                let is_its_own = subject == prototype && !matches!(version, Version::Deactivated);
                require!(
                    is_its_own,
                    WrongKind,
                    "{named} is not a state with code of the prototype {prototype}"
                );
                named
            }
            (None, Version::Object { prototype_state, .. }) => prototype_state,
            _ => {
                return Err(Error::Failed(format!("the ledger is damaged: {replaces} is no object's state")));
            }
        };
        let memory = self.draft.put_blob(memory);
        Ok(self.advance(object, head, Version::Object { prototype_state, memory }))
    }

    pub(super) fn deactivate(&mut self, object: Reference) -> Result<Reference> {
        let (head, _) = self.draft.object(object)?;
        self.check_may_change(object, &head)?;
        Ok(self.advance(object, head, Version::Deactivated))
    }

    pub(super) fn judge(&mut self, state: Reference, is_approved: bool) -> Result<Reference> {
        let State { subject: object, number, .. } = self.draft.state(state)?;
        let (head, ties) = self.draft.object(object)?;
        let approver = ties.approver;
        require!(approver == self.origin.author, NotApprover, "the approver of {object} is {approver}");
        check_active(object, &head)?;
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
