//! A bounded set of verified blocks that drops the one least recently used.

use std::collections::HashMap;
use std::sync::Arc;

/// What an entry takes besides its block: the node, the hash slot and the allocation's header.
const ENTRY_OVERHEAD: usize = 96;

/// A node of a circular list. Node 0 holds no block, and stands between the newest and oldest.
#[derive(Default)]
struct Node {
    id: u64,
    payload: Arc<[u8]>,
    newer: usize,
    older: usize,
}

pub(super) struct Lru {
    capacity: usize,
    nodes: Vec<Node>,
    places: HashMap<u64, usize>,
}

/// How many blocks a cache of `bytes` bytes holds.
pub(crate) fn blocks_within(bytes: usize, block_size: usize) -> usize {
    bytes / (block_size + ENTRY_OVERHEAD)
}

impl Lru {
    pub fn new(capacity: usize) -> Self {
        Self { capacity: capacity.max(1), nodes: vec![Node::default()], places: HashMap::new() }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Finds a block and makes it the newest.
    pub fn get(&mut self, id: u64) -> Option<&Arc<[u8]>> {
        let place = *self.places.get(&id)?;
        self.unlink(place);
        self.link_newest(place);
        Some(&self.nodes[place].payload)
    }

    pub fn insert(&mut self, id: u64, payload: Arc<[u8]>) {
        if self.get(id).is_some() {
            return;
        }
        let place = if self.places.len() < self.capacity {
            self.nodes.push(Node::default());
            self.nodes.len() - 1
        } else {
            let oldest = self.nodes[0].newer;
            self.places.remove(&self.nodes[oldest].id);
            self.unlink(oldest);
            oldest
        };
        self.nodes[place] = Node { id, payload, newer: 0, older: 0 };
        self.places.insert(id, place);
        self.link_newest(place);
    }

    fn unlink(&mut self, place: usize) {
        let Node { newer, older, .. } = self.nodes[place];
        self.nodes[newer].older = older;
        self.nodes[older].newer = newer;
    }

    fn link_newest(&mut self, place: usize) {
        let newest = std::mem::replace(&mut self.nodes[0].older, place);
        self.nodes[newest].newer = place;
        (self.nodes[place].newer, self.nodes[place].older) = (0, newest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_list_in_order_of_use() {
        let mut random = fastrand::Rng::with_seed(1);
        for capacity in [1, 2, 7] {
            let (mut cache, mut list) = (Lru::new(capacity), Vec::new());
            for _ in 0..2000 {
                let id = random.u8(..12);
                let found = cache.get(id.into()).map(|payload| payload[0]);
                assert_eq!(found, list.contains(&id).then_some(id));
                cache.insert(id.into(), Arc::new([id]));
                list.retain(|&other| other != id);
                list.insert(0, id);
                list.truncate(capacity);
            }
        }
    }
}
