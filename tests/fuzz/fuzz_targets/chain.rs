#![no_main]

use troupe_node::fuzzing::CHAIN;

libfuzzer_sys::fuzz_target!(init: troupe_fuzz::sow(CHAIN), |input: &[u8]| troupe_fuzz::run(CHAIN, input));
