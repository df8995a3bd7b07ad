//! Frames of two bits a base, for a text in which four codes make up nearly all.
//!
//! The body starts with the number of *patches*, which lie at its end. Between the two are the
//! bases, four to a byte. A patch is a run of one other code: a stray IUPAC letter, a separator, or
//! Ns. It may run on past the stored bases, so a frame can hold a run of any length.
//!
//! Eight codes of `w` bits fill `w` bytes. Frames start on such an *octet*, and decode by octets.

use std::ops::Range;

use byteorder::{ByteOrder, LittleEndian};

use super::frame::BODY;
use crate::storage::prefetch;

/// The codes in an octet, and the bytes that their bases take.
pub(crate) const OCTET: usize = 8;
const OCTET_BYTES: usize = 2;
/// The bytes before the bases: the number of patches, and a zero.
const HEAD: usize = 2;
const PATCH_BYTES: usize = 7;

/// A run of one code, which is none of the four bases.
#[derive(Clone, Copy)]
pub(crate) struct Patch {
    /// The first symbol, counted from the frame's.
    pub start: usize,
    pub len: usize,
    pub code: u8,
}

/// How many octets of bases a frame has room for beside this many patches.
pub(crate) fn octets_beside(patches: usize) -> usize {
    (BODY - HEAD).saturating_sub(patches * PATCH_BYTES) / OCTET_BYTES
}

/// The body of a frame. Of `octets`, those are kept that have room.
pub(crate) fn bases_body(octets: &[u16], patches: &[Patch]) -> [u8; BODY] {
    let mut body = [0; BODY];
    body[0] = patches.len() as u8;
    let (bases, listed) = body[HEAD..].split_at_mut(BODY - HEAD - patches.len() * PATCH_BYTES);
    for (slot, octet) in bases.as_chunks_mut().0.iter_mut().zip(octets) {
        *slot = octet.to_be_bytes();
    }
    for (slot, patch) in listed.chunks_exact_mut(PATCH_BYTES).zip(patches) {
        LittleEndian::write_u16(slot, patch.start as u16);
        LittleEndian::write_u32(&mut slot[2..], patch.len as u32);
        slot[6] = patch.code;
    }
    body
}

pub(super) struct Bases {
    /// Bits in a code, at most eight.
    width: usize,
    /// The codes of each byte of four bases, as the first and as the second half of an octet. An
    /// octet lies in the high bits of its word.
    halves: Box<[[u64; 256]; 2]>,
}

impl Bases {
    /// The decoder for bases with these `codes`, unless they do not fit `width` bits.
    pub fn new(width: u32, codes: &[u64]) -> Option<Self> {
        let codes = <[u64; 4]>::try_from(codes).ok()?;
        let fits = width <= 8 && codes.iter().all(|&code| code < 1 << width);
        let four = |byte: usize| {
            (0..4).fold(0, |word, place| word << width | codes[byte >> (6 - 2 * place) & 3])
        };
        let half = |bits: u32| std::array::from_fn(|byte| four(byte) << (64 - bits));
        fits.then(|| Self {
            width: width as usize,
            halves: Box::new([half(4 * width), half(8 * width)]),
        })
    }

    /// The packed bytes of an octet.
    pub fn octet_len(&self) -> usize {
        self.width
    }

    /// Has the processor load the number of patches, and the bases at byte `offset` of a frame.
    #[inline]
    pub fn prefetch(&self, body: &[u8; BODY], offset: usize) {
        let at = HEAD + (offset as u32 / self.width as u32) as usize * OCTET_BYTES;
        [0, at.min(BODY), (at + 2 * OCTET).min(BODY)].into_iter().for_each(|at| prefetch(body, at));
    }

    /// Writes the packed bytes of some `octets` of a frame to `out`, which has a word to spare,
    /// unless the frame is damaged.
    pub fn decode(&self, body: &[u8; BODY], octets: Range<usize>, out: &mut [u8]) -> Option<()> {
        let listed = usize::from(body[0]) * PATCH_BYTES;
        let (bases, patches) = body[HEAD..].split_at((BODY - HEAD).checked_sub(listed)?);
        let bases = bases.as_chunks::<OCTET_BYTES>().0;
        let stored = &bases[octets.start.min(bases.len())..octets.end.min(bases.len())];
        let [first, second] = &*self.halves;
        for (number, &[a, b]) in stored.iter().enumerate() {
            let word = first[usize::from(a)] | second[usize::from(b)];
            *out[number * self.width..].first_chunk_mut()? = word.to_be_bytes();
        }
        // The symbols up to here have a base or a patch.
        let (symbols, mut covered) =
            (OCTET * octets.start..OCTET * octets.end, OCTET * bases.len());
        for patch in patches.chunks_exact(PATCH_BYTES) {
            let start = usize::from(LittleEndian::read_u16(patch));
            let end = start.saturating_add(LittleEndian::read_u32(&patch[2..]) as usize);
            if start > covered || usize::from(patch[6]) >> self.width != 0 {
                return None;
            }
            covered = covered.max(end);
            let (start, end) = (start.max(symbols.start), end.min(symbols.end));
            if start < end {
                self.fill(out, start - symbols.start..end - symbols.start, patch[6])?;
            }
        }
        (covered >= symbols.end).then_some(())
    }

    /// Sets the `symbols` of `out` to `code`.
    fn fill(&self, out: &mut [u8], symbols: Range<usize>, code: u8) -> Option<()> {
        let width = self.width;
        let run = (1..=OCTET).fold(0, |word, place| word | u64::from(code) << (64 - place * width));
        // The bits of an octet's word from its symbol `first` on.
        let from = |first: usize| u64::MAX.unbounded_shr((first.min(OCTET) * width) as u32);
        for octet in symbols.start / OCTET..symbols.end.div_ceil(OCTET) {
            let first = OCTET * octet;
            let mask = from(symbols.start.saturating_sub(first)) & !from(symbols.end - first);
            let word = out[octet * width..].first_chunk_mut()?;
            *word = (u64::from_be_bytes(*word) & !mask | run & mask).to_be_bytes();
        }
        Some(())
    }
}
