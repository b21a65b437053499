//! Troupe's mailboxes and supervisors.
