//! Keeping the program's own file out of a small memory budget.

/// Takes the program's code and constants out of resident memory. Starting up has touched about
/// ten megabytes of them, and the work that follows needs a fraction.
#[cfg(target_os = "linux")]
pub fn release_program_pages() {
    use libc::{c_int, c_void, dl_phdr_info, size_t};

    unsafe extern "C" fn release(program: *mut dl_phdr_info, _: size_t, _: *mut c_void) -> c_int {
        // SAFETY: the loader passes a valid description, which points to that many headers. A
        // segment that was never writable holds only pages of the file, and those are read again
        // when they are next touched. The call fails, harmlessly, where they are locked.
        unsafe {
            let (program, page) = (&*program, libc::sysconf(libc::_SC_PAGESIZE) as usize);
            for header in std::slice::from_raw_parts(program.dlpi_phdr, program.dlpi_phnum.into()) {
                let first = program.dlpi_addr as usize + header.p_vaddr as usize;
                let (start, end) =
                    (first.next_multiple_of(page), (first + header.p_memsz as usize) / page * page);
                if header.p_type == libc::PT_LOAD && header.p_flags & libc::PF_W == 0 && start < end
                {
                    libc::madvise(start as *mut c_void, end - start, libc::MADV_DONTNEED);
                }
            }
        }
        // The program comes first, and the libraries are left alone.
        1
    }

    // SAFETY: the callback has the signature that the loader expects, and uses no data.
    unsafe { libc::dl_iterate_phdr(Some(release), std::ptr::null_mut()) };
}

#[cfg(not(target_os = "linux"))]
pub fn release_program_pages() {}
