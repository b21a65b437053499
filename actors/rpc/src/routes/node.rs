//! The routes about this node and its peers.

use std::sync::Arc;
use std::time::Duration;

use troupe_messages::chain::{BlockMeta, Timestamp};
use troupe_messages::peer::NodeInfo;
use troupe_messages::peer_manager::DialMode;
use troupe_messages::router::{ConnectionStatus, Flow};

use super::stored::Executed;
use crate::error::{Error, Outcome};
use crate::render::chain;
use crate::server::Server;
use troupe_messages::json::Json;

const LATEST: [&str; 4] =
    ["latest_block_hash", "latest_app_hash", "latest_block_height", "latest_block_time"];
const EARLIEST: [&str; 4] =
    ["earliest_block_hash", "earliest_app_hash", "earliest_block_height", "earliest_block_time"];

pub(super) async fn status(server: &Server, out: &mut Json) -> Outcome {
    let (info, key, is_syncing) = tokio::join!(
        server.node_info.known("router"),
        server.validator_key.known("signer"),
        server.is_syncing.get()
    );
    let (mut info, key, store) = (info?, key?, Arc::clone(&server.store));
    let tree = server.tree.clone();
    let write = move |out: &mut Json| {
        let mut power = 0;
        if let Some(state) = store.state() {
            info.protocol_version.get_or_insert_default().app = state.app_version;
            power = state.validators.find(key.address()).map_or(0, |(_, validator)| validator.power);
        }
        let executed = Executed::new(store).with_waiting_block(&tree);
        out.open().key("node_info").with(&info, node_info).key("sync_info").open();
        block_mark(out, LATEST, executed.meta(executed.tip)?.as_ref());
        block_mark(out, EARLIEST, executed.meta(executed.base)?.as_ref());
        // Until the block pool first answers, the node is still starting and must not look ready.
        out.key("catching_up").boolean(is_syncing.unwrap_or(true)).close();
        out.key("validator_info")
            .open()
            .key("address")
            .hex(key.address())
            .key("pub_key")
            .with(&key, chain::key);
        out.key("voting_power").long(power).close().close();
        Ok(())
    };
    server.light.write(out, write).await
}

fn block_mark(out: &mut Json, [hash, app_hash, height, time]: [&'static str; 4], meta: Option<&BlockMeta>) {
    out.key(hash).hex(meta.map_or(&[][..], |meta| &meta.id.hash.0));
    out.key(app_hash).hex(meta.map_or(&[][..], |meta| &meta.header.app_hash));
    out.key(height).long(meta.map_or(0, |meta| meta.header.height));
    out.key(time).with(meta.map_or(Timestamp::from_unix_nanos(0), |meta| meta.header.time), chain::time);
}

fn node_info<'j>(out: &'j mut Json, info: &NodeInfo) -> &'j mut Json {
    let (version, other) =
        (info.protocol_version.unwrap_or_default(), info.other.clone().unwrap_or_default());
    out.open().key("protocol_version").open();
    out.key("p2p").long(version.p2p).key("block").long(version.block).key("app").long(version.app).close();
    out.key("id").string(&info.default_node_id).key("listen_addr").string(&info.listen_addr);
    out.key("network").string(&info.network).key("version").string(&info.version);
    out.key("channels").hex(&info.channels).key("moniker").string(&info.moniker).key("other").open();
    out.key("tx_index").string(&other.tx_index).key("rpc_address").string(&other.rpc_address).close().close()
}

pub(super) async fn net_info(server: &Server, out: &mut Json) -> Outcome {
    let overview = server.roles.router.overview().await?;
    let listener = format!("Listener(@{})", overview.node_info.listen_addr);
    out.open().key("listening").boolean(true).key("listeners").list([&*listener], Json::string);
    out.key("n_peers").long(overview.peers.len()).key("peers").list(
        &overview.peers,
        |out, (peer, status)| {
            out.open()
                .key("node_info")
                .with(peer.info(), node_info)
                .key("is_outbound")
                .boolean(peer.is_outbound());
            out.key("connection_status").with(status, connection);
            out.key("remote_ip").string(&peer.remote().ip().to_canonical().to_string()).close()
        },
    );
    out.close();
    Ok(())
}

fn connection<'j>(out: &'j mut Json, status: &ConnectionStatus) -> &'j mut Json {
    out.open().key("Duration").long(status.age.as_nanos());
    monitor(out.key("SendMonitor"), &status.sent, status.age);
    monitor(out.key("RecvMonitor"), &status.received, status.age);
    out.key("Channels").list(&status.channels, |out, channel| {
        out.open().key("ID").number(channel.id).key("SendQueueCapacity").long(channel.queue_capacity);
        out.key("SendQueueSize").long(channel.queue_size).key("Priority").long(channel.priority);
        out.key("RecentlySent").long(channel.recently_sent).close()
    });
    out.close()
}

fn monitor(out: &mut Json, flow: &Flow, age: Duration) {
    let start = Timestamp::from_unix_nanos(Timestamp::now().unix_nanos() - age.as_nanos() as i128);
    out.open()
        .key("Start")
        .with(start, chain::time)
        .key("Bytes")
        .long(flow.bytes)
        .key("Samples")
        .long(age.as_secs());
    out.key("InstRate").long(flow.current_rate).key("CurRate").long(flow.current_rate);
    out.key("AvgRate").long(flow.average_rate).key("PeakRate").long(flow.peak_rate).key("BytesRem").long(0);
    out.key("Duration").long(age.as_nanos()).key("Idle").long(flow.idle.as_nanos());
    out.key("TimeRem").long(0).key("Progress").number(0).key("Active").boolean(true).close();
}

pub(super) async fn dial_seeds(server: &Server, seeds: Vec<String>, out: &mut Json) -> Outcome {
    let mut mode = DialMode::default();
    mode.seed = true;
    dial(server, "seeds", seeds, mode, out).await
}

pub(super) async fn dial_peers(
    server: &Server,
    peers: Vec<String>,
    flags: [bool; 3],
    out: &mut Json,
) -> Outcome {
    let mut mode = DialMode::default();
    [mode.persistent, mode.unconditional, mode.private] = flags;
    dial(server, "peers", peers, mode, out).await
}

async fn dial(
    server: &Server,
    noun: &str,
    addresses: Vec<String>,
    mode: DialMode,
    out: &mut Json,
) -> Outcome {
    if addresses.is_empty() {
        return Err(Error::Internal(format!("no {noun} provided")));
    }
    if let Some(address) = addresses.iter().find(|address| !address.contains('@')) {
        return Err(Error::Internal(format!("address ({address:.200}) does not contain ID")));
    }
    server.roles.peer_manager.dial(addresses, mode).await?.map_err(Error::internal)?;
    out.open().key("log").string(&format!("Dialing {noun} in progress. See /net_info for details")).close();
    Ok(())
}
