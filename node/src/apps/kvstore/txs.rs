//! What the key-value store's transactions mean, and which of them a block may hold.

use base64_simd::STANDARD as BASE64;
use bytes::Bytes;
use troupe_messages::abci::types::{Misbehavior, MisbehaviorType};
use troupe_messages::chain::{KeyKind, PublicKey, Validator, ValidatorSet};
#[cfg(feature = "fuzzing")]
use troupe_proto::fuzzing::{Parser, texts};

pub(super) enum Command<'a> {
    /// `key=value`, or `key:value` until a proposer rewrites it.
    Set { key: &'a [u8], value: &'a [u8] },
    /// `val=type!base64key!power`.
    Empower(Validator),
}

pub(super) fn parse(tx: &[u8]) -> Option<Command<'_>> {
    if let Some(change) = tx.strip_prefix(b"val=") {
        let [kind, key, power] = std::str::from_utf8(change).ok()?.split('!').collect::<Vec<_>>()[..] else {
            return None;
        };
        let kind = if kind.is_empty() { KeyKind::Ed25519 } else { KeyKind::from_name(kind)? };
        let key = PublicKey::new(kind, &BASE64.decode_to_vec(key.replace(['\r', '\n'], "")).ok()?).ok()?;
        return Some(Command::Empower(Validator::new(key, power.parse::<i64>().ok()?.try_into().ok()?)));
    }
    let mut marks = memchr::memchr2_iter(b'=', b':', tx);
    let mark = marks.next().filter(|mark| 0 < *mark && mark + 1 < tx.len() && marks.next().is_none())?;
    Some(Command::Set { key: &tx[..mark], value: &tx[mark + 1..] })
}

/// The validator changes of one block. Illegal ones are refused, since they would halt the chain.
pub(super) struct Changes<'a> {
    members: &'a [Validator],
    key_types: &'a [String],
    pub(super) accepted: Vec<Validator>,
}

impl<'a> Changes<'a> {
    /// Starts with the penalty for voting twice, which is one unit of power.
    pub(super) fn new(
        members: &'a [Validator],
        key_types: &'a [String],
        misbehavior: &[Misbehavior],
    ) -> Self {
        let mut changes = Self { members, key_types, accepted: Vec::new() };
        let offenders = misbehavior.iter().filter(|item| item.r#type() == MisbehaviorType::DuplicateVote);
        for offender in offenders.filter_map(|item| item.validator.as_ref()) {
            if let Some(member) = members.iter().find(|member| member.address.0[..] == offender.address) {
                changes.admit(Validator::new(member.pub_key.clone(), (offender.power - 1).max(0) as u64));
            }
        }
        changes
    }

    /// Adds a change if the block stays legal with it.
    pub(super) fn admit(&mut self, change: Validator) -> bool {
        let is_allowed =
            change.power == 0 || self.key_types.iter().any(|name| name == change.pub_key.kind().name());
        self.accepted.push(change);
        let is_legal =
            is_allowed && ValidatorSet::new(self.members).and_then(|set| set.changed(&self.accepted)).is_ok();
        if !is_legal {
            self.accepted.pop();
        }
        is_legal
    }

    /// The transaction as a block must hold it, if it can join the block.
    pub(super) fn include(&mut self, tx: Bytes) -> Option<Bytes> {
        match parse(&tx)? {
            Command::Set { key, value } if tx[key.len()] == b':' => Some([key, b"=", value].concat().into()),
            Command::Set { .. } => Some(tx),
            Command::Empower(change) => self.admit(change).then_some(tx),
        }
    }
}

/// A transaction, as a fuzzer gives it.
#[cfg(feature = "fuzzing")]
pub(crate) const TXS: Parser = Parser {
    name: "kvstore transactions",
    seeds: |_| texts(&["k=v", "k:v", &format!("val=ed25519!{}!5", BASE64.encode_to_string([2; 32]))]),
    run: |input, _| {
        let (members, key_types) = ([Validator::new(PublicKey::Ed25519([1; 32]), 10)], ["ed25519".into()]);
        Changes::new(&members, &key_types, &[]).include(Bytes::copy_from_slice(input)).is_some()
    },
};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_takes_only_what_cannot_halt_the_chain() {
        let (members, key_types) =
            ([Validator::new(PublicKey::Ed25519([1; 32]), 10)], ["ed25519".to_owned()]);
        let mut changes = Changes::new(&members, &key_types, &[]);
        let val = |kind: &str, key: &[u8], power: i64| {
            format!("val={kind}!{}!{power}", BASE64.encode_to_string(key))
        };
        assert_eq!(changes.include("k:v".into()), Some("k=v".into()));
        for (tx, is_taken) in [
            ("k=v".to_owned(), true),
            ("k=v:w".to_owned(), false),
            ("=v".to_owned(), false),
            ("k".to_owned(), false),
            (val("ed25519", &[1; 32], 0), false),
            (val("ed25519", &[2; 32], 0), false),
            (val("ed25519", &[2; 31], 5), false),
            (val("ed25519", &[2; 32], i64::MAX), false),
            (val("secp256k1", &[2; 33], 5), false),
            (val("", &[2; 32], 5), true),
            (val("ed25519", &[2; 32], 6), false),
            (val("ed25519", &[1; 32], 0), true),
        ] {
            assert_eq!(changes.include(tx.clone().into()).is_some(), is_taken, "{tx}");
        }
    }
}
