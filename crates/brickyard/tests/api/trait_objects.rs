//! `Gc<dyn Trait>`, wherever a reference can be.

use brickyard::{Field, Gc, GcVec, Pinned, Trace, Value, Weak, trait_object};

use crate::support::*;

trait Named<'gc>: 'gc {
    fn name(&self) -> &str;
}
trait_object!(Named<'gc>);

mod plain {
    pub trait Shown: std::fmt::Display {}
    impl Shown for u8 {}
}
trait_object!(plain::Shown);

#[derive(Trace)]
struct Person<'gc>(Gc<'gc, str>, CountsDrop);

impl<'gc> Named<'gc> for Person<'gc> {
    fn name(&self) -> &str {
        &self.0
    }
}

#[derive(Trace)]
#[repr(align(64))]
struct Aligned;

impl Named<'_> for Aligned {
    fn name(&self) -> &str {
        if std::ptr::from_ref(self).addr().is_multiple_of(64) { "aligned" } else { "askew" }
    }
}

#[test]
fn trait_objects_are_traced_moved_and_dropped() {
    #[derive(Trace)]
    struct Holder<'gc>(Field<'gc, dyn Named<'gc>>, GcVec<'gc, Gc<'gc, dyn Named<'gc>>>);

    let ((gc, mut mutator), drops) = (start(), Counter::default());
    let (holder, root, weak) = mutator.enter(|cx| {
        litter(cx);
        let person =
            |name| cx.alloc_dyn::<dyn Named, _>(Person(cx.alloc_str(name), drops.on_drop()));
        let holder = cx.alloc(Holder(Field::new(Some(person("field"))), GcVec::new()));
        holder.1.extend(cx, [person("item"), cx.alloc_dyn(Aligned)]);
        (cx.root(holder), cx.root(person("root")), cx.root(Weak::new(cx, person("weak"))))
    });
    collect_every_way(&gc);
    gc.run_finalizers();
    mutator.enter(|cx| {
        let holder = holder.get(cx);
        let all = holder.1.iter().chain(holder.0.get()).chain([root.get(cx)]);
        assert!(all.map(|it| it.name().to_owned()).eq(["item", "aligned", "field", "root"]));
        assert!(weak.get(cx).get(cx).is_none() && drops.get() == 1);
    });
}

#[test]
fn a_trait_object_downcasts_to_its_trait_and_to_its_type_alone() {
    let (gc, mut mutator) = start();
    let pinned = mutator.enter(|cx| {
        let shown: Gc<dyn plain::Shown> = cx.alloc_dyn(7_u8);
        let (value, not_dyn) = (Value::from(shown), Value::from(cx.alloc(7_u8)));
        assert_eq!(value.downcast::<dyn plain::Shown>().unwrap().to_string(), "7");
        assert!(Gc::ptr_eq(value.downcast::<u8>().unwrap(), shown));
        assert!(value.downcast::<dyn Named>().is_none() && value.downcast::<i8>().is_none());
        assert!(not_dyn.downcast::<dyn plain::Shown>().is_none());
        cx.pin(shown)
    });
    let address = Pinned::as_ptr(&pinned).addr();
    collect_every_way(&gc);
    mutator.enter(|cx| assert_eq!(Gc::as_ptr(Pinned::get(&pinned, cx)).addr(), address));
}
