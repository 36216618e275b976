//! Plugs, and the trees through which an old address finds its new one.
//!
//! The plugs that start in a brick form a balanced search tree, and the brick's entry names its
//! root. Nodes are kept beside the heap, not in the gap before each plug: so a plug can be split
//! anywhere, pinned and movable plugs can touch, and plugs can move while others still look them up.

use crate::memory::{Address, BRICK_SIZE, RegionId, Span};
use crate::tables::{BrickEntry, BrickTable};

/// Adjacent survivors that move together.
#[derive(Clone, Copy, Debug)]
pub struct Plug {
    pub from: Address,
    pub to: Address,
    bytes: u32,
    /// The children, relative to this plug in its region's list; zero for none.
    left: i16,
    right: i16,
}

impl Plug {
    pub fn new(from: Span, to: Address) -> Self {
        Self { from: from.start, to, bytes: from.len() as u32, left: 0, right: 0 }
    }

    #[inline(always)]
    pub fn source(&self) -> Span {
        Span::sized(self.from, self.bytes as usize)
    }

    #[inline(always)]
    pub fn destination(&self) -> Span {
        Span::sized(self.to, self.bytes as usize)
    }

    /// Where an address inside the plug goes.
    #[inline(always)]
    pub fn carry(&self, address: Address) -> Address {
        self.to + (address - self.from)
    }
}

fn link(from: usize, to: usize) -> i16 {
    (to as isize - from as isize) as i16
}

/// Adds plug number `new` as the `ordinal`th of its brick, and returns the tree's root. The shape
/// is that of the ordinals in binary: the more trailing zeros, the nearer the root.
fn insert(plugs: &mut [Plug], root: usize, new: usize, ordinal: usize) -> usize {
    if ordinal.is_power_of_two() {
        plugs[new].left = if ordinal == 1 { 0 } else { link(new, root) };
        return new;
    }
    if ordinal % 2 == 1 {
        plugs[new - 1].right = 1;
        return root;
    }
    let right_of = |plugs: &[Plug], node: usize| node.wrapping_add_signed(plugs[node].right.into());
    let parent = (2..ordinal.count_ones()).fold(root, |node, _| right_of(plugs, node));
    plugs[new].left = link(new, right_of(plugs, parent));
    plugs[parent].right = link(parent, new);
    root
}

/// Links one region's plugs, which are in address order, and points its bricks at them.
pub fn build(bricks: &BrickTable, region: RegionId, plugs: &mut [Plug]) {
    let (mut next, mut back) = (0, None);
    for brick in (0..region.span().len()).step_by(BRICK_SIZE).map(|offset| region.start() + offset)
    {
        let (first, mut root) = (next, next);
        while plugs.get(next).is_some_and(|plug| plug.from < brick + BRICK_SIZE) {
            root = insert(plugs, root, next, next - first + 1);
            next += 1;
        }
        back = if next > first { Some(0) } else { back.map(|back| back + 1) };
        let entry = match back {
            None => BrickEntry::Unknown,
            Some(0) => BrickEntry::Here(root as u16),
            Some(back) => BrickEntry::Back(back),
        };
        bricks.set(brick, entry);
    }
}

/// The plug that holds `address`, which must be in one. `plugs` starts with its region's first.
#[inline]
pub fn find<'a>(bricks: &BrickTable, plugs: &'a [Plug], address: Address) -> &'a Plug {
    let mut brick = address;
    loop {
        match bricks.entry(brick) {
            BrickEntry::Here(root) => {
                let (mut node, mut best) = (usize::from(root), usize::MAX);
                loop {
                    let plug = &plugs[node];
                    let before = plug.from <= address;
                    best = if before { node } else { best };
                    let step = if before { plug.right } else { plug.left };
                    if step == 0 {
                        // With no plug before it in this brick, the address is in the one that reaches in.
                        return &plugs[if best == usize::MAX { node - 1 } else { best }];
                    }
                    node = node.wrapping_add_signed(step.into());
                }
            }
            BrickEntry::Back(bricks) => brick = brick - usize::from(bricks) * BRICK_SIZE,
            BrickEntry::Unknown => panic!("{address:?} is referred to, but was not marked"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::REGION_SIZE;
    use proptest::prelude::*;

    /// Appends the nodes in order, and returns the depth.
    fn walk(plugs: &[Plug], node: usize, order: &mut Vec<usize>) -> u32 {
        let child = |step: i16, order: &mut Vec<usize>| match step {
            0 => 0,
            _ => walk(plugs, node.wrapping_add_signed(step.into()), order),
        };
        let left = child(plugs[node].left, order);
        order.push(node);
        1 + left.max(child(plugs[node].right, order))
    }

    #[test]
    fn a_tree_of_any_size_is_ordered_and_balanced() {
        let (mut plugs, mut root) = (Vec::new(), 0);
        for count in 1..=1100usize {
            plugs.push(Plug::new(Span::default(), Address::default()));
            root = insert(&mut plugs, root, count - 1, count);
            let mut order = Vec::new();
            assert_eq!(walk(&plugs, root, &mut order), count.ilog2() + 1);
            assert!(order.into_iter().eq(0..count));
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn lookup_agrees_with_a_linear_search(
            shape in prop::collection::vec((prop_oneof![9 => 0..3usize, 1 => 0..1500usize], prop_oneof![20 => 2..6usize, 1 => 2..3000usize]), 1..600),
            repeats in 1..40usize,
        ) {
            let region = Address::new(3 * REGION_SIZE).region();
            let bricks = BrickTable::new(region.span()).unwrap();
            let (mut rest, mut plugs) = (region.span(), Vec::new());
            for &(gap, words) in shape.iter().flat_map(|pair| std::iter::repeat_n(pair, repeats)) {
                if rest.len() < (gap + words) * 8 { break; }
                rest.take_front(gap * 8);
                plugs.push(Plug::new(rest.take_front(words * 8), Address::new(plugs.len())));
            }
            build(&bricks, region, &mut plugs);
            for plug in &plugs {
                for address in [plug.from, plug.from + plug.source().len() / 2, plug.source().end - 1] {
                    prop_assert_eq!(find(&bricks, &plugs, address).to, plug.to);
                }
            }
        }
    }
}
