//! One-word values and downcasts.

use brickyard::{Gc, Headed, Untyped, Value, ValueField, Weak};

use crate::support::*;

#[test]
fn immediates_and_tags_survive_compaction() {
    const OFFSET: u64 = 1 << 49;
    let doubles = [0.0, -0.0, 1.5, 5e-324, f64::MAX, f64::NEG_INFINITY, f64::NAN];
    let (gc, mut mutator) = start();
    let (array, immediates, before) = mutator.enter(|cx| {
        let references = (0..4).map(|tag| {
            litter(cx);
            Value::tagged(node(cx, tag.into()), tag)
        });
        let mut all: Vec<_> = references.collect();
        let address = all[0].bits();
        all.extend([0, -1, i64::MAX / 2, i64::MIN / 2].map(|n| Value::int(n).unwrap()));
        all.extend(doubles.map(|x| Value::immediate(x.to_bits() + OFFSET).unwrap()));
        all.extend([0, 2, address | 1, address | 1 << 48].map(|n| Value::immediate(n).unwrap()));
        let array = cx.alloc_array(all.len(), |index| ValueField::new(all[index]));
        (cx.root(array), all[4..].iter().map(|value| value.bits()).collect::<Vec<_>>(), address)
    });
    collect_every_way(&gc);
    mutator.enter(|cx| {
        let all: Vec<_> = array.get(cx).iter().map(ValueField::get).collect();
        assert_ne!(all[0].bits(), before, "the objects should have moved");
        for (tag, value) in (0..4).zip(&all) {
            assert_eq!(value.tag(), Some(tag));
            assert_eq!(value.downcast::<Node>().unwrap().value, u64::from(tag));
        }
        assert!(all[4..].iter().map(|value| value.bits()).eq(immediates));
        assert!(all[4..].iter().all(|value| value.as_gc().is_none() && value.tag().is_none()));
    });
}

#[test]
fn integers_have_63_bits() {
    for n in [0, 1, -1, (1 << 62) - 1, -(1 << 62)] {
        assert_eq!(Value::int(n).unwrap().as_int(), Some(n));
    }
    assert_eq!([1 << 62, -(1 << 62) - 1, i64::MAX, i64::MIN].map(Value::int), [None; 4]);
    assert_eq!(Value::from(i32::MIN).as_int(), Some(i32::MIN.into()));
    assert_eq!(Value::NULL.as_int(), None);
}

#[test]
fn a_reference_cannot_be_forged() {
    let (_gc, mut mutator) = start();
    mutator.enter(|cx| {
        let object = node(cx, 0);
        assert_eq!(
            [4096, Value::from(object).bits(), (1 << 48) - 2].map(Value::immediate),
            [None; 3]
        );
        assert!(panic_message(|| Value::tagged(object, 4)).contains("tags 0 to 3"));
    });
}

#[test]
fn a_downcast_succeeds_for_the_allocated_type_alone() {
    let (_gc, mut mutator) = start();
    mutator.enter(|cx| {
        let objects = [
            Gc::erase(cx.alloc(1_u64)),
            Gc::erase(cx.alloc(1_i64)),
            Gc::erase(cx.alloc_str("a")),
            Gc::erase(cx.alloc_slice(b"a")),
            Gc::erase(cx.alloc_headed((), 1, |_| b'a')),
            Gc::erase(cx.alloc(node(cx, 0))),
            Gc::erase(cx.alloc(cx.alloc(0_u64))),
            Gc::erase(Weak::long(cx, node(cx, 0))),
        ];
        for (index, object) in objects.into_iter().enumerate() {
            let matches = [
                object.downcast::<u64>().is_some(),
                object.downcast::<i64>().is_some(),
                object.downcast::<str>().is_some(),
                object.downcast::<[u8]>().is_some(),
                object.downcast::<Headed<(), u8>>().is_some(),
                object.downcast::<Gc<Node>>().is_some(),
                object.downcast::<Gc<u64>>().is_some(),
                object.downcast::<Weak<Node>>().is_some(),
            ];
            assert_eq!(matches, std::array::from_fn(|candidate| candidate == index));
            assert!(object.downcast::<Untyped>().is_some());
        }
    });
}
