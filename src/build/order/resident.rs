//! Sorts a text of names in memory, if it fits: in two words for each name, and three for each
//! different one.

use super::reduced::{FIRST_NAME, LABEL};
use super::{doubling, sais};
use crate::Result;
use crate::build::Workspace;
use crate::sort::Word;
use crate::storage::{Buffer, Stream, prefetch};

/// Texts this short are sorted in memory, whatever the budget.
const SHORT: u64 = 64;
/// A text that has each name this often, on average, is unlikely to need much room to recurse.
const FREQUENT: u64 = 256;

/// The suffixes of a text in order.
pub(super) struct Suffixes {
    order: Buffer<u32>,
    /// For every 32 names: which of them occur, and how many occur before them.
    table: Buffer<[u32; 2]>,
    /// How often each name that occurs does so.
    counts: Buffer<u32>,
}

impl Suffixes {
    /// `text` holds `len` entries, whose names come from ranks below `ranks`. Gives nothing if
    /// the memory is too little.
    pub fn sort<W: Word>(
        work: &Workspace,
        text: &Stream,
        len: u64,
        ranks: u64,
    ) -> Result<Option<Self>> {
        let room = match len.max(ranks) {
            ..=SHORT => u64::MAX,
            _ => work.memory.saturating_sub(2 * work.scratch.stream_cost()) as u64,
        };
        let arrays = len * (4 + size_of::<W>() as u64) + ranks / 4;
        let Some(room) = room.checked_sub(arrays).filter(|_| len < 1 << 31) else {
            return Ok(None);
        };

        let mut table = Buffer::<[u32; 2]>::zeroed(((ranks + FIRST_NAME) / 32 + 1) as usize);
        let place = |[name, _]: [W; 2]| ((name.get() / 32) as usize, 1u32 << (name.get() % 32));
        let mut entries = text.read();
        while let Some((row, bit)) = entries.next()?.map(place) {
            table[row][0] |= bit;
        }
        let mut alphabet = 0;
        for [bits, before] in table.iter_mut() {
            *before = alphabet as u32;
            alphabet += u64::from(bits.count_ones());
        }
        // The recursion's alphabets are known only when it meets them. None exceeds half the text.
        let largest = room.saturating_sub(4 * alphabet) / 8;
        if largest < alphabet || largest < len / 2 && alphabet > len / FREQUENT {
            return Ok(None);
        }

        let (mut symbols, mut entries) = (Buffer::<u32>::zeroed(len as usize), text.read());
        for symbol in symbols.iter_mut() {
            let (row, bit) = place(entries.take()?);
            *symbol = table[row][1] + (table[row][0] & (bit - 1)).count_ones();
        }
        let mut counts = Buffer::<u32>::zeroed(alphabet as usize);
        symbols.iter().for_each(|&symbol| counts[symbol as usize] += 1);
        let mut order = Buffer::zeroed(len as usize);
        if doubling::pays(&symbols, &counts, work.threads, room.saturating_sub(4 * alphabet)) {
            doubling::sort_suffixes(work, &mut symbols, &counts, &mut order)?;
            return Ok(Some(Self { order, table, counts }));
        }
        let sorted = sais::sort_suffixes(&mut symbols, counts.len(), largest as usize, &mut order);
        Ok(sorted.map(|()| Self { order, table, counts }))
    }

    /// The entries of `text` in suffix order.
    pub fn list<W: Word>(self, work: &Workspace, text: Stream) -> Result<Stream> {
        let Self { order, table, counts } = self;
        let (mut tags, mut entries) = (Buffer::<W>::zeroed(order.len()), text.drain());
        for tag in tags.iter_mut() {
            *tag = entries.take::<[W; 2]>()?[1];
        }
        let (mut sorted, mut at) = (work.records::<W>(LABEL, 2), 0);
        for (row, &[mut bits, before]) in table.iter().enumerate() {
            for &count in &counts[before as usize..][..bits.count_ones() as usize] {
                let name = W::of(32 * row as u64 + u64::from(bits.trailing_zeros()));
                bits &= bits - 1;
                for _ in 0..count {
                    prefetch(&tags, order.get(at + 32).map_or(0, |&ahead| ahead as usize));
                    sorted.push(&[name, tags[order[at] as usize]])?;
                    at += 1;
                }
            }
        }
        sorted.finish()
    }
}
