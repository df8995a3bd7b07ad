//! The backends, and two of a user's own: one with the required methods alone, one with all.

use std::any::Any;
use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::sync::Arc;

use coverdex::{
    FileStorage, FreeSpace, Index, Input, Mapping, MemoryStorage, OpenOptions, ReadRequest,
    Storage, StorageFile,
};

use super::{Folder, Outcome, TIDES, builder, spans};

/// The methods that every storage must have, passed on to `self.0`. `$file` wraps each open file.
macro_rules! required_of_a_storage {
    ($file:ident) => {
        fn create(&self, path: &Path) -> io::Result<Box<dyn StorageFile>> {
            Ok(Box::new($file(self.0.create(path)?)))
        }
        fn open(&self, path: &Path) -> io::Result<Box<dyn StorageFile>> {
            Ok(Box::new($file(self.0.open(path)?)))
        }
        fn remove(&self, path: &Path) -> io::Result<()> {
            self.0.remove(path)
        }
        fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
            self.0.rename(from, to)
        }
        fn create_folder(&self, path: &Path) -> io::Result<()> {
            self.0.create_folder(path)
        }
        fn remove_folder(&self, path: &Path) -> io::Result<()> {
            self.0.remove_folder(path)
        }
        fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
            self.0.list(folder)
        }
        fn sync_folder(&self, folder: &Path) -> io::Result<()> {
            self.0.sync_folder(folder)
        }
        fn lock(&self, folder: &Path) -> io::Result<Box<dyn Send + Sync>> {
            self.0.lock(folder)
        }
    };
}

macro_rules! required_of_a_file {
    () => {
        fn size(&self) -> io::Result<u64> {
            self.0.size()
        }
        fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
            self.0.read_at(offset, buffer)
        }
        fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
            self.0.write_at(offset, bytes)
        }
        fn sync(&self) -> io::Result<()> {
            self.0.sync()
        }
    };
}

struct Least(MemoryStorage);
struct LeastFile(Box<dyn StorageFile>);

impl Storage for Least {
    required_of_a_storage!(LeastFile);
}

impl StorageFile for LeastFile {
    required_of_a_file!();
}

struct Most(MemoryStorage);
struct MostFile(Box<dyn StorageFile>);

impl Storage for Most {
    required_of_a_storage!(MostFile);

    fn create_temporary(&self, folder: &Path) -> io::Result<Box<dyn StorageFile>> {
        Ok(Box::new(MostFile(self.0.create_temporary(folder)?)))
    }
    fn link(&self, existing: &Path, new: &Path) -> io::Result<()> {
        self.0.link(existing, new)
    }
    fn free_space(&self, _folder: &Path) -> Option<FreeSpace> {
        Some(FreeSpace::new(7, 1 << 40))
    }
    fn map(&self, path: &Path) -> io::Result<Option<Mapping>> {
        let file = self.open(path)?;
        let mut bytes = vec![0; file.size()? as usize];
        file.read_at(0, &mut bytes)?;
        Ok(Some(Mapping::from(Arc::new(bytes))))
    }
    fn read_together(&self, reads: &mut [ReadRequest<'_>]) -> io::Result<()> {
        let Some((first, rest)) = reads.split_first_mut() else { return Ok(()) };
        for ReadRequest { file, offset, buffer, .. } in rest {
            let file: &dyn Any = *file;
            file.downcast_ref::<MostFile>().expect("a file of its own").read_at(*offset, buffer)?;
        }
        first.run()
    }
    fn is_unbuffered(&self) -> bool {
        true
    }
}

impl StorageFile for MostFile {
    required_of_a_file!();

    fn discard(&self, offset: u64, len: u64) {
        self.0.discard(offset, len);
    }
}

#[test]
fn an_index_lives_on_any_storage() -> Outcome {
    let folder = Folder::new();
    let storages: [(Arc<dyn Storage>, _); 5] = [
        (Arc::new(FileStorage::new()), folder.path("buffered")),
        (Arc::new(FileStorage::direct()), folder.path("direct")),
        (Arc::new(MemoryStorage::new()), "index".into()),
        (Arc::new(Least(MemoryStorage::default())), "index".into()),
        (Arc::new(Most(MemoryStorage::default())), "index".into()),
    ];
    for (storage, path) in storages {
        let builder = builder().storage(Arc::clone(&storage));
        builder.build(Input::documents([TIDES[0]]), &path)?;
        builder.add(Input::named([Ok(("second", TIDES[1]))]), &path)?;
        let joined = path.with_extension("joined");
        builder.join(&[&path], &joined)?;
        builder.compact(&path)?;

        for (path, memory) in [(&path, None), (&joined, Some(32 << 20))] {
            let mut options = OpenOptions::default();
            options.storage = Some(Arc::clone(&storage));
            options.memory = memory;
            let hits = Index::open_with(path, &options)?.locate("tide")?;
            assert_eq!(spans(hits)?, [(0, 4, 8), (0, 20, 24), (1, 9, 13)]);
            assert!(Index::verify(path, &options, |_| Ok(()))?.damage.is_empty());
        }
    }
    Ok(())
}

#[test]
fn a_storage_is_used_directly() -> Outcome {
    let storage = Most(MemoryStorage::new());
    let (notes, note) = (Path::new("notes"), Path::new("notes/a"));
    storage.create_folder(notes)?;
    storage.create(note)?.write_at(0, &[7; 512])?;
    assert_eq!(storage.0.clone().list(notes)?, ["a"]);
    assert_eq!(storage.map(note)?.unwrap().as_ref(), [7_u8; 512]);

    let FreeSpace { volume, bytes, .. } = storage.free_space(notes).unwrap();
    assert_eq!((volume, bytes), (7_u64, 1_u64 << 40));

    let _held = storage.lock(notes)?;
    assert_eq!(storage.lock(notes).err().unwrap().kind(), io::ErrorKind::WouldBlock);
    Ok(())
}
