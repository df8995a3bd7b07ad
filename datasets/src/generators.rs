//! The endless texts. One that repeats itself replays a seed instead of keeping what it wrote.

use std::iter::{repeat_n, repeat_with};

use fastrand::Rng;

const LETTERS: u32 = 26;
const FIRST_LETTER: u32 = b'a' as u32;

pub fn random(sigma: u32, seed: u64) -> impl Iterator<Item = u32> {
    let first = if sigma <= LETTERS { FIRST_LETTER } else { 0 };
    let mut rng = Rng::with_seed(seed);
    repeat_with(move || first + rng.u32(..sigma))
}

/// Symbol `i` is the last digit of `i` written as a sum of Fibonacci numbers (Zeckendorf's form).
pub fn fibonacci() -> impl Iterator<Item = u32> {
    let mut digits = 0u128;
    repeat_with(move || {
        let symbol = FIRST_LETTER + (digits & 1) as u32;
        // The next number with no two adjacent ones: carry into the lowest place that is free.
        let taken = digits | digits >> 1;
        digits = (taken + 1) & !(taken & !digits);
        symbol
    })
}

pub fn runs(mean: u64, seed: u64) -> impl Iterator<Item = u32> {
    let mut rng = Rng::with_seed(seed);
    let mut letter = 0;
    repeat_with(move || {
        letter = (letter + rng.u32(1..4)) % 4;
        let len = rng.u64(mean - mean / 2..=mean.saturating_add(mean / 2));
        repeat_n(FIRST_LETTER + letter, len as usize)
    })
    .flatten()
}

pub fn periodic(period: u64, seed: u64) -> impl Iterator<Item = u32> {
    repeat_with(move || random(LETTERS, seed).take(period as usize)).flatten()
}

pub fn near_copies(length: u64, spacing: u64, seed: u64) -> impl Iterator<Item = u32> {
    let mut rng = Rng::with_seed(!seed);
    periodic(length, seed).map(move |symbol| match rng.u64(..spacing) {
        0 => FIRST_LETTER + (symbol - FIRST_LETTER + rng.u32(1..LETTERS)) % LETTERS,
        _ => symbol,
    })
}

/// Stretches of three kinds: unique sequence, a copy from one of 50 families with 2% of its bases
/// redrawn, and a tandem repeat of a short unit.
pub fn dna(seed: u64) -> impl Iterator<Item = u32> {
    fn base(rng: &mut Rng) -> u32 {
        u32::from(b"AAACCGGTTT"[rng.usize(..10)])
    }
    let mut rng = Rng::with_seed(seed);
    repeat_with(move || {
        let (source, len, unit) = match rng.u32(..10) {
            0..6 => (rng.u64(..), rng.usize(200..3000), usize::MAX),
            6..9 => (!seed ^ rng.u64(..50), rng.usize(300..2000), usize::MAX),
            _ => (rng.u64(..), rng.usize(20..200), rng.usize(1..=6)),
        };
        let (mut bases, mut drift) = (Rng::with_seed(source), rng.fork());
        (0..len).map(move |at| {
            if at % unit == 0 {
                bases.seed(source);
            }
            let inherited = base(&mut bases);
            if drift.u32(..50) == 0 { base(&mut drift) } else { inherited }
        })
    })
    .flatten()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn fibonacci_follows_its_recurrence() {
        let (mut shorter, mut word) = (vec![FIRST_LETTER], vec![FIRST_LETTER, FIRST_LETTER + 1]);
        while word.len() < 50_000 {
            (word, shorter) = ([&word[..], &shorter].concat(), word);
        }
        assert!(fibonacci().take(word.len()).eq(word));
    }

    #[test]
    fn random_uses_its_whole_alphabet() {
        for sigma in [1, 2, 26, 27, 256, 1000] {
            let used: BTreeSet<_> = random(sigma, 3).take(30_000).collect();
            assert_eq!(used.len(), sigma as usize);
        }
    }

    #[test]
    fn runs_have_the_mean_length() {
        let text: Vec<_> = runs(100, 3).take(100_000).collect();
        assert!((950..1050).contains(&text.chunk_by(|a, b| a == b).count()));
        assert_eq!(runs(u64::MAX, 3).take(1000).collect::<BTreeSet<_>>().len(), 1);
    }

    #[test]
    fn near_copies_stray_from_the_period_at_the_given_spacing() {
        assert!(periodic(37, 3).take(500).eq(periodic(37, 3).skip(37).take(500)));
        let pairs = near_copies(1000, 100, 3).zip(periodic(1000, 3)).take(100_000);
        assert!((900..1100).contains(&pairs.filter(|(a, b)| a != b).count()));
    }

    #[test]
    fn dna_has_four_bases_and_long_repeats() {
        let text: Vec<_> = dna(3).take(200_000).collect();
        assert_eq!(text.iter().collect::<BTreeSet<_>>().len(), 4);
        let distinct = text.windows(32).collect::<BTreeSet<_>>().len();
        assert!((150_000..198_000).contains(&distinct), "{distinct}");
    }
}
