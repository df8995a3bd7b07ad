//! The operations that can be measured, each with the paper's bound for it.

use anyhow::Result;
use coverdex::lab::FullArray;
use coverdex::{Sampling, Strategy};

use crate::bounds::{Parameters, Variant, WORD_BYTES};
use crate::operations::*;
use crate::{Cost, Rig, Setting};

/// An operation and its bound.
#[derive(Clone, Copy)]
pub struct Measure {
    /// Its name on the command line.
    pub name: &'static str,
    /// What it does, in a line.
    pub about: &'static str,
    /// Whether its blocks are the mean of several queries.
    pub is_query: bool,
    pub(crate) run: fn(&mut Rig, &Setting) -> Result<Reading>,
    bound: Option<fn(&Parameters) -> f64>,
    /// Which structures' blocks count, if not all do.
    structures: Option<fn(&str) -> bool>,
}

/// A measurement beside its bound.
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    /// The blocks moved.
    pub cost: Cost,
    /// The bound in blocks, where the paper gives one.
    pub bound: Option<f64>,
}

/// Declares each measure, and the list of them all.
macro_rules! measures {
    ($($constant:ident $name:literal $about:literal $is_query:literal, $run:expr, $bound:expr;)*) => {
        $(
            #[doc = $about]
            pub const $constant: Measure = Measure {
                name: $name,
                about: $about,
                is_query: $is_query,
                run: $run,
                bound: $bound,
                structures: None,
            };
        )*
        /// Every measure.
        pub const ALL: &[Measure] = &[$($constant),*];
    };
}

measures! {
    BUILD "build" "Build the index, from storing the text to publishing" false,
        |rig, setting| build(rig, setting, false), Some(Parameters::construction);
    BUILD_FAST "build-fast" "Build it with stored positions (--locate fast)" false,
        |rig, setting| build(rig, setting, true), Some(Parameters::construction);
    SIZE "size" "Read the whole index once: its size, text included" false, size, None;
    COUNT "count" "Count a pattern, by the strategy that the index picks" true,
        |rig, setting| count(rig, setting, Strategy::Auto), Some(Parameters::query);
    DESCEND "descend" "Count by one descent for each shift" true,
        |rig, setting| count(rig, setting, Strategy::Descend), Some(Parameters::query);
    JUMP "jump" "Count by suffix jumps" true,
        |rig, setting| count(rig, setting, Strategy::Jump), Some(Parameters::query);
    LOCATE "locate" "List all hits, unsorted, from stored positions" true,
        |rig, setting| locate(rig, setting, true, |_, _| Ok(())), Some(Parameters::query);
    LOCATE_COMPACT "locate-compact" "List all hits, unsorted, in the default layout; M is 1M or more" true,
        |rig, setting| locate(rig, setting, false, |_, _| Ok(())), Some(Parameters::query);
    REPORT "report" "What listing from stored positions reads beyond the count" true,
        report, Some(Parameters::reporting);
    LCE "lce" "Longest common extension of two places that share q symbols, if any do" true,
        lce, Some(Parameters::lce);
    WEIGHTED_ANCESTOR "weighted-ancestor" "One weighted-level-ancestor query" true,
        weighted_ancestor, Some(Parameters::weighted_ancestor);
    MARKED_ANCESTOR "marked-ancestor" "One marked-ancestor query, in a trie with a marked node for each sample" true,
        marked_ancestor, Some(Parameters::marked_ancestor);
    SORT "sort" "Baseline: sort n words from disk to disk" false, sort, Some(Parameters::sort);
    ARRAY_BUILD "array-build" "Baseline: build the full suffix array" false,
        |rig, setting| Ok(Reading { cost: rig.array(setting)?.cost, ..Reading::default() }),
        Some(Parameters::sort);
    ARRAY_COUNT "array-count" "Baseline: count by binary search of the full array" true,
        |rig, setting| array_query(rig, setting, FullArray::count), None;
    ARRAY_LOCATE "array-locate" "Baseline: list all hits from the full array" true,
        |rig, setting| array_query(rig, setting, |array, pattern| Ok(array.locate(pattern)?.len() as u64)),
        None;
    SCAN "scan" "Baseline: count by a scan of the packed text" true,
        |rig, setting| array_query(rig, &Setting { queries: 1, ..setting.clone() }, FullArray::scan),
        Some(Parameters::scan);
}

impl Measure {
    /// Runs it.
    pub fn observe(&self, rig: &mut Rig, setting: &Setting) -> Result<Observation> {
        setting.validate()?;
        let Reading { mut cost, structures, r, occ } = (self.run)(rig, setting)?;
        if let Some(counts) = self.structures {
            let counted = structures.into_iter().filter(|(structure, _)| counts(structure));
            cost = counted.fold(Cost::default(), |sum, (_, cost)| sum + cost);
        }
        let parameters = Parameters {
            n: setting.symbols as f64,
            sigma: rig.sample(setting).sigma as f64,
            r: r.into(),
            block: setting.block as f64 / WORD_BYTES,
            memory: setting.memory as f64 / WORD_BYTES,
            q: setting.pattern as f64,
            occ,
            variant: match setting.sampling {
                Sampling::FastestBuild => Variant::FastestBuild,
                Sampling::FastestQuery => Variant::FastestQuery,
                _ => Variant::General,
            },
        };
        Ok(Observation { cost, bound: self.bound.map(|bound| bound(&parameters)) })
    }

    /// The same without its bound, for a plot in which the bound is not the point.
    pub const fn alone(self) -> Self {
        Self { bound: None, ..self }
    }

    /// The same with another bound.
    pub const fn against(self, bound: fn(&Parameters) -> f64) -> Self {
        Self { bound: Some(bound), ..self }
    }

    /// The same query, with only the blocks of the structures whose names `counts`.
    pub const fn only(self, counts: fn(&str) -> bool) -> Self {
        Self { structures: Some(counts), ..self }
    }
}
