//! Files, and their presence in the page cache.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use rustix::fs::{Advice, fadvise};

/// The file at `path`, or all below it. Links are followed.
pub fn list(path: &Path) -> Result<Vec<PathBuf>> {
    if path.is_file() {
        return Ok(vec![path.to_owned()]);
    }
    let mut files = Vec::new();
    for entry in fs::read_dir(path).with_context(|| format!("cannot list {}", path.display()))? {
        files.extend(list(&entry?.path())?);
    }
    Ok(files)
}

pub fn size(path: &Path) -> Result<u64> {
    list(path)?.iter().map(|file| Ok(fs::metadata(file)?.len())).sum()
}

/// Writes out what is dirty, since only clean pages can be evicted.
pub fn sync(files: &[PathBuf]) -> Result<()> {
    Ok(files.iter().try_for_each(|file| File::open(file)?.sync_all())?)
}

/// Drops from the page cache all their pages that no process has mapped.
pub fn evict(files: &[PathBuf]) -> Result<()> {
    files.iter().try_for_each(|file| Ok(fadvise(File::open(file)?, 0, None, Advice::DontNeed)?))
}

/// Brings them into the page cache.
pub fn warm(files: &[PathBuf]) -> Result<()> {
    let read = |file| {
        io::copy(&mut io::BufReader::with_capacity(1 << 20, File::open(file)?), &mut io::sink())
    };
    Ok(files.iter().try_for_each(|file| read(file).map(drop))?)
}

/// Makes `path` hold `bytes`, without writing if it does.
pub fn keep(path: &Path, bytes: &[u8]) -> Result<()> {
    if fs::read(path).is_ok_and(|kept| kept == bytes) {
        return Ok(());
    }
    let write = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let mut file = File::create(path)?;
        file.write_all(bytes).and_then(|()| file.sync_all())
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

pub fn remove_folder(path: &Path) -> Result<()> {
    match fs::remove_dir_all(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed.with_context(|| format!("cannot remove {}", path.display())),
    }
}

pub fn empty_folder(path: &Path) -> Result<()> {
    remove_folder(path)?;
    fs::create_dir_all(path).with_context(|| format!("cannot make {}", path.display()))
}
