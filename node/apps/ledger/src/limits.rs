//! What calls may use, and what each thing costs in fuel. All of it decides app hashes, so none of it may change.
//!
//! A unit of fuel is one WebAssembly instruction. The other costs follow the time that their work takes.

/// The fuel of one transaction's calls.
pub const MAX_FUEL: u64 = 100_000_000;
/// The fuel that the transactions of one block may ask for.
pub(crate) const MAX_BLOCK_FUEL: u64 = 1_000_000_000;
/// Calls that are running at once.
pub(crate) const MAX_DEPTH: usize = 16;
/// Calls, constructors and migrations in one transaction.
pub(crate) const MAX_CALLS: usize = 1024;
pub(crate) const MAX_READS: usize = 8192;
pub(crate) const MAX_MEMORY_BYTES: usize = 1 << 20;
/// Arguments, and a result.
pub(crate) const MAX_VALUE_BYTES: usize = 64 << 10;
/// The name of a method, an event or an attribute.
pub(crate) const MAX_IDENTIFIER_BYTES: usize = 64;
/// A failure's reason, and an attribute's text.
pub(crate) const MAX_TEXT_BYTES: usize = 1024;
pub(crate) const MAX_EVENTS: usize = 256;
pub(crate) const MAX_ATTRIBUTES: usize = 16;

pub(crate) const MAX_MODULE_BYTES: usize = 1 << 20;
pub(crate) const MAX_PARAMETERS: usize = 32;
/// In all the functions of a module.
pub(crate) const MAX_LOCALS: u64 = 200_000;
pub(crate) const MAX_LINEAR_MEMORY_BYTES: usize = 8 << 20;
pub(crate) const MAX_TABLE_ELEMENTS: usize = 10_000;
pub(crate) const MAX_STACK_FRAMES: usize = 1000;
pub(crate) const MAX_STACK_BYTES: usize = 512 << 10;

/// Every transaction: its signature and its receipt.
pub(crate) const TRANSACTION_FUEL: u64 = 50_000;
pub(crate) const CALL_FUEL: u64 = 20_000;
/// Each message from a contract.
pub(crate) const REQUEST_FUEL: u64 = 1000;
pub(crate) const READ_FUEL: u64 = 3000;
pub(crate) const READ_BYTE_FUEL: u64 = 4;
/// Each entry of the state, and each event.
pub(crate) const WRITE_FUEL: u64 = 10_000;
/// Memory that has changed, and whatever the call's record keeps.
pub(crate) const WRITE_BYTE_FUEL: u64 = 30;
/// Once in a transaction for each piece of code. It pays for compiling, whether or not this node has that cached.
pub(crate) const CODE_BYTE_FUEL: u64 = 8;
/// A call, or an instruction on a whole memory, table or segment. Others cost 1, but `nop` and `drop` nothing.
pub(crate) const SLOW_INSTRUCTION_FUEL: u8 = 10;
/// Each call of a function that a module imports.
pub(crate) const IMPORT_CALL_FUEL: u64 = 200;
/// At each call, for the sections of a module that an instance is built from, other than its data.
pub(crate) const SECTION_BYTE_FUEL: u64 = 32;
/// Linear memory that is allocated, filled or copied.
pub(crate) const BYTES_PER_FUEL: u32 = 8;
