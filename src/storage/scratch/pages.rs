//! The memory behind streams: a pool of pages, and the quota for those that stay in RAM.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::ScratchPlan;
use crate::lock::lock;
use crate::storage::Buffer;

pub(super) type Page = Buffer<u8>;

/// A page starts with its checksum (4 bytes), 4 zero bytes and the next page's slot (8 bytes).
pub(super) const HEADER: usize = 16;

/// More writes at once make no device faster.
const MAX_IN_FLIGHT: usize = 32;

pub(super) struct Pages {
    plan: ScratchPlan,
    idle: Mutex<Vec<Page>>,
    quota_left: AtomicUsize,
}

impl Pages {
    pub fn new(plan: ScratchPlan) -> Self {
        Self { plan, idle: Mutex::default(), quota_left: AtomicUsize::new(plan.resident_bytes) }
    }

    pub fn size(&self) -> usize {
        self.plan.page_size
    }

    /// How many pages one file may have on their way to the disk.
    pub fn most_in_flight(&self) -> usize {
        (self.plan.spare_bytes / self.size()).min(MAX_IN_FLIGHT)
    }

    /// Whether one more page could stay in RAM.
    pub fn has_quota(&self) -> bool {
        self.quota_left.load(Relaxed) >= self.size()
    }

    /// A page with any content.
    pub fn take(&self) -> Page {
        let idle = lock(&self.idle).pop();
        idle.unwrap_or_else(|| Page::zeroed_without_slack(self.size()))
    }

    /// Keeps a page for reuse if the spare memory or the unused quota has room for it.
    pub fn give_back(&self, page: Page) {
        let mut idle = lock(&self.idle);
        let room = self.plan.spare_bytes + self.quota_left.load(Relaxed);
        idle.truncate(room / self.size());
        if page.len() == self.size() && (idle.len() + 1) * self.size() <= room {
            idle.push(page);
        }
    }

    /// Keeps the first `end` bytes of `page` in RAM, or hands it back if the quota is spent.
    pub fn make_resident(self: &Arc<Self>, page: Page, end: usize) -> Result<Resident, Page> {
        // A page that is mostly empty is swapped for a copy of the right size.
        let cost = if end <= page.len() / 2 { end } else { page.len() };
        if self.quota_left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(cost)).is_err() {
            return Err(page);
        }
        let mut kept = page;
        if cost < kept.len() {
            let mut copy = Page::zeroed(end);
            copy.copy_from_slice(&kept[..end]);
            self.give_back(std::mem::replace(&mut kept, copy));
        }
        Ok(Resident { page: Some(kept), end, cost, pages: Arc::clone(self) })
    }
}

/// An addition to the quota. The pages that it kept in RAM are gone by the time it is dropped.
pub(crate) struct Loan {
    pages: Arc<Pages>,
    bytes: usize,
}

impl Loan {
    pub(super) fn new(pages: &Arc<Pages>, bytes: usize) -> Self {
        pages.quota_left.fetch_add(bytes, Relaxed);
        Self { pages: Arc::clone(pages), bytes }
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        let repaid = |left: usize| Some(left.saturating_sub(self.bytes));
        let _ = self.pages.quota_left.fetch_update(Relaxed, Relaxed, repaid);
        // This frees the idle pages that there is no room for now.
        self.pages.give_back(Page::default());
    }
}

/// A finished page that stayed in RAM. Dropping it returns its share of the quota.
pub(super) struct Resident {
    page: Option<Page>,
    end: usize,
    cost: usize,
    pages: Arc<Pages>,
}

impl Resident {
    /// The page, header included, up to the end of its data.
    pub fn bytes(&self) -> &[u8] {
        self.page.as_ref().map_or(&[], |page| &page[..self.end])
    }

    /// Takes the page out, with the end of its data.
    pub fn take(&mut self) -> Option<(Page, usize)> {
        let page = self.page.take()?;
        self.pages.quota_left.fetch_add(self.cost, Relaxed);
        Some((page, self.end))
    }
}

impl Drop for Resident {
    fn drop(&mut self) {
        if let Some((page, _)) = self.take() {
            self.pages.give_back(page);
        }
    }
}
