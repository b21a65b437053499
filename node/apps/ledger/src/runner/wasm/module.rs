//! Which modules are valid, and their compilation.

use wasmi::errors::ErrorKind;
use wasmi::{
    CompilationMode, Config, CustomFuelCosts, EnforcedLimits, Engine, ExternType, Linker, Module,
    OperatorCost,
};
use wasmparser::{Payload, Validator, WasmFeatures};

use super::guest::{self, Guest};
use super::{guarded, out_of_system_memory};
use crate::limits::{
    BYTES_PER_FUEL, MAX_LINEAR_MEMORY_BYTES, MAX_LOCALS, MAX_MODULE_BYTES, MAX_PARAMETERS, MAX_STACK_BYTES,
    MAX_STACK_FRAMES, SECTION_BYTE_FUEL, SLOW_INSTRUCTION_FUEL,
};
use crate::refusal::{Result, require};
use crate::{Code, Error};

pub(super) const ENTRY: &str = "_start";
pub(super) const MEMORY: &str = "memory";
const PAGE_BYTES: u64 = 64 << 10;
const MAGIC: &[u8] = b"\0asm";
const FEATURES: WasmFeatures =
    WasmFeatures::WASM2.difference(WasmFeatures::SIMD.union(WasmFeatures::MULTI_VALUE));

/// Each module has an engine of its own, because an engine frees compiled code only when it is dropped.
pub(super) struct Compiled {
    pub(super) module: Module,
    pub(super) linker: Linker<Guest>,
    /// What an instance costs, with its first linear memory. It is charged before anything is allocated.
    pub(super) instance_fuel: u64,
}

/// `wasmi` charges nothing for the instructions that only give code its structure, yet they can compile to copies.
fn operator_cost() -> OperatorCost {
    let mut cost = OperatorCost::default();
    (cost.block, cost.loop_, cost.else_, cost.end, cost.return_) = (1, 1, 1, 1, 1);
    (cost.call, cost.call_indirect) = (SLOW_INSTRUCTION_FUEL, SLOW_INSTRUCTION_FUEL);
    for bulk in [
        &mut cost.memory_grow,
        &mut cost.memory_fill,
        &mut cost.memory_copy,
        &mut cost.memory_init,
        &mut cost.data_drop,
        &mut cost.table_grow,
        &mut cost.table_fill,
        &mut cost.table_copy,
        &mut cost.table_init,
        &mut cost.elem_drop,
    ] {
        *bulk = SLOW_INSTRUCTION_FUEL;
    }
    cost
}

fn config() -> Config {
    let mut config = Config::default();
    config.operator_cost(operator_cost());
    config.allow_start_fn(false).ignore_custom_sections(true).enforced_limits(EnforcedLimits::strict());
    config
        .set_max_recursion_depth(MAX_STACK_FRAMES)
        .set_max_stack_height(MAX_STACK_BYTES)
        .set_max_cached_stacks(0);
    // With lazy compilation, the fuel of a call would depend on the calls before it.
    config.compilation_mode(CompilationMode::Eager).consume_fuel(true).fuel_cost(CustomFuelCosts {
        bytes_copied_per_fuel: BYTES_PER_FUEL,
        fuel_per_bytes_translated: 0,
        fuel_per_bytes_validated: 0,
    });
    config
}

fn invalid(why: impl ToString) -> Error {
    Code::BadCode.because(format!("the module is not valid: {:.300}", why.to_string()))
}

/// Refuses what would make validation slow, and gives the fuel of an instance.
fn survey(bytes: &[u8]) -> Result<u64> {
    let (mut fuel, mut locals) = (0, 0);
    for payload in wasmparser::Parser::new(0).parse_all(bytes) {
        let payload = payload.map_err(invalid)?;
        let size = payload.as_section().map_or(0, |(_, range)| range.len() as u64);
        fuel += match &payload {
            Payload::CustomSection(_) | Payload::CodeSectionStart { .. } => 0,
            Payload::DataSection(segments) => {
                size / u64::from(BYTES_PER_FUEL) + u64::from(segments.count()) * SECTION_BYTE_FUEL
            }
            _ => size * SECTION_BYTE_FUEL,
        };
        match payload {
            Payload::TypeSection(types) => {
                for function in types.into_iter_err_on_gc_types() {
                    let parameters = function.map_err(invalid)?.params().len();
                    require!(
                        parameters <= MAX_PARAMETERS,
                        BadCode,
                        "a function has over {MAX_PARAMETERS} parameters"
                    );
                }
            }
            Payload::MemorySection(memories) => {
                for memory in memories {
                    // A larger one is refused unallocated.
                    let bytes = memory.map_err(invalid)?.initial.saturating_mul(PAGE_BYTES);
                    fuel += bytes.min(MAX_LINEAR_MEMORY_BYTES as u64) / u64::from(BYTES_PER_FUEL);
                }
            }
            Payload::CodeSectionEntry(body) => {
                for group in body.get_locals_reader().map_err(invalid)? {
                    locals += u64::from(group.map_err(invalid)?.0);
                    require!(
                        locals <= MAX_LOCALS,
                        BadCode,
                        "the module's functions have over {MAX_LOCALS} locals"
                    );
                }
            }
            _ => {}
        }
    }
    Ok(fuel)
}

fn check_interface(module: &Module) -> Result<()> {
    for import in module.imports() {
        let (from, name) = (import.module(), import.name());
        let is_offered = from == guest::WASI && guest::IMPORTS.contains(&name);
        require!(
            is_offered,
            BadCode,
            "it imports {from:?} {name:?}, and may import only {:?}",
            guest::IMPORTS
        );
    }
    let has_entry = module.get_export(ENTRY).is_some_and(|it| {
        it.func().is_some_and(|func| func.params().is_empty() && func.results().is_empty())
    });
    let has_memory = matches!(module.get_export(MEMORY), Some(ExternType::Memory(_)));
    require!(has_entry && has_memory, BadCode, "it must export a function {ENTRY:?} and its {MEMORY:?}");
    Ok(())
}

pub(super) fn compile(bytes: &[u8]) -> Result<Compiled> {
    require!(bytes.len() <= MAX_MODULE_BYTES, BadCode, "the module has over {MAX_MODULE_BYTES} bytes");
    require!(bytes.starts_with(MAGIC), BadCode, "the code is not a binary WebAssembly module");
    let instance_fuel = survey(bytes)?;
    // Another crate in a program can turn on `wasmi`'s Cargo features, which must not make more modules valid.
    Validator::new_with_features(FEATURES).validate_all(bytes).map_err(invalid)?;
    let engine = Engine::new(&config());
    let module = guarded(|| Module::new(&engine, bytes)).map_err(|error| match error.kind() {
        // `wasmi` does not export this error's type.
        ErrorKind::Translation(why) if format!("{why:?}") == "OutOfSystemMemory" => out_of_system_memory(),
        _ => invalid(error),
    })?;
    check_interface(&module)?;
    Ok(Compiled { module, linker: guest::linker(&engine).map_err(Error::failed)?, instance_fuel })
}

/// The binary form of a module that is given in binary or as text, if the ledger can run it.
pub fn assemble(source: &[u8]) -> std::result::Result<Vec<u8>, Error> {
    let unreadable =
        |why| Code::BadCode.because(format!("it is neither a module nor the text of one: {why}"));
    let bytes = wat::parse_bytes(source).map_err(unreadable)?;
    compile(&bytes).map(|_| bytes.into_owned())
}
