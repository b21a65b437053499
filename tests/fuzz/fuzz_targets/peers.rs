#![no_main]

use troupe_node::fuzzing::PEERS;

libfuzzer_sys::fuzz_target!(init: troupe_fuzz::sow(PEERS), |input: &[u8]| troupe_fuzz::run(PEERS, input));
