//! Bounds the memory held by large answers that clients have not read yet.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use bytes::Bytes;

use crate::error::{Error, Outcome};

/// An answer up to this size is never refused, so slow readers cannot shut out small requests.
const SMALL_BYTES: usize = 256 << 10;
pub(crate) const BUDGET_BYTES: usize = 256 << 20;

#[derive(Default)]
pub(crate) struct Budget(Arc<AtomicUsize>);

impl Budget {
    pub(crate) fn open(&self) -> Charge {
        Charge { total: Arc::clone(&self.0), bytes: 0 }
    }
}

/// One answer's share of the budget.
pub(crate) struct Charge {
    total: Arc<AtomicUsize>,
    bytes: usize,
}

impl Charge {
    /// Raises the share to `bytes`. A lone result may exceed the budget, so that even the largest can be read.
    pub(crate) fn grow_to(&mut self, bytes: usize) -> Outcome {
        if bytes <= SMALL_BYTES.max(self.bytes) {
            return Ok(());
        }
        let (held, more) = (self.total.load(Ordering::Relaxed), bytes - self.bytes);
        if held > 0 && held + more > BUDGET_BYTES {
            return Err(Error::Internal(format!(
                "over {} MiB of large answers would be waiting for clients; ask again, or for less at once",
                BUDGET_BYTES >> 20
            )));
        }
        self.total.fetch_add(more, Ordering::Relaxed);
        self.bytes = bytes;
        Ok(())
    }

    /// Keeps the share until the last piece of `answer` is dropped.
    pub(crate) fn attach(self, answer: Vec<u8>) -> Bytes {
        struct Charged {
            answer: Vec<u8>,
            _charge: Charge,
        }
        impl AsRef<[u8]> for Charged {
            fn as_ref(&self) -> &[u8] {
                &self.answer
            }
        }
        Bytes::from_owner(Charged { answer, _charge: self })
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.total.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unread_answers_shut_out_large_ones_only_until_they_are_dropped() {
        let budget = Budget::default();
        let mut first = budget.open();
        assert_eq!(first.grow_to(BUDGET_BYTES + 1), Ok(()));
        assert!(first.grow_to(BUDGET_BYTES + 2).is_err());
        let unread = first.attach(vec![1, 2]).slice(1..);
        assert_eq!(budget.open().grow_to(SMALL_BYTES), Ok(()));
        assert!(budget.open().grow_to(SMALL_BYTES + 1).is_err());
        drop(unread);
        assert_eq!(budget.open().grow_to(SMALL_BYTES + 1), Ok(()));
    }
}
