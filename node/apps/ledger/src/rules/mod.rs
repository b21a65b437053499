//! What each transaction does to the state. Every node must come to the same end, so nothing here may change
//! once a chain runs.

mod block;
mod members;
mod objects;
mod prototypes;
mod requests;

pub(crate) use block::{Block, begin_chain};
use troupe_messages::chain::Height;

use crate::names::{Id, encode};
use crate::record::{Body, Origin, Record, Version};
use crate::refusal::{Result, require};
use crate::state::{Chain, Draft, Head, Key, Receipt, Ties, View, Writes};
use crate::{Action, Code, Digest, Reference, Transaction};

/// What a transaction that succeeded has done.
pub(crate) struct Deed {
    pub(crate) record: Reference,
    /// The other records by which its event is found.
    pub(crate) tags: Vec<(&'static str, Reference)>,
    pub(crate) writes: Writes,
}

/// Checks all but the signature and the action, for a block at `height`.
pub(crate) fn admit(
    view: &impl View,
    chain: &Chain,
    height: Height,
    tx: &Transaction,
    id: Digest,
) -> Result<()> {
    require!(
        tx.chain_id == chain.id,
        WrongChain,
        "it is for {:.60?}, and this is {:?}",
        tx.chain_id,
        chain.id
    );
    if let Some(Receipt { height, .. }) = view.find(&Key::Receipt(id))? {
        return Err(Code::Replayed.because(format!("transaction {id} is in block {height} already")));
    }
    require!(height <= tx.valid_until, Expired, "it was valid until height {}", tx.valid_until);
    Ok(())
}

/// Works out the action's changes, and makes none.
pub(crate) fn act(
    view: &impl View,
    chain: &Chain,
    height: Height,
    tx: &Transaction,
    id: Digest,
) -> Result<Deed> {
    let origin = Origin { author: tx.signer, transaction: id };
    let mut run = Run { draft: Draft::new(view), root: chain.root, height, origin, tags: Vec::new() };
    let record = match &tx.action {
        Action::DeclareType { name, definition } => run.declare_type(name, definition),
        Action::DeployCode { images } => run.deploy_code(images),
        Action::ActivatePrototype { of_type, code, memory } => {
            run.activate_prototype(*of_type, *code, memory)
        }
        Action::UpdatePrototype { prototype, replaces, code, memory, migrations } => {
            run.update_prototype(*prototype, *replaces, *code, memory.as_deref(), migrations)
        }
        Action::DeactivatePrototype { prototype } => run.deactivate_prototype(*prototype),
        Action::Activate { prototype, parent, as_delegate, approver, memory, prototype_state } => run
            .activate(
                (*prototype, *prototype_state),
                parent.unwrap_or(chain.root),
                *as_delegate,
                *approver,
                memory.as_deref(),
            ),
        Action::Amend { object, replaces, memory, prototype_state } => {
            run.amend(*object, *replaces, memory, *prototype_state)
        }
        Action::Deactivate { object } => run.deactivate(*object),
        Action::Request { object, payload } => run.request(*object, payload),
        Action::Result { request, payload } => run.answer(*request, payload),
        Action::Approve { state } => run.judge(*state, true),
        Action::Reject { state } => run.judge(*state, false),
        Action::Vote { validator, power, operator } => run.vote(validator, *power, *operator),
    }?;
    Ok(Deed { record, tags: run.tags, writes: run.draft.writes })
}

/// One transaction under way.
struct Run<'a, V> {
    draft: Draft<'a, V>,
    root: Reference,
    height: Height,
    origin: Origin,
    tags: Vec<(&'static str, Reference)>,
}

fn check_active(subject: Reference, head: &Head) -> Result<()> {
    require!(head.is_active, Deactivated, "{subject} was deactivated at height {}", head.latest.height());
    Ok(())
}

fn check_latest(head: &Head, replaces: Reference) -> Result<()> {
    require!(head.latest == replaces, StaleState, "the latest state is {}, not {replaces}", head.latest);
    Ok(())
}

impl<V: View> Run<'_, V> {
    fn append(&mut self, domain: Id, body: Body) -> Reference {
        let record = Record { origin: Some(self.origin), body };
        let reference = Reference::new(domain, Id::new(self.height, Digest::of(&encode(&record))));
        self.draft.put(&Key::Record(reference), &record);
        reference
    }

    fn check_may_change(&self, subject: Reference, head: &Head) -> Result<()> {
        require!(head.owner == self.origin.author, NotOwner, "{subject} belongs to {}", head.owner);
        check_active(subject, head)
    }

    /// Gives a prototype or an object its next state.
    fn advance(&mut self, subject: Reference, head: Head, version: Version) -> Reference {
        let (states, is_active) = (head.states + 1, !matches!(version, Version::Deactivated));
        let body =
            Body::State { subject: Some(subject), previous: Some(head.latest), number: states, version };
        let latest = self.append(subject.domain(), body);
        self.tags.push((if head.ties.is_some() { "object" } else { "prototype" }, subject));
        self.draft.put(&Key::Head(subject), &Head { latest, states, is_active, ..head });
        latest
    }

    /// Makes a prototype or, with `ties`, an object.
    fn create(&mut self, domain: Id, version: Version, ties: Option<Ties>) -> Reference {
        let subject = self.append(domain, Body::State { subject: None, previous: None, number: 1, version });
        self.tags.push((if ties.is_some() { "object" } else { "prototype" }, subject));
        let head = Head { owner: self.origin.author, latest: subject, states: 1, is_active: true, ties };
        self.draft.put(&Key::Head(subject), &head);
        subject
    }
}
