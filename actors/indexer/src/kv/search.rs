//! Walks the matches of a query from the earliest, one height at a time, keeping only a page of them.

use std::collections::{BTreeSet, VecDeque};

use redb::{ReadOnlyTable, ReadTransaction, ReadableTable};
use troupe_messages::chain::Height;
use troupe_messages::indexer::{Page, Position, Search, Subject};

use super::layout::*;
use super::plan::{Filter, Plan, height_tag};

/// A descending page within this many matches of the end takes one pass. Any other takes two.
const MAX_TAIL: u64 = 10_000;
const MAX_REPEATS: usize = 500_000;

/// Why a search ended without an answer.
pub(super) enum Stop {
    Refused(String),
    Unreadable(Box<redb::Error>),
}

impl<E: Into<redb::Error>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Unreadable(Box::new(error.into()))
    }
}

type Heights<'a> = Box<dyn Iterator<Item = Result<Height, Stop>> + 'a>;

struct Walk<'a> {
    subject: Subject,
    plan: Plan,
    is_abandoned: &'a dyn Fn() -> bool,
    columns: ReadOnlyTable<(HashKey, Height), &'static [u8]>,
    marks: ReadOnlyTable<(u16, Height), &'static [u8]>,
    counts: ReadOnlyTable<Height, u32>,
    hashes: ReadOnlyTable<HashKey, (Height, u32)>,
    repeated: ReadOnlyTable<(Height, u32), HashKey>,
}

pub(super) fn run(
    snapshot: &ReadTransaction,
    search: &Search,
    base: Height,
    is_abandoned: &dyn Fn() -> bool,
) -> Result<Page, Stop> {
    let meta = snapshot.open_table(META)?;
    let read = |name| meta.get(name).map(|row| row.map_or(0, |row| row.value()));
    let mut plan = Plan::new(search);
    let blind = read(LAST_DISCARDED)?;
    let mut page = Page::default();
    plan.lowest = plan.lowest.max(read(BASE)?).max(base).max(1);
    plan.highest = plan.highest.min(read(TIP)?);
    if plan.lowest > plan.highest {
        return Ok(page);
    }
    if plan.lowest <= blind && !plan.filters.is_empty() {
        return Err(Stop::Refused(format!(
            "this node discarded the events up to height {blind}; add `AND {} > {blind}`, or ask another node",
            height_tag(search.subject)
        )));
    }
    let walk = Walk {
        subject: search.subject,
        plan,
        is_abandoned,
        columns: snapshot.open_table(COLUMNS)?,
        marks: snapshot.open_table(MARKS)?,
        counts: snapshot.open_table(COUNTS)?,
        hashes: snapshot.open_table(HASHES)?,
        repeated: snapshot.open_table(REPEATED)?,
    };
    let (skip, end) = (search.skip, search.skip.saturating_add(search.take as u64));
    let mut tail = VecDeque::new();
    page.total = walk.each_match(&mut |rank, position| {
        if search.descending && end <= MAX_TAIL {
            tail.push_front(position);
            tail.truncate(end as usize);
        } else if !search.descending && (skip..end).contains(&rank) {
            page.positions.push(position);
        }
    })?;
    page.positions.extend(tail.into_iter().skip(skip as usize));
    if search.descending && end > MAX_TAIL && skip < page.total {
        let wanted = page.total.saturating_sub(end)..page.total - skip;
        walk.each_match(&mut |rank, position| {
            page.positions.extend(wanted.contains(&rank).then_some(position))
        })?;
        page.positions.reverse();
    }
    Ok(page)
}

impl Walk<'_> {
    fn go_on(&self) -> Result<(), Stop> {
        if (self.is_abandoned)() { Err(Stop::Refused("the search was abandoned".into())) } else { Ok(()) }
    }

    /// Visits each match with its rank, and gives their number. A transaction that was committed more
    /// than once counts once, at the position that is shown, if that execution or an earlier one matched.
    fn each_match(&self, visit: &mut dyn FnMut(u64, Position)) -> Result<u64, Stop> {
        let mut total = 0;
        let mut deferred = BTreeSet::new();
        let mut emit = |(height, index)| {
            visit(total, Position { height, index });
            total += 1;
        };
        for height in self.candidates()? {
            self.go_on()?;
            let height = height?;
            let indexes = self.matches_at(height)?;
            let has_repeats = self.subject == Subject::Txs
                && !indexes.is_empty()
                && self.repeated.range((height, 0)..=(height, u32::MAX))?.next().is_some();
            for position in indexes.into_iter().map(|index| (height, index)) {
                if has_repeats && let Some(key) = self.repeated.get(position)? {
                    let shown = self.hashes.get(key.value())?.map(|shown| shown.value());
                    deferred.extend(shown.filter(|shown| *shown > position));
                    continue;
                }
                while let Some(earlier) = deferred.first().copied().filter(|first| *first <= position) {
                    deferred.remove(&earlier);
                    if earlier < position {
                        emit(earlier);
                    }
                }
                emit(position);
            }
            if deferred.len() > MAX_REPEATS {
                let why = format!("over {MAX_REPEATS} matches were committed again later; narrow tx.height");
                return Err(Stop::Refused(why));
            }
        }
        deferred.into_iter().for_each(emit);
        Ok(total)
    }

    /// The heights that may have a match, in ascending order.
    fn candidates(&self) -> Result<Heights<'_>, Stop> {
        let Plan { lowest, highest, ref filters } = self.plan;
        let mut marked = Vec::new();
        for (tag, filter) in filters {
            if let Filter::Equals(value) = filter {
                marked.push(self.marked(*tag, value)?);
            }
        }
        Ok(match (marked.into_iter().reduce(common), filters.first(), self.subject) {
            (Some(heights), ..) => heights,
            (None, Some((tag, _)), _) => Box::new(
                self.columns.range((*tag, lowest)..=(*tag, highest))?.map(|row| Ok(row?.0.value().1)),
            ),
            (None, None, Subject::Txs) => {
                Box::new(self.counts.range(lowest..=highest)?.map(|row| Ok(row?.0.value())))
            }
            (None, None, Subject::Blocks) => Box::new((lowest..=highest).map(Ok)),
        })
    }

    /// The heights that may have this value.
    fn marked(&self, tag: HashKey, value: &str) -> Result<Heights<'_>, Stop> {
        let (bucket, wanted) = fingerprint(tag, value);
        let Plan { lowest, highest, .. } = &self.plan;
        let mut rows =
            self.marks.range((bucket, lowest.saturating_sub(u16::MAX.into()))..=(bucket, *highest))?;
        let mut found = VecDeque::new();
        let mut next = *lowest;
        let mut step = move || -> Result<Option<Height>, Stop> {
            while found.is_empty() {
                self.go_on()?;
                let Some((key, row)) = rows.next().transpose()? else { return Ok(None) };
                for mark in row.value().as_chunks::<6>().0.iter().filter(|mark| mark[..4] == wanted) {
                    let height = key.value().1 + Height::from(u16::from_be_bytes([mark[4], mark[5]]));
                    // Rows overlap where heights were indexed twice.
                    if (next..=*highest).contains(&height) {
                        found.push_back(height);
                        next = height + 1;
                    }
                }
            }
            Ok(found.pop_front())
        };
        Ok(Box::new(std::iter::from_fn(move || step().transpose())))
    }

    fn matches_at(&self, height: Height) -> Result<Vec<u32>, Stop> {
        let mut shared: Option<Vec<Posting>> = None;
        for (tag, filter) in &self.plan.filters {
            let Some(column) = self.columns.get((*tag, height))? else { return Ok(Vec::new()) };
            let damaged = || redb::Error::Corrupted(format!("a column of height {height}"));
            let mut passing = postings(column.value(), |value| filter.accepts(value)).ok_or_else(damaged)?;
            passing
                .retain(|posting| shared.as_ref().is_none_or(|shared| shared.binary_search(posting).is_ok()));
            if shared.insert(passing).is_empty() {
                break;
            }
        }
        let mut indexes: Vec<u32> = match (shared, self.subject) {
            (Some(shared), _) => shared.into_iter().map(|(index, _)| index).collect(),
            (None, Subject::Txs) => (0..self.counts.get(height)?.map_or(0, |count| count.value())).collect(),
            (None, Subject::Blocks) => vec![0],
        };
        indexes.dedup();
        Ok(indexes)
    }
}

/// The heights that two ascending lists share.
fn common<'a>(mut left: Heights<'a>, mut right: Heights<'a>) -> Heights<'a> {
    let mut step = move || -> Result<Option<Height>, Stop> {
        let (mut a, mut b) = (left.next().transpose()?, right.next().transpose()?);
        loop {
            match a.zip(b) {
                None => return Ok(None),
                Some((x, y)) if x < y => a = left.next().transpose()?,
                Some((x, y)) if x > y => b = right.next().transpose()?,
                Some(_) => return Ok(a),
            }
        }
    };
    Box::new(std::iter::from_fn(move || step().transpose()))
}
