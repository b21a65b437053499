//! Troupe's chain values and the messages of each role.
