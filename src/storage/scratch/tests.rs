use std::io;
use std::path::Path;
use std::sync::Arc;

use super::*;
use crate::ErrorKind;
use crate::storage::{FileStorage, MemoryStorage, Storage};

const BLOCK: usize = 4096;

fn scratch(storage: Arc<dyn Storage>, folder: &Path, resident_pages: usize) -> Scratch {
    let page_size = 2 * BLOCK;
    let plan =
        ScratchPlan { page_size, resident_bytes: resident_pages * page_size, spare_bytes: 0 };
    Scratch::compressing(&Device::new(storage, BLOCK), folder, plan)
}

fn in_memory(resident_pages: usize) -> Scratch {
    scratch(Arc::new(MemoryStorage::new()), Path::new(""), resident_pages)
}

/// Records of 12 bytes, which straddle pages.
fn written(spool: &Spool, len: u32) -> Stream {
    let mut writer = spool.writer();
    (0..len).for_each(|at| writer.push(&[at, len, !at]).unwrap());
    writer.finish().unwrap()
}

fn assert_holds(mut reader: StreamReader, len: u32) {
    (0..len).for_each(|at| assert_eq!(reader.next().unwrap(), Some([at, len, !at])));
    assert_eq!(reader.next::<[u32; 3]>().unwrap(), None);
}

#[test]
fn streams_read_back_from_ram_from_disk_and_from_both() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    for resident_pages in [0, 3, 1000] {
        let direct = scratch(Arc::new(FileStorage::direct()), folder.path(), resident_pages);
        for scratch in [in_memory(resident_pages), direct] {
            let plain = scratch.spool("test");
            for spool in [plain.of_records::<u32>(3), plain.of_columns(), plain] {
                let lens = [0, 1, 170, 681, 682, 2044, 9000];
                for (len, stream) in lens.map(|len| (len, written(&spool, len))) {
                    assert_eq!(stream.len(), 12 * u64::from(len));
                    assert_holds(stream.read(), len);
                    assert_holds(stream.drain(), len);
                }
            }
            assert_eq!(scratch.device().stats().blocks_written == 0, resident_pages == 1000);
        }
        assert_eq!(folder.path().read_dir()?.count(), 0);
    }
    Ok(())
}

#[test]
fn a_drained_stream_leaves_its_disk_to_the_next() {
    let scratch = in_memory(0);
    let spool = scratch.spool("test");
    for _ in 0..20 {
        assert_holds(written(&spool, 9000).drain(), 9000);
    }
    assert!(scratch.device().stats().peak_disk_bytes <= 9000 * 12 + 3 * BLOCK as u64);
}

#[test]
fn a_kept_stream_is_restored_and_its_damage_is_seen() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    let scratch = scratch(Arc::new(FileStorage::new()), folder.path(), 0);
    let saved = written(&scratch.kept_spool("kept", 0, false), 3000).save().unwrap();
    let restored = || scratch.reopen_spool("kept", 0).unwrap().restore(saved).read();
    assert_holds(restored(), 3000);

    let path = folder.path().join("kept");
    let mut bytes = std::fs::read(&path)?;
    bytes[100] ^= 1;
    std::fs::write(&path, bytes)?;
    assert_eq!(restored().next::<u8>().unwrap_err().kind(), ErrorKind::Corrupt);
    Ok(())
}

#[test]
fn a_stream_that_ends_inside_a_record_is_an_error() {
    let mut reader = written(&in_memory(0).spool("test"), 1).drain();
    assert!(reader.next::<u64>().unwrap().is_some());
    assert_eq!(reader.next::<u64>().unwrap_err().kind(), ErrorKind::Corrupt);
}

#[test]
fn packed_records_of_any_width_read_back() {
    let scratch = in_memory(0);
    for seed in 0..300 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (fields, len) = (rng.usize(1..12), rng.usize(..700));
        let mut columns: Vec<_> =
            (0..fields).map(|_| (rng.u64(..), rng.u32(..=64), rng.u8(..3))).collect();
        let mut value = |at: usize| {
            let (base, dropped_bits, kind) = &mut columns[at % fields];
            let noise = rng.u64(..).unbounded_shr(*dropped_bits);
            match kind {
                0 => *base = base.wrapping_add(noise),
                1 => *base ^= noise,
                _ => *base = if rng.bool() { u64::MAX } else { noise },
            }
            *base
        };
        // Now and then the stream ends inside a record.
        let wide: Vec<u64> =
            (0..len * fields + usize::from(seed % 7 == 0)).map(&mut value).collect();
        let narrow: Vec<u32> = wide.iter().map(|&value| value as u32).collect();
        let spool = scratch.spool("test");
        for (spool, bytes) in [
            (spool.of_records::<u64>(fields), bytemuck::cast_slice::<_, u8>(&wide)),
            (spool.of_records::<u32>(fields), bytemuck::cast_slice(&narrow)),
        ] {
            let (mut writer, mut read) = (spool.writer(), vec![0; bytes.len()]);
            writer.write(bytes).unwrap();
            writer.finish().unwrap().drain().read_exact(&mut read).unwrap();
            assert!(read == bytes, "seed {seed}");
        }
    }
}

#[test]
fn ascending_and_small_fields_take_only_their_bits() {
    let (scratch, len) = (in_memory(0), 50_000);
    let mut writer = scratch.spool("test").of_records::<u64>(2).writer();
    (0..len).for_each(|at: u64| writer.push(&[(1 << 40) + 7 * at, at * at % 4001]).unwrap());
    // Three bits and twelve, and the frames' headers.
    assert!(writer.finish().unwrap().footprint() < len * 5 / 2);
}
