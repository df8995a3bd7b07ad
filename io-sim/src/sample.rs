//! The text of a setting, and the patterns that are asked of it.

use coverdex::Symbols;
use fastrand::Rng;

use crate::{Setting, Source};

/// A text in RAM, outside the simulated machine.
pub struct Sample {
    symbols: Vec<u32>,
    is_bytes: bool,
    /// Where the first planted copy starts.
    planted_at: Option<usize>,
    pub sigma: usize,
}

impl Sample {
    pub fn new(setting: &Setting) -> Self {
        let n = setting.symbols as usize;
        let (mut symbols, is_bytes): (Vec<u32>, _) = match &setting.source {
            Source::Generated(recipe) => {
                (recipe.symbols(setting.seed).take(n).collect(), recipe.symbol_bytes() == 1)
            }
            Source::File(_, bytes) => (bytes[..n].iter().map(|&byte| byte.into()).collect(), true),
        };
        let planted_at = setting.planted.and_then(|copies| plant(&mut symbols, copies, setting));
        Self { sigma: distinct(&symbols), symbols, is_bytes, planted_at }
    }

    pub fn whole(&self) -> Symbols {
        self.part(0, self.symbols.len() as u64)
    }

    pub fn part(&self, start: u64, len: u64) -> Symbols {
        let part = &self.symbols[start as usize..][..len as usize];
        if self.is_bytes {
            Symbols::Bytes(part.iter().map(|&symbol| symbol as u8).collect())
        } else {
            Symbols::Tokens(part.to_vec())
        }
    }

    /// Where the patterns start: twice the setting's queries, of which half can warm a cache.
    pub fn starts(&self, setting: &Setting) -> Vec<u64> {
        let mut rng = Rng::with_seed(setting.seed);
        match self.planted_at {
            Some(start) => vec![start as u64; 2],
            None => (0..2 * setting.queries)
                .map(|_| rng.u64(..=setting.symbols - setting.pattern))
                .collect(),
        }
    }

    /// Another place where the `len` symbols at `start` occur, or else any place. It is the next
    /// after a random one, so that the two are not neighbours in suffix order.
    pub fn twin(&self, start: u64, len: u64, rng: &mut Rng) -> u64 {
        let part = |at: u64| &self.symbols[at as usize..][..len as usize];
        let end = self.symbols.len() as u64 - len + 1;
        let from = rng.u64(..end);
        (from..end)
            .chain(0..from)
            .find(|&at| at != start && part(at) == part(start))
            .unwrap_or(from)
    }

    pub fn patterns(&self, setting: &Setting) -> Vec<Symbols> {
        self.starts(setting).into_iter().map(|start| self.part(start, setting.pattern)).collect()
    }
}

/// Overwrites a random place in each of `copies` equal stretches with one word, whose symbols are
/// drawn from the text one by one. Returns the first place.
fn plant(text: &mut [u32], copies: u64, setting: &Setting) -> Option<usize> {
    let mut rng = Rng::with_seed(!setting.seed);
    let word: Vec<u32> = (0..setting.pattern).map(|_| text[rng.usize(..text.len())]).collect();
    let mut first = None;
    for stretch in text.chunks_exact_mut(text.len() / copies as usize).take(copies as usize) {
        let at = rng.usize(..=stretch.len() - word.len());
        stretch[at..][..word.len()].copy_from_slice(&word);
        first.get_or_insert(at);
    }
    first
}

fn distinct(symbols: &[u32]) -> usize {
    let mut seen = vec![0u64; symbols.iter().max().map_or(0, |&most| most as usize / 64 + 1)];
    for &symbol in symbols {
        seen[symbol as usize / 64] |= 1 << (symbol % 64);
    }
    seen.iter().map(|bits| bits.count_ones() as usize).sum()
}
