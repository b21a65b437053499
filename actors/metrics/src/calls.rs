//! Times the calls to the application, from the request to the answer.

use std::time::Duration;

use troupe_messages::abci::{Abci, AbciMessage};
use troupe_runtime::{Message, Stopwatch};

use crate::page::Page;

const SECONDS: [f64; 10] = [0.0001, 0.0004, 0.002, 0.009, 0.02, 0.1, 0.65, 2.0, 6.0, 25.0];
const MILLISECONDS: [f64; 10] = [1.0, 11.0, 21.0, 31.0, 41.0, 51.0, 61.0, 71.0, 81.0, 91.0];

/// `FinalizeBlock` becomes `finalize_block`.
fn snake_case(method: &str) -> String {
    let mut name = String::with_capacity(method.len() + 2);
    for letter in method.chars() {
        name.extend((letter.is_ascii_uppercase() && !name.is_empty()).then_some('_'));
        name.push(letter.to_ascii_lowercase());
    }
    name
}

pub(crate) fn time(abci: &Abci, comet: &Page, own: &Page) {
    let help = "Seconds for each ABCI method. A transaction counts with its share of its batch.";
    let methods =
        comet.histograms("abci_connection_method_timing_seconds", help, &["method", "type"], &SECONDS);
    let help = "Seconds for each call to the application. A batch of CheckTx is one call.";
    let calls = own.histograms("abci_call_seconds", help, &["connection", "method"], &SECONDS);
    let blocks =
        comet.histogram("state_block_processing_time", "Milliseconds in FinalizeBlock.", &MILLISECONDS);
    let Abci { consensus, mempool, query, snapshot, .. } = abci;
    for (name, connection) in
        [("consensus", consensus), ("mempool", mempool), ("query", query), ("snapshot", snapshot)]
    {
        let (methods, calls, blocks) = (methods.clone(), calls.clone(), blocks.clone());
        connection.mailbox().observe_calls(move |request| {
            let method = snake_case(request.kind());
            let (kind, count) = match request {
                AbciMessage::CheckTxs { txs, .. } => ("async", txs.len()),
                _ => ("sync", 1),
            };
            let each = methods.with_label_values(&[method.as_str(), kind]);
            let whole = calls.with_label_values(&[name, method.as_str()]);
            let block = (method == "finalize_block").then(|| blocks.clone());
            let stop = move |took: Duration| {
                let seconds = took.as_secs_f64();
                whole.observe(seconds);
                block.inspect(|block| block.observe(seconds * 1000.0));
                // A local histogram is plain numbers, which are added to the shared one when it is dropped.
                let (each, share) = (each.local(), seconds / count as f64);
                (0..count).for_each(|_| each.observe(share));
            };
            Some(Box::new(stop) as Stopwatch)
        });
    }
}
