//! The state that all WebSocket clients share.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::{Rc, Weak};

use bytes::Bytes;
use tokio::sync::OnceCell;
use troupe_messages::chain::Height;

use crate::workers::Workers;

/// What the subscriptions of all clients share.
pub(crate) struct Subscribers {
    /// Cloned once for each client that has subscriptions.
    pub(crate) seats: Rc<()>,
    /// `NewBlock` events in use, which are large and so are rendered once for all.
    new_blocks: RefCell<HashMap<Height, Weak<OnceCell<Bytes>>>>,
    pub(crate) renderer: Workers,
}

impl Default for Subscribers {
    fn default() -> Self {
        Self { seats: Rc::default(), new_blocks: RefCell::default(), renderer: Workers::new(1) }
    }
}

impl Subscribers {
    /// The cell for the `NewBlock` event of `height`, which the first client to need it fills.
    pub(crate) fn new_block(&self, height: Height) -> Rc<OnceCell<Bytes>> {
        let mut new_blocks = self.new_blocks.borrow_mut();
        new_blocks.retain(|_, text| text.strong_count() > 0);
        let text = new_blocks.get(&height).and_then(Weak::upgrade).unwrap_or_default();
        new_blocks.insert(height, Rc::downgrade(&text));
        text
    }
}
