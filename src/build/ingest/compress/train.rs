//! Learning a dictionary from a sample of the text, in one pass.
//!
//! It is byte-pair encoding done on the fly: the sample is parsed with the phrases so far, and two
//! that were seen side by side a few times are joined into a new one. What copies cover teaches
//! nothing, so the dictionary holds what recurs across frames.

use super::finder::{Finder, Match, Phrase};
use super::parse::{Parser, SPARE, is_copy, word};
use super::source::PlainText;
use crate::Result;
use crate::build::Workspace;
use crate::text::{CODES, GROUP_LEN, MAX_PHRASE, PHRASE_GROUPS};

/// Each length may leave its last group all but empty.
const MAX_PHRASES: usize = (PHRASE_GROUPS - MAX_PHRASE) * GROUP_LEN;
/// Two phrases are joined when they have met this often.
const MEETINGS: u16 = 3;
/// A counter of meetings is a tag from the pair's hash, above a count of this many bits.
const COUNT_BITS: u32 = 2;
const COUNTER_BITS: u32 = 18;

/// The phrases of several bytes, in the order in which they were learned.
pub(super) fn train(workspace: &Workspace, text: &PlainText) -> Result<Vec<Phrase>> {
    let (mut finder, mut phrases) = (Finder::new(), Vec::new());
    let (mut meetings, mut wide) = (Meetings(vec![0; 1 << COUNTER_BITS]), Vec::new());
    let pieces = text.sample().count() as u64;
    for (done, piece) in (0..).zip(text.sample()) {
        workspace.advance(done, pieces)?;
        let mut rest = 0..text.wide(piece, SPARE, &mut wide)?;
        while !rest.is_empty() {
            let (mut parser, mut before) = (Parser::new(rest), None::<(usize, Match)>);
            for number in 0..CODES {
                let at = parser.rest.start;
                let found = parser.next(&wide, number, finder.longest(word(&wide, at)));
                if parser.rest.is_empty() {
                    break;
                }
                let current = (!is_copy(found)).then_some((at, found));
                if let (Some((start, first)), Some(_)) = (before, current)
                    && meetings.are_enough(first, found)
                {
                    let joined = Phrase::prefix(word(&wide, start), first.len() + found.len());
                    let code = GROUP_LEN + phrases.len();
                    if code == MAX_PHRASES {
                        return Ok(phrases);
                    }
                    if joined.len > first.len() && finder.insert(joined, code as u16) {
                        phrases.push(joined);
                    }
                }
                before = current;
            }
            rest = parser.rest;
        }
    }
    Ok(phrases)
}

/// Counts pairs of codes approximately. Pairs that share a counter wear each other's count down.
struct Meetings(Vec<u16>);

impl Meetings {
    /// Counts one meeting. Says whether that makes [`MEETINGS`], and then starts again.
    #[inline]
    fn are_enough(&mut self, first: Match, second: Match) -> bool {
        let pair = u64::from(first.code()) << u16::BITS | u64::from(second.code());
        let hash = pair.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let counter = &mut self.0[(hash >> (64 - COUNTER_BITS)) as usize];
        let tag = ((hash >> 32) as u16) << COUNT_BITS;
        let count = *counter % (1 << COUNT_BITS);
        let is_own = *counter - count == tag;
        let is_enough = is_own & (count + 1 == MEETINGS);
        *counter = match (is_own, count) {
            _ if is_enough => 0,
            (true, _) => *counter + 1,
            (false, 0 | 1) => tag + 1,
            (false, _) => *counter - 1,
        };
        is_enough
    }
}
