//! Troupe's bytes on the wire and on disk.

pub mod block;
pub mod descriptors;
#[doc(hidden)]
pub mod disk;
#[doc(hidden)]
pub mod extra;
pub mod files;
#[doc(hidden)]
pub mod fuzzing;
#[doc(hidden)]
pub mod http;
pub mod json;
#[doc(hidden)]
pub mod later;
#[doc(hidden)]
pub mod listen;
pub mod lists;
pub mod lossy;
pub mod packet;
pub mod records;
pub mod secret;
#[doc(hidden)]
pub mod sha256;
pub mod text;
#[doc(hidden)]
pub mod tls;

pub use prost;
pub use tendermint_proto::google::protobuf as google;
/// CometBFT's protobuf messages.
pub use tendermint_proto::v0_38 as comet;
