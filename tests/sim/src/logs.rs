//! The nodes' logs: an honest node's errors are breaches, and all of it can be shown.

use std::cell::Cell;
use std::fmt::{Debug, Write};
use std::sync::Arc;

use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::subscriber::Interest;
use tracing::{Event, Level, Metadata, Subscriber};

use crate::world::Shared;

thread_local! {
    /// The seat whose node is running.
    pub(crate) static SEAT: Cell<Option<usize>> = const { Cell::new(None) };
}

/// An honest node keeps its log, so it never has to sit a height out.
const NEVER_WARNED: &str = "has no log of that";

pub(crate) struct Logs {
    pub(crate) shared: Arc<Shared>,
    pub(crate) shown: Option<Level>,
}

impl Subscriber for Logs {
    fn register_callsite(&self, _: &'static Metadata<'static>) -> Interest {
        Interest::sometimes()
    }

    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event() && *metadata.level() <= self.shown.unwrap_or(Level::WARN).max(Level::WARN)
    }

    fn event(&self, event: &Event<'_>) {
        let (mut line, level) = (String::new(), *event.metadata().level());
        event.record(&mut |field: &Field, value: &dyn Debug| {
            let _a_string_takes_all = match field.name() {
                "message" => write!(line, " {value:?}"),
                name => write!(line, " {name}={value:?}"),
            };
        });
        let seat = SEAT.get();
        if self.shown.is_some_and(|shown| level <= shown) {
            let who = seat.map_or("world".into(), |seat| format!("node {seat}"));
            println!("{:>9.3} {who:<7} {level:<5}{line}", self.shared.elapsed().as_secs_f64());
        }
        let is_judged = |seat: &usize| {
            self.shared.plan.seats[*seat].vice.is_none()
                && self.shared.machines[*seat].disk.trouble().is_none()
        };
        if let Some(seat) =
            seat.filter(is_judged).filter(|_| level == Level::ERROR || line.contains(NEVER_WARNED))
        {
            self.shared.audit.lock().require(false, || format!("log: node {seat} said:{line}"));
        }
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn enter(&self, _: &Id) {}

    fn exit(&self, _: &Id) {}
}
