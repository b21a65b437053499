//! The messages to a service manager, on a socket of the test's own.

use std::os::unix::net::UnixDatagram;

use troupe_harness::{Home, Node, PATIENCE, free_port};

use crate::quick_home;

fn start(home: &Home, socket: &str, watchdog_pid: Option<&str>) -> Node {
    let mut command = home.command("start");
    command.env("NOTIFY_SOCKET", socket).env("WATCHDOG_USEC", "60000").env_remove("WATCHDOG_PID");
    home.launch(command.envs(watchdog_pid.map(|pid| ("WATCHDOG_PID", pid))))
}

fn listen(home: &Home) -> (UnixDatagram, String) {
    let path = home.path().join("notify");
    (UnixDatagram::bind(&path).expect("bind"), path.display().to_string())
}

/// The messages up to the first that begins with `last`.
fn hear_until(socket: &UnixDatagram, last: &str) -> Vec<String> {
    let (mut heard, mut buffer, start) = (Vec::<String>::new(), [0; 4096], std::time::Instant::now());
    socket.set_read_timeout(Some(PATIENCE)).expect("set a timeout");
    while !heard.last().is_some_and(|message| message.starts_with(last)) {
        assert!(start.elapsed() < PATIENCE, "no {last}");
        let length = socket.recv(&mut buffer).expect(last);
        heard.push(String::from_utf8_lossy(&buffer[..length]).into_owned());
    }
    heard
}

#[test]
fn a_node_that_makes_no_blocks_is_started_and_alive() {
    let home = quick_home();
    home.set("proxy_app", format!("tcp://127.0.0.1:{}", free_port()));
    let (socket, name) = listen(&home);
    let mut node = start(&home, &name, None);
    hear_until(&socket, "READY=1");
    assert_eq!(node.rpc.get("/ready").unwrap().0, 503);
    for _ in 0..10 {
        assert_eq!(hear_until(&socket, "WATCHDOG=1"), ["WATCHDOG=1"]);
    }
    std::thread::scope(|scope| {
        scope.spawn(|| hear_until(&socket, "STOPPING=1"));
        assert!(node.process.terminate().success());
    });
}

#[test]
fn a_halt_shows_its_reason_and_exits_with_the_status_that_the_unit_does_not_restart() {
    let home = quick_home();
    let (socket, name) = listen(&home);
    let mut node = start(&home, &name, Some("1"));
    assert_eq!(hear_until(&socket, "READY=1"), ["READY=1"]);
    node.wait_for_height(10);
    home.jam_sign_state();
    let heard = hear_until(&socket, "STATUS=");
    assert!(
        heard.len() == 2 && heard[1].contains("priv_validator_state.json"),
        "another's watchdog: {heard:?}"
    );
    assert_eq!(node.process.wait_for_exit(PATIENCE).code(), Some(1));
    assert!(
        include_str!("../../../deploy/systemd/troupe.service").contains("\nRestartPreventExitStatus=1 2\n")
    );
}

#[cfg(target_os = "linux")]
#[test]
fn the_socket_may_be_abstract() {
    use std::os::linux::net::SocketAddrExt;
    let home = quick_home();
    let name = home.path().display().to_string();
    let address = std::os::unix::net::SocketAddr::from_abstract_name(&name).unwrap();
    let socket = UnixDatagram::bind_addr(&address).unwrap();
    let node = start(&home, &format!("@{name}"), None);
    hear_until(&socket, "READY=1");
    assert_eq!(node.rpc.get("/health").unwrap().0, 200);
}

#[test]
fn a_missing_socket_is_a_warning() {
    let home = quick_home();
    let mut node = start(&home, &home.path().join("absent").display().to_string(), None);
    node.process.wait_for_log("check NOTIFY_SOCKET");
    node.wait_for_height(10);
    assert!(node.process.log().matches("NOTIFY_SOCKET").count() <= 2);
}
