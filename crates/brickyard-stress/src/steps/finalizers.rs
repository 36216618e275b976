//! Finalizers, and what each must find when it runs.

use std::sync::Weak;

use brickyard::{Cx, Value};

use super::cells::write;
use super::stepper::{Outcome, Stepper};
use crate::create::Shape;
use crate::fault::Fault;
use crate::kept::Kept;
use crate::kind::Kind;
use crate::link::{Item, Link, confirm};
use crate::objects::View;
use crate::tally::Count;
use crate::world::World;

/// At times the object is first given a short weak reference to itself, which only it reaches.
pub fn finalize(stepper: &mut Stepper) -> Outcome {
    if stepper.rng.bool() {
        let item = stepper.object(|_| true)?;
        return add_finalizer(stepper, item, Weak::new(), Link::NULL);
    }
    let item = stepper.object(|kind| kind == Kind::Pair)?.tagged(0);
    let (world, shape) = (stepper.world, Shape { kind: Kind::ShortWeak, len: 0, fixed: false });
    let weak = world.create(stepper.cx, stepper.raw, shape, Value::NULL, || item)?;
    write(stepper, &mut world.open(item)?, 0, weak)?;
    add_finalizer(stepper, item, Weak::new(), weak.link)
}

/// The finalizer must not run while `token` is alive, nor before `own_weak` has been cleared.
pub fn add_finalizer<'gc>(
    stepper: &mut Stepper<'_, 'gc>,
    item: Item<'gc>,
    token: Weak<()>,
    own_weak: Link,
) -> Outcome {
    let (world, link, resurrects) = (stepper.world, item.tagged(0).link, stepper.one_in(3));
    world.open(item)?.node().finalizers += 1;
    stepper.cx.add_finalizer(item.value.as_gc().expect("it is an object"), move |mutator, root| {
        let _running = world.quiet.read();
        let outcome = match token.upgrade() {
            Some(_) => Err(Fault::new(format_args!("{link} was finalized while it was rooted"))),
            None => mutator.enter(|cx| {
                let item = confirm(root.get(cx).into(), link, "a finalizer's root")?;
                check_finalized(world, cx, item, own_weak)?;
                if resurrects {
                    world.post(Kept::new(cx, item));
                    world.tally.bump(Count::Resurrected);
                }
                world.tally.bump(Count::Finalized);
                Ok(())
            }),
        };
        outcome.unwrap_or_else(|fault| world.fail(fault));
    });
    Ok(())
}

/// The object and its neighbours must be intact.
fn check_finalized<'gc>(
    world: &'static World,
    cx: Cx<'gc>,
    item: Item<'gc>,
    own_weak: Link,
) -> Result<(), Fault> {
    let (mut object, mut held) = (world.open(item)?, None);
    let left = object.node().finalizers.checked_sub(1);
    object.node().finalizers = left.ok_or_else(|| object.fault("it was finalized too often"))?;
    object.compare(cx, |other| held = held.or((other.link == own_weak).then_some(other.value)))?;
    if let Some(View::Weak(weak)) = held.and_then(|weak| View::of(weak, Kind::ShortWeak)) {
        world.tally.bump(Count::OwnWeak);
        if weak.get(cx).is_some() {
            let problem = format_args!("{} is being finalized, but {own_weak} has it", item.link);
            return Err(Fault::new(problem));
        }
    }
    Ok(())
}
