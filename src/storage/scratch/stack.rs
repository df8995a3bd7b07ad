//! A stack of any height: its top in RAM, the rest in a chain of scratch pages.

use std::collections::VecDeque;

use bytemuck::Pod;
use byteorder::{ByteOrder, LittleEndian};

use super::Spool;
use super::file::Transfer;
use super::pages::HEADER;
use crate::Result;

/// Moves at most one page for every page's worth of pushes and pops.
pub(crate) struct Stack<T> {
    spool: Spool,
    top: VecDeque<T>,
    capacity: usize,
    per_page: usize,
    stored_pages: u64,
    /// The slot of the highest stored page, whose header names the one below.
    slot: u64,
}

impl<T: Pod> Stack<T> {
    /// It holds `memory` bytes, or three pages if that is more.
    pub fn new(spool: Spool, memory: usize) -> Self {
        let page_size = spool.pages().size();
        let per_page = (page_size - HEADER) / size_of::<T>();
        let capacity = (memory.saturating_sub(page_size) / size_of::<T>()).max(2 * per_page);
        Self { spool, top: VecDeque::new(), capacity, per_page, stored_pages: 0, slot: 0 }
    }

    pub fn push(&mut self, item: T) -> Result<()> {
        let len = self.top.len();
        if len == self.capacity {
            self.store_page()?;
        } else if len == self.top.capacity() {
            self.top.reserve_exact(len.max(16).min(self.capacity - len));
        }
        self.top.push_back(item);
        Ok(())
    }

    pub fn peek(&mut self) -> Result<Option<T>> {
        if self.top.is_empty() && self.stored_pages > 0 {
            self.load_page()?;
        }
        Ok(self.top.back().copied())
    }

    /// Takes the top item off if there is one and it meets `condition`.
    pub fn pop_if(&mut self, condition: impl FnOnce(&T) -> bool) -> Result<Option<T>> {
        Ok(self.peek()?.filter(condition).and_then(|_| self.top.pop_back()))
    }

    fn transfer(&self, slot: u64) -> Transfer {
        let end = HEADER + self.per_page * size_of::<T>();
        Transfer { slot, page_size: self.spool.pages().size(), end }
    }

    fn store_page(&mut self) -> Result<()> {
        let (mut page, slot) = (self.spool.pages().take(), self.spool.file.allocate()?);
        let places = page[HEADER..].chunks_exact_mut(size_of::<T>());
        for (place, item) in places.zip(self.top.drain(..self.per_page)) {
            place.copy_from_slice(bytemuck::bytes_of(&item));
        }
        self.transfer(slot).write(&self.spool, page, self.slot)?;
        (self.slot, self.stored_pages) = (slot, self.stored_pages + 1);
        Ok(())
    }

    fn load_page(&mut self) -> Result<()> {
        let (transfer, page) = (self.transfer(self.slot), self.spool.pages().take());
        let page = transfer.read(&self.spool, page)?;
        let items = page[HEADER..transfer.end].chunks_exact(size_of::<T>());
        self.top.extend(items.map(bytemuck::pod_read_unaligned::<T>));
        self.spool.file.free(self.slot);
        (self.slot, self.stored_pages) =
            (LittleEndian::read_u64(&page[8..]), self.stored_pages - 1);
        self.spool.pages().give_back(page);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::build::Workspace;

    #[test]
    fn a_stack_far_higher_than_its_memory_keeps_its_order() {
        let scratch = Workspace::for_tests(512, 16 << 10, 1).scratch;
        let (mut stack, mut model) = (Stack::new(scratch.spool("stack"), 0), Vec::new());
        let mut random = fastrand::Rng::with_seed(1);
        for push_percent in [90, 30, 70, 5, 5] {
            for _ in 0..3000 {
                if random.u8(..100) < push_percent {
                    model.push([random.u64(..); 3]);
                    stack.push(model[model.len() - 1]).unwrap();
                } else {
                    assert_eq!(stack.pop_if(|_| true).unwrap(), model.pop());
                }
                assert!(stack.top.len() * 24 <= 2 * scratch.page_size());
            }
        }
    }
}
