//! Which implementation fills each role, and changing that in a running node.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use actix::{Actor, Context, Handler};
use futures_util::future::BoxFuture;
use futures_util::{FutureExt, TryFutureExt};
use parking_lot::Mutex;
use troupe_messages::roles::Roles;
use troupe_runtime::{CallError, Child, Choice, Fault, Mailbox, Message};

use crate::Error;
use crate::role::{Role, Swap};
use crate::setup::{Parts, Setup};

/// A new implementation that has not started by then gives way to the old one again. It is shorter than the
/// deadline of the calls that wait in the mailbox meanwhile.
const TRIAL: Duration = Duration::from_secs(5);

type HandoverState = Arc<dyn Any + Send + Sync>;
/// Holds what a retired actor left, until one implementation has started with it.
type PendingHandover = Arc<Mutex<Option<HandoverState>>>;
type ChildFactory = dyn Fn(&Arc<Parts>, &PendingHandover) -> Vec<Child> + Send + Sync;
type HandOver = dyn Fn(&Roles) -> BoxFuture<'static, Result<HandoverState, CallError>> + Send + Sync;

/// A child whose factory is given a [`Setup`].
pub(crate) fn child<A, M, E, F>(
    mailbox: &Mailbox<M>,
    parts: &Arc<Parts>,
    handover: &PendingHandover,
    factory: &Arc<impl Fn(Setup<E>) -> F + Send + Sync + 'static>,
) -> Child
where
    A: Actor<Context = Context<A>> + Handler<M>,
    M: Message,
    E: Clone + Default + 'static,
    F: Future<Output = Result<A, Fault>> + 'static,
{
    let (name, parts, handover, factory) =
        (mailbox.name(), Arc::clone(parts), Arc::clone(handover), Arc::clone(factory));
    Child::actor(mailbox, move |life| {
        let inherited =
            handover.lock().as_ref().and_then(|state| state.downcast_ref::<E>().cloned()).unwrap_or_default();
        let (setup, handover) = (
            Setup { life, roles: parts.roles.clone(), inherited, name, parts: Arc::clone(&parts) },
            Arc::clone(&handover),
        );
        factory(setup).inspect_ok(move |_| *handover.lock() = None)
    })
}

/// The implementations of one role.
#[derive(Clone)]
struct Implementations {
    factories: Vec<(String, Arc<ChildFactory>)>,
    default: String,
    never: Option<&'static str>,
    hand_over: Option<Arc<HandOver>>,
}

/// Every implementation that a builder knows, by role.
#[derive(Clone, Default)]
pub(crate) struct Registry(BTreeMap<&'static str, Implementations>);

impl Registry {
    fn implementations<M, E: Send + Sync + 'static>(
        &mut self,
        role: &Role<M, E>,
        first: &str,
    ) -> &mut Implementations {
        self.0.entry(role.name).or_insert_with(|| {
            let mut implementations = Implementations {
                factories: Vec::new(),
                default: first.into(),
                never: None,
                hand_over: None,
            };
            match role.swap {
                Swap::Never(why) => implementations.never = Some(why),
                Swap::Restart => {}
                Swap::HandOver(ask) => {
                    implementations.hand_over = Some(Arc::new(move |roles| {
                        ask(roles).map_ok(|state| Arc::new(state) as HandoverState).boxed()
                    }));
                }
            }
            implementations
        })
    }

    /// The first of a role is its default. A name that is taken is taken over.
    pub(crate) fn add_children<M, E: Send + Sync + 'static>(
        &mut self,
        role: &Role<M, E>,
        name: &str,
        make: impl Fn(&Arc<Parts>, &PendingHandover) -> Vec<Child> + Send + Sync + 'static,
    ) {
        let factories = &mut self.implementations(role, name).factories;
        factories.retain(|(taken, _)| taken != name);
        factories.push((name.into(), Arc::new(make)));
    }

    pub(crate) fn add<A, M, E, F>(
        &mut self,
        role: &Role<M, E>,
        name: &str,
        factory: impl Fn(Setup<E>) -> F + Send + Sync + 'static,
    ) where
        A: Actor<Context = Context<A>> + Handler<M>,
        M: Message,
        E: Clone + Default + Send + Sync + 'static,
        F: Future<Output = Result<A, Fault>> + 'static,
    {
        let (mailboxes, thread, factory) = (role.mailboxes, role.thread, Arc::new(factory));
        self.add_children(role, name, move |parts, handover| {
            let place = |mailbox: Mailbox<M>| {
                child(&mailbox, parts, handover, &factory).on_thread(thread.unwrap_or(mailbox.name()))
            };
            mailboxes(&parts.roles).into_iter().map(place).collect()
        });
    }

    pub(crate) fn prefer<M, E: Send + Sync + 'static>(&mut self, role: &Role<M, E>, name: &str) {
        self.implementations(role, name).default = name.into();
    }

    /// Checks the `[actors]` section, which maps roles to implementations.
    pub(crate) fn check(&self, chosen: &BTreeMap<String, (String, String)>) -> Result<(), Error> {
        for (role, (name, origin)) in chosen {
            let refusal = |fix: String| Error::new(format!("{origin}: actors.{role} = {name:?}: {fix}"));
            let implementations =
                self.0.get(role.as_str()).ok_or_else(|| refusal(no_such_role(self.0.keys().copied())))?;
            if !name.is_empty() && !implementations.factories.iter().any(|(known, _)| known == name) {
                return Err(refusal(no_such_name(
                    implementations.factories.iter().map(|(known, _)| known.as_str()),
                )));
            }
        }
        Ok(())
    }

    pub(crate) fn fill_roles(&self, parts: &Arc<Parts>) -> FilledRoles {
        let filled = |(role, implementations): (&&'static str, &Implementations)| {
            let chosen = parts.config.actors.get(*role).map(|(name, _)| name).filter(|name| !name.is_empty());
            let first = chosen.unwrap_or(&implementations.default);
            let handovers: BTreeMap<String, PendingHandover> = implementations
                .factories
                .iter()
                .map(|(name, _)| (name.clone(), PendingHandover::default()))
                .collect();
            let made: Vec<(String, Vec<Child>)> = implementations
                .factories
                .iter()
                .map(|(name, make)| (name.clone(), make(parts, &handovers[name])))
                .collect();
            let options = |place: usize| {
                made.iter().map(|(name, children)| (name.clone(), children[place].clone())).collect()
            };
            let choices = (0..made.first().map_or(0, |(_, children)| children.len()))
                .filter_map(|place| Choice::new(options(place), first));
            (
                *role,
                FilledRole {
                    choices: choices.collect(),
                    handovers,
                    never: implementations.never,
                    hand_over: implementations.hand_over.clone(),
                },
            )
        };
        FilledRoles {
            roles: parts.roles.clone(),
            filled: Arc::new(self.0.iter().map(filled).collect()),
            one_at_a_time: Arc::default(),
        }
    }
}

fn no_such_role<'a>(roles: impl Iterator<Item = &'a str>) -> String {
    format!("there is no such role; use one of {}", roles.collect::<Vec<_>>().join(", "))
}

fn no_such_name<'a>(names: impl Iterator<Item = &'a str>) -> String {
    format!("this program has no such implementation; use one of {}", names.collect::<Vec<_>>().join(", "))
}

struct FilledRole {
    /// One for each of the role's mailboxes.
    choices: Vec<Choice>,
    /// One for each implementation, so that the old keeps its state whatever the new does with it.
    handovers: BTreeMap<String, PendingHandover>,
    never: Option<&'static str>,
    hand_over: Option<Arc<HandOver>>,
}

/// The roles of one running node.
#[derive(Clone)]
pub(crate) struct FilledRoles {
    roles: Roles,
    filled: Arc<BTreeMap<&'static str, FilledRole>>,
    one_at_a_time: Arc<tokio::sync::Mutex<()>>,
}

impl FilledRoles {
    pub(crate) fn children<M, E>(&self, role: &Role<M, E>) -> impl Iterator<Item = Child> {
        self.filled.get(role.name).into_iter().flat_map(|filled| filled.choices.iter().map(Choice::child))
    }

    /// Runs on a thread of its own: a swap that its caller dropped half-way would leave stale state behind.
    pub(crate) async fn swap(&self, role: &str, name: &str) -> Result<(), Error> {
        let failure = |why: String| Error::new(format!("cannot swap {role} to {name:?}: {why}"));
        let (roles, role, name) = (self.clone(), role.to_owned(), name.to_owned());
        let (tell, outcome) = tokio::sync::oneshot::channel();
        let run = move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build();
            let _ = tell.send(runtime.map(|runtime| runtime.block_on(roles.perform_swap(&role, &name))));
        };
        std::thread::Builder::new()
            .name("swap".into())
            .spawn(run)
            .map_err(|error| failure(error.to_string()))?;
        let outcome = outcome.await.map_err(|_| failure("the swap panicked: see the log".into()))?;
        outcome.map_err(|error| failure(error.to_string()))?
    }

    async fn perform_swap(&self, role: &str, name: &str) -> Result<(), Error> {
        let refusal = |why: String| Error::new(format!("cannot swap {role} to {name:?}: {why}"));
        let found = self.filled.get(role).and_then(|filled| Some((filled, filled.choices.first()?)));
        let (filled, choice) = found.ok_or_else(|| refusal(no_such_role(self.filled.keys().copied())))?;
        if let Some(why) = filled.never {
            return Err(refusal(format!("{why}; stop the node, and set actors.{role} in config.toml")));
        }
        if !choice.names().any(|known| known == name) {
            return Err(refusal(no_such_name(choice.names())));
        }
        let _turn = self.one_at_a_time.lock().await;
        let old = choice.current();
        if let Some(hand_over) = &filled.hand_over {
            let state = hand_over(&self.roles).await;
            let state =
                state.map_err(|error| refusal(format!("{old:?} did not hand over its state: {error}")))?;
            for receiver in [old, name] {
                *filled.handovers[receiver].lock() = Some(Arc::clone(&state));
            }
        }
        let outcome = choice.switch(name, TRIAL).await;
        if old != name {
            *filled.handovers[if outcome.is_ok() { old } else { name }].lock() = None;
        }
        outcome.map_err(|fault| refusal(format!("it failed to start, so {old:?} is back: {fault}")))?;
        tracing::info!(role, from = old, to = name, "swapped an actor");
        Ok(())
    }
}

impl troupe_admin::Swapper for FilledRoles {
    fn implementation(&self, actor: &str) -> Option<String> {
        let role = if actor.starts_with("abci-") && actor != "abci-guard" { "abci" } else { actor };
        Some(self.filled.get(role)?.choices.first()?.current().into())
    }

    fn swap(&self, role: String, name: String) -> BoxFuture<'static, Result<(), String>> {
        let roles = self.clone();
        async move { roles.swap(&role, &name).await.map_err(|error| error.to_string()) }.boxed()
    }
}
