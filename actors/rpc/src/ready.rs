//! `/ready`, which tells a load balancer whether this node keeps up with the chain.

use std::time::Duration;

use serde_json::json;
use tokio::sync::Mutex;
use tokio::time::{Instant, timeout};
use troupe_messages::chain::{Height, Timestamp};
use troupe_messages::consensus::{ConsensusView, Step};
use troupe_messages::roles::Roles;
use troupe_runtime::{ActorState, TreeHandle};

use crate::http::Response;
use crate::settings::Settings;

pub(crate) const NAME: &str = "ready";
/// A peer is well ahead at this many heights. Honest ones are often one or two ahead.
const WELL_AHEAD: Height = 10;
const ANSWER_WITHIN: Duration = Duration::from_secs(2);

/// Why the node is not ready: one word for programs, and a sentence for people.
type Unready = (&'static str, String);

pub(crate) struct Readiness {
    tree: TreeHandle,
    /// The last verdict and its time. Clients share it, so that consensus gets one question at a time.
    last: Mutex<Option<(Instant, Result<(), Unready>)>>,
}

impl Readiness {
    pub(crate) fn new(tree: TreeHandle) -> Self {
        Self { tree, last: Mutex::new(None) }
    }

    pub(crate) async fn respond(&self, roles: &Roles, settings: &Settings) -> Response {
        let asked = Instant::now();
        let mut last = self.last.lock().await;
        let verdict = match last.as_ref().filter(|(reached, _)| *reached > asked) {
            Some((_, verdict)) => verdict.clone(),
            None => {
                let verdict = self.examine(roles, settings).await;
                *last = Some((Instant::now(), verdict.clone()));
                verdict
            }
        };
        let (status, body) = match verdict {
            Ok(()) => ("200 OK", json!({"ready": true})),
            Err((state, reason)) => {
                ("503 Service Unavailable", json!({"ready": false, "state": state, "reason": reason}))
            }
        };
        let mut response = Response::json(status, body.to_string());
        response.headers.push(("Cache-Control", "no-store".into()));
        response
    }

    async fn examine(&self, roles: &Roles, settings: &Settings) -> Result<(), Unready> {
        let actors = self.tree.actors();
        let is_down =
            |name| actors.iter().any(|actor| actor.name == name && actor.state != ActorState::Running);
        let notice = |name| actors.iter().find(|actor| actor.name == name)?.notice.clone();
        if let Some(notice) =
            notice("abci-guard").or_else(|| notice("application").filter(|_| is_down("application")))
        {
            return Err(("awaiting_application", notice));
        }
        if is_down("abci-consensus") {
            return Err(("no_application", "the application is not connected".into()));
        }
        if let Some(notice) = notice("state-sync").or_else(|| notice("block-pool")) {
            return Err(("syncing", notice));
        }
        if is_down("executor") {
            return Err(("syncing", "the application is being brought up to the stored blocks".into()));
        }
        if is_down("consensus") {
            return Err(("no_consensus", "consensus is not running".into()));
        }
        match timeout(ANSWER_WITHIN, roles.consensus.inspect()).await {
            Ok(Ok(view)) => {
                let peers: Vec<Height> = view.peers.iter().map(|(_, peer)| peer.height).collect();
                judge(&view, peers, settings.ready_stall_timeout, Timestamp::now())
            }
            Ok(Err(error)) => Err(("no_consensus", error.to_string())),
            Err(_) => Err(("no_consensus", format!("consensus did not answer within {ANSWER_WITHIN:?}"))),
        }
    }
}

fn judge(
    view: &ConsensusView,
    mut peers: Vec<Height>,
    limit: Duration,
    now: Timestamp,
) -> Result<(), Unready> {
    let height = view.height;
    if view.is_syncing {
        return Err(("syncing", "the node is catching up, or waits for peers to tell it the height".into()));
    }
    // A peer can lie about its height, so most peers, and at least two, must be ahead. A syncing peer says 0.
    peers.retain(|claim| *claim > 0);
    let ahead = peers.iter().filter(|claim| claim.saturating_sub(height) >= WELL_AHEAD).count();
    if ahead >= 2 && ahead * 2 > peers.len() {
        let all = peers.len();
        return Err((
            "behind",
            format!("{ahead} of {all} peers are {WELL_AHEAD} or more heights past {height}"),
        ));
    }
    let taken = now.since(view.idle_until.map_or(view.start_time, |until| until.max(view.start_time)));
    if view.step != Step::NewRound && !limit.is_zero() && taken >= limit {
        let (seconds, round) = (taken.as_secs(), view.round);
        let reason =
            format!("height {height} has taken {seconds} s and is in round {round}: run `troupe why`");
        return Err(("stalled", reason));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIE: Height = Height::MAX;

    fn at(seconds: u64) -> Timestamp {
        Timestamp::ZERO.plus(Duration::from_secs(seconds))
    }

    fn state(view: &ConsensusView, peers: &[Height], now: u64) -> &'static str {
        judge(view, peers.to_vec(), Duration::from_secs(30), at(now)).map_or_else(|why| why.0, |()| "ready")
    }

    fn proposing() -> ConsensusView {
        let mut view = ConsensusView::default();
        view.height = 100;
        view.step = Step::Propose;
        view.start_time = at(1000);
        view
    }

    #[test]
    fn it_takes_most_peers_and_two_at_least_to_be_behind() {
        for peers in [&[LIE][..], &[LIE, 0], &[LIE, 100], &[LIE, LIE, 100, 100], &[109, 109]] {
            assert_eq!(state(&proposing(), peers, 1000), "ready", "{peers:?}");
        }
        for peers in [&[110, 110][..], &[110, 110, 1], &[110, 110, 0, 0]] {
            assert_eq!(state(&proposing(), peers, 1000), "behind", "{peers:?}");
        }
    }

    #[test]
    fn a_stall_counts_from_when_the_height_was_due() {
        let mut view = proposing();
        assert_eq!([0, 1029, 1030].map(|now| state(&view, &[], now)), ["ready", "ready", "stalled"]);
        assert_eq!(judge(&view, vec![], Duration::ZERO, at(9000)), Ok(()));
        view.step = Step::NewRound;
        assert_eq!(state(&view, &[], 9000), "ready");
        view.step = Step::Prevote;
        view.idle_until = Some(at(9000));
        assert_eq!([9029, 9030].map(|now| state(&view, &[], now)), ["ready", "stalled"]);
    }
}
