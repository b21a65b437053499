//! The figures of a run, and the table that compares the nodes.

use std::fmt;

#[derive(Clone, Copy, Default)]
pub struct Measurement {
    pub txs_per_second: f64,
    pub blocks_per_second: f64,
    pub median_ms: f64,
    pub p99_ms: f64,
    /// Of the largest node.
    pub peak_megabytes: f64,
    /// For each committed byte, on the average node.
    pub wire_per_byte: f64,
    pub disk_per_byte: f64,
    /// Processor time for each transaction, of the average node and of the generator.
    pub node_micros: f64,
    pub load_micros: f64,
    pub sent_per_second: f64,
    pub refused: f64,
}

impl fmt::Display for Measurement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { txs_per_second, blocks_per_second, peak_megabytes, median_ms, p99_ms, .. } = self;
        write!(f, "{txs_per_second:.0} tx/s, {blocks_per_second:.1} blocks/s, {peak_megabytes:.0} MB")?;
        let Self { wire_per_byte, disk_per_byte, node_micros, load_micros, refused, .. } = self;
        if *median_ms > 0.0 {
            write!(
                f,
                ", {median_ms:.1} and {p99_ms:.1} ms, wire {wire_per_byte:.2}, disk {disk_per_byte:.2}"
            )?;
            write!(f, ", {node_micros:.1} µs a node and {load_micros:.1} the generator, {refused} refused")?;
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub enum Target {
    /// At least so many times the better CometBFT.
    Times(f64),
    /// At most this fraction of it: 3 is a third.
    Fraction(f64),
    AtMost(f64),
    None,
}

pub struct Row {
    pub name: &'static str,
    pub unit: &'static str,
    pub figure: fn(&Measurement) -> f64,
    pub target: Target,
}

pub const HEADING: &str = "| Work | CometBFT v0.38.27 | CometBFT v0.40.1 | Troupe | Times better | Target |\n|---|--:|--:|--:|--:|---|";

pub fn median(figures: impl Iterator<Item = f64>) -> f64 {
    let mut figures: Vec<f64> = figures.collect();
    figures.sort_by(f64::total_cmp);
    let last = figures.len() - 1;
    figures[last / 2].midpoint(figures[last.div_ceil(2)])
}

impl Row {
    /// The median, and the range as a share of it.
    pub fn cell(&self, runs: &[Measurement]) -> String {
        let all = || runs.iter().map(self.figure);
        let (middle, range) = (median(all()), all().fold(0.0, f64::max) - all().fold(f64::MAX, f64::min));
        let digits = usize::from(middle < 100.0) + usize::from(middle < 10.0);
        format!("{middle:.digits$} ({:.0}%)", range / middle * 100.0)
    }

    /// The line for the runs of the two CometBFTs and of Troupe, and whether the target holds.
    pub fn line(&self, runs: &[Vec<Measurement>; 3]) -> (String, bool) {
        let [old, new, troupe] = runs.each_ref().map(|runs| median(runs.iter().map(self.figure)));
        let times = match self.target {
            Target::Times(_) | Target::None => troupe / old.max(new),
            Target::Fraction(_) | Target::AtMost(_) => old.min(new) / troupe,
        };
        let (goal, holds) = match self.target {
            Target::Times(goal) | Target::Fraction(goal) => (format!("{goal}×"), times >= goal),
            Target::AtMost(most) => (format!("at most {most}"), troupe <= most),
            Target::None => ("none".into(), true),
        };
        let cells = runs.each_ref().map(|runs| self.cell(runs)).join(" | ");
        let verdict = if holds { "" } else { ": **missed**" };
        (format!("| {}, {} | {cells} | {times:.1} | {goal}{verdict} |", self.name, self.unit), holds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn troupe_is_held_against_the_better_cometbft() {
        let runs = [[10.0, 12.0, 11.0], [20.0; 3], [5.0, 4.0, 6.0]];
        let runs = runs
            .map(|runs| runs.map(|median_ms| Measurement { median_ms, ..Measurement::default() }).to_vec());
        let line = |target| Row { name: "Wait", unit: "ms", figure: |run| run.median_ms, target }.line(&runs);
        let expected = "| Wait, ms | 11.0 (18%) | 20.0 (0%) | 5.00 (40%) | 2.2 | 3×: **missed** |";
        assert_eq!(line(Target::Fraction(3.0)), (expected.into(), false));
        assert!(line(Target::Times(0.25)).1 && !line(Target::Times(0.3)).1 && line(Target::AtMost(5.0)).1);
    }
}
