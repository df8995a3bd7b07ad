//! The stored text and its document table against the same in memory.

use fastrand::Rng;

use super::*;
use crate::cover::Cover;
use crate::ids::Position;
use crate::storage::Folder;

fn random_documents(rng: &mut Rng, sigma: u32, count: usize, len: usize) -> Vec<Vec<u8>> {
    let document = |rng: &mut Rng| (0..rng.usize(..=len)).map(|_| rng.u32(..sigma) as u8).collect();
    (0..count).map(|_| document(rng)).collect()
}

fn store(documents: &[Vec<u8>], r: u32) -> (Text, Documents) {
    Text::write_for_tests(&Folder::in_memory(512), &Cover::new(r), documents)
}

#[test]
fn documents_come_back_and_positions_find_them() {
    let mut rng = Rng::with_seed(1);
    for (sigma, count, len) in [(1, 1, 9), (4, 1, 900), (5, 700, 6), (64, 1, 3000), (256, 40, 900)]
    {
        let documents = random_documents(&mut rng, sigma, count, len);
        let (text, table) = store(&documents, 2);
        table.check().unwrap();
        let mut owners = Vec::new();
        for (number, document) in (0..).zip(&documents) {
            let span = table.span(number).unwrap();
            assert_eq!(text.symbols(span).unwrap(), Symbols::Bytes(document.clone()));
            assert_eq!(table.named(number.to_string().as_bytes(), 2).unwrap()[0].0, number);
            owners.extend((0..document.len() as u64).map(|offset| Some((number, offset))));
            owners.push(None);
        }
        owners.resize(text.shape().len as usize, None);
        let mut cursor = table.cursor();
        for at in (0..owners.len()).chain((0..500).map(|_| rng.usize(..owners.len()))) {
            assert_eq!(cursor.place(Position(at as u64), 1).unwrap(), owners[at]);
        }
    }
}

#[test]
fn alphabets_take_the_fewest_bits() {
    let shape = |documents: &[&[u8]]| {
        let (text, _) = Text::write_for_tests(&Folder::in_memory(512), &Cover::new(1), documents);
        (text.shape().width, text.alphabet().separator_is_symbol())
    };
    let every_byte: Vec<u8> = (0..=255).collect();
    assert_eq!(shape(&[]), (1, false));
    assert_eq!(shape(&[b"ACGT"]), (2, true));
    assert_eq!(shape(&[b"AC", b"GT"]), (3, false));
    assert_eq!(shape(&[&every_byte[..63], b""]), (6, false));
    assert_eq!(shape(&[&every_byte[..9], &every_byte[10..]]), (8, false));
    assert_eq!(shape(&[&every_byte, b""]), (8, true));
}

#[test]
fn bytes_are_encoded_in_bulk_as_they_are_one_by_one() {
    let mut rng = Rng::with_seed(4);
    for (sigma, folds) in [1, 2, 3, 9, 26, 60, 200, 256].into_iter().zip([true, false].repeat(4)) {
        let letters: Vec<u8> = (0..sigma).map(|step: u32| (u32::from(b'A') + step) as u8).collect();
        let mut counts = [0; 256];
        for &letter in &letters {
            counts[usize::from(if folds { letter.to_ascii_uppercase() } else { letter })] = 1;
        }
        let alphabet = Alphabet::of_bytes(&counts, 1, folds);
        for len in 0..70 {
            let mut pattern: Vec<u8> =
                (0..len).map(|_| rng.choice(&letters).copied().unwrap()).collect();
            if folds && len % 2 == 0 {
                pattern.make_ascii_lowercase();
            }
            assert!(alphabet.encode(&pattern).is_some());
            assert_eq!(alphabet.encode_bytes(&pattern), alphabet.encode(&pattern));
            pattern.insert(rng.usize(..=len), b'@');
            assert_eq!(alphabet.encode_bytes(&pattern), alphabet.encode(&pattern));
            assert_eq!(alphabet.encode(&pattern).is_some(), sigma == 256);
        }
    }
}

#[test]
fn comparison_stops_at_the_first_differing_bit() {
    let mut rng = Rng::with_seed(2);
    for width in [1, 2, 3, 5, 8, 13, 17, 32] {
        let mut symbol = || rng.u32(..) >> (32 - width);
        let document = (0..3000).map(|_| symbol()).collect();
        let (text, _) =
            Text::write_tokens_for_tests(&Folder::in_memory(512), &Cover::new(1), &[document]);
        let (mut codes, width) = (text.all_codes(), text.shape().width);
        let len = codes.len();
        codes.resize(2 * len + 2000, 0);
        for _ in 0..200 {
            let (at, lead, size) = (rng.usize(..len + 9), rng.usize(..9), rng.usize(1..3000));
            let mut wanted = [&vec![1; lead], &codes[at..at + size], &[1; 3]].concat();
            let flip = rng.u32(..(size as u32 + 2) * width);
            wanted[lead + (flip / width) as usize] ^= 1 << (width - 1 - flip % width);
            let pattern = Packed::new(width, wanted);
            let agreed = text.common_bits(Position(at as u64), &pattern, lead..lead + size);
            assert_eq!(agreed.unwrap(), u64::from(flip.min(size as u32 * width)));
        }
    }
}

#[test]
fn crossing_matches_are_those_that_no_document_holds() {
    let mut rng = Rng::with_seed(3);
    for round in 0..60 {
        let documents = if round % 2 == 0 {
            random_documents(&mut rng, 2, 1, 40)
        } else {
            // Every byte occurs, and the rarest is the one that the short documents use.
            let common = (2..=255).flat_map(|byte| [byte; 200]).collect();
            [vec![common], random_documents(&mut rng, 2, 12, 9)].concat()
        };
        let (text, table) = store(&documents, round % 3);
        let mut codes = text.all_codes();
        let len = codes.len();
        codes.resize(len + 20, 0);
        for _ in 0..20 {
            let wanted = &codes[rng.usize(len.saturating_sub(80)..len)..][..rng.usize(1..12)];
            let mut cursor = table.cursor();
            let crossing = (len.saturating_sub(200)..len).filter(|&at| {
                codes[at..].starts_with(wanted)
                    && cursor.place(Position(at as u64), wanted.len() as u64).unwrap().is_none()
            });
            let pattern = Packed::new(text.shape().width, wanted.iter().copied());
            assert_eq!(count_crossing(&text, &table, &pattern).unwrap(), crossing.count() as u64);
        }
    }
}
