//! Troupe's bytes on the wire and on disk.

pub mod block;
#[doc(hidden)]
pub mod disk;
pub mod files;
pub mod lossy;
pub mod packet;
pub mod records;
pub mod secret;
pub mod text;

pub use prost;
pub use tendermint_proto::google::protobuf as google;
/// CometBFT's protobuf messages.
pub use tendermint_proto::v0_38 as comet;
