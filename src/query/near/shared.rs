//! One scan of a segment for many motifs, where that is less work than their own searches.
//!
//! Each motif is cut into pieces of one length, of which a match keeps one exact or within one
//! mismatch. All spellings of the pieces go into a table, and each place of the text is looked up.
//! A table's keys tell only four *classes* of symbol apart, which for DNA are the bases. That can
//! add candidates, but loses none, and a comparison decides.

use std::collections::BTreeMap;

use super::motif::{CodedMotif, Motif};
use super::plan::NearPlan;
use crate::Result;
use crate::query::searcher::Searcher;
use crate::query::strategy::Strategy;
use crate::text::SymbolKind;

const CLASS_BITS: usize = 2;
const CLASSES: u32 = 1 << CLASS_BITS;
/// The longest piece. A bit for each of its keys stays in the processor's cache.
const MAX_PIECE: usize = 10;
/// A motif with more spellings is searched for alone.
const MAX_SPELLINGS: usize = 4096;
/// The places that are tried with one read.
const WINDOW: u64 = 1 << 14;
/// In the units of a [`NearPlan`]: the work for each place of the text, and for each candidate.
const PLACE_WORK: f64 = 0.5;
const CANDIDATE_WORK: f64 = 5.0;

/// The bits in which the four bases differ, in either case and with U for T.
fn class_of(byte: u8) -> u32 {
    u32::from(byte >> 1) % CLASSES
}

/// A spelling of a piece, the number of its motif, and the piece's offset there.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    key: u32,
    motif: u32,
    offset: u32,
}

/// The motifs whose pieces have one length.
#[derive(Default)]
struct Table {
    entries: Vec<Entry>,
    members: Vec<usize>,
    /// The work of their own searches.
    work: f64,
}

/// A motif's number, the start of a raw match, and its mismatches.
type Candidate = (u32, u64, u32);

impl Searcher {
    /// Puts the matches into those plans that a shared scan serves. The others stay as they are,
    /// and so do all whose matches would take more than `memory`, which it lowers by what they do.
    pub fn share_scans(
        &self,
        searches: &mut [(&Motif, &mut NearPlan)],
        memory: &mut usize,
    ) -> Result<()> {
        let (text, alphabet) = (&self.segment.text, self.segment.text.alphabet());
        if alphabet.kind() != SymbolKind::Byte || self.settings.strategy != Strategy::Auto {
            return Ok(());
        }
        let len = text.shape().len as f64;
        if searches.iter().map(|(_, plan)| plan.work).sum::<f64>() < len * PLACE_WORK {
            return Ok(());
        }
        let motifs: Vec<_> = searches.iter().map(|(motif, _)| motif.encode(alphabet)).collect();
        let (mut tables, mut room) =
            (BTreeMap::<usize, Table>::new(), *memory / 2 / size_of::<Entry>());
        for (number, (motif, plan)) in searches.iter().enumerate() {
            let cuts = [0, 1].into_iter().filter_map(|spare| cut(motif, number as u32, spare));
            let work = |(piece, entries): &(usize, Vec<Entry>)| {
                CANDIDATE_WORK * len * entries.len() as f64 / f64::from(CLASSES.pow(*piece as u32))
            };
            let best = cuts.min_by(|a, b| work(a).total_cmp(&work(b)));
            let pays =
                |cut: &(usize, Vec<Entry>)| work(cut) < plan.work / 2.0 && cut.1.len() <= room / 2;
            if let Some((piece, entries)) = best.filter(pays) {
                // A growing list may hold twice its length.
                room -= 2 * entries.len();
                let table = tables.entry(piece).or_default();
                table.entries.extend(entries);
                table.members.push(number);
                table.work += plan.work;
            }
        }
        for (piece, mut table) in tables.into_iter().filter(|it| it.1.work > 2.0 * len * PLACE_WORK)
        {
            table.entries.sort_unstable();
            let most = *memory / 8 / size_of::<Candidate>();
            let Some(mut found) = self.scan_for(&table, piece, &motifs, most)? else { continue };
            found.sort_unstable();
            found.dedup();
            *memory -= 2 * size_of_val(&found[..]);
            table.members.iter().for_each(|&number| searches[number].1.found = Some(Vec::new()));
            for (number, start, mismatches) in found {
                searches[number as usize].1.found.get_or_insert_default().push((start, mismatches));
            }
        }
        Ok(())
    }

    /// The matches of the table's motifs, some of them several times. It gives up at `most` of
    /// them, or once the text has proved so unlike DNA that their own searches would be quicker.
    fn scan_for(
        &self,
        Table { entries, members, work }: &Table,
        piece: usize,
        motifs: &[CodedMotif],
        most: usize,
    ) -> Result<Option<Vec<Candidate>>> {
        let (text, keys) = (&self.segment.text, CLASSES.pow(piece as u32));
        let classes: [u32; 256] = std::array::from_fn(|code| {
            let is_code = code >> text.shape().width == 0;
            if is_code { class_of(text.alphabet().byte(code as u32)) } else { 0 }
        });
        let mut listed = vec![0u64; keys.div_ceil(64) as usize];
        entries.iter().for_each(|it| listed[it.key as usize / 64] |= 1 << (it.key % 64));
        let reach = members.iter().map(|&number| motifs[number].len()).max().unwrap_or(0) as u64;
        let (len, mut codes, mut found, mut candidates) = (text.shape().len, vec![], vec![], 0u64);
        for first in (0..len).step_by(WINDOW as usize) {
            self.settings.stop.check()?;
            // Each piece that ends in the window has all of its motif's place at hand.
            let origin = first.saturating_sub(reach);
            text.codes(origin..len.min(first + WINDOW + reach), &mut codes)?;
            let ends = (first - origin) as usize..(len.min(first + WINDOW) - origin) as usize;
            let roll = |key: u32, code: &u32| {
                (key << CLASS_BITS | classes[*code as usize % 256]) & (keys - 1)
            };
            let mut key = codes[..ends.start].iter().fold(0, roll);
            for last in ends {
                key = roll(key, &codes[last]);
                if listed[key as usize / 64] >> (key % 64) & 1 == 0 {
                    continue;
                }
                let alike = &entries[entries.partition_point(|entry| entry.key < key)..];
                for &Entry { motif: number, offset, .. } in
                    alike.iter().take_while(|it| it.key == key)
                {
                    candidates += 1;
                    let motif = &motifs[number as usize];
                    if let Some(start) = (last + 1).checked_sub(piece + offset as usize)
                        && let Some(place) = codes.get(start..start + motif.len())
                        && let Some(mismatches) = motif.compare(0, place, motif.mismatches)
                    {
                        found.push((number, origin + start as u64, mismatches as u32));
                    }
                }
                if found.len() > most || candidates as f64 * CANDIDATE_WORK > *work {
                    return Ok(None);
                }
            }
        }
        Ok(Some(found))
    }
}

/// The length of the pieces of `motif` that are allowed `spare` mismatches each, and all their
/// spellings, unless those are too many.
fn cut(motif: &Motif, number: u32, spare: usize) -> Option<(usize, Vec<Entry>)> {
    let pieces = (motif.mismatches + 1).div_ceil(spare + 1);
    let (step, mut entries) = (motif.positions.len() / pieces, Vec::new());
    let len = step.min(MAX_PIECE);
    for piece in 0..pieces {
        // The last may need less, for the allowances plus one each to exceed the motif's.
        let allowed = spare.min(motif.mismatches - piece * (spare + 1));
        let mut spellings = vec![(0, allowed)];
        for symbols in &motif.positions[piece * step..][..len] {
            let is_own = |class| symbols.iter().any(|&symbol| class_of(symbol as u8) == class);
            let longer = |&(key, left): &(u32, usize)| {
                (0..CLASSES).filter_map(move |class| {
                    Some((key << CLASS_BITS | class, left.checked_sub((!is_own(class)).into())?))
                })
            };
            spellings = spellings.iter().flat_map(longer).collect();
            if entries.len() + spellings.len() > MAX_SPELLINGS {
                return None;
            }
        }
        let offset = (piece * step) as u32;
        entries.extend(spellings.into_iter().map(|(key, _)| Entry { key, motif: number, offset }));
    }
    (len > 0).then_some((len, entries))
}
