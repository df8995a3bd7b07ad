//! genedex: an FM-index that is built in memory and loaded whole.

use std::fs;
use std::path::Path;

use anyhow::Result;
use genedex::text_with_rank_support::{Block64, CondensedTextWithRankSupport};
use genedex::{Alphabet, FmIndex, FmIndexConfig};

use crate::Counter;

type Ranks = CondensedTextWithRankSupport<i32, Block64>;

/// The look-up table is as deep as it can be without weighing on the build's time or the size.
const SYMBOLS_PER_ENTRY: usize = 32;

pub fn build(text: &Path, folder: &Path) -> Result<()> {
    let text = fs::read(text)?;
    let mut present = [false; 256];
    for &byte in &text {
        present[usize::from(byte)] = true;
    }
    let symbols: Vec<u8> = (0..=255).filter(|&byte| present[usize::from(byte)]).collect();
    let depth = (text.len() / SYMBOLS_PER_ENTRY).max(1).ilog(symbols.len().max(2));
    let index = FmIndexConfig::<i32, Ranks>::new()
        .lookup_table_depth(depth as usize)
        .construct_index([&text], Alphabet::from_io_symbols(symbols, 0));
    let path = folder.join("index");
    index.save_to_file(&path)?;
    Ok(fs::File::open(path)?.sync_all()?)
}

pub fn load(folder: &Path) -> Result<Counter> {
    let index = FmIndex::<i32, Ranks>::load_from_file(folder.join("index"))?;
    Ok(Box::new(move |pattern| Ok(index.count(pattern))))
}
