//! Runs whole networks of production nodes on one thread and virtual time, with faults chosen by a seed.
//!
//! Each node is the `troupe` command's own tree of actors on real files. Only the router, the application
//! and the clocks are the simulator's, and it stands between the node and its disk.

mod app;
mod audit;
mod byzantine;
mod cascade;
mod clocks;
mod disk;
mod host;
mod lies;
mod links;
mod logs;
mod look_ups;
mod network;
mod plan;
mod router;
mod weather;
mod wide_area;
mod world;

pub use cascade::{Broadcast, Spread};
pub use clocks::{Dated, Timekeeping, keep_time};
pub use disk::{Disk, Trouble, scratch_dir};
pub use links::Received;
pub use look_ups::{LookUps, look_up};
pub use plan::Plan;
pub use wide_area::{Measure, measure};
pub use world::{Failure, Report, run};

/// The same numbers on every machine, and in every release of `rand`.
pub type Dice = rand::rngs::Xoshiro256PlusPlus;
