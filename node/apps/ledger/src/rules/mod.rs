//! What each transaction does to the state. Every node must come to the same end, so nothing here may change
//! once a chain runs.

mod block;
mod calls;
mod fees;
mod members;
mod objects;
mod prototypes;
mod requests;
mod terms;

pub(crate) use block::{Block, BlockHeader, begin_chain};
pub(crate) use calls::{CallRequest, Execution, execute, is_identifier};
pub(crate) use fees::reserve;
pub(crate) use terms::{founding_tx, read_founding_tx};
use troupe_ledger_contract::wire::Event;
use troupe_messages::chain::Height;

use crate::limits::TRANSACTION_FUEL;
use crate::names::{Id, encode};
use crate::record::{Body, Origin, Record, Version};
use crate::refusal::{Result, require};
use crate::state::{Chain, Draft, Head, Key, Receipt, Ties, View, Writes};
use crate::terms::{Prices, Terms};
use crate::tx::Received;
use crate::{Account, Action, Code, Digest, Error, Reference, Refusal, Runner, Transaction};

/// What is the same for every transaction of a block.
pub(crate) struct Setting<'a> {
    pub(crate) chain: Chain,
    pub(crate) terms: Option<Terms>,
    /// The block's.
    pub(crate) height: Height,
    pub(crate) runner: &'a Runner,
}

/// What a transaction that was admitted has done.
#[derive(Default)]
pub(crate) struct Deed {
    /// Of refused transactions, only a call has one.
    pub(crate) record: Option<Reference>,
    pub(crate) refusal: Option<Refusal>,
    /// The other records by which its event is found.
    pub(crate) tags: Vec<(&'static str, Reference)>,
    /// Contracts' events, each with its object.
    pub(crate) events: Vec<(Reference, Event)>,
    pub(crate) fuel: u64,
    pub(crate) fee: Option<u64>,
    pub(crate) writes: Writes,
}

impl<'a> Setting<'a> {
    /// For the block that follows `view`.
    pub(crate) fn after(view: &impl View, runner: &'a Runner) -> Result<Self> {
        let chain = view.chain()?;
        Ok(Self { height: chain.height + 1, chain, terms: view.terms()?, runner })
    }

    pub(crate) fn prices(&self) -> Option<Prices> {
        self.terms.and_then(|terms| terms.prices)
    }

    pub(crate) fn check_enabled(&self, tx: &Transaction) -> Result<()> {
        let is_enabled = self.terms.is_some() || !tx.needs_terms();
        require!(is_enabled, NotEnabled, "this chain has no contracts, fees or changes of owner yet");
        Ok(())
    }
}

impl Deed {
    /// A failure of this machine stays an error, as does a false proof.
    fn refused(error: Error) -> Result<Self> {
        match error {
            Error::Refused(refusal) if refusal.code != Code::BadProof => {
                Ok(Self { refusal: Some(refusal), fuel: TRANSACTION_FUEL, ..Self::default() })
            }
            _ => Err(error),
        }
    }

    pub(crate) fn unless_refused(self) -> Result<Self> {
        self.refusal.clone().map_or(Ok(self), |refusal| Err(Error::Refused(refusal)))
    }
}

/// Checks all but the signature and the action. A transaction that fails here leaves no receipt, and pays nothing.
pub(crate) fn admit(view: &impl View, setting: &Setting<'_>, received: &Received<'_>) -> Result<()> {
    let (Received { tx, id, .. }, chain_id) = (received, &setting.chain.id);
    require!(tx.chain_id == *chain_id, WrongChain, "it is for {:?}, and this is {chain_id:?}", tx.chain_id);
    if let Some(Receipt { height, .. }) = view.find(&Key::Receipt(*id))? {
        return Err(Code::Replayed.because(format!("transaction {id} is in block {height} already")));
    }
    require!(setting.height <= tx.valid_until, Expired, "it was valid until height {}", tx.valid_until);
    setting.prices().map_or(Ok(()), |prices| fees::check_upfront(view, prices, received).map(drop))
}

/// Refuses what a block would refuse, as far as that shows without running a contract.
pub(crate) fn foresee(view: &impl View, setting: &Setting<'_>, received: &Received<'_>) -> Result<()> {
    match &received.tx.action {
        Action::Call(invocation) => Run::new(view, setting, received).check_invocation(invocation).map(drop),
        _ => act(view, setting, received)?.unless_refused().map(drop),
    }
}

/// Works out the changes of the action and of its fee, and makes none.
pub(crate) fn act(view: &impl View, setting: &Setting<'_>, received: &Received<'_>) -> Result<Deed> {
    let deed = Run::new(view, setting, received).act(setting, &received.tx.action).or_else(Deed::refused)?;
    fees::charge(view, setting, received, deed)
}

/// Like [`act`], but a call is charged as if it had asked for just the fuel that it used.
pub(crate) fn estimate(view: &impl View, setting: &Setting<'_>, mut received: Received<'_>) -> Result<Deed> {
    let deed = Run::new(view, setting, &received).act(setting, &received.tx.action)?.unless_refused()?;
    if let Action::Call(invocation) = &mut received.tx.action {
        invocation.fuel = deed.fuel - TRANSACTION_FUEL;
    }
    fees::charge(view, setting, &received, deed)?.unless_refused()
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

impl<'a, V: View> Run<'a, V> {
    fn new(view: &'a V, setting: &Setting<'_>, received: &Received<'_>) -> Self {
        let origin = Origin { author: received.tx.signer, transaction: received.id };
        Self {
            draft: Draft::new(view),
            root: setting.chain.root,
            height: setting.height,
            origin,
            tags: Vec::new(),
        }
    }

    fn act(mut self, setting: &Setting<'_>, action: &Action) -> Result<Deed> {
        let mut called = calls::Called::default();
        let record = match action {
            Action::DeclareType { name, definition } => self.declare_type(name, definition),
            Action::DeployCode { images } => self.deploy_code(images),
            Action::ActivatePrototype { of_type, code, memory } => {
                self.activate_prototype(*of_type, *code, memory)
            }
            Action::UpdatePrototype { prototype, replaces, code, memory, migrations } => {
                self.update_prototype(*prototype, *replaces, *code, memory.as_deref(), migrations)
            }
            Action::DeactivatePrototype { prototype } => self.deactivate_prototype(*prototype),
            Action::Activate { prototype, parent, as_delegate, approver, memory, prototype_state } => {
                let (model, parent) = ((*prototype, *prototype_state), parent.unwrap_or(self.root));
                self.activate(model, parent, *as_delegate, *approver, memory.as_deref())
            }
            Action::Amend { object, replaces, memory, prototype_state } => {
                self.amend(*object, *replaces, memory, *prototype_state)
            }
            Action::Deactivate { object } => self.deactivate(*object),
            Action::Request { object, payload } => self.request(*object, payload),
            Action::Result { request, payload } => self.answer(*request, payload),
            Action::Approve { state } => self.judge(*state, true),
            Action::Reject { state } => self.judge(*state, false),
            Action::Vote { validator, power, operator } => self.vote(validator, *power, *operator),
            Action::Call(invocation) => self.call(setting.runner, invocation).map(|(record, outcome)| {
                called = outcome;
                record
            }),
            Action::Transfer { to, amount } => self.transfer(setting, *to, *amount),
            Action::SetOwner { subject, owner } => self.set_owner(*subject, *owner),
            Action::SetApprover { object, approver } => self.set_approver(*object, *approver),
            Action::VoteTerms { from_height, change } => self.vote_terms(*from_height, change),
        }?;
        let (calls::Called { fuel, refusal, events }, Self { draft, tags, .. }) = (called, self);
        let fuel = TRANSACTION_FUEL + fuel;
        Ok(Deed { record: Some(record), refusal, tags, events, fuel, fee: None, writes: draft.writes })
    }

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
    fn create(&mut self, domain: Id, version: Version, ties: Option<Ties>, owner: Account) -> Reference {
        let subject = self.append(domain, Body::State { subject: None, previous: None, number: 1, version });
        self.tags.push((if ties.is_some() { "object" } else { "prototype" }, subject));
        let head = Head { owner, latest: subject, states: 1, is_active: true, ties };
        self.draft.put(&Key::Head(subject), &head);
        subject
    }

    fn set_owner(&mut self, subject: Reference, owner: Account) -> Result<Reference> {
        let head = self.draft.head(subject)?;
        self.check_may_change(subject, &head)?;
        self.tags.push((if head.ties.is_some() { "object" } else { "prototype" }, subject));
        self.draft.put(&Key::Head(subject), &Head { owner, ..head });
        self.draft.put(&Key::OwnerChange(subject), &self.height);
        Ok(self.append(subject.domain(), Body::NewOwner { subject, owner }))
    }
}
