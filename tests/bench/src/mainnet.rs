//! One validator among 150, behind 50 CometBFT peers that the witness's `mainnet` program plays.

use std::process::{Command, Stdio};

use serde::Deserialize;
use troupe_harness::Home;

use crate::chain::{Shape, Source};
use crate::report::median;
use crate::stand::Maker;
use crate::{Options, Result};

/// The first heights fill caches and tables, and floods begin only after them.
const WARM_UP: usize = 2;
/// Ten peers play each kind, and the kinds of a line come at once.
const FLOODS: [&str; 6] = [
    "has-vote,step,majority",
    "vote,conflict",
    "part,proposal",
    "no-parts,no-votes,block",
    "tx,evidence,addresses",
    "status,snapshots,chunk",
];

/// One line of the program's output.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Height {
    processor_ms: f64,
    #[serde(rename = "ResidentMB")]
    resident_megabytes: f64,
    bytes_sent: f64,
    messages: f64,
    prevote_ms: f64,
    precommit_ms: f64,
    missed_votes: usize,
    flooders_dropped: usize,
}

struct Run {
    heights: Vec<Height>,
    peak_megabytes: f64,
}

impl Run {
    fn counted(&self) -> &[Height] {
        &self.heights[WARM_UP..]
    }

    /// The mean for one height, of a figure that is a running total.
    fn each(&self, total: fn(&Height) -> f64) -> f64 {
        let rise = total(&self.heights[self.heights.len() - 1]) - total(&self.heights[WARM_UP - 1]);
        rise / self.counted().len() as f64
    }

    fn processor_ms(&self) -> f64 {
        self.each(|height| height.processor_ms)
    }

    /// The median of the heights with a vote.
    fn delay(&self, figure: fn(&Height) -> f64) -> f64 {
        let delays: Vec<f64> = self.counted().iter().map(figure).filter(|delay| *delay != 0.0).collect();
        if delays.is_empty() { f64::NAN } else { median(delays.into_iter()) }
    }

    fn prevote_ms(&self) -> f64 {
        self.delay(|height| height.prevote_ms)
    }

    fn missed_votes(&self) -> usize {
        self.counted().iter().map(|height| height.missed_votes).sum()
    }
}

/// Plays so many heights against a new node on its default settings.
fn play(
    options: &Options,
    maker: Maker,
    heights: usize,
    flags: &[&str],
    adjust: impl FnOnce(&Home),
) -> Result<Run> {
    let home = Home::init(maker.binary(options));
    home.set("proxy_app", "noop").set("tx_index.indexer", "null").set("consensus.timeout_commit", "500ms");
    home.set("p2p.allow_duplicate_ip", true).set("p2p.max_num_inbound_peers", 500).set("log_level", "error");
    adjust(&home);
    let mut driver = Command::new(options.mainnet.as_ref().ok_or("pass --mainnet")?);
    driver.arg("-home").arg(home.path()).args(flags).args(&options.play).stderr(Stdio::inherit());
    if !driver.status()?.success() {
        return Err("the genesis file was not written".into());
    }
    let node = home.start();
    driver.args(["-node", &format!("127.0.0.1:{}", home.p2p_port()), "-pid", &node.process.id().to_string()]);
    let output = driver.args(["-heights", &(WARM_UP + heights).to_string()]).output()?;
    if !output.status.success() {
        return Err(
            format!("the run against {} failed. Its log:\n{}", maker.name(), node.process.log()).into()
        );
    }
    let lines = serde_json::Deserializer::from_slice(&output.stdout).into_iter();
    let peak_megabytes = node.process.peak_memory().unwrap_or(0) as f64 / 1e6;
    let run = Run { heights: lines.collect::<std::result::Result<_, _>>()?, peak_megabytes };
    eprintln!(
        "{} {flags:?}: {:.1} ms of processor time, votes after {:.1} and {:.1} ms, {:.1} MB sent, {peak_megabytes:.0} MB, {} missed",
        maker.name(),
        run.processor_ms(),
        run.prevote_ms(),
        run.delay(|height| height.precommit_ms),
        run.each(|height| height.bytes_sent) / 1e6,
        run.missed_votes(),
    );
    Ok(run)
}

/// The processor time of a height and the peak memory, with a recorder of so many messages.
pub fn with_recorder(options: &Options, messages: i64) -> Result<(f64, f64)> {
    let adjust = |home: &Home| _ = home.set("tracing.recorder_messages", messages);
    let run = play(options, Maker::Troupe, options.heights.unwrap_or(20), &[], adjust)?;
    Ok((run.processor_ms(), run.peak_megabytes))
}

fn verdict(holds: bool) -> &'static str {
    if holds { "" } else { ": **missed**" }
}

/// Prints a row from each maker's figure, and tells whether Troupe is `goal` times better than both others.
fn row(name: &str, [old, new, troupe]: [f64; 3], goal: f64, is_more_better: bool) -> bool {
    let times = if is_more_better { troupe / old.max(new) } else { old.min(new) / troupe };
    println!(
        "| {name} | {old:.1} | {new:.1} | {troupe:.1} | {times:.1} | {goal}×{} |",
        verdict(times >= goal)
    );
    times >= goal
}

pub fn compare(options: &Options) -> Result<bool> {
    let mut runs = [Vec::new(), Vec::new(), Vec::new()];
    for _ in 0..options.runs {
        for (maker, runs) in Maker::ALL.into_iter().zip(&mut runs) {
            if maker == Maker::Troupe || !options.alone {
                runs.push(play(options, maker, options.heights.unwrap_or(20), &[], |_| ())?);
            }
        }
    }
    if options.alone {
        return Ok(true);
    }
    println!("| For one height | CometBFT v0.38.27 | CometBFT v0.40.1 | Troupe | Times better | Target |");
    println!("|---|--:|--:|--:|--:|---|");
    let cost = |name, goal, figure: fn(&Run) -> f64| {
        row(name, runs.each_ref().map(|runs| median(runs.iter().map(figure))), goal, false)
    };
    let holds = [
        cost("Processor time, ms", 5.0, Run::processor_ms),
        cost("From the proposed block to own prevote, ms", 2.0, Run::prevote_ms),
        cost("From the prevote that makes the quorum to own precommit, ms", 2.0, |run| {
            run.delay(|height| height.precommit_ms)
        }),
        cost("Sent, MB", 1.0, |run| run.each(|height| height.bytes_sent) / 1e6),
        cost("Peak memory, MB", 3.0, |run| run.peak_megabytes),
        options.play.is_empty().then(|| block_sync(options)).transpose()?.unwrap_or(true),
    ];
    Ok(!holds.contains(&false) && runs[2].iter().all(|run| run.missed_votes() == 0))
}

fn block_sync(options: &Options) -> Result<bool> {
    let source = Source::start(options, Shape { validators: 150, heights: 2000, txs_per_block: 0 })?;
    let mut rates = [Vec::new(), Vec::new(), Vec::new()];
    for _ in 0..options.runs {
        for (maker, rates) in Maker::ALL.into_iter().zip(&mut rates) {
            rates.push(source.sync(options, maker)?.blocks_per_second);
        }
    }
    Ok(row("Block sync of empty blocks, blocks/s", rates.map(|rates| median(rates.into_iter())), 5.0, true))
}

/// The program fails if the node drops a straggler, the slow peer or any other honest one.
pub fn floods(options: &Options) -> Result<bool> {
    let play = |flags: &[&str]| play(options, Maker::Troupe, options.heights.unwrap_or(50), flags, |_| ());
    let quiet = play(&[])?;
    println!(
        "| Other peers | Missed votes | Prevote, as a ratio | Processor time, as a ratio | Flooders dropped |"
    );
    println!("|---|--:|--:|--:|--:|");
    let floods = FLOODS
        .map(|kinds| (format!("Ten each that repeat {}", kinds.replace(',', ", ")), vec!["-floods", kinds]));
    let honest =
        ("One slow, one bursting and one far behind".into(), vec!["-slow-peers", "1", "-stragglers"]);
    let mut is_met = true;
    for (name, flags) in floods.into_iter().chain([honest]) {
        let run = play(&flags)?;
        let (delay, cost) =
            (run.prevote_ms() / quiet.prevote_ms(), run.processor_ms() / quiet.processor_ms());
        let holds = run.missed_votes() == 0 && delay <= 2.0 && cost <= 2.0;
        let dropped = run.heights.last().map_or(0, |last| last.flooders_dropped);
        println!(
            "| {name}{} | {} | {delay:.2} | {cost:.2} | {dropped} |",
            verdict(holds),
            run.missed_votes()
        );
        is_met &= holds;
    }
    Ok(is_met)
}

/// The cost of a message must not rise with the size of the network.
pub fn scaling(options: &Options) -> Result<bool> {
    println!("| Validators | Peers | Messages in a height | Processor time, ms | For each message, µs |");
    println!("|--:|--:|--:|--:|--:|");
    let cost = |validators: &str, peers: &str| {
        let flags = ["-validators", validators, "-peers", peers];
        let run = play(options, Maker::Troupe, options.heights.unwrap_or(15), &flags, |_| ())?;
        let (messages, millis) = (run.each(|height| height.messages), run.processor_ms());
        println!("| {validators} | {peers} | {messages:.0} | {millis:.1} | {:.1} |", millis * 1e3 / messages);
        Result::Ok(millis / messages)
    };
    Ok((cost("15", "50")? >= cost("150", "50")?) & (cost("150", "10")? >= cost("150", "100")?))
}

/// Memory must not grow by over a tenth from the second quarter of the run to the last.
pub fn endurance(options: &Options) -> Result<bool> {
    let run = play(options, Maker::Troupe, options.heights.unwrap_or(3600), &[], |home| {
        _ = home.set("tx_index.indexer", "kv")
    })?;
    let quarters = run.counted().chunks(run.counted().len().div_ceil(4));
    let quarters: Vec<f64> =
        quarters.map(|quarter| median(quarter.iter().map(|height| height.resident_megabytes))).collect();
    println!("Resident memory by quarter, MB: {quarters:.1?}");
    Ok(matches!(quarters[..], [_, second, _, last] if last <= 1.1 * second))
}
