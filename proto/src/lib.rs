//! Troupe's bytes on the wire and on disk.
