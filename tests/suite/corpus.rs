//! Small random indexes of several segments, for comparing queries with brute force.

use coverdex::{Builder, Index, Sampling, Symbols};
use fastrand::Rng;

use crate::support::build_apart;

pub struct Corpus {
    pub index: Index,
    pub documents: Vec<Vec<u32>>,
    pub sigma: u32,
}

impl Corpus {
    /// Rounds differ in alphabet, layout and length of documents. In some, every code is a symbol,
    /// so that one doubles as the separator.
    pub fn new(round: usize, random: &mut Rng) -> Self {
        let sigma = [2, 4, 5, 30, 256, 1000, 70_000][round % 7];
        let unit: Vec<u32> = (0..random.usize(1..400)).map(|_| random.u32(..sigma)).collect();
        let longest = [12, 300, 4000][round % 3];
        let mut segments = Vec::new();
        for _ in 0..random.usize(1..4) {
            let mut document = |_| {
                let copy = unit.iter().cycle().skip(random.usize(..unit.len()));
                let copy = copy.take(random.usize(..longest));
                copy.map(|&it| if random.u8(..) < 24 { random.u32(..sigma) } else { it }).collect()
            };
            let mut documents: Vec<Vec<u32>> = (0..4000 / longest).map(&mut document).collect();
            documents[0].extend(0..sigma.min(256));
            segments.push(documents);
        }
        let builder = Builder::new()
            .sampling(Sampling::Fixed(random.u32(..5)))
            .block_size(512)
            .fast_locate(round % 4 == 3);
        let convert = |documents: &Vec<Vec<u32>>| -> Vec<Symbols> {
            documents.iter().map(|document| symbols(sigma, document)).collect()
        };
        let index = build_apart(builder, &segments.iter().map(convert).collect::<Vec<_>>());
        Self { index, documents: segments.concat(), sigma }
    }

    /// Up to `len` symbols cut from the joined documents, so that some patterns cross a border.
    pub fn cut(&self, random: &mut Rng, len: usize) -> Vec<u32> {
        let joined = self.documents.join(&random.u32(..self.sigma));
        joined.iter().skip(random.usize(..joined.len())).take(len).copied().collect()
    }

    pub fn symbols(&self, values: &[u32]) -> Symbols {
        symbols(self.sigma, values)
    }
}

fn symbols(sigma: u32, values: &[u32]) -> Symbols {
    match sigma {
        ..=256 => Symbols::Bytes(values.iter().map(|&value| value as u8).collect()),
        _ => Symbols::Tokens(values.to_vec()),
    }
}
