//! Just enough HTTP/1.1 to talk to a node on loopback, at little cost to a benchmark.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, TcpStream};

use crate::PATIENCE;

/// A keep-alive connection.
pub struct Connection {
    stream: BufReader<TcpStream>,
    request: Vec<u8>,
    body: Vec<u8>,
}

impl Connection {
    /// Connects to a loopback port.
    pub fn open(port: u16) -> io::Result<Self> {
        let stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        let stream = BufReader::with_capacity(64 << 10, stream);
        Ok(Self { stream, request: Vec::new(), body: Vec::new() })
    }

    /// Gets `target`, such as `/block?height=1`, and returns the status and the body.
    pub fn get(&mut self, target: &str) -> io::Result<(u16, &[u8])> {
        self.exchange("GET", target, &[])
    }

    /// Posts JSON to `/`, and returns the status and the body.
    pub fn post(&mut self, json: &[u8]) -> io::Result<(u16, &[u8])> {
        self.post_to("/", json)
    }

    /// The same, to another target.
    pub fn post_to(&mut self, target: &str, json: &[u8]) -> io::Result<(u16, &[u8])> {
        self.exchange("POST", target, json)
    }

    fn exchange(&mut self, method: &str, target: &str, body: &[u8]) -> io::Result<(u16, &[u8])> {
        self.request.clear();
        write!(self.request, "{method} {target} HTTP/1.1\r\nHost: 127.0.0.1\r\n")?;
        write!(self.request, "Content-Type: application/json\r\n")?;
        write!(self.request, "Content-Length: {}\r\n\r\n", body.len())?;
        self.request.extend_from_slice(body);
        self.stream.get_mut().write_all(&self.request)?;

        let line = self.read_line()?;
        let status = line.split(' ').nth(1).and_then(|code| code.parse().ok());
        let status = status.ok_or_else(|| io::Error::other(format!("no HTTP status in {line:?}")))?;
        self.read_body()?;
        Ok((status, &self.body))
    }

    fn read_body(&mut self) -> io::Result<()> {
        self.body.clear();
        let (mut length, mut chunked) = (0, false);
        while let Some((name, value)) = self.read_line()?.to_ascii_lowercase().split_once(':') {
            match name {
                "content-length" => length = value.trim().parse().map_err(io::Error::other)?,
                "transfer-encoding" => chunked = value.contains("chunked"),
                _ => {}
            }
        }
        if !chunked {
            return self.read_bytes(length);
        }
        loop {
            let length = u64::from_str_radix(&self.read_line()?, 16).map_err(io::Error::other)?;
            self.read_bytes(length)?;
            self.read_line()?;
            if length == 0 {
                return Ok(());
            }
        }
    }

    fn read_bytes(&mut self, length: u64) -> io::Result<()> {
        let read = self.stream.by_ref().take(length).read_to_end(&mut self.body)?;
        if read as u64 == length { Ok(()) } else { Err(ErrorKind::UnexpectedEof.into()) }
    }

    fn read_line(&mut self) -> io::Result<String> {
        let mut line = String::new();
        if self.stream.read_line(&mut line)? == 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        line.truncate(line.trim_end().len());
        Ok(line)
    }
}
