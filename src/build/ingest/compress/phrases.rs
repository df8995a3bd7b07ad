//! Coding text as frames of phrases and copies.

use std::ops::Range;

use super::finder::{Finder, Match, Phrase};
use super::parse::{Parser, SPARE, word};
use super::source::PlainText;
use crate::Result;
use crate::text::{BODY, CODES, Frame, GROUP_LEN, Groups, MAX_PHRASE, PhraseCounts};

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
        // Each code waits for the one before it, so the halves are parsed side by side.
        let middle = if len < MIN_HALVED { len } else { len / 2 };
        let (mut rests, mut frames) = ([0..middle, middle..len], [Vec::new(), Vec::new()]);
        while rests.iter().all(|rest| !rest.is_empty()) {
            let [first, second] = self.frames(wide, &mut rests);
            frames[0].push(first);
            frames[1].push(second);
        }
        for (rest, frames) in rests.iter_mut().zip(&mut frames) {
            while rest.start < rest.end {
                frames.extend(self.frames(wide, std::array::from_mut(rest)));
            }
        }
        let [mut first, second] = frames;
        first.extend(second);
        Ok(first)
    }

    /// Takes a frame off the front of each of the `rests` of `text`.
    fn frames<const N: usize>(&self, text: &[u8], rests: &mut [Range<usize>; N]) -> [Frame; N] {
        let (mut parsers, mut bodies) = (rests.clone().map(Parser::new), [[0; BODY]; N]);
        for number in 0..CODES {
            for (parser, body) in parsers.iter_mut().zip(&mut bodies) {
                let found = parser.next(text, number, |ahead| self.longest(ahead));
                [body[number], body[CODES + number]] = found.code().to_be_bytes();
            }
        }
        std::array::from_fn(|lane| {
            let rest = &mut rests[lane];
            let len = parsers[lane].rest.start - rest.start;
            let frame = match len < BODY.min(rest.len()) {
                true => Frame::raw(&text[rest.clone()]),
                false => Frame { len, is_raw: false, body: bodies[lane] },
            };
            rest.start += frame.len;
            frame
        })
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

/// A shorter piece is not halved, since each half leaves its last frame partly empty.
const MIN_HALVED: usize = 128 << 10;

#[cold]
#[inline(never)]
fn first_byte(ahead: u128) -> Match {
    Match::new((ahead as u8).into(), 1)
}
