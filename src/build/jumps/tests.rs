//! The tries and both ancestor structures against naive answers, with blocks of 512 bytes and
//! memory for 32 of them.

use std::ops::Range;

use datasets::Recipe;
use fastrand::Rng;

use super::marks::MarksWriter;
use super::*;
use crate::ids::{Position, Rank};
use crate::structures::jumps::{
    Jumps, Locus, MarkedAncestors, MarkedShape, Probe, WeightedAncestors,
};
use crate::structures::rows::Oracle;

fn tight() -> Workspace {
    Workspace::for_tests(512, 32 * 512, 1)
}

/// The LCPs of the leaves of two caterpillars, a comb of both, a star, a complete binary tree and
/// two random trees. The first leaf's is zero.
fn trees(leaves: u64, rng: &mut Rng) -> Vec<Vec<u64>> {
    let mut shapes: [&mut dyn FnMut(u64) -> u64; 7] = [
        &mut |leaf| leaf,
        &mut |leaf| leaves - leaf,
        &mut |leaf| if leaf % 2 == 0 { leaf.min(leaves - leaf) } else { leaves },
        &mut |_| 5,
        &mut |leaf| 40 - u64::from(leaf.trailing_zeros()),
        &mut {
            let mut rng = rng.fork();
            move |_| rng.u64(..12)
        },
        &mut |_| rng.u64(..1 << 20),
    ];
    shapes.iter_mut().map(|lcp| [0].into_iter().chain((1..leaves).map(lcp)).collect()).collect()
}

/// The leaves that share `depth` with `leaf`.
fn around(lcps: &[u64], leaf: u64, depth: u64) -> Range<u64> {
    let start = lcps[..=leaf as usize].iter().rposition(|&lcp| lcp < depth).unwrap_or(0);
    let more = lcps[leaf as usize + 1..].iter().take_while(|&&lcp| lcp >= depth).count();
    start as u64..leaf + 1 + more as u64
}

fn some_depth(lcps: &[u64], rng: &mut Rng) -> u64 {
    (lcps[rng.usize(..lcps.len())] + rng.u64(..2)).max(1)
}

fn weighted_tree(workspace: &Workspace, block: usize, lcps: &[u64]) -> Folder {
    let (folder, mut heads) = (Folder::in_memory(block), SuffixesWriter::new(workspace));
    lcps.iter().for_each(|&lcp| heads.push(0, lcp).unwrap());
    weighted::write(workspace, &folder, &heads.finish().unwrap()).unwrap();
    folder
}

#[test]
fn heavy_paths_answer_on_every_shape_of_tree() {
    let mut rng = Rng::with_seed(1);
    for leaves in [1, 2, 3, 57, 700, 6000] {
        for lcps in trees(leaves, &mut rng) {
            let folder = weighted_tree(&tight(), 512, &lcps);
            let weighted = WeightedAncestors::open(&folder, leaves).unwrap();
            weighted.check().unwrap();
            for _ in 0..300 {
                let (leaf, depth) = (rng.u64(..leaves), some_depth(&lcps, &mut rng));
                assert_eq!(weighted.heads(leaf, depth).unwrap(), around(&lcps, leaf, depth));
            }
        }
    }
}

/// Each marked node, as depth, first leaf and end, has its index plus one for a label.
struct MarkedTree {
    folder: Folder,
    shape: MarkedShape,
    marks: Vec<(Range<u64>, Vec<[u64; 3]>)>,
}

impl MarkedTree {
    /// Gives each node one mark for each of `percents` with that probability.
    fn new(
        workspace: &Workspace,
        block: usize,
        nodes: &[[u64; 3]],
        percents: &[u8],
        rng: &mut Rng,
    ) -> Self {
        let (mut marks, mut slots) = (Vec::new(), 0);
        for &percent in percents {
            let marked: Vec<_> =
                nodes.iter().copied().filter(|_| rng.u8(..100) < percent).collect();
            let end = slots + 2 * marked.len() as u64;
            marks.push((slots..end, marked));
            slots = end + rng.u64(1..9);
        }
        let most = |field: usize| nodes.iter().map(|node| node[field]).max().unwrap();
        let shape = MarkedShape { slots, leaves: most(2), max_depth: most(0), max_label: slots };
        let (folder, mut writer) =
            (Folder::in_memory(block), MarksWriter::new(workspace, 0, shape));
        for (slots, marked) in &marks {
            (1..)
                .zip(marked)
                .for_each(|(label, &node)| writer.mark(slots.start, node, label).unwrap());
        }
        writer.finish(workspace, &folder).unwrap();
        Self { folder, shape, marks }
    }
}

/// The branching nodes of a tree, and above each leaf a path of `unary` nodes that do not branch.
fn nodes_of(lcps: &[u64], unary: u64) -> Vec<[u64; 3]> {
    let (mut nodes, mut open) = (Vec::new(), Vec::<[u64; 2]>::new());
    for leaf in 0..lcps.len() as u64 {
        let (next, mut first) = (lcps.get(leaf as usize + 1).copied(), leaf);
        let parent = next.unwrap_or(0).max(lcps[leaf as usize]);
        nodes.extend((1..=unary).map(|below| [parent + below, leaf, leaf + 1]));
        while let Some([depth, start]) = open.pop_if(|node| Some(node[0]) > next) {
            nodes.push([depth, start, leaf + 1]);
            first = start;
        }
        open.extend(
            next.filter(|_| open.last().map(|node| node[0]) != next).map(|lcp| [lcp, first]),
        );
    }
    nodes
}

/// A string that leaves the way to `leaf` after `depth` bits, to the left or to the right.
fn locus_beside(lcps: &[u64], leaf: u64, depth: u64, to_the_right: bool) -> Locus {
    let passed = around(lcps, leaf, depth + 1);
    let across = |at: u64| lcps.get(at as usize).filter(|_| at > 0).map(|&lcp| lcp.min(depth));
    match to_the_right {
        true => {
            Locus { boundary: passed.end, left_bits: Some(depth), right_bits: across(passed.end) }
        }
        false => Locus {
            boundary: passed.start,
            left_bits: across(passed.start),
            right_bits: Some(depth),
        },
    }
}

#[test]
fn marked_ancestors_are_found_on_every_shape_of_tree() {
    let mut rng = Rng::with_seed(2);
    // One leaf below many unary nodes is a path.
    for (leaves, unary) in [(1, 3000), (2, 0), (40, 3), (2500, 0)] {
        for lcps in trees(leaves, &mut rng) {
            let nodes = nodes_of(&lcps, unary);
            let tree = MarkedTree::new(&tight(), 512, &nodes, &[0, 2, 100, 30], &mut rng);
            let ancestors = MarkedAncestors::open(&tree.folder, tree.shape).unwrap();
            ancestors.check().unwrap();
            for _ in 0..100 {
                let (leaf, near) = (rng.u64(..leaves), nodes[rng.usize(..nodes.len())][0]);
                let depth = (near + rng.u64(..3)).saturating_sub(1);
                let locus = locus_beside(&lcps, leaf, depth, rng.bool());
                for (slots, marked) in &tree.marks {
                    let above =
                        |node: &[u64; 3]| node[0] <= depth && (node[1]..node[2]).contains(&leaf);
                    let lowest = (1..)
                        .zip(marked)
                        .filter(|(_, node)| above(node))
                        .max_by_key(|(_, node)| node[0]);
                    assert_eq!(
                        ancestors.lowest(slots.clone(), locus).unwrap(),
                        lowest.map(|(label, _)| label)
                    );
                }
            }
        }
    }
}

struct Case {
    cover: Cover,
    folder: Folder,
    text: Text,
    /// The text as one bit a byte.
    bits: Vec<u8>,
    oracle: Oracle,
    tree: Tree,
}

impl Case {
    /// Everything that this stage reads.
    fn new(tokens: Vec<u32>, r: u32) -> Self {
        let (cover, folder) = (Cover::new(r), Folder::in_memory(512));
        let (text, _) = Text::write_tokens_for_tests(&folder, &cover, &[tokens]);
        let (codes, width) = (text.all_codes(), text.shape().width);
        let oracle = Oracle::new(&cover, &codes, width, 1000);
        let workspace = Workspace::for_tests(512, 1 << 20, 1);
        crate::build::tree::write(&workspace, &folder, &cover, &text, &oracle).unwrap();
        let tree = Tree::open(&folder, &cover, text.shape()).unwrap();
        let bits =
            codes.iter().flat_map(|code| (0..width).rev().map(move |bit| (code >> bit & 1) as u8));
        Self { bits: bits.collect(), cover, folder, text, oracle, tree }
    }

    fn random(rng: &mut Rng) -> Self {
        let recipe = match rng.u8(..6) {
            0 => "random:2".into(),
            1 => "random:70000".into(),
            2 => "fibonacci".into(),
            3 => format!("runs:{}", 1 << rng.u32(2..12)),
            4 => format!("periodic:{}", rng.u32(1..30)),
            _ => format!("near-copies:{}:300", rng.u32(50..900)),
        };
        let symbols = recipe.parse::<Recipe>().unwrap().symbols(rng.u64(..));
        let mut tokens: Vec<u32> =
            symbols.take([rng.usize(..400), rng.usize(..15_000)][rng.usize(..2)]).collect();
        // Runs of the code zero agree with what lies past the end.
        let least = tokens.iter().copied().min().unwrap_or(0);
        tokens.iter_mut().for_each(|token| *token -= least);
        Self::new(tokens, rng.u32(..3))
    }

    fn write(&self, workspace: &Workspace, stride: u64) -> Jumps {
        let Self { cover, folder, text, tree, .. } = self;
        write_strided(workspace, folder, Finished { cover, text, tree }, stride).unwrap();
        Jumps::open(&self.folder, &self.cover, self.text.shape(), &self.tree).unwrap()
    }

    fn suffix(&self, position: u64) -> &[u8] {
        &self.bits[self.bits.len().min((position * u64::from(self.text.shape().width)) as usize)..]
    }
}

/// The bits of `pattern` that agree with `suffix` and the zeros after it.
fn shared(pattern: &[u8], suffix: &[u8]) -> usize {
    pattern
        .iter()
        .zip(suffix.iter().chain(std::iter::repeat(&0)))
        .take_while(|(a, b)| a == b)
        .count()
}

struct Bits<'a>(&'a Case, &'a [u8]);

impl Probe for Bits<'_> {
    fn bits(&self) -> u64 {
        self.1.len() as u64
    }

    fn bit(&self, depth: u64) -> Result<bool> {
        Ok(self.1[depth as usize] == 1)
    }

    fn common_bits(&mut self, at: Position) -> Result<u64> {
        Ok(shared(self.1, self.0.suffix(at.0)) as u64)
    }
}

#[test]
fn weighted_ancestors_give_the_rows_that_share_a_depth() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..25 {
        let case = Case::random(&mut rng);
        let jumps = case.write(&tight(), 1);
        let lcps: Vec<u64> = case.oracle.rows.iter().map(|row| row.lcp_bits).collect();
        for _ in 0..200 {
            let (rank, depth) =
                (rng.u64(..case.tree.rows()), some_depth(&lcps, &mut rng) >> rng.u32(..3));
            let rows = jumps.weighted.rows(&case.tree, Rank(rank), depth.max(1)).unwrap();
            assert_eq!(rows, around(&lcps, rank, depth.max(1)));
        }
    }
}

#[test]
fn one_locus_and_a_mark_give_the_lowest_summary_node_of_each_shift() {
    let mut rng = Rng::with_seed(5);
    let mut nodes_found = 0;
    for _ in 0..60 {
        let (case, stride) = (Case::random(&mut rng), rng.u64(1..3));
        let spacing = stride * case.tree.rows_per_leaf();
        let jumps = case.write(&tight(), stride);
        jumps.check().unwrap();
        let (width, gap) = (case.text.shape().width as usize, case.cover.max_gap());
        let rows = case.oracle.rows.iter().step_by(spacing as usize);
        let starts: Vec<u64> = rows.map(|row| case.cover.position(row.sample).0).collect();
        let summary: Vec<&[u8]> = starts.iter().map(|&start| case.suffix(start)).collect();
        let depths: Vec<usize> = summary.windows(2).map(|pair| shared(pair[1], pair[0])).collect();
        let ends = starts.iter().flat_map(|start| start + 1..=start + gap as u64);
        let mut shifted: Vec<&[u8]> = ends.map(|start| case.suffix(start)).collect();
        let without_zeros =
            |bits: &[u8]| bits.iter().rposition(|&bit| bit == 1).map_or(0, |at| at + 1);
        shifted.sort_by_key(|&bits| &bits[..without_zeros(bits)]);
        shifted.dedup();
        for _ in 0..20 {
            let start = starts[rng.usize(..starts.len())].saturating_sub(rng.u64(..gap as u64));
            let len = (gap + rng.usize(1..1 << rng.clone().u32(1..11))) * width;
            let padded = case.suffix(start).iter().copied().chain(std::iter::repeat(0));
            let mut pattern: Vec<u8> = padded.take(len).collect();
            pattern[rng.usize(..len)] ^= rng.u8(..2);
            let tail = &pattern[gap * width..];
            let locus = jumps.locus(&mut Bits(&case, tail)).unwrap();
            let boundary = shifted.partition_point(|bits| tail.get(shared(tail, bits)) == Some(&1));
            let with = |at: usize| shifted.get(at).map(|bits| shared(tail, bits) as u64);
            let (left_bits, right_bits) = (with(boundary.wrapping_sub(1)), with(boundary));
            assert_eq!(locus, Locus { boundary: boundary as u64, left_bits, right_bits });
            for shift in 0..gap {
                let (rest, mark_bits) = (&pattern[shift * width..], (gap - shift) * width);
                let agreed: Vec<usize> =
                    summary.iter().map(|suffix| shared(rest, suffix)).collect();
                let Some(first) = agreed.iter().position(|&bits| bits >= mark_bits) else {
                    continue;
                };
                let end =
                    first + agreed[first..].iter().take_while(|&&bits| bits >= mark_bits).count();
                let above = (first + 1..end).filter(|&node| depths[node - 1] <= agreed[node]);
                let lowest = above.max_by_key(|&node| depths[node - 1]).map(|node| node as u64);
                let suffixes = first as u64..end as u64;
                assert_eq!(jumps.marked_node(gap - shift, &suffixes, locus).unwrap(), lowest);
                nodes_found += usize::from(lowest.is_some());
            }
        }
    }
    assert!(nodes_found > 300, "{nodes_found}");
}

#[test]
fn the_bytes_do_not_depend_on_the_memory() {
    for recipe in ["runs:3000", "near-copies:700:400", "random:3"] {
        let case =
            Case::new(recipe.parse::<Recipe>().unwrap().symbols(6).take(30_000).collect(), 1);
        let [small, large] = [tight(), Workspace::for_tests(512, 8 << 20, 2)].map(|workspace| {
            case.write(&workspace, 1);
            case.folder.contents()
        });
        assert_eq!(small, large);
    }
}
