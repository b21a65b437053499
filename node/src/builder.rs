//! Putting a node together, from Troupe's actors and a program's own.

use std::io;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use actix::{Actor, Context, Handler};
use troupe_abci::{Application, Location, Outcome};
use troupe_ledger::Builtins;
use troupe_ledger_contract::Contract;
use troupe_messages::roles::Roles;
use troupe_router::Transport;
use troupe_runtime::{Fault, Message};

use crate::config::Config;
use crate::extension::{Additions, Extension};
use crate::registry::Registry;
use crate::role::Role;
use crate::{Error, Node, Setup, built_in, cli};

type Locator = dyn Fn(&Path) -> Location + Send + Sync;
type Binder = dyn Fn(&str) -> io::Result<Arc<dyn Transport>> + Send + Sync;
type Installer = dyn Fn(&Roles, &mut Additions) + Send + Sync;

/// Puts a node together. One builder can start any number of nodes.
#[derive(Clone)]
pub struct NodeBuilder {
    pub(crate) application: Option<Arc<Locator>>,
    pub(crate) transport: Option<Arc<Binder>>,
    pub(crate) registry: Registry,
    pub(crate) installers: Vec<Arc<Installer>>,
    pub(crate) ledger_contracts: Builtins,
}

impl Default for NodeBuilder {
    fn default() -> Self {
        Self {
            application: None,
            transport: None,
            registry: built_in::registry(),
            installers: Vec::new(),
            ledger_contracts: Builtins::default(),
        }
    }
}

impl NodeBuilder {
    /// The node that the `troupe` command runs.
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs an application in the node's process, whatever `proxy_app` says. `open` is given the home's
    /// `db_dir`, at the start and again after each failure of the application.
    pub fn application<A: Application>(
        mut self,
        open: impl Fn(&Path) -> Outcome<A> + Send + Sync + 'static,
    ) -> Self {
        let open = Arc::new(open);
        self.application = Some(Arc::new(move |dir| {
            let (open, dir) = (Arc::clone(&open), dir.to_owned());
            Location::in_process(move || open(&dir))
        }));
        self
    }

    /// Gives the built-in ledger, and this program's `ledger` command, a contract of the machine type `builtin`.
    ///
    /// Every node of the chain must register the same function under `name`, for as long as the chain's blocks are
    /// replayed. It must be deterministic, and its own work is not metered.
    pub fn ledger_contract(mut self, name: &str, contract: Contract) -> Self {
        self.ledger_contracts.0.insert(name.into(), contract);
        self
    }

    /// Offers an actor for a role under `name`, for `config.toml` or `troupe actors swap` to choose.
    /// `factory` builds it at each start, on the role's thread.
    pub fn register<A, M, E, F>(
        mut self,
        role: Role<M, E>,
        name: &str,
        factory: impl Fn(Setup<E>) -> F + Send + Sync + 'static,
    ) -> Self
    where
        A: Actor<Context = Context<A>> + Handler<M>,
        M: Message,
        E: Clone + Default + Send + Sync + 'static,
        F: Future<Output = Result<A, Fault>> + 'static,
    {
        self.registry.add(&role, name, factory);
        self
    }

    /// Like [`NodeBuilder::register`], and fills the role with it unless `config.toml` names another.
    pub fn replace<A, M, E, F>(
        mut self,
        role: Role<M, E>,
        name: &str,
        factory: impl Fn(Setup<E>) -> F + Send + Sync + 'static,
    ) -> Self
    where
        A: Actor<Context = Context<A>> + Handler<M>,
        M: Message,
        E: Clone + Default + Send + Sync + 'static,
        F: Future<Output = Result<A, Fault>> + 'static,
    {
        self.registry.prefer(&role, name);
        self.register(role, name, factory)
    }

    /// Passes each message for a role through `middleware` first, whoever fills the role.
    ///
    /// It can look at the message, change it, take its time, or drop it by returning `None`, which fails a
    /// call. Messages pass one at a time and keep their order. The first middleware added sees them first.
    pub fn wrap<M, E, F>(
        mut self,
        role: Role<M, E>,
        middleware: impl Fn(M) -> F + Send + Sync + 'static,
    ) -> Self
    where
        M: Message,
        F: Future<Output = Option<M>> + 'static,
    {
        let (mailboxes, middleware) = (role.mailboxes, Arc::new(middleware));
        self.installers.push(Arc::new(move |roles, _| {
            for mailbox in mailboxes(roles) {
                let middleware = Arc::clone(&middleware);
                mailbox.intercept(move |message| middleware(message));
            }
        }));
        self
    }

    /// Adds an actor with its own peer channels, events and RPC routes.
    #[expect(clippy::should_implement_trait, reason = "it adds an actor, not a number")]
    pub fn add<M: Message>(mut self, extension: Extension<M>) -> Self {
        self.installers.push(Arc::new(move |_, additions| extension.install(additions)));
        self
    }

    /// Reaches peers by something other than TCP. `listen` is given `p2p.laddr` as `host:port`. The
    /// handshake and the encryption stay the router's.
    pub fn transport<T: Transport>(
        mut self,
        listen: impl Fn(&str) -> io::Result<T> + Send + Sync + 'static,
    ) -> Self {
        self.transport = Some(Arc::new(move |address| Ok(Arc::new(listen(address)?))));
        self
    }

    /// Runs the command in the process's arguments, as `troupe` does.
    pub fn run_command_line(self) -> ExitCode {
        cli::run(&self)
    }

    /// Starts the node of an initialised `home`, and returns once it listens. It sets up neither logging
    /// nor signal handlers.
    pub fn start(&self, home: impl AsRef<Path>) -> Result<Node, Error> {
        let (config, warnings) = Config::load(home.as_ref(), &[])?;
        warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        Node::start(self, &config)
    }
}
