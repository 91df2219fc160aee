//! Building a decision diagram by Boolean operations, with complemented edges.
//!
//! It starts no thread, can stop at a node budget in the middle of an operation and go on later,
//! and polls for Ctrl-C. Nodes are never freed.

use super::diagram::{Diagram, MOST_NODES};
use crate::Control;

/// Twice a node's number, plus one if it is negated.
pub(super) type Link = u32;
pub(super) const FALSE: Link = 0;
pub(super) const TRUE: Link = 1;

/// The `low` link is never negated.
#[derive(Clone, Copy)]
struct Node {
    level: u32,
    low: Link,
    high: Link,
    /// The first node whose younger child this is, or zero. Most nodes are found here, next to a
    /// child that has just been made, which spares them a slow access to the table.
    first_parent: u32,
}

impl Node {
    fn is_like(&self, other: &Self) -> bool {
        (self.level, self.low, self.high) == (other.level, other.low, other.high)
    }
}

/// An operation gives `None` once the budget is spent or the job has ended.
pub(super) struct Builder<'a> {
    nodes: Vec<Node>,
    /// The nodes that are no `first_parent`, by open addressing. An entry is a node's number under
    /// some bits of its hash, and zero is empty.
    table: Vec<u32>,
    entries: usize,
    /// The two operands and the result of a conjunction; a newer one takes an entry over.
    memo: Vec<[Link; 3]>,
    pub budget: usize,
    /// The conjunctions that were not in the memo.
    steps: usize,
    control: &'a Control,
}

/// The bits of a table entry that hold the node's number.
const NUMBER: u32 = (1 << 26) - 1;
const MOST_MEMO: usize = 1 << 23;

fn hash(a: u32, b: u32, c: u32) -> u64 {
    let mixed =
        (u64::from(a) << 32 | u64::from(b)) ^ u64::from(c).wrapping_mul(0xc2b2_ae3d_27d4_eb4f);
    let product = u128::from(mixed) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

impl<'a> Builder<'a> {
    pub fn new(control: &'a Control) -> Self {
        let terminal = Node { level: u32::MAX, low: FALSE, high: FALSE, first_parent: 0 };
        Self {
            nodes: vec![terminal],
            table: vec![0; 16],
            entries: 0,
            memo: vec![[0; 3]; 8],
            budget: 0,
            steps: 0,
            control,
        }
    }

    pub fn level(&self, link: Link) -> u32 {
        self.nodes[link as usize / 2].level
    }

    pub fn node(&mut self, level: u32, low: Link, high: Link) -> Option<Link> {
        if low == high {
            return Some(low);
        }
        let sign = low & 1;
        let node = Node { level, low: low ^ sign, high: high ^ sign, first_parent: 0 };
        let (younger, number) = (low.max(high) as usize / 2, self.nodes.len() as u32);
        let first = self.nodes[younger].first_parent;
        if first == 0 {
            self.push(node)?;
            self.nodes[younger].first_parent = number;
            return Some(2 * number + sign);
        }
        if self.nodes[first as usize].is_like(&node) {
            return Some(2 * first + sign);
        }
        let (place, tag) = self.place(node);
        if self.table[place] != 0 {
            return Some(2 * (self.table[place] & NUMBER) + sign);
        }
        self.push(node)?;
        (self.table[place], self.entries) = (tag | number, self.entries + 1);
        if 4 * self.entries > 3 * self.table.len() {
            self.grow_table();
        }
        Some(2 * number + sign)
    }

    fn push(&mut self, node: Node) -> Option<()> {
        if self.nodes.len() >= self.budget {
            return None;
        }
        if self.nodes.len() == MOST_NODES / 2 {
            // Doubling would go far past the limit.
            self.nodes.reserve_exact(MOST_NODES / 2);
        }
        self.nodes.push(node);
        Some(())
    }

    /// Where a node is in the table or would go, and its tag.
    fn place(&self, node: Node) -> (usize, u32) {
        let (hash, mask) = (hash(node.low, node.high, node.level), self.table.len() - 1);
        let (mut place, tag) = (hash as usize & mask, (hash >> 32) as u32 & !NUMBER);
        loop {
            let entry = self.table[place];
            if entry == 0
                || (entry & !NUMBER == tag && self.nodes[(entry & NUMBER) as usize].is_like(&node))
            {
                return (place, tag);
            }
            place = (place + 1) & mask;
        }
    }

    fn grow_table(&mut self) {
        let size = self.table.len() * if self.table.len() < 1 << 20 { 4 } else { 2 };
        // A bit for each node, so that they are read in order.
        let mut is_entered = vec![0u64; self.nodes.len().div_ceil(64)];
        for entry in std::mem::replace(&mut self.table, vec![0; size]) {
            is_entered[(entry & NUMBER) as usize / 64] |= 1 << (entry % 64);
        }
        for number in (1..self.nodes.len()).filter(|n| is_entered[n / 64] >> (n % 64) & 1 == 1) {
            let (place, tag) = self.place(self.nodes[number]);
            self.table[place] = tag | number as u32;
        }
    }

    fn grow_memo(&mut self) {
        let size = self.memo.len() * if self.memo.len() < 1 << 15 { 4 } else { 2 };
        for entry in std::mem::replace(&mut self.memo, vec![[0; 3]; size]) {
            self.memo[hash(entry[0], entry[1], 0) as usize & (size - 1)] = entry;
        }
    }

    /// Reads what a conjunction will need, so that the wait for memory overlaps another.
    fn touch(&self, a: Link, b: Link) {
        let entry = self.memo[hash(a.min(b), a.max(b), 0) as usize & (self.memo.len() - 1)];
        std::hint::black_box(entry[0] ^ self.level(a) ^ self.level(b));
    }

    pub fn and(&mut self, a: Link, b: Link) -> Option<Link> {
        let (a, b) = (a.min(b), a.max(b));
        if a <= TRUE || a | 1 == b | 1 {
            return Some(if a == TRUE || a == b { b } else { FALSE });
        }
        let key = hash(a, b, 0) as usize;
        let entry = self.memo[key & (self.memo.len() - 1)];
        let (first, second) = (self.nodes[a as usize / 2], self.nodes[b as usize / 2]);
        if entry[..2] == [a, b] {
            return Some(entry[2]);
        }
        self.steps += 1;
        // A small memo stays in the cache, but one that forgets too much repeats work without end.
        if self.memo.len() < (self.nodes.len() / 4).max(self.steps / 12).min(MOST_MEMO) {
            self.grow_memo();
        }
        if self.steps.is_multiple_of(1 << 14) {
            self.control.check().ok()?;
        }
        let level = first.level.min(second.level);
        let split = |link: Link, node: Node| {
            if node.level == level {
                [node.low ^ (link & 1), node.high ^ (link & 1)]
            } else {
                [link; 2]
            }
        };
        let (of_a, of_b) = (split(a, first), split(b, second));
        if of_a[1].min(of_b[1]) > TRUE {
            self.touch(of_a[1], of_b[1]);
        }
        let both = [self.and(of_a[0], of_b[0])?, self.and(of_a[1], of_b[1])?];
        let found = match both {
            _ if both == of_a => a,
            _ if both == of_b => b,
            [low, high] => self.node(level, low, high)?,
        };
        let place = key & (self.memo.len() - 1);
        self.memo[place] = [a, b, found];
        Some(found)
    }

    pub fn or(&mut self, a: Link, b: Link) -> Option<Link> {
        Some(self.and(a ^ 1, b ^ 1)? ^ 1)
    }

    /// `high` where `test` is true, and `low` elsewhere. With `rises`, `low` implies `high`.
    pub fn choose(&mut self, test: Link, low: Link, high: Link, rises: bool) -> Option<Link> {
        let node = self.nodes[test as usize / 2];
        if (node.low, node.high) == (FALSE, TRUE)
            && node.level < self.level(low).min(self.level(high))
        {
            return if test & 1 == 0 {
                self.node(node.level, low, high)
            } else {
                self.node(node.level, high, low)
            };
        }
        let (then, otherwise) =
            (self.and(test, high)?, if rises { low } else { self.and(test ^ 1, low)? });
        self.or(then, otherwise)
    }

    /// Frees what only further operations need.
    pub fn retire(&mut self) {
        (self.table, self.memo) = (Vec::new(), Vec::new());
    }

    /// The function at `root`, without complemented edges and without the nodes that it does not
    /// use.
    pub fn finish(&self, root: Link, depth: usize) -> Diagram {
        let nodes = &self.nodes;
        let children = |link: Link| {
            let node = nodes[link as usize / 2];
            [node.low ^ (link & 1), node.high ^ (link & 1)]
        };
        let mut numbers = vec![0u32; 2 * nodes.len()];
        numbers[TRUE as usize] = 1;
        let mut by_level = vec![Vec::new(); depth];
        let mut meet = |link: Link, by_level: &mut [Vec<Link>]| {
            if link > TRUE && std::mem::replace(&mut numbers[link as usize], 1) == 0 {
                by_level[nodes[link as usize / 2].level as usize].push(link);
            }
        };
        meet(root, &mut by_level);
        for level in 0..depth {
            for index in 0..by_level[level].len() {
                children(by_level[level][index])
                    .into_iter()
                    .for_each(|child| meet(child, &mut by_level));
            }
        }
        let mut diagram = Diagram::new(depth);
        for (level, links) in by_level.into_iter().enumerate().rev() {
            for link in links {
                numbers[link as usize] =
                    diagram.push(level, children(link).map(|child| numbers[child as usize]));
            }
            diagram.close(level);
        }
        diagram.root = numbers[root as usize];
        diagram
    }
}
