#![allow(clippy::unwrap_used)]

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener};
use std::thread::{self, JoinHandle};

use super::*;

const LIMITS: Limits = (Duration::from_secs(30), 5);

/// Gives each answer to one request, and ends with the requests that it got.
fn serve(answers: Vec<String>) -> (SocketAddr, JoinHandle<Vec<String>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let answer = move |answer: String| {
        let (mut stream, mut request) = (BufReader::new(listener.accept().unwrap().0), String::new());
        while stream.read_line(&mut request).unwrap() > 2 {}
        let length = request.lines().find_map(|line| line.strip_prefix("Content-Length: ")?.parse().ok());
        stream.by_ref().take(length.unwrap_or(0)).read_to_string(&mut request).unwrap();
        stream.get_mut().write_all(answer.as_bytes()).unwrap();
        request
    };
    (address, thread::spawn(move || answers.into_iter().map(answer).collect()))
}

fn ok(body: &str) -> String {
    format!("HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n{body}")
}

fn moved(to: &str) -> String {
    format!("HTTP/1.1 308 Permanent Redirect\r\nConnection: close\r\nLocation: {to}\r\n\r\n")
}

async fn post(url: String) -> Result<Bytes, String> {
    Ok(Client::new(url.parse()?)?.post("{}".into(), LIMITS).await?.1)
}

#[tokio::test]
async fn a_redirect_keeps_the_body_and_gives_the_password_to_no_other_server() {
    let (other, others_requests) = serve(vec![ok("hello")]);
    let (front, requests) = serve(vec![moved("/v2/"), moved(&format!("http://{other}"))]);
    assert_eq!(post(format!("me:p%40ss@{front}/rpc/")).await.unwrap(), "hello");
    for (request, path) in requests.join().unwrap().iter().zip(["/rpc/", "/v2/"]) {
        assert!(
            request.starts_with(&format!("POST {path} ")) && request.contains("User-Agent: troupe/"),
            "{request}"
        );
        // "me:p@ss"
        assert!(request.contains("Authorization: Basic bWU6cEBzcw==\r\n"), "{request}");
    }
    let last = others_requests.join().unwrap().remove(0);
    assert!(last.ends_with("\r\n\r\n{}") && !last.contains("Authorization"), "{last}");
}

#[tokio::test]
async fn answers_and_redirects_are_bounded() {
    let (server, _) = serve([vec![ok("hello!")], vec![moved("/"); MAX_REDIRECTS + 1]].concat());
    assert!(post(server.to_string()).await.unwrap_err().contains("limit of 5 bytes"));
    assert!(post(server.to_string()).await.unwrap_err().contains("over 10 redirects"));
}

#[test]
fn an_endpoint_is_shown_without_its_secrets() {
    let shown = |text: &str| text.parse::<Endpoint>().map(|endpoint| format!("{endpoint:?}"));
    assert_eq!(shown("tcp://me:secret@[::1]:5/?key=secret").unwrap(), "http://[::1]:5");
    assert_eq!(shown("https://localhost/rpc/").unwrap(), "https://localhost/rpc/");
    assert_eq!(shown("unix:///run/rpc.sock").unwrap(), "unix:///run/rpc.sock");
    for text in ["", "ftp://localhost", "http://", "http:///rpc", "unix://", "me:secret@localhost:65536"] {
        assert!(shown(text).is_err_and(|why| why.starts_with("use ") && !why.contains("secret")), "{text}");
    }
}
