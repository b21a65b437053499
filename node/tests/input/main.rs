//! What peers, clients, applications and people may give a real node. Linux only: it reads `/proc`.

mod application;
mod arena;
mod bloat;
mod connections;
mod files;
mod floods;
mod gossip;
mod peer;
mod syncing;

const TROUPE: &str = env!("CARGO_BIN_EXE_troupe");
