//! Actix polls every future of an actor whenever one of them is woken. With a future for each peer, that adds up.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};

struct Signal {
    is_woken: AtomicBool,
    task: Waker,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.is_woken.store(true, Ordering::Release);
        self.task.wake_by_ref();
    }
}

/// Polls `future` only after its own waker was called. It must stay with the task that first polls it.
pub(crate) async fn only_when_woken<F: Future>(future: F) -> F::Output {
    let task = std::future::poll_fn(|cx| Poll::Ready(cx.waker().clone())).await;
    let signal = Arc::new(Signal { is_woken: AtomicBool::new(true), task });
    let (waker, mut future) = (Waker::from(Arc::clone(&signal)), pin!(future));
    std::future::poll_fn(|_| {
        if signal.is_woken.load(Ordering::Relaxed) && signal.is_woken.swap(false, Ordering::Acquire) {
            future.as_mut().poll(&mut Context::from_waker(&waker))
        } else {
            Poll::Pending
        }
    })
    .await
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    #[test]
    fn a_future_is_polled_once_for_each_wake() {
        let wakers = RefCell::new(Vec::new());
        let mut future = pin!(only_when_woken(std::future::poll_fn(|cx| {
            wakers.borrow_mut().push(cx.waker().clone());
            Poll::<()>::Pending
        })));
        let mut poll_thrice = || {
            (0..3).for_each(|_| _ = future.as_mut().poll(&mut Context::from_waker(Waker::noop())));
            wakers.borrow().len()
        };
        assert_eq!(poll_thrice(), 1);
        wakers.borrow()[0].wake_by_ref();
        assert_eq!(poll_thrice(), 2);
    }
}
