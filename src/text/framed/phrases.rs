//! Frames of phrases and copies, for text and tokens.
//!
//! A frame is [`CODES`] codes of two bytes. A code stands for a *phrase* of the segment's
//! dictionary, as in FSST and byte-pair encoding, or for a *copy* of earlier text in its frame, as
//! in LZ77. Its first byte, the *group*, alone gives its length. Its second picks a phrase of that
//! group, or the earlier code at which the copy's source starts.
//!
//! So a short read adds up the lengths before it and decodes only the codes that it wants, and a
//! long one takes a table lookup and a copy of 16 bytes for each code.

use super::frame::BODY;

/// The codes in a frame. The body holds their groups, and then their second bytes.
pub(crate) const CODES: usize = BODY / 2;
pub(crate) const MAX_PHRASE: usize = 16;
pub(crate) const MAX_COPY: usize = 64;
/// The phrases in a group.
pub(crate) const GROUP_LEN: usize = 256;
/// The groups below this one hold phrases. It and those above are copies of 1, 2, 3... bytes.
pub(crate) const PHRASE_GROUPS: usize = 256 - MAX_COPY;

/// More bytes than a frame stands for, and those with room for the last code to write too much.
const MAX_DECODED: usize = CODES * MAX_COPY + 1;
pub(super) const DECODED_BYTES: usize = MAX_DECODED + MAX_COPY;

/// Room for the bytes of a frame.
type Decoded = [u8; DECODED_BYTES];

/// How many phrases there are of each length from one on.
pub(crate) type PhraseCounts = [usize; MAX_PHRASE];

/// Where the phrases of each group lie in the dictionary. They are stored end to end, the shortest
/// first, and then [`MAX_PHRASE`] zeros. Each length starts a new group.
pub(crate) struct Groups {
    /// The length of a group's codes. It is zero for a group that is not in use.
    pub(super) lens: [u8; 256],
    /// Where a group's first phrase starts, and the step to the next. Both are zero for copies.
    offsets: [u32; 256],
    steps: [u8; 256],
    bytes: usize,
}

impl Groups {
    /// The groups for these `counts`, unless they are too many.
    pub fn new(counts: &PhraseCounts) -> Option<Self> {
        let mut groups =
            Self { lens: [0; 256], offsets: [u32::MAX; 256], steps: [0; 256], bytes: 0 };
        let mut numbers = 0..PHRASE_GROUPS;
        for (len, &count) in (1..).zip(counts) {
            for first in (0..count).step_by(GROUP_LEN) {
                let group = numbers.next()?;
                (groups.lens[group], groups.offsets[group]) = (len, groups.bytes as u32);
                groups.bytes += usize::from(len) * GROUP_LEN.min(count - first);
            }
        }
        groups.steps = groups.lens;
        groups.offsets[PHRASE_GROUPS..].fill(0);
        groups.lens[PHRASE_GROUPS..].iter_mut().zip(1..).for_each(|(slot, len)| *slot = len);
        groups.bytes += MAX_PHRASE;
        Some(groups)
    }

    /// The size of the dictionary.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    pub fn len(&self, group: u8) -> usize {
        self.lens[usize::from(group)].into()
    }

    /// Where a phrase starts in the dictionary.
    #[inline]
    pub fn offset(&self, group: u8, index: u8) -> usize {
        let (first, step) = (self.offsets[usize::from(group)], self.steps[usize::from(group)]);
        let offset = u64::from(first) + u64::from(step) * u64::from(index);
        offset.try_into().unwrap_or(usize::MAX)
    }

    /// Decodes the codes of a frame until `out` holds at least `len` bytes, unless it is damaged.
    pub(super) fn decode(
        &self,
        dictionary: &[u8],
        body: &[u8; BODY],
        len: usize,
        out: &mut Decoded,
    ) -> Option<()> {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("bmi2") {
            // SAFETY: the processor has both.
            return unsafe { self.decode_avx512(dictionary, body, len, out) };
        }
        self.decode_with(copy_portable, dictionary, body, len, out)
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512bw,bmi2")]
    fn decode_avx512(
        &self,
        dictionary: &[u8],
        body: &[u8; BODY],
        len: usize,
        out: &mut Decoded,
    ) -> Option<()> {
        use std::arch::x86_64::*;

        let copy = |out: &mut Decoded, from: usize, to: usize, len: usize| {
            let mask = _bzhi_u64(u64::MAX, len as u32);
            // SAFETY: both slices are a vector long.
            unsafe {
                let bytes = _mm512_maskz_loadu_epi8(mask, out[from..][..MAX_COPY].as_ptr().cast());
                _mm512_mask_storeu_epi8(out[to..][..MAX_COPY].as_mut_ptr().cast(), mask, bytes);
            }
        };
        self.decode_with(copy, dictionary, body, len, out)
    }

    /// Writes all phrases first, and leaves room for the copies. Neither loop then has a branch
    /// that depends on a code. `copy` moves a number of bytes from one place to a later one.
    #[inline(always)]
    fn decode_with(
        &self,
        copy: impl Fn(&mut Decoded, usize, usize, usize),
        dictionary: &[u8],
        body: &[u8; BODY],
        len: usize,
        out: &mut Decoded,
    ) -> Option<()> {
        let (groups, indexes) = body.split_at(CODES);
        let (mut starts, mut copies, mut copied, mut at) = ([0u16; 256], [0u8; 256], 0u8, 0);
        let (last_phrase, len) = (dictionary.len().checked_sub(MAX_PHRASE)?, len.min(MAX_DECODED));
        for (number, (&group, &index)) in groups.iter().zip(indexes).enumerate() {
            if at >= len {
                break;
            }
            let from = Some(self.offset(group, index)).filter(|&from| from <= last_phrase)?;
            out[at..at + MAX_PHRASE].copy_from_slice(&dictionary[from..from + MAX_PHRASE]);
            (starts[number], copies[usize::from(copied)]) = (at as u16, number as u8);
            (at, copied) = (at + self.len(group), copied + u8::from(is_copy(group)));
        }
        for number in copies[..copied.into()].iter().map(|&number| usize::from(number)) {
            let (source, len) = (usize::from(indexes[number]), self.len(groups[number]));
            let (from, to) = (usize::from(starts[source]), usize::from(starts[number]));
            if source >= number || from + len > to {
                return None;
            }
            copy(out, from, to, len);
        }
        (at >= len).then_some(())
    }
}

fn copy_portable(out: &mut Decoded, from: usize, to: usize, len: usize) {
    out.copy_within(from..from + len, to);
}

#[inline]
pub(super) fn is_copy(group: u8) -> bool {
    usize::from(group) >= PHRASE_GROUPS
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_kernels_decode_the_same_bytes_and_refuse_the_same_frames() {
        let (mut rng, mut refused) = (fastrand::Rng::with_seed(1), 0);
        let groups = Groups::new(&[GROUP_LEN; MAX_PHRASE]).unwrap();
        let dictionary: Vec<u8> = (0..groups.bytes()).map(|_| rng.u8(..)).collect();
        for _ in 0..500 {
            let (mut body, mut starts, mut expected) = ([0; BODY], Vec::new(), Vec::<u8>::new());
            for number in 0..CODES {
                starts.push(expected.len());
                let (source, len) = (rng.usize(..=number), rng.usize(1..=MAX_COPY));
                let (group, index) = (rng.u8(..MAX_PHRASE as u8), rng.u8(..));
                if rng.bool() && starts[source] + len <= expected.len() {
                    expected.extend_from_within(starts[source]..starts[source] + len);
                    body[number] = (PHRASE_GROUPS - 1 + len) as u8;
                    body[CODES + number] = source as u8;
                } else {
                    expected
                        .extend(&dictionary[groups.offset(group, index)..][..groups.len(group)]);
                    (body[number], body[CODES + number]) = (group, index);
                }
            }
            let (len, is_damaged) = (rng.usize(1..=expected.len()), rng.bool());
            body[rng.usize(..CODES)] ^= u8::from(is_damaged) * rng.u8(1..);
            let [mut out, mut twin] = [[0; DECODED_BYTES]; 2];
            let outcome = groups.decode(&dictionary, &body, len, &mut out);
            assert_eq!(
                groups.decode_with(copy_portable, &dictionary, &body, len, &mut twin),
                outcome
            );
            assert!(outcome.is_none() || out[..len] == twin[..len]);
            assert!(is_damaged || outcome.is_some() && out[..len] == expected[..len]);
            refused += usize::from(outcome.is_none());
        }
        assert!(refused > 20);
    }
}
