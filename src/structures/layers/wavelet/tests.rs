//! One level of made-up digits against counting them, and what a damaged frame does.

use fastrand::Rng;

use super::*;
use crate::storage::Section;
use crate::structures::layers::schedule::{Digit, Schedule};

struct Case {
    cells: Vec<u16>,
    levels: Vec<Level>,
    section: Section,
    wavelets: Wavelets,
}

impl Case {
    /// Writes `cells` in batches of `batch` rows. Those of `2^bits` drop out.
    fn new(cells: Vec<u16>, bits: u32, block: usize, batch: usize) -> Self {
        let (digit, folder) =
            (Digit { layer: 0, shift: 0, bits, drops: true }, Folder::in_memory(block));
        let mut totals = vec![0; digit.values() + 1];
        cells.iter().for_each(|&cell| totals[usize::from(cell)] += 1);
        let sizes = vec![cells.len() as u64];
        let levels =
            Level::all(&Schedule { digits: vec![digit], levels_per_layer: 1, sizes }, &totals);
        let section = folder.create("frames").unwrap();
        let mut writer = WaveletWriter::new(&folder, section.appender(0, 0)).unwrap();
        cells.chunks(batch).for_each(|cells| writer.append(&levels[0], cells).unwrap());
        let frames = writer.finish().unwrap();
        section.finish(&[]).unwrap();
        let wavelets = Wavelets::open(&folder, &levels, 0, frames).unwrap();
        Self { cells, levels, section: folder.open("frames").unwrap(), wavelets }
    }

    /// Stretches of noise, of runs, of one symbol, and of symbols so skewed that the code is deep.
    fn random(random: &mut Rng, len: usize) -> Self {
        let block = 512 << random.u32(..6);
        let bits = random.u32(1..=(usize::ilog2(block) - 4).min(8));
        let (mut cells, last) = (Vec::new(), 1u16 << bits);
        while cells.len() < len {
            let (kind, mut symbol) = (random.usize(..4), random.u16(..=last));
            for _ in 0..random.usize(..len / 2 + 2) {
                symbol = match kind {
                    0 => random.u16(..=last),
                    1 if random.u8(..) < 9 => random.u16(..=last),
                    2 => (random.u32(..).trailing_zeros() as u16).min(last),
                    _ => symbol,
                };
                cells.push(symbol);
            }
        }
        Self::new(cells, bits, block, random.usize(1..2 * len + 1))
    }

    fn bits_per_row(&self) -> f64 {
        (8 * self.section.blocks() as usize * self.section.payload()) as f64
            / self.cells.len() as f64
    }

    fn frames(&self) -> Vec<Frame> {
        let frame = |row| {
            (row < self.levels[0].rows)
                .then(|| self.wavelets.frame_of(&self.levels[0], row).unwrap())
        };
        std::iter::successors(frame(0), |before| frame(before.end_row())).collect()
    }
}

#[test]
fn rank_and_select_agree_with_counting() {
    let mut random = Rng::with_seed(1);
    for round in 0..30 {
        let mut case = Case::random(&mut random, [1, 300, 20_000, 100_000][round % 4]);
        let (frames, level) = (case.frames(), &case.levels[0]);
        let mut counts = vec![0; level.digit.values()];
        for (frame, instructions) in frames
            .into_iter()
            .zip(Instructions::available().collect::<Vec<_>>().into_iter().cycle())
        {
            case.wavelets.instructions = instructions;
            let (wavelets, block) = (&case.wavelets, &case.section.block(frame.block).unwrap());
            let cells = &case.cells[frame.first_row as usize..][..frame.rows];
            for present in [true, true, false] {
                let value =
                    if present { cells[random.usize(..cells.len())] } else { random.u16(..) };
                let value = usize::from(value) % level.digit.values();
                let holders: Vec<usize> =
                    (0..cells.len()).filter(|&x| usize::from(cells[x]) == value).collect();
                let last = if random.bool() { frame.rows } else { random.usize(..=frame.rows) };
                let rows = [if random.bool() { 0 } else { random.usize(..=last) }, last];
                let [low, high] = rows.map(|row| holders.partition_point(|&x| x < row));
                let mut queries = [RankQuery { level, value, frame, rows, ranks: [0; 2] }];
                wavelets.rank_all(&case.section, &mut queries).unwrap();
                assert_eq!(queries[0].ranks, [low, high].map(|rank| counts[value] + rank as u64));
                assert_eq!(wavelets.rank(&queries[0], block), queries[0].ranks);

                let bounds = &(frame.first_row + rows[0] as u64..frame.first_row + last as u64);
                let of = Occurrences { level, value, frame: frame.number, block, bounds };
                assert_eq!(wavelets.count_at_anchor(of), counts[value]);
                let wanted = (low..high).step_by(1 << random.u32(..11));
                let mut ranks: Vec<u64> =
                    wanted.clone().chain([high]).map(|x| counts[value] + x as u64).collect();
                assert_eq!(wavelets.select_after_anchor(of, &mut ranks).len(), 1);
                ranks.pop();
                assert!(ranks.into_iter().eq(wanted.map(|x| frame.first_row + holders[x] as u64)));
            }
            assert!(wavelets.check_frame(level, frame, block, &mut counts));
        }
    }
}

#[test]
fn a_code_deeper_than_its_lengths_can_say_is_flattened() {
    let (mut histogram, mut counts) = ([0; code::SYMBOLS], (1, 1));
    for count in &mut histogram[..22] {
        (*count, counts) = (counts.0, (counts.1, counts.0 + counts.1));
    }
    assert!((10..=code::MAX_DEPTH).contains(&code::Code::huffman(&histogram).depths));
}

#[test]
fn the_size_follows_the_entropy() {
    let mut random = Rng::with_seed(2);
    let mut bits = |bits, cell: fn(&mut Rng, usize) -> u16| {
        Case::new((0..300_000).map(|row| cell(&mut random, row)).collect(), bits, 4096, 9999)
            .bits_per_row()
    };
    // Four bases with a stray letter now and then; noise; and one long run.
    assert!(bits(4, |random, row| if row % 50_000 == 0 { 9 } else { random.u16(..4) }) < 2.25);
    assert!(bits(8, |random, _| random.u16(..256)) < 10.1);
    assert!(bits(4, |_, _| 5) < 0.6);
}

#[test]
fn a_damaged_frame_answers_without_a_panic_and_fails_its_check() {
    let mut random = Rng::with_seed(3);
    for _ in 0..20 {
        let case = Case::random(&mut random, 3000);
        let (level, wavelets, frame) = (&case.levels[0], &case.wavelets, case.frames()[0]);
        let trailer = wavelets.shape.trailer(level);
        for round in 0..30 {
            let mut block = case.section.block(frame.block).unwrap().to_vec();
            match round % 3 {
                0 => random.fill(&mut block),
                1 => block[random.usize(trailer.records(2)..trailer.counts)] ^= random.u8(1..),
                _ => block[random.usize(..LINE_BYTES)] ^= random.u8(1..),
            }
            let value = usize::from(case.cells[random.usize(..frame.rows)]) % level.digit.values();
            let rows = [random.usize(..frame.rows), frame.rows];
            let [low, _] =
                wavelets.rank(&RankQuery { level, value, frame, rows, ranks: [0; 2] }, &block);
            let of = Occurrences { level, value, frame: 0, block: &block, bounds: &(0..u64::MAX) };
            wavelets.select_after_anchor(of, &mut [low, low + 1, low + 500]);
            // Other values in the set make a sound frame, whose rows then contradict the totals.
            let [mut counts, mut right] = [(); 2].map(|()| vec![0; level.digit.values()]);
            wavelets.check_frame(
                level,
                frame,
                &case.section.block(frame.block).unwrap(),
                &mut right,
            );
            assert!(!wavelets.check_frame(level, frame, &block, &mut counts) || counts != right);
        }
    }
}
