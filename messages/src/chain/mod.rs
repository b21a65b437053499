//! Chain values and their validity rules, byte-exact with CometBFT.
//!
//! A value made by `from_proto` or `decode` has passed every check that needs no chain state.

mod attack;
mod block;
mod block_time;
mod commit;
mod evidence;
mod genesis;
mod genesis_form;
mod hash;
mod header;
mod keys;
#[doc(hidden)]
pub mod lenient;
pub mod light;
pub mod merkle;
mod params;
mod parts;
mod proposal;
mod proposer_time;
mod release;
mod state;
mod time;
mod tx;
mod validators;
mod vote;

pub use block::{Block, BlockMeta, SealedBlock};
pub use block_time::{TimeRule, TimeRuleSurvey, TimeRules};
pub use commit::{Commit, CommitSig};
pub use evidence::{DuplicateVote, Evidence, LightClientAttack};
pub use genesis::{Genesis, GenesisValidator};
pub use hash::{Address, Hash, TxKey};
pub use header::{BLOCK_PROTOCOL, BlockId, Header};
pub use keys::{KeyKind, PrivateKey, PublicKey, SignatureBatch};
pub use params::{MAX_BLOCK_BYTES, Params};
pub use parts::{MAX_PARTS, PART_BYTES, Part, PartSet, PartSetHeader};
pub use proposal::Proposal;
pub use proposer_time::ProposerTime;
pub use release::{Release, Releases};
pub use state::{State, results_hash};
pub use time::Timestamp;
pub use tx::Tx;
pub use validators::{MAX_VALIDATORS, Validator, ValidatorSet};
pub use vote::{Extension, Vote, VoteKind};

/// The position of a block in the chain, at most `i64::MAX`.
pub type Height = u64;
/// An attempt to agree on one height, from 0 to `i32::MAX`.
pub type Round = u32;

/// Why a value breaks the rules of the protocol.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(String);

impl Invalid {
    /// An error that says `why`.
    pub fn new(why: impl Into<String>) -> Self {
        Self(why.into())
    }
}

impl From<prost::DecodeError> for Invalid {
    fn from(error: prost::DecodeError) -> Self {
        Self(error.to_string())
    }
}

impl From<troupe_proto::lists::Malformed> for Invalid {
    fn from(error: troupe_proto::lists::Malformed) -> Self {
        Self(error.to_string())
    }
}

/// Returns an [`Invalid`] with the formatted reason unless the condition holds.
#[doc(hidden)]
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $($why:tt)+) => {
        if $condition {
        } else {
            return Err($crate::chain::Invalid::new(format!($($why)+)).into());
        }
    };
}

/// Reads a field that protobuf lets a sender leave out.
#[doc(hidden)]
pub fn required<T>(field: Option<T>, name: &str) -> Result<T, Invalid> {
    field.ok_or_else(|| Invalid(format!("{name} is missing")))
}

/// Reads a height, round or index that protobuf carries as a signed number.
#[doc(hidden)]
pub fn unsigned<S: Copy + std::fmt::Display, U: TryFrom<S>>(number: S, name: &str) -> Result<U, Invalid> {
    U::try_from(number).map_err(|_| Invalid(format!("{name} is {number}, which is out of range")))
}
