#![no_main]

use troupe_node::fuzzing::CONTRACTS;

libfuzzer_sys::fuzz_target!(init: troupe_fuzz::sow(CONTRACTS), |input: &[u8]| troupe_fuzz::run(CONTRACTS, input));
