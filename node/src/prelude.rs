//! The names that most programs need: `use troupe_node::prelude::*`.

pub use actix::{Actor, Context, Handler};
pub use troupe_messages::chain::{Height, Tx};
pub use troupe_runtime::{Fault, Life, Reply, Serial, SerialActor};

pub use crate::built_in::{MempoolPolicy, Rank};
pub use crate::{Application, Extension, Node, NodeBuilder, Outcome, Setup, built_in, contract, role};
