//! Small messages that matter only when their actor next serves the peer, and so need not wake it.

use std::sync::Arc;

use parking_lot::Mutex;

/// Further hints go to the actor's mailbox, as every other message does.
const MAX_BYTES: usize = 32 * 1024;

/// Tells a hint by its channel and its bytes.
pub type IsHint = fn(u8, &[u8]) -> bool;

/// Hints one after another, each behind one byte of length.
#[derive(Debug, Default)]
pub(super) struct Buffer {
    is_hint: Option<IsHint>,
    bytes: Vec<u8>,
}

impl Buffer {
    pub(super) fn offer(&mut self, channel: u8, message: &[u8]) -> bool {
        let Ok(length) = u8::try_from(message.len()) else { return false };
        let is_taken =
            self.bytes.len() < MAX_BYTES && self.is_hint.is_some_and(|is_hint| is_hint(channel, message));
        if is_taken {
            self.bytes.push(length);
            self.bytes.extend_from_slice(message);
        }
        is_taken
    }
}

/// One peer's hints. Once this is dropped, they go to the mailbox again.
#[derive(Debug)]
pub struct Hints {
    shared: Arc<Mutex<Buffer>>,
    /// Changes places with the shared buffer, so that the connection never waits for the actor.
    taken: Vec<u8>,
}

impl Hints {
    pub(super) fn new(shared: Arc<Mutex<Buffer>>, is_hint: IsHint) -> Self {
        shared.lock().is_hint = Some(is_hint);
        Self { shared, taken: Vec::new() }
    }

    /// Those that have come since the last call, in order.
    pub fn take(&mut self) -> impl Iterator<Item = &[u8]> {
        self.taken.clear();
        std::mem::swap(&mut self.taken, &mut self.shared.lock().bytes);
        let mut rest = &self.taken[..];
        std::iter::from_fn(move || {
            let length = usize::from(*rest.split_off_first()?);
            rest.split_off(..length)
        })
    }
}

impl Drop for Hints {
    fn drop(&mut self) {
        *self.shared.lock() = Buffer::default();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_hints_are_kept_within_a_bound_and_while_an_actor_wants_them() {
        let shared = Arc::<Mutex<Buffer>>::default();
        let offer = |channel, message: &[u8]| shared.lock().offer(channel, message);
        assert!(!offer(1, b"early"));
        let mut hints = Hints::new(Arc::clone(&shared), |channel, _| channel == 1);
        assert_eq!(
            [offer(1, b"a"), offer(2, b"b"), offer(1, &[0; 256]), offer(1, b"")],
            [true, false, false, true]
        );
        assert_eq!(hints.take().collect::<Vec<_>>(), [&b"a"[..], b""]);
        assert_eq!((0..MAX_BYTES).filter(|_| offer(1, b"abc")).count(), MAX_BYTES / 4);
        assert_eq!([hints.take().count(), hints.take().count()], [MAX_BYTES / 4, 0]);
        drop(hints);
        assert!(!offer(1, b"late"));
    }
}
