//! The kinds of object that the oracle makes.

macro_rules! kinds {
    ($($name:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Kind { $($name,)* }

        impl Kind {
            /// In the order of their numbers.
            pub const ALL: &[Self] = &[$(Self::$name,)*];
        }
    };
}

kinds! {
    Tiny,
    Pair,
    Wide,
    Huge,
    Variant,
    Variants,
    Flips,
    Array,
    Table,
    Bytes,
    Line,
    Page,
    Owner,
    Vector,
    Map,
    WeakTable,
    ShortWeak,
    LongWeak,
    Tie,
    Conservative,
    Unbarriered,
}

impl Kind {
    /// Whether its links are those of cells that can be written.
    pub fn has_cells(self) -> bool {
        use Kind::*;
        self.is_conservative()
            || matches!(
                self,
                Pair | Wide
                    | Huge
                    | Variant
                    | Variants
                    | Flips
                    | Array
                    | Table
                    | Line
                    | Page
                    | Owner
            )
    }

    /// Whether it is an untyped block, which pins what it refers to.
    pub fn is_conservative(self) -> bool {
        matches!(self, Self::Conservative | Self::Unbarriered)
    }

    /// Whether its links are pairs of a weak key and what that key keeps alive.
    pub fn is_weak(self) -> bool {
        matches!(self, Self::WeakTable | Self::ShortWeak | Self::LongWeak | Self::Tie)
    }

    /// Whether it goes to the fixed space without being asked to.
    pub fn never_moves(self) -> bool {
        self.is_conservative() || matches!(self, Self::Huge | Self::Line | Self::Page)
    }
}
