//! Near matches over all segments: a pattern with mismatches, or with IUPAC codes.

use super::strands::{no_strands, reverse_complement};
use super::{Hit, Index, Pattern, QueryOptions, Strand};
use crate::query::{MAX_WORK, Motif, NearPlaces, NearPlan, Settings};
use crate::text::Symbols;
use crate::{Error, Result};

/// The longest pattern of a near search.
const MAX_LEN: u64 = 4096;
/// About what a planned search holds for each position of its motif, and for each segment.
const POSITION_BYTES: usize = 128;
const PLAN_BYTES: usize = 256;

/// The bases that an IUPAC code in upper case stands for.
fn bases_of(code: u8) -> Option<&'static [u8]> {
    Some(match code {
        b'A' => b"A",
        b'C' => b"C",
        b'G' => b"G",
        b'T' | b'U' => b"TU",
        b'R' => b"AG",
        b'Y' => b"CTU",
        b'S' => b"CG",
        b'W' => b"ATU",
        b'K' => b"GTU",
        b'M' => b"AC",
        b'B' => b"CGTU",
        b'D' => b"AGTU",
        b'H' => b"ACTU",
        b'V' => b"ACG",
        b'N' => b"ACGTU",
        _ => return None,
    })
}

/// The bytes that one letter of a pattern matches, in its own case.
fn allowed_bytes(letter: u8, strand: Strand, iupac: bool) -> Result<Vec<u32>> {
    let upper = letter.to_ascii_uppercase();
    // The partner of A is T or U.
    if !iupac && (strand, upper) != (Strand::Reverse, b'T') {
        return Ok(vec![letter.into()]);
    }
    let bases = bases_of(upper).ok_or_else(|| {
        Error::argument(format!("'{}' is no IUPAC nucleotide code", letter.escape_ascii()))
            .advise("correct it, or leave out --iupac")
    })?;
    let in_case = |base: &u8| if letter == upper { *base } else { base.to_ascii_lowercase() };
    Ok(bases.iter().map(in_case).map(u32::from).collect())
}

/// The search for one strand's motif.
struct StrandSearch {
    strand: Strand,
    motif: Motif,
    /// One for each segment.
    plans: Vec<NearPlan>,
    next_segment: usize,
    places: Option<NearPlaces>,
    next_hit: Option<Hit>,
}

/// The hits of a near search, by document and then by start.
pub(super) struct NearHits {
    index: Index,
    settings: Settings,
    searches: Vec<StrandSearch>,
    /// The number of hits that are still wanted.
    limit: u64,
}

impl Index {
    /// Plans a near search, or refuses it. No hit is looked for yet.
    pub(super) fn near_hits(&self, pattern: Pattern, options: &QueryOptions) -> Result<NearHits> {
        let motifs = self.motifs(pattern, options)?;
        let mut settings = self.settings(options)?;
        settings.memory /= motifs.len();
        let (mut searches, mut work) = (Vec::new(), 0.0);
        for (strand, motif) in motifs {
            let mut plans = Vec::new();
            for number in 0..self.segments().len() {
                let plan = self.searcher(number, &settings)?.plan_near(&motif)?;
                work += plan.work;
                if work > MAX_WORK {
                    return Err(too_much_work(&motif));
                }
                plans.push(plan);
            }
            let (places, next_hit) = (None, None);
            searches.push(StrandSearch { strand, motif, plans, next_segment: 0, places, next_hit });
        }
        let limit = options.limit.unwrap_or(u64::MAX);
        Ok(NearHits { index: self.clone(), settings, searches, limit })
    }

    /// Plans the searches for the leading `patterns`: as many as a quarter of the memory holds, up to
    /// the first that is refused. They share scans.
    pub(super) fn near_batch<'a>(
        &self,
        patterns: impl Iterator<Item = Pattern<'a>>,
        options: &QueryOptions,
    ) -> Result<Vec<Result<NearHits>>> {
        let settings = self.settings(options)?;
        let (mut all, mut held) = (Vec::new(), 0);
        for pattern in patterns {
            let planned = self.near_hits(pattern, options);
            held = planned.as_ref().map_or(usize::MAX, |hits| held + hits.plan_bytes());
            all.push(planned);
            if held >= settings.memory / 4 {
                break;
            }
        }
        if all.len() > 1 {
            self.share_scans(&mut all, &settings)?;
        }
        Ok(all)
    }

    /// Finds the hits of planned searches by one scan of each segment for all, where that pays and
    /// they are few enough to hold. That takes a quarter of the memory, and leaves each a half.
    fn share_scans(&self, all: &mut [Result<NearHits>], settings: &Settings) -> Result<()> {
        let mut memory = settings.memory / 4;
        for number in 0..self.segments().len() {
            let searches = all.iter_mut().flatten().flat_map(|hits| &mut hits.searches);
            let mut searches: Vec<_> =
                searches.map(|it| (&it.motif, &mut it.plans[number])).collect();
            self.searcher(number, settings)?.share_scans(&mut searches, &mut memory)?;
        }
        all.iter_mut().flatten().for_each(|hits| hits.settings.memory /= 2);
        Ok(())
    }

    /// What is searched for on each strand.
    fn motifs(&self, pattern: Pattern, options: &QueryOptions) -> Result<Vec<(Strand, Motif)>> {
        let len = self.check_pattern(pattern.clone(), options.strategy)?.len();
        if len > MAX_LEN {
            return Err(Error::argument(format!(
                "the pattern has {len} symbols, and with --mismatches or --iupac the limit is {MAX_LEN}"
            )));
        }
        let symbols = match pattern {
            Pattern::Bytes(text) if self.has_tokenizer() => Symbols::Tokens(self.encode(text)?),
            Pattern::Bytes(bytes) => Symbols::from(bytes),
            Pattern::Tokens(ids) => Symbols::Tokens(ids.to_vec()),
            Pattern::Passage { document, span } => self.extract(document, span)?,
        };
        let mismatches = options.mismatches as usize;
        let bytes = match symbols {
            Symbols::Bytes(bytes) => bytes,
            _ if options.both_strands => return Err(no_strands()),
            _ if options.iupac => {
                return Err(Error::argument("tokens are no bases").advise("leave out --iupac"));
            }
            Symbols::Tokens(ids) => {
                check_selective(ids.len(), mismatches, false)?;
                let positions = ids.into_iter().map(|id| vec![id]).collect();
                return Ok(vec![(Strand::Forward, Motif { positions, mismatches })]);
            }
        };
        let motif = |strand, letters: &[u8]| {
            let allowed = |&letter: &u8| allowed_bytes(letter, strand, options.iupac);
            let positions = letters.iter().map(allowed).collect::<Result<_>>()?;
            Ok::<_, Error>((strand, Motif { positions, mismatches }))
        };
        let mut motifs = vec![motif(Strand::Forward, &bytes)?];
        let is_wild = |letter: &&u8| options.iupac && letter.eq_ignore_ascii_case(&b'N');
        let wild = bytes.iter().filter(is_wild).count();
        check_selective(bytes.len() - wild, mismatches, wild > 0)?;
        if options.both_strands {
            motifs.push(motif(Strand::Reverse, &reverse_complement(&bytes)?)?);
        }
        Ok(motifs)
    }
}

/// Refuses a pattern that every place matches. `telling` of its positions are not N.
fn check_selective(telling: usize, mismatches: usize, has_wild: bool) -> Result<()> {
    let other = if has_wild { " other than N" } else { "" };
    match telling {
        0 => Err(Error::argument("the pattern is nothing but N, so it matches everywhere")
            .advise("give some bases")),
        _ if mismatches >= telling => Err(Error::argument(format!(
            "too many mismatches: with {mismatches}, a pattern of {telling} symbols{other} matches \
             everywhere"
        ))
        .advise("allow fewer, or give a longer pattern")),
        _ => Ok(()),
    }
}

fn too_much_work(Motif { positions, mismatches }: &Motif) -> Error {
    let (cause, advice) = match mismatches {
        0 => ("too many ambiguous codes".to_owned(), "give more plain bases"),
        _ => {
            (format!("too many mismatches ({mismatches})"), "allow fewer, or give a longer pattern")
        }
    };
    Error::argument(format!(
        "{cause} for a pattern of {} symbols: in this index the search would pass the limit of \
         {MAX_WORK:e} comparisons",
        positions.len()
    ))
    .advise(advice)
}

impl NearHits {
    fn plan_bytes(&self) -> usize {
        let bytes = |StrandSearch { motif, plans, .. }: &StrandSearch| {
            POSITION_BYTES * motif.positions.len() + PLAN_BYTES * plans.len()
        };
        size_of::<Self>() + self.searches.iter().map(bytes).sum::<usize>()
    }

    /// The number of all hits, whatever the limit. It sorts nothing.
    pub fn count(self) -> Result<u64> {
        let mut total = 0;
        for StrandSearch { motif, plans, .. } in &self.searches {
            for (number, plan) in plans.iter().enumerate() {
                total += self.index.searcher(number, &self.settings)?.count_near(motif, plan)?;
            }
        }
        Ok(total)
    }

    pub fn next(&mut self) -> Result<Option<Hit>> {
        let Self { index, settings, searches, limit } = self;
        if *limit == 0 {
            return Ok(None);
        }
        for search in searches.iter_mut().filter(|search| search.next_hit.is_none()) {
            search.next_hit = search.advance(index, settings, *limit)?;
        }
        *limit -= 1;
        let waiting = searches.iter_mut().filter(|search| search.next_hit.is_some());
        Ok(waiting.min_by_key(|search| search.next_hit).and_then(|least| least.next_hit.take()))
    }
}

impl StrandSearch {
    fn advance(&mut self, index: &Index, settings: &Settings, limit: u64) -> Result<Option<Hit>> {
        loop {
            if let Some(places) = &mut self.places
                && let Some((document, start, mismatches)) = places.next()?
            {
                settings.stop.check()?;
                let end = start + self.motif.positions.len() as u64;
                return Ok(Some(Hit { document, start, end, strand: self.strand, mismatches }));
            }
            self.places = None;
            let Some(plan) = self.plans.get(self.next_segment) else { return Ok(None) };
            let searcher = index.searcher(self.next_segment, settings)?;
            let scratch = |plan| index.scratch(plan);
            self.places = Some(searcher.near_places((&self.motif, plan), limit, scratch)?);
            self.next_segment += 1;
        }
    }
}
