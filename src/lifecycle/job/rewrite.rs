//! The job of `remove`: it builds anew each segment that loses documents, and publishes them all
//! in one step.

use super::Job;
use crate::Result;
use crate::build::segment::Phase;
use crate::input::{Input, InputOptions, StoredDocuments};
use crate::lifecycle::builder::{DEFAULT_COMPRESS, Report};
use crate::lifecycle::checkpoint::Checkpoint;
use crate::lifecycle::leftovers::InUse;
use crate::lifecycle::sampling::Sampling;
use crate::manifest::{Manifest, SegmentEntry};
use crate::storage::{Cache, Contents, catch_out_of_memory};
use crate::text::Documents;

impl Job<'_> {
    /// Takes `documents`, which are in ascending order, out of the index of `manifest`.
    pub fn remove(mut self, manifest: Manifest, documents: Vec<u64>) -> Result<Report> {
        if let Err(error) = Checkpoint::discard(&self.locked, &mut self.losses) {
            return Err(error.advise_each(&self.losses));
        }
        self.has_checkpoint = false;
        if let Err(error) = catch_out_of_memory(|| self.publish_without(manifest, documents)) {
            return Err(self.abandon(error));
        }
        // Here leftovers are a failure, since the user relies on their being gone.
        let warning = self.tidy(InUse::Erase).map_err(|error| {
            let advice = "the documents are out of the index, but their bytes may still be in \
                          its folder; run compact, or remove again, to delete them";
            error.advise_each(&self.losses).advise(advice)
        })?;
        self.warnings.extend(warning);
        self.into_report()
    }

    fn publish_without(&mut self, manifest: Manifest, mut documents: Vec<u64>) -> Result<()> {
        self.begin(Phase::Ingest)?;
        self.recover()?;
        let mut number = self.locked.free_numbers(manifest.segments.len())?;
        let (mut segments, mut rest, mut first) = (Vec::new(), &mut documents[..], 0);
        for (at, entry) in manifest.segments.iter().enumerate() {
            let folder = entry.folder(&self.device, &Cache::bounded(1), &self.locked.path);
            let count = Documents::open(&folder)?.count();
            let left_out;
            (left_out, rest) = rest.split_at_mut(rest.partition_point(|&it| it < first + count));
            left_out.iter_mut().for_each(|document| *document -= first);
            first += count;
            // An index has at least one segment, though that may be empty.
            let is_needed = segments.is_empty() && at + 1 == manifest.segments.len();
            if left_out.is_empty() {
                segments.push(entry.clone());
            } else if (left_out.len() as u64) < count || is_needed {
                segments.push(self.rewrite(entry, left_out, number)?);
                number += 1;
            }
        }
        segments[0].inputs.clone_from(&manifest.segments[0].inputs);
        self.reporter.advance(1.0)?;
        self.locked.publish(&self.device, &Manifest { segments, ..manifest })
    }

    /// Makes segment `number` of the other documents of `old`, with the options that `old` has.
    fn rewrite(
        &mut self,
        old: &SegmentEntry,
        left_out: &[u64],
        number: u32,
    ) -> Result<SegmentEntry> {
        self.recipe.sampling = Sampling::Fixed(old.cover);
        self.recipe.fast_locate = old.fast_locate;
        self.recipe.compress = old.compress.unwrap_or(DEFAULT_COMPRESS);
        self.begin(Phase::Ingest)?;
        let folder = self.folder(&self.locked.make_segment(number)?, Contents::new());
        let checkpoint = {
            let cache = Cache::bounded(self.plan.cache_blocks);
            let stored = |_| old.folder(&self.device, &cache, &self.locked.path);
            let mut input = Input::stored(StoredDocuments { count: 1, folder: &stored, left_out });
            let options = InputOptions::default();
            let survey = input.survey(&options, self.plan.memory, self.builder.tmp.as_deref())?;
            self.ingest(&folder, number, input, &options, &survey)?
        };
        let entry = self.write_structures(checkpoint, &folder)?;
        self.sync_segment(&folder).map(|()| entry)
    }
}
