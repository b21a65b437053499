//! Follows objects' states back from the latest, which is the only proof that a state is part of a history.

use std::collections::BTreeMap;

use crate::Reference;
use crate::refusal::Result;
use crate::state::View;

/// The states that are followed for one call.
const MAX_STEPS: u64 = 256;

/// The state of a subject that has a certain number.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Numbered {
    Is(Reference),
    None,
    /// It has too many later states to find it.
    TooOld,
}

pub(super) struct Histories<'a, V> {
    view: &'a V,
    /// By subject: the number of its latest state, and the states followed so far, newest first.
    followed: BTreeMap<Reference, (u64, Vec<Reference>)>,
    steps_left: u64,
}

impl<'a, V: View> Histories<'a, V> {
    pub(super) fn new(view: &'a V) -> Self {
        Self { view, followed: BTreeMap::new(), steps_left: MAX_STEPS }
    }

    pub(super) fn state(&mut self, subject: Reference, number: u64) -> Result<Numbered> {
        let head = self.view.head(subject)?;
        let (latest, states) = self.followed.entry(subject).or_insert((head.states, vec![head.latest]));
        let Some(age) = latest.checked_sub(number) else { return Ok(Numbered::None) };
        let steps = age.saturating_sub(states.len() as u64 - 1);
        if steps > self.steps_left {
            return Ok(Numbered::TooOld);
        }
        self.steps_left -= steps;
        for _ in 0..steps {
            let Some(previous) = self.view.state(states[states.len() - 1])?.previous else {
                return Ok(Numbered::None);
            };
            states.push(previous);
        }
        Ok(Numbered::Is(states[age as usize]))
    }
}
