//! What clients and large inputs cost a node: block time, and memory.

use std::fs::{self, File};
use std::io::{BufWriter, Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use base64_simd::STANDARD as BASE64;
use serde_json::{Value, json};
use troupe_harness::{Home, Node, PATIENCE, Process, Rpc, integer, wait_until};

use crate::{Options, Result, stand};

const QUERIES: usize = 200;
const QUERY_DELAY: &str = "20ms";
const SUBSCRIBERS: usize = 50;
/// One such transaction in each block soon fills the socket of a subscriber that does not read.
const TX_BYTES: usize = 200_000;
const INDEXED_TXS: u64 = 1_000_000;
const BATCH_TXS: u64 = 1_000;
const GENESIS_BYTES: usize = 500_000_000;

fn application(options: &Options, home: &Home, transport: &str) -> Process {
    stand::application(options, home, transport, &["--query-delay", QUERY_DELAY])
}

pub fn slow_clients(options: &Options, transport: &str) -> Result<bool> {
    let home = Home::init(&options.troupe);
    let (_application, mut node) = (application(options, &home, transport), home.start());
    node.wait_for_height(1);
    let rpc = node.rpc;
    let idle = block_time(rpc, options.seconds)?;

    let _stalled = (0..SUBSCRIBERS).map(|_| subscriber(rpc.port())).collect::<Result<Vec<_>>>()?;
    let (is_over, answered, failed) = (AtomicBool::new(false), AtomicU64::new(0), AtomicU64::new(0));
    let busy = thread::scope(|scope| {
        for _ in 0..QUERIES {
            scope.spawn(|| {
                while !is_over.load(Relaxed) {
                    let answer = rpc.try_call("abci_query", json!({"data": "00"}));
                    if answer.is_ok() { &answered } else { &failed }.fetch_add(1, Relaxed);
                }
            });
        }
        let busy = block_time(rpc, options.seconds);
        is_over.store(true, Relaxed);
        busy
    })?;
    let change = (busy.as_secs_f64() / idle.as_secs_f64() - 1.0) * 100.0;
    println!(
        "{transport}: a block takes {idle:.3?} idle and {busy:.3?} beside slow clients ({change:+.1}%); \
         {answered:?} queries were answered, and {failed:?} failed"
    );
    Ok(change < 10.0)
}

/// The mean time of `blocks` blocks, after one that is not timed.
fn block_time(rpc: Rpc, blocks: u64) -> Result<Duration> {
    let commit = |height: u64| -> Result<u64> {
        let mut tx = height.to_be_bytes().to_vec();
        tx.resize(TX_BYTES, 0);
        Ok(integer(&rpc.broadcast("commit", &tx)?["height"]))
    };
    let first = commit(rpc.height()? | 1 << 63)?;
    let (start, mut height) = (Instant::now(), first);
    while height < first + blocks {
        height = commit(height)?;
    }
    Ok(start.elapsed() / u32::try_from(height - first)?)
}

/// Subscribes to every event, and reads nothing after the answer.
fn subscriber(port: u16) -> Result<TcpStream> {
    let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
    stream.set_read_timeout(Some(PATIENCE))?;
    let mut exchange = |request: &[u8], ending: &[u8]| -> Result<()> {
        stream.write_all(request)?;
        let (mut answer, mut byte) = (Vec::new(), [0]);
        while !answer.ends_with(ending) {
            stream.read_exact(&mut byte)?;
            answer.extend(byte);
        }
        Ok(())
    };
    let upgrade = "GET /websocket HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\
        Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n";
    exchange(upgrade.as_bytes(), b"\r\n\r\n")?;
    let call = br#"{"jsonrpc":"2.0","id":1,"method":"subscribe","params":["tm.event EXISTS"]}"#;
    // One short text frame, with a mask of zeros.
    exchange(&[&[0x81, 0x80 | call.len() as u8, 0, 0, 0, 0], &call[..]].concat(), br#""result":{}}"#)?;
    Ok(stream)
}

pub fn search(options: &Options) -> Result<bool> {
    let home = Home::init(&options.troupe);
    stand::tune(&home);
    home.set("proxy_app", "kvstore")
        .set("tx_index.indexer", "kv")
        .set("consensus.create_empty_blocks", false);
    let mut node = home.start();
    fill(&mut node)?;
    // A new process has no cache or freed memory that the search could hide in.
    node.process.terminate();
    let mut node = home.start();
    node.wait_for_height(1);
    node.rpc.commit_tx(b"last=one");
    wait_for_index(node.rpc);

    let before = resident_memory(&node.process)?;
    // This makes Linux forget the peak so far.
    fs::write(format!("/proc/{}/clear_refs", node.process.id()), "5")?;
    let start = Instant::now();
    let found = node.rpc.call("tx_search", json!({"query": "app.creator='Cosmoshi'", "per_page": "1"}));
    let (time, total) = (start.elapsed(), integer(&found["total_count"]));
    let added = megabytes(peak_memory(&node.process)?.saturating_sub(before));
    println!("one page of {total} matches took {time:.2?}, and added {added:.1} MB");
    Ok(total > INDEXED_TXS && added < 20.0)
}

fn fill(node: &mut Node) -> Result<()> {
    node.wait_for_height(1);
    let waiting = || integer(&node.rpc.call("num_unconfirmed_txs", json!({}))["total"]);
    for first in (0..INDEXED_TXS).step_by(BATCH_TXS as usize) {
        wait_until("room in the mempool", PATIENCE, || waiting() < 10 * BATCH_TXS);
        let call = |id| {
            let tx = BASE64.encode_to_string(format!("{id:07}=v"));
            json!({"jsonrpc": "2.0", "id": id, "method": "broadcast_tx_sync", "params": [tx]})
        };
        node.rpc.post(&(first..first + BATCH_TXS).map(call).collect::<Value>())?;
    }
    wait_until("an empty mempool", PATIENCE, || waiting() == 0);
    wait_for_index(node.rpc);
    Ok(())
}

fn wait_for_index(rpc: Rpc) {
    let is_level = || rpc.try_call("block_search", json!({"query": "block.height=1"})).is_ok();
    wait_until("the index", 10 * PATIENCE, is_level);
}

pub fn genesis(options: &Options) -> Result<bool> {
    let home = Home::init(&options.troupe);
    let text = home.edit_genesis(|genesis| genesis["app_state"] = "STATE".into()).read("config/genesis.json");
    let (head, tail) = text.split_once("\"STATE\"").ok_or("no app_state")?;
    let mut file = BufWriter::new(File::create(home.path().join("config/genesis.json"))?);
    let account = br#"{"address":"account","coins":[{"amount":"1000"}]},"#;
    write!(file, "{head}[")?;
    (0..GENESIS_BYTES / account.len()).try_for_each(|_| file.write_all(account))?;
    write!(file, "{{}}]{tail}")?;
    file.flush()?;

    let _application = application(options, &home, "socket");
    let (start, mut node) = (Instant::now(), home.start());
    node.wait_for_height(1);
    let time = start.elapsed();
    node.wait_for_height(4);
    let (peak, after) = (peak_memory(&node.process)?, resident_memory(&node.process)?);
    println!(
        "the first block came after {time:.1?}; the peak was {:.0} MB, and {:.0} MB is resident three blocks on",
        megabytes(peak),
        megabytes(after)
    );
    Ok(peak < 3 * GENESIS_BYTES as u64)
}

fn peak_memory(process: &Process) -> Result<u64> {
    Ok(process.peak_memory().ok_or("cannot read the node's peak memory")?)
}

pub fn resident_memory(process: &Process) -> Result<u64> {
    let status = fs::read_to_string(format!("/proc/{}/status", process.id()))?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).ok_or("no VmRSS")?;
    Ok(line.trim_end_matches("kB").trim().parse::<u64>()? * 1024)
}

pub fn megabytes(bytes: u64) -> f64 {
    bytes as f64 / 1e6
}
