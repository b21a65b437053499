//! Evidence in the JSON that clients send.

pub(crate) use troupe_messages::json::read::evidence as read;
pub(crate) use troupe_messages::json::{DUPLICATE_VOTE, LIGHT_CLIENT_ATTACK};
