//! `troupe console`: a read-only page, served by the command's own process.

mod http;
mod mirror;
mod overview;

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;
use std::time::{Duration, Instant};

use clap::Args;
use hyper::StatusCode;
use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::signal::unix::{SignalKind, signal};
use troupe_messages::chain::Hash;
use troupe_trace::Snapshot;

use self::http::Response;
use self::mirror::Mirror;
use troupe_diagnose::{Common, Homes, Source, report, trace};
use troupe_terminal::Error;

const USUAL_PORT: u16 = 26680;
const REFRESH: Duration = Duration::from_secs(1);
/// The nodes are left alone once no page has asked for this long.
const ATTENTION: Duration = Duration::from_secs(5);

macro_rules! files {
    ($($name:literal: $media_type:literal,)*) => {
        &[$((concat!("/", $name), $media_type, include_str!(concat!("page/", $name)))),*]
    };
}

const FILES: &[(&str, &str, &str)] = files! {
    "index.html": "text/html",
    "icon.svg": "image/svg+xml",
    "style.css": "text/css",
    "main.js": "text/javascript",
    "dom.js": "text/javascript",
    "graph.js": "text/javascript",
    "votes.js": "text/javascript",
    "why.js": "text/javascript",
    "report.js": "text/javascript",
    "trace.js": "text/javascript",
};

/// The flags of `troupe console`.
#[derive(Args)]
#[command(about = None)]
pub struct Flags {
    /// The loopback address to serve at [default: 127.0.0.1:26680, or a free port if that is taken]
    #[arg(long, value_name = "IP:PORT", value_parser = loopback)]
    listen: Option<SocketAddr>,
    #[command(flatten)]
    common: Common,
}

fn loopback(text: &str) -> Result<SocketAddr, &'static str> {
    match text.replacen("localhost:", "127.0.0.1:", 1).parse::<SocketAddr>() {
        Ok(address) if address.ip().is_loopback() => Ok(address),
        Ok(_) => Err(
            "the console has no login, so it serves only on loopback: reach it from elsewhere with ssh -L",
        ),
        Err(_) => Err("give an address and a port, as in 127.0.0.1:26680"),
    }
}

struct Console {
    mirrors: Vec<Mirror>,
    last_asked: Mutex<Instant>,
    /// Traces copy whole records, so they are made one at a time.
    tracing: Mutex<()>,
    reporting: Mutex<()>,
}

/// Serves the page until a signal comes.
pub fn run(flags: &Flags, homes: &Homes) -> Result<(), Error> {
    let mirrors: Vec<Mirror> = flags.common.sources(homes)?.into_iter().map(Mirror::new).collect();
    // One node that is down is a reason to look at the others.
    let outcomes: Vec<_> = mirrors.iter().map(Mirror::refresh).collect();
    let none_answers =
        outcomes.iter().all(Result::is_err) && mirrors.iter().all(|mirror| mirror.source.history().is_err());
    for (mirror, outcome) in mirrors.iter().zip(outcomes) {
        if none_answers || matches!(mirror.source, Source::File(_)) {
            outcome?;
        }
    }
    let local = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
    let listener = flags.listen.map_or_else(|| local(USUAL_PORT).or_else(|_| local(0)), TcpListener::bind);
    let listener =
        listener.map_err(|error| Error::new(format!("cannot listen: {error}. Change --listen")))?;
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .enable_all()
        .build()
        .map_err(Error::new)?;
    let url = format!("http://{}/", listener.local_addr().map_err(Error::new)?);
    flags.common.show(&json!({ "url": url }), |_| vec![format!("The console is at {url} until Ctrl-C")])?;

    let console = Console {
        mirrors,
        last_asked: Mutex::new(Instant::now()),
        tracing: Mutex::new(()),
        reporting: Mutex::new(()),
    };
    std::thread::scope(|scope| {
        for mirror in console.mirrors.iter().filter(|mirror| matches!(mirror.source, Source::Node(_))) {
            scope.spawn(|| console.keep_up(mirror));
        }
        let unpacked: Vec<&Path> =
            console.mirrors.iter().filter_map(|mirror| mirror.source.temporary_dir()).collect();
        if !unpacked.is_empty() {
            scope.spawn(move || remove_at_exit(&unpacked));
        }
        http::serve(&runtime, &listener, |target| console.route(target));
    });
    Ok(())
}

impl Console {
    fn keep_up(&self, mirror: &Mirror) {
        loop {
            std::thread::sleep(REFRESH);
            if self.last_asked.lock().elapsed() < ATTENTION {
                let _shown_on_the_page = mirror.refresh();
            }
        }
    }

    fn route(&self, target: &str) -> Response {
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let path = if path == "/" { "/index.html" } else { path };
        if let Some((_, media_type, text)) = FILES.iter().find(|(name, ..)| *name == path) {
            return Response::ok(media_type, (*text).into());
        }
        let argument = |name: &str| {
            form_urlencoded::parse(query.as_bytes()).find(|(key, _)| key == name).unwrap_or_default().1
        };
        let Some(node) = argument("node").parse().ok().filter(|node| *node < self.mirrors.len()) else {
            return Response::refusal(StatusCode::NOT_FOUND, "there is no such page or node");
        };
        *self.last_asked.lock() = Instant::now();
        let answer = match (path, argument("height").parse()) {
            ("/api/state", _) => Ok(self.state(node)),
            ("/api/height", Ok(height)) => self.height(node, height),
            ("/api/report", _) => self.report(node, &argument("since")),
            ("/api/tx", _) => self.tx(node, &argument("tx")),
            _ => return Response::refusal(StatusCode::NOT_FOUND, "there is no such page"),
        };
        // That the record lacks something is an answer like any other.
        let answer = answer.unwrap_or_else(|error| json!({ "error": error.to_string() }));
        Response::ok("application/json", answer.to_string())
    }

    fn state(&self, node: usize) -> Value {
        let heading = |mirror: &Mirror| {
            let snapshot = mirror.snapshot.lock();
            let address = snapshot.consensus.as_ref().map(|facts| &facts.address);
            json!({ "name": snapshot.node, "address": address, "why": snapshot.why(), "trouble": mirror.trouble() })
        };
        let nodes: Value = self.mirrors.iter().map(heading).collect();
        let mirror = &self.mirrors[node];
        let stored =
            mirror.source.history().map(|history| overview::stored_heights(&history)).unwrap_or_default();
        let snapshot = mirror.snapshot.lock();
        json!({
            "names": *mirror.names.lock(),
            "nodes": nodes,
            "is_recording": snapshot.is_recording,
            "consensus": snapshot.consensus,
            "actors": snapshot.actors,
            "traffic": overview::traffic(&snapshot),
            "heights": overview::heights(&snapshot, stored),
        })
    }

    /// With `node` first, since that is where a trace ends.
    fn mirrors_from(&self, node: usize) -> impl Iterator<Item = &Mirror> {
        let (before, from) = self.mirrors.split_at(node);
        from.iter().chain(before)
    }

    fn height(&self, node: usize, height: u64) -> Result<Value, Error> {
        let _turn = self.tracing.lock();
        let copies = self
            .mirrors_from(node)
            .map(|mirror| (&mirror.source, Ok(around(&mut mirror.snapshot.lock(), height))));
        let mut answer = match trace::of_height(copies, height) {
            Ok(mut trace) => {
                trace
                    .flow
                    .retain(|step| step.node == 0 && step.line.to == "event-bus" && step.line.peer.is_none());
                json!(trace)
            }
            Err(error) => json!({ "error": error.to_string() }),
        };
        answer["why"] =
            json!(self.mirrors[node].source.history().ok().map(|history| history.explain(height)));
        Ok(answer)
    }

    fn report(&self, node: usize, since: &str) -> Result<Value, Error> {
        let _turn = self.reporting.lock();
        let Mirror { source, names, .. } = &self.mirrors[node];
        *names.lock() = source.names();
        Ok(json!(report::make(source, report::duration(since).map_err(Error::new)?)?))
    }

    /// Only a whole record says which messages carried a transaction.
    fn tx(&self, node: usize, text: &str) -> Result<Value, Error> {
        let _turn = self.tracing.lock();
        let whole = |mirror: &Mirror| {
            let whole = mirror.trouble().is_none().then(|| mirror.source.snapshot(Some(0), false).ok());
            Ok(whole.flatten().unwrap_or_else(|| mirror.snapshot.lock().clone()))
        };
        let find =
            |tx| trace::of_tx(self.mirrors_from(node).map(|mirror| (&mirror.source, whole(mirror))), &tx, 0);
        let by_text = || find(Hash::of(text.as_bytes()).into());
        Ok(json!(match trace::tx_name(text) {
            Ok(tx) => find(tx).or_else(|error| by_text().map_err(|_| error))?,
            Err(_) => by_text()?,
        }))
    }
}

/// An archive is unpacked for as long as the console runs, and only a signal ends that.
fn remove_at_exit(dirs: &[&Path]) -> std::io::Result<()> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let (mut interrupt, mut terminate) =
            (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
        dirs.iter()
            .try_for_each(std::fs::remove_dir_all)
            .unwrap_or_else(|error| eprintln!("Warning: {error}"));
        std::process::exit(0)
    })
}

/// A copy with only the messages from the height before `height` to the one after, if it is on record.
fn around(snapshot: &mut Snapshot, height: u64) -> Snapshot {
    let messages = std::mem::take(&mut snapshot.messages);
    let mut copy = snapshot.clone();
    let is_near = |line: &troupe_trace::Line| line.height > 0 && line.height.abs_diff(height) <= 1;
    copy.messages = match messages.iter().position(is_near).zip(messages.iter().rposition(is_near)) {
        Some((first, last)) => messages[first..=last].to_vec(),
        None => Vec::new(),
    };
    snapshot.messages = messages;
    copy
}
