//! Finds out which process is at the other end of a connection. It needs Linux's `/proc`.

use std::fs;
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use crate::GoBuild;

/// What a connection knows about its other end.
#[derive(Clone, Copy, Debug)]
pub(crate) enum OtherEnd {
    Unix { pid: Option<i32> },
    Tcp { ours: SocketAddr, theirs: SocketAddr },
}

impl OtherEnd {
    /// A unique identity for the process: the kernel's boot id and the process's start time.
    ///
    /// Only an SDK program gets an identity. Anything else may be a proxy, which can restart while the
    /// application behind it keeps running. The pid is not used, since it differs between containers.
    pub(crate) fn identity(self) -> Option<String> {
        let process = self.process_dir()?;
        GoBuild::read(&process.join("exe")).ok()?.filter(GoBuild::is_sdk_application)?;
        let stat = fs::read_to_string(process.join("stat")).ok()?;
        let started = stat.rsplit_once(')')?.1.split_whitespace().nth(19)?;
        Some(format!("{}/{started}", fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?.trim()))
    }

    fn process_dir(self) -> Option<PathBuf> {
        let (ours, theirs) = match self {
            Self::Unix { pid } => return Some(format!("/proc/{}", pid?).into()),
            Self::Tcp { ours, theirs } => (ours, theirs),
        };
        let in_table = |table| inode(&fs::read_to_string(table).ok()?, theirs, ours);
        let inode = ["/proc/net/tcp", "/proc/net/tcp6"].into_iter().find_map(in_table)?;
        let socket = PathBuf::from(format!("socket:[{inode}]"));
        fs::read_dir("/proc").ok()?.flatten().map(|entry| entry.path()).find(|process| {
            let mut open = fs::read_dir(process.join("fd")).into_iter().flatten().flatten();
            open.any(|descriptor| fs::read_link(descriptor.path()).is_ok_and(|target| target == socket))
        })
    }
}

/// The inode of the socket with these two ends, in one of the kernel's tables.
fn inode(table: &str, local: SocketAddr, remote: SocketAddr) -> Option<u64> {
    let is = |field, wanted: SocketAddr| address(field) == Some((wanted.ip().to_canonical(), wanted.port()));
    table.lines().find_map(|row| {
        let fields: Vec<&str> = row.split_whitespace().collect();
        let inode = fields.get(9)?.parse().ok()?;
        (is(fields[1], local) && is(fields[2], remote) && inode != 0).then_some(inode)
    })
}

/// The tables print an address as 32-bit words in hex, each in the machine's byte order.
fn address(field: &str) -> Option<(IpAddr, u16)> {
    let (words, port) = field.split_once(':')?;
    let mut bytes = Vec::new();
    for word in words.as_bytes().chunks(8) {
        bytes.extend(u32::from_str_radix(str::from_utf8(word).ok()?, 16).ok()?.to_ne_bytes());
    }
    let ip = match <[u8; 4]>::try_from(&bytes[..]) {
        Ok(v4) => IpAddr::from(v4),
        Err(_) => IpAddr::from(<[u8; 16]>::try_from(bytes).ok()?),
    };
    Some((ip.to_canonical(), u16::from_str_radix(port, 16).ok()?))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::net::{TcpListener, TcpStream};

    use super::*;

    #[test]
    fn a_process_that_is_not_an_sdk_program_is_found_but_has_no_identity() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let client = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let (_accepted, ours) = listener.accept().unwrap();
        let end = OtherEnd::Tcp { ours, theirs: client.peer_addr().unwrap() };
        let program = fs::read_link(end.process_dir().unwrap().join("exe")).unwrap();
        assert_eq!((program, end.identity()), (std::env::current_exe().unwrap(), None));
    }
}
