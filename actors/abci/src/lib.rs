//! Troupe's connections to the application: in the same process, over a socket, or by gRPC.

mod application;
mod endpoint;
mod failures;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod go_build;
mod grpc;
mod guard;
mod local;
mod process;
mod socket;
mod sync_schedule;

use std::sync::{Arc, Weak};

pub use application::{Application, ApplicationError, Outcome, txs_that_fit};
pub use endpoint::Endpoint;
use failures::Failures;
pub use go_build::GoBuild;
pub use guard::{Guard, GuardActor, Owner, Replay};
use parking_lot::Mutex;
pub use process::{ProcessActor, Program, STOP_GRACE, Upgrades};
#[doc(hidden)]
pub use sync_schedule::SyncSchedule;
use troupe_messages::abci::{Abci, AbciConnection};
use troupe_runtime::{Child, Fault, SerialActor};

type Opener = dyn Fn() -> Outcome<Arc<dyn Application>> + Send + Sync;

/// Where the application runs.
#[derive(Clone)]
#[non_exhaustive]
pub enum Location {
    /// In this process. It is opened afresh after each failure, once the old one is dropped.
    InProcess(Arc<Opener>),
    /// Behind an ABCI socket server.
    Socket(Endpoint),
    /// Behind an ABCI gRPC server.
    Grpc(Endpoint),
}

impl Location {
    /// An application in this process, made by `open`.
    pub fn in_process<A: Application>(open: impl Fn() -> Outcome<A> + Send + Sync + 'static) -> Self {
        Self::InProcess(Arc::new(move || Ok(Arc::new(open()?) as Arc<dyn Application>)))
    }
}

/// The four connection actors. When one fails they must all stop, and the ABCI handshake must be repeated.
pub fn connections(abci: &Abci, location: &Location) -> Vec<Child> {
    guarded_connections(abci, location, &Guard::off())
}

/// Like [`connections`], but they send no request that `guard` forbids.
pub fn guarded_connections(abci: &Abci, location: &Location, guard: &Guard) -> Vec<Child> {
    let shared = Arc::new(Mutex::new(None));
    let connections =
        [(&abci.consensus, true), (&abci.mempool, false), (&abci.query, false), (&abci.snapshot, false)];
    let child = |(connection, executes_blocks)| {
        let failures = Failures::new(guard.clone());
        match location {
            Location::InProcess(open) => {
                local_child(connection, Arc::clone(open), Arc::clone(&shared), failures)
            }
            Location::Socket(endpoint) => {
                socket_child(connection, endpoint.clone(), failures, executes_blocks)
            }
            Location::Grpc(endpoint) => grpc_child(connection, endpoint.clone(), failures, executes_blocks),
        }
    };
    connections.map(child).into()
}

fn local_child(
    connection: &AbciConnection,
    open: Arc<Opener>,
    shared: Arc<Mutex<Option<Weak<dyn Application>>>>,
    failures: Failures,
) -> Child {
    let factory = move |life| {
        let mut shared = shared.lock();
        let application = shared.as_ref().and_then(Weak::upgrade).map_or_else(
            || {
                failures.guard.note_new_process(false);
                open()
            },
            Ok,
        );
        let started = application.map(|application| {
            *shared = Some(Arc::downgrade(&application));
            SerialActor::new(life, local::Connection { application, failures: failures.clone() })
        });
        std::future::ready(
            started.map_err(|error| Fault::Crashed(format!("the application did not open: {error}"))),
        )
    };
    // Each connection has its own thread, so that a slow query delays neither blocks nor transactions.
    Child::actor(connection.mailbox(), factory).on_thread(connection.mailbox().name())
}

fn grpc_child(
    connection: &AbciConnection,
    endpoint: Endpoint,
    failures: Failures,
    executes_blocks: bool,
) -> Child {
    let factory = move |life| grpc::connect(life, endpoint.clone(), failures.clone(), executes_blocks);
    Child::actor(connection.mailbox(), factory).on_thread("abci")
}

fn socket_child(
    connection: &AbciConnection,
    endpoint: Endpoint,
    failures: Failures,
    executes_blocks: bool,
) -> Child {
    let factory = move |life| socket::connect(life, endpoint.clone(), failures.clone(), executes_blocks);
    Child::actor(connection.mailbox(), factory).on_thread("abci")
}
