//! `docs`: thousands of requests in flight, each with JSON-like trees, over a static catalogue.

use brickyard::{Cx, Field, Gc, OutOfMemory, Trace, Value, ValueField};

use crate::Stalls;
use crate::random::Random;
use crate::team::{Stopped, Team};

const BATCH: u64 = 8;
const IN_FLIGHT: usize = 2048;
const NAMES: usize = 64;
const DEPTH: u32 = 3;

#[derive(Trace)]
struct Int(u64);

#[derive(Trace)]
struct Float(f64);

#[derive(Trace)]
struct Text<'gc> {
    bytes: Gc<'gc, [u8]>,
}

#[derive(Trace)]
struct List<'gc> {
    items: Gc<'gc, [Value<'gc>]>,
}

#[derive(Trace)]
struct Object<'gc> {
    names: Names<'gc>,
    values: Gc<'gc, [Value<'gc>]>,
}

#[derive(Trace)]
struct Request<'gc> {
    record: Value<'gc>,
    body: Value<'gc>,
    response: ValueField<'gc>,
}

type Names<'gc> = Gc<'gc, [Gc<'gc, Text<'gc>>]>;

struct Server<'gc> {
    names: Names<'gc>,
    catalogue: Gc<'gc, [ValueField<'gc>]>,
    slots: Gc<'gc, [Field<'gc, Request<'gc>>]>,
}

/// `try_alloc_array` for items that may themselves run out of memory.
fn try_array<'gc, T: Trace<'gc>>(
    cx: Cx<'gc>,
    len: usize,
    filler: impl Fn() -> T,
    mut item: impl FnMut(usize) -> Result<T, OutOfMemory>,
) -> Result<Gc<'gc, [T]>, OutOfMemory> {
    let mut status = Ok(());
    let array = cx.try_alloc_array(len, |k| {
        status.and_then(|()| item(k)).unwrap_or_else(|error| {
            status = Err(error);
            filler()
        })
    })?;
    status.map(|()| array)
}

fn text<'gc>(cx: Cx<'gc>, len: usize, byte: u8) -> Result<Gc<'gc, Text<'gc>>, OutOfMemory> {
    cx.try_alloc(Text { bytes: cx.try_alloc_array(len, |_| byte)? })
}

fn values<'gc>(
    cx: Cx<'gc>,
    names: Names<'gc>,
    len: usize,
    depth: u32,
    random: &mut Random,
) -> Result<Gc<'gc, [Value<'gc>]>, OutOfMemory> {
    try_array(cx, len, || Value::NULL, |_| value(cx, names, depth, random))
}

fn object<'gc>(
    cx: Cx<'gc>,
    names: Names<'gc>,
    depth: u32,
    r: u64,
    random: &mut Random,
) -> Result<Value<'gc>, OutOfMemory> {
    let len = 3 + (r >> 8 & 7) as usize;
    let own = cx.try_alloc_array(len, |k| names[((r >> 16) as usize + k) % NAMES])?;
    let values = values(cx, names, len, depth - 1, random)?;
    Ok(cx.try_alloc(Object { names: own, values })?.into())
}

fn value<'gc>(
    cx: Cx<'gc>,
    names: Names<'gc>,
    depth: u32,
    random: &mut Random,
) -> Result<Value<'gc>, OutOfMemory> {
    let r = random.next();
    Ok(match if depth == 0 { r % 10 } else { r % 16 } {
        0 => Value::NULL,
        1..=3 => cx.try_alloc(Int(r))?.into(),
        4..=5 => cx.try_alloc(Float((r >> 40) as f64))?.into(),
        6..=9 => text(cx, 4 + (r >> 8 & 63) as usize, (r >> 16) as u8)?.into(),
        10..=12 => {
            let items = values(cx, names, 1 + (r >> 8 & 7) as usize, depth - 1, random)?;
            cx.try_alloc(List { items })?.into()
        }
        _ => object(cx, names, depth, r, random)?,
    })
}

fn document<'gc>(
    cx: Cx<'gc>,
    names: Names<'gc>,
    random: &mut Random,
) -> Result<Value<'gc>, OutOfMemory> {
    object(cx, names, DEPTH, random.next(), random)
}

fn digest(value: Value<'_>) -> u64 {
    let all = |items: &[Value<'_>]| items.iter().fold(0, |sum, &v| digest(v).wrapping_add(sum));
    if let Some(text) = value.downcast::<Text>() {
        text.bytes.len() as u64 + u64::from(text.bytes[0])
    } else if let Some(int) = value.downcast::<Int>() {
        int.0
    } else if let Some(float) = value.downcast::<Float>() {
        float.0 as u64
    } else if let Some(object) = value.downcast::<Object>() {
        all(&object.values).wrapping_add(object.names[0].bytes.len() as u64)
    } else if let Some(list) = value.downcast::<List>() {
        all(&list.items)
    } else {
        1
    }
}

fn serve<'gc>(cx: Cx<'gc>, server: &Server<'gc>, random: &mut Random) -> Result<u64, OutOfMemory> {
    let (r, Server { names, catalogue, slots }) = (random.next(), server);
    let slot = &slots[r as usize % IN_FLIGHT];
    match slot.get() {
        None => {
            let record = catalogue[(r >> 32) as usize % catalogue.len()].get();
            let (body, response) = (document(cx, *names, random)?, ValueField::default());
            slot.set(cx, Some(cx.try_alloc(Request { record, body, response })?));
            Ok(0)
        }
        Some(request) if request.response.get() == Value::NULL => {
            request.response.set(cx, document(cx, *names, random)?);
            Ok(digest(request.body))
        }
        Some(request) => {
            slot.set(cx, None);
            Ok(digest(request.record).wrapping_add(digest(request.response.get())))
        }
    }
}

pub(super) fn run(team: &Team<'_>) -> Result<(u64, Stalls), Stopped> {
    let mut main = team.main_worker();
    let catalogue = main.empty_array::<ValueField>(team.params.size)?;
    let names = main.drive(|cx| {
        let filler = text(cx, 4, 0)?;
        let name = |k| if k == 0 { Ok(filler) } else { text(cx, 4 + k % 12, k as u8) };
        Ok(cx.root(try_array(cx, NAMES, || filler, name)?))
    })?;
    main.repeat(team.params.size as u64, |cx, steps| {
        let (names, catalogue) = (names.get(cx), &*catalogue.get(cx));
        steps.resume(cx, |k, random| {
            catalogue[k as usize].set(cx, document(cx, names, random)?);
            Ok(0)
        })
    })?;
    drop(main);

    team.parallel(|worker| {
        let slots = worker.empty_array::<Field<Request>>(IN_FLIGHT)?;
        worker.operate(BATCH, |cx, steps| {
            let server =
                Server { names: names.get(cx), catalogue: catalogue.get(cx), slots: slots.get(cx) };
            steps.resume(cx, |_, random| serve(cx, &server, random))
        })?;
        worker.data_is_live();
        Ok(())
    })
}
