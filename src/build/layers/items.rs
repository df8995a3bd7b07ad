//! A chunk's rows as single words, and the text as they see it.
//!
//! From the low end, an *item* holds its sample's slot, the sample's period within the chunk, and a
//! window on the text's bits to its left. Levels take their digits from the window, so the text is
//! read at random only once in several levels. Slots number the residues by ascending gap, so the
//! rows that drop out of a layer are those with the lowest slots.

use std::ops::Range;

use byteorder::{ByteOrder, LittleEndian};

use super::chains::MAX_SEGMENT;
use crate::Result;
use crate::cover::Cover;
use crate::ids::{Sample, bits_for};
use crate::storage::{Buffer, prefetch};
use crate::structures::layers::{Cell, Digit, gaps};
use crate::text::Text;

/// Bytes before the text in memory, so that a window may start before its first symbol.
const MARGIN: usize = 8;

/// More than a cover has residues.
const MAX_SLOTS: usize = 128;

/// Where a level finds its cells in the items.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub digit: Digit,
    /// The digit's lowest bit in an item.
    shift: u32,
    /// The slots that end at this layer or before it.
    ending: u32,
    /// The text's bits that earlier levels have used, if the windows must move past them first.
    refill: Option<u32>,
}

pub(super) struct Items<'a> {
    cover: &'a Cover,
    /// Each slot's residue and gap. Slot 0 is for the text's first sample, which has nothing before it.
    slots: Vec<(usize, usize)>,
    slot_of_residue: Vec<u64>,
    /// Each slot's first bit within the period.
    bit_of_slot: [u32; MAX_SLOTS],
    period_bits: u64,
    slot_bits: u32,
    /// The bits below the window.
    name_bits: u32,
    text: Buffer<u8>,
    first_period: u64,
    /// Where the first period starts in the text after the margin.
    first_bit: u64,
    use_avx2: bool,
}

impl<'a> Items<'a> {
    /// For chunks of up to `capacity` samples.
    pub fn new(cover: &'a Cover, width: u32, capacity: usize, use_vectors: bool) -> Self {
        let mut slots: Vec<_> =
            [(0, 1)].into_iter().chain(gaps(cover).into_iter().enumerate()).collect();
        slots.sort_by_key(|&(_, gap)| gap);
        let (mut slot_of_residue, mut bit_of_slot) = (vec![0; slots.len() - 1], [0; MAX_SLOTS]);
        for (slot, &(residue, _)) in slots.iter().enumerate() {
            slot_of_residue[residue] = slot as u64;
            bit_of_slot[slot] = cover.residues()[residue] * width;
        }
        let periods = (capacity / cover.residues().len()) as u64 + 2;
        let (period_bits, slot_bits) =
            (cover.period() * u64::from(width), bits_for(slots.len() as u64 - 1));
        Self {
            cover,
            slots,
            slot_of_residue,
            bit_of_slot,
            period_bits,
            slot_bits,
            // A word read from a byte boundary fills 57 bits of a window, and no more.
            name_bits: (slot_bits + bits_for(periods)).max(7),
            text: Buffer::zeroed(MARGIN + ((periods + 1) * period_bits / 8) as usize + 2),
            first_period: 0,
            first_bit: 0,
            use_avx2: use_vectors && has_avx2(),
        }
    }

    /// Starts a chunk: reads the text from the period before its samples to the last of them.
    pub fn load(&mut self, text: &Text, samples: Range<u64>) -> Result<()> {
        self.first_period = self.cover.split(Sample(samples.start)).0;
        let first_byte = self.first_period.saturating_sub(1) * self.period_bits / 8;
        self.first_bit = self.first_period * self.period_bits - 8 * first_byte;
        let end_bit =
            self.cover.position(Sample(samples.end - 1)).0 * u64::from(text.shape().width);
        let bytes = (end_bit.div_ceil(8) - first_byte) as usize;
        text.read_packed(first_byte, &mut self.text[MARGIN..][..bytes])
    }

    /// The item of a sample of the chunk, with an empty window.
    #[inline]
    pub fn item(&self, sample: u64) -> u64 {
        let (period, residue) = self.cover.split(Sample(sample));
        let slot = if sample == 0 { 0 } else { self.slot_of_residue[residue] };
        (period - self.first_period) << self.slot_bits | slot
    }

    pub fn sample(&self, item: u64) -> u64 {
        let period = self.first_period + ((item & ((1 << self.name_bits) - 1)) >> self.slot_bits);
        let (residue, _) = self.slots[item as usize & ((1 << self.slot_bits) - 1)];
        period * self.slot_of_residue.len() as u64 + residue as u64
    }

    /// The cut of each level in turn.
    pub fn cuts(&self, digits: &[Digit]) -> Vec<Cut> {
        let (mut used, mut shift) = (0, u64::BITS);
        let cut = |&digit: &Digit| {
            let refill = (shift + digit.bits > u64::BITS).then_some(used);
            let own = if refill.is_some() { self.name_bits } else { shift };
            (used, shift) = (used + digit.bits, own + digit.bits);
            let ending = self.slots.partition_point(|&(_, gap)| gap <= digit.layer + 1) as u32;
            Cut { digit, shift: own, ending, refill }
        };
        digits.iter().map(cut).collect()
    }

    /// Finds the cells of up to a segment of items.
    pub fn classify<C: Cell>(&self, cut: Cut, items: &mut [u64], cells: &mut [C]) {
        if self.use_avx2 {
            // SAFETY: `new` has found the instructions.
            #[cfg(target_arch = "x86_64")]
            return unsafe { self.classify_avx2(cut, items, cells) };
        }
        self.classify_inline(cut, items, cells);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,bmi2")]
    fn classify_avx2<C: Cell>(&self, cut: Cut, items: &mut [u64], cells: &mut [C]) {
        self.classify_inline(cut, items, cells);
    }

    #[inline(always)]
    fn classify_inline<C: Cell>(&self, cut: Cut, items: &mut [u64], cells: &mut [C]) {
        let Cut { digit, shift, ending, refill } = cut;
        let (dropped, slot_mask) = (digit.values() as u32, (1 << self.slot_bits) - 1);
        if let Some(used) = refill {
            self.refill(items, used, ending);
        }
        for (cell, &item) in cells.iter_mut().zip(&*items) {
            let value = (item >> shift) as u32 & (dropped - 1);
            let ends = u32::from(item as u32 & slot_mask < ending).wrapping_neg();
            *cell = C::new(value & !ends | dropped & ends);
        }
    }

    /// Moves each item's window to the bits that end `used` bits before its sample. All the
    /// text's lines are asked for before the first is needed.
    #[inline(always)]
    fn refill(&self, items: &mut [u64], used: u32, ending: u32) {
        let Self { slot_bits, name_bits, period_bits, .. } = *self;
        let (text, origin) = (&self.text[..], self.first_bit.wrapping_sub(used.into()));
        let (name_mask, slot_mask) = ((1 << name_bits) - 1, (1 << slot_bits) - 1);
        let (mut ends, mut slots, mut words) =
            ([0; MAX_SEGMENT], [0; MAX_SEGMENT], [0; MAX_SEGMENT]);
        let ends = &mut ends[..items.len()];
        // The arithmetic has loops of its own, which the compiler turns into vector code.
        for ((&item, end), slot) in items.iter().zip(&mut *ends).zip(&mut slots) {
            let period = ((item & name_mask) >> slot_bits) as u32;
            let bit = (u64::from(period) * u64::from(period_bits as u32)).wrapping_add(origin);
            // A row that drops out now needs no text.
            let goes_on = u64::from(item & slot_mask >= ending.into()).wrapping_neg();
            (*end, *slot) = (bit & goes_on, item & slot_mask & goes_on);
        }
        // Seven more bits round each end up to a byte.
        for (end, slot) in ends.iter_mut().zip(&slots) {
            *end = end.wrapping_add(u64::from(self.bit_of_slot[*slot as usize % MAX_SLOTS]) + 7);
            prefetch(text, (*end / 8) as usize);
            prefetch(text, (*end / 8) as usize + 7);
        }
        for (word, &end) in words.iter_mut().zip(&*ends) {
            let first = (end / 8) as usize;
            *word = LittleEndian::read_u64(&text[first..first + 8]);
        }
        for ((item, &word), &end) in items.iter_mut().zip(&words).zip(&*ends) {
            *item = *item & name_mask | word.swap_bytes() >> (7 - end % 8) << name_bits;
        }
    }
}

fn has_avx2() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2");
    #[cfg(not(target_arch = "x86_64"))]
    false
}
