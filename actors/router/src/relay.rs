//! Carrying a connection between two other nodes.
//!
//! The caller opens a link to the relay and names the node that it wants. The relay sends that node, which is its
//! peer, a token. The node opens a second link with the token, and the relay joins the two. From there on the relay
//! only copies bytes, so the two nodes shake hands and encrypt as they would on a direct link.

use std::collections::BTreeMap;
use std::io::{self, Cursor};
use std::net::IpAddr;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep, timeout};
use troupe_messages::peer::networks::{is_routable, network};
use troupe_messages::peer::{Peer, PeerId};
use troupe_proto::discovery::{self, Kind};

use crate::flow::Limiter;
use crate::transport::{Link, Sink, Source};

/// A secret connection begins with the length of a short message, which is below these.
const CALL: u8 = 0xc0;
const ANSWER: u8 = 0xc1;
const ANSWER_WITHIN: Duration = Duration::from_secs(10);
/// Longer than the silence after which either node would end the connection.
const MAX_SILENCE: Duration = Duration::from_secs(180);
const BUFFER_BYTES: usize = 16 * 1024;
const MAX_TO_ONE_NODE: usize = 16;

type Token = [u8; 20];

/// The first bytes on a link to a relay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Opening {
    Call(PeerId),
    Answer(Token),
}

impl Opening {
    /// Makes a new link to a relay lead to the node beyond it.
    pub(crate) async fn write_to(self, mut link: Link) -> io::Result<Link> {
        let (mark, bytes) = match self {
            Self::Call(id) => (CALL, id.0),
            Self::Answer(token) => (ANSWER, token),
        };
        link.sink.write_all(&[&[mark][..], &bytes].concat()).await?;
        link.sink.flush().await?;
        Ok(Link { is_relayed: true, ..link })
    }

    /// Reads the opening of an inbound link. One that has none is given back as it came.
    pub(crate) async fn read_from(mut link: Link) -> io::Result<(Option<Self>, Link)> {
        let (mark, mut bytes) = (link.source.read_u8().await?, [0; 20]);
        if mark != CALL && mark != ANSWER {
            return Ok((None, Link { source: Box::new(Cursor::new([mark]).chain(link.source)), ..link }));
        }
        link.source.read_exact(&mut bytes).await?;
        Ok((Some(if mark == CALL { Self::Call(PeerId(bytes)) } else { Self::Answer(bytes) }), link))
    }
}

struct Circuit {
    token: Token,
    /// The caller's network, or its address if that is private.
    caller: IpAddr,
    callee: PeerId,
    /// Takes the callee's link. `None` once that has come.
    answer: Option<oneshot::Sender<Link>>,
    /// Closed when the circuit has ended. Dropping it ends the circuit.
    life: oneshot::Sender<()>,
}

/// The connections that this node carries.
pub(crate) struct Relay {
    max_connections: usize,
    rate: u64,
    /// The peers that can be called.
    callees: Vec<Peer>,
    circuits: Vec<Circuit>,
}

impl Relay {
    pub(crate) fn new(max_connections: usize, rate: u64) -> Self {
        Self { max_connections, rate, callees: Vec::new(), circuits: Vec::new() }
    }

    pub(crate) fn is_on(&self) -> bool {
        self.max_connections > 0
    }

    pub(crate) fn carry_for(&mut self, peer: Peer) {
        self.callees.retain(|known| !known.is_closed() && *known != peer);
        self.callees.push(peer);
    }

    /// If the relay or the callee is at its limit, ends the newest circuit of the network that has the most. It must
    /// have two more than the caller's, so that no network can keep others out, and none loses its only one.
    fn make_room(&mut self, caller: IpAddr, callee: PeerId) -> Result<(), &'static str> {
        self.circuits.retain(|circuit| !circuit.life.is_closed());
        let is_callee_full = self.circuits.iter().filter(|it| it.callee == callee).count() >= MAX_TO_ONE_NODE;
        if !is_callee_full && self.circuits.len() < self.max_connections {
            return Ok(());
        }
        let rivals =
            || self.circuits.iter().enumerate().filter(|(_, it)| !is_callee_full || it.callee == callee);
        let mut counts = BTreeMap::from([(caller, 0)]);
        rivals().for_each(|(_, circuit)| *counts.entry(circuit.caller).or_default() += 1);
        let greediest = rivals().max_by_key(|(_, circuit)| counts[&circuit.caller]);
        let (place, _) = greediest
            .filter(|(_, circuit)| counts[&circuit.caller] >= counts[&caller] + 2)
            .ok_or("this relay carries all the connections that it may")?;
        self.circuits.remove(place);
        Ok(())
    }

    /// Tells the callee of a call, and gives the work of carrying it.
    pub(crate) fn call(
        &mut self,
        callee: PeerId,
        link: Link,
    ) -> Result<impl Future<Output = ()> + use<>, &'static str> {
        let peer = self.callees.iter().find(|peer| peer.id() == callee && !peer.is_closed()).cloned();
        let peer = peer.ok_or("this node is no relay for the one that it wants")?;
        let (ip, token): (IpAddr, Token) = (link.remote.ip(), rand::random());
        let caller = if is_routable(ip) { network(ip) } else { ip };
        self.make_room(caller, callee)?;
        let incoming = Kind::Incoming(token.to_vec().into()).into_message();
        peer.try_send(discovery::CHANNEL, incoming).map_err(|_| "the node that it wants is not reading")?;
        let ((answer, answered), (life, displaced), rate) =
            (oneshot::channel(), oneshot::channel(), self.rate);
        self.circuits.push(Circuit { token, caller, callee, answer: Some(answer), life });
        Ok(async move {
            if let Ok(Ok(other)) = timeout(ANSWER_WITHIN, answered).await {
                let Link { source, sink, .. } = other;
                tokio::select! {
                    _ = copy(link.source, sink, rate) => {}
                    _ = copy(source, link.sink, rate) => {}
                    _ = displaced => {}
                }
            }
        })
    }

    pub(crate) fn answer(&mut self, token: Token, link: Link) -> Result<(), &'static str> {
        let circuit = self.circuits.iter_mut().find(|circuit| circuit.token == token);
        let answer = circuit.and_then(|circuit| circuit.answer.take());
        answer.and_then(|answer| answer.send(link).ok()).ok_or("no call waits under its token")
    }
}

async fn copy(mut source: Source, mut sink: Sink, rate: u64) -> io::Result<()> {
    let (mut limiter, opened) = (Limiter::new(rate), Instant::now());
    let mut buffer = vec![0; limiter.batch().min(BUFFER_BYTES)];
    loop {
        let count = timeout(MAX_SILENCE, source.read(&mut buffer)).await??;
        if count == 0 {
            return timeout(MAX_SILENCE, sink.shutdown()).await?;
        }
        let write = async {
            sink.write_all(&buffer[..count]).await?;
            sink.flush().await
        };
        timeout(MAX_SILENCE, write).await??;
        match limiter.charge(count, opened.elapsed()) {
            // Yield, so that a fast connection does not starve the others on this thread.
            Duration::ZERO => tokio::task::yield_now().await,
            pause => sleep(pause).await,
        }
    }
}

#[cfg(test)]
mod tests {
    use troupe_messages::peer::NodeInfo;
    use troupe_runtime::{Capacity, Mailbox};

    use super::*;

    #[test]
    fn a_full_relay_makes_room_at_the_cost_of_the_network_that_has_the_most() {
        let (mut relay, mut carried) = (Relay::new(20, 0), Vec::new());
        for callee in [1, 2] {
            let queues = vec![(discovery::CHANNEL, Mailbox::new("peer", Capacity::new(1024, 1 << 20)))];
            relay.carry_for(Peer::new(
                PeerId([callee; 20]),
                NodeInfo::default(),
                ([9; 4], 1).into(),
                false,
                queues,
            ));
        }
        let mut taken = |network: u8, callee: u8| {
            let link =
                |host| Link::new(tokio::io::empty(), tokio::io::sink(), ([20, network, 0, host], 1).into());
            let before = carried.len();
            carried.extend((0..30).filter_map(|host| relay.call(PeerId([callee; 20]), link(host)).ok()));
            carried.len() - before
        };
        assert_eq!([taken(1, 1), taken(2, 1), taken(1, 2), taken(3, 2), taken(4, 3)], [16, 8, 4, 6, 0]);
        assert_eq!(relay.circuits.len(), 20);
    }
}
