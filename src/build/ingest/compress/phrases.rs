//! Coding text as frames of phrases and copies.

use std::ops::Range;

use super::finder::{Finder, Match, Phrase};
use super::parse::{Parser, SPARE, word};
use super::source::PlainText;
use crate::Result;
use crate::machine::tuned;
use crate::text::{BODY, CODES, Frame, GROUP_LEN, Groups, MAX_PHRASE, PhraseCounts};

const LANES: usize = 4;
/// A shorter piece has one lane, since each leaves its last frame partly empty.
const MIN_DIVIDED: usize = 128 << 10;

/// A stretch of a piece: what is left of it, and the frames of the part before.
struct Lane {
    rest: Range<usize>,
    frames: Vec<Frame>,
}

pub(super) struct PhrasesEncoder {
    pub counts: PhraseCounts,
    pub dictionary: Vec<u8>,
    groups: Groups,
    finder: Finder,
}

impl PhrasesEncoder {
    /// The encoder with these `phrases` beside the single bytes, unless they are too many.
    pub fn new(mut phrases: Vec<Phrase>) -> Option<Self> {
        phrases.sort_by_key(|phrase| phrase.len);
        let (mut counts, mut finder) = (PhraseCounts::default(), Finder::new());
        let (mut dictionary, mut code) = (Vec::from_iter(0..=u8::MAX), GROUP_LEN);
        counts[0] = GROUP_LEN;
        for alike in phrases.chunk_by(|a, b| a.len == b.len) {
            code = code.next_multiple_of(GROUP_LEN);
            counts[alike[0].len - 1] = alike.len();
            for &phrase in alike {
                finder.insert(phrase, code as u16);
                dictionary.extend_from_slice(&phrase.bytes.to_le_bytes()[..phrase.len]);
                code += 1;
            }
        }
        dictionary.extend([0; MAX_PHRASE]);
        Some(Self { groups: Groups::new(&counts)?, counts, dictionary, finder })
    }

    /// The frames of some `symbols` of `text`.
    pub fn encode(
        &self,
        text: &PlainText,
        symbols: Range<u64>,
        wide: &mut Vec<u8>,
    ) -> Result<Vec<Frame>> {
        let len = text.wide(symbols, SPARE, wide)?;
        // Each code waits for the one before it, so several stretches are parsed side by side.
        let count = if len < MIN_DIVIDED { 1 } else { LANES };
        let lane = |n: usize| Lane { rest: n * len / count..(n + 1) * len / count, frames: vec![] };
        let mut lanes: Vec<Lane> = (0..count).map(lane).collect();
        loop {
            lanes.sort_by_key(|lane| lane.rest.is_empty());
            let open = lanes.partition_point(|lane| !lane.rest.is_empty());
            tuned(
                #[inline(always)]
                || match open {
                    0 => {}
                    1 => self.add_frames::<1>(wide, &mut lanes),
                    2..LANES => self.add_frames::<2>(wide, &mut lanes),
                    LANES.. => self.add_frames::<LANES>(wide, &mut lanes),
                },
            );
            if open == 0 {
                lanes.sort_by_key(|lane| lane.rest.end);
                return Ok(lanes.into_iter().flat_map(|lane| lane.frames).collect());
            }
        }
    }

    /// Takes a frame off the rest of each of the first `N` lanes.
    #[inline(always)]
    fn add_frames<const N: usize>(&self, text: &[u8], lanes: &mut [Lane]) {
        let mut parsers: [_; N] = std::array::from_fn(|lane| Parser::new(lanes[lane].rest.clone()));
        let mut bodies = [[0; BODY]; N];
        for number in 0..CODES {
            for (parser, body) in parsers.iter_mut().zip(&mut bodies) {
                let phrase = self.longest(word(text, parser.rest.start));
                let found = parser.next(text, number, phrase);
                [body[number], body[CODES + number]] = found.code().to_be_bytes();
            }
        }
        for ((Lane { rest, frames }, parser), body) in lanes.iter_mut().zip(&parsers).zip(bodies) {
            let len = parser.rest.start - rest.start;
            let frame = match len < BODY.min(Range::len(rest)) {
                true => Frame::raw(&text[rest.clone()]),
                false => Frame { len, is_raw: false, body },
            };
            rest.start += frame.len;
            frames.push(frame);
        }
    }

    /// A long phrase that `ahead` does start with.
    #[inline(always)]
    fn longest(&self, ahead: u128) -> Match {
        let found = self.finder.longest(ahead);
        let [group, index] = found.code().to_be_bytes();
        let difference = word(&self.dictionary, self.groups.offset(group, index)) ^ ahead;
        if found.len() != self.groups.len(group)
            || (difference.trailing_zeros() as usize) < 8 * found.len()
        {
            return first_byte(ahead);
        }
        found
    }
}

#[cold]
#[inline(never)]
fn first_byte(ahead: u128) -> Match {
    Match::new((ahead as u8).into(), 1)
}
