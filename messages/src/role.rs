//! What the roles have in common.

use std::time::Duration;

pub(crate) const MIB: usize = 1024 * 1024;

/// The deadline of calls that wait for neither the application nor a disk.
pub(crate) const PROMPTLY: Duration = Duration::from_secs(10);

/// Declares the handle of a role, whose default value is a new, empty mailbox.
macro_rules! role {
    ($(#[$doc:meta])* $handle:ident($message:ty), $name:literal, $capacity:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $handle(troupe_runtime::Mailbox<$message>);

        impl Default for $handle {
            fn default() -> Self {
                Self(troupe_runtime::Mailbox::new($name, $capacity))
            }
        }

        impl $handle {
            /// The mailbox that the actor in this role reads.
            pub fn mailbox(&self) -> &troupe_runtime::Mailbox<$message> {
                &self.0
            }
        }

        impl actix::Message for $message {
            type Result = ();
        }
    };
}

pub(crate) use role;

/// The future of a call. The request is queued when the method returns; dropping this abandons it.
pub trait Answer<T>: Future<Output = Result<T, troupe_runtime::CallError>> + Send + 'static {}

impl<T, F: Future<Output = Result<T, troupe_runtime::CallError>> + Send + 'static> Answer<T> for F {}
