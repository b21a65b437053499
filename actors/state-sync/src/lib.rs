//! Troupe's state sync: serves and restores snapshots.
