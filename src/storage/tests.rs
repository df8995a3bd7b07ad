//! One suite, run on every backend.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::*;
use crate::lab::FaultyDisk;

const BLOCK: usize = 4096;
const PAYLOAD: usize = BLOCK - 4;

struct Backend {
    storage: Arc<dyn Storage>,
    root: PathBuf,
}

fn on_every_backend(test: impl Fn(&Backend)) {
    let in_ram: [Arc<dyn Storage>; 2] =
        [Arc::new(MemoryStorage::new()), Arc::new(FaultyDisk::new())];
    for storage in in_ram {
        test(&Backend { storage, root: ".".into() });
    }
    for files in [FileStorage::new(), FileStorage::direct()] {
        // The system's temporary folder may be in RAM, where there is no direct I/O.
        let program = std::env::current_exe().unwrap();
        let root = tempfile::tempdir_in(program.parent().unwrap()).unwrap();
        test(&Backend { storage: Arc::new(files), root: root.path().to_owned() });
    }
}

impl Backend {
    fn folder(&self, cache_blocks: usize, contents: Contents) -> Folder {
        let device = Device::new(Arc::clone(&self.storage), BLOCK);
        Folder::new(&device, &Cache::mapping(cache_blocks), self.root.clone(), contents)
    }

    /// Writes `bytes` as the section `data`.
    fn store(&self, bytes: &[u8]) -> Contents {
        let folder = self.folder(1, Contents::new());
        let writer = folder.create("data").unwrap();
        let mut appender = writer.appender(0, 3 * BLOCK);
        bytes.chunks(1000).try_for_each(|piece| appender.write(piece)).unwrap();
        appender.finish().unwrap();
        writer.finish(&[7, u64::MAX]).unwrap();
        folder.contents()
    }

    fn file(&self, path: &Path) -> Vec<u8> {
        let file = self.storage.open(path).unwrap();
        let mut bytes = vec![0; file.size().unwrap() as usize];
        file.read_at(0, &mut bytes).unwrap();
        bytes
    }

    fn edit(&self, change: impl FnOnce(&mut Vec<u8>)) {
        let path = self.root.join("data");
        let mut bytes = self.file(&path);
        change(&mut bytes);
        self.storage.create(&path).unwrap().write_at(0, &bytes).unwrap();
    }
}

fn noise(len: usize, seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..len).map(|_| random.u8(..)).collect()
}

#[test]
fn files_and_folders_behave_as_posix_has_it() {
    on_every_backend(|backend| {
        let Backend { storage, root } = backend;
        let (folder, bytes) = (root.join("folder"), noise(BLOCK + 1, 0));
        let [a, b, c] = ["a", "b", "c"].map(|name| folder.join(name));
        assert_eq!(storage.create(&a).err().unwrap().kind(), ErrorKind::NotFound);
        storage.create_folder(&folder).unwrap();
        assert_eq!(storage.create_folder(&folder).unwrap_err().kind(), ErrorKind::AlreadyExists);

        let file = storage.create(&a).unwrap();
        file.write_at(BLOCK as u64, &bytes[1..]).unwrap();
        file.sync().unwrap();
        assert!(file.read_at(BLOCK as u64, &mut [0; 2 * BLOCK]).is_err());
        assert_eq!(storage.list(&a).unwrap_err().kind(), ErrorKind::NotADirectory);
        storage.create(&b).unwrap();
        storage.rename(&a, &b).unwrap();
        storage.link(&b, &c).unwrap();
        storage.create(&b).unwrap();
        assert_eq!(backend.file(&c), [&[0; BLOCK], &bytes[1..]].concat());

        let (reader, temporary) = (storage.open(&c).unwrap(), storage.create_temporary(&folder));
        storage.remove(&c).unwrap();
        assert_eq!(reader.size().unwrap(), 2 * BLOCK as u64);
        temporary.unwrap().write_at(0, &[1; BLOCK]).unwrap();
        assert_eq!(storage.list(&folder).unwrap(), ["b"]);

        let lock = storage.lock(&folder).unwrap();
        assert_eq!(storage.lock(&folder).err().unwrap().kind(), ErrorKind::WouldBlock);
        drop(lock);
        storage.lock(&folder).unwrap();
        assert!(storage.remove_folder(&folder).is_err());
        storage.remove(&b).and_then(|()| storage.remove_folder(&folder)).unwrap();
        assert_eq!(storage.list(&folder).unwrap_err().kind(), ErrorKind::NotFound);
    });
}

#[test]
fn any_span_reads_back_through_the_cache_and_in_bulk() {
    on_every_backend(|backend| {
        let bytes = noise(150 * PAYLOAD + 17, 1);
        let section = backend.folder(5, backend.store(&bytes)).open("data").unwrap();
        assert_eq!((section.blocks(), section.parameters()), (151, &[7, u64::MAX][..]));
        let mut random = fastrand::Rng::with_seed(2);
        for longest in [10, 3 * PAYLOAD, bytes.len()].repeat(6) {
            let start = random.usize(..bytes.len());
            let expected = &bytes[start..bytes.len().min(start + random.usize(..longest))];
            for read in [Section::read, Section::read_bulk] {
                let mut out = vec![0; expected.len()];
                read(&section, start as u64, &mut out).unwrap();
                assert!(out == expected);
            }
        }
        assert!(section.block(151).is_err() && section.block(u64::MAX).is_err());
        assert!(section.read(u64::MAX - 1, &mut [0; 9]).is_err());
        assert!(fetch([(&section, 0), (&section, u64::MAX)]).is_err());
    });
}

#[test]
fn the_order_of_writing_leaves_no_trace() {
    on_every_backend(|backend| {
        let bytes = noise(9 * PAYLOAD, 3);
        let (contents, file) = (backend.store(&bytes), backend.file(&backend.root.join("data")));
        let folder = backend.folder(1, Contents::new());
        let writer = folder.create("data").unwrap();
        for (number, payload) in bytes.chunks(PAYLOAD).enumerate().rev() {
            writer.write_blocks(number as u64, &mut [payload, &[0; 4]].concat()).unwrap();
        }
        writer.finish(&[7, u64::MAX]).unwrap();
        assert_eq!(folder.contents(), contents);
        assert!(backend.file(&backend.root.join("data")) == file);
    });
}

#[test]
fn a_round_reads_each_missing_block_once() {
    on_every_backend(|backend| {
        let bytes = noise(400 * PAYLOAD, 4);
        let folder = backend.folder(300, backend.store(&bytes));
        let section = folder.open("data").unwrap();
        let cost = || (folder.device().stats().blocks_read, folder.device().stats().read_rounds);
        assert_eq!(cost(), (1, 0));
        fetch([9, 3, 4, 9, 70].map(|number| (&section, number))).unwrap();
        assert_eq!(cost(), (5, 1));
        fetch([3, 70].map(|number| (&section, number))).unwrap();
        assert_eq!(section.block(9).unwrap()[..], bytes[9 * PAYLOAD..][..PAYLOAD]);
        assert_eq!(cost(), (5, 1));
        let many = (101..400).step_by(2);
        fetch(many.clone().map(|number| (&section, number))).unwrap();
        for number in many {
            assert!(
                *section.block(number).unwrap() == bytes[number as usize * PAYLOAD..][..PAYLOAD]
            );
        }
        assert_eq!(cost(), (155, 2));
    });
}

#[test]
fn damage_is_an_error_that_names_the_file() {
    let damages: [fn(&mut Vec<u8>); 5] = [
        |file| file[20] ^= 1,
        |file| file[2 * BLOCK + 5] ^= 64,
        |file| file[2 * BLOCK..3 * BLOCK].fill(0),
        |file| file.copy_within(BLOCK..2 * BLOCK, 2 * BLOCK),
        |file| file.truncate(3 * BLOCK),
    ];
    on_every_backend(|backend| {
        for damage in damages {
            let contents = backend.store(&noise(3 * PAYLOAD, 5));
            backend.edit(damage);
            let folder = backend.folder(4, contents);
            let open = || folder.open("data");
            let outcomes = [
                open().and_then(|section| section.block(1).map(drop)),
                open().and_then(|section| fetch([(&section, 1), (&section, 2)])),
                open().and_then(|section| section.read_bulk(0, &mut [0; 2 * BLOCK])),
                folder.check("data", &|_| Ok(())),
            ];
            for error in outcomes.map(Result::unwrap_err) {
                assert_eq!(error.kind(), crate::ErrorKind::Corrupt);
                assert_eq!(error.path(), Some(&*backend.root.join("data")));
            }
        }
    });
}

#[test]
fn the_file_or_blocks_of_another_index_are_noticed() {
    on_every_backend(|backend| {
        let others = backend.store(&noise(3 * PAYLOAD, 6));
        let other_file = backend.file(&backend.root.join("data"));
        let contents = backend.store(&noise(3 * PAYLOAD, 7));
        assert!(backend.folder(1, others).open("data").is_err());
        backend.edit(|file| file[3 * BLOCK..].copy_from_slice(&other_file[3 * BLOCK..]));
        assert!(backend.folder(1, contents).check("data", &|_| Ok(())).is_err());
    });
}

#[test]
fn a_draft_frees_its_name_at_once() {
    on_every_backend(|backend| {
        let folder = backend.folder(1, Contents::new());
        let writer = folder.create("data").unwrap();
        writer.write_blocks(0, &mut [9; BLOCK]).unwrap();
        let draft = writer.into_draft().unwrap();
        assert!(
            folder.contents() == Contents::new()
                && backend.storage.list(&backend.root).unwrap().is_empty()
        );
        backend.store(&[1; 10]);
        assert_eq!(draft.block(0).unwrap()[..], [9; PAYLOAD]);
    });
}
