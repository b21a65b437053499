//! Ports that no other test is given.

use std::fs::{self, File};
use std::net::{Ipv4Addr, SocketAddrV4};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rustix::net::{self, AddressFamily, SocketType, sockopt};

/// Below the ports that the kernel gives to outgoing connections, and below CometBFT's defaults.
const PORTS: Range<u16> = 20_000..26_000;

static RESERVATIONS: Mutex<Vec<File>> = Mutex::new(Vec::new());

/// Reserves a loopback port until this process ends.
///
/// The reservation is a file lock, so it holds against other test processes too, and while a
/// node that uses the port is down.
pub fn free_port() -> u16 {
    let user = rustix::process::getuid().as_raw();
    let locks = std::env::temp_dir().join(format!("troupe-test-ports-{user}"));
    fs::create_dir_all(&locks).expect("create the directory of port locks");
    for port in PORTS {
        let lock = File::create(locks.join(port.to_string())).expect("create a port lock");
        if lock.try_lock().is_ok() && is_unused(port) {
            RESERVATIONS.lock().unwrap_or_else(PoisonError::into_inner).push(lock);
            return port;
        }
    }
    panic!("no port in {PORTS:?} is free");
}

/// Binds without listening: a child that another thread forks just now inherits the socket for a
/// moment, and a listening one would keep the port's real user out.
fn is_unused(port: u16) -> bool {
    let socket = net::socket(AddressFamily::INET, SocketType::STREAM, None).expect("open a socket");
    sockopt::set_socket_reuseaddr(&socket, true).expect("set SO_REUSEADDR");
    net::bind(&socket, &SocketAddrV4::new(Ipv4Addr::LOCALHOST, port)).is_ok()
}
