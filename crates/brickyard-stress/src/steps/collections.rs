//! Vectors, maps and weak maps on the heap.

use brickyard::{GcVec, Value};

use super::stepper::{Outcome, Stepper};
use crate::check::Opened;
use crate::kind::Kind;
use crate::link::Item;
use crate::objects::View;
use crate::tally::Count;

/// Keeps their storage small enough to move.
const MOST_LINKS: usize = 256;

#[derive(Clone, Copy)]
enum Change {
    None,
    Insert,
    Remove,
}

pub fn use_collection(stepper: &mut Stepper) -> Outcome {
    let (cx, key, value) = (stepper.cx, stepper.object(|_| true)?.tagged(0), stepper.any_value());
    let holder =
        stepper.object(|kind| matches!(kind, Kind::Vector | Kind::Map | Kind::WeakTable))?;
    let mut holder = stepper.world.open(holder)?;
    let room = u32::from(holder.node().links.len() < MOST_LINKS);
    let change =
        stepper.weighted(&[(Change::None, 2), (Change::Insert, 4 * room), (Change::Remove, 1)]);
    stepper.world.tally.bump(Count::CollectionSteps);
    stepper.world.footprint.add(128);

    let object = key.value.as_gc().expect("it is an object");
    let found = match (holder.view, change) {
        (View::Vector(vector), _) => return use_vector(stepper, holder, vector, change, value),
        (View::Map(map), Change::None) => map.get(cx, key.value),
        (View::Map(map), Change::Insert) => map.try_insert(cx, key.value, value.value)?,
        (View::Map(map), Change::Remove) => map.remove(cx, key.value),
        (View::WeakTable(map), Change::None) => map.get(cx, object),
        (View::WeakTable(map), Change::Insert) => map.try_insert(cx, object, value.value)?,
        (View::WeakTable(map), Change::Remove) => map.remove(cx, object),
        _ => unreachable!("it is a collection"),
    };
    if let Some((index, old)) = holder.confirm_entry(key.link, found)? {
        stepper.keep(old);
        if !matches!(change, Change::None) {
            holder.node().links.drain(index..index + 2);
        }
    }
    if matches!(change, Change::Insert) {
        holder.node().links.extend([key.link, value.link]);
    }
    Ok(())
}

fn use_vector<'gc>(
    stepper: &mut Stepper<'_, 'gc>,
    mut holder: Opened<'gc>,
    vector: &GcVec<'gc, Value<'gc>>,
    change: Change,
    item: Item<'gc>,
) -> Outcome {
    match (change, stepper.rng.choice(0..holder.node().links.len())) {
        (Change::Insert, _) | (_, None) => {
            vector.try_push(stepper.cx, item.value)?;
            holder.node().links.push(item.link);
        }
        (Change::None, Some(index)) => {
            let old = vector.get(index).ok_or_else(|| holder.fault("it has lost items"))?;
            stepper.keep(holder.confirm(index, old)?);
            vector.set(stepper.cx, index, item.value);
            holder.node().links[index] = item.link;
        }
        (Change::Remove, Some(index)) => {
            vector.truncate(stepper.cx, index);
            holder.node().links.truncate(index);
        }
    }
    Ok(())
}
