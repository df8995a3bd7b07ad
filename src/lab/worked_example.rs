//! Holds the example in ARCHITECTURE.md to what a real index has and does.

use std::ops::Range;
use std::sync::Arc;

use super::open_cached;
use crate::ids::{Position, Rank};
use crate::structures::tree::Key;
use crate::{Builder, Input, MemoryStorage, Sampling};

const TEXT: &str = "cabanaananas";
const PATTERN: &str = "ana";

/// Fails unless the page has `line`, however its words are spaced.
#[track_caller]
fn assert_shown(line: &str) {
    let is_it = |shown: &str| shown.split_whitespace().eq(line.split_whitespace());
    assert!(include_str!("../../ARCHITECTURE.md").lines().any(is_it), "no line {line:?}");
}

#[test]
fn the_worked_example_is_that_of_a_real_index() {
    let storage = Arc::new(MemoryStorage::new());
    let builder = Builder::new().storage(storage.clone()).sampling(Sampling::Fixed(0));
    builder.memory(64 << 20).build(Input::documents([TEXT]), "index").unwrap();
    let index = open_cached("index", storage, 64).unwrap();
    let segment = index.segments().get(0).unwrap();
    let (cover, text, tree, layers) =
        (&segment.cover, &segment.text, &segment.tree, &segment.layers);
    let encode = |symbols: &str| text.alphabet().encode_bytes(symbols.as_bytes()).unwrap();
    let step = |layer: usize, rows: Range<u64>, symbol: &str| {
        let (mut walks, symbol) = ([layers.start(layer, rows, 1)], encode(symbol));
        layers.extend(&mut walks, |_| &symbol).unwrap();
        walks[0].rows()
    };

    let to_sample = |at| format!("{} ", cover.position(cover.next_sample(Position(at))).0 - at);
    assert_shown(&format!("layer {}", (0..text.shape().len).map(to_sample).collect::<String>()));

    // Each layer's rows follow from those of the layer before, by the stored column alone.
    let sample = |row| cover.position(tree.sample(Rank(row)).unwrap()).0 as usize;
    let mut positions: Vec<usize> = (0..tree.rows()).map(sample).collect();
    let mut lines: Vec<String> = (0..tree.rows()).map(|row| row.to_string()).collect();
    for layer in 0..layers.count() {
        let is_last = layer + 1 == layers.count();
        let mut next = vec![0; if is_last { 0 } else { layers.len(layer + 1) as usize }];
        for (row, &at) in (0..).zip(&positions) {
            let stored =
                ["a", "b", "c", "n", "s"].into_iter().filter(|_| !is_last).find(|symbol| {
                    step(layer, row..row + 1, symbol).map(|to| next[to as usize] = at - 1).count()
                        == 1
                });
            lines[row as usize] += &format!(" │ {} {at} {}$", stored.unwrap_or("·"), &TEXT[at..]);
        }
        positions = next;
    }
    lines.iter().for_each(|line| assert_shown(line));

    let (pattern, mut count) = (encode(PATTERN), 0);
    for shift in 0..PATTERN.len() {
        let key = Key::new(&pattern, shift..PATTERN.len());
        let mut rows = tree.ranks(text, &[key]).unwrap().remove(0);
        let mut line = format!("| {shift} | `{}`: {rows:?} |", &PATTERN[shift..]);
        for layer in 0..layers.count() - 1 {
            if let Some(at) = shift.checked_sub(layer + 1) {
                rows = step(layer, rows, &PATTERN[at..=at]);
                line += &format!(" `{}`: {rows:?}", &PATTERN[at..]);
            }
            line += " |";
        }
        assert_shown(&format!("{line} {} |", rows.end - rows.start));
        count += rows.end - rows.start;
    }
    assert_eq!((count, index.count(PATTERN).unwrap()), (3, 3));
}
