//! The system calls on files that the standard library lacks.

use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use crate::storage::backend::FreeSpace;

/// Whether a file is on NFS, Lustre, SMB or Ceph, where another machine can take it away while it
/// is open here.
#[cfg(target_os = "linux")]
pub(super) fn is_remote(file: &File) -> bool {
    const NFS: u32 = 0x6969;
    const LUSTRE: u32 = 0x0BD0_0BD0;
    const CIFS: u32 = 0xFF53_4D42;
    const SMB2: u32 = 0xFE53_4D42;
    const CEPH: u32 = 0x00C3_6400;
    let mut answer = MaybeUninit::<libc::statfs>::uninit();
    // SAFETY: the descriptor is open, and a call that succeeds has filled in `answer`.
    unsafe {
        libc::fstatfs(file.as_raw_fd(), answer.as_mut_ptr()) == 0
            && matches!(answer.assume_init().f_type as u32, NFS | LUSTRE | CIFS | SMB2 | CEPH)
    }
}

#[cfg(not(target_os = "linux"))]
pub(super) fn is_remote(_file: &File) -> bool {
    false
}

/// Has the file's reads and writes go straight to the device.
pub(super) fn bypass_cache(file: &File) -> io::Result<()> {
    #[cfg(target_vendor = "apple")]
    let (command, flag) = (libc::F_NOCACHE, 1);
    #[cfg(not(target_vendor = "apple"))]
    let (command, flag) = (libc::F_SETFL, libc::O_DIRECT);
    // SAFETY: the descriptor is open, and the call takes no pointer.
    match unsafe { libc::fcntl(file.as_raw_fd(), command, flag) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

pub(super) fn free_space(folder: &Path) -> Option<FreeSpace> {
    let folder = File::open(folder).ok()?;
    let mut answer = MaybeUninit::<libc::statvfs>::uninit();
    // SAFETY: the descriptor is open, and a call that succeeds has filled in `answer`.
    let answer = unsafe {
        (libc::fstatvfs(folder.as_raw_fd(), answer.as_mut_ptr()) == 0)
            .then(|| answer.assume_init())?
    };
    let bytes = u64::try_from(u128::from(answer.f_bavail) * u128::from(answer.f_frsize)).ok()?;
    // A file system that does not know its size reports none at all.
    (answer.f_blocks > 0).then_some(FreeSpace::new(folder.metadata().ok()?.dev(), bytes))
}

/// Has the page cache start to read a part of a file, where the system can be told so.
pub(crate) fn request(file: &File, offset: u64, len: u64) {
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open, and the call takes no pointer.
    unsafe {
        let (offset, len) = (offset as libc::off_t, len as libc::off_t);
        libc::posix_fadvise(file.as_raw_fd(), offset, len, libc::POSIX_FADV_WILLNEED);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (file, offset, len);
}

/// Gives back the disk under a part of a file, where the file system can.
pub(super) fn punch_hole(file: &File, offset: u64, len: u64) {
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open, and the call takes no pointer.
    unsafe {
        let mode = libc::FALLOC_FL_PUNCH_HOLE | libc::FALLOC_FL_KEEP_SIZE;
        libc::fallocate(file.as_raw_fd(), mode, offset as libc::off_t, len as libc::off_t);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (file, offset, len);
}
