//! A hash table of places, with linear probing. It holds no keys, so the caller compares those.
//!
//! With hundreds of thousands of keys, a look-up mostly waits for memory. A library's table reads two addresses,
//! one after the other. This one reads one, and [`Index::warm`] fetches many of those at once.

const FIRST_SLOTS: usize = 64;
/// Set in every stored hash, so that a slot of zero is empty.
const TAKEN: u32 = 1 << 31;

#[derive(Clone, Copy, Default)]
struct Slot {
    hash: u32,
    place: u32,
}

pub(super) struct Index {
    /// Their count is a power of two, and at most five eighths are taken.
    slots: Vec<Slot>,
    len: usize,
}

impl Index {
    pub(super) fn new() -> Self {
        Self { slots: vec![Slot::default(); FIRST_SLOTS], len: 0 }
    }

    fn wrap(&self, position: usize) -> usize {
        position & (self.slots.len() - 1)
    }

    /// The positions of the taken slots from the one where `hash` belongs.
    fn run(&self, hash: u32) -> impl Iterator<Item = usize> {
        let positions = (hash as usize..).map(|position| self.wrap(position));
        positions.take_while(|position| self.slots[*position].hash != 0)
    }

    /// The places that were inserted with this hash, and rarely one that was not.
    pub(super) fn places(&self, hash: u32) -> impl Iterator<Item = u32> {
        let slots = self.run(hash).map(|position| self.slots[position]);
        slots.filter(move |slot| slot.hash == hash | TAKEN).map(|slot| slot.place)
    }

    /// Reads a slot for each hash. No read depends on another, so the processor waits for them together.
    pub(super) fn warm(&self, hashes: impl Iterator<Item = u32>) {
        std::hint::black_box(hashes.fold(0, |sum, hash| sum ^ self.slots[self.wrap(hash as usize)].place));
    }

    pub(super) fn insert(&mut self, hash: u32, place: u32) {
        self.len += 1;
        if 8 * self.len > 5 * self.slots.len() {
            let larger = vec![Slot::default(); 2 * self.slots.len()];
            let old = std::mem::replace(&mut self.slots, larger);
            old.into_iter().filter(|slot| slot.hash != 0).for_each(|slot| self.put(slot));
        }
        self.put(Slot { hash: hash | TAKEN, place });
    }

    fn put(&mut self, slot: Slot) {
        let free = self.wrap(slot.hash as usize + self.run(slot.hash).count());
        self.slots[free] = slot;
    }

    pub(super) fn remove(&mut self, hash: u32, place: u32) {
        let is_it = |slot: Slot| (slot.hash, slot.place) == (hash | TAKEN, place);
        let Some(mut gap) = self.run(hash).find(|position| is_it(self.slots[*position])) else { return };
        // A later slot of the run moves into the gap, unless that is before the position where it belongs.
        let mut next = self.wrap(gap + 1);
        while self.slots[next].hash != 0 {
            let displaced_by = self.wrap(next.wrapping_sub(self.slots[next].hash as usize));
            if displaced_by >= self.wrap(next.wrapping_sub(gap)) {
                self.slots[gap] = self.slots[next];
                gap = next;
            }
            next = self.wrap(next + 1);
        }
        self.slots[gap] = Slot::default();
        self.len -= 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_place_stays_findable_among_crowded_hashes_that_wrap_around() {
        let (mut index, mut model, mut noise) = (Index::new(), Vec::<(u32, u32)>::new(), 1_u64);
        for place in 0..3000 {
            noise = noise.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let hash = ((noise >> 33) as u32 % 48).wrapping_sub(24);
            index.insert(hash, place);
            model.push((hash, place));
            if model.len() > 20 + place as usize / 30 {
                let (hash, place) = model.swap_remove((noise >> 45) as usize % model.len());
                index.remove(hash, place);
                assert!(index.places(hash).all(|found| found != place));
            }
            assert!(model.iter().all(|(hash, place)| index.places(*hash).any(|found| found == *place)));
            assert_eq!(index.slots.iter().filter(|slot| slot.hash != 0).count(), model.len());
        }
    }
}
