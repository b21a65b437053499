//! A loopback link between two nodes that a test can stall or cut.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex};
use std::thread;

use troupe_harness::Home;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Open,
    /// Bytes wait, as when packets are lost for a while.
    Stalled,
    /// Connections end, and new ones are refused.
    Cut,
    Gone,
}

struct Switch(Mutex<Condition>, Condvar);

impl Switch {
    fn passes(&self) -> bool {
        let settled = self.1.wait_while(self.0.lock().expect("a lock"), |now| *now == Condition::Stalled);
        *settled.expect("a lock") == Condition::Open
    }
}

pub struct Relay {
    port: u16,
    switch: Arc<Switch>,
    /// What to dial in place of the node.
    pub address: String,
}

fn pump(mut from: TcpStream, mut to: TcpStream, switch: &Switch) {
    let mut buffer = vec![0; 64 * 1024];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        if !switch.passes() || to.write_all(&buffer[..length]).is_err() {
            break;
        }
    }
    let _either_may_be_closed = (from.shutdown(Shutdown::Both), to.shutdown(Shutdown::Both));
}

impl Relay {
    pub fn to(home: &Home) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a port");
        let (port, target) = (listener.local_addr().expect("its address").port(), home.peer_address());
        let (id, target) =
            target.split_once('@').map(|(id, at)| (id.to_owned(), at.to_owned())).expect("an id");
        let switch = Arc::new(Switch(Mutex::new(Condition::Open), Condvar::new()));
        let shared = Arc::clone(&switch);
        thread::spawn(move || {
            for near in listener
                .incoming()
                .flatten()
                .take_while(|_| *shared.0.lock().expect("a lock") != Condition::Gone)
            {
                let Ok(far) = TcpStream::connect(&target) else { continue };
                for (from, to) in [(&near, &far), (&far, &near)] {
                    let _only_for_speed = to.set_nodelay(true);
                    let (from, to, switch) = (
                        from.try_clone().expect("a socket"),
                        to.try_clone().expect("a socket"),
                        Arc::clone(&shared),
                    );
                    thread::spawn(move || pump(from, to, &switch));
                }
            }
        });
        Self { port, switch, address: format!("{id}@127.0.0.1:{port}") }
    }

    pub fn set(&self, condition: Condition) {
        *self.switch.0.lock().expect("a lock") = condition;
        self.switch.1.notify_all();
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.set(Condition::Gone);
        let _wakes_the_listener = TcpStream::connect(("127.0.0.1", self.port));
    }
}
