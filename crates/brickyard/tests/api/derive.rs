//! The types that the derives accept. Each test reads its references back after they have moved.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::marker::PhantomData;
use std::net::Ipv4Addr;
use std::sync::{Arc, Mutex};

use brickyard::{Field, Gc, Managed, OneWord, Opaque, Rootable, Trace, Value};

use crate::support::*;

/// Allocates `$make`, collects, and runs `$check` on the survivor.
macro_rules! survives {
    (|$cx:ident| $make:expr, |$object:ident| $check:expr) => {{
        let (gc, mut mutator) = start();
        let root = mutator.enter(|$cx| {
            litter($cx);
            $cx.root($cx.alloc($make))
        });
        collect_every_way(&gc);
        mutator.enter(|cx| {
            let $object = root.get(cx);
            $check;
        });
    }};
}

#[derive(Trace)]
enum Expr<'gc> {
    Zero,
    Number(u64),
    Negate(Gc<'gc, Self>),
    Add { left: Gc<'gc, Expr<'gc>>, right: Field<'gc, Expr<'gc>> },
}

impl Expr<'_> {
    fn value(&self) -> u64 {
        match self {
            Self::Zero => 0,
            Self::Number(n) => *n,
            Self::Negate(inner) => inner.value().wrapping_neg(),
            Self::Add { left, right } => left.value().wrapping_add(right.get().unwrap().value()),
        }
    }
}

#[test]
fn recursive_enums() {
    survives!(
        |cx| Expr::Add {
            left: cx.alloc(Expr::Negate(cx.alloc(Expr::Number(2)))),
            right: Field::new(Some(cx.alloc(Expr::Add {
                left: cx.alloc(Expr::Zero),
                right: Field::new(Some(cx.alloc(Expr::Number(44)))),
            }))),
        },
        |sum| assert_eq!(sum.value(), 42)
    );
}

#[test]
fn a_number_that_looks_like_a_reference_is_left_alone() {
    let mut address = 0;
    survives!(
        |cx| {
            let target = cx.alloc(Expr::Zero);
            address = Gc::as_ptr(target).addr() as u64;
            (cx.alloc_array(2, |_| Expr::Number(address)), cx.alloc((address, target)))
        },
        |pair| assert_eq!((pair.0[1].value(), pair.1.0), (address, address))
    );
}

#[test]
fn generics_with_bounds_defaults_and_constants() {
    #[derive(Trace)]
    struct List<'gc, T: Clone, U = u8, const N: usize = 2>
    where
        U: Copy,
    {
        items: [T; N],
        extra: U,
        rest: Option<Gc<'gc, List<'gc, T, U, N>>>,
    }
    #[derive(Trace)]
    struct Pointer<'gc, T: ?Sized + Managed<'gc>, W: OneWord<'gc>>(Gc<'gc, T>, W);

    survives!(
        |cx| {
            let last = List { items: [node(cx, 1), node(cx, 2)], extra: 3_u8, rest: None };
            let first = List { items: [node(cx, 4); 2], extra: 5, rest: Some(cx.alloc(last)) };
            (first, Pointer(cx.alloc_str("text"), Value::from(node(cx, 6))))
        },
        |both| {
            let (last, Pointer(text, word)) = (both.0.rest.unwrap(), &both.1);
            assert_eq!((both.0.items[1].value, last.items[1].value, last.extra), (4, 2, 3));
            assert_eq!((&**text, word.downcast::<Node>().unwrap().value), ("text", 6));
        }
    );
}

#[test]
fn phantom_parameters_need_not_be_trace() {
    struct Metres;
    #[derive(Trace)]
    struct Length<'gc, Unit>(u32, PhantomData<Unit>, PhantomData<&'gc ()>);

    survives!(|cx| Length::<Metres>(3, PhantomData, PhantomData), |it| assert_eq!(it.0, 3));
}

#[test]
fn unit_structs_and_enums_without_references() {
    #[derive(Trace, Debug, PartialEq)]
    struct Unit;
    #[derive(Trace, Debug, PartialEq)]
    enum Never {}
    #[derive(Trace, Debug, PartialEq)]
    enum Tree {
        Leaf(Option<Never>),
        Branch(Vec<Tree>, Box<Unit>),
    }

    let tree = || Tree::Branch(vec![Tree::Leaf(None)], Box::new(Unit));
    survives!(|cx| tree(), |it| assert_eq!(*it, tree()));
}

#[test]
fn a_struct_of_a_thousand_fields() {
    macro_rules! thousandfold {
        ([] $($field:ty,)*) => {
            #[derive(Trace, Default)]
            struct Wide<'gc>($($field,)*);
        };
        ([x $($more:tt)*] $($f:ty,)*) => {
            thousandfold!([$($more)*] $($f,)* $($f,)* $($f,)* $($f,)* $($f,)*);
        };
    }
    thousandfold!([x x x] u8, Field<'gc, u64>, u64, u64, u16, u32, u64, Field<'gc, u64>,);

    survives!(
        |cx| {
            let wide = Wide::default();
            for (value, field) in (0..).zip([&wide.1, &wide.63, &wide.65, &wide.505, &wide.999]) {
                field.set(cx, Some(cx.alloc(value)));
            }
            wide
        },
        |wide| {
            let fields = [&wide.1, &wide.63, &wide.65, &wide.505, &wide.999];
            assert_eq!(fields.map(|field| *field.get().unwrap()), [0, 1, 2, 3, 4]);
        }
    );
}

#[test]
fn structs_on_both_sides_of_each_map_size() {
    fn check<const PADDING: usize>() {
        #[derive(Trace)]
        #[repr(C)]
        struct Padded<'gc, const N: usize>(Gc<'gc, u64>, [u64; N], Gc<'gc, u64>);

        survives!(|cx| Padded(cx.alloc(1), [0; PADDING], cx.alloc(2)), |it| {
            assert_eq!((*it.0, *it.2), (1, 2));
        });
    }
    check::<62>();
    check::<63>();
    check::<16_382>();
    check::<16_383>();
}

#[test]
fn the_crate_under_another_name() {
    use brickyard as yard;

    #[derive(yard::Trace)]
    #[trace(crate = yard)]
    struct Renamed<'heap>(Gc<'heap, str>);

    survives!(|cx| Renamed(cx.alloc_str("name")), |it| assert_eq!(&*it.0, "name"));
}

#[test]
fn foreign_types_without_references() {
    #[derive(Trace)]
    struct Peer<T> {
        #[trace(skip)]
        address: T,
        log: Mutex<Vec<Ipv4Addr>>,
    }

    let address = Ipv4Addr::LOCALHOST;
    survives!(|cx| (Peer { address, log: Mutex::new(vec![address]) }, Opaque(address)), |it| {
        assert_eq!([it.0.address, it.0.log.lock().unwrap()[0], *it.1], [address; 3]);
    });
}

#[test]
fn rooted_values_keep_references_in_rust_containers() {
    type Number<'gc> = Gc<'gc, u64>;
    #[derive(Rootable)]
    struct Machine<'gc> {
        frames: Vec<Frame<'gc>>,
        queue: VecDeque<Number<'gc>>,
        names: HashMap<String, Number<'gc>>,
        sorted: BTreeMap<u8, Box<[Number<'gc>]>>,
        shared: [Arc<Number<'gc>>; 2],
        #[trace(skip)]
        not_sync: RefCell<u64>,
    }
    #[derive(Rootable)]
    struct Frame<'gc>(Number<'gc>, Option<Box<Frame<'gc>>>);

    let (gc, mut mutator) = start();
    let machine = mutator.enter(|cx| {
        let number = |n| {
            litter(cx);
            cx.alloc(n)
        };
        let shared = Arc::new(number(5));
        cx.rooted(Machine {
            frames: vec![Frame(number(0), Some(Box::new(Frame(number(1), None))))],
            queue: [number(2)].into(),
            names: [("three".to_owned(), number(3))].into(),
            sorted: [(4, [number(4)].into())].into(),
            shared: [shared.clone(), shared],
            not_sync: RefCell::new(6),
        })
    });
    collect_every_way(&gc);
    mutator.enter(|cx| {
        let Machine { frames, queue, names, sorted, shared, not_sync } = machine.get(cx);
        let inner = frames[0].1.as_ref().unwrap();
        let found = [frames[0].0, inner.0, queue[0], names["three"], sorted[&4][0], *shared[1]];
        assert_eq!((found.map(|number| *number), *not_sync.borrow()), ([0, 1, 2, 3, 4, 5], 6));
    });
}

#[test]
fn a_false_definition_cannot_choose_another_types_shape() {
    struct Holder<'gc, U, V>(Option<Gc<'gc, u64>>, PhantomData<(U, V)>);

    // Where only `Trace` is asked for, the bounds alone would make `_` a `U`, with nothing to scan.
    brickyard::__derive! {
        Trace struct Holder<'gc, U, V>(Option<_>, PhantomData<(U, V)>)
        where
            for<'a> Option<U>: Trace<'a>,
            for<'a> Option<V>: Rootable<'a>;
    }

    let (gc, mut mutator) = start();
    let holder = mutator.enter(|cx| {
        litter(cx);
        cx.root(cx.alloc(Holder::<u8, u16>(Some(cx.alloc(7)), PhantomData)))
    });
    collect_every_way(&gc);
    assert_eq!(mutator.enter(|cx| *holder.get(cx).0.unwrap()), 7);
}
