use std::sync::Arc;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::UnixStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::{ClientConfig, RootCertStore, crypto};
use troupe_rpc::{Listeners, Settings};

use crate::node::{Node, exchange, read, soon};

const HEALTH: &str = "GET /health HTTP/1.0\r\n\r\n";

#[tokio::test]
async fn requests_may_be_pipelined_chunked_and_long() {
    let node = Node::start(|_| {});
    let chunked = "POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\nExpect: 100-continue\r\n\r\n\
                   8;x\r\n{\"id\":5,\r\n12\r\n\"method\":\"health\"}\r\n0\r\nA: b\r\n\r\n";
    let form = "POST /block HTTP/1.1\r\nContent-Type: application/x-www-form-urlencoded\r\n\
                Content-Length: 9\r\n\r\nheight=-4";
    let long = format!("HEAD /health?{} HTTP/1.1\r\nConnection: close\r\n\r\n", "x".repeat(500_000));
    let answers = node.raw(&[chunked, form, &long].concat()).await;
    let answers: Vec<&str> = answers.split("HTTP/1.1 ").skip(1).collect();
    assert_eq!(answers.iter().map(|answer| &answer[..3]).collect::<Vec<_>>(), ["100", "200", "500", "200"]);
    assert!(answers[1].ends_with(r#""id":5,"result":{}}"#) && answers[2].contains("but got -4"));
    assert!(answers[3].ends_with("\r\n\r\n"));
}

#[tokio::test]
async fn a_path_is_served_where_gos_server_would_redirect_it() {
    let node = Node::start(|_| {});
    for (path, status) in
        [("//health", 200), ("/a/.././health?", 200), ("/../health", 200), ("//health/", 404)]
    {
        assert_eq!(read(&node.raw(&HEALTH.replace("/health", path)).await).0, status, "{path}");
    }
    let posted =
        node.raw("POST // HTTP/1.0\r\nContent-Length: 26\r\n\r\n{\"id\":5,\"method\":\"health\"}").await;
    assert!(posted.ends_with(r#""id":5,"result":{}}"#), "{posted}");
}

#[tokio::test]
async fn doubtful_or_oversized_framing_is_refused() {
    let node = Node::start(|settings| (settings.max_header_bytes, settings.max_body_bytes) = (1000, 10));
    for (rest, status) in [
        ("Content-Length: 1\r\nContent-Length: 2\r\n\r\nab".into(), 400),
        ("Content-Length: +1\r\n\r\na".into(), 400),
        ("Content-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n".into(), 400),
        ("Content-Length: 99999999999999999999999\r\n\r\n".into(), 400),
        ("Transfer-Encoding: chunked\r\n\r\n6\r\nabcdef\r\n6\r\n".into(), 400),
        ("Transfer-Encoding: chunked\r\n\r\nffffffffffffffff\r\n".into(), 400),
        ("Transfer-Encoding: chunked\r\n\r\n1\r\nabc\r\n".into(), 400),
        ("no colon\r\n\r\n".into(), 400),
        (format!("A: {}", "b".repeat(2000)), 431),
    ] {
        assert_eq!(
            read(&node.raw(&format!("POST /health HTTP/1.1\r\n{rest}")).await).0,
            status,
            "{rest:.80}"
        );
    }
    let page = node.raw("GET / HTTP/1.0\r\nHost: <b>\r\n\r\n").await;
    assert!(page.contains("href=\"/block?height=_\"") && !page.contains("<b>"));
}

#[tokio::test]
async fn a_restart_ends_connections_and_keeps_the_address() {
    let node = Node::start(|settings| settings.max_open_connections = 1);
    let mut open = node.connect().await;
    open.write_all(b"GET /health HTTP/1.1\r\n\r\n").await.unwrap();
    assert_eq!(open.read_u8().await.unwrap(), b'H');
    let queued = node.connect().await;
    assert!(node.tree.handle().inject_panic("rpc"));
    soon(open.read_to_end(&mut Vec::new())).await.unwrap();
    assert_eq!(read(&exchange(queued, HEALTH).await).0, 200);
    assert_eq!(node.tree.handle().actors()[0].starts, 2);
}

#[tokio::test]
async fn only_a_dead_unix_socket_is_replaced() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("rpc.sock");
    let address = format!("unix://{}", path.display());
    let bind = || Listeners::bind([&address], &Settings::default());
    std::fs::write(&path, "data").unwrap();
    assert!(bind().unwrap_err().to_string().contains("rpc.laddr"));
    assert_eq!(std::fs::read(&path).unwrap(), b"data");

    std::fs::remove_file(&path).unwrap();
    drop(std::os::unix::net::UnixListener::bind(&path).unwrap());
    let node = Node::start_at(&address, |_| {});
    assert!(bind().is_err());
    assert_eq!(read(&exchange(UnixStream::connect(&path).await.unwrap(), HEALTH).await).0, 200);
    drop(node);
    assert!(!path.exists());
}

#[tokio::test]
async fn cors_grants_only_what_is_listed() {
    let node = Node::start(|settings| settings.cors_allowed_origins = vec!["https://*.a.test".into()]);
    let asks = "Access-Control-Request-Method: POST\r\nAccess-Control-Request-Headers:";
    for (method, headers, status, is_granted) in [
        ("GET", "https://x.a.test".into(), 200, true),
        ("GET", "https://xa.test".into(), 200, false),
        ("PUT", "https://x.a.test".into(), 200, false),
        ("OPTIONS", format!("https://x.a.test\r\n{asks} content-type"), 204, true),
        ("OPTIONS", format!("https://x.a.test\r\n{asks} content-type,cookie"), 204, false),
    ] {
        let answer = node.raw(&format!("{method} /health HTTP/1.0\r\nOrigin: {headers}\r\n\r\n")).await;
        assert_eq!(
            (read(&answer).0, answer.contains("Allow-Origin: https://")),
            (status, is_granted),
            "{answer}"
        );
    }
}

#[tokio::test]
async fn tls_serves_the_certificate_and_a_wrong_key_is_refused_at_once() {
    let directory = tempfile::tempdir().unwrap();
    let [own, other] = [(); 2].map(|()| rcgen::generate_simple_self_signed(["localhost".into()]).unwrap());
    let file = |name: &str, text: String| {
        std::fs::write(directory.path().join(name), text).unwrap();
        Some(directory.path().join(name))
    };
    let mut secure = Settings::default();
    secure.tls_cert_file = file("cert.pem", format!("\u{FEFF}{}", own.cert.pem().replace('\n', "\r\n")));
    secure.tls_key_file = file("other.pem", other.signing_key.serialize_pem());
    let error = Listeners::bind(["127.0.0.1:0"], &secure).unwrap_err().to_string();
    assert!(error.starts_with("rpc.tls_key_file") && error.contains("does not work with"), "{error}");

    secure.tls_key_file = file("key.pem", own.signing_key.serialize_pem());
    let node = Node::start(|settings| *settings = secure);
    let mut roots = RootCertStore::empty();
    roots.add(own.cert.der().clone()).unwrap();
    #[allow(deprecated)]
    let config = ClientConfig::builder_with_provider(crypto::ring::default_provider().into());
    let config = config.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots);
    let connector = TlsConnector::from(Arc::new(config.with_no_client_auth()));
    let stream = connector.connect("localhost".try_into().unwrap(), node.connect().await).await.unwrap();
    assert_eq!(read(&exchange(stream, HEALTH).await).0, 200);
}

#[tokio::test]
async fn a_long_question_is_abandoned_when_its_client_leaves_and_a_broadcast_is_not() {
    use troupe_runtime::Message;

    let node = Node::start(|settings| {
        settings.is_indexed = true;
        settings.timeout_broadcast_tx_commit = std::time::Duration::from_secs(3600);
    });
    let ask = async |target: &str| {
        let mut stream = node.connect().await;
        stream.write_all(format!("GET {target} HTTP/1.1\r\n\r\n").as_bytes()).await.unwrap();
        stream
    };
    let clients = [
        ask("/broadcast_tx_sync?tx=0x01").await,
        ask("/abci_query").await,
        ask("/tx_search?query=\"a.b=1\"").await,
    ];
    let broadcast = soon(node.roles.mempool.mailbox().receive()).await;
    let query = soon(node.roles.abci.query.mailbox().receive()).await;
    let search = soon(node.roles.indexer.mailbox().receive()).await;
    assert!(!query.is_abandoned() && !search.is_abandoned());
    drop(clients);
    soon(async {
        while !query.is_abandoned() || !search.is_abandoned() {
            tokio::task::yield_now().await;
        }
    })
    .await;
    assert!(!broadcast.is_abandoned());
}
