//! How keys, hashes and records are named.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use base64_simd::STANDARD as BASE64;
use borsh::{BorshDeserialize, BorshSerialize};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use troupe_messages::chain::{Height, KeyKind, PublicKey};

use crate::base58::to_base58;

const ID_BYTES: usize = 40;
/// Every encoding of their y coordinates: 0, 1, -1, the first two again beyond the modulus, and those of order 8.
const SMALL_ORDER: [&str; 7] = [
    "0000000000000000000000000000000000000000000000000000000000000000",
    "0100000000000000000000000000000000000000000000000000000000000000",
    "ecffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
    "edffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
    "eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
    "26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05",
    "c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a",
];

/// Gives a type with `Display` and `FromStr` that text as its JSON and `Debug` forms.
macro_rules! as_text {
    ($name:ident) => {
        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <String as Deserialize>::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}

macro_rules! base58 {
    ($(#[$doc:meta])* $name:ident, $bytes:literal, $what:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
        pub struct $name(pub [u8; $bytes]);

        /// The order of the bytes. The first eight nearly always decide it, without a call to `memcmp`.
        impl Ord for $name {
            fn cmp(&self, other: &Self) -> Ordering {
                let front = |name: &Self| u64::from_be_bytes(std::array::from_fn(|at| name.0[at]));
                front(self).cmp(&front(other)).then_with(|| self.0.cmp(&other.0))
            }
        }

        impl PartialOrd for $name {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&to_base58(&self.0))
            }
        }

        impl FromStr for $name {
            type Err = &'static str;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                let mut bytes = [0; $bytes];
                let is_whole = bs58::decode(text.trim()).onto(&mut bytes[..]) == Ok($bytes);
                is_whole.then_some(Self(bytes)).ok_or(concat!($what, " is ", $bytes, " bytes in base58: copy all of it"))
            }
        }

        as_text!($name);
    };
}

base58!(
    /// An ed25519 public key that signs transactions.
    Account, 32, "an account"
);
base58!(
    /// A blake3 hash.
    Digest, 32, "a hash"
);
base58!(
    /// The id of a domain, and then the id of a record in it.
    Reference, 80, "a reference"
);

/// Converts to and from the type of the same name that contracts use.
macro_rules! shared_with_contracts {
    ($($name:ident),+) => {$(
        impl From<$name> for troupe_ledger_contract::$name {
            fn from(name: $name) -> Self {
                Self(name.0)
            }
        }

        impl From<troupe_ledger_contract::$name> for $name {
            fn from(name: troupe_ledger_contract::$name) -> Self {
                Self(name.0)
            }
        }
    )+};
}

shared_with_contracts!(Account, Reference);

impl Account {
    /// The account of an ed25519 key.
    pub fn of(key: &PublicKey) -> Option<Self> {
        if let PublicKey::Ed25519(bytes) = key { Some(Self(*bytes)) } else { None }
    }

    /// Whether it is a point of the curve. Half of all mistyped accounts are not.
    pub fn is_a_key(&self) -> bool {
        ed25519_zebra::VerificationKey::try_from(self.0).is_ok()
    }

    /// Whether it is a point of small order, for which ZIP-215 takes a signature that anyone can make. The account of
    /// all zeros is one, and people use it for nobody.
    pub(crate) fn is_anyones(&self) -> bool {
        let mut y = self.0;
        y[31] &= 0x7f;
        let mut text = [0; 64];
        hex::encode_to_slice(y, &mut text).is_ok() && SMALL_ORDER.iter().any(|small| small.as_bytes() == text)
    }
}

impl Digest {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        Self(blake3::hash(bytes).into())
    }
}

/// A block's height, big-endian, and a record's hash.
#[derive(Clone, Copy)]
pub(crate) struct Id([u8; ID_BYTES]);

impl Id {
    pub(crate) fn new(height: Height, hash: Digest) -> Self {
        let height = height.to_be_bytes();
        Self(std::array::from_fn(|at| at.checked_sub(8).map_or_else(|| height[at], |at| hash.0[at])))
    }
}

impl Reference {
    pub(crate) fn new(domain: Id, id: Id) -> Self {
        Self(std::array::from_fn(|at| at.checked_sub(ID_BYTES).map_or_else(|| domain.0[at], |at| id.0[at])))
    }

    pub(crate) fn domain(&self) -> Id {
        Id(std::array::from_fn(|at| self.0[at]))
    }

    pub(crate) fn id(&self) -> Id {
        Id(std::array::from_fn(|at| self.0[ID_BYTES + at]))
    }

    /// The block that holds its record.
    pub fn height(&self) -> Height {
        Height::from_be_bytes(std::array::from_fn(|at| self.0[ID_BYTES + at]))
    }
}

/// A validator's consensus key, written in base64: 32 bytes of ed25519, or 33 of secp256k1.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub struct ValidatorKey(Vec<u8>);

impl ValidatorKey {
    pub(crate) fn public_key(&self) -> Option<PublicKey> {
        [KeyKind::Ed25519, KeyKind::Secp256k1].into_iter().find_map(|kind| PublicKey::new(kind, &self.0).ok())
    }
}

impl From<&PublicKey> for ValidatorKey {
    fn from(key: &PublicKey) -> Self {
        Self(key.as_bytes().to_vec())
    }
}

impl fmt::Display for ValidatorKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&BASE64.encode_to_string(&self.0))
    }
}

impl FromStr for ValidatorKey {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let printed = serde_json::from_str::<PublicKey>(text).ok();
        let key = printed.or_else(|| Self(BASE64.decode_to_vec(text.trim()).ok()?).public_key());
        key.as_ref().map(Self::from).ok_or("give what `troupe show-validator` prints, or its value in base64")
    }
}

as_text!(ValidatorKey);

/// Bytes as base64 in JSON.
pub(crate) mod base64 {
    use super::{BASE64, Deserialize, Deserializer, Serializer};

    pub(crate) fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64.encode_to_string(bytes))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        BASE64
            .decode_to_vec(String::deserialize(deserializer)?)
            .map_err(|_| serde::de::Error::custom("expected base64"))
    }
}

/// The borsh encoding, of which every value has exactly one.
pub(crate) fn encode(value: &impl BorshSerialize) -> Vec<u8> {
    // A block keeps many of these, so each gets just the room that it needs.
    let mut bytes = Vec::with_capacity(borsh::object_length(value).unwrap_or(0));
    value.serialize(&mut bytes).map(|()| bytes).expect("nothing here has 4 GiB, and a vector takes any write")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{activate, key, transaction};
    use crate::tx::Received;
    use crate::{Code, Transaction};

    #[test]
    fn nobody_signs_for_a_key_that_anyone_could() {
        let forgery: [u8; 64] = std::array::from_fn(|at| u8::from(at == 0));
        for (y, sign) in SMALL_ORDER.into_iter().flat_map(|y| [(y, 0), (y, 0x80)]) {
            let mut signer = Account(hex::decode(y).unwrap().try_into().unwrap());
            signer.0[31] |= sign;
            assert!(PublicKey::Ed25519(signer.0).verify(b"anything", &forgery), "{y}");
            let tx = Transaction { signer, ..transaction(&key(0), 0, activate(Reference([0; 80]))) };
            let outcome = Received::decode(&[&encode(&tx)[..], &forgery].concat()).unwrap().check_signature();
            assert_eq!(outcome.unwrap_err().code(), Some(Code::BadSignature));
        }
    }
}
