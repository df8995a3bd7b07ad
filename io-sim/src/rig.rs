//! Builds indexes on simulated disks, and keeps the latest for the measures that share them.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use anyhow::Result;
use coverdex::lab::{self, FullArray, Workbench};
use coverdex::{Builder, Index, Input, Sampling};

use crate::sample::Sample;
use crate::{Cost, Setting, SimulatedDisk};

/// As many as one sweep has series.
const KEPT: usize = 8;
const FOLDER: &str = "index";

/// An index on its disk.
pub struct Built<T> {
    pub index: T,
    pub disk: SimulatedDisk,
    /// What its build moved.
    pub cost: Cost,
}

struct Recent<K, V>(Vec<(K, Rc<V>)>);

/// The simulated machine. It runs one thread, so that its counts are the same on every run.
#[derive(Default)]
pub struct Rig {
    tracing: bool,
    latest: Option<SimulatedDisk>,
    samples: Recent<Setting, Sample>,
    indexes: Recent<(Setting, bool), Built<Index>>,
    arrays: Recent<Setting, Built<FullArray>>,
}

impl Rig {
    /// A rig whose disks note every request.
    pub fn tracing() -> Self {
        Self { tracing: true, ..Self::default() }
    }

    /// The disk that was made last.
    pub fn latest_disk(&self) -> Option<&SimulatedDisk> {
        self.latest.as_ref()
    }

    pub(crate) fn sample(&mut self, setting: &Setting) -> Rc<Sample> {
        let key = text_of(setting);
        self.samples.get(&key).unwrap_or_else(|| self.samples.keep(key, Sample::new(setting)))
    }

    fn disk(&mut self, setting: &Setting) -> SimulatedDisk {
        self.latest.insert(SimulatedDisk::new(setting.block as usize, self.tracing)).clone()
    }

    pub(crate) fn workbench(&mut self, setting: &Setting) -> Result<(Workbench, SimulatedDisk)> {
        let (disk, block) = (self.disk(setting), setting.block as usize);
        let bench =
            Workbench::new(Arc::new(disk.clone()), Path::new(""), block, setting.memory, 1)?;
        Ok((bench, disk))
    }

    pub(crate) fn index(&mut self, setting: &Setting, fast: bool) -> Result<Rc<Built<Index>>> {
        let Setting { sampling, compress, .. } = *setting;
        let key = (Setting { sampling, compress, ..machine_of(setting) }, fast);
        if let Some(built) = self.indexes.get(&key) {
            return Ok(built);
        }
        let disk = self.disk(setting);
        let (storage, watched) = (Arc::new(disk.clone()), disk.clone());
        lab::exact_memory(Builder::new())
            .storage(storage.clone())
            .memory(setting.memory)
            .threads(1)
            .block_size(setting.block as usize)
            .sampling(sampling)
            .compress(compress)
            .fast_locate(fast)
            .progress(move |progress| watched.enter_phase(progress.phase))
            .build(Input::documents([self.sample(setting).whole()]), FOLDER)?;
        let cost = disk.total();
        disk.enter_phase("open");
        let index = lab::open_cached(FOLDER, storage, (setting.memory / setting.block) as usize)?;
        Ok(self.indexes.keep(key, Built { index, disk, cost }))
    }

    pub(crate) fn array(&mut self, setting: &Setting) -> Result<Rc<Built<FullArray>>> {
        let key = machine_of(setting);
        if let Some(built) = self.arrays.get(&key) {
            return Ok(built);
        }
        let (bench, disk) = self.workbench(setting)?;
        disk.enter_phase("build");
        let index = FullArray::build(&bench, self.sample(setting).whole())?;
        Ok(self.arrays.keep(key, Built { index, cost: disk.total(), disk }))
    }
}

/// The part of a setting that its text depends on.
fn text_of(setting: &Setting) -> Setting {
    let Setting { source, symbols, planted, seed, .. } = setting.clone();
    let pattern = planted.map_or(0, |_| setting.pattern);
    Setting {
        source,
        symbols,
        planted,
        seed,
        pattern,
        sampling: Sampling::Auto,
        ..Setting::default()
    }
}

/// The part that any build depends on.
fn machine_of(setting: &Setting) -> Setting {
    Setting { block: setting.block, memory: setting.memory, ..text_of(setting) }
}

impl<K, V> Default for Recent<K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: PartialEq, V> Recent<K, V> {
    fn get(&mut self, key: &K) -> Option<Rc<V>> {
        let at = self.0.iter().position(|(kept, _)| kept == key)?;
        self.0[..=at].rotate_right(1);
        Some(Rc::clone(&self.0[0].1))
    }

    fn keep(&mut self, key: K, value: V) -> Rc<V> {
        self.0.truncate(KEPT - 1);
        self.0.insert(0, (key, Rc::new(value)));
        Rc::clone(&self.0[0].1)
    }
}
