//! Keeps the large buffers of blocks for the next blocks.
//!
//! Given back to the allocator, such a buffer either returns to the kernel, which must then clear fresh pages
//! for each block, or stays as a hole that small allocations split, so that the heap grows without end.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use bytes::Bytes;

/// The allocator serves smaller buffers well.
pub const SMALLEST: usize = 128 << 10;
/// The most that idle buffers may take together.
const IDLE_BYTES: usize = 32 << 20;

static IDLE: Mutex<Idle> = Mutex::new(Idle(VecDeque::new()));

/// Empty buffers, with the longest unused first. Each capacity is a power of two.
struct Idle(VecDeque<Vec<u8>>);

fn is_reused(capacity: usize) -> bool {
    (SMALLEST..=IDLE_BYTES).contains(&capacity)
}

impl Idle {
    fn lock() -> MutexGuard<'static, Self> {
        IDLE.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&mut self, capacity: usize) -> Option<Vec<u8>> {
        self.0.remove(self.0.iter().rposition(|idle| idle.capacity() == capacity)?)
    }

    /// Returns the buffers for which there is no more room.
    fn keep(&mut self, mut buffer: Vec<u8>) -> Vec<Vec<u8>> {
        buffer.clear();
        self.0.push_back(buffer);
        let mut bytes = 0;
        let fits = |idle: &&Vec<u8>| {
            bytes += idle.capacity();
            bytes <= IDLE_BYTES
        };
        let kept = self.0.iter().rev().take_while(fits).count();
        self.0.drain(..self.0.len() - kept).collect()
    }
}

/// An empty buffer with room for `size` bytes, and for less than twice as many.
pub fn take(size: usize) -> Vec<u8> {
    if !is_reused(size) {
        return Vec::with_capacity(size);
    }
    let capacity = size.next_power_of_two();
    let idle = Idle::lock().take(capacity);
    idle.unwrap_or_else(|| Vec::with_capacity(capacity))
}

/// Keeps a buffer from [`take`] for another use.
pub fn give_back(buffer: Vec<u8>) {
    if is_reused(buffer.capacity()) && buffer.capacity().is_power_of_two() {
        // These are freed after the lock is released.
        let _surplus = Idle::lock().keep(buffer);
    }
}

struct Shared(Vec<u8>);

impl AsRef<[u8]> for Shared {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        give_back(std::mem::take(&mut self.0));
    }
}

/// Shares a filled buffer, which is given back when its last slice is dropped.
pub fn share(buffer: Vec<u8>) -> Bytes {
    if is_reused(buffer.capacity()) {
        Bytes::from_owner(Shared(buffer))
    } else {
        buffer.into_boxed_slice().into()
    }
}

/// `pieces` joined in one buffer.
pub fn join<'a>(pieces: impl Iterator<Item = &'a [u8]> + Clone) -> Bytes {
    let mut buffer = take(pieces.clone().map(<[u8]>::len).sum());
    pieces.for_each(|piece| buffer.extend_from_slice(piece));
    share(buffer)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_returns_empty_after_its_last_slice() {
        // No other test uses this capacity.
        let (size, is_idle) = (9 << 20, || Idle::lock().0.iter().any(|idle| idle.capacity() == 16 << 20));
        let whole = join([&vec![7; size][..]].into_iter());
        let (address, slice) = (whole.as_ptr(), whole.slice(5..6));
        drop(whole);
        assert!(!is_idle() && slice == [7][..]);
        drop(slice);
        let again = take(size + 1);
        assert_eq!((again.as_ptr(), again.len()), (address, 0));
    }

    #[test]
    fn the_longest_unused_make_room() {
        let mut idle = Idle(VecDeque::new());
        let mut keep = |megabytes: usize| {
            Vec::from_iter(
                idle.keep(Vec::with_capacity(megabytes << 20)).iter().map(|it| it.capacity() >> 20),
            )
        };
        assert_eq!([keep(8), keep(16), keep(8), keep(1), keep(32)], [&[][..], &[], &[], &[8], &[16, 8, 1]]);
    }
}
