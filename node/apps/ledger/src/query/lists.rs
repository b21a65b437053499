//! The answers that come in pages. Each names its `next`, to be given as `from`, or null at the end.

use serde_json::{Value, json};
use troupe_messages::chain::Height;

use super::{MAX_PAGE, outline};
use crate::Reference;
use crate::record::Body;
use crate::refusal::{Result, require};
use crate::state::{Key, ListPosition, Queue, View};

fn page_size(limit: Option<u32>) -> Result<u32> {
    let limit = limit.unwrap_or(MAX_PAGE);
    require!(limit > 0, Malformed, "the limit is 0");
    require!(limit <= MAX_PAGE, TooLarge, "the limit is above {MAX_PAGE}");
    Ok(limit)
}

/// From the latest state back.
pub(super) fn history(
    view: &impl View,
    subject: Reference,
    from: Option<Reference>,
    limit: Option<u32>,
) -> Result<Value> {
    let (limit, start) = (page_size(limit)?, from.unwrap_or(view.head(subject)?.latest));
    require!(view.state(start)?.subject == subject, WrongKind, "{start} is not a state of {subject}");
    let (mut next, mut states) = (Some(start), Vec::new());
    while let Some(state) = next.filter(|_| states.len() < limit as usize) {
        let record = view.record(state)?;
        next = if let Body::State { previous, .. } = record.body { previous } else { None };
        states.push(outline(view, state, &record)?);
    }
    Ok(json!({ "states": states, "next": next }))
}

/// Those that were active after the block `as_of`, oldest first. The others count towards the limit, which bounds
/// the work.
pub(super) fn children(
    view: &impl View,
    parent: Reference,
    as_of: Height,
    from: u64,
    limit: Option<u32>,
) -> Result<Value> {
    let end = from.saturating_add(page_size(limit)?.into());
    let at = |place: u64| {
        let child: Option<Reference> = view.find(&Key::Child(parent, place))?;
        Ok(child.filter(|child| child.height() <= as_of))
    };
    let mut children = Vec::new();
    for place in from..end {
        let Some(child) = at(place)? else { break };
        let head = view.head(child)?;
        children.extend((head.is_active || head.latest.height() > as_of).then_some(child));
    }
    Ok(json!({ "parent": parent, "as_of": as_of, "children": children, "next": at(end)?.map(|_| end) }))
}

/// The pending ones, oldest first. From one that has been answered meanwhile, its old link leads on.
pub(super) fn requests(
    view: &impl View,
    object: Reference,
    from: Option<Reference>,
    limit: Option<u32>,
) -> Result<Value> {
    let limit = page_size(limit)?;
    view.object(object)?;
    let queue: Queue = view.find(&Key::Queue(object))?.unwrap_or_default();
    let (mut next, mut requests) = (from.or(queue.first), Vec::new());
    for _ in 0..limit {
        let Some(request) = next else { break };
        let record = view.record(request)?;
        let is_its_own = matches!(record.body, Body::Request { object: asked, .. } if asked == object);
        require!(is_its_own, WrongKind, "{request} is not a request against {object}");
        let link: ListPosition = view.read(&Key::ListPosition(request))?;
        if link.result.is_none() {
            requests.push(outline(view, request, &record)?);
        }
        next = link.next;
    }
    Ok(json!({ "pending": queue.length, "requests": requests, "next": next }))
}
