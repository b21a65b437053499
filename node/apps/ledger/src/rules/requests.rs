//! Requests against an object, and their results.

use super::{Run, check_active};
use crate::record::Body;
use crate::refusal::Result;
use crate::state::{Key, ListPosition, Queue, View};
use crate::{Code, Reference};

impl<V: View> Run<'_, V> {
    fn relink(&mut self, request: Reference, change: impl FnOnce(&mut ListPosition)) -> Result<()> {
        let mut link = self.draft.read(&Key::ListPosition(request))?;
        change(&mut link);
        self.draft.put(&Key::ListPosition(request), &link);
        Ok(())
    }

    pub(super) fn request(&mut self, object: Reference, payload: &[u8]) -> Result<Reference> {
        check_active(object, &self.draft.object(object)?.0)?;
        let payload = self.draft.put_blob(payload);
        let request = self.append(object.domain(), Body::Request { object, payload });
        let Queue { first, last, length } = self.draft.find(&Key::Queue(object))?.unwrap_or_default();
        if let Some(last) = last {
            self.relink(last, |link| link.next = Some(request))?;
        }
        self.draft
            .put(&Key::ListPosition(request), &ListPosition { previous: last, next: None, result: None });
        let queue = Queue { first: first.or(Some(request)), last: Some(request), length: length + 1 };
        self.draft.put(&Key::Queue(object), &queue);
        self.tags.extend([("object", object), ("request", request)]);
        Ok(request)
    }

    pub(super) fn answer(&mut self, request: Reference, payload: &[u8]) -> Result<Reference> {
        let Body::Request { object, .. } = self.draft.record(request)?.body else {
            return Err(Code::WrongKind.because(format!("{request} is not a request")));
        };
        self.check_may_change(object, &self.draft.head(object)?)?;
        let ListPosition { previous, next, result } = self.draft.read(&Key::ListPosition(request))?;
        if let Some(result) = result {
            return Err(Code::AlreadyAnswered.because(format!("its result is {result}")));
        }
        let mut queue: Queue = self.draft.read(&Key::Queue(object))?;
        match previous {
            Some(previous) => self.relink(previous, |link| link.next = next)?,
            None => queue.first = next,
        }
        match next {
            Some(next) => self.relink(next, |link| link.previous = previous)?,
            None => queue.last = previous,
        }
        queue.length -= 1;
        self.draft.put(&Key::Queue(object), &queue);
        let payload = self.draft.put_blob(payload);
        let result = self.append(object.domain(), Body::Result { request, payload });
        self.relink(request, |link| link.result = Some(result))?;
        self.tags.extend([("object", object), ("request", request)]);
        Ok(result)
    }
}
