//! Troupe's bytes on the wire and on disk.

#[doc(hidden)]
pub mod blake3_lanes;
pub mod block;
#[doc(hidden)]
pub mod buffers;
#[doc(hidden)]
pub mod discovery;
#[doc(hidden)]
pub mod extra;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
#[doc(hidden)]
pub mod http;
pub mod json;
#[doc(hidden)]
pub mod later;
pub mod lists;
pub mod lossy;
pub mod packet;
pub mod records;
pub mod secret;
#[doc(hidden)]
pub mod sha256;
#[doc(hidden)]
pub mod tls;

pub use prost;
pub use tendermint_proto::google::protobuf as google;
/// CometBFT's protobuf messages.
pub use tendermint_proto::v0_38 as comet;

/// The earlier place of [`troupe_os::descriptors`].
#[deprecated(note = "use `troupe_os::descriptors`")]
pub mod descriptors {
    pub use troupe_os::descriptors::{Remote as Stranger, admit, raise_limit};
}

/// The earlier place of [`troupe_os::files`].
#[deprecated(note = "use `troupe_os::files`")]
pub mod files {
    pub use troupe_os::files::*;
}

/// The earlier place of [`troupe_os::text`].
#[deprecated(note = "use `troupe_os::text`")]
pub mod text {
    pub use troupe_os::text::*;
}
