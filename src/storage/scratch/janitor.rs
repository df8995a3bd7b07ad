//! Removes scratch files. Freeing gigabytes can stall for seconds, so large ones go meanwhile.

use std::sync::Mutex;
use std::thread::{self, JoinHandle};

use crate::storage::device::CountedFile;

/// A large file's disk is given back, and counted as free, this much at a time.
const STEP: u64 = 64 << 20;

/// Dropping it waits until all its files are gone.
#[derive(Default)]
pub(super) struct Janitor(Mutex<Vec<JoinHandle<()>>>);

impl Janitor {
    /// A file that cannot be removed here goes with its folder.
    pub fn remove(&self, file: CountedFile) {
        // Under a limit, the next phase counts on the space.
        if file.extent() <= 2 * STEP || file.device().has_disk_limit() {
            return remove_in_steps(file, 0);
        }
        let steps = file.extent() / STEP;
        let thread = thread::Builder::new().spawn(move || remove_in_steps(file, steps));
        if let (Ok(mut threads), Ok(thread)) = (self.0.lock(), thread) {
            threads.retain(|earlier| !earlier.is_finished());
            threads.push(thread);
        }
    }
}

fn remove_in_steps(file: CountedFile, steps: u64) {
    let (device, path) = (file.device().clone(), file.path().to_owned());
    let rest = file.extent() - steps * STEP;
    for step in 0..steps {
        file.raw().discard(step * STEP, STEP);
        device.disk_freed(STEP);
    }
    drop(file);
    let _ = device.remove(&path, rest);
}

impl Drop for Janitor {
    fn drop(&mut self) {
        for thread in self.0.get_mut().into_iter().flat_map(|threads| threads.drain(..)) {
            let _ = thread.join();
        }
    }
}
