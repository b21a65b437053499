//! What Troupe asks of the operating system: durable files, text as people save it, and sockets.

pub mod appender;
pub mod descriptors;
#[doc(hidden)]
pub mod disk;
pub mod files;
#[doc(hidden)]
pub mod listen;
pub mod text;
