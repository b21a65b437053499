#![no_main]

use troupe_node::fuzzing::CLIENTS;

libfuzzer_sys::fuzz_target!(init: troupe_fuzz::sow(CLIENTS), |input: &[u8]| troupe_fuzz::run(CLIENTS, input));
