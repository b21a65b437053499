//! The state machine alone, step by step, and several joined by their gossip.

mod network;
mod node;
mod signatures;
mod steps;
