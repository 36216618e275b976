//! Settings by name.

use std::ffi::c_char;
use std::mem::take;

use brickyard::Builder;

use crate::arguments::{free, required, text};
use crate::error::{Status, or_zero, status};

#[unsafe(no_mangle)]
extern "C" fn brickyard_builder_new() -> Option<Box<Builder>> {
    or_zero(|| Ok(Some(Box::default())))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_builder_set(
    builder: Option<&mut Builder>,
    name: *const c_char,
    value: *const c_char,
) -> Status {
    status(|| {
        let builder = required(builder, "builder")?;
        // SAFETY: the header.
        let (name, value) = unsafe { (text(name, "name")?, text(value, "value")?) };
        *builder = take(builder).set(name, value);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_builder_from_env(builder: Option<&mut Builder>) -> Status {
    status(|| required(builder, "builder").map(|builder| *builder = take(builder).from_env()))
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_builder_free(builder: Option<Box<Builder>>) {
    free(builder);
}
