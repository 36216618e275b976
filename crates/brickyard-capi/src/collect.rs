//! The calls that wait for the collector.

use std::ffi::c_int;

use brickyard::Collection;

use crate::arguments::{required, unknown};
use crate::attached;
use crate::collector::CollectorPtr;
use crate::error::{Status, or_zero, status};

pub const GEN0: c_int = 0;
pub const GEN1: c_int = 1;
pub const FULL: c_int = 2;
pub const BACKGROUND: c_int = 3;

#[unsafe(no_mangle)]
extern "C" fn brickyard_collect(collector: CollectorPtr, collection: c_int) -> Status {
    status(|| {
        let collection = match collection {
            GEN0 => Collection::Gen0,
            GEN1 => Collection::Gen1,
            FULL => Collection::Full,
            BACKGROUND => Collection::Background,
            other => return unknown(other, "collection"),
        };
        Ok(attached::outside(required(collector, "collector")?, |gc| gc.collect(collection))??)
    })
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_wait_for_background(collector: CollectorPtr) -> Status {
    status(|| {
        Ok(attached::outside(required(collector, "collector")?, |gc| gc.wait_for_background())??)
    })
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_trim(collector: CollectorPtr) -> Status {
    status(|| attached::outside(required(collector, "collector")?, |gc| gc.trim()))
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_run_finalizers(collector: CollectorPtr) -> usize {
    or_zero(|| attached::outside(required(collector, "collector")?, |gc| gc.run_finalizers()))
}
