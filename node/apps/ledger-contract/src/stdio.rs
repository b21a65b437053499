//! A compiled contract's side of the interface: messages on standard input and output, each after its length.

use std::io::{self, Read, Write};

use borsh::BorshSerialize;
#[cfg(not(target_os = "wasi"))]
use io::{stdin, stdout};
#[cfg(target_os = "wasi")]
use unbuffered::{stdin, stdout};

use crate::wire::{Host, Request, run};
use crate::{Contract, Failure, Outcome};

const LENGTH_BYTES: usize = 4;

/// The standard library's streams lock, buffer and look for the ends of lines, all of which costs fuel.
#[cfg(target_os = "wasi")]
mod unbuffered {
    use std::io::{Read, Result, Write};

    struct Stream;

    pub(super) fn stdin() -> impl Read {
        Stream
    }

    pub(super) fn stdout() -> impl Write {
        Stream
    }

    impl Read for Stream {
        fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
            Ok(rustix::io::read(rustix::stdio::stdin(), buffer)?)
        }
    }

    impl Write for Stream {
        fn write(&mut self, bytes: &[u8]) -> Result<usize> {
            Ok(rustix::io::write(rustix::stdio::stdout(), bytes)?)
        }

        fn flush(&mut self) -> Result<()> {
            Ok(())
        }
    }
}

struct Stdio;

fn receive() -> io::Result<Vec<u8>> {
    let mut length = [0; LENGTH_BYTES];
    stdin().read_exact(&mut length)?;
    let mut message = vec![0; u32::from_le_bytes(length) as usize];
    stdin().read_exact(&mut message).map(|()| message)
}

fn send(request: &Request) -> io::Result<()> {
    let mut framed = Vec::with_capacity(512);
    (0u32, request).serialize(&mut framed)?;
    let length = (framed.len() - LENGTH_BYTES) as u32;
    framed[..LENGTH_BYTES].copy_from_slice(&length.to_le_bytes());
    stdout().write_all(&framed).and_then(|()| stdout().flush())
}

impl Host for Stdio {
    fn ask(&mut self, request: Request) -> Outcome<Vec<u8>> {
        let answer =
            send(&request).and_then(|()| if request.has_answer() { receive() } else { Ok(Vec::new()) });
        answer.map_err(|_| Failure::from("the ledger does not answer"))
    }
}

/// Runs one call of `contract`. It is all that a compiled contract's `main` does.
///
/// Standard output belongs to the ledger, so do not print there. A panic's message is recorded with the call.
pub fn serve(contract: Contract) {
    let input = receive().and_then(|message| borsh::from_slice(&message));
    if input.and_then(|input| send(&run(contract, input, &mut Stdio))).is_err() {
        std::process::exit(1);
    }
}
