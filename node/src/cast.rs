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

type Estate = Arc<dyn Any + Send + Sync>;
/// Holds what a retired actor left, until one implementation has started with it.
type Bequest = Arc<Mutex<Option<Estate>>>;
type Maker = dyn Fn(&Arc<Parts>, &Bequest) -> Vec<Child> + Send + Sync;
type HandOver = dyn Fn(&Roles) -> BoxFuture<'static, Result<Estate, CallError>> + Send + Sync;

/// A child whose factory is given a [`Setup`].
pub(crate) fn child<A, M, E, F>(
    mailbox: &Mailbox<M>,
    parts: &Arc<Parts>,
    bequest: &Bequest,
    factory: &Arc<impl Fn(Setup<E>) -> F + Send + Sync + 'static>,
) -> Child
where
    A: Actor<Context = Context<A>> + Handler<M>,
    M: Message,
    E: Clone + Default + 'static,
    F: Future<Output = Result<A, Fault>> + 'static,
{
    let (name, parts, bequest, factory) =
        (mailbox.name(), Arc::clone(parts), Arc::clone(bequest), Arc::clone(factory));
    Child::actor(mailbox, move |life| {
        let inherited = bequest
            .lock()
            .as_ref()
            .and_then(|estate| estate.downcast_ref::<E>().cloned())
            .unwrap_or_default();
        let (setup, bequest) = (
            Setup { life, roles: parts.roles.clone(), inherited, name, parts: Arc::clone(&parts) },
            Arc::clone(&bequest),
        );
        factory(setup).inspect_ok(move |_| *bequest.lock() = None)
    })
}

/// The implementations of one role.
#[derive(Clone)]
struct Audition {
    makers: Vec<(String, Arc<Maker>)>,
    default: String,
    never: Option<&'static str>,
    hand_over: Option<Arc<HandOver>>,
}

/// Every implementation that a builder knows, by role.
#[derive(Clone, Default)]
pub(crate) struct Registry(BTreeMap<&'static str, Audition>);

impl Registry {
    fn audition<M, E: Send + Sync + 'static>(&mut self, role: &Role<M, E>, first: &str) -> &mut Audition {
        self.0.entry(role.name).or_insert_with(|| {
            let mut audition =
                Audition { makers: Vec::new(), default: first.into(), never: None, hand_over: None };
            match role.swap {
                Swap::Never(why) => audition.never = Some(why),
                Swap::Restart => {}
                Swap::HandOver(ask) => {
                    audition.hand_over = Some(Arc::new(move |roles| {
                        ask(roles).map_ok(|estate| Arc::new(estate) as Estate).boxed()
                    }));
                }
            }
            audition
        })
    }

    /// The first of a role is its default. A name that is taken is taken over.
    pub(crate) fn add_children<M, E: Send + Sync + 'static>(
        &mut self,
        role: &Role<M, E>,
        name: &str,
        make: impl Fn(&Arc<Parts>, &Bequest) -> Vec<Child> + Send + Sync + 'static,
    ) {
        let makers = &mut self.audition(role, name).makers;
        makers.retain(|(taken, _)| taken != name);
        makers.push((name.into(), Arc::new(make)));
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
        self.add_children(role, name, move |parts, bequest| {
            let place = |mailbox: Mailbox<M>| {
                child(&mailbox, parts, bequest, &factory).on_thread(thread.unwrap_or(mailbox.name()))
            };
            mailboxes(&parts.roles).into_iter().map(place).collect()
        });
    }

    pub(crate) fn prefer<M, E: Send + Sync + 'static>(&mut self, role: &Role<M, E>, name: &str) {
        self.audition(role, name).default = name.into();
    }

    /// Checks the `[actors]` section, which maps roles to implementations.
    pub(crate) fn check(&self, chosen: &BTreeMap<String, (String, String)>) -> Result<(), Error> {
        for (role, (name, origin)) in chosen {
            let refusal = |fix: String| Error::new(format!("{origin}: actors.{role} = {name:?}: {fix}"));
            let audition =
                self.0.get(role.as_str()).ok_or_else(|| refusal(no_such_role(self.0.keys().copied())))?;
            if !name.is_empty() && !audition.makers.iter().any(|(known, _)| known == name) {
                return Err(refusal(no_such_name(audition.makers.iter().map(|(known, _)| known.as_str()))));
            }
        }
        Ok(())
    }

    pub(crate) fn cast(&self, parts: &Arc<Parts>) -> Cast {
        let seat = |(role, audition): (&&'static str, &Audition)| {
            let chosen = parts.config.actors.get(*role).map(|(name, _)| name).filter(|name| !name.is_empty());
            let first = chosen.unwrap_or(&audition.default);
            let bequests: BTreeMap<String, Bequest> =
                audition.makers.iter().map(|(name, _)| (name.clone(), Bequest::default())).collect();
            let made: Vec<(String, Vec<Child>)> = audition
                .makers
                .iter()
                .map(|(name, make)| (name.clone(), make(parts, &bequests[name])))
                .collect();
            let options = |place: usize| {
                made.iter().map(|(name, children)| (name.clone(), children[place].clone())).collect()
            };
            let choices = (0..made.first().map_or(0, |(_, children)| children.len()))
                .filter_map(|place| Choice::new(options(place), first));
            (
                *role,
                Seat {
                    choices: choices.collect(),
                    bequests,
                    never: audition.never,
                    hand_over: audition.hand_over.clone(),
                },
            )
        };
        Cast {
            roles: parts.roles.clone(),
            seats: Arc::new(self.0.iter().map(seat).collect()),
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

struct Seat {
    /// One for each of the role's mailboxes.
    choices: Vec<Choice>,
    /// One for each implementation, so that the old keeps its state whatever the new does with it.
    bequests: BTreeMap<String, Bequest>,
    never: Option<&'static str>,
    hand_over: Option<Arc<HandOver>>,
}

/// The roles of one running node.
#[derive(Clone)]
pub(crate) struct Cast {
    roles: Roles,
    seats: Arc<BTreeMap<&'static str, Seat>>,
    one_at_a_time: Arc<tokio::sync::Mutex<()>>,
}

impl Cast {
    pub(crate) fn children<M, E>(&self, role: &Role<M, E>) -> impl Iterator<Item = Child> {
        self.seats.get(role.name).into_iter().flat_map(|seat| seat.choices.iter().map(Choice::child))
    }

    /// Runs on a thread of its own: a swap that its caller dropped half-way would leave stale state behind.
    pub(crate) async fn swap(&self, role: &str, name: &str) -> Result<(), Error> {
        let failure = |why: String| Error::new(format!("cannot swap {role} to {name:?}: {why}"));
        let (cast, role, name) = (self.clone(), role.to_owned(), name.to_owned());
        let (tell, outcome) = tokio::sync::oneshot::channel();
        let run = move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build();
            let _ = tell.send(runtime.map(|runtime| runtime.block_on(cast.perform_swap(&role, &name))));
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
        let found = self.seats.get(role).and_then(|seat| Some((seat, seat.choices.first()?)));
        let (seat, choice) = found.ok_or_else(|| refusal(no_such_role(self.seats.keys().copied())))?;
        if let Some(why) = seat.never {
            return Err(refusal(format!("{why}; stop the node, and set actors.{role} in config.toml")));
        }
        if !choice.names().any(|known| known == name) {
            return Err(refusal(no_such_name(choice.names())));
        }
        let _turn = self.one_at_a_time.lock().await;
        let old = choice.current();
        if let Some(hand_over) = &seat.hand_over {
            let estate = hand_over(&self.roles).await;
            let estate =
                estate.map_err(|error| refusal(format!("{old:?} did not hand over its state: {error}")))?;
            for heir in [old, name] {
                *seat.bequests[heir].lock() = Some(Arc::clone(&estate));
            }
        }
        let outcome = choice.switch(name, TRIAL).await;
        if old != name {
            *seat.bequests[if outcome.is_ok() { old } else { name }].lock() = None;
        }
        outcome.map_err(|fault| refusal(format!("it failed to start, so {old:?} is back: {fault}")))?;
        tracing::info!(role, from = old, to = name, "swapped an actor");
        Ok(())
    }
}

impl troupe_admin::Swapper for Cast {
    fn implementation(&self, actor: &str) -> Option<String> {
        let role = if actor.starts_with("abci-") && actor != "abci-guard" { "abci" } else { actor };
        Some(self.seats.get(role)?.choices.first()?.current().into())
    }

    fn swap(&self, role: String, name: String) -> BoxFuture<'static, Result<(), String>> {
        let cast = self.clone();
        async move { cast.swap(&role, &name).await.map_err(|error| error.to_string()) }.boxed()
    }
}
