//! The values of one update, until they are saved.

/// They lie in one buffer, in the order of their places.
pub(super) struct UnsavedValues {
    pub(super) first_place: u64,
    bytes: Vec<u8>,
    /// Where each begins, and where the last ends.
    bounds: Vec<usize>,
    /// The places of the values that they replace.
    pub(super) replaced: Vec<u64>,
}

impl UnsavedValues {
    pub(super) fn new(first_place: u64, values: &[&[u8]], replaced: Vec<u64>) -> Self {
        let mut bounds = vec![0];
        values.iter().for_each(|value| bounds.push(bounds[bounds.len() - 1] + value.len()));
        Self { first_place, bytes: values.concat(), bounds, replaced }
    }

    pub(super) fn size(&self) -> usize {
        self.bytes.len() + size_of_val(&self.bounds[..]) + size_of_val(&self.replaced[..])
    }

    pub(super) fn get(&self, place: u64) -> Option<&[u8]> {
        let index = place.checked_sub(self.first_place)? as usize;
        Some(&self.bytes[*self.bounds.get(index)?..*self.bounds.get(index + 1)?])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (u64, &[u8])> {
        (self.first_place..).zip(self.bounds.windows(2).map(|bounds| &self.bytes[bounds[0]..bounds[1]]))
    }
}
