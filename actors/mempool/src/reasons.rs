//! Why transactions were turned away or dropped. One that succeeds never comes here.

use std::collections::{HashMap, VecDeque};

use troupe_messages::chain::Hash;
use troupe_messages::mempool::{Reason, TxStatus};

const CAPACITY: usize = 10_000;
const MAX_TEXT_CHARS: usize = 256;

/// The latest reason for each of the last [`CAPACITY`] transactions that had one.
#[derive(Default)]
pub(crate) struct Reasons {
    statuses: HashMap<Hash, TxStatus>,
    order: VecDeque<Hash>,
}

pub(crate) fn reason(code: u32, codespace: &str, text: &str) -> Reason {
    let cut =
        |text: &str| text[..text.char_indices().nth(MAX_TEXT_CHARS).map_or(text.len(), |at| at.0)].to_owned();
    let mut reason = Reason::default();
    reason.code = code;
    reason.codespace = cut(codespace);
    reason.text = cut(text);
    reason
}

impl Reasons {
    pub(crate) fn get(&self, hash: Hash) -> Option<&TxStatus> {
        self.statuses.get(&hash)
    }

    pub(crate) fn add(&mut self, hash: Hash, status: TxStatus) {
        if self.statuses.insert(hash, status).is_some() {
            return;
        }
        if self.order.len() == CAPACITY
            && let Some(oldest) = self.order.pop_front()
        {
            self.statuses.remove(&oldest);
        }
        self.order.push_back(hash);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_is_forgotten_and_long_texts_are_cut() {
        let (mut reasons, hash) = (Reasons::default(), |n: usize| Hash::of(&n.to_be_bytes()));
        (0..=CAPACITY).for_each(|n| reasons.add(hash(n), TxStatus::Rejected(Reason::default())));
        assert_eq!((reasons.get(hash(0)), reasons.statuses.len()), (None, CAPACITY));
        assert_eq!(reason(1, "", &"é".repeat(999)).text, "é".repeat(MAX_TEXT_CHARS));
    }
}
