//! What an instance can reach: the part of WASI that a program needs to read standard input and write standard output.

use std::collections::VecDeque;
use std::io::Read;
use std::ops::Range;

use wasmi::errors::{LinkerError, MemoryError, TableError};
use wasmi::{Caller, Engine, Linker, Memory, ResourceLimiter};
use wasmi_core::LimiterError;

use crate::limits::{
    IMPORT_CALL_FUEL, MAX_LINEAR_MEMORY_BYTES, MAX_MEMORY_BYTES, MAX_TABLE_ELEMENTS, MAX_TEXT_BYTES,
    MAX_VALUE_BYTES,
};

pub(super) const WASI: &str = "wasi_snapshot_preview1";
pub(super) const IMPORTS: [&str; 10] = [
    "fd_read",
    "fd_write",
    "proc_exit",
    "args_get",
    "args_sizes_get",
    "environ_get",
    "environ_sizes_get",
    "fd_close",
    "fd_fdstat_get",
    "fd_seek",
];
pub(super) const SUCCESS: i32 = 0;
const BAD_DESCRIPTOR: i32 = 8;
const STANDARD_INPUT: u32 = 0;
const STANDARD_OUTPUT: u32 = 1;
const STANDARD_ERROR: u32 = 2;
/// A read or a write takes only so many buffers, and reports a short count.
const MAX_BUFFERS: u32 = 16;
const LENGTH_BYTES: usize = 4;
/// Room for the largest message, which is a return.
const MAX_UNSERVED_BYTES: usize = MAX_MEMORY_BYTES + MAX_VALUE_BYTES + 1024;

/// Why an instance cannot go on.
#[derive(Clone, Copy)]
pub(super) enum Stop {
    Exited,
    OutOfBounds,
    OutOfFuel,
    MessageTooLarge,
    MemoryLimit,
    OutOfSystemMemory,
}

#[derive(Default)]
pub(super) struct Guest {
    pub(super) memory: Option<Memory>,
    standard_input: VecDeque<u8>,
    standard_output: Vec<u8>,
    pub(super) standard_error: Vec<u8>,
    pub(super) stop: Option<Stop>,
}

/// What an imported function has done.
struct Effect {
    errno: i32,
    bytes_copied: usize,
}

const REFUSED: Effect = Effect { errno: BAD_DESCRIPTOR, bytes_copied: 0 };

fn first_message(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = bytes.split_first_chunk::<LENGTH_BYTES>()?;
    rest.split_at_checked(u32::from_le_bytes(*length) as usize)
}

fn span(memory: &[u8], address: u64, length: u32) -> Result<Range<usize>, Stop> {
    let end = address + u64::from(length);
    (end <= memory.len() as u64).then_some(address as usize..end as usize).ok_or(Stop::OutOfBounds)
}

fn load(memory: &[u8], address: u64) -> Result<u32, Stop> {
    let bytes = &memory[span(memory, address, 4)?];
    Ok(u32::from_le_bytes(std::array::from_fn(|at| bytes[at])))
}

fn store(memory: &mut [u8], address: u32, value: usize) -> Result<(), Stop> {
    let place = span(memory, address.into(), 4)?;
    memory[place].copy_from_slice(&(value as u32).to_le_bytes());
    Ok(())
}

/// Runs `copy` on each buffer of a list of addresses and lengths, and stores the sum of its counts at `total`.
fn each_buffer(
    memory: &mut [u8],
    (list, count, total): (u32, u32, u32),
    mut copy: impl FnMut(&mut [u8]) -> Result<usize, Stop>,
) -> Result<Effect, Stop> {
    let mut bytes_copied = 0;
    for entry in (0..count.min(MAX_BUFFERS)).map(|index| u64::from(list) + 8 * u64::from(index)) {
        let buffer = span(memory, load(memory, entry)?.into(), load(memory, entry + 4)?)?;
        bytes_copied += copy(&mut memory[buffer])?;
    }
    store(memory, total, bytes_copied).map(|()| Effect { errno: SUCCESS, bytes_copied })
}

impl Guest {
    /// Queues a message for the contract to read.
    pub(super) fn send(&mut self, message: &[u8]) {
        self.standard_input.extend((message.len() as u32).to_le_bytes());
        self.standard_input.extend(message);
    }

    /// The whole messages that the contract has written.
    pub(super) fn take_messages(&mut self) -> Vec<Vec<u8>> {
        let (mut messages, mut rest) = (Vec::new(), &self.standard_output[..]);
        while let Some((message, later)) = first_message(rest) {
            messages.push(message.to_vec());
            rest = later;
        }
        self.standard_output = rest.to_vec();
        messages
    }

    fn read(&mut self, buffer: &mut [u8]) -> usize {
        // One `read` of a ring stops where it wraps, which depends on the standard library's way of growing it.
        let count = buffer.len().min(self.standard_input.len());
        self.standard_input.read_exact(&mut buffer[..count]).map_or(0, |()| count)
    }

    fn write(&mut self, descriptor: u32, bytes: &[u8]) -> Result<usize, Stop> {
        if descriptor == STANDARD_ERROR {
            let room = MAX_TEXT_BYTES - self.standard_error.len();
            self.standard_error.extend(&bytes[..room.min(bytes.len())]);
        } else if self.standard_output.len() + bytes.len() > MAX_UNSERVED_BYTES {
            return Err(Stop::MessageTooLarge);
        } else {
            self.standard_output.extend(bytes);
        }
        Ok(bytes.len())
    }

    fn allow(&mut self, is_within_limit: bool) -> Result<bool, LimiterError> {
        if is_within_limit { Ok(true) } else { self.deny(Stop::MemoryLimit).map(|()| false) }
    }

    fn deny(&mut self, stop: Stop) -> Result<(), LimiterError> {
        self.stop = Some(stop);
        Err(LimiterError::ResourceLimiterDeniedAllocation)
    }
}

/// A growth that this machine cannot satisfy stops the instance, so that the contract never sees it fail.
impl ResourceLimiter for Guest {
    fn memory_growing(&mut self, _: usize, desired: usize, _: Option<usize>) -> Result<bool, LimiterError> {
        self.allow(desired <= MAX_LINEAR_MEMORY_BYTES)
    }

    fn table_growing(&mut self, _: usize, desired: usize, _: Option<usize>) -> Result<bool, LimiterError> {
        self.allow(desired <= MAX_TABLE_ELEMENTS)
    }

    fn memory_grow_failed(&mut self, error: &MemoryError) -> Result<(), LimiterError> {
        if matches!(error, MemoryError::OutOfSystemMemory) {
            self.deny(Stop::OutOfSystemMemory)
        } else {
            Ok(())
        }
    }

    fn table_grow_failed(&mut self, error: &TableError) -> Result<(), LimiterError> {
        if matches!(error, TableError::OutOfSystemMemory) {
            self.deny(Stop::OutOfSystemMemory)
        } else {
            Ok(())
        }
    }

    fn instances(&self) -> usize {
        1
    }

    fn tables(&self) -> usize {
        1
    }

    fn memories(&self) -> usize {
        1
    }
}

/// Runs an imported function, and charges for it. An error suspends the instance: for good if `stop` is set, and
/// otherwise until its messages are served.
fn import(
    mut caller: Caller<'_, Guest>,
    work: impl FnOnce(&mut [u8], &mut Guest) -> Result<Effect, Stop>,
) -> Result<i32, wasmi::Error> {
    let fuel = caller.get_fuel()?;
    let done = caller.data().memory.ok_or(Stop::OutOfBounds).and_then(|memory| {
        let (memory, guest) = memory.data_and_store_mut(&mut caller);
        let Effect { errno, bytes_copied } = work(memory, guest)?;
        Ok((errno, fuel.checked_sub(IMPORT_CALL_FUEL + bytes_copied as u64).ok_or(Stop::OutOfFuel)?))
    });
    match done {
        Ok((errno, fuel_left)) => {
            caller.set_fuel(fuel_left)?;
            if first_message(&caller.data().standard_output).is_none() {
                return Ok(errno);
            }
        }
        Err(stop) => caller.data_mut().stop = Some(stop),
    }
    Err(wasmi::Error::i32_exit(0))
}

pub(super) fn linker(engine: &Engine) -> Result<Linker<Guest>, LinkerError> {
    type Context<'a> = Caller<'a, Guest>;
    let mut linker = Linker::new(engine);
    linker.func_wrap(
        WASI,
        "fd_read",
        |caller: Context<'_>, descriptor: u32, list: u32, count: u32, total: u32| {
            import(caller, |memory, guest| match descriptor {
                STANDARD_INPUT => each_buffer(memory, (list, count, total), |buffer| Ok(guest.read(buffer))),
                _ => Ok(REFUSED),
            })
        },
    )?;
    linker.func_wrap(
        WASI,
        "fd_write",
        |caller: Context<'_>, descriptor: u32, list: u32, count: u32, total: u32| {
            import(caller, |memory, guest| match descriptor {
                STANDARD_OUTPUT | STANDARD_ERROR => {
                    each_buffer(memory, (list, count, total), |buffer| guest.write(descriptor, buffer))
                }
                _ => Ok(REFUSED),
            })
        },
    )?;
    linker.func_wrap(WASI, "proc_exit", |caller: Context<'_>, _: u32| {
        import(caller, |_, _| Err(Stop::Exited)).map(drop)
    })?;
    let nothing = || Ok(Effect { errno: SUCCESS, bytes_copied: 0 });
    for (sizes, strings) in [("args_sizes_get", "args_get"), ("environ_sizes_get", "environ_get")] {
        linker.func_wrap(WASI, sizes, move |caller: Context<'_>, count: u32, bytes: u32| {
            import(caller, |memory, _| store(memory, count, 0).and(store(memory, bytes, 0)).and(nothing()))
        })?;
        linker.func_wrap(WASI, strings, move |caller: Context<'_>, _: u32, _: u32| {
            import(caller, |_, _| nothing())
        })?;
    }
    let refuse = |caller: Context<'_>| import(caller, |_, _| Ok(REFUSED));
    linker.func_wrap(WASI, "fd_close", move |caller: Context<'_>, _: u32| refuse(caller))?;
    linker.func_wrap(WASI, "fd_fdstat_get", move |caller: Context<'_>, _: u32, _: u32| refuse(caller))?;
    linker.func_wrap(WASI, "fd_seek", move |caller: Context<'_>, _: u32, _: i64, _: u32, _: u32| {
        refuse(caller)
    })?;
    Ok(linker)
}
