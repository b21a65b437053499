//! Contracts that try to crash or stall a node. Each gets the same refusal and fuel from a warm node, a cold one and a
//! client, in a process whose memory and processor time are capped.

use std::process::Command;

use bytes::Bytes;
use troupe_ledger::testing::contracts::{PUPPET, call, construct, pull, script, with_fuel};
use troupe_ledger::testing::{Driver, key, transaction};
use troupe_ledger::{Action, Code, MAX_FUEL, Query, Reference, WASM};
use troupe_ledger_contract::Value;
use troupe_ledger_contract::wire::{Event, Output, Request};

use crate::with_contracts;

const CAPPED: &str = "TROUPE_TEST_IS_CAPPED";
const CAPS: &str = "ulimit -d 600000 && ulimit -t 120";

/// Runs the calling test again in a process of its own, under the caps.
fn capped(test: impl FnOnce()) {
    if std::env::var_os(CAPPED).is_some() {
        return test();
    }
    let name = std::thread::current().name().expect("a test's name").to_owned();
    let mut command = Command::new("sh");
    command
        .args(["-c", &format!("{CAPS} && exec \"$@\""), "sh"])
        .arg(std::env::current_exe().expect("a path"));
    let output = command.args(["--exact", &name, "--nocapture"]).env(CAPPED, "1").output().expect("a shell");
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && printed.contains("1 passed"), "{}: {printed}", output.status);
}

fn module(fields: &str, body: &str) -> Vec<u8> {
    let imports = r#"(import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
        (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))"#;
    let memory = if fields.contains("(memory") { "" } else { r#"(memory (export "memory") 1)"# };
    wat::parse_str(format!(r#"(module {imports} {fields} {memory} (func $start (export "_start") {body}))"#))
        .expect("a module")
}

/// Writes so many bytes from an address to a descriptor.
fn write(descriptor: u32, address: u32, length: u32) -> String {
    format!(
        "(i32.store (i32.const 0) (i32.const {address})) (i32.store (i32.const 4) (i32.const {length}))
         (drop (call $write (i32.const {descriptor}) (i32.const 0) (i32.const 1) (i32.const 8)))"
    )
}

/// Gives the call's record.
fn assert_refused(node: &mut Driver, name: &str, action: Action, code: Code) -> serde_json::Value {
    let txs: [Bytes; 1] = [transaction(&key(0), node.height, with_fuel(action, MAX_FUEL)).sign(&key(0))];
    let (cold, warm) = (node.finalize(&txs), node.block(&txs));
    let result = &warm.tx_results[0];
    assert_eq!(result.code, code as u32, "{name}: {}", result.log);
    assert!(cold == warm && result.log.len() < 2000, "{name}");
    let reference = Reference(result.data[..].try_into().expect("a record"));
    node.ask(&Query::VerifyCall { reference }).unwrap_or_else(|error| panic!("{name}: {error}"))
}

fn assert_each_refused(cases: Vec<(&str, Vec<u8>, Code)>) {
    let (mut node, _dir) = with_contracts();
    for (name, code, refusal) in cases {
        let prototype = node.prototype(&key(0), WASM, &code);
        assert_refused(&mut node, name, construct(prototype, Vec::new()), refusal);
    }
}

#[test]
fn endless_work_runs_out_of_fuel() {
    let large = r#"(memory (export "memory") 128)"#;
    let locals = format!("(func $wide (local {}))", "i64 ".repeat(20_000));
    // Each `block` and `end` here compiles to a copy.
    let (depth, targets) = (10_000, (0..10_000).map(|label| format!("{label} ")).collect::<String>());
    let (opened, closed) = ("block (result i32) ".repeat(depth), "block end end ".repeat(depth));
    let structure = format!(
        "(local i32) loop {opened} i32.const 0 local.get 0 br_table {targets} {closed} drop br 0 end"
    );
    let cases = [
        ("structure", module("", &structure)),
        ("a loop", module("", "(loop (br 0))")),
        (
            "filling",
            module(large, "(loop (memory.fill (i32.const 0) (i32.const 1) (i32.const 0x800000)) (br 0))"),
        ),
        ("many locals", module(&locals, "(loop (call $wide) (br 0))")),
        ("printing", module("", &format!("(loop {} (br 0))", write(2, 0, 60_000)))),
        ("empty writes", module("", &format!("(loop {} (br 0))", write(1, 0, 0)))),
        (
            "small requests",
            module(
                r#"(data (i32.const 16) "\01\00\00\00\03")"#,
                &format!("(loop {} (br 0))", write(1, 16, 5)),
            ),
        ),
    ];
    capped(|| assert_each_refused(cases.map(|(name, code)| (name, code, Code::OutOfFuel)).into()));
}

#[test]
fn bombs_and_traps_are_refused() {
    let wide = format!("(local {}) (call $start)", "i64 ".repeat(20_000));
    let endless_message =
        format!("(i32.store (i32.const 16) (i32.const -1)) (loop {} (br 0))", write(1, 16, 60_000));
    let cases = vec![
        ("recursion", module("", "(call $start)"), Code::TooDeep),
        ("wide recursion", module("", &wide), Code::TooDeep),
        ("growing", module("", "(loop (drop (memory.grow (i32.const 1))) (br 0))"), Code::OutOfMemory),
        ("4 GiB at once", module(r#"(memory (export "memory") 65536)"#, ""), Code::OutOfMemory),
        ("a huge table", module("(table 1000000000 funcref)", ""), Code::OutOfMemory),
        (
            "a growing table",
            module("(table 1 funcref)", "(drop (table.grow (ref.null func) (i32.const 1000000000)))"),
            Code::OutOfMemory,
        ),
        ("an endless message", module("", &endless_message), Code::TooLarge),
        ("unreachable", module("", "unreachable"), Code::Trapped),
        ("division", module("", "(drop (i32.div_s (i32.const 1) (i32.load (i32.const 0))))"), Code::Trapped),
        ("a load outside", module("", "(drop (i32.load (i32.const -1)))"), Code::Trapped),
        ("a buffer outside", module("", &write(1, 65_530, 7)), Code::Trapped),
        ("a buffer that wraps", module("", &write(1, u32::MAX, 2)), Code::Trapped),
        ("data outside", module(r#"(data (i32.const 65536) "x")"#, ""), Code::Trapped),
        ("no result", module("", ""), Code::Trapped),
        ("an exit", module("", "(call $exit (i32.const 0))"), Code::Trapped),
        ("an empty message", module("", &write(1, 16, 4)), Code::BadRequest),
    ];
    capped(|| assert_each_refused(cases));
}

#[test]
fn huge_and_malformed_modules_are_refused() {
    let (text, valid) = (|text: &str| wat::parse_str(text).expect("a module"), module("", ""));
    let interface = r#"(memory (export "memory") 1) (func (export "_start"))"#;
    let importing = |import: &str| text(&format!("(module (import {import}) {interface})"));
    let cases = [
        ("nothing", Vec::new()),
        ("text", b"(module)".to_vec()),
        ("cut short", valid[..valid.len() - 9].to_vec()),
        ("4 billion types", b"\0asm\x01\0\0\0\x01\x05\xff\xff\xff\xff\x0f".to_vec()),
        (
            "too large",
            module(
                &format!(r#"(memory (export "memory") 17) (data (i32.const 0) "{}")"#, "x".repeat(1 << 20)),
                "",
            ),
        ),
        ("many functions", module(&"(func)".repeat(20_000), "")),
        ("many locals", module("", &format!("(local {})", "i32 ".repeat(40_000)))),
        ("many operands", module("", &format!("{} unreachable", "(i32.load (i32.const 0))".repeat(100_000)))),
        (
            "many locals in all",
            module(&format!("(func (local {}) {})", "i32 ".repeat(25_000), "nop ".repeat(50)).repeat(9), ""),
        ),
        (
            "many parameters",
            module(
                &format!("(func $wide (param {}))", "i32 ".repeat(1000)),
                &format!("unreachable {}", "call $wide ".repeat(400_000)),
            ),
        ),
        ("a long import", importing(&format!(r#""{0}" "{0}" (func)"#, "x".repeat(90_000)))),
        ("ill typed", module("", "(i32.const 1)")),
        ("no exports", text("(module)")),
        ("a start function", module("(start $start)", "")),
        ("vectors", module("", "(drop (v128.const i64x2 0 0))")),
        ("64-bit memory", module(r#"(memory (export "memory") i64 1)"#, "")),
        ("shared memory", module(r#"(memory (export "memory") 1 1 shared)"#, "")),
        ("two tables", module("(table 1 funcref) (table 1 funcref)", "")),
        (
            "a clock",
            importing(r#""wasi_snapshot_preview1" "clock_time_get" (func (param i32 i64 i32) (result i32))"#),
        ),
        ("a wrong signature", importing(r#""wasi_snapshot_preview1" "fd_read" (func)"#)),
    ];
    capped(|| assert_each_refused(cases.map(|(name, code)| (name, code, Code::BadCode)).into()));
}

/// Valid modules of nearly the largest size, in shapes that could make a compiler quadratic.
#[test]
fn awkward_modules_compile() {
    let locals = format!("(local {})", "i32 ".repeat(20_000));
    let gets = (0..20_000).map(|local| format!("local.get {local} ")).collect::<String>();
    let table = format!("block block (br_table {} (i32.load (i32.const 0))) end end ", "0 1 ".repeat(60_000));
    let bodies = [
        ("nested blocks", format!("{} {}", "block ".repeat(300_000), "end ".repeat(300_000))),
        ("nested loops", format!("{} {}", "loop ".repeat(300_000), "end ".repeat(300_000))),
        ("a wide table", table.repeat(8)),
        ("blocks over locals", format!("{locals} {gets} {} unreachable", "block end ".repeat(280_000))),
        (
            "sets over locals",
            format!(
                "{locals} {gets} {} unreachable",
                "local.get 0 local.get 1 local.set 0 drop ".repeat(120_000)
            ),
        ),
        (
            "branches over locals",
            format!("{locals} {gets} {} unreachable", "local.get 0 br_if 0 ".repeat(200_000)),
        ),
    ];
    capped(|| {
        assert_each_refused(
            bodies.iter().map(|(name, body)| (*name, module("", body), Code::Trapped)).collect(),
        )
    });
}

#[test]
fn requests_beyond_the_limits_are_refused() {
    capped(|| {
        let (mut node, _dir) = with_contracts();
        let prototype = node.wasm_prototype(&key(0), PUPPET);
        let objects = Vec::from_iter((0..17).map(|_| node.construct(&key(0), prototype)));
        let nest = |objects: &[Reference]| {
            objects.iter().rfold(Vec::new(), |inner, object| vec![pull(*object, &inner)])
        };
        assert!(node.act(&key(0), call(objects[0], "run", script(&nest(&objects[1..16])))).is_ok());
        let event = |name: &str, key: &str, count, length| {
            Request::Emit(Event {
                name: name.into(),
                attributes: vec![(key.into(), Value::Text("x".repeat(length))); count],
            })
        };
        let many = |count, request: &dyn Fn() -> Request| Vec::from_iter((0..count).map(|_| request()));
        let quiet =
            || pull(objects[2], &[Request::Return(Output { memory: Vec::new(), result: Vec::new() })]);
        let cases = [
            ("nesting", nest(&objects[1..]), Code::TooDeep),
            ("calling itself", nest(&objects[..1]), Code::Reentry),
            ("re-entry", nest(&[objects[1], objects[2], objects[1]]), Code::Reentry),
            ("a large result", many(200, &|| pull(objects[1], &[])), Code::TooLarge),
            ("many events", many(257, &|| event("a", "b", 0, 0)), Code::TooLarge),
            ("many attributes", vec![event("a", "b", 17, 0)], Code::TooLarge),
            ("a long attribute", vec![event("a", "b", 1, 1025)], Code::TooLarge),
            ("a repeated attribute", vec![event("a", "b", 2, 0)], Code::Malformed),
            ("a faked attribute", vec![event("a", "object", 1, 1)], Code::Malformed),
            ("a name with a quote", vec![event("a'", "b", 1, 1)], Code::Malformed),
            ("all the fuel", vec![Request::Spend(u64::MAX)], Code::OutOfFuel),
            ("an unknown object", nest(&[Reference([7; 80])]), Code::NotFound),
        ];
        for (name, requests, code) in cases {
            assert_refused(&mut node, name, call(objects[0], "run", script(&requests)), code);
        }
        let failing = call(objects[0], "run", script(&[Request::Fail("€".repeat(10_000))]));
        assert_eq!(
            assert_refused(&mut node, "a long reason", failing, Code::ContractFailed)["reason"],
            "€".repeat(341)
        );

        let message = script(&[quiet()]).iter().map(|byte| format!("\\{byte:02x}")).collect::<String>();
        let body = format!("(loop {} (br 0))", write(1, 16, message.len() as u32 / 3));
        let caller =
            node.prototype(&key(0), WASM, &module(&format!(r#"(data (i32.const 16) "{message}")"#), &body));
        let record =
            assert_refused(&mut node, "endless calls", construct(caller, Vec::new()), Code::TooLarge);
        assert_eq!(record["calls"].as_array().expect("calls").len(), 1024);
    });
}

#[test]
fn linear_memory_is_paid_for_before_it_is_allocated() {
    let (mut node, _dir) = with_contracts();
    let prototype = node.prototype(&key(0), WASM, &module(r#"(memory (export "memory") 129)"#, ""));
    let codes =
        [500_000, 2_000_000].map(|fuel| node.act(&key(0), with_fuel(construct(prototype, Vec::new()), fuel)));
    assert_eq!(codes, [Code::OutOfFuel, Code::OutOfMemory].map(|code| Err(code as u32)));
}

#[test]
fn a_nan_has_the_same_bits_on_every_processor() {
    let (mut node, _dir) = with_contracts();
    // It returns the bits of 0 / 0, which x86 would make negative, and of a NaN with a payload plus 0.
    let fields = r#"(data (i32.const 16) "\11\00\00\00" "\00" "\08\00\00\00" "\00\00\00\00\01\00\c0\ff")"#;
    let body = format!(
        "(f32.store (i32.const 25) (f32.div (f32.load (i32.const 25)) (f32.load (i32.const 25))))
         (f32.store (i32.const 29) (f32.add (f32.load (i32.const 29)) (f32.load (i32.const 100)))) {}",
        write(1, 16, 21)
    );
    let prototype = node.prototype(&key(0), WASM, &module(fields, &body));
    let object = node.construct(&key(0), prototype);
    assert_eq!(crate::calls::memory(&node, object), [0x7fc0_0000u32.to_le_bytes(); 2].concat());
}
