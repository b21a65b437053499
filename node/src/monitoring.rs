//! The actors that watch the node for its operator.

use std::sync::Arc;

use troupe_runtime::Child;

use crate::setup::Parts;

pub(crate) fn children(_parts: &Arc<Parts>) -> impl Iterator<Item = Child> {
    std::iter::empty()
}
