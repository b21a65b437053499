//! A map for rising numbers, most of which leave in about the order that they came.

use std::collections::VecDeque;

use super::Number;

/// What is removed leaves a gap, and the gaps are closed once they outnumber the rest.
pub(crate) struct Sequence<T> {
    slots: VecDeque<(Number, Option<T>)>,
    len: usize,
}

impl<T> Sequence<T> {
    pub(crate) fn new() -> Self {
        Self { slots: VecDeque::new(), len: 0 }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// `number` must be above all the earlier ones.
    pub(crate) fn push(&mut self, number: Number, value: T) {
        self.slots.push_back((number, Some(value)));
        self.len += 1;
    }

    /// The first slot that is not below `number`. Where no gap has been closed since, counting back finds it.
    fn place(&self, number: Number) -> usize {
        let behind = self.slots.back().and_then(|(last, _)| last.checked_sub(number));
        let Some(behind) = behind else { return self.slots.len() };
        let guess = (self.slots.len() - 1).saturating_sub(behind as usize);
        if self.slots[guess].0 >= number {
            guess
        } else {
            self.slots.partition_point(|(known, _)| *known < number)
        }
    }

    fn slot(&mut self, number: Number) -> Option<&mut Option<T>> {
        let place = self.place(number);
        self.slots.get_mut(place).filter(|(known, _)| *known == number).map(|(_, slot)| slot)
    }

    pub(crate) fn get(&self, number: Number) -> Option<&T> {
        self.slots.get(self.place(number)).filter(|(known, _)| *known == number)?.1.as_ref()
    }

    pub(crate) fn get_mut(&mut self, number: Number) -> Option<&mut T> {
        self.slot(number)?.as_mut()
    }

    pub(crate) fn remove(&mut self, number: Number) -> Option<T> {
        let value = self.slot(number)?.take()?;
        self.len -= 1;
        while self.slots.front().is_some_and(|(_, slot)| slot.is_none()) {
            self.slots.pop_front();
        }
        if self.slots.len() > 2 * self.len {
            self.slots.retain(|(_, slot)| slot.is_some());
        }
        Some(value)
    }

    pub(crate) fn first(&self) -> Option<Number> {
        self.slots.front().map(|(number, _)| *number)
    }

    pub(crate) fn values_mut(&mut self, first: Number) -> impl Iterator<Item = &mut T> {
        self.slots.range_mut(self.place(first)..).filter_map(|(_, slot)| slot.as_mut())
    }

    pub(crate) fn from(&self, first: Number) -> impl Iterator<Item = (Number, &T)> {
        self.slots.range(self.place(first)..).filter_map(|(number, slot)| Some((*number, slot.as_ref()?)))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn it_behaves_as_an_ordered_map_and_stays_within_twice_its_size() {
        let (mut sequence, mut model, mut noise) = (Sequence::new(), BTreeMap::new(), 1_u64);
        for number in 0..3000 {
            sequence.push(number, number);
            model.insert(number, number);
            for _ in 0..2 {
                noise = noise.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                let near = (number + 2).saturating_sub((noise >> 33) % 40);
                assert_eq!(sequence.get(near), model.get(&near));
                assert!(sequence.from(near).eq(model.range(near..).map(|(number, value)| (*number, value))));
                assert_eq!(sequence.remove(near), model.remove(&near));
                assert!(sequence.len() == model.len() && sequence.slots.len() <= 2 * model.len());
            }
        }
    }
}
