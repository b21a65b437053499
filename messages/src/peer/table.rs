//! What an actor keeps for each of its connections.

use std::ops::{Deref, DerefMut};

use super::{Peer, PeerId};

/// An actor's records of its peers, in the order in which they connected. It is a slice of them too.
///
/// A [`Peer`] names one connection, so a node that reconnects gets a new record. The actor removes a record
/// once [`Peer::closed`] is done, or calls [`PeerTable::remove_closed`] from time to time.
#[derive(Debug)]
pub struct PeerTable<T>(Vec<T>);

/// A record in a [`PeerTable`].
pub trait PeerRecord {
    /// The connection that it is about.
    fn peer(&self) -> &Peer;
}

impl<T> Default for PeerTable<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: PeerRecord> PeerTable<T> {
    /// The index of this connection's record, which holds until one is removed.
    pub fn place(&self, peer: &Peer) -> Option<usize> {
        self.0.iter().position(|record| record.peer() == peer)
    }

    /// This connection's record.
    pub fn record(&mut self, peer: &Peer) -> Option<&mut T> {
        self.0.iter_mut().find(|record| record.peer() == peer)
    }

    /// The record of this node's latest connection.
    pub fn by_id(&mut self, id: PeerId) -> Option<&mut T> {
        self.0.iter_mut().rfind(|record| record.peer().id() == id)
    }

    /// Whether the connection is open and has no record yet.
    pub fn is_new(&self, peer: &Peer) -> bool {
        self.place(peer).is_none() && !peer.is_closed()
    }

    /// Adds a record, and returns its index.
    pub fn add(&mut self, record: T) -> usize {
        self.0.push(record);
        self.0.len() - 1
    }

    /// Adds a record in place of that of the node's earlier connection.
    pub fn replace(&mut self, record: T) {
        self.0.retain(|earlier| earlier.peer().id() != record.peer().id());
        self.0.push(record);
    }

    /// Removes this connection's record.
    pub fn remove(&mut self, peer: &Peer) -> Option<T> {
        self.place(peer).map(|place| self.0.remove(place))
    }

    /// Removes the records of the connections that have ended.
    pub fn remove_closed(&mut self) {
        self.0.retain(|record| !record.peer().is_closed());
    }
}

impl<T> Deref for PeerTable<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for PeerTable<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
