//! Names for objects and slot contents that do not depend on addresses.

use std::fmt;

use brickyard::{Rootable, Trace, Value};

use crate::fault::Fault;
use crate::kind::Kind;

/// The top byte of every stamp, and of no length, address or immediate that the oracle makes.
const MAGIC: u64 = 0xB5;
const TAG_BITS: u64 = 0b110;

/// An object's identity: the magic byte, its kind and a serial number. It is the first word of a
/// record, and follows the length of an array.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Trace)]
#[repr(transparent)]
pub struct Stamp(u64);

impl Stamp {
    pub fn new(kind: Kind, serial: u64) -> Self {
        Self(MAGIC << 56 | (kind as u64) << 48 | serial << 3)
    }

    pub fn bits(self) -> u64 {
        self.0
    }

    pub fn serial(self) -> u64 {
        self.0 << 16 >> 19
    }

    pub fn kind(self) -> Kind {
        Kind::ALL[usize::from((self.0 >> 48) as u8)]
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} #{}", self.kind(), self.serial())
    }
}

/// What a slot should hold: an immediate's bits, or a stamp with the reference's tag.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Trace)]
pub struct Link(u64);

impl Link {
    pub const NULL: Self = Self(0);

    pub fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    pub fn bits(self) -> u64 {
        self.0
    }

    /// What `value` is found to be. For a reference to no stamped object, that is its address,
    /// which equals no link in the shadow.
    #[expect(unsafe_code, reason = "a checked downcast would follow the header of a freed object")]
    pub fn observe(value: Value) -> Self {
        if !value.is_reference() {
            return Self(value.bits());
        }
        let payload = std::ptr::with_exposed_provenance::<u64>((value.bits() & !TAG_BITS) as usize);
        // SAFETY: a payload has a first word, and a second if the first is a length; neither ever
        // changes. Should the collector have freed the object, its memory is still mapped.
        let mut words = (0..2).map(|index| Self(unsafe { payload.add(index).read_volatile() }));
        let stamp = words.find_map(Self::stamp);
        Self(stamp.map_or(value.bits(), |stamp| stamp.0 | value.bits() & TAG_BITS))
    }

    pub fn stamp(self) -> Option<Stamp> {
        let is_stamp = self.0 >> 56 == MAGIC && usize::from((self.0 >> 48) as u8) < Kind::ALL.len();
        is_stamp.then_some(Stamp(self.0 & !TAG_BITS))
    }
}

impl From<Stamp> for Link {
    fn from(stamp: Stamp) -> Self {
        Self(stamp.0)
    }
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.stamp() {
            Some(stamp) => write!(f, "{stamp} with tag {}", (self.0 & TAG_BITS) >> 1),
            None if Value::immediate(self.0).is_some() => write!(f, "the immediate {:#x}", self.0),
            None => write!(f, "a reference to {:#x}, where no stamp is", self.0),
        }
    }
}

/// A value, with what the shadow says that it is.
#[derive(Clone, Copy, Rootable)]
pub struct Item<'gc> {
    pub value: Value<'gc>,
    pub link: Link,
}

impl Item<'_> {
    pub const NULL: Self = Self { value: Value::NULL, link: Link::NULL };

    /// An immediate of one of the three sorts. Some look like `near`, so that moving them would show.
    pub fn immediate(random: u64, near: Value) -> Self {
        let address = near.bits() << 16 >> 16;
        let bits = match random % 4 {
            0 => random >> 52,
            1 => random >> 9 | 1,
            2 => address | 1,
            _ => address | 1 << 49,
        };
        Self { value: Value::immediate(bits).expect("no reference is like it"), link: Link(bits) }
    }

    /// Null in place of an immediate that a conservative scan could take for an interior pointer.
    pub fn unambiguous(self) -> Self {
        if (4096..1 << 48).contains(&self.link.0) { Self::NULL } else { self }
    }

    /// The same object with another tag, or the same immediate.
    pub fn tagged(self, tag: u8) -> Self {
        self.value.as_gc().map_or(self, |object| Self {
            value: Value::tagged(object, tag),
            link: Link(self.link.0 & !TAG_BITS | u64::from(tag) << 1),
        })
    }

    pub fn kind(self) -> Option<Kind> {
        self.link.stamp().map(Stamp::kind)
    }

    pub fn address(self) -> usize {
        (self.value.bits() & !TAG_BITS) as usize
    }
}

/// Pairs the `value` that was found in `place` with the `link` that should be there.
pub fn confirm(value: Value, link: Link, place: impl fmt::Display) -> Result<Item, Fault> {
    match Link::observe(value) {
        found if found == link => Ok(Item { value, link }),
        found => Err(Fault::new(format_args!("{place} should hold {link}, but holds {found}"))),
    }
}
