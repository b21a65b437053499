//! Warns before the disk of the data fills.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use actix::{Actor, AsyncContext, Context, Handler};
use troupe_os::files::{Space, space};
use troupe_runtime::Idle;

const CHECK_EVERY: Duration = Duration::from_secs(10);
const REPEAT_AFTER: Duration = Duration::from_secs(600);

/// Logs a warning while little room is left.
pub struct DiskActor {
    dir: PathBuf,
    threshold: u64,
    /// The time of the last warning, and the room then.
    warned: Option<(Instant, u64)>,
}

impl DiskActor {
    /// Watches for fewer than `threshold` free bytes on the disk of `dir`.
    pub fn new(dir: PathBuf, threshold: u64) -> Self {
        Self { dir, threshold, warned: None }
    }

    /// A disk that fills fast is worth a warning each time that its room halves.
    fn is_due(&mut self, free: u64, now: Instant) -> bool {
        let is_news = self.warned.is_none_or(|(time, then)| now - time >= REPEAT_AFTER || free < then / 2);
        let is_due = free < self.threshold && is_news;
        if is_due {
            self.warned = Some((now, free));
        }
        is_due
    }

    fn check(&mut self) {
        let space = space(&self.dir);
        if !self.is_due(space.as_ref().map_or(0, |space| space.free), Instant::now()) {
            return;
        }
        let dir = self.dir.display();
        match space {
            Ok(Space { free, .. }) => tracing::warn!(
                %dir,
                free_bytes = free,
                "the disk has less room than storage.warn_free_bytes, and the node halts when it is full: \
                 make room, or set storage.retain_blocks"
            ),
            Err(error) => {
                tracing::warn!(%dir, %error, "cannot tell how much room the disk has: check the disk")
            }
        }
    }
}

impl Actor for DiskActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        self.check();
        ctx.run_interval(CHECK_EVERY, |actor, _| actor.check());
    }
}

impl Handler<Idle> for DiskActor {
    type Result = ();

    fn handle(&mut self, message: Idle, _: &mut Context<Self>) {
        match message {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_warning_repeats_every_ten_minutes_or_when_the_room_halves() {
        let (mut actor, start) = (DiskActor::new(PathBuf::new(), 1000), Instant::now());
        let checks =
            [(0, 1000), (10, 999), (20, 600), (609, 600), (610, 600), (620, 299), (630, 299), (9000, 1000)];
        let warned = checks.map(|(time, free)| actor.is_due(free, start + Duration::from_secs(time)));
        assert_eq!(warned, [false, true, false, false, true, true, false, false]);
    }
}
