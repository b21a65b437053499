//! The RPC as its clients see it, with the test in the place of every other actor.
#![allow(clippy::unwrap_used)]

mod broadcasts;
mod node;
mod routes;
mod subscriptions;
mod transport;
