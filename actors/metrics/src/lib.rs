//! Troupe's Prometheus metrics, and its watch on the disk.
//!
//! Make an [`Exporter`] before the tree starts, and give a clone to each [`MetricsActor::start`]. What the
//! event bus, the store and the runtime know is taken from them, so it holds whoever fills a role. The
//! rest is asked of the actors at each scrape.

mod actor;
mod blocks;
mod calls;
mod disk;
mod exporter;
mod http;
mod page;
mod peers;
mod roles;
mod rounds;
mod scrape;

pub use actor::MetricsActor;
pub use disk::DiskActor;
pub use exporter::{Exporter, MissedVotes, Settings};
