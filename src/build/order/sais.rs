//! Sorts the suffixes of a text of numbers in memory, with SA-IS (Nong, Zhang and Chan).
//!
//! Beside the text and the result it takes two words for each value of the alphabet.

use crate::storage::{Buffer, prefetch};

/// How many suffixes ahead their text is asked for. Their buckets follow at half that.
const LOOK_AHEAD: usize = 48;

/// A symbol is kept shifted up past a bit that says whether its suffix is S-type: smaller
/// than the next one. The others are L-type.
#[inline(always)]
fn is_s_type(symbol: u32) -> bool {
    symbol & 1 == 1
}

/// Whether `at` is an LMS position: S-type, after an L-type one.
#[inline(always)]
fn is_lms(text: &[u32], at: usize) -> bool {
    at > 0 && is_s_type(text[at]) & !is_s_type(text[at - 1])
}

fn lms_positions(text: &[u32]) -> impl DoubleEndedIterator<Item = usize> {
    (1..text.len()).filter(|&at| is_lms(text, at))
}

/// Fills `order` with the suffixes of `text`, whose symbols lie below `alphabet`, and leaves
/// anything in `text`. Both have the same length, which is below 2^31. It gives up if it meets an
/// alphabet of more than `largest` values.
pub(super) fn sort_suffixes(
    text: &mut [u32],
    alphabet: usize,
    largest: usize,
    order: &mut [u32],
) -> Option<()> {
    if alphabet > largest {
        return None;
    }
    let mut next = 0;
    for symbol in text.iter_mut().rev() {
        *symbol = *symbol << 1 | u32::from(*symbol << 1 < next);
        next = *symbol;
    }
    let text = &*text;

    // Inducing from the LMS positions in any order sorts the LMS substrings.
    let mut buckets = Buckets::new(text, alphabet);
    order.fill(0);
    buckets.point_at_ends();
    let count =
        lms_positions(text).map(|at| order[buckets.take_last(text[at])] = at as u32).count();
    if count > 1 {
        buckets.induce(text, order);
        drop(buckets);
        sort_lms_suffixes(text, order, count, largest)?;
        buckets = Buckets::new(text, alphabet);
        buckets.point_at_ends();
        order[count..].fill(0);
        for at in (0..count).rev() {
            prefetch(text, order[at.saturating_sub(LOOK_AHEAD)] as usize);
            let suffix = std::mem::take(&mut order[at]);
            order[buckets.take_last(text[suffix as usize])] = suffix;
        }
    }
    buckets.induce(text, order);
    Some(())
}

/// Turns `order`, in which the LMS substrings are sorted, into the `count` LMS suffixes in
/// order, followed by anything.
fn sort_lms_suffixes(text: &[u32], order: &mut [u32], count: usize, largest: usize) -> Option<()> {
    let mut kept = 0;
    for at in 0..order.len() {
        prefetch(text, order.get(at + LOOK_AHEAD).map_or(0, |&ahead| ahead as usize));
        order[kept] = order[at];
        kept += usize::from(is_lms(text, order[at] as usize));
    }
    // LMS positions are at least two apart, so half its position gives each a place of its own.
    let (sorted, rest) = order.split_at_mut(count);
    rest.fill(0);
    let mut names = 0;
    for at in 0..count {
        let ahead = sorted.get(at + LOOK_AHEAD).map_or(0, |&ahead| ahead as usize);
        prefetch(text, ahead);
        prefetch(rest, ahead / 2);
        let suffix = sorted[at] as usize;
        names += u32::from(at == 0 || !same_lms_substring(text, sorted[at - 1] as usize, suffix));
        rest[suffix / 2] = names;
    }
    if names as usize == count {
        return Some(());
    }
    let mut kept = 0;
    for at in 0..rest.len() {
        let name = rest[at];
        rest[kept] = name.wrapping_sub(1);
        kept += usize::from(name > 0);
    }
    let reduced = &mut rest[..count];
    sort_suffixes(reduced, names as usize, largest, sorted)?;
    reduced.iter_mut().zip(lms_positions(text)).for_each(|(place, at)| *place = at as u32);
    sorted.iter_mut().for_each(|suffix| *suffix = reduced[*suffix as usize]);
    Some(())
}

/// Whether the text agrees from the LMS positions `a` and `b` up to and including the next ones.
#[inline]
fn same_lms_substring(text: &[u32], a: usize, b: usize) -> bool {
    let mut pairs = text[a..].iter().zip(&text[b..]).enumerate();
    pairs
        .find(|&(step, (x, y))| x != y || step > 0 && is_lms(text, a + step))
        .is_some_and(|(_, (x, y))| x == y)
}

struct Buckets {
    /// Where each value's suffixes start, and where the last one's end.
    starts: Buffer<u32>,
    cursors: Buffer<u32>,
}

impl Buckets {
    fn new(text: &[u32], alphabet: usize) -> Self {
        let mut starts = Buffer::<u32>::zeroed(alphabet + 1);
        text.iter().for_each(|&symbol| starts[symbol as usize >> 1] += 1);
        starts.iter_mut().fold(0, |total, start| total + std::mem::replace(start, total));
        Self { starts, cursors: Buffer::zeroed(alphabet) }
    }

    fn point_at_ends(&mut self) {
        self.cursors.copy_from_slice(&self.starts[1..]);
    }

    #[inline(always)]
    fn take_last(&mut self, symbol: u32) -> usize {
        let cursor = &mut self.cursors[symbol as usize >> 1];
        *cursor -= 1;
        *cursor as usize
    }

    #[inline(always)]
    fn take_first(&mut self, symbol: u32) -> usize {
        let cursor = &mut self.cursors[symbol as usize >> 1];
        *cursor += 1;
        *cursor as usize - 1
    }

    /// Places every suffix after the one that follows it in the text: first the L-type, then
    /// the S-type ones. An empty place holds suffix 0, which has none before it.
    fn induce(&mut self, text: &[u32], order: &mut [u32]) {
        let Some(last) = text.len().checked_sub(1) else { return };
        let alphabet = self.cursors.len();
        self.cursors.copy_from_slice(&self.starts[..alphabet]);
        order[self.take_first(text[last])] = last as u32;
        for at in 0..=last {
            self.look_ahead(text, order, at + LOOK_AHEAD, at + LOOK_AHEAD / 2);
            if let Some((before, symbol)) =
                preceding(text, order[at]).filter(|pair| !is_s_type(pair.1))
            {
                order[self.take_first(symbol)] = before;
            }
        }
        self.point_at_ends();
        for at in (0..=last).rev() {
            self.look_ahead(
                text,
                order,
                at.wrapping_sub(LOOK_AHEAD),
                at.wrapping_sub(LOOK_AHEAD / 2),
            );
            if let Some((before, symbol)) =
                preceding(text, order[at]).filter(|pair| is_s_type(pair.1))
            {
                order[self.take_last(symbol)] = before;
            }
        }
    }

    #[inline(always)]
    fn look_ahead(&self, text: &[u32], order: &[u32], far: usize, near: usize) {
        if let (Some(&far), Some(&near)) = (order.get(far), order.get(near)) {
            prefetch(text, (far as usize).wrapping_sub(1));
            prefetch(&self.cursors, preceding(text, near).map_or(0, |pair| pair.1 as usize >> 1));
        }
    }
}

/// The suffix before `suffix` in the text, and its symbol.
#[inline(always)]
fn preceding(text: &[u32], suffix: u32) -> Option<(u32, u32)> {
    let before = suffix.wrapping_sub(1);
    text.get(before as usize).map(|&symbol| (before, symbol))
}

#[cfg(test)]
mod tests {
    #[test]
    fn agrees_with_comparing_suffixes() {
        for seed in 0..2000 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (alphabet, unit) = (rng.u32(1..6), rng.usize(1..40));
            let unit: Vec<u32> = (0..unit).map(|_| rng.u32(..alphabet)).collect();
            let text: Vec<u32> = unit.into_iter().cycle().take(rng.usize(..200)).collect();
            let mut expected: Vec<u32> = (0..text.len() as u32).collect();
            expected.sort_unstable_by_key(|&at| &text[at as usize..]);
            let mut order = vec![7; text.len()];
            super::sort_suffixes(&mut text.clone(), alphabet as usize, 100, &mut order).unwrap();
            assert_eq!(order, expected, "{text:?}");
        }
    }

    #[test]
    fn gives_up_when_the_recursion_needs_too_large_an_alphabet() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut text: Vec<u32> = (0..5000).map(|_| rng.u32(..4)).collect();
        assert_eq!(super::sort_suffixes(&mut text, 4, 10, &mut [0; 5000]), None);
    }
}
