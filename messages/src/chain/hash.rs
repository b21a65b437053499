//! SHA-256 hashes and the 20-byte addresses cut from them.

use std::fmt;
use std::str::FromStr;

use troupe_proto::sha256;

use super::Invalid;

macro_rules! fixed_bytes {
    ($(#[$doc:meta])* $name:ident, $length:literal, $noun:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub [u8; $length]);

        impl $name {
            /// The bytes, as protobuf messages take them.
            pub fn to_vec(&self) -> Vec<u8> {
                self.0.to_vec()
            }
        }

        impl AsRef<[u8]> for $name {
            fn as_ref(&self) -> &[u8] {
                &self.0
            }
        }

        impl From<$name> for bytes::Bytes {
            fn from(value: $name) -> Self {
                Self::copy_from_slice(&value.0)
            }
        }

        impl TryFrom<&[u8]> for $name {
            type Error = Invalid;

            fn try_from(bytes: &[u8]) -> Result<Self, Invalid> {
                let wrong_size = |_| Invalid(format!("{} has {} bytes, not {}", $noun, bytes.len(), $length));
                bytes.try_into().map(Self).map_err(wrong_size)
            }
        }

        impl FromStr for $name {
            type Err = Invalid;

            fn from_str(text: &str) -> Result<Self, Invalid> {
                let bytes = hex::decode(text).map_err(|error| Invalid(format!("{} is not hex: {error}", $noun)))?;
                Self::try_from(bytes.as_slice())
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&hex::encode_upper(self.0))
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }
    };
}

fixed_bytes!(
    /// A SHA-256 hash, shown in upper-case hex.
    Hash, 32, "a hash"
);
fixed_bytes!(
    /// The short name of a public key, shown in upper-case hex.
    Address, 20, "an address"
);

impl Hash {
    /// The first 8 bytes, by which the flight recorder knows a transaction.
    pub fn subject(&self) -> u64 {
        u64::from_be_bytes(std::array::from_fn(|index| self.0[index]))
    }

    /// The first half.
    pub fn key(&self) -> TxKey {
        std::array::from_fn(|index| self.0[index])
    }

    /// Hashes `bytes`.
    pub fn of(bytes: &[u8]) -> Self {
        Self(sha256::of(&[bytes]))
    }
}

/// Half a transaction's hash, which halves tables and lists. Matching someone else's still takes 2^128 tries.
pub type TxKey = [u8; 16];
